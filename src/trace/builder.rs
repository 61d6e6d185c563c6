//! Recording a trace, one operation at a time.

use std::ops::Range;
use std::sync::Arc;

use super::{
    Batch, Calls, Contents, InternedFailedWrite, KeyId, Kind, Lines, MAX_OPERATIONS, Notation, Operation,
    Position, Recorder, Renaming, Symbols, Times, Trace, Value, ValueId,
};

/// A trace being recorded. Give each process's operations in the order in which it issued them.
///
/// # Panics
///
/// Recording more than 2,147,483,647 operations panics.
#[derive(Debug, Default)]
pub struct TraceBuilder {
    pub(crate) operations: Vec<Operation>,
    pub(super) lines: Lines,
    pub(crate) initial: ValueId,
    /// Set if each key's first value is to be guessed. It holds those that are settled already.
    pub(crate) known_starts: Option<Vec<(KeyId, ValueId)>>,
    pub(crate) calls: Calls,
    /// The operations of the call that was last recorded in code.
    last_call: Range<usize>,
    /// The times that were recorded in code.
    times: Recorder,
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

    /// Records that `process` changed `key` from `expected` to `value`, which is a read and then a write.
    /// Leave out a compare-and-set that found another value.
    pub fn compare_and_set(
        &mut self,
        process: impl Into<Value>,
        key: impl Into<Value>,
        expected: impl Into<Value>,
        value: impl Into<Value>,
    ) -> &mut Self {
        let (process, key, expected) = (process.into(), key.into(), expected.into());
        self.read(process.clone(), key.clone(), expected.clone()).write(process, key, value);
        self.last_call.start -= 1;
        self.expecting(&expected)
    }

    /// Records a write whose outcome is unknown, as after a time-out. If `process` goes on, the write moves
    /// to a process of its own, with a [warning](Trace::warnings).
    pub fn maybe_write(
        &mut self,
        process: impl Into<Value>,
        key: impl Into<Value>,
        value: impl Into<Value>,
    ) -> &mut Self {
        let position = self.len() as Position;
        self.write(process, key, value).calls.unknown.push(position..position + 1);
        self
    }

    /// Records a compare-and-set whose outcome is unknown. It is one operation, like [`Self::maybe_write`].
    pub fn maybe_compare_and_set(
        &mut self,
        process: impl Into<Value>,
        key: impl Into<Value>,
        expected: impl Into<Value>,
        value: impl Into<Value>,
    ) -> &mut Self {
        self.maybe_write(process, key, value).expecting(&expected.into())
    }

    /// Says when the call that was last recorded began and ended, in any one unit. Before the first call it
    /// does nothing.
    pub fn during(&mut self, start: u64, end: u64) -> &mut Self {
        for index in self.last_call.clone() {
            self.times.set(index, Some(start.into()), Some(end.into()));
        }
        self
    }

    /// Sets every key's first value, which is null otherwise.
    pub fn initial(&mut self, value: impl Into<Value>) -> &mut Self {
        self.initial = self.symbols.intern_value(&value.into().0);
        self
    }

    /// Ends the recording.
    pub fn build(self) -> Trace {
        self.finish(None)
    }

    pub(super) fn finish(mut self, origin: Option<super::excerpt::Origin>) -> Trace {
        if !self.times.is_empty() {
            let clock = std::mem::take(&mut self.times).finish(self.len(), Notation::Number(None));
            self.calls.times = Times::Clock(clock);
        }
        self.detach_unknown_calls();
        let starts = self.known_starts.as_ref().map(|known| self.guess_starts(known));
        let Self { mut operations, lines, initial, calls, mut symbols, warnings, failed_writes, .. } = self;
        operations.shrink_to_fit();
        symbols.freeze();
        Trace(Arc::new(Contents {
            operations,
            lines,
            symbols,
            initial,
            starts,
            calls,
            warnings,
            failed_writes,
            index: Default::default(),
            origin,
        }))
    }

    fn record(&mut self, process: Value, kind: Kind, key: Value, value: Value) -> &mut Self {
        assert!(self.len() < MAX_OPERATIONS, "a trace holds at most {MAX_OPERATIONS} operations");
        let operation = self.symbols.intern_operation(&process.0, kind, &key.0, &value.0);
        self.last_call = self.len()..self.len() + 1;
        self.push(operation, self.len() as u64 + 1);
        self
    }

    /// Makes the last operation the write of a compare-and-set.
    fn expecting(&mut self, expected: &Value) -> &mut Self {
        let expected = self.symbols.intern_value(&expected.0);
        self.calls.expected.push((self.len() as Position - 1, expected));
        self
    }

    /// Adds an operation whose ids are from `self.symbols`.
    #[inline]
    pub(crate) fn push(&mut self, operation: Operation, line: u64) {
        self.operations.push(operation);
        self.lines.push(line);
    }

    /// Adds a batch whose line zero is `first_line`. Returns what became of its ids.
    pub(crate) fn append(&mut self, batch: &Batch, first_line: u64) -> Renaming {
        let renaming = self.symbols.adopt(&batch.symbols);
        self.operations.extend(batch.operations.iter().map(|&(operation, _)| renaming.operation(operation)));
        batch.operations.iter().for_each(|&(_, line)| self.lines.push(first_line + u64::from(line)));
        renaming
    }

    pub(crate) fn line_of(&self, index: usize) -> u64 {
        self.lines.get(index)
    }

    pub(crate) fn lines(&self) -> impl Iterator<Item = u64> {
        self.lines.iter()
    }

    pub(crate) fn len(&self) -> usize {
        self.operations.len()
    }

    /// The memory held beside the operations themselves.
    pub(crate) fn overhead(&self) -> usize {
        self.lines.bytes() + self.calls.bytes() + self.symbols.bytes() + size_of_val(&self.failed_writes[..])
    }
}
