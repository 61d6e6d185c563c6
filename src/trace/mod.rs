//! The trace: operations as interned 32-bit ids in flat arrays, in file order.
//!
//! A trace never changes once built, so every view shares it and its groupings.

mod builder;
mod groups;
mod index;
mod symbols;
mod value;

use std::sync::Arc;

pub use builder::TraceBuilder;
pub(crate) use groups::Groups;
pub(crate) use index::Write;
pub(crate) use symbols::{Atom, KeyId, ProcessId, Symbols, ValueId};
pub use value::Value;

/// An operation's 0-based place in file order.
pub(crate) type Position = u32;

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

/// A log of reads and writes. Only the order within each process counts.
///
/// Cloning is cheap: clones share their storage.
#[derive(Clone, Debug)]
pub struct Trace(Arc<Contents>);

#[derive(Debug)]
struct Contents {
    operations: Vec<Operation>,
    lines: Vec<u32>,
    symbols: Symbols,
    initial: ValueId,
    warnings: Vec<String>,
    failed_writes: Vec<(KeyId, ValueId, FailedWrite)>,
    index: index::Index,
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
        self.0.lines[position as usize].into()
    }

    pub(crate) fn symbols(&self) -> &Symbols {
        &self.0.symbols
    }

    /// Every key's first value.
    pub(crate) fn initial(&self) -> ValueId {
        self.0.initial
    }

    /// Process ids are dense, in order of first appearance, and each has an operation.
    pub(crate) fn processes(&self) -> impl ExactSizeIterator<Item = ProcessId> + use<> {
        (0..self.0.symbols.process_count() as u32).map(ProcessId)
    }

    /// Key ids are dense, and each has an operation.
    pub(crate) fn key_count(&self) -> usize {
        self.0.symbols.key_count()
    }

    /// Every operation with its position.
    pub(crate) fn positioned(&self) -> impl Iterator<Item = (Position, Operation)> {
        (0..).zip(self.0.operations.iter().copied())
    }

    /// The memory that the trace holds, without its groupings.
    pub(crate) fn bytes(&self) -> usize {
        size_of_val(self.operations()) + size_of_val(&self.0.lines[..]) + self.0.symbols.bytes()
    }
}
