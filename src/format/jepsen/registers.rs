//! Refuses the histories of workloads that only look like registers, such as sets.
//!
//! Their reads return what no single write wrote, so each would be reported as a violation.

use crate::Trace;
use crate::format::InputError;
use crate::text::clipped;

pub fn refuse_other_workloads(trace: &Trace) -> Result<(), InputError> {
    let symbols = trace.symbols();
    if symbols.interned_value_count() == 0 {
        return Ok(());
    }
    // A guess would take any set for a key's start, so it counts only where nothing is written.
    let is_start = |key, value| {
        value == trace.default_initial()
            || (value == trace.initial_of(key) && trace.writes().next().is_none())
    };
    let mut reads = trace.positioned().filter(|(_, operation)| !operation.is_write());
    let Some((position, read)) =
        reads.find(|(_, read)| symbols.is_collection(read.value) && !is_start(read.key(), read.value))
    else {
        return Ok(());
    };
    let is_failed_write = trace.failed_writes(read.key(), read.value).next().is_some();
    if is_failed_write || trace.writes().any(|(_, write)| symbols.is_collection(write.value)) {
        return Ok(());
    }
    let message = format!(
        "this read returns {}, but no write wrote a collection, so this is no log of registers; if it is one \
         whose keys start at that value, say so with --initial",
        clipped(symbols.value(read.value).as_str())
    );
    Err(InputError::new(message).on_line(trace.line_of(position)))
}
