//! Strings, digits and keywords, scanned eight bytes at a time. JSON and EDN spell strings almost alike.

use std::ops::{Range, RangeInclusive};

use super::{Form, Token};
use crate::format::error::{Scan, Stop, fault};
use crate::trace::Atom;

const ONES: u64 = u64::from_le_bytes([1; 8]);
const HIGH_BITS: u64 = ONES * 0x80;

/// Sets the high bit of the first byte that is less than `bound`, and of none before it.
#[inline(always)]
fn below(word: u64, bound: u8) -> u64 {
    word.wrapping_sub(ONES * u64::from(bound)) & !word & HIGH_BITS
}

#[inline(always)]
fn equal(word: u64, byte: u8) -> u64 {
    below(word ^ (ONES * u64::from(byte)), 1)
}

/// Sets the high bit of the first byte that is not in an ASCII `range`, and of none before it.
#[inline(always)]
fn outside(word: u64, range: RangeInclusive<u8>) -> u64 {
    let above = word.wrapping_add(ONES * u64::from(0x7f - range.end())) | word;
    below(word, *range.start()) | above & HIGH_BITS
}

/// The first byte from `at` on that `marks` picks. Gives up within eight bytes of the end.
#[inline(always)]
fn find(bytes: &[u8], mut at: usize, marks: impl Fn(u64) -> u64) -> Option<usize> {
    loop {
        let marked = marks(u64::from_le_bytes(*bytes.get(at..)?.first_chunk()?));
        if marked != 0 {
            return Some(at + marked.trailing_zeros() as usize / 8);
        }
        at += 8;
    }
}

/// The string that opens at `start`, if it has no escape and no control character.
#[inline(always)]
pub fn quick_string(bytes: &[u8], start: usize) -> Option<Token> {
    let last = find(bytes, start + 1, |word| equal(word, b'"') | equal(word, b'\\') | below(word, b' '))?;
    (bytes[last] == b'"').then_some(Token { start, end: last + 1, form: Form::Quoted })
}

/// The digits that begin at `start`, unless they have a leading zero.
#[inline(always)]
pub fn quick_natural(bytes: &[u8], start: usize) -> Option<Token> {
    let end = find(bytes, start, |word| outside(word, b'0'..=b'9'))?;
    (bytes[start] != b'0' || end == start + 1).then_some(Token { start, end, form: Form::Natural })
}

/// The value of up to eight digits. Each multiplication joins neighbours: into pairs, fours, then all.
#[inline(always)]
pub fn natural_value(bytes: &[u8], digits: Range<usize>) -> Option<u64> {
    let word = u64::from_le_bytes(*bytes.get(digits.start..)?.first_chunk()?);
    let ones = (word & (ONES * 0x0f)) << (8 * 8usize.checked_sub(digits.len())?);
    let pairs = (ones.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    Some(fours.wrapping_mul(10_000 << 32 | 1) >> 32)
}

/// The value and the end of the digits that begin at `start`, if there are some and it fits.
#[inline(always)]
pub fn leading_digits(bytes: &[u8], start: usize) -> Option<(u64, usize)> {
    const TENS: [u64; 9] = [1, 10, 100, 1000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000];
    let count_at = |at: usize| {
        let word = u64::from_le_bytes(*bytes.get(at..)?.first_chunk()?);
        Some(outside(word, b'0'..=b'9').trailing_zeros() as usize / 8)
    };
    let mut count = count_at(start).filter(|&count| count > 0)?;
    let (mut value, mut end) = (natural_value(bytes, start..start + count)?, start + count);
    while count == 8 && bytes.get(end)?.is_ascii_digit() {
        count = count_at(end)?;
        value = value.checked_mul(TENS[count])?.checked_add(natural_value(bytes, end..end + count)?)?;
        end += count;
    }
    Some((value, end))
}

/// The end of the boolean, or the number with a point and no sign, that is the field's value at `start`.
#[inline(always)]
pub fn quick_literal_end(bytes: &[u8], start: usize) -> Option<usize> {
    let end = match bytes.get(start..)? {
        [b't', b'r', b'u', b'e', ..] => start + 4,
        [b'f', b'a', b'l', b's', b'e', ..] => start + 5,
        [b'0'..=b'9', ..] => {
            let point = quick_natural(bytes, start)?.end;
            let end = find(bytes, point + 1, |word| outside(word, b'0'..=b'9'))?;
            (bytes[point] == b'.' && end > point + 1).then_some(end)?
        }
        _ => return None,
    };
    matches!(bytes.get(end)?, b',' | b'}').then_some(end)
}

/// The colon at `start` and the lower-case ASCII letters after it.
#[inline(always)]
pub fn quick_keyword(bytes: &[u8], start: usize) -> Option<Token> {
    let end = find(bytes, start + 1, |word| outside(word, b'a'..=b'z'))?;
    Some(Token { start, end, form: Form::Keyword })
}

/// The end of the string that opens at `start`.
pub fn string_end(bytes: &[u8], start: usize, may_span_lines: bool) -> Scan<usize> {
    let mut at = start + 1;
    loop {
        let rest = bytes.get(at..).ok_or(Stop::Incomplete)?;
        at += memchr::memchr3(b'"', b'\\', b'\n', rest).ok_or(Stop::Incomplete)?;
        match bytes[at] {
            b'"' => return Ok(at + 1),
            b'\n' if !may_span_lines => return fault("the line ends in the middle of a string", start..at),
            b'\\' if bytes.get(at + 1) != Some(&b'\n') => at += 2,
            _ => at += 1,
        }
    }
}

/// The atom of the string at `span`, quotes included.
pub fn unescape(text: &str, span: Range<usize>) -> Scan<Atom<'_>> {
    let end = span.end - 1;
    let (mut rest, mut plain) = (&text[span.start + 1..end], String::new());
    while let Some((before, escape)) = rest.split_once('\\') {
        let start = end - escape.len() - 1;
        let Some((c, length)) = escaped(escape) else {
            let problem = if escape.starts_with('u') {
                "this escape is not a whole character"
            } else {
                "unknown escape"
            };
            return fault(problem, start..start + 2);
        };
        plain += before;
        plain.push(c);
        rest = &escape[length..];
    }
    Ok(if plain.is_empty() { Atom::text(rest) } else { Atom::text(plain + rest) })
}

/// The character that follows a backslash stands for, and the length of its spelling.
pub fn escaped(text: &str) -> Option<(char, usize)> {
    let unit = |at: usize| {
        let digits = text.get(at..at + 4).filter(|digits| digits.bytes().all(|b| b.is_ascii_hexdigit()))?;
        u16::from_str_radix(digits, 16).ok()
    };
    let c = match text.bytes().next()? {
        b'u' => {
            let second = (text.get(5..7) == Some("\\u")).then(|| unit(7)).flatten();
            let c = char::decode_utf16([unit(1)?].into_iter().chain(second)).next()?.ok()?;
            return Some((c, 6 * c.len_utf16() - 1));
        }
        byte @ (b'"' | b'\\' | b'/') => char::from(byte),
        b'b' => '\u{8}',
        b'f' => '\u{c}',
        b'n' => '\n',
        b'r' => '\r',
        b't' => '\t',
        _ => return None,
    };
    Some((c, 1))
}
