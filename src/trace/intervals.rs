//! When a trace's calls began and ended: as integers for a model, and as numbers for a writer.

use super::{Clock, Order, Position, Time, Trace};

/// When a call began and ended, as numbers that compare exactly as the log's times do.
///
/// An untold start is 0 and an untold end is `u64::MAX`. Told times lie in `1..u64::MAX - 1`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Interval {
    pub start: u64,
    pub end: u64,
}

impl Interval {
    pub const UNTOLD: Self = Self { start: 0, end: u64::MAX };

    /// Whether a start or an end stands for a time.
    #[inline]
    pub fn is_told(time: u64) -> bool {
        time != Self::UNTOLD.start && time != Self::UNTOLD.end
    }
}

/// A call's start and end in the log's own unit. ISO 8601 times are seconds since 1970.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Span {
    start: Option<Time>,
    end: Option<Time>,
}

impl Span {
    pub fn new(start: Option<Time>, end: Option<Time>) -> Self {
        Self { start, end }
    }

    pub fn start(self) -> Option<Time> {
        self.start
    }

    pub fn end(self) -> Option<Time> {
        self.end
    }
}

/// A trace's column of times.
#[derive(Debug, Default)]
pub(crate) enum Times {
    #[default]
    None,
    /// The order of the log's events is the time.
    Order(Order),
    Clock(Clock),
    /// The log has times that cannot be used, for this reason. Only what needs time has cause to mind.
    Unreadable(String),
}

impl Times {
    pub fn exist(&self) -> bool {
        matches!(self, Self::Order(_) | Self::Clock(_))
    }

    /// The times of some operations.
    pub(super) fn only(&self, positions: &[Position]) -> Self {
        fn pick<T: Copy>(all: &[T], positions: &[Position]) -> Vec<T> {
            positions.iter().map(|&position| all[position as usize]).collect()
        }
        match self {
            Self::None => Self::None,
            Self::Order(order) => Self::Order(order.with(pick(&order.ticks, positions))),
            Self::Clock(clock) => Self::Clock(clock.with(pick(&clock.intervals, positions))),
            Self::Unreadable(why) => Self::Unreadable(why.clone()),
        }
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::None | Self::Unreadable(_) => 0,
            Self::Order(order) => order.bytes(),
            Self::Clock(clock) => clock.bytes(),
        }
    }
}

impl Trace {
    /// One for each operation, or none if the trace has no usable times. The end of a call whose outcome is
    /// unknown is given as logged.
    pub(crate) fn intervals(&self) -> &[Interval] {
        match &self.calls().times {
            Times::None | Times::Unreadable(_) => &[],
            Times::Order(order) => order.intervals(),
            Times::Clock(clock) => &clock.intervals,
        }
    }

    /// When the operation's call began and ended.
    pub(crate) fn span_of(&self, position: Position) -> Span {
        match &self.calls().times {
            Times::None | Times::Unreadable(_) => Span::default(),
            Times::Order(order) => order.span(position as usize),
            Times::Clock(clock) => clock.span(position as usize),
        }
    }
}
