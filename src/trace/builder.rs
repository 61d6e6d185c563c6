//! Recording a trace, one operation at a time.

use std::sync::Arc;

use super::{
    Batch, Contents, InternedFailedWrite, Kind, Lines, MAX_OPERATIONS, Operation, Symbols, Trace, Value,
    ValueId,
};

/// A trace being recorded. Give each process's operations in the order in which it issued them.
///
/// # Panics
///
/// Recording more than 2,147,483,647 operations panics.
#[derive(Debug, Default)]
pub struct TraceBuilder {
    operations: Vec<Operation>,
    lines: Lines,
    initial: ValueId,
    pub(crate) symbols: Symbols,
    pub(crate) warnings: Vec<String>,
    pub(crate) failed_writes: Vec<InternedFailedWrite>,
}

impl TraceBuilder {
    /// Records that `process` wrote `value` to `key`.
    pub fn write(
        &mut self,
        process: impl Into<Value>,
        key: impl Into<Value>,
        value: impl Into<Value>,
    ) -> &mut Self {
        self.record(process.into(), Kind::Write, key.into(), value.into())
    }

    /// Records that `process` read `value` from `key`.
    pub fn read(
        &mut self,
        process: impl Into<Value>,
        key: impl Into<Value>,
        value: impl Into<Value>,
    ) -> &mut Self {
        self.record(process.into(), Kind::Read, key.into(), value.into())
    }

    /// Sets every key's first value, which is null otherwise.
    pub fn initial(&mut self, value: impl Into<Value>) -> &mut Self {
        self.initial = self.symbols.intern_value(&value.into().0);
        self
    }

    /// Ends the recording.
    pub fn build(self) -> Trace {
        let Self { mut operations, lines, initial, mut symbols, warnings, failed_writes } = self;
        operations.shrink_to_fit();
        symbols.freeze();
        Trace(Arc::new(Contents {
            operations,
            lines,
            symbols,
            initial,
            warnings,
            failed_writes,
            index: Default::default(),
        }))
    }

    fn record(&mut self, process: Value, kind: Kind, key: Value, value: Value) -> &mut Self {
        assert!(self.len() < MAX_OPERATIONS, "a trace holds at most {MAX_OPERATIONS} operations");
        let operation = self.symbols.intern_operation(&process.0, kind, &key.0, &value.0);
        self.push(operation, self.len() as u64 + 1);
        self
    }

    /// Adds an operation whose ids are from `self.symbols`.
    #[inline]
    pub(crate) fn push(&mut self, operation: Operation, line: u64) {
        self.operations.push(operation);
        self.lines.push(line);
    }

    /// Adds a batch whose line zero is `first_line`.
    pub(crate) fn append(&mut self, batch: &Batch, first_line: u64) {
        if let Some((line, warning)) = batch.warning.filter(|_| self.warnings.is_empty()) {
            self.warnings.push(format!("line {}: {warning}", first_line + u64::from(line)));
        }
        let renaming = self.symbols.adopt(&batch.symbols);
        self.operations.extend(batch.operations.iter().map(|&(operation, _)| renaming.operation(operation)));
        batch.operations.iter().for_each(|&(_, line)| self.lines.push(first_line + u64::from(line)));
    }

    pub(crate) fn len(&self) -> usize {
        self.operations.len()
    }

    /// The memory held beside the operations themselves.
    pub(crate) fn overhead(&self) -> usize {
        self.lines.bytes() + self.symbols.bytes() + size_of_val(&self.failed_writes[..])
    }
}
