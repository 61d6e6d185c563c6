//! What a log says of its calls beyond their reads and writes. A trace pays only for what its log has.

use std::ops::Range;

use super::{Position, Times, Trace, ValueId};

/// With its name, which is clipped.
const BYTES_PER_NEMESIS_EVENT: usize = 128;

#[derive(Debug, Default)]
pub(crate) struct Calls {
    pub times: Times,
    /// The writes of each call whose outcome is unknown, ascending. They are the last of their process.
    pub unknown: Vec<Range<Position>>,
    /// The write of each compare-and-set and the value that it expected, ascending. Unless its outcome
    /// is unknown, the operation before it is its read.
    pub expected: Vec<(Position, ValueId)>,
    /// Whether some call had several steps.
    pub has_transactions: bool,
    /// Whether some operations stand for appends and for reads of lists.
    pub has_lists: bool,
    /// In order.
    pub nemesis: Vec<NemesisEvent>,
}

/// Something that Jepsen did to the store, such as cutting it in two.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct NemesisEvent {
    /// How many of the clients' events came before it.
    pub tick: u32,
    pub line: u32,
    pub name: Box<str>,
}

impl Calls {
    pub fn bytes(&self) -> usize {
        self.times.bytes()
            + size_of_val(&self.unknown[..])
            + size_of_val(&self.expected[..])
            + self.nemesis.len() * BYTES_PER_NEMESIS_EVENT
    }
}

impl Trace {
    pub(crate) fn calls(&self) -> &Calls {
        &self.0.calls
    }

    /// The writes of the operation's call, if it is unknown whether they happened.
    pub(crate) fn unknown_call(&self, position: Position) -> Option<&Range<Position>> {
        let calls = &self.0.calls.unknown;
        calls.get(calls.partition_point(|call| call.end <= position)).filter(|call| call.contains(&position))
    }

    /// The value that a write expected, if it is that of a compare-and-set.
    pub(crate) fn expected_by(&self, write: Position) -> Option<ValueId> {
        let expected = &self.0.calls.expected;
        expected.binary_search_by_key(&write, |&(position, _)| position).ok().map(|index| expected[index].1)
    }
}
