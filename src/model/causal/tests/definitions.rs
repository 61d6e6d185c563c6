//! The causal models as they are defined, decided by trying everything. For at most 32 operations.

use std::collections::HashSet;

use crate::trace::{Operation, Position};
use crate::{Model, Trace};

/// A set of operations, by index.
type Set = u32;

/// Operations with a source for each read, `None` being the initial state.
struct Sourced<'s> {
    ops: &'s [Operation],
    sources: &'s [Option<usize>],
    /// What is causally before each.
    causes: Vec<Set>,
}

/// Whether the operations at `positions` meet `model` for some choice of sources.
pub(in crate::model) fn meets(model: Model, trace: &Trace, positions: &[Position]) -> bool {
    fn choose(model: Model, trace: &Trace, ops: &[Operation], sources: &mut Vec<Option<usize>>) -> bool {
        let Some(&op) = ops.get(sources.len()) else { return meets_with(model, ops, sources) };
        let writes = (0..ops.len()).filter(|&write| !op.is_write() && ops[write].is_write());
        let writes = writes.filter(|&write| (ops[write].key(), ops[write].value) == (op.key(), op.value));
        let initial = (op.is_write() || op.value == trace.initial_of(op.key())).then_some(None);
        initial.into_iter().chain(writes.map(Some)).any(|source| {
            sources.push(source);
            (choose(model, trace, ops, sources), sources.pop()).0
        })
    }
    choose(
        model,
        trace,
        &positions.iter().map(|&position| trace.at(position)).collect::<Vec<_>>(),
        &mut Vec::new(),
    )
}

pub(in crate::model::causal) fn meets_with(
    model: Model,
    ops: &[Operation],
    sources: &[Option<usize>],
) -> bool {
    let is_direct = |op: usize, cause: usize| {
        cause < op && ops[cause].process == ops[op].process || sources[op] == Some(cause)
    };
    let mut causes: Vec<Set> =
        (0..ops.len()).map(|op| set(ops.len(), |cause| is_direct(op, cause))).collect();
    for via in 0..ops.len() {
        for op in 0..ops.len() {
            causes[op] |= if has(causes[op], via) { causes[via] } else { 0 };
        }
    }
    let is_acyclic = (0..ops.len()).all(|op| !has(causes[op], op));
    let sourced = Sourced { ops, sources, causes };
    is_acyclic
        && match model {
            Model::Causal => sourced.reads().all(|read| sourced.has_no_write_between(read)),
            Model::CausalConvergence => sourced.orders_writes(0, &mut HashSet::new()),
            Model::CausalMemory => sourced.reads().all(|read| {
                let view = set(ops.len(), |op| ops[op].is_write() || ops[op].process == ops[read].process);
                sourced.schedules(view, 0, &[None; 32], &mut HashSet::new())
            }),
            _ => unreachable!("it is no causal model"),
        }
}

fn set(count: usize, holds: impl Fn(usize) -> bool) -> Set {
    (0..count).filter(|&op| holds(op)).map(|op| 1 << op).sum()
}

fn has(set: Set, op: usize) -> bool {
    set >> op & 1 == 1
}

impl Sourced<'_> {
    fn reads(&self) -> impl Iterator<Item = usize> {
        (0..self.ops.len()).filter(|&op| !self.ops[op].is_write())
    }

    /// The writes of its key that are causally before `read`.
    fn seen(&self, read: usize) -> Set {
        self.causes[read]
            & set(self.ops.len(), |op| self.ops[op].is_write() && self.ops[op].key() == self.ops[read].key())
    }

    fn has_no_write_between(&self, read: usize) -> bool {
        let follows_source =
            |write: usize| self.sources[read].is_none_or(|source| has(self.causes[write], source));
        self.seen(read) & set(self.ops.len(), follows_source) == 0
    }

    /// Whether the writes that are not `placed` can follow them, with each read's source the last that it has seen.
    fn orders_writes(&self, placed: Set, failed: &mut HashSet<Set>) -> bool {
        let writes = set(self.ops.len(), |op| self.ops[op].is_write());
        placed == writes
            || failed.insert(placed)
                && (0..self.ops.len()).filter(|&write| has(writes & !placed, write)).any(|write| {
                    let is_last_seen = |read: usize| self.seen(read) & !placed == 1 << write;
                    self.causes[write] & writes & !placed == 0
                        && self.reads().all(|read| !is_last_seen(read) || self.sources[read] == Some(write))
                        && self.orders_writes(placed | 1 << write, failed)
                })
    }

    /// Whether the rest of `view` can follow what is `placed`, with each read's source the latest write of its key.
    fn schedules(
        &self,
        view: Set,
        placed: Set,
        latest: &[Option<u8>; 32],
        failed: &mut HashSet<(Set, [Option<u8>; 32])>,
    ) -> bool {
        placed == view
            || failed.insert((placed, *latest))
                && (0..self.ops.len()).filter(|&op| has(view & !placed, op)).any(|op| {
                    let (key, mut latest) = (self.ops[op].key().index(), *latest);
                    if self.ops[op].is_write() {
                        latest[key] = Some(op as u8);
                    }
                    self.causes[op] & view & !placed == 0
                        && (self.ops[op].is_write() || latest[key].map(usize::from) == self.sources[op])
                        && self.schedules(view, placed | 1 << op, &latest, failed)
                })
    }
}
