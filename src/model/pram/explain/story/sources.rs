//! Tells a violation in which reads have several sources: which they are, and why they do not suffice.
//!
//! No short reason need exist, since the problem is NP-complete. These are tried: a read each of whose
//! sources leads to a cycle; too few writes of a value; the steps of bounds, if they refuted it; a read each of whose sources leaves another read
//! with none. Failing all, it says what was searched.

use super::bounds;
use crate::finding::derivation::{Derivation, Node};
use crate::finding::story::{Arrow, Meaning, Step};
use crate::finding::{Anomaly, Core, Grounds, Words};
use crate::model::pram::explain::derive;
use crate::model::pram::view::View;
use crate::model::story::cycle;
use crate::text::{count, grouped, list};
use crate::trace::{Position, Source};

/// The most operations that are swept in trying sources.
const EFFORT: usize = 4_000_000;
/// Making the tables of a sweep costs about as much as this many operations.
const EFFORT_PER_SWEEP: usize = 100;
/// The most sources that get a step each.
const TOLD: usize = 6;
/// The most arrows that are drawn for one step.
const DRAWN_EDGES: usize = 8;

struct Teller<'c> {
    core: &'c Core,
    words: Words<'c>,
    view: View,
    plain: Vec<Source>,
    effort: usize,
}

/// A source of a read, and what speaks against choosing it, if anything was found.
struct Choice {
    source: Node,
    objection: Option<Objection>,
}

enum Objection {
    Cycle(Derivation),
    /// Each source of this other read then leads to a cycle.
    Starves(usize),
}

pub(super) fn tell(core: &Core) -> (Vec<Step>, Option<Anomaly>) {
    let view = View::part(&core.trace, core.observer(), core.positions.iter().copied());
    let mut teller = Teller { core, words: Words(&core.trace), plain: view.sources(), view, effort: EFFORT };
    let own = teller.view.own();
    let is_ambiguous =
        |&index: &usize| !own[index].is_write && teller.plain[own[index].value as usize] == Source::Several;
    let ambiguous: Vec<usize> = (0..own.len()).rev().filter(is_ambiguous).collect();
    let Some((&latest, earlier)) = ambiguous.split_first() else { return (Vec::new(), None) };

    for &read in &ambiguous {
        let choices = teller.choices(read, &[]);
        if let Some(told) = teller.dilemma(read, &choices) {
            return told;
        }
        if teller.effort == 0 {
            break;
        }
    }
    if let Some(steps) = teller.shortage() {
        return (steps, None);
    }
    if let Grounds::Bounds(steps) = &core.grounds {
        return (bounds::tell(core, steps), None);
    }
    teller.effort = EFFORT;
    let choices = teller.choices(latest, earlier);
    teller.dilemma(latest, &choices).unwrap_or_else(|| (teller.search(latest, &choices), None))
}

