//! Drops and repeats operations in place, for a reader whose rows are nearly all one operation each.

use super::{KeyId, Lines, Operation, ProcessId, Times, TraceBuilder};

/// What becomes of an operation that does not simply stay.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Edit {
    Drop,
    Repeat,
}

impl TraceBuilder {
    /// Edits the operations at some rising indexes, with their lines and times. Processes and keys are
    /// numbered afresh, so that each has an operation. Returns what became of each key.
    pub(crate) fn respace(&mut self, edits: &[(u32, Edit)]) -> Vec<Option<KeyId>> {
        if !edits.is_empty() {
            respace(&mut self.operations, edits);
            if let Times::Clock(clock) = &mut self.calls.times {
                respace(&mut clock.intervals, edits);
            }
            self.lines = respaced_lines(&self.lines, edits);
        }
        if edits.iter().any(|&(_, edit)| edit == Edit::Drop) {
            self.renumber()
        } else {
            (0..self.symbols.key_count() as u32).map(|key| Some(KeyId(key))).collect()
        }
    }

    fn renumber(&mut self) -> Vec<Option<KeyId>> {
        let values = self.symbols.split_off_values();
        let old = std::mem::replace(&mut self.symbols, values);
        let mut processes: Vec<Option<ProcessId>> = vec![None; old.process_count()];
        let mut keys = vec![None; old.key_count()];
        for operation in &mut self.operations {
            let (process, key) = (operation.process, operation.key());
            let process = *processes[process.index()]
                .get_or_insert_with(|| self.symbols.intern_process(&old.process(process)));
            let key = *keys[key.index()].get_or_insert_with(|| self.symbols.intern_key(&old.key(key)));
            *operation = Operation::new(process, operation.kind(), key, operation.value);
        }
        keys
    }
}

fn respaced_lines(old: &Lines, edits: &[(u32, Edit)]) -> Lines {
    let (mut lines, mut edits) = (Lines::default(), edits.iter().peekable());
    for (index, line) in (0..).zip(old.iter()) {
        match edits.next_if(|(edited, _)| *edited == index) {
            None => lines.push(line),
            Some((_, Edit::Drop)) => {}
            Some((_, Edit::Repeat)) => (0..2).for_each(|_| lines.push(line)),
        }
    }
    lines
}

/// Closes the gaps from the front, and then opens the others from the back.
fn respace<T: Copy>(items: &mut Vec<T>, edits: &[(u32, Edit)]) {
    let (mut unmoved, mut dropped, mut repeats) = (0, 0, Vec::new());
    for (index, edit) in edits.iter().map(|&(index, edit)| (index as usize, edit)) {
        if edit == Edit::Repeat {
            repeats.push(index - dropped);
            continue;
        }
        items.copy_within(unmoved..index, unmoved - dropped);
        (unmoved, dropped) = (index + 1, dropped + 1);
    }
    items.copy_within(unmoved.., unmoved - dropped);
    let (mut unmoved, filler) = (items.len() - dropped, items[0]);
    items.resize(unmoved + repeats.len(), filler);
    for (earlier, index) in repeats.into_iter().enumerate().rev() {
        items.copy_within(index..unmoved, index + earlier + 1);
        unmoved = index + 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_items_can_be_dropped_or_repeated() {
        for pattern in 0..3_u32.pow(6) {
            let copies = |index| pattern / 3_u32.pow(index) % 3;
            let edit =
                |index| Some((index, [Some(Edit::Drop), None, Some(Edit::Repeat)][copies(index) as usize]?));
            let mut items: Vec<u32> = (0..6).collect();
            respace(&mut items, &(0..6).filter_map(edit).collect::<Vec<_>>());
            assert!(items.into_iter().eq((0..6).flat_map(|index| (0..copies(index)).map(move |_| index))));
        }
    }
}
