//! Guesses what each key held when a log began, for excerpts and reused stores.

use foldhash::HashSet;

use super::{KeyId, TraceBuilder, ValueId};

impl TraceBuilder {
    /// Each key's start, by id: the first value read from it that nobody wrote to it; with none, its first
    /// read's value if that is above all its writes; otherwise the trace's initial value.
    pub(super) fn guess_starts(&self, known: &[(KeyId, ValueId)]) -> Vec<ValueId> {
        let writes = self.operations.iter().filter(|operation| operation.is_write());
        let written: HashSet<_> = writes.map(|write| (write.key(), write.value)).collect();
        let mut unwritten = vec![None; self.symbols.key_count()];
        let mut by_first_operation = unwritten.clone();
        known.iter().for_each(|&(key, start)| unwritten[key.index()] = Some(start));
        for operation in &self.operations {
            let (key, value) = (operation.key(), operation.value);
            let shown = if operation.is_write() { self.initial } else { value };
            by_first_operation[key.index()].get_or_insert(shown);
            if !operation.is_write() && !written.contains(&(key, value)) {
                unwritten[key.index()].get_or_insert(value);
            }
        }
        let guesses = unwritten.into_iter().zip(by_first_operation);
        guesses.map(|(unwritten, first)| unwritten.or(first).unwrap_or(self.initial)).collect()
    }
}
