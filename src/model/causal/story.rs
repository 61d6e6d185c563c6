//! Tells why a core violates a causal model, along its chain of causes.

use std::collections::BTreeSet;

use crate::Model;
use crate::finding::derivation::{Derivation, Node, Rule};
use crate::finding::story::{Arrow, Meaning, Step, Story};
use crate::finding::{Anomaly, Core, Grounds, Words};
use crate::model::story::cycle::{self, Ending};
use crate::model::story::{headline, unwritten};
use crate::text::{count, list};
use crate::trace::Position;

/// The most reads whose sources are listed, and the most sources that are drawn for each.
const TOLD_READS: usize = 4;
const DRAWN_SOURCES: usize = 6;
/// The arrows of more cases than this would be a tangle.
const DRAWN_CASES: usize = 3;

pub(in crate::model) fn tell(core: &Core) -> Story {
    let (words, mut blamed) = (Words(&core.trace), core.last_read());
    let (steps, anomaly) = match &core.grounds {
        Grounds::NoSource => (unwritten(words, blamed), Some(Anomaly::UnwrittenValue)),
        Grounds::Cycle(derivation) => {
            let closing = cycle::forced(derivation).next_back();
            if let Some(closing) =
                closing.filter(|closing| core.trace.at(closing.read).process != core.observer())
            {
                blamed = closing.read;
            }
            let is_two_orders =
                core.model == Model::CausalConvergence && cycle::forced(derivation).count() > 1;
            let ending = if is_two_orders { Ending::NoOneOrder } else { Ending::Overwritten };
            (cycle::tell(&core.trace, derivation, blamed, ending), anomaly(core, derivation, ending))
        }
        Grounds::Cases { cases, .. } => (Choices::new(core).tell(cases, blamed), None),
        _ => {
            let mut steps = Choices::new(core).candidates();
            steps.push(Step::plain(
                "every choice of their sources was tried, and each leads to a cycle".into(),
            ));
            (steps, None)
        }
    };
    let headline = headline(core, blamed);
    Story { headline, blamed: Some(blamed), steps, anomaly, ..Story::default() }
}

fn anomaly(core: &Core, derivation: &Derivation, ending: Ending) -> Option<Anomaly> {
    let has_one_reader = core.reads().all(|read| core.trace.at(read).process == core.observer());
    match cycle::forced(derivation).count() {
        _ if ending == Ending::NoOneOrder => Some(Anomaly::TwoOrders),
        _ if has_one_reader => cycle::anomaly(core, derivation),
        0 => Some(Anomaly::CausalCycle),
        1 => Some(Anomaly::WritesFollowReads),
        _ => None,
    }
}

/// The reads of a core that have several sources.
struct Choices<'c> {
    words: Words<'c>,
    /// Ascending, each with its sources.
    reads: Vec<(Position, Vec<Node>)>,
    /// How many more there are.
    untold: usize,
    ambiguous: BTreeSet<Position>,
}

impl<'c> Choices<'c> {
    fn new(core: &'c Core) -> Self {
        let trace = &core.trace;
        let content = |position| (trace.at(position).key(), trace.at(position).value);
        let mut sources = foldhash::HashMap::<_, Vec<Node>>::default();
        for &position in &core.positions {
            let (key, value) = content(position);
            let first = || (value == trace.initial_of(key)).then_some(Node::Initial).into_iter().collect();
            sources
                .entry((key, value))
                .or_insert_with(first)
                .extend(trace.at(position).is_write().then_some(Node::Op(position)));
        }
        let ambiguous: BTreeSet<_> = core.reads().filter(|&read| sources[&content(read)].len() > 1).collect();
        let untold = ambiguous.len().saturating_sub(TOLD_READS);
        let reads =
            ambiguous.iter().skip(untold).map(|&read| (read, sources[&content(read)].clone())).collect();
        Self { words: Words(trace), reads, untold, ambiguous }
    }

    fn read(&self, read: Position) -> String {
        format!("{}'s read of {}", self.words.who(read), self.words.located(read))
    }

