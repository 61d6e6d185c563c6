//! What backs "consistent", for a model that judges the trace as a whole.

use crate::trace::{Position, ProcessId};
use crate::{Model, Trace};

/// A source for each read, and an order of all operations, with which a trace meets a model other than PRAM.
///
/// Operations are named by position: their 0-based place in the trace. With
/// [`Options::per_key`](crate::Options::per_key) it has only one key's operations, at their places in the whole trace.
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
    /// That of a legal schedule of the whole trace.
    pub(crate) fn of_schedule(trace: &Trace, model: Model, order: Vec<Position>) -> Self {
        let (mut sources, mut latest) =
            (vec![Position::MAX; trace.len()], vec![Position::MAX; trace.key_count()]);
        for &position in &order {
            match trace.at(position) {
                op if op.is_write() => latest[op.key().index()] = position,
                op => sources[position as usize] = latest[op.key().index()],
            }
        }
        Self { trace: trace.clone(), model, order, sources, detours: Vec::new() }
    }

    /// The same for a model that its own implies. Where every write counts as made, those that were not go last.
    pub(crate) fn weakened(&self, model: Model) -> Self {
        let mut witness = Self { model, ..self.clone() };
        witness.detours.retain(|_| model == Model::CausalMemory);
        if !witness.is_schedule() {
            let mut is_listed = vec![false; self.trace.len()];
            self.order.iter().for_each(|&position| is_listed[position as usize] = true);
            witness.order.extend((0..).zip(is_listed).filter(|&(_, is)| !is).map(|(position, _)| position));
        }
        witness
    }

    /// Whether its order is one legal schedule of the whole trace.
    pub(crate) fn is_schedule(&self) -> bool {
        matches!(self.model, Model::Sequential | Model::Linearizable)
    }

    /// Every position once, in an order that keeps causal order. For `causal-convergence`, its writes are in
    /// the one order that all processes agree on. For `sequential` and `linearizable` it is a legal schedule, which
    /// leaves out the writes of unknown outcome that never took effect.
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
