//! Tells a derivation. Each edge is said once, and each use of Rule C is a step that starts with "so".

use crate::Trace;
use crate::finding::derivation::{Derivation, Edge, Node, Rule};
use crate::finding::story::{Arrow, Meaning, Step};
use crate::finding::{Anomaly, Core, Words};
use crate::text::list;
use crate::trace::Position;

/// A use of Rule C.
#[derive(Clone, Copy)]
pub(in crate::model) struct Forced<'d> {
    pub index: usize,
    pub rival: Position,
    pub read: Position,
    pub path: &'d [usize],
}

/// The uses of Rule C, in order. The last one closes the cycle.
pub(in crate::model) fn forced(derivation: &Derivation) -> impl DoubleEndedIterator<Item = Forced<'_>> {
    derivation.edges.iter().enumerate().filter_map(|(index, edge)| match (&edge.rule, edge.from) {
        (Rule::C { read, path }, Node::Op(rival)) => Some(Forced { index, rival, read: *read, path }),
        _ => None,
    })
}

/// The usual name of what the derivation shows, if it has one.
pub(in crate::model) fn anomaly(core: &Core, derivation: &Derivation) -> Option<Anomaly> {
    let Some(closing) = forced(derivation).next_back() else { return Some(Anomaly::FutureRead) };
    let is_single = forced(derivation).count() == 1;
    if closing.read != core.last_read() {
        None
    } else if core.trace.at(closing.rival).process == core.observer() {
        is_single.then_some(Anomaly::ReadYourWrites)
    } else if derivation.edges[closing.path[0]].rule == Rule::B {
        (forced(derivation).count() <= 2).then_some(Anomaly::MonotonicReads)
    } else {
        is_single.then_some(Anomaly::MonotonicWrites)
    }
}

/// What a cycle with Rule C in it shows.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::model) enum Ending {
    /// A read's source had been replaced, as its process saw the writes.
    Overwritten,
    /// The reads ask for different orders of the same writes.
    NoOneOrder,
}

/// `blamed` is the read that the headline names.
pub(in crate::model) fn tell(
    trace: &Trace,
    derivation: &Derivation,
    blamed: Position,
    ending: Ending,
) -> Vec<Step> {
    let mut is_in_cycle = vec![false; derivation.edges.len()];
    derivation.cycle.iter().for_each(|&edge| is_in_cycle[edge] = true);
    let mut teller = Teller {
        trace,
        words: Words(trace),
        ending,
        edges: &derivation.edges,
        is_in_cycle,
        told_in: vec![None; derivation.edges.len()],
        steps: Vec::new(),
        unspoken: Vec::new(),
        latest: None,
    };
    let Some(closing) = forced(derivation).next_back() else {
        return teller.causal_cycle(&derivation.cycle, blamed);
    };
    for lemma in forced(derivation).filter(|lemma| lemma.index != closing.index) {
        let recalled = teller.premises(lemma.path, lemma.read);
        teller.conclude(lemma, &recalled);
    }
    // The rest of the cycle leads from the source to the rival, and the path from there to the read.
    let split = derivation.cycle.iter().position(|&edge| edge == closing.index).expect("it closes the cycle");
    let (earlier, later) = (&derivation.cycle[..split], &derivation.cycle[split + 1..]);
    let recalled = teller.premises(&[later, earlier, closing.path].concat(), closing.read);
    match ending {
        Ending::Overwritten => teller.contradict(closing, &recalled, closing.read == blamed),
        Ending::NoOneOrder => {
            teller.conclude(closing, &[]);
            let steps = forced(derivation)
                .filter_map(|lemma| teller.told_in[lemma.index])
                .map(|step| step.to_string());
            let steps = list(steps.collect::<Vec<_>>().into_iter());
            teller.say(
                format!(
                    "but no one order of the writes keeps steps {steps}, and causes before their effects"
                ),
                &[],
            );
        }
    }
    teller.steps
}

struct Teller<'d> {
    trace: &'d Trace,
    words: Words<'d>,
    ending: Ending,
    edges: &'d [Edge],
    is_in_cycle: Vec<bool>,
    /// For each edge, the number of the step that said it.
    told_in: Vec<Option<usize>>,
    steps: Vec<Step>,
    /// Edges that go without saying, to be drawn with the next step.
    unspoken: Vec<usize>,
    /// The operation that the previous step ended on.
    latest: Option<Position>,
}

