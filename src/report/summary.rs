//! The few words that open every report for people.

use super::words::{count, grouped};
use crate::{Outcome, ProcessReport, Refutation, Report, Verdict};

impl Report {
    pub(crate) fn violations(&self) -> impl Iterator<Item = (&ProcessReport, &Refutation)> {
        self.processes.iter().filter_map(|process| match &process.outcome {
            Outcome::Violation(refutation) => Some((process, refutation)),
            _ => None,
        })
    }

    fn is_partial(&self) -> bool {
        self.processes.len() < self.trace.processes().len()
    }

    /// The verdict, claiming no more than was checked.
    pub(super) fn conclusion(&self) -> &'static str {
        match self.verdict() {
            Verdict::Consistent if self.is_partial() => "PRAM consistent as far as checked",
            Verdict::Consistent => "PRAM consistent",
            Verdict::Violation => "not PRAM consistent",
            Verdict::Unknown => "unknown",
        }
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
