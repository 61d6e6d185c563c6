//! Recording a trace, one operation at a time.

use std::sync::Arc;

use super::{Atom, Contents, Kind, Operation, Symbols, Trace, Value, ValueId};

/// A trace being recorded. Give each process's operations in the order in which it issued them.
#[derive(Debug, Default)]
pub struct TraceBuilder {
    operations: Vec<Operation>,
    lines: Vec<u32>,
    symbols: Symbols,
    initial: ValueId,
    warnings: Vec<String>,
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
        let Self { operations, lines, symbols, initial, warnings } = self;
        Trace(Arc::new(Contents {
            operations,
            lines,
            symbols,
            initial,
            warnings,
            failed_writes: Vec::new(),
            index: Default::default(),
        }))
    }

    fn record(&mut self, process: Value, kind: Kind, key: Value, value: Value) -> &mut Self {
        let line = self.operations.len() as u32 + 1;
        self.push(&process.0, kind, &key.0, &value.0, line);
        self
    }

    pub(crate) fn push(&mut self, process: &Atom, kind: Kind, key: &Atom, value: &Atom, line: u32) {
        let symbols = &mut self.symbols;
        let (process, key) = (symbols.intern_process(process), symbols.intern_key(key));
        self.operations.push(Operation::new(process, kind, key, symbols.intern_value(value)));
        self.lines.push(line);
    }
}
