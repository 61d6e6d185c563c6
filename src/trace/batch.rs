//! Operations recorded apart from their trace, so that parts of a file can be read at once.

use super::{Atom, Kind, Operation, Symbols};

/// Consecutive operations, with ids and lines that hold only within the batch.
#[derive(Debug, Default)]
pub struct Batch {
    /// Each operation with its line, counted from zero.
    pub(super) operations: Vec<(Operation, u32)>,
    pub(crate) symbols: Symbols,
}

impl Batch {
    pub(crate) fn push(&mut self, process: &Atom, kind: Kind, key: &Atom, value: &Atom, line: u32) {
        let operation = self.symbols.intern_operation(process, kind, key, value);
        self.push_interned(operation, line);
    }

    /// Adds an operation whose ids are from `self.symbols`.
    #[inline(always)]
    pub(crate) fn push_interned(&mut self, operation: Operation, line: u32) {
        self.operations.push((operation, line));
    }

    /// The latest operation.
    pub(crate) fn last(&self) -> Option<Operation> {
        self.operations.last().map(|&(operation, _)| operation)
    }

    pub fn len(&self) -> usize {
        self.operations.len()
    }
}
