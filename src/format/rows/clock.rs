//! The times in rows: numbers of any one unit, or ISO 8601.

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;

use super::Fields;
use crate::format::calls::Phase;
use crate::format::names::Role;
use crate::text::clipped;
use crate::trace::{Atom, Span, Time, Times, TraceBuilder};

/// An ISO 8601 time becomes seconds since 1970, and is read to the nanosecond.
const NANOSECOND: i64 = -9;

/// How times are written. Those of two notations cannot be compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Notation {
    Number,
    Zoned,
    Local,
    Unreadable,
    Mixed,
}

/// The times of one row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamps {
    pub span: Span,
    notation: Option<Notation>,
}

impl Stamps {
    pub const NONE: Self = Self { span: Span::UNTOLD, notation: None };

    /// A call's `time` is its start, and a return's is its end.
    pub fn read(fields: &impl Fields, phase: Option<Phase>) -> Self {
        let read =
            |role| fields.optional(role).filter(|time| *time != Atom::Null && !time.as_str().is_empty());
        let (mut start, mut end) = (read(Role::Start), read(Role::End));
        match phase {
            Some(Phase::Invoke) => start = start.or_else(|| read(Role::Time)),
            Some(_) => end = end.or_else(|| read(Role::Time)),
            None => {}
        }
        let [start, end] = [start, end].map(|time| time.map(|time| parse(time.as_str().trim())));
        let span = Span::new(start.and_then(|(time, _)| time), end.and_then(|(time, _)| time));
        Self { span, notation: [start, end].into_iter().flatten().map(|(_, notation)| notation).reduce(join) }
    }
}

fn parse(text: &str) -> (Option<Time>, Notation) {
    let seconds = |time: Timestamp| Time::new(time.as_nanosecond(), NANOSECOND);
    if let Some(time) = Time::parse(text) {
        (Some(time), Notation::Number)
    } else if let Ok(time) = text.parse::<Timestamp>() {
        (seconds(time), Notation::Zoned)
    } else if let Ok(time) = text.parse::<DateTime>().and_then(|time| Offset::UTC.to_timestamp(time)) {
        (seconds(time), Notation::Local)
    } else {
        (None, Notation::Unreadable)
    }
}

fn join(a: Notation, b: Notation) -> Notation {
    match (a, b) {
        _ if a == b => a,
        (Notation::Unreadable, _) | (_, Notation::Unreadable) => Notation::Unreadable,
        _ => Notation::Mixed,
    }
}

/// Whether the rows have times, or the index of the first whose times cannot be used, and why.
pub fn survey(rows: impl Iterator<Item = (usize, Stamps)>) -> Result<bool, (usize, &'static str)> {
    let mut so_far = None;
    for (row, notation) in rows.filter_map(|(row, stamps)| Some((row, stamps.notation?))) {
        match join(*so_far.get_or_insert(notation), notation) {
            Notation::Unreadable => return Err((row, "a time is neither a number nor in ISO 8601")),
            Notation::Mixed => return Err((row, "a time is not in the same notation as the others")),
            _ => {}
        }
    }
    Ok(so_far.is_some())
}

/// A process's order is that of the file, so rows that were sorted by something else give a wrong verdict.
pub fn backwards(builder: &TraceBuilder) -> Option<String> {
    let Times::Clock(spans) = &builder.calls.times else { return None };
    let mut latest = vec![None; builder.symbols.process_count()];
    let (index, (operation, _)) =
        builder.operations.iter().zip(spans).enumerate().find(|(_, (operation, span))| {
            span.start().is_some_and(|start| latest[operation.process.index()].replace(start) > Some(start))
        })?;
    Some(format!(
        "line {}: the start times of process {} run backwards; its order was taken from the file, so sort the \
         rows if they are out of order",
        builder.line_of(index),
        clipped(&builder.symbols.process(operation.process).to_json())
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn iso_times_become_exact_seconds() {
        for (text, seconds, notation) in [
            ("1970-01-02T00:00:00.000000001Z", "86400.000000001", Notation::Zoned),
            ("1970-01-02 02:00:00,5+02:00", "86400.5", Notation::Zoned),
            ("19700102T000000Z", "86400", Notation::Zoned),
            ("1970-01-02 00:00:01", "86401", Notation::Local),
            ("1969-12-31T23:59:59.75", "-0.25", Notation::Local),
        ] {
            assert_eq!(parse(text), (Time::parse(seconds), notation), "{text}");
        }
        for text in ["01/02/2024 10:00", "10:00:01", "1970-01-02T00:00:00.0000000001Z", "1970-02-30T00:00Z"] {
            assert_eq!(parse(text), (None, Notation::Unreadable), "{text}");
        }
    }
}
