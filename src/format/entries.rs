//! A trace's calls as the writers put them down, and what is lost by that.

use crate::text::{clipped, list, shell_word};
use crate::trace::{Operation, Position, Span, Times, Trace, ValueId};

/// One record of the output. A compare-and-set is one, whose operation is its write.
pub struct Entry {
    pub operation: Operation,
    pub expected: Option<ValueId>,
    pub is_unknown: bool,
    pub span: Span,
}

impl Entry {
    pub fn op(&self) -> &'static str {
        match (self.expected, self.operation.is_write()) {
            (Some(_), _) => "cas",
            (None, true) => "write",
            (None, false) => "read",
        }
    }
}

/// The entries for the operations at `positions`, which ascend. Half a compare-and-set is a plain operation.
pub fn entries(trace: &Trace, positions: impl IntoIterator<Item = Position>) -> impl Iterator<Item = Entry> {
    let mut positions = positions.into_iter().peekable();
    std::iter::from_fn(move || {
        let first = positions.next()?;
        let is_its_write = |&next: &Position| {
            next == first + 1 && trace.expected_by(next).is_some() && trace.unknown_call(next).is_none()
        };
        let second = positions.next_if(is_its_write);
        let position = second.unwrap_or(first);
        let (unknown, span) = (trace.unknown_call(position), trace.span_of(position));
        // Marking all the writes of a call would part them when they are read back. So the earlier ones are
        // plain writes that never end, which nobody need see either.
        let is_unknown = unknown.is_some_and(|call| call.end == position + 1);
        Some(Entry {
            operation: trace.at(position),
            expected: trace.expected_by(position).filter(|_| second.is_some() || is_unknown),
            is_unknown,
            span: if unknown.is_some() && !is_unknown { Span::new(span.start(), None) } else { span },
        })
    })
}

/// What is being written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Output {
    /// The whole trace, as JSON Lines or CSV.
    Records,
    Text,
    Core,
}

/// Warnings of what the output drops, and of the flags that checking it needs.
pub fn reminders(trace: &Trace, output: Output) -> Vec<String> {
    let (calls, is_text) = (trace.calls(), output == Output::Text);
    let dropped = [
        (is_text && calls.times.exist(), "times"),
        (is_text && !calls.unknown.is_empty(), "unknown outcomes"),
        (is_text && !calls.expected.is_empty(), "compare-and-set"),
        (calls.has_transactions, "transactions"),
        (calls.has_lists, "lists"),
        (output != Output::Core && trace.has_failed_writes(), "failed writes"),
    ];
    let dropped: Vec<_> =
        dropped.into_iter().filter(|&(is, _)| is).map(|(_, what)| what.to_owned()).collect();
    let mut warnings = Vec::new();
    if !dropped.is_empty() {
        warnings.push(format!("the output drops the log's {}", list(dropped.into_iter())));
    }
    if let Times::Unreadable(why) = &calls.times {
        warnings.push(format!("the output drops the log's times; {why}"));
    }
    if trace.default_initial() != ValueId::NULL {
        let json = trace.symbols().value(trace.default_initial()).to_json();
        let value = shell_word(&json).unwrap_or_else(|| clipped(&json));
        warnings.push(format!("the output does not hold the initial value; check it with --initial {value}"));
    }
    if trace.has_guessed_starts() {
        let is_whole = output != Output::Core && !calls.has_lists;
        let caveat = if is_whole { "" } else { ", which may guess otherwise from what is left" };
        warnings
            .push(format!("the output does not hold the keys' starts; check it with --any-initial{caveat}"));
    }
    warnings
}
