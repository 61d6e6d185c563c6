//! Decides what the rows' `type` or the like holds.

use foldhash::HashMap;

use super::note::{Note, for_every_row};
use crate::format::calls::Phase;
use crate::format::clues::is_blank;
use crate::trace::{Atom, TraceBuilder};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Phases {
    CallsAndReturns,
    /// Only `type` can, since a `phase` called "failure" is more often a part of the test.
    Outcomes,
    /// Something else, such as a log level.
    Nothing,
}

impl Phases {
    pub fn of(rows: &TraceBuilder, notes: &[Note]) -> Self {
        let is_call = |note: &Note| note.phase == Some(Phase::Invoke);
        let is_outcome = |note: &Note| note.is_typed && matches!(note.phase, Some(Phase::Ok | Phase::Fail));
        if notes.iter().any(is_call)
            && notes.iter().any(|note| note.phase.is_some() && !is_call(note))
            && (notes.iter().any(|note| note.says_call) || returns_answer_calls(rows, notes))
        {
            Self::CallsAndReturns
        } else if notes.iter().any(is_outcome) {
            Self::Outcomes
        } else {
            Self::Nothing
        }
    }
}

/// Whether a write that returns this may be saying only how it went.
pub fn is_acknowledgement(returned: &Atom) -> bool {
    is_blank(returned) || Phase::of_status(returned.as_str()).is_some()
}

/// Whether at least half of them do. If not, words such as `req` and `res` label whole operations.
fn returns_answer_calls(rows: &TraceBuilder, notes: &[Note]) -> bool {
    let mut open = HashMap::default();
    let mut has_begun = vec![false; rows.symbols.process_count()];
    let mut balance = 0_i64;
    for (row, note) in rows.operations.iter().zip(for_every_row(notes, &rows.operations)) {
        // The log may begin between a call and its return.
        let is_first = !std::mem::replace(&mut has_begun[row.process.index()], true);
        let request = (row.process, row.is_write(), row.key());
        if note.phase == Some(Phase::Invoke) {
            open.insert(request, row.value);
        } else if note.phase.is_some() && !is_first {
            let fits = |asked| {
                asked == row.value
                    || is_blank(&rows.symbols.value(asked))
                    || is_acknowledgement(&rows.symbols.value(row.value))
            };
            let is_partial = note.function.is_none() || !note.has_key;
            balance += if is_partial || open.remove(&request).is_some_and(fits) { 1 } else { -1 };
        }
    }
    balance >= 0
}

/// The first repeated row, if all come in twos as calls and returns would, whatever words tell them apart.
/// A plain log shows almost at once that they do not.
pub fn first_doubled(rows: &TraceBuilder) -> Option<usize> {
    let mut is_open = vec![false; rows.symbols.process_count()];
    // For each process, the row that awaits its twin.
    let mut calls = vec![0_u32; is_open.len()];
    let (mut first_read, mut first_write) = (None, None);
    for (index, row) in rows.operations.iter().enumerate() {
        let process = row.process.index();
        is_open[process] ^= true;
        if is_open[process] {
            if !row.is_write() && !is_blank(&rows.symbols.value(row.value)) {
                return None;
            }
            calls[process] = index as u32;
            continue;
        }
        let call = rows.operations[calls[process] as usize];
        let writes_more =
            row.is_write() && row.value != call.value && !is_acknowledgement(&rows.symbols.value(row.value));
        if writes_more || (call.kind(), call.key()) != (row.kind(), row.key()) {
            return None;
        }
        let first = if row.is_write() { &mut first_write } else { &mut first_read };
        first.get_or_insert(index);
    }
    Some(first_read?.min(first_write?))
}
