//! The times of a trace's calls: as integers for a model, and as words for a sentence.

use super::{Position, Time, Times, Trace};

/// When a call began and ended, as numbers that compare exactly as the log's times do.
///
/// An untold start is 0 and an untold end is `u64::MAX`. Told times lie in `1..u64::MAX - 1`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Interval {
    pub start: u64,
    pub end: u64,
}

impl Trace {
    /// One for each operation, or none if the trace has no usable times. The end of a call whose outcome is
    /// unknown is given as logged.
    pub(crate) fn intervals(&self) -> &[Interval] {
        self.calls().intervals.get_or_init(|| {
            let count = if self.calls().times.exist() { self.len() as Position } else { 0 };
            let spans = || (0..count).map(|position| self.span_of(position));
            let mut times: Vec<Time> =
                spans().flat_map(|span| [span.start(), span.end()]).flatten().collect();
            times.sort_unstable();
            let rank = |time| times.partition_point(|&other| other < time) as u64 + 1;
            spans()
                .map(|span| Interval {
                    start: span.start().map_or(0, rank),
                    end: span.end().map_or(u64::MAX, rank),
                })
                .collect()
        })
    }

    /// When the operation's call began, if the log tells more than the order of events.
    pub(crate) fn told_start(&self, position: Position) -> Option<String> {
        self.told(self.span_of(position).start()?)
    }

    /// When the operation's call ended, if the log tells more than the order of events.
    pub(crate) fn told_end(&self, position: Position) -> Option<String> {
        self.told(self.span_of(position).end()?)
    }

    /// From the end of one call to the start of a later one, if the log's unit is known.
    pub(crate) fn lapse(&self, _earlier: Position, _later: Position) -> Option<String> {
        None
    }

    fn told(&self, time: Time) -> Option<String> {
        matches!(self.calls().times, Times::Clock(_)).then(|| time.to_string())
    }
}
