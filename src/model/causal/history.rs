//! What the causal engines and checkers see: a trace or a part of one, with dense ids.

use std::borrow::Cow;

use crate::Trace;
use crate::finding::derivation::Node;
use crate::trace::{KeyId, Numbering, Operation, Position, ProcessId, ValueId};

/// An operation's index in a history.
pub(super) type Id = u32;
/// As a source, the initial state.
pub(super) const INITIAL: Id = Id::MAX;

pub(super) struct History<'t> {
    /// In file order.
    pub ops: Cow<'t, [Operation]>,
    pub process_count: usize,
    /// Each key's first value.
    pub initial: Vec<ValueId>,
    /// Each operation's position, unless that is its id.
    positions: Option<Vec<Position>>,
}

impl<'t> History<'t> {
    pub fn whole(trace: &'t Trace) -> Self {
        Self {
            ops: trace.operations().into(),
            process_count: trace.processes().len(),
            initial: (0..trace.key_count() as u32).map(|key| trace.initial_of(KeyId(key))).collect(),
            positions: None,
        }
    }

    /// The operations of `trace` at `positions`, which ascend.
    pub fn of(trace: &Trace, positions: Vec<Position>) -> Self {
        Self::renumbered(
            positions.iter().map(|&at| trace.at(at)),
            |key| trace.initial_of(key),
            positions.clone(),
        )
    }

    /// The operations with these ids, which ascend.
    pub fn part(&self, ids: &[Id]) -> History<'static> {
        let positions = ids.iter().map(|&id| self.position(id)).collect();
        History::renumbered(ids.iter().map(|&id| self.at(id)), |key| self.initial[key.index()], positions)
    }

    fn renumbered(
        ops: impl Iterator<Item = Operation>,
        initial_of: impl Fn(KeyId) -> ValueId,
        positions: Vec<Position>,
    ) -> Self {
        let (mut processes, mut keys, mut initial) = (Numbering::default(), Numbering::default(), Vec::new());
        let renumber = |op: Operation| {
            let key = keys.noting(op.key(), |_| initial.push(initial_of(op.key())));
            Operation::new(ProcessId(processes.of(op.process)), op.kind(), KeyId(key), op.value)
        };
        let ops = ops.map(renumber).collect();
        Self { ops, process_count: processes.count(), initial, positions: Some(positions) }
    }

    pub fn len(&self) -> usize {
        self.ops.len()
    }

    pub fn ids(&self) -> std::ops::Range<Id> {
        0..self.len() as Id
    }

    #[inline]
    pub fn at(&self, id: Id) -> Operation {
        self.ops[id as usize]
    }

    pub fn position(&self, id: Id) -> Position {
        self.positions.as_ref().map_or(id, |positions| positions[id as usize])
    }

    pub fn node(&self, id: Id) -> Node {
        if id == INITIAL { Node::Initial } else { Node::Op(self.position(id)) }
    }

    /// The id of the operation at `position`, which must be in the history.
    pub fn id(&self, position: Position) -> Id {
        self.positions.as_ref().map_or(position, |all| all.partition_point(|&other| other < position) as Id)
    }
}
