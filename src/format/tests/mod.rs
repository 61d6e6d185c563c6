//! What each format means, shown as the trace that comes out or the message that refuses it.

mod files;
mod jepsen;
mod operations;
mod properties;
mod rows;
mod shapes;
mod times;
mod workloads;

use super::{InputError, Reader, write_text};
use crate::trace::Trace;

/// The trace in the text notation, with ` | ` between lines.
fn shown(trace: &Trace) -> String {
    let mut text = Vec::new();
    write_text(trace, &mut text).unwrap();
    String::from_utf8(text).unwrap().lines().collect::<Vec<_>>().join(" | ")
}

fn read(input: impl AsRef<[u8]>) -> Result<Trace, InputError> {
    Reader::default().read(input.as_ref())
}

#[track_caller]
fn understood(input: impl AsRef<[u8]>) -> String {
    shown(&read(input).unwrap())
}

#[track_caller]
fn assert_refused(input: impl AsRef<[u8]>, expected: &str) {
    let message = read(input).map(|trace| shown(&trace)).unwrap_err().to_string();
    assert!(message.starts_with(expected), "expected: {expected}\n   found: {message}");
}

fn lines_of(trace: &Trace) -> Vec<u64> {
    trace.positioned().map(|(position, _)| trace.line_of(position)).collect()
}

/// A JSON record that writes `value`.
fn json_write(value: &str) -> String {
    format!(r#"{{"process":"a","op":"write","key":"x","value":{value}}}"#) + "\n"
}
