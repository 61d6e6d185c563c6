//! Printing traces so that they read back the same.

use std::io::{self, Write};

use crate::trace::{Position, Trace};

/// Writes the operations at `positions` as JSON Lines. `out` should be buffered.
pub(crate) fn write_jsonl(
    trace: &Trace,
    positions: impl IntoIterator<Item = Position>,
    mut out: impl Write,
) -> io::Result<()> {
    let symbols = trace.symbols();
    positions.into_iter().map(|position| trace.at(position)).try_for_each(|operation| {
        writeln!(
            out,
            r#"{{"process":{},"op":"{}","key":{},"value":{}}}"#,
            symbols.process(operation.process).to_json(),
            if operation.is_write() { "write" } else { "read" },
            symbols.key(operation.key()).to_json(),
            symbols.value(operation.value).to_json(),
        )
    })
}
