//! Finds a read's source in the trace, in constant time and mostly without hashing.
//!
//! Unique values tend to be counters, or are interned in file order. So a table indexed by the value's
//! id is visited nearly in order, and a hash map takes only the writes that collide in it.

use foldhash::HashMap;

use super::{KeyId, Operation, Position, Trace, ValueId};

/// Where a read's value can have come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Source {
    Nowhere,
    Initial,
    /// The one write that explains it.
    Write(u32),
    Several,
}

/// The first write of a key and value, plus one, with a flag if there is another. 0 is none.
type Entry = u32;
const REPEATED: Entry = 1 << 31;

pub(crate) struct Sources<'t> {
    trace: &'t Trace,
    table: Vec<Entry>,
    collisions: HashMap<(KeyId, ValueId), Entry>,
    has_duplicates: bool,
}

impl<'t> Sources<'t> {
    pub fn new(trace: &'t Trace) -> Self {
        let table = vec![0; trace.len().next_power_of_two()];
        let mut sources = Self { trace, table, collisions: HashMap::default(), has_duplicates: false };
        trace.writes().for_each(|(position, op)| sources.add(position, op));
        sources
    }

    /// Whether two writes, or a write and the initial state, have the same key and value.
    pub fn has_duplicates(&self) -> bool {
        self.has_duplicates
    }

    /// Where `read` can have come from. A write is named by its position.
    #[inline(always)]
    pub fn of(&self, read: Operation) -> Source {
        let mut entry = self.table[self.slot(read)];
        if self.collides(entry, read) {
            entry = self.collisions.get(&(read.key(), read.value)).copied().unwrap_or(0);
        }
        match (entry, read.value == self.trace.initial_of(read.key())) {
            (0, false) => Source::Nowhere,
            (0, true) => Source::Initial,
            (..REPEATED, false) => Source::Write(entry - 1),
            _ => Source::Several,
        }
    }

    /// Brings into the cache what [`Sources::of`] will look at for the operations at `positions`.
    ///
    /// These loads overlap, as no branch depends on them. One read at a time would wait for each in turn.
    #[inline]
    pub fn warm_up(&self, positions: &[Position]) {
        let entries = positions.iter().map(|&position| self.table[self.slot(self.trace.at(position))]);
        let holders = entries.map(|entry| self.trace.at((entry & !REPEATED).saturating_sub(1)));
        std::hint::black_box(holders.fold(0, |sum, holder| sum ^ holder.process.0));
    }

    fn add(&mut self, position: Position, write: Operation) {
        let slot = self.slot(write);
        let entry = if self.collides(self.table[slot], write) {
            self.collisions.entry((write.key(), write.value)).or_default()
        } else {
            &mut self.table[slot]
        };
        self.has_duplicates |= *entry != 0 || write.value == self.trace.initial_of(write.key());
        *entry = if *entry == 0 { position + 1 } else { *entry | REPEATED };
    }

    fn slot(&self, op: Operation) -> usize {
        op.value.locality() & (self.table.len() - 1)
    }

    fn collides(&self, entry: Entry, op: Operation) -> bool {
        entry != 0 && {
            let holder = self.trace.at((entry & !REPEATED) - 1);
            (holder.key(), holder.value) != (op.key(), op.value)
        }
    }
}
