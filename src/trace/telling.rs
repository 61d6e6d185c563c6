//! Times in words, for the sentences of a report. A unit is named only if the log names it.

use super::{Decimal, Interval, Position, Time, Times, Trace};

/// A unit of time, as the decimal places that it takes in seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unit {
    Second = 0,
    Millisecond = 3,
    Microsecond = 6,
    Nanosecond = 9,
}

/// How a log writes its times.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Notation {
    /// As numbers, of this unit if it is known.
    Number(Option<Unit>),
    /// As numbers of several known units.
    Units,
    /// In ISO 8601 with a zone: so many minutes east of UTC, if that is known and never changes.
    Zoned(Option<i16>),
    /// In ISO 8601 with no zone.
    Local,
}

impl Notation {
    /// The notation of a log that has both, if their times can be compared.
    #[inline]
    pub fn join(self, other: Self) -> Option<Self> {
        match (self, other) {
            _ if self == other => Some(self),
            (Self::Number(Some(_)) | Self::Units, Self::Number(Some(_)) | Self::Units) => Some(Self::Units),
            (Self::Zoned(_), Self::Zoned(_)) => Some(Self::Zoned(None)),
            _ => None,
        }
    }

    /// How many places the point of a stored time is to the left of the log's own.
    #[inline]
    pub fn places(self) -> i32 {
        if let Self::Number(Some(unit)) = self { unit as i32 } else { 0 }
    }
}

impl Trace {
    /// When the operation's call began, if the log tells more than the order of events.
    pub(crate) fn told_start(&self, position: Position) -> Option<String> {
        self.told(self.interval(position).start)
    }

    /// When the operation's call ended, if the log tells more than the order of events.
    pub(crate) fn told_end(&self, position: Position) -> Option<String> {
        self.told(self.interval(position).end)
    }

    /// From the end of one call to the start of a later one, rounded, if the log's unit is known.
    pub(crate) fn lapse(&self, earlier: Position, later: Position) -> Option<String> {
        let (end, start) = (self.interval(earlier).end, self.interval(later).start);
        let seconds = self.seconds(start)?.minus(self.seconds(end)?)?;
        (seconds.digits > 0).then(|| duration(seconds.digits as f64 / 10_f64.powi(seconds.places)))
    }

    fn interval(&self, position: Position) -> Interval {
        match &self.calls().times {
            Times::Order(order) => order.interval(position as usize),
            _ => self.intervals().get(position as usize).copied().unwrap_or(Interval::UNTOLD),
        }
    }

    fn seconds(&self, time: u64) -> Option<Decimal> {
        match &self.calls().times {
            Times::Order(order) => order.seconds(time),
            Times::Clock(clock) if clock.notation != Notation::Number(None) => clock.decode(time),
            _ => None,
        }
    }

    fn told(&self, time: u64) -> Option<String> {
        let Times::Clock(clock) = &self.calls().times else {
            // Fewer places could make the end of one call look like the start of the next.
            return Some(format!("{} s", Time::new(self.seconds(time)?)?));
        };
        match clock.notation {
            Notation::Number(_) => Some(clock.time(time)?.to_string()),
            Notation::Units => Some(format!("{} s", clock.time(time)?)),
            Notation::Local => time_of_day(clock.decode(time)?, 0),
            Notation::Zoned(Some(minutes)) => time_of_day(clock.decode(time)?, minutes),
            Notation::Zoned(None) => Some(time_of_day(clock.decode(time)?, 0)? + " UTC"),
        }
    }
}

/// The time on a clock that is `minutes` ahead of UTC, with as many thousandths as it takes.
fn time_of_day(since_1970: Decimal, minutes: i16) -> Option<String> {
    const SECOND: i128 = 1_000_000_000;
    let nanoseconds = since_1970.with_places(9)? + i128::from(minutes) * 60 * SECOND;
    let (seconds, fraction) =
        (nanoseconds.div_euclid(SECOND).rem_euclid(86_400), nanoseconds.rem_euclid(SECOND));
    let fraction = format!(".{fraction:09}");
    let fraction = fraction.trim_end_matches("000").trim_end_matches('.');
    Some(format!("{:02}:{:02}:{:02}{fraction}", seconds / 3600, seconds / 60 % 60, seconds % 60))
}

/// To two or three digits, in the largest unit that suits it.
fn duration(seconds: f64) -> String {
    // Each unit with its length, and the count of it from which the next is used.
    let units = [
        ("ns", 1e-9, 999.5),
        ("µs", 1e-6, 999.5),
        ("ms", 1e-3, 999.5),
        ("s", 1.0, 119.5),
        ("min", 60.0, 119.5),
    ];
    let unit = units.into_iter().find(|&(_, length, limit)| seconds / length < limit);
    let (name, length) = unit.map_or(("h", 3600.0), |(name, length, _)| (name, length));
    match seconds / length {
        ..0.1 => format!("less than 0.1 {name}"),
        count @ ..9.95 => format!("{} {name}", format!("{count:.1}").trim_end_matches(".0")),
        count => format!("{count:.0} {name}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_are_rounded_for_people() {
        let seconds = [1e-12, 1e-9, 0.000_25, 0.000_999_9, 0.008_94, 0.009_99, 1.0, 90.0, 150.0, 36_000.0];
        assert_eq!(
            seconds.map(duration).join(", "),
            "less than 0.1 ns, 1 ns, 250 µs, 1 ms, 8.9 ms, 10 ms, 1 s, 90 s, 2.5 min, 10 h"
        );
    }
}
