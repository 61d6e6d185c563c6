//! What an engine makes of a history.

use super::history::Id;
use super::trusted::Accepted;
use super::unique::Settled;
use crate::finding::Grounds;
use crate::finding::witness::Detour;
use crate::model::narrow::Refuted;

#[derive(Debug)]
pub(super) enum Answer {
    Consistent {
        _accepted: Accepted,
        order: Vec<Id>,
        sources: Vec<Id>,
        /// In ranks.
        detours: Vec<Detour>,
    },
    Violation(Refuted),
}

impl Answer {
    /// A violation counts only if no read of its cycle could have had another source.
    pub fn of(settled: Settled, sources: Vec<Id>) -> Self {
        match settled {
            Settled::Consistent(_accepted, order, detours) => {
                Self::Consistent { _accepted, order, sources, detours }
            }
            Settled::Violation(cycle) => Self::Violation((cycle.positions(), Grounds::Cycle(cycle))),
        }
    }
}