impl Teller<'_> {
    fn say(&mut self, text: String, edges: &[usize]) {
        let mut arrows = Vec::new();
        for index in self.unspoken.drain(..).chain(edges.iter().copied()) {
            let edge = &self.edges[index];
            arrows.push(Arrow::of(edge, self.is_in_cycle[index]));
            if let Rule::C { read, .. } = edge.rule {
                arrows.push(Arrow::to_read(edge.to, read, Meaning::Source));
            }
            self.told_in[index] = Some(self.steps.len() + 1);
        }
        self.steps.push(Step { text, arrows });
        self.latest = None;
    }

    /// Says what is new in a path that ends at `read`. Gives the earlier steps that said the rest.
    fn premises(&mut self, mut path: &[usize], read: Position) -> Vec<usize> {
        let (mut recalled, mut follows_read) = (Vec::new(), false);
        while let Some(&index) = path.first() {
            let (edge, mut length) = (&self.edges[index], 1);
            match (self.told_in[index], edge.from.position().zip(edge.to.position())) {
                (Some(step), _) => recalled.extend((edge.rule != Rule::A || !follows_read).then_some(step)),
                (None, Some((write, read))) if edge.rule == Rule::B => self.say_source(write, read, index),
                (None, Some((_, to))) if to == read && follows_read => self.unspoken.push(index),
                (None, Some((from, _))) => {
                    let is_new_order =
                        |&&index: &&usize| self.edges[index].rule == Rule::A && self.told_in[index].is_none();
                    length = path.iter().take_while(is_new_order).count();
                    self.say_order(from, &path[..length], read);
                }
                (None, None) => self.unspoken.push(index),
            }
            follows_read = edge.rule == Rule::B;
            path = &path[length..];
        }
        recalled.sort_unstable();
        recalled.dedup();
        recalled
    }

    fn say_source(&mut self, write: Position, read: Position, edge: usize) {
        let source = if self.latest == Some(write) { "that write".into() } else { self.words.write(write) };
        self.say(format!("{}, which only {source} explains", self.words.sentence(read)), &[edge]);
        self.latest = Some(read);
    }

    /// Says a run of edges along one chain. `goal` is the read that the next conclusion is about.
    fn say_order(&mut self, first: Position, run: &[usize], goal: Position) {
        let mut later: Vec<_> = run.iter().filter_map(|&index| self.edges[index].to.position()).collect();
        let (mut text, mut previous) = (self.words.sentence(first), first);
        if let Some(&next) = later
            .first()
            .filter(|&&next| next != goal && self.latest == Some(first) && !self.trace.at(first).is_write())
        {
            text = format!(
                "{} then {} {}",
                self.words.who(next),
                self.words.verb(next),
                self.words.located(next)
            );
            previous = later.remove(0);
        }
        for (index, &next) in later.iter().enumerate() {
            if next == goal {
                text += &format!(" before it read {}", self.words.located(goal));
            } else {
                let is_last = later[index + 1..].iter().all(|&after| after == goal);
                let verb = Some(self.words.verb(next)).filter(|&verb| verb != self.words.verb(previous));
                let verb = verb.map(|verb| format!("{verb} ")).unwrap_or_default();
                text += &format!(
                    "{} {verb}{}",
                    if is_last { " and then" } else { ", then" },
                    self.words.located(next)
                );
            }
            previous = next;
        }
        self.say(text, run);
        self.latest = Some(previous);
    }

    /// "so", or "so, with step 3,". Recalling just the step before goes without saying.
    fn so(&self, recalled: &[usize]) -> String {
        match recalled {
            [] => "so".into(),
            [step] if *step == self.steps.len() => "so".into(),
            [step] => format!("so, with step {step},"),
            _ => format!("so, with steps {},", list(recalled.iter().map(usize::to_string))),
        }
    }

    fn conclude(&mut self, Forced { index, rival, read, .. }: Forced, recalled: &[usize]) {
        let words = self.words;
        let source =
            self.edges[index].to.position().expect("only the closing edge leads to the initial state");
        let [so, reader, writer] = [self.so(recalled), words.who(read), words.who(source)];
        let [read, rival, source] = [read, rival, source].map(|op| words.located(op));
        let text = match self.ending {
            Ending::Overwritten => {
                format!("{so} to read {read}, {reader} must have seen {rival} before {writer}'s {source}")
            }
            Ending::NoOneOrder => {
                format!(
                    "{so} {reader} knew of {rival} when it read {read}, which puts that write before {writer}'s {source}"
                )
            }
        };
        self.say(text, &[index]);
    }

    fn contradict(
        &mut self,
        Forced { index, rival, read, .. }: Forced,
        recalled: &[usize],
        is_headline: bool,
    ) {
        let words = self.words;
        let when = if is_headline { String::new() } else { format!(" when it read {}", words.located(read)) };
        let text = format!(
            "{} {} was already {} for {}{when}, and nothing wrote {} after it",
            self.so(recalled),
            words.key(read),
            words.value(rival),
            words.who(read),
            words.value(read),
        );
        self.say(text, &[index]);
    }

    /// A cycle without Rule C: `read` is a cause of its own source.
    fn causal_cycle(mut self, cycle: &[usize], read: Position) -> Vec<Step> {
        let into_read = cycle.iter().position(|&edge| self.edges[edge].to == Node::Op(read));
        let Some(split) = into_read.filter(|_| cycle.len() > 2) else { return self.future_read(cycle) };
        self.premises(&[&cycle[split + 1..], &cycle[..split]].concat(), Position::MAX);
        let text = format!("so the only source of {} is an effect of that read", self.words.located(read));
        self.say(text, &[cycle[split]]);
        self.steps
    }

    /// A read, and its own process's later write that is its source.
    fn future_read(mut self, cycle: &[usize]) -> Vec<Step> {
        let edge_by = |rule| cycle.iter().copied().find(|&edge| self.edges[edge].rule == rule);
        if let Some((order, source)) = edge_by(Rule::A).zip(edge_by(Rule::B))
            && let Node::Op(write) = self.edges[source].from
        {
            self.say(format!("only {} explains it", self.words.write(write)), &[source]);
            self.say(format!("but {} made that write after the read", self.words.who(write)), &[order]);
        }
        self.steps
    }
}
