//! What every report for people says about the trace as a whole.

use crate::finding::Words;
use crate::text::{count, grouped, list};
use crate::trace::ProcessId;
use crate::{Limit, Outcome, Report, Unchecked, Verdict};

impl Report {
    /// Each limit that was reached, with the names of the processes that it left undecided.
    pub(super) fn undecided(&self) -> Vec<(&Limit, String)> {
        let mut groups: Vec<(&Limit, Vec<ProcessId>)> = Vec::new();
        for process in &self.processes {
            let Outcome::Unknown(limit) = &process.outcome else { continue };
            match groups.iter_mut().find(|(known, _)| *known == limit) {
                Some((_, observers)) => observers.push(process.observer),
                None => groups.push((limit, vec![process.observer])),
            }
        }
        let name = |observer| Words(&self.trace).process(observer);
        groups.into_iter().map(|(limit, observers)| (limit, list(observers.into_iter().map(name)))).collect()
    }

    pub(super) fn is_partial(&self) -> bool {
        self.processes.len() < self.trace.processes().len()
    }

    /// The verdict, claiming no more than was checked.
    pub(super) fn conclusion(&self) -> String {
        let title = self.model.definition().title;
        match self.verdict() {
            Verdict::Consistent if self.is_partial() => format!("{title} consistent as far as checked"),
            Verdict::Consistent => format!("{title} consistent"),
            Verdict::Violation => format!("not {title} consistent"),
            Verdict::Unknown => "unknown".into(),
        }
    }

    /// What a pass did not look at.
    pub(super) fn caveat(&self) -> Option<String> {
        let unchecked = self.unchecked();
        let phrase = |what: &Unchecked| match what {
            Unchecked::Time => "time",
            Unchecked::CompareAndSet => "the atomicity of compare-and-set",
            Unchecked::Transactions => "the isolation of transactions",
            Unchecked::Lists => "the order within lists",
        };
        let is_needed = self.verdict() == Verdict::Consistent && !unchecked.is_empty();
        is_needed.then(|| format!("not checked: {}", list(unchecked.iter().map(|what| phrase(what).into()))))
    }

    /// How many processes the verdict is about.
    pub(super) fn tally(&self) -> String {
        let with = |verdict| self.processes.iter().filter(|process| process.verdict() == verdict).count();
        let (violating, undecided) = (with(Verdict::Violation), with(Verdict::Unknown));
        let all = self.trace.processes().len();
        let checked =
            count(self.processes.len(), if self.is_partial() { "checked process" } else { "process" });
        match (violating, undecided) {
            (0, 0) if self.is_partial() => {
                format!("{} of {}", grouped(self.processes.len()), count(all, "process"))
            }
            (0, 0) => checked,
            (0, _) => format!("{} of {checked} undecided", grouped(undecided)),
            (_, 0) => format!("{} of {checked}", grouped(violating)),
            _ => format!("{} of {checked}; {} undecided", grouped(violating), grouped(undecided)),
        }
    }

    /// The trace's size and class.
    pub(super) fn shape(&self) -> String {
        let values = if self.variant.has_duplicate_values() { "duplicate" } else { "unique" };
        let (operations, keys) = (count(self.trace.len(), "operation"), count(self.trace.key_count(), "key"));
        format!("{operations} on {keys}, {values} values (variant {})", self.variant)
    }
}
