//! A column of times that are only the order of a log's events.

use std::sync::{Arc, OnceLock};

use super::{Decimal, Interval, Span, Time};

/// The numbers of the events at which a call began and ended. Events count from one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Ticks {
    pub start: u32,
    pub end: u32,
}

impl Ticks {
    /// The end of a call that never completed.
    pub const NEVER: u32 = u32::MAX;

    fn interval(self) -> Interval {
        let end = if self.end == Self::NEVER { Interval::UNTOLD.end } else { self.end.into() };
        Interval { start: self.start.into(), end }
    }
}

#[derive(Debug)]
pub(crate) struct Order {
    /// One for each operation.
    pub ticks: Vec<Ticks>,
    stopwatch: Option<Arc<Stopwatch>>,
    /// Twice as large as the ticks, so made only for a model that asks.
    intervals: OnceLock<Vec<Interval>>,
}

impl Order {
    pub fn new(ticks: Vec<Ticks>, stopwatch: Option<Stopwatch>) -> Self {
        Self { ticks, stopwatch: stopwatch.map(Arc::new), intervals: OnceLock::new() }
    }

    /// A column of other calls of the same log.
    pub(super) fn with(&self, ticks: Vec<Ticks>) -> Self {
        Self { ticks, stopwatch: self.stopwatch.clone(), intervals: OnceLock::new() }
    }

    pub(super) fn intervals(&self) -> &[Interval] {
        self.intervals.get_or_init(|| self.ticks.iter().map(|ticks| ticks.interval()).collect())
    }

    pub(super) fn interval(&self, index: usize) -> Interval {
        self.ticks[index].interval()
    }

    pub(super) fn span(&self, index: usize) -> Span {
        let Ticks { start, end } = self.ticks[index];
        let time = |tick: u32| Time::new(u64::from(tick).into()).filter(|_| tick != Ticks::NEVER);
        Span::new(time(start), time(end))
    }

    /// The seconds that the log gives for an event, if it does.
    pub(super) fn seconds(&self, event: u64) -> Option<Decimal> {
        let nanoseconds = self.stopwatch.as_ref()?.get(usize::try_from(event.checked_sub(1)?).ok()?)?;
        Some(Decimal { digits: nanoseconds.into(), places: 9 })
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.ticks[..])
            + self.stopwatch.as_ref().map_or(0, |stopwatch| stopwatch.bytes())
            + self.intervals.get().map_or(0, |intervals| size_of_val(&intervals[..]))
    }
}

/// The nanoseconds at which events were logged, in about four bytes each. They are told, but never compared.
#[derive(Debug, Default)]
pub(crate) struct Stopwatch {
    /// The low half of each time.
    lows: Vec<u32>,
    /// Each high half but zero, which changes every four seconds, with the index of its first time.
    highs: Vec<(u32, u32)>,
    latest: u64,
}

impl Stopwatch {
    /// Adds the next event's time, unless it runs backwards.
    #[inline(always)]
    pub fn push(&mut self, time: u64) {
        if time >= self.latest {
            if time >> 32 != self.latest >> 32 {
                self.highs.push(((time >> 32) as u32, self.lows.len() as u32));
            }
            self.lows.push(time as u32);
            self.latest = time;
        }
    }

    /// This and then `later`, if that has the times of all its `count` events and does not run backwards.
    pub fn followed_by(mut self, later: &Self, count: usize) -> Option<Self> {
        if later.lows.len() != count || later.get(0).is_some_and(|first| first < self.latest) {
            return None;
        }
        let before = self.lows.len() as u32;
        self.highs.extend(later.highs.iter().map(|&(high, index)| (high, before.saturating_add(index))));
        self.lows.extend_from_slice(&later.lows);
        self.latest = self.latest.max(later.latest);
        Some(self)
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.lows[..]) + size_of_val(&self.highs[..])
    }

    fn get(&self, index: usize) -> Option<u64> {
        let highs = &self.highs[..self.highs.partition_point(|&(_, first)| first as usize <= index)];
        Some(u64::from(highs.last().map_or(0, |&(high, _)| high)) << 32 | u64::from(*self.lows.get(index)?))
    }
}
