//! The trace: operations as interned 32-bit ids in flat arrays, in file order.
//!
//! A trace never changes once built, so every view shares it and its groupings.

mod atom;
mod batch;
mod builder;
mod calls;
mod clock;
mod detach;
mod excerpt;
mod groups;
mod index;
mod interner;
mod intervals;
mod lines;
mod number;
mod numbering;
mod order;
mod respace;
mod sources;
mod starts;
mod symbols;
mod telling;
mod time;
mod value;

use std::sync::Arc;

pub(crate) use atom::{Atom, json_string};
pub(crate) use batch::Batch;
pub use builder::TraceBuilder;
pub(crate) use calls::{Calls, NemesisEvent};
pub(crate) use clock::{Clock, Recorder};
pub(crate) use groups::Groups;
pub(crate) use index::Write;
pub(crate) use interner::{Interner, Short};
pub(crate) use intervals::{Interval, Span, Times};
use lines::Lines;
pub(crate) use number::Number;
pub(crate) use numbering::Numbering;
pub(crate) use order::{Order, Stopwatch, Ticks};
pub(crate) use respace::Edit;
pub(crate) use sources::{Source, Sources};
pub(crate) use symbols::{KeyId, ProcessId, Renaming, Symbols, ValueId};
pub(crate) use telling::{Notation, Unit};
pub(crate) use time::{Decimal, Time};
pub use value::Value;

/// An operation's 0-based place in file order.
pub(crate) type Position = u32;

/// The most operations in a trace, and the most distinct names of one kind: ids have 31 bits.
pub(crate) const MAX_OPERATIONS: usize = (1 << 31) - 1;

/// An operation, with its share of the groupings and of the table of sources.
pub(crate) const BYTES_PER_OPERATION: usize = size_of::<Operation>() + 16;

/// Whether an operation reads or writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    Read,
    Write,
}

/// One read or write, in 12 bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Operation {
    pub process: ProcessId,
    pub value: ValueId,
    key_and_kind: u32,
}

impl Operation {
    pub fn new(process: ProcessId, kind: Kind, key: KeyId, value: ValueId) -> Self {
        let key_and_kind = key.0 << 1 | u32::from(kind == Kind::Write);
        Self { process, value, key_and_kind }
    }

    pub fn key(self) -> KeyId {
        KeyId(self.key_and_kind >> 1)
    }

    pub fn kind(self) -> Kind {
        if self.is_write() { Kind::Write } else { Kind::Read }
    }

    pub fn is_write(self) -> bool {
        self.key_and_kind & 1 == 1
    }
}

/// A write that the log says did not happen. It is no operation, but it helps to explain a read.
#[derive(Clone, Debug)]
pub(crate) struct FailedWrite {
    /// By name, since a process whose operations all failed has no id.
    pub process: Atom<'static>,
    pub line: u64,
}

/// How a trace stores a [`FailedWrite`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct InternedFailedWrite {
    /// The process's name, interned as a value.
    pub process: ValueId,
    pub key: KeyId,
    pub value: ValueId,
    pub line: u32,
}

/// A log of reads and writes. Only the order within each process counts.
///
/// Cloning is cheap: clones share their storage.
#[derive(Clone, Debug)]
pub struct Trace(Arc<Contents>);

#[derive(Debug)]
struct Contents {
    operations: Vec<Operation>,
    lines: Lines,
    symbols: Symbols,
    initial: ValueId,
    /// Each key's own first value, if those were guessed.
    starts: Option<Vec<ValueId>>,
    calls: Calls,
    warnings: Vec<String>,
    failed_writes: Vec<InternedFailedWrite>,
    index: index::Index,
    origin: Option<excerpt::Origin>,
}

impl Trace {
    /// Starts a trace to be recorded in code.
    pub fn builder() -> TraceBuilder {
        TraceBuilder::default()
    }

    /// The number of operations.
    pub fn len(&self) -> usize {
        self.0.operations.len()
    }

    /// Whether there are no operations.
    pub fn is_empty(&self) -> bool {
        self.0.operations.is_empty()
    }

    /// What the reader of the file wants its user to know.
    pub fn warnings(&self) -> &[String] {
        &self.0.warnings
    }

    pub(crate) fn operations(&self) -> &[Operation] {
        &self.0.operations
    }

    pub(crate) fn at(&self, position: Position) -> Operation {
        self.0.operations[position as usize]
    }

    /// The 1-based line that the operation came from; its position plus one if built in code.
    pub(crate) fn line_of(&self, position: Position) -> u64 {
        self.0.lines.get(position as usize)
    }

    pub(crate) fn symbols(&self) -> &Symbols {
        &self.0.symbols
    }

    /// A key's first value.
    #[inline]
    pub(crate) fn initial_of(&self, key: KeyId) -> ValueId {
        self.0.starts.as_ref().map_or(self.0.initial, |starts| starts[key.index()])
    }

    /// The first value of every key for which no other was guessed.
    pub(crate) fn default_initial(&self) -> ValueId {
        self.0.initial
    }

    /// Whether each key's first value was guessed from the reads.
    pub(crate) fn has_guessed_starts(&self) -> bool {
        self.0.starts.is_some()
    }

    pub(crate) fn has_failed_writes(&self) -> bool {
        !self.0.failed_writes.is_empty()
    }

    /// Process ids are dense, in order of first appearance, and each has an operation.
    pub(crate) fn processes(&self) -> impl ExactSizeIterator<Item = ProcessId> + use<> {
        (0..self.0.symbols.process_count() as u32).map(ProcessId)
    }

    /// Key ids are dense, and each has an operation.
    pub(crate) fn key_count(&self) -> usize {
        self.0.symbols.key_count()
    }

    /// The failed writes of `value` to `key`, in file order. Scans them all.
    pub(crate) fn failed_writes(&self, key: KeyId, value: ValueId) -> impl Iterator<Item = FailedWrite> {
        let failures =
            self.0.failed_writes.iter().filter(move |failed| (failed.key, failed.value) == (key, value));
        failures.map(|failed| FailedWrite {
            process: self.0.symbols.value(failed.process).into_owned(),
            line: failed.line.into(),
        })
    }

    /// Every operation with its position.
    pub(crate) fn positioned(&self) -> impl Iterator<Item = (Position, Operation)> {
        (0..).zip(self.0.operations.iter().copied())
    }

    /// The memory that a check of the trace takes before any engine starts.
    pub(crate) fn bytes(&self) -> usize {
        self.len() * BYTES_PER_OPERATION
            + self.0.lines.bytes()
            + self.0.symbols.bytes()
            + self.0.calls.bytes()
            + self.0.starts.as_deref().map_or(0, size_of_val)
            + size_of_val(&self.0.failed_writes[..])
    }
}
