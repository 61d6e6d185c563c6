//! Refutes a view by narrowing the slots in which each foreign write can land.
//!
//! Propagation derives what the reads need, and probing goes further. Both only ever rule out what no legal
//! schedule does, so a read that is left with no option is a violation.

mod bit_set;
mod probe;
mod propagate;
mod staircase;
mod state;
mod trim;

pub(super) use state::Bounds;

use super::index::Index;
use super::share;
use crate::finding::deduction::Deduction;
use crate::model::pram::view::{Answer, View};
use crate::run::{Budget, Halt, Stage, Work};
use probe::Prober;

/// The bounds, their trail and the index.
const BYTES_PER_OPERATION: usize = 100;

/// Refutes `view` if propagation alone can.
pub(crate) fn refute_by_propagation(view: &View, budget: &Budget) -> Result<Option<Deduction>, Halt> {
    let index = Index::new(view);
    let mut bounds = Bounds::new(&index);
    bounds.propagate(&index, budget)?.map(|read| trim::deduction(&index, bounds, read, budget)).transpose()
}

/// The stage. It propagates in its first turn, and probes only once the other stages have had theirs.
#[derive(Default)]
pub(crate) struct Deducer {
    bounds: Option<Bounds>,
    prober: Prober,
    has_propagated: bool,
}

impl Deducer {
    /// A read with no option, or `None` if there is nothing more to derive.
    fn contradiction(&mut self, index: &Index, budget: &Budget) -> Result<Option<u32>, Halt> {
        let bounds = self.bounds.get_or_insert_with(|| Bounds::new(index));
        match bounds.propagate(index, budget)? {
            Some(read) => Ok(Some(read)),
            None if !std::mem::replace(&mut self.has_propagated, true) => Err(Halt::TurnOver),
            None => self.prober.run(index, bounds, budget),
        }
    }
}

impl Stage<View, Answer> for Deducer {
    fn run(&mut self, view: &View, budget: &Budget) -> Result<Option<Answer>, Halt> {
        let bytes = view.ops().len() * BYTES_PER_OPERATION;
        budget.fit(bytes)?;
        let index = Index::new(view);
        let result = self.contradiction(&index, budget);
        if result.is_err() && bytes > budget.allowance.kept_memory {
            // Too large to keep while other views are served. The next turn is longer.
            (self.bounds, self.prober) = Default::default();
        }
        let Some((read, bounds)) = result?.and_then(|read| Some((read, self.bounds.take()?))) else {
            return Ok(None);
        };
        // This takes at most about as long as finding the contradiction did, and cannot be resumed.
        match trim::deduction(&index, bounds, read, &budget.allowance.budget()) {
            Err(Halt::Limit(_)) => Ok(Some(Answer::VIOLATION)),
            trimmed => Ok(Some(Answer::Deduced(trimmed?))),
        }
    }

    fn share(&self, view: &View, round: u32) -> Work {
        match round {
            0 => share::major(view),
            _ if share::is_tight(view) => share::minor(view),
            _ => share::middling(view),
        }
    }

    fn is_vital(&self) -> bool {
        true
    }

    fn extent(&self) -> String {
        if self.prober.probes == 0 { String::new() } else { format!("{} probes", self.prober.probes) }
    }
}

#[cfg(test)]
mod tests;
