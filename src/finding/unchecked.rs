//! What a log holds that a check did not look at, so that a pass claims no more than it should.

use std::fmt;

use crate::{Model, Trace};

/// Something in a log that played no part in the verdict. Displays as its name in a JSON report.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Unchecked {
    /// When calls began and ended.
    Time,
    /// That nothing comes between the read and the write of a compare-and-set.
    CompareAndSet,
    /// That a transaction's steps are atomic.
    Transactions,
    /// The order of a list's elements before its last.
    Lists,
}

impl Unchecked {
    /// The weakest model that looks at it.
    pub(crate) fn checked_by(self) -> Option<Model> {
        match self {
            Self::Time => Some(Model::Linearizable),
            Self::CompareAndSet => Some(Model::Sequential),
            Self::Transactions | Self::Lists => None,
        }
    }

    pub(super) fn held_by(trace: &Trace) -> Vec<Self> {
        let calls = trace.calls();
        let held = [
            (Self::Time, calls.times.exist()),
            (Self::CompareAndSet, !calls.expected.is_empty()),
            (Self::Transactions, calls.has_transactions),
            (Self::Lists, calls.has_lists),
        ];
        held.into_iter().filter_map(|(what, is_held)| is_held.then_some(what)).collect()
    }
}

impl fmt::Display for Unchecked {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Time => "time",
            Self::CompareAndSet => "compare-and-set",
            Self::Transactions => "transactions",
            Self::Lists => "lists",
        })
    }
}
