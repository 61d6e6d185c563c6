//! Decides whether reads returned their `value` or their `result`.
//!
//! Many logs have a `result` that is no value, such as `hit` or `200`. So unless the user has named the
//! field, it is believed only if the reads have nothing else, and it shows something that was written.

use foldhash::HashSet;

use super::doubt::Doubt;
use super::meaning::Row;
use crate::format::calls::{Function, Phase};
use crate::format::words::look_up;
use crate::trace::{KeyId, Symbols, ValueId};

#[derive(Default)]
pub struct Results {
    are_used: bool,
    written: HashSet<(KeyId, ValueId)>,
}

/// What a read returned.
pub enum Returned {
    Value(ValueId),
    /// Its own value, although its result suggests otherwise.
    Own(Doubt),
    /// Nothing that can be checked.
    Nothing(Doubt),
    Untold,
}

/// Whether `result` is `hit` or `miss`, and which.
fn is_hit(result: ValueId, symbols: &Symbols) -> Option<bool> {
    look_up(symbols.value(result).as_str(), &[("hit", true), ("miss", false)])
}

/// Programs whose records have a fixed form leave a read's value null or empty.
fn has_own_value(read: &Row, symbols: &Symbols) -> bool {
    read.value != ValueId::NULL && !symbols.value(read.value).as_str().is_empty()
}

impl Results {
    pub fn new(rows: impl Iterator<Item = Row> + Clone, are_named: bool, symbols: &Symbols) -> Self {
        let is_read = |row: &Row| row.note.function == Some(Function::READ);
        let mut reads = rows.clone().filter(|row| is_read(row) && !row.is_call);
        let writes = rows.filter(|row| !is_read(row) && row.value != ValueId::NULL);
        let written: HashSet<_> = writes.map(|write| (write.key, write.value)).collect();
        let shows_write = |read: Row| {
            let was_written =
                |result| written.contains(&(read.key, result)) && is_hit(result, symbols).is_none();
            read.note.result.is_some_and(was_written)
        };
        let are_used =
            are_named || (!reads.clone().any(|read| has_own_value(&read, symbols)) && reads.any(shows_write));
        Self { are_used, written }
    }

    pub fn returned_by(&self, read: &Row, symbols: &Symbols) -> Returned {
        let own = if read.note.has_value { Returned::Value(read.value) } else { Returned::Untold };
        let Some(result) = read.note.result else { return own };
        let was_written = self.written.contains(&(read.key, result));
        let status = Phase::of_status(symbols.value(result).as_str()).filter(|_| !was_written);
        let is_failure = status.is_some_and(|status| status != Phase::Ok);
        match is_hit(result, symbols).filter(|_| !(self.are_used && was_written)) {
            None if self.are_used && is_failure => Returned::Nothing(Doubt::ResultIsStatus),
            None if self.are_used => Returned::Value(result),
            Some(true) if read.value == ValueId::NULL => Returned::Nothing(Doubt::Hit),
            Some(_) => Returned::Value(read.value),
            None if result == ValueId::NULL => Returned::Value(read.value),
            None if !read.note.has_value || result == read.value => own,
            None if is_failure => Returned::Own(Doubt::ResultIsStatus),
            None if status.is_some() || (has_own_value(read, symbols) && !was_written) => own,
            None => Returned::Own(Doubt::UnusedResult),
        }
    }
}
