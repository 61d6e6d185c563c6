//! One time, as a number. Times are compared exactly, so none is ever rounded.

use std::fmt;

use super::Number;

/// The significant digits of a time: as many as IEEE's decimal128 has, and far more than any clock.
const DIGITS: u32 = 34;
/// Enough to hold those digits.
const DIGIT_BITS: u32 = 113;
/// Makes the exponent positive, in the bits that the digits leave.
const EXPONENT_BIAS: i64 = 1 << 12;

/// The number `digits`, with its point moved `places` to the left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Decimal {
    pub digits: i128,
    pub places: i32,
}

impl Decimal {
    /// A number as JSON writes it, if a [`Time`] can hold that.
    pub fn parse(text: &str) -> Option<Self> {
        let (digits, scale) = Number::parse(text)?.decimal()?;
        let places = if digits == 0 { 0 } else { i32::try_from(-scale).ok()? };
        Some(Self { digits, places }).filter(|&number| Time::new(number).is_some())
    }

    /// This times ten to the power of `power`.
    #[inline(always)]
    pub fn shifted(self, power: i32) -> Self {
        Self { places: self.places - power, ..self }
    }

    /// The digits that it has with as many places or more, if they fit.
    pub(super) fn with_places(self, places: i32) -> Option<i128> {
        self.digits.checked_mul(10_i128.checked_pow(u32::try_from(places - self.places).ok()?)?)
    }

    pub(super) fn minus(self, other: Self) -> Option<Self> {
        let places = self.places.max(other.places);
        Some(Self { digits: self.with_places(places)?.checked_sub(other.with_places(places)?)?, places })
    }
}

impl From<u64> for Decimal {
    #[inline(always)]
    fn from(count: u64) -> Self {
        Self { digits: count.into(), places: 0 }
    }
}

/// A decimal number, as its exponent followed by its padded digits, so that it compares as an integer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Time(i128);

impl Time {
    /// None if it has too many digits, or too large an exponent.
    pub fn new(Decimal { digits, places }: Decimal) -> Option<Self> {
        let Some(log) = digits.unsigned_abs().checked_ilog10() else { return Some(Self(0)) };
        let padded = digits.abs() * 10i128.pow(DIGITS.checked_sub(log + 1)?);
        let exponent = i64::from(log) - i64::from(places) + EXPONENT_BIAS;
        let fits = (0..2 * EXPONENT_BIAS).contains(&exponent);
        fits.then(|| Self(digits.signum() * (i128::from(exponent) << DIGIT_BITS | padded)))
    }

    /// With as few digits as it can have.
    pub(super) fn decimal(self) -> Decimal {
        if self.0 == 0 {
            return Decimal::from(0);
        }
        let mut digits = self.0.signum() * (self.0.abs() & ((1 << DIGIT_BITS) - 1));
        let mut places = (EXPONENT_BIAS + i64::from(DIGITS - 1) - (self.0.abs() >> DIGIT_BITS) as i64) as i32;
        for zeros in [32, 16, 8, 4, 2, 1] {
            if digits % 10_i128.pow(zeros) == 0 {
                (digits, places) = (digits / 10_i128.pow(zeros), places - zeros as i32);
            }
        }
        Decimal { digits, places }
    }
}

/// As a JSON number.
impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Decimal { digits, places } = self.decimal();
        Number::parse(&format!("{digits}e{}", -places)).ok_or(fmt::Error)?.to_atom().fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn time(text: &str) -> Option<Time> {
        Time::new(Decimal::parse(text)?)
    }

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
        let times = rising.map(|text| time(text).unwrap());
        assert!(times.is_sorted_by(|a, b| a < b));
        assert_eq!(times.map(|time| time.to_string()), rising);
        assert_eq!(time("1.50e1"), time("15"));
    }

    #[test]
    fn what_would_need_rounding_is_no_time() {
        for text in ["1.0000000000000000000000000000000001", "1e5000", "1e-5000", &"7".repeat(50), "noon"] {
            assert_eq!(time(text), None, "{text}");
        }
    }
}
