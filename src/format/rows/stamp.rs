//! Reads one time: a number, or ISO 8601. The usual spellings have shortcuts, which give up on any other.

use std::ops::Range;

use jiff::Timestamp;
use jiff::civil::{Date, DateTime};
use jiff::tz::Offset;

use crate::format::syntax::leading_digits;
use crate::trace::{Decimal, Notation, Time, Unit};

/// A time as the log wrote it. It is in seconds if its unit is known, since 1970 if it is in ISO 8601.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp {
    pub time: Decimal,
    pub notation: Notation,
}

/// ISO 8601 times are read to the nanosecond.
const PLACES: i32 = Unit::Nanosecond as i32;

/// The powers of ten that a `u64` holds.
const TENS: [u64; 20] = {
    let (mut tens, mut power) = ([1; 20], 1);
    while power < tens.len() {
        tens[power] = 10 * tens[power - 1];
        power += 1;
    }
    tens
};

impl Stamp {
    /// Reads any time. `unit` is what the name of its field says.
    pub fn parse(text: &str, unit: Option<Unit>) -> Option<Self> {
        if let Some(number) = Decimal::parse(text) {
            return Some(Self::number(number, unit)).filter(|stamp| Time::new(stamp.time).is_some());
        }
        let (time, notation) = match text.parse::<Timestamp>() {
            Ok(time) => (time, Notation::Zoned(None)),
            Err(_) => (Offset::UTC.to_timestamp(text.parse::<DateTime>().ok()?).ok()?, Notation::Local),
        };
        Some(Self { time: Decimal { digits: time.as_nanosecond(), places: PLACES }, notation })
    }

    fn number(number: Decimal, unit: Option<Unit>) -> Self {
        let notation = Notation::Number(unit);
        Self { time: number.shifted(-notation.places()), notation }
    }
}

/// Reads digits, with or without a point among them.
#[inline(always)]
pub fn quick_number(bytes: &[u8], span: Range<usize>) -> Option<Decimal> {
    let (whole, point) = leading_digits(bytes, span.start)?;
    if bytes[span.start] == b'0' && point > span.start + 1 {
        return None;
    }
    if point == span.end {
        return Some(whole.into());
    }
    if bytes[point] != b'.' {
        return None;
    }
    let (fraction, end) = leading_digits(bytes, point + 1)?;
    let places = end - point - 1;
    let digits = whole.checked_mul(*TENS.get(places)?)?.checked_add(fraction)?;
    (end == span.end).then_some(Decimal { digits: digits.into(), places: places as i32 })
}

/// Reads `2024-01-31T10:00:01`, with any fraction and then any zone as `Z`, `+01:00` or `+0100`.
#[inline]
pub fn quick_iso(text: &[u8]) -> Option<Stamp> {
    let (head, mut rest) = text.split_first_chunk::<19>()?;
    if !matches!([4, 7, 10, 13, 16].map(|at| head[at]), [b'-', b'-', b'T' | b' ', b':', b':']) {
        return None;
    }
    let pair = |tens: u8, ones: u8, limit: i16| {
        let value = 10 * (i16::from(tens) - 48) + i16::from(ones) - 48;
        (tens.is_ascii_digit() && ones.is_ascii_digit() && value < limit).then_some(value)
    };
    let field = |at: usize, limit| pair(head[at], head[at + 1], limit);
    // The ends of the range of years are left to the library.
    let date =
        Date::new(100 * field(0, 99)? + field(2, 100)?, field(5, 13)? as i8, field(8, 32)? as i8).ok()?;
    let minutes = 60 * field(11, 24)? + field(14, 60)?;

    let mut nanoseconds = 0;
    if let [b'.' | b',', fraction @ ..] = rest {
        let count = fraction.iter().take_while(|byte| byte.is_ascii_digit()).count();
        let scale = TENS[(PLACES as usize).checked_sub(count).filter(|_| count > 0)?];
        nanoseconds =
            scale * fraction[..count].iter().fold(0, |sum, digit| 10 * sum + u64::from(digit - b'0'));
        rest = &fraction[count..];
    }
    let zone = match *rest {
        [] => None,
        [b'Z'] => Some(0),
        [sign @ (b'+' | b'-'), a, b, b':', c, d] | [sign @ (b'+' | b'-'), a, b, c, d] => {
            Some((60 * pair(a, b, 24)? + pair(c, d, 60)?) * if sign == b'+' { 1 } else { -1 })
        }
        _ => return None,
    };
    let midnight = date.duration_since(Date::constant(1970, 1, 1)).as_secs();
    let seconds = midnight + 60 * i64::from(minutes - zone.unwrap_or(0)) + i64::from(field(17, 60)?);
    let digits = i128::from(seconds) * i128::from(TENS[PLACES as usize]) + i128::from(nanoseconds);
    let notation = if zone.is_some() { Notation::Zoned(zone) } else { Notation::Local };
    Some(Stamp { time: Decimal { digits, places: PLACES }, notation })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn iso_times_become_exact_seconds() {
        let zoned = Notation::Zoned(None);
        for (text, seconds, notation) in [
            ("1970-01-02T00:00:00.000000001Z", "86400.000000001", zoned),
            ("1970-01-02 02:00:00,5+02:00", "86400.5", zoned),
            ("19700102T000000Z", "86400", zoned),
            ("1970-01-02 00:00:01", "86401", Notation::Local),
            ("1969-12-31T23:59:59.75", "-0.25", Notation::Local),
        ] {
            let stamp = Stamp::parse(text, None).unwrap();
            assert_eq!(
                (Time::new(stamp.time).unwrap().to_string(), stamp.notation),
                (seconds.into(), notation)
            );
        }
        for text in ["01/02/2024 10:00", "10:00:01", "1970-01-02T00:00:00.0000000001Z", "1970-02-30T00:00Z"] {
            assert_eq!(Stamp::parse(text, None), None, "{text}");
        }
    }

    #[test]
    fn a_shortcut_reads_what_the_full_parser_does() {
        let mut rng = fastrand::Rng::with_seed(1);
        let usual = [
            "0",
            "12345678",
            "1700000000123456789",
            "18446744073709551615",
            "0.5",
            "1700000000.123456",
            "2024-02-29T23:59:59Z",
            "1969-12-31 00:00:00.123456789-03:30",
            "2024-01-31T10:00:01,25+0100",
            "2024-01-31T10:00:01.250",
        ];
        let quick = |text: &str| {
            let number = quick_number(format!("{text},        ").as_bytes(), 0..text.len());
            number.map(|number| Stamp::number(number, Some(Unit::Millisecond))).or(quick_iso(text.as_bytes()))
        };
        for text in usual {
            assert!(quick(text).is_some(), "{text}");
            for _ in 0..3000 {
                let (mut text, at) = (text.to_owned(), rng.usize(..text.len()));
                let other = rng.choice(*b"0123456789.,-+:TZe ").map(char::from).filter(|_| rng.u8(..5) > 0);
                text.replace_range(at..at + rng.usize(..2), &String::from_iter(other));
                let Some(stamp) = quick(&text) else { continue };
                let full = Stamp::parse(&text, Some(Unit::Millisecond)).expect(&text);
                assert_eq!(Time::new(stamp.time), Time::new(full.time), "{text}");
                assert_eq!(stamp.notation.join(full.notation), Some(full.notation), "{text}");
            }
        }
    }
}