impl Teller<'_> {
    fn position(&self, index: usize) -> Position {
        self.view.ops()[index].position
    }

    /// The sources of the read at this index, in file order.
    fn sources(&self, read: usize) -> Vec<(Node, Source)> {
        let (ops, wanted) = (self.view.ops(), self.view.ops()[read]);
        let initial = (self.view.initial()[wanted.key as usize] == wanted.value)
            .then_some((Node::Initial, Source::Initial));
        let writes = (0..).zip(ops).filter(|(_, op)| op.is_write && op.value == wanted.value);
        let mut sources: Vec<_> =
            writes.map(|(index, op)| (Node::Op(op.position), Source::Write(index))).chain(initial).collect();
        sources.sort_by_key(|&(node, _)| node);
        sources
    }

    /// A cycle that follows from giving these reads these sources, while there is effort left to look.
    fn cycle(&mut self, chosen: &[(usize, Source)]) -> Option<Derivation> {
        self.effort = self.effort.saturating_sub(self.view.ops().len() + EFFORT_PER_SWEEP);
        let source_of = |read: usize| match chosen.iter().find(|&&(index, _)| index == read) {
            Some(&(_, source)) => source,
            None => self.plain[self.view.ops()[read].value as usize],
        };
        (self.effort > 0).then(|| derive::cycle(&self.view, source_of)).flatten()
    }

    /// Tries each source of `read`: alone, and then against each of the `others`.
    fn choices(&mut self, read: usize, others: &[usize]) -> Vec<Choice> {
        let mut choices = Vec::new();
        for (source, chosen) in self.sources(read) {
            let objection = self.cycle(&[(read, chosen)]).map(Objection::Cycle).or_else(|| {
                let starved = others.iter().copied().find(|&other| {
                    self.effort > 0
                        && self
                            .sources(other)
                            .iter()
                            .all(|&(_, theirs)| self.cycle(&[(read, chosen), (other, theirs)]).is_some())
                });
                starved.map(Objection::Starves)
            });
            choices.push(Choice { source, objection });
        }
        choices
    }

    /// From the sources of each read but `except`, if they are few enough to draw.
    fn source_arrows(&self, except: Position) -> Vec<Arrow> {
        let reads =
            self.view.own().iter().enumerate().filter(|(_, op)| !op.is_write && op.position != except);
        let arrows = reads.flat_map(|(index, read)| {
            let sources = self.sources(index);
            let meaning = if sources.len() == 1 { Meaning::Source } else { Meaning::PossibleSource };
            sources.into_iter().map(move |(source, _)| Arrow::to_read(source, read.position, meaning))
        });
        Some(arrows.take(DRAWN_EDGES + 1).collect::<Vec<_>>())
            .filter(|arrows| arrows.len() <= DRAWN_EDGES)
            .unwrap_or_default()
    }

    fn name(&self, source: Node) -> String {
        source.position().map_or("the initial value".into(), |write| self.words.write(write))
    }

    fn candidates(&self, read: Position, sources: &[Node]) -> Step {
        let subject = match read == self.core.last_read() {
            true => "the read".into(),
            false => format!("{}'s earlier read of {}", self.words.who(read), self.words.located(read)),
        };
        let named = self.words.sources(sources);
        let arrow = |&source| Arrow::to_read(source, read, Meaning::PossibleSource);
        Step {
            text: format!("{subject} has {}: {named}", count(sources.len(), "possible source")),
            arrows: sources.iter().take(TOLD + 2).map(arrow).collect(),
        }
    }

    /// The candidates, and why each of those with an objection is ruled out.
    fn eliminations(&self, read: Position, choices: &[Choice]) -> Vec<Step> {
        let sources: Vec<_> = choices.iter().map(|choice| choice.source).collect();
        let mut steps = vec![self.candidates(read, &sources)];
        let ruled_out: Vec<_> =
            choices.iter().filter_map(|choice| Some((choice.source, choice.objection.as_ref()?))).collect();
        let told = if ruled_out.len() > TOLD + 1 { TOLD } else { ruled_out.len() };
        for &(source, objection) in &ruled_out[..told] {
            steps.push(self.elimination(read, source, objection));
        }
        if told < ruled_out.len() {
            steps.push(Step::plain(format!(
                "nor {} more, for reasons of the same kinds",
                grouped(ruled_out.len() - told)
            )));
        }
        steps
    }

    fn elimination(&self, read: Position, source: Node, objection: &Objection) -> Step {
        let (words, name) = (self.words, self.name(source));
        let observer = words.who(read);
        let derivation = match *objection {
            Objection::Cycle(ref derivation) => derivation,
            Objection::Starves(other) => {
                let starved = words.located(self.position(other));
                let text =
                    format!("not {name}: that would leave no source for {observer}'s read of {starved}");
                return Step { text, arrows: self.source_arrows(read) };
            }
        };
        let edges = derivation.edges.iter().enumerate().take_while(|_| derivation.edges.len() <= DRAWN_EDGES);
        let mut arrows: Vec<_> =
            edges.map(|(index, edge)| Arrow::of(edge, derivation.cycle.contains(&index))).collect();
        arrows.retain(|arrow| (arrow.to, arrow.meaning) != (Node::Op(read), Meaning::Source));
        let Some(closing) = cycle::forced(derivation).next_back() else {
            return Step { text: format!("not {name}, which comes after the read"), arrows };
        };
        let rival = format!("{}'s {}", words.who(closing.rival), words.located(closing.rival));
        // The path's last edge leaves the observer's operation that shows the rival to have come.
        let shown_by = closing.path.last().and_then(|&edge| derivation.edges[edge].from.position());
        let seen = shown_by.filter(|&op| !self.core.trace.at(op).is_write());
        let seen = seen.map(|op| format!(" by the time {observer} read {}", words.located(op)));
        let reason = match closing.read == read {
            true => format!("{rival} had replaced it{}", seen.unwrap_or(" before the read".into())),
            false => format!(
                "{observer} would then have seen {rival} and could not have read {}",
                words.located(closing.read)
            ),
        };
        Step { text: format!("not {name}: {reason}"), arrows }
    }

    /// The story of a read whose every source is ruled out. It has a name if they all agree on one.
    fn dilemma(&self, read: usize, choices: &[Choice]) -> Option<(Vec<Step>, Option<Anomaly>)> {
        let anomalies = choices.iter().map(|choice| match choice.objection.as_ref()? {
            Objection::Cycle(derivation) => Some(cycle::anomaly(self.core, derivation)),
            Objection::Starves(_) => Some(None),
        });
        let mut anomalies: Vec<_> = anomalies.collect::<Option<_>>()?;
        anomalies.dedup();
        if anomalies.len() > 1 {
            anomalies.retain(|&anomaly| anomaly != Some(Anomaly::FutureRead));
            anomalies.dedup();
        }
        let mut steps = self.eliminations(self.position(read), choices);
        steps.push(Step::plain(format!(
            "so no source is left for {}",
            self.words.located(self.position(read))
        )));
        Some((steps, anomalies.pop().filter(|_| anomalies.is_empty()).flatten()))
    }

    /// The story of a value that comes back more often than others wrote it.
    fn shortage(&self) -> Option<Vec<Step>> {
        let (words, mut current) = (self.words, self.view.initial().to_vec());
        let mut supply = vec![Vec::new(); self.view.value_count()];
        self.view.foreign().iter().for_each(|write| supply[write.value as usize].push(write.position));
        let mut changes = vec![Vec::new(); self.view.value_count()];
        let short = self.view.own().iter().find(|op| {
            let is_change =
                std::mem::replace(&mut current[op.key as usize], op.value) != op.value && !op.is_write;
            changes[op.value as usize].extend(is_change.then_some(op.position));
            changes[op.value as usize].len() > supply[op.value as usize].len()
        })?;
        let (read, changes, supply) =
            (short.position, &changes[short.value as usize], &supply[short.value as usize]);
        let arrow = |&write| Arrow::to_read(Node::Op(write), read, Meaning::PossibleSource);
        let (observer, key, value) = (words.who(read), words.key(read), words.value(read));
        let written = match supply.len() {
            0 => format!("but no other process wrote {}", words.content(read)),
            _ => format!(
                "but other processes supply only {}",
                list(words.writes(supply.iter().copied()).into_iter())
            ),
        };
        Some(vec![
            Step::plain(format!(
                "{observer} saw {key} change to {value} on {} ({})",
                count(changes.len(), "occasion"),
                words.lines(changes.iter().copied())
            )),
            Step::plain("each change takes a write of its own, by another process".into()),
            Step { text: written, arrows: supply.iter().take(TOLD + 2).map(arrow).collect() },
            Step::plain(format!(
                "so {} cannot explain {}",
                count(supply.len(), "write"),
                count(changes.len(), "change")
            )),
        ])
    }

    /// The story when only a search shows it.
    fn search(&self, read: usize, choices: &[Choice]) -> Vec<Step> {
        let (words, read) = (self.words, self.position(read));
        let mut steps = self.eliminations(read, choices);
        let others: Vec<_> = self.core.reads().filter(|&other| other != read).collect();
        if !others.is_empty() {
            let text = format!(
                "{} also needs sources for {} ({})",
                words.who(read),
                count(others.len(), "other read"),
                words.lines(others.iter().copied()),
            );
            steps.push(Step { text, arrows: self.source_arrows(read) });
        }
        let writes = self.core.positions.len() - others.len() - 1;
        steps.push(Step::plain(format!(
            "however the {} involved are interleaved, each writer's in order, one of these reads misses its value",
            count(writes, "write")
        )));
        steps
    }
}
