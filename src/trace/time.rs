//! When calls began and ended. Times are compared exactly, so none is ever rounded.

use std::fmt;

use super::Number;

/// The significant digits of a time: as many as IEEE's decimal128 has, and far more than any clock.
const DIGITS: u32 = 34;
/// Enough to hold those digits.
const DIGIT_BITS: u32 = 113;
/// Makes the exponent positive, in the bits that the digits leave.
const EXPONENT_BIAS: i64 = 1 << 12;

/// A decimal number, as its exponent followed by its padded digits, so that it compares as an integer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Time(i128);

impl Time {
    /// `digits` times ten to the power of `scale`, if a time can hold that.
    pub fn new(digits: i128, scale: i64) -> Option<Self> {
        let Some(log) = digits.unsigned_abs().checked_ilog10() else { return Some(Self(0)) };
        let padded = digits.abs() * 10i128.pow(DIGITS.checked_sub(log + 1)?);
        let exponent = scale + i64::from(log) + EXPONENT_BIAS;
        let fits = (0..2 * EXPONENT_BIAS).contains(&exponent);
        fits.then(|| Self(digits.signum() * (i128::from(exponent) << DIGIT_BITS | padded)))
    }

    pub fn parse(text: &str) -> Option<Self> {
        let (digits, scale) = Number::parse(text)?.decimal()?;
        Self::new(digits, scale)
    }
}

impl From<u64> for Time {
    fn from(count: u64) -> Self {
        Self::new(count.into(), 0).expect("a time has more digits than a u64")
    }
}

/// As a JSON number.
impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = self.0.signum() * (self.0.abs() & ((1 << DIGIT_BITS) - 1));
        let scale = (self.0.abs() >> DIGIT_BITS) as i64 - EXPONENT_BIAS - i64::from(DIGITS - 1);
        Number::parse(&format!("{digits}e{scale}")).ok_or(fmt::Error)?.to_atom().fmt(f)
    }
}

/// A call's start and end. One that was not recorded is before, or after, every time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Span {
    start: Time,
    end: Time,
}

impl Span {
    pub const UNTOLD: Self = Self { start: Time(i128::MIN), end: Time(i128::MAX) };

    pub fn new(start: Option<Time>, end: Option<Time>) -> Self {
        Self { start: start.unwrap_or(Self::UNTOLD.start), end: end.unwrap_or(Self::UNTOLD.end) }
    }

    pub fn start(self) -> Option<Time> {
        (self.start != Self::UNTOLD.start).then_some(self.start)
    }

    pub fn end(self) -> Option<Time> {
        (self.end != Self::UNTOLD.end).then_some(self.end)
    }
}

/// The numbers of the events at which a call began and ended. Events count from one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Ticks {
    pub start: u32,
    pub end: u32,
}

impl Ticks {
    /// The end of a call that never completed.
    pub const NEVER: u32 = u32::MAX;
}

/// A trace's column of times.
#[derive(Debug, Default)]
pub(crate) enum Times {
    #[default]
    None,
    /// The order of the log's events is the time.
    Order(Vec<Ticks>),
    /// Operations beyond its end have no times.
    Clock(Vec<Span>),
    /// The log has times that cannot be used, for this reason. Only what needs time has cause to mind.
    Unreadable(String),
}

impl Times {
    pub fn exist(&self) -> bool {
        matches!(self, Self::Order(_) | Self::Clock(_))
    }

    pub fn get(&self, index: usize) -> Span {
        let time = |tick: u32| (tick != Ticks::NEVER).then(|| u64::from(tick).into());
        match self {
            Self::None | Self::Unreadable(_) => Span::UNTOLD,
            Self::Order(ticks) => Span::new(time(ticks[index].start), time(ticks[index].end)),
            Self::Clock(spans) => spans.get(index).copied().unwrap_or(Span::UNTOLD),
        }
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::None | Self::Unreadable(_) => 0,
            Self::Order(ticks) => size_of_val(&ticks[..]),
            Self::Clock(spans) => size_of_val(&spans[..]),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_compare_exactly_and_print_as_they_were_given() {
        let rising = [
            "-1e50",
            "-10",
            "-9.5",
            "0",
            "0.000012345678901234567",
            "0.1",
            "0.10000000000000001",
            "9",
            "10",
            "1700000000.123456789",
            "1700000000123456788",
            "1700000000123456789",
            "9999999999999999999999999999999999",
            "1e50",
        ];
        let times = rising.map(|text| Time::parse(text).unwrap());
        assert!(times.is_sorted_by(|a, b| a < b));
        assert_eq!(times.map(|time| time.to_string()), rising);
        assert_eq!(Time::parse("1.50e1"), Some(15.into()));
    }

    #[test]
    fn what_would_need_rounding_is_no_time() {
        for text in ["1.0000000000000000000000000000000001", "1e5000", "1e-5000", &"7".repeat(50), "noon"] {
            assert_eq!(Time::parse(text), None, "{text}");
        }
    }
}
