//! What linearizability needs of a log's times, and what they leave in doubt.

use crate::Trace;
use crate::finding::Words;
use crate::text::count;
use crate::trace::{Interval, Position, Times};

const ADVICE: &str = "record when each call began and ended, in the fields `start` and `end`, or log Jepsen's \
                      invocations and completions";

/// The warnings, or why the trace cannot be checked.
pub(in crate::model) fn survey(trace: &Trace) -> Result<Vec<String>, String> {
    if trace.is_empty() {
        return Ok(Vec::new());
    }
    if let Times::Unreadable(why) = &trace.calls().times {
        return Err(format!("{why}; linearizable needs times"));
    }
    let intervals = trace.intervals();
    if intervals.is_empty() {
        return Err(format!("linearizable needs times, and this log has none; {ADVICE}"));
    }
    // For each process, its call that began last so far.
    let mut latest = vec![(0, 0); trace.processes().len()];
    let (mut completed, mut unstarted, mut unended, mut first_untold) = (0, 0, 0, None);
    for ((position, op), time) in trace.positioned().zip(intervals) {
        let latest = &mut latest[op.process.index()];
        *latest = (time.start, position).max(*latest);
        if op.is_write() && trace.unknown_call(position).is_some() {
            continue;
        }
        if time.end < latest.0 {
            return Err(disorder(trace, position, latest.1));
        }
        completed += 1;
        if time.start == 0 || time.end == u64::MAX {
            unstarted += usize::from(time.start == 0);
            unended += usize::from(time.end == u64::MAX);
            first_untold.get_or_insert(position);
        }
    }
    if let Times::Order(..) = trace.calls().times {
        return Ok(concatenation(trace, intervals).into_iter().collect());
    }
    let Some(first) = first_untold else { return Ok(Vec::new()) };
    if unstarted == completed || unended == completed {
        let missing = if unstarted == completed { "a start" } else { "an end" };
        return Err(format!("linearizable needs times, and no call has {missing}; {ADVICE}"));
    }
    Ok(vec![format!(
        "line {}: this call lacks a start or an end, so time does not hold it on that side; in all, {} and {} are missing",
        trace.line_of(first),
        count(unstarted, "start"),
        count(unended, "end")
    )])
}

fn disorder(trace: &Trace, position: Position, earlier: Position) -> String {
    let (line, words) = (trace.line_of(position), Words(trace));
    if position == earlier {
        return format!(
            "line {line}: this call ends before it starts; take both times from one steady clock"
        );
    }
    format!(
        "line {line}: this call ends before an earlier one of {} starts ({}); put each process's calls in their \
         order, and take times from one steady clock",
        words.who(position),
        words.line(earlier)
    )
}

/// A warning, if the events are the time and no process is at work while another is.
fn concatenation(trace: &Trace, intervals: &[Interval]) -> Option<String> {
    let mut lives = vec![None; trace.processes().len()];
    for ((position, op), time) in trace.positioned().zip(intervals) {
        if trace.unknown_call(position).is_none() {
            let first = if time.start == 0 { time.end } else { time.start };
            lives[op.process.index()].get_or_insert((first, time.end)).1 = time.end;
        }
    }
    let mut lives: Vec<_> = lives.into_iter().flatten().collect();
    lives.sort_unstable();
    (lives.len() > 1 && lives.is_sorted_by(|earlier, later| earlier.1 < later.0)).then(|| {
        "the processes never interleave, and the order of the events is taken for time; if their logs were \
         concatenated, linearizable means nothing here"
            .into()
    })
}
