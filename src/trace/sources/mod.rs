//! Finds a read's source in the trace, in constant time and mostly without hashing.
//!
//! A hash map of every write would miss the cache at each use, and the more so the longer the trace. So the
//! writes are found by value while that tells them apart, and otherwise each read is matched in advance.

mod by_position;
mod by_value;

use by_position::ByPosition;
use by_value::ByValue;

use super::{Kind, Operation, Position, Trace, ValueId};

/// Where a read's value can have come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Source {
    Nowhere,
    Initial,
    /// The one write that explains it.
    Write(u32),
    Several,
}

/// A write of a key and value, plus one, with a flag if there is another. 0 is none.
type Entry = u32;
const REPEATED: Entry = 1 << 31;

/// What `entry` becomes with one more write of its key and value.
fn with_write(entry: Entry, write: Position) -> Entry {
    if entry == 0 { write + 1 } else { entry | REPEATED }
}

/// The read that the compare-and-set at `write` stands for, whether or not the trace has it.
fn expectation(trace: &Trace, write: Position, expected: ValueId) -> Operation {
    let write = trace.at(write);
    Operation::new(write.process, Kind::Read, write.key(), expected)
}

enum Table {
    ByValue(ByValue),
    ByPosition(ByPosition),
}

pub(crate) struct Sources<'t> {
    trace: &'t Trace,
    table: Table,
}

impl<'t> Sources<'t> {
    pub fn new(trace: &'t Trace) -> Self {
        let table =
            ByValue::new(trace).map_or_else(|| Table::ByPosition(ByPosition::new(trace)), Table::ByValue);
        Self { trace, table }
    }

    /// Whether two writes, or a write and the initial state, have the same key and value.
    pub fn has_duplicates(&self) -> bool {
        match &self.table {
            Table::ByValue(table) => table.has_duplicates,
            Table::ByPosition(table) => table.has_duplicates,
        }
    }

    /// Where the read at `position` can have come from. A write is named by its position.
    #[inline(always)]
    pub fn of(&self, position: Position) -> Source {
        let read = self.trace.at(position);
        debug_assert!(!read.is_write(), "only a read has a source");
        let entry = match &self.table {
            Table::ByValue(table) => table.entry(self.trace, read),
            Table::ByPosition(table) => table.entry(position),
        };
        self.source(read, entry)
    }

    /// Where `expected` can have come from, which is what the compare-and-set at `write` expected.
    pub fn of_expected(&self, write: Position, expected: ValueId) -> Source {
        let read = expectation(self.trace, write, expected);
        let entry = match &self.table {
            Table::ByValue(table) => table.entry(self.trace, read),
            Table::ByPosition(table) => table.entry_of_expected(write, read),
        };
        self.source(read, entry)
    }

    #[inline(always)]
    fn source(&self, read: Operation, entry: Entry) -> Source {
        match (entry, read.value == self.trace.initial_of(read.key())) {
            (0, false) => Source::Nowhere,
            (0, true) => Source::Initial,
            (..REPEATED, false) => Source::Write(entry - 1),
            _ => Source::Several,
        }
    }

    /// Brings into the cache the operations at `positions` and their likely sources.
    ///
    /// These loads overlap, as no branch depends on them. One read at a time would wait for each in turn.
    #[inline]
    pub fn warm_up(&self, positions: &[Position]) {
        let positions = positions.iter().copied();
        let process_at = |position| self.trace.at(position).process.0;
        let writer = |entry: Entry| process_at((entry & !REPEATED).saturating_sub(1));
        std::hint::black_box(match &self.table {
            Table::ByValue(table) => {
                positions.fold(0, |sum, at| sum ^ writer(table.holder(self.trace.at(at))))
            }
            Table::ByPosition(table) => {
                positions.fold(0, |sum, at| sum ^ process_at(at) ^ writer(table.entry(at)))
            }
        });
    }
}

#[cfg(test)]
mod tests;
