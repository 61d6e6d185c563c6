//! Printing traces so that they read back the same.

use std::fmt;
use std::io::{self, Write};

use csv::QuoteStyle;

use super::InputError;
use super::value::bare;
use crate::text::quoted;
use crate::trace::{Atom, Operation, Position, Trace};

/// With short names, a line then fits a terminal.
const OPERATIONS_PER_LINE: usize = 10;

/// Writes the operations at `positions` as JSON Lines. `out` should be buffered.
pub(crate) fn write_jsonl(
    trace: &Trace,
    positions: impl IntoIterator<Item = Position>,
    mut out: impl Write,
) -> io::Result<()> {
    positions.into_iter().map(|position| trace.at(position)).try_for_each(|operation| {
        let [process, key, value] = atoms(trace, operation);
        let (process, op, key, value) = (process.json(), op_name(operation), key.json(), value.json());
        writeln!(out, r#"{{"process":{process},"op":"{op}","key":{key},"value":{value}}}"#)
    })
}

/// Writes the trace in the labelled notation. A label recurs wherever that keeps position order.
pub(crate) fn write_text(trace: &Trace, mut out: impl Write) -> io::Result<()> {
    let symbols = trace.symbols();
    for run in trace.operations().chunk_by(|a, b| a.process == b.process) {
        for line in run.chunks(OPERATIONS_PER_LINE) {
            write!(out, "{}:", word(&symbols.process(line[0].process)))?;
            for &operation in line {
                let [_, key, value] = atoms(trace, operation);
                let op = if operation.is_write() { 'W' } else { 'R' };
                write!(out, " {op}({},{})", word(&key), word(&value))?;
            }
            writeln!(out)?;
        }
    }
    Ok(())
}

/// Bare where that is safe, and otherwise JSON.
fn word(atom: &Atom) -> impl fmt::Display {
    let is_simple = atom.as_str().chars().all(|c| c.is_alphanumeric() || matches!(c, '_' | '-' | '.'));
    let is_bare = is_simple && reads_back_bare(atom);
    fmt::from_fn(move |f| if is_bare { f.write_str(atom.as_str()) } else { write!(f, "{}", atom.json()) })
}

fn reads_back_bare(atom: &Atom) -> bool {
    bare(atom.as_str()).is_ok_and(|read| read == *atom)
}

/// A trace that CSV can hold.
pub(crate) struct Csv<'a> {
    trace: &'a Trace,
    /// Spaces at the ends of a cell count only within quotes.
    needs_quotes: bool,
}

impl<'a> Csv<'a> {
    /// Refuses a trace with text that a cell would turn into something else, before anything is written.
    pub fn new(trace: &'a Trace) -> Result<Self, InputError> {
        let mut needs_quotes = false;
        for (position, operation) in trace.positioned() {
            for atom in atoms(trace, operation) {
                let text = atom.as_str();
                let is_unsafe = |c: char| (c.is_control() && !matches!(c, '\n' | '\t')) || c == '\u{feff}';
                let why = if text.contains(is_unsafe) {
                    "it has a control character"
                } else if !reads_back_bare(&atom) {
                    "it would be read back as another value"
                } else {
                    needs_quotes |= text.trim() != text;
                    continue;
                };
                let message = format!("CSV cannot hold the text {}: {why}; use --to jsonl", quoted(text));
                return Err(InputError::new(message).on_line(trace.line_of(position)));
            }
        }
        Ok(Self { trace, needs_quotes })
    }

    pub fn write(&self, out: impl Write) -> io::Result<()> {
        let style = if self.needs_quotes { QuoteStyle::Always } else { QuoteStyle::Necessary };
        let mut csv = csv::WriterBuilder::new().quote_style(style).from_writer(out);
        // The crate's own conversion hides the kind of an error, and so a closed pipe.
        let mut row = |cells: [&str; 4]| {
            csv.write_record(cells).map_err(|error| match error.kind() {
                csv::ErrorKind::Io(cause) => io::Error::new(cause.kind(), error),
                _ => error.into(),
            })
        };
        row(["process", "op", "key", "value"])?;
        for &operation in self.trace.operations() {
            let [process, key, value] = atoms(self.trace, operation);
            let value = if value == Atom::Null { "" } else { value.as_str() };
            row([process.as_str(), op_name(operation), key.as_str(), value])?;
        }
        csv.flush()
    }
}

/// An operation's process, key and value.
fn atoms(trace: &Trace, operation: Operation) -> [Atom<'_>; 3] {
    let symbols = trace.symbols();
    [symbols.process(operation.process), symbols.key(operation.key()), symbols.value(operation.value)]
}

fn op_name(operation: Operation) -> &'static str {
    if operation.is_write() { "write" } else { "read" }
}
