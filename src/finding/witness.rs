//! What backs a causal model's "consistent".

use crate::trace::{Position, ProcessId};
use crate::{Model, Trace};

/// A source for each read, and an order of all operations, with which a trace meets a causal model.
///
/// Operations are named by position: their 0-based place in the trace.
#[derive(Clone, Debug)]
pub struct Witness {
    pub(crate) trace: Trace,
    pub(crate) model: Model,
    pub(crate) order: Vec<Position>,
    /// By position. `Position::MAX` is the initial state.
    pub(crate) sources: Vec<Position>,
    /// For `causal-memory`, by observer. One that has none follows `order`.
    pub(crate) detours: Vec<Detour>,
}

/// How an observer's schedule differs from a witness's order. It follows that order up to index `from`, then
/// takes these operations, and then those that are left.
#[derive(Clone, Debug)]
pub(crate) struct Detour {
    pub observer: ProcessId,
    pub from: u32,
    pub order: Vec<u32>,
}

impl Detour {
    pub fn none(observer: ProcessId) -> Self {
        Self { observer, from: u32::MAX, order: Vec::new() }
    }
}

impl Witness {
    /// Every position once, in an order that keeps causal order. For `causal-convergence`, its writes are in
    /// the one order that all processes agree on.
    pub fn order(&self) -> Vec<usize> {
        self.trace.origins(&self.order)
    }

    /// Each read with the write that it returned, or with `None` for the initial state.
    pub fn sources(&self) -> Vec<(usize, Option<usize>)> {
        let origin = |position| self.trace.origin(position) as usize;
        self.reads().map(|(read, source)| (origin(read), source.map(origin))).collect()
    }

    /// For `causal-memory`, a legal schedule of this process's view that keeps causal order.
    pub fn schedule(&self, process: &str) -> Option<Vec<usize>> {
        Some(self.trace.origins(&self.schedule_of(self.trace.symbols().find_process(process)?)?))
    }

    pub(crate) fn source_of(&self, read: Position) -> Option<Position> {
        Some(self.sources[read as usize]).filter(|&source| source != Position::MAX)
    }

    pub(crate) fn reads(&self) -> impl Iterator<Item = (Position, Option<Position>)> {
        self.trace.positioned().filter(|(_, op)| !op.is_write()).map(|(read, _)| (read, self.source_of(read)))
    }

    pub(crate) fn schedule_of(&self, observer: ProcessId) -> Option<Vec<Position>> {
        if self.model != Model::CausalMemory {
            return None;
        }
        let detour = self.detours.binary_search_by_key(&observer, |detour| detour.observer).ok();
        let (from, detour) =
            detour.map_or((0, &[][..]), |at| (self.detours[at].from, &self.detours[at].order));
        let mut is_listed = vec![false; self.order.len()];
        let all =
            self.order[..from as usize].iter().chain(detour).chain(&self.order[from as usize..]).copied();
        let is_in_view = |&position: &Position| {
            self.trace.at(position).is_write() || self.trace.at(position).process == observer
        };
        Some(
            all.filter(|&position| !std::mem::replace(&mut is_listed[position as usize], true))
                .filter(is_in_view)
                .collect(),
        )
    }
}
