//! Tells a refutation by bounds: each step puts one write before or after one of the observer's operations.

use crate::finding::deduction::{Fact, Side, Step as Deduced};
use crate::finding::derivation::Node;
use crate::finding::story::{Arrow, Meaning, Step};
use crate::finding::{Core, Words};
use crate::text::{count, grouped};
use crate::trace::Position;

/// Only so many steps at the end are drawn. They lead to the contradiction, and more would be a tangle.
const DRAWN_STEPS: usize = 8;

pub(super) fn tell(core: &Core, deduction: &[Deduced]) -> Vec<Step> {
    let teller = Teller { core, words: Words(&core.trace) };
    let (mut steps, mut known, mut assumption) = (Vec::new(), Vec::new(), None);
    for &step in deduction {
        let then = if assumption.is_some() { "then " } else { "" };
        let (text, fact) = match step {
            Deduced::Forced { fact, read } => (format!("{then}{}", teller.forced(fact, read)), fact),
            Deduced::Assume(fact) => {
                assumption = Some((fact, known.len()));
                (format!("suppose that {} came {}", teller.write(fact.write), teller.place(fact)), fact)
            }
            Deduced::Contradiction { read } => {
                let Some((assumed, length)) = assumption.take() else {
                    steps.push(teller.no_source_left(read, &known));
                    break;
                };
                known.truncate(length);
                let (fact, starved) = (assumed.opposite(), teller.read(read));
                let outcome = format!("{} came {}", teller.write(fact.write), teller.place(fact));
                (format!("but then no source is left for {starved}, so in fact {outcome}"), fact)
            }
        };
        known.push(fact);
        let is_drawn = assumption.is_none() && steps.len() + DRAWN_STEPS >= deduction.len();
        steps.push(Step { text, arrows: is_drawn.then(|| arrow(fact)).into_iter().collect() });
    }
    steps
}

fn arrow(Fact { write, side, op }: Fact) -> Arrow {
    let (from, to) = if side == Side::Before { (write, op) } else { (op, write) };
    Arrow { from: Node::Op(from), to: Node::Op(to), meaning: Meaning::Rival, is_in_cycle: false }
}

struct Teller<'c> {
    core: &'c Core,
    words: Words<'c>,
}

impl Teller<'_> {
    fn is_source(&self, write: Position, read: Position) -> bool {
        let (write, read) = (self.core.trace.at(write), self.core.trace.at(read));
        write.is_write() && (write.key(), write.value) == (read.key(), read.value)
    }

    /// `ann's x = 1 (line 3)`.
    fn write(&self, write: Position) -> String {
        format!("{}'s {}", self.words.who(write), self.words.located(write))
    }

    /// `bob's read of x = 1 (line 4)`.
    fn read(&self, read: Position) -> String {
        format!("{}'s read of {}", self.words.who(read), self.words.located(read))
    }

    /// `before bob read x = 1 (line 4)`.
    fn place(&self, fact: Fact) -> String {
        format!(
            "{} {}",
            if fact.side == Side::Before { "before" } else { "after" },
            self.words.sentence(fact.op)
        )
    }

    fn forced(&self, fact: Fact, read: Position) -> String {
        let (writer, line) = (self.words.who(fact.write), self.words.line(fact.write));
        let (write, named, place) = (self.write(fact.write), self.read(read), self.place(fact));
        match (self.is_source(fact.write, read), fact.side) {
            (true, Side::Before) => {
                format!(
                    "only {writer} can still explain {named}, by a write at {line} or later, so that one came before the read"
                )
            }
            (true, Side::After) => {
                format!(
                    "only {writer} can still explain {named}, by a write at {line} or earlier, so that one came {place}"
                )
            }
            (false, Side::Before) => {
                format!("{write} had come by {named}, and must not hide its source, so it came {place}")
            }
            (false, Side::After) => {
                format!("{write} would hide any source of {named}, so it came after that read")
            }
        }
    }

    fn no_source_left(&self, read: Position, known: &[Fact]) -> Step {
        let trace = &self.core.trace;
        // Each process's first operation that is known to come after the read.
        let mut first_late = vec![Position::MAX; trace.processes().len()];
        first_late[trace.at(read).process.index()] = read + 1;
        for fact in known.iter().filter(|fact| fact.side == Side::After && fact.op >= read) {
            let first = &mut first_late[trace.at(fact.write).process.index()];
            *first = fact.write.min(*first);
        }
        let is_late = |source: Position| source >= first_late[trace.at(source).process.index()];
        let sources = self.core.positions.iter().copied().filter(|&write| self.is_source(write, read));
        let (all, late) = (sources.clone().count(), sources.filter(|&source| is_late(source)).count());
        let fate = match (all - late, late) {
            (0, 0) => "the value had been replaced by then, and nobody wrote it".into(),
            (_, 0) => format!("its {} had been replaced by then", count(all, "write")),
            (0, _) => format!("its {} came after the read", count(all, "write")),
            (replaced, _) => format!(
                "of its {}, {} had been replaced by then and {} came after the read",
                count(all, "write"),
                grouped(replaced),
                grouped(late)
            ),
        };
        Step::plain(format!("so no source is left for {}: {fate}", self.words.located(read)))
    }
}
