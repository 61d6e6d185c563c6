//! The two models as they are defined, decided by trying every order. For at most 64 operations.

use std::collections::HashSet;

use crate::trace::{KeyId, Position, ValueId};
use crate::{Model, Trace};

struct Part<'p> {
    trace: &'p Trace,
    positions: &'p [Position],
    keeps_time: bool,
    failed: HashSet<(u64, Vec<ValueId>)>,
}

/// Whether the operations at `positions`, which ascend, meet `model`.
pub(in crate::model) fn meets(model: Model, trace: &Trace, positions: &[Position]) -> bool {
    let memory = (0..trace.key_count() as u32).map(|key| trace.initial_of(KeyId(key))).collect();
    Part { trace, positions, keeps_time: model == Model::Linearizable, failed: HashSet::new() }
        .completes(0, memory)
}

impl Part<'_> {
    fn completes(&mut self, done: u64, memory: Vec<ValueId>) -> bool {
        let (trace, positions) = (self.trace, self.positions);
        let left = || (0..positions.len()).filter(move |index| done >> index & 1 == 0);
        let is_unknown = |position| trace.unknown_call(position).is_some();
        if left().all(|index| is_unknown(positions[index])) {
            return true;
        }
        if !self.failed.insert((done, memory.clone())) {
            return false;
        }
        left().any(|index| {
            let (position, op) = (positions[index], trace.at(positions[index]));
            let precedes = |other: Position| {
                let times = trace.span_of(other).end().zip(trace.span_of(position).start());
                other < position && trace.at(other).process == op.process
                    || self.keeps_time && !is_unknown(other) && times.is_some_and(|(end, start)| end < start)
            };
            let has_all_writes_of = |&value: &ValueId| {
                trace
                    .writes_of(op.key())
                    .iter()
                    .all(|write| trace.at(*write).value != value || positions.contains(write))
            };
            let needed = match op.is_write() {
                true => {
                    trace.expected_by(position).filter(|_| is_unknown(position)).filter(has_all_writes_of)
                }
                false => Some(op.value),
            };
            if left().any(|other| precedes(positions[other]))
                || needed.is_some_and(|value| memory[op.key().index()] != value)
            {
                return false;
            }
            let is_its_write = |&&next: &&Position| {
                next == position + 1 && trace.expected_by(next).is_some() && !is_unknown(next)
            };
            let (steps, last) =
                positions.get(index + 1).filter(is_its_write).map_or((1, position), |&write| (3, write));
            let mut memory = memory.clone();
            memory[op.key().index()] = trace.at(last).value;
            self.completes(done | steps << index, memory)
        })
    }
}