    fn candidates(&self) -> Vec<Step> {
        let step = |(read, sources): &(Position, Vec<Node>)| Step {
            text: format!(
                "{} has {}: {}",
                self.read(*read),
                count(sources.len(), "possible source"),
                self.words.sources(sources)
            ),
            arrows: sources
                .iter()
                .take(DRAWN_SOURCES)
                .map(|&from| Arrow::to_read(from, *read, Meaning::PossibleSource))
                .collect(),
        };
        let more = (self.untold > 0).then(|| {
            Step::plain(format!("and there is a choice for {}", count(self.untold, "earlier read")))
        });
        self.reads.iter().map(step).chain(more).collect()
    }

    fn tell(&self, cases: &[Derivation], blamed: Position) -> Vec<Step> {
        let only = self.ambiguous.first().copied().filter(|_| self.ambiguous.len() == 1);
        let mut cases: Vec<_> = cases.iter().map(|case| (self.assumed(case), case)).collect();
        cases.sort_by(|a, b| a.0.cmp(&b.0));
        let mut steps = self.candidates();
        for (assumed, case) in &cases {
            let name = |source: Node| self.words.sources(&[source]);
            let choice = |&(read, source): &(Position, Node)| match only {
                Some(_) => format!("it returned {}", name(source)),
                None => format!(
                    "{}'s read ({}) returned {}",
                    self.words.who(read),
                    self.words.line(read),
                    name(source)
                ),
            };
            let is_new = |arrow: &Arrow| {
                let is_chosen = arrow.to.position().is_some_and(|read| self.ambiguous.contains(&read));
                cases.len() <= DRAWN_CASES
                    && (arrow.meaning == Meaning::Chain || arrow.meaning == Meaning::Source && !is_chosen)
            };
            steps.push(Step {
                text: format!("if {}, then {}", list(assumed.iter().map(choice)), self.outcome(case)),
                arrows: case.edges.iter().map(|edge| Arrow::of(edge, false)).filter(is_new).collect(),
            });
        }
        steps.push(Step::plain(match only.filter(|&read| read == blamed) {
            Some(read) => format!("so no source is left for {}", self.words.located(read)),
            None => "every choice of sources is one of these".into(),
        }));
        steps
    }

    fn assumed(&self, case: &Derivation) -> BTreeSet<(Position, Node)> {
        case.sources().filter(|(read, _)| self.ambiguous.contains(read)).collect()
    }

    /// What a case's cycle amounts to.
    fn outcome(&self, case: &Derivation) -> String {
        let (words, write) =
            (self.words, |write| format!("{}'s {}", self.words.who(write), self.words.located(write)));
        let Some(closing) = cycle::forced(case).next_back() else {
            let read = case.sources().map(|(read, _)| read).max().expect("a cycle passes through a read");
            return format!("{} would be among the causes of its own source", self.read(read));
        };
        match case.edges[closing.index].to.position().filter(|_| cycle::forced(case).count() > 1) {
            Some(source) => {
                let others: BTreeSet<_> = cycle::forced(case).map(|forced| forced.read).collect();
                let others =
                    others.into_iter().filter(|&read| read != closing.read).map(|read| self.read(read));
                let others = list(others.collect::<Vec<_>>().into_iter());
                let (first, second) = (write(closing.rival), write(source));
                let rest = if others.is_empty() {
                    "it also needs the opposite".into()
                } else {
                    format!("that contradicts {others}")
                };
                format!("{} puts {first} before {second}, and {rest}", self.read(closing.read))
            }
            None => {
                let relays =
                    closing.path.iter().map(|&edge| &case.edges[edge]).filter(|edge| edge.rule == Rule::B);
                let relays = relays
                    .filter_map(|edge| edge.to.position())
                    .filter(|read| !self.ambiguous.contains(read));
                let relays: Vec<_> = relays.map(|read| self.read(read)).collect();
                let route = if relays.is_empty() {
                    String::new()
                } else {
                    format!(", by way of {},", list(relays.into_iter()))
                };
                let (reader, read) = (words.who(closing.read), words.located(closing.read));
                format!(
                    "{} had reached {reader}{route} and replaced the source of its read of {read}",
                    write(closing.rival)
                )
            }
        }
    }
}
