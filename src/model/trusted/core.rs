//! Checks that a core is a part of the trace that holds every source of its reads.
//!
//! Then any schedule or witness, cut down to the core, is one of the core: each read keeps the write that it
//! returned, and no order is added. So to refute the core is to refute the view or the trace.

use foldhash::HashMap;

use crate::Trace;
use crate::model::claim::{Initial, Node};
use crate::trace::{KeyId, Operation, Position, ValueId};

/// How often the trace writes each value of a key. A key is counted when first asked about.
#[derive(Default)]
pub(in crate::model) struct WriteCounts(HashMap<KeyId, HashMap<ValueId, usize>>);

impl WriteCounts {
    fn of(&mut self, trace: &Trace, read: Operation) -> usize {
        let counts = self.0.entry(read.key()).or_insert_with(|| {
            let mut counts = HashMap::default();
            trace
                .writes_of(read.key())
                .iter()
                .for_each(|&write| *counts.entry(trace.at(write).value).or_default() += 1);
            counts
        });
        counts.get(&read.value).copied().unwrap_or(0)
    }
}

/// A part of a trace that holds every source of its reads.
pub(in crate::model) struct Part<'t> {
    pub trace: &'t Trace,
    /// Ascending.
    pub positions: Vec<Position>,
    writes: HashMap<(KeyId, ValueId), Vec<Position>>,
}

impl<'t> Part<'t> {
    /// `positions` must be in the trace.
    pub fn closed(
        trace: &'t Trace,
        mut positions: Vec<Position>,
        counts: &mut WriteCounts,
    ) -> Result<Self, String> {
        positions.sort_unstable();
        if let Some(pair) = positions.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(format!("its core repeats operation {}", pair[0]));
        }
        let mut writes = HashMap::<_, Vec<_>>::default();
        for (position, op) in positions.iter().map(|&position| (position, trace.at(position))) {
            if op.is_write() {
                writes.entry((op.key(), op.value)).or_default().push(position);
            }
        }
        let part = Self { trace, positions, writes };
        let lacks_source = |&&position: &&Position| {
            let op = trace.at(position);
            !op.is_write() && part.writes_for(op).len() != counts.of(trace, op)
        };
        match part.positions.iter().find(lacks_source) {
            Some(read) => Err(format!("its core lacks a source of read {read}")),
            None if part.positions.iter().all(|&position| trace.at(position).is_write()) => {
                Err("its core has no read".into())
            }
            None => Ok(part),
        }
    }

    fn writes_for(&self, read: Operation) -> &[Position] {
        self.writes.get(&(read.key(), read.value)).map_or(&[], Vec::as_slice)
    }

    pub fn operation(&self, position: u64) -> Result<Operation, String> {
        let held = Position::try_from(position)
            .ok()
            .filter(|position| self.positions.binary_search(position).is_ok());
        held.map(|position| self.trace.at(position))
            .ok_or_else(|| format!("operation {position} is not in the core"))
    }

    /// The sources of the read at `position`: the initial state if it is one, and then ascending.
    pub fn sources(&self, position: u64) -> Result<impl Iterator<Item = Node>, String> {
        let read = self.operation(position)?;
        if read.is_write() {
            return Err(format!("operation {position} is no read"));
        }
        let initial =
            (read.value == self.trace.initial_of(read.key())).then_some(Node::Initial(Initial::State));
        Ok(initial.into_iter().chain(self.writes_for(read).iter().map(|&write| Node::Op(write.into()))))
    }

    pub fn is_only_source(&self, source: Node, read: u64) -> Result<bool, String> {
        Ok(self.sources(read)?.eq([source]))
    }

    pub fn check_no_source(&self, read: u64) -> Result<(), String> {
        self.sources(read)?.next().map_or(Ok(()), |_| Err(format!("read {read} has a source")))
    }
}

pub(in crate::model) fn positions(trace: &Trace, numbers: Vec<u64>) -> Result<Vec<Position>, String> {
    let position = |number| match number < trace.len() as u64 {
        true => Ok(number as Position),
        false => Err(format!("the trace has no operation {number}")),
    };
    numbers.into_iter().map(position).collect()
}
