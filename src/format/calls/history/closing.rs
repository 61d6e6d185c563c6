//! What can be said of a history only at its end: who its clients were, and what it leaves in doubt.

use super::{Fate, History, Slot, Stray};
use crate::format::InputError;
use crate::text::clipped;
use crate::trace::ValueId;

impl History<'_> {
    /// Ends the invocations that never completed, and says what the history leaves in doubt.
    pub(in crate::format::calls) fn close(&mut self) -> Result<(), InputError> {
        (0..self.clients.len()).for_each(|client| self.give_up(client));
        // Unless it stands for a key and a value that were never told, it shows that there are no keys.
        if let Some(slot) = self.blank_write.filter(|_| !self.has_placeholders) {
            self.census.count(&[slot.step], slot.line);
        }
        let (faulty, outsiders): (Vec<_>, Vec<_>) =
            self.strays.values().partition(|stray| self.is_client(stray.process));
        let order = |stray: &&Stray| (stray.line, stray.process);
        if let Some(stray) = faulty.into_iter().min_by_key(order) {
            return Err(InputError::new(&stray.fault).on_line(stray.line.into()));
        }
        let outsider = outsiders.into_iter().filter(|stray| stray.is_ok).min_by_key(order).map(|stray| {
            let name = clipped(&self.builder.symbols.value(stray.process).to_json());
            format!("line {}: process {name} never reads or writes, so what it did was left out", stray.line)
        });

        let clients = self.places.iter().filter(|&(&process, _)| self.is_client(process));
        let untold = clients.filter_map(|(_, &client)| self.clients[client].untold);
        let is_placeholder = |slot: &&Slot| slot.fate == Fate::Unknown && slot.step.value == ValueId::NULL;
        let placeholder = self.has_placeholders.then(|| self.slots.iter().find(is_placeholder)).flatten();
        let doubts = [
            (
                self.rewritten_write,
                "a write completes with another value than it was invoked with; the completion's is used",
            ),
            (
                untold.chain(placeholder.map(|slot| slot.line)).min(),
                "this call may have taken effect, but the log does not tell what it wrote; a read of that \
                 would be taken for a violation",
            ),
            (
                self.unused_result,
                "this read returned null, but has a result as well; if that is what it returned, say so with \
                 --field result=NAME",
            ),
        ];
        let doubts = doubts.into_iter().filter_map(|(line, doubt)| Some(format!("line {}: {doubt}", line?)));
        self.builder.warnings.extend(doubts.chain(outsider));
        Ok(())
    }
}
