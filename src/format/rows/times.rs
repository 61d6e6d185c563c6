//! The times of rows: whether they can be compared, and which of them are a call's.

use super::Fields;
use super::stamp::{Stamp, quick_iso, quick_number};
use crate::format::calls::Phase;
use crate::format::names::Role;
use crate::text::clipped;
use crate::trace::{Atom, Clock, Decimal, Interval, Notation, Recorder, Ticks, Times, TraceBuilder};

/// What people put for a time that there is not, such as the end of a call that timed out.
const BLANKS: [&str; 13] =
    ["", "-", "?", "n/a", "na", "nan", "nat", "none", "nil", "null", "inf", "infinity", "timeout"];

/// The times of consecutive rows.
#[derive(Default)]
pub struct RowTimes {
    recorder: Recorder,
    /// That of all the times so far.
    notation: Option<Notation>,
    /// The first row that has a time.
    first: usize,
    /// The first row whose times cannot be used, and why.
    fault: Option<(usize, &'static str)>,
}

impl RowTimes {
    /// Takes the times of the next row. A call's `time` is its start, and a return's is its end.
    #[inline(always)]
    pub fn add(&mut self, row: usize, fields: &impl Fields, phase: Option<Phase>) {
        let (mut start, mut end) = (self.read(row, fields, Role::Start), self.read(row, fields, Role::End));
        if let Some(phase) = phase {
            let own = if phase == Phase::Invoke { &mut start } else { &mut end };
            *own = own.or_else(|| self.read(row, fields, Role::Time));
        }
        if start.is_some() || end.is_some() {
            self.recorder.set(row, start, end);
        }
    }

    /// Adds the times of `later`, whose first row is `row`.
    pub fn append(&mut self, row: usize, later: Self) {
        later.notation.into_iter().for_each(|notation| self.note(row + later.first, notation));
        later.fault.into_iter().for_each(|(within, why)| self.refuse(row + within, why));
        if self.fault.is_none() {
            self.recorder.append(row, later.recorder);
        }
    }

    /// An interval for each of `rows`, if any has a time.
    pub fn finish(self, rows: &TraceBuilder) -> Times {
        match (self.fault, self.notation) {
            (Some((row, why)), _) => Times::Unreadable(format!("line {}: {why}", rows.line_of(row))),
            (None, Some(notation)) => Times::Clock(self.recorder.finish(rows.len(), notation)),
            (None, None) => Times::None,
        }
    }

    pub fn bytes(&self) -> usize {
        self.recorder.bytes()
    }

    #[inline(always)]
    fn read(&mut self, row: usize, fields: &impl Fields, role: Role) -> Option<Decimal> {
        if !fields.roles().has(role) {
            return None;
        }
        if let Some(Notation::Number(unit)) = self.notation
            && unit == fields.roles().unit(role)
            && let Some(number) = quick_number(fields.text().as_bytes(), fields.spelling(role).0)
        {
            return Some(number.shifted(-Notation::Number(unit).places()));
        }
        self.read_any(row, fields, role)
    }

    #[inline(never)]
    fn read_any(&mut self, row: usize, fields: &impl Fields, role: Role) -> Option<Decimal> {
        let mut stamp = quick_iso(&fields.text().as_bytes()[fields.spelling(role).0]);
        if stamp.is_none() {
            let is_blank = |text: &str| BLANKS.iter().any(|blank| blank.eq_ignore_ascii_case(text.trim()));
            let time =
                fields.optional(role).filter(|time| *time != Atom::Null && !is_blank(time.as_str()))?;
            stamp = Stamp::parse(time.as_str().trim(), fields.roles().unit(role));
        }
        match stamp {
            Some(stamp) => self.note(row, stamp.notation),
            None => self.refuse(row, "a time is neither a number nor in ISO 8601"),
        }
        Some(stamp?.time)
    }

    #[inline]
    fn note(&mut self, row: usize, notation: Notation) {
        use Notation::{Number, Units};
        let Some(so_far) = self.notation else {
            (self.notation, self.first) = (Some(notation), row);
            return;
        };
        match (so_far.join(notation), so_far, notation) {
            (Some(joined), ..) => self.notation = Some(joined),
            (None, Number(_) | Units, Number(_) | Units) => self.refuse(
                row,
                "one field of times has a unit in its name and another has none; give both a unit",
            ),
            (None, ..) => self.refuse(row, "a time is not in the same notation as the others"),
        }
    }

    fn refuse(&mut self, row: usize, why: &'static str) {
        if self.fault.is_none_or(|(first, _)| row < first) {
            self.fault = Some((row, why));
        }
    }
}

/// The times of calls, given those of rows, the rows at which each call began and ended, and which returns
/// have a call.
pub fn of_calls(rows: &Clock, calls: &[Ticks], has_call: &[bool]) -> Clock {
    let told_by = |tick: u32| rows.intervals[tick as usize - 1];
    let told = |time: u64| Interval::is_told(time).then_some(time);
    let interval = |&Ticks { start, end }: &Ticks| match end {
        Ticks::NEVER => Interval { start: told_by(start).start, ..Interval::UNTOLD },
        _ if has_call[end as usize - 1] => {
            let (call, answer) = (told_by(start), told_by(end));
            // One field may hold the time of both rows.
            let own_time =
                told(answer.start).filter(|&time| told(call.start).is_some_and(|start| start != time));
            let end = told(answer.end).or(own_time).unwrap_or(call.end);
            Interval { start: told(call.start).unwrap_or(answer.start), end }
        }
        _ => told_by(end),
    };
    rows.with(calls.iter().map(interval).collect())
}

/// A process's order is that of the file, so rows that were sorted by something else give a wrong verdict.
pub fn backwards(builder: &TraceBuilder) -> Option<String> {
    let Times::Clock(clock) = &builder.calls.times else { return None };
    let mut latest = vec![Interval::UNTOLD.start; builder.symbols.process_count()];
    let index = builder.operations.iter().zip(&clock.intervals).position(
        |(operation, &Interval { start, .. })| {
            Interval::is_told(start)
                && std::mem::replace(&mut latest[operation.process.index()], start) > start
        },
    )?;
    Some(format!(
        "line {}: the start times of process {} run backwards; its order was taken from the file, so sort the \
         rows if they are out of order",
        builder.line_of(index),
        clipped(&builder.symbols.process(builder.operations[index].process).to_json())
    ))
}
