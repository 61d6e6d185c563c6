//! The unit of time that a field's name ends in, as `start_ms`, `startMs` and `start (ms)` do.

use super::words::look_up;
use crate::trace::Unit::{self, Microsecond, Millisecond, Nanosecond, Second};

#[rustfmt::skip]
const UNITS: [(&str, Unit); 17] = [
    ("s", Second), ("sec", Second), ("secs", Second), ("seconds", Second),
    ("ms", Millisecond), ("msec", Millisecond), ("millis", Millisecond), ("milliseconds", Millisecond),
    ("us", Microsecond), ("µs", Microsecond), ("usec", Microsecond), ("micros", Microsecond),
    ("microseconds", Microsecond),
    ("ns", Nanosecond), ("nsec", Nanosecond), ("nanos", Nanosecond), ("nanoseconds", Nanosecond),
];

const JOINTS: [char; 5] = ['_', '-', ' ', '(', '['];

pub fn unit_in(name: &str) -> Option<Unit> {
    split(name).map(|(_, unit)| unit)
}

/// Which of `stems` comes before the unit, however its words are joined, and the unit.
pub fn split_unit(name: &str, stems: &[&'static str]) -> Option<(&'static str, Unit)> {
    fn letters(text: &str) -> impl Iterator<Item = char> {
        text.chars().filter(|c| !JOINTS.contains(c)).map(|c| c.to_ascii_lowercase())
    }
    let (stem, unit) = split(name)?;
    Some((stems.iter().find(|known| letters(known).eq(letters(stem)))?, unit))
}

/// The last word begins after a joint, or at a capital that follows a small letter.
fn split(name: &str) -> Option<(&str, Unit)> {
    let name = name.trim_end_matches([')', ']', ' ']);
    let last_word = name.as_bytes().windows(2).rposition(|pair| {
        JOINTS.contains(&pair[0].into()) || (pair[0].is_ascii_lowercase() && pair[1].is_ascii_uppercase())
    })?;
    let (stem, word) = name.split_at(last_word + 1);
    Some((stem, look_up(word, &UNITS)?))
}
