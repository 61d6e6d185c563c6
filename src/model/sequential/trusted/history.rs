//! What the engines and checkers see: a trace or a part of one as calls, with dense ids.
//!
//! A compare-and-set is one call, so that nothing can come between its halves.

use foldhash::{HashMap, HashSet};

use crate::trace::{Interval, KeyId, Numbering, Position, ValueId};
use crate::{Model, Trace};

/// A call's index in a history.
pub(in crate::model::sequential) type Id = u32;

/// A read, a write, or both at once.
#[derive(Clone, Copy, Debug)]
pub(in crate::model::sequential) struct Call {
    pub process: u32,
    pub key: u32,
    /// What its key must hold.
    pub needs: Option<ValueId>,
    /// What its key holds afterwards, if it writes.
    pub gives: Option<ValueId>,
    /// Whether it may never take effect. Then neither does any later call of its process.
    pub is_optional: bool,
    /// Of its last operation, which also stands for it in evidence.
    pub position: Position,
}

impl Call {
    /// The position of its read. A compare-and-set of unknown outcome has none.
    pub fn read(self) -> Option<Position> {
        (self.needs.is_some() && !self.is_optional).then(|| self.position - u32::from(self.gives.is_some()))
    }

    pub fn write(self) -> Option<Position> {
        self.gives.map(|_| self.position)
    }
}

#[derive(Clone, Default)]
pub(in crate::model::sequential) struct History {
    /// In file order.
    pub calls: Vec<Call>,
    /// One for each call, or none if time plays no part. An optional call never ends.
    pub times: Vec<Interval>,
    pub process_count: usize,
    /// Each key's first value.
    pub initial: Vec<ValueId>,
}

impl History {
    pub fn whole(trace: &Trace, model: Model) -> Self {
        Self {
            process_count: trace.processes().len(),
            initial: (0..trace.key_count() as u32).map(|key| trace.initial_of(KeyId(key))).collect(),
            ..Self::gather(trace, model, 0..trace.len() as Position)
        }
    }

    /// The operations at `positions`, which ascend and hold every source of their reads.
    pub fn of(trace: &Trace, model: Model, positions: &[Position]) -> Self {
        let mut history = Self::gather(trace, model, positions.iter().copied());
        // A condition is kept only with every write that could meet it.
        let mut left_out = HashMap::<_, HashSet<_>>::default();
        for call in history.calls.iter_mut().filter(|call| call.is_optional && call.needs.is_some()) {
            let values = left_out.entry(call.key).or_insert_with(|| {
                let writes = trace.writes_of(KeyId(call.key)).iter();
                writes
                    .filter(|at| positions.binary_search(at).is_err())
                    .map(|&at| trace.at(at).value)
                    .collect()
            });
            call.needs.take_if(|expected| values.contains(expected));
        }
        history.renumbered(|key| trace.initial_of(KeyId(key)))
    }

    /// The calls with these ids, which ascend, as they are.
    pub fn only(&self, ids: &[Id]) -> Self {
        let calls = ids.iter().map(|&id| self.at(id)).collect();
        let times = ids.iter().filter_map(|&id| self.times.get(id as usize).copied()).collect();
        Self { calls, times, ..Self::default() }.renumbered(|key| self.initial[key as usize])
    }

    fn gather(trace: &Trace, model: Model, positions: impl ExactSizeIterator<Item = Position>) -> Self {
        let mut calls = Vec::<Call>::with_capacity(positions.len());
        for position in positions {
            let op = trace.at(position);
            let (mut needs, mut gives, mut is_optional) = (Some(op.value), None, false);
            if op.is_write() {
                (needs, gives) = (trace.expected_by(position), Some(op.value));
                is_optional = trace.unknown_call(position).is_some();
                if needs.is_some() && !is_optional {
                    needs = calls.pop_if(|read| read.position + 1 == position).and(needs);
                }
            }
            calls.push(Call { process: op.process.0, key: op.key().0, needs, gives, is_optional, position });
        }
        let intervals = if model == Model::Linearizable { trace.intervals() } else { &[] };
        let time = |call: &Call| match intervals[call.position as usize] {
            time if call.is_optional => Interval { end: u64::MAX, ..time },
            time => time,
        };
        let times = if intervals.is_empty() { Vec::new() } else { calls.iter().map(time).collect() };
        Self { calls, times, ..Self::default() }
    }

    fn renumbered(mut self, initial_of: impl Fn(u32) -> ValueId) -> Self {
        let (mut processes, mut keys) = (Numbering::default(), Numbering::default());
        for call in &mut self.calls {
            call.process = processes.of(call.process);
            call.key = keys.noting(call.key, |_| self.initial.push(initial_of(call.key)));
        }
        Self { process_count: processes.count(), ..self }
    }

    pub fn len(&self) -> usize {
        self.calls.len()
    }

    pub fn ids(&self) -> std::ops::Range<Id> {
        0..self.len() as Id
    }

    #[inline]
    pub fn at(&self, id: Id) -> Call {
        self.calls[id as usize]
    }

    #[inline]
    pub fn time(&self, id: Id) -> Interval {
        self.times.get(id as usize).copied().unwrap_or(Interval { start: 0, end: u64::MAX })
    }

    /// The call whose last operation is at `position`.
    #[inline]
    pub fn find(&self, position: Position) -> Option<Id> {
        // An id is behind its position by no more than the last one is, which leaves little to search.
        let most_behind = self.calls.last()?.position as usize + 1 - self.len();
        let first = (position as usize).saturating_sub(most_behind);
        let near = self.calls.get(first..self.len().min(position as usize + 1))?;
        Some((first + near.binary_search_by_key(&position, |call| call.position).ok()?) as Id)
    }

    /// The operations of these calls, in their order.
    pub fn positions(&self, ids: &[Id]) -> Vec<Position> {
        ids.iter().flat_map(|&id| [self.at(id).read(), self.at(id).write()]).flatten().collect()
    }

    pub fn is_chained(&self, earlier: Id, later: Id) -> bool {
        earlier < later && self.at(earlier).process == self.at(later).process
    }

    pub fn has_ended_before(&self, earlier: Id, later: Id) -> bool {
        self.time(earlier).end < self.time(later).start
    }

    /// Whether every schedule that has both has them in this order, whatever their values.
    pub fn precedes(&self, earlier: Id, later: Id) -> bool {
        self.is_chained(earlier, later) || self.has_ended_before(earlier, later)
    }
}
