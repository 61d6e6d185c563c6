//! Printing traces so that they read back the same.

use std::fmt;
use std::io::{self, Write};

use csv::QuoteStyle;

use super::InputError;
use super::entries::{Entry, entries};
use super::value::bare;
use crate::text::quoted;
use crate::trace::{Atom, Operation, Position, Trace, ValueId};

/// With short names, a line then fits a terminal.
const OPERATIONS_PER_LINE: usize = 10;

const UNKNOWN: &str = "unknown";

/// Writes the operations at `positions`, which ascend, as JSON Lines. `out` should be buffered.
pub(crate) fn write_jsonl(
    trace: &Trace,
    positions: impl IntoIterator<Item = Position>,
    out: impl Write,
) -> io::Result<()> {
    write_entries(trace, entries(trace, positions), out)
}

/// As [`write_jsonl`]. A compare-and-set of unknown outcome keeps its condition only with all that can meet it.
pub(crate) fn write_core(trace: &Trace, core: &[Position], out: impl Write) -> io::Result<()> {
    let entries = entries(trace, core.iter().copied()).map(|entry| {
        let has_sources = |&expected: &ValueId| {
            let mut sources = trace.writes_of(entry.operation.key()).iter();
            sources.all(|write| trace.at(*write).value != expected || core.binary_search(write).is_ok())
        };
        Entry {
            expected: entry.expected.filter(|expected| !entry.is_unknown || has_sources(expected)),
            ..entry
        }
    });
    write_entries(trace, entries, out)
}

fn write_entries(
    trace: &Trace,
    mut entries: impl Iterator<Item = Entry>,
    mut out: impl Write,
) -> io::Result<()> {
    entries.try_for_each(|entry| {
        let [process, key, value] = atoms(trace, entry.operation);
        write!(out, r#"{{"process":{},"op":"{}","key":{}"#, process.json(), entry.op(), key.json())?;
        if let Some(expected) = entry.expected {
            write!(out, r#","expected":{}"#, trace.symbols().value(expected).json())?;
        }
        write!(out, r#","value":{}"#, value.json())?;
        if entry.is_unknown {
            write!(out, r#","status":"{UNKNOWN}""#)?;
        }
        for (name, time) in [("start", entry.span.start()), ("end", entry.span.end())] {
            time.into_iter().try_for_each(|time| write!(out, r#","{name}":{time}"#))?;
        }
        writeln!(out, "}}")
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
            let expected = trace.expected_by(position).map(|expected| trace.symbols().value(expected));
            for atom in atoms(trace, operation).into_iter().chain(expected) {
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
        let (trace, calls) = (self.trace, self.trace.calls());
        let (has_cas, has_times) = (!calls.expected.is_empty(), calls.times.exist());
        let is_needed = [true, true, true, has_cas, true, !calls.unknown.is_empty(), has_times, has_times];
        let mut row = |cells: [&str; 8]| {
            let needed =
                cells.into_iter().zip(is_needed).filter_map(|(cell, is_needed)| is_needed.then_some(cell));
            csv.write_record(needed).map_err(|error| match error.kind() {
                csv::ErrorKind::Io(cause) => io::Error::new(cause.kind(), error),
                _ => error.into(),
            })
        };
        row(["process", "op", "key", "expected", "value", "status", "start", "end"])?;
        for entry in entries(trace, 0..trace.len() as Position) {
            let [process, key, value] = atoms(trace, entry.operation);
            let expected = entry.expected.map_or(Atom::Null, |expected| trace.symbols().value(expected));
            let [expected, value] =
                [&expected, &value].map(|atom| if *atom == Atom::Null { "" } else { atom.as_str() });
            let status = if entry.is_unknown { UNKNOWN } else { "" };
            let [start, end] = [entry.span.start(), entry.span.end()]
                .map(|time| time.map(|time| time.to_string()).unwrap_or_default());
            row([process.as_str(), entry.op(), key.as_str(), expected, value, status, &start, &end])?;
        }
        csv.flush()
    }
}

/// An operation's process, key and value.
fn atoms(trace: &Trace, operation: Operation) -> [Atom<'_>; 3] {
    let symbols = trace.symbols();
    [symbols.process(operation.process), symbols.key(operation.key()), symbols.value(operation.value)]
}
