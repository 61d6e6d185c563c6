//! JSON's scalars and separators. Beyond the standard, it takes Python's `NaN` and `Infinity`.

use std::ops::Range;

use super::strings::{quick_natural, quick_string, string_end, unescape};
use super::{Collection, Cursor, Dialect, Form, Item, Kind, Token};
use crate::format::error::{Scan, fault};
use crate::text::quoted;
use crate::trace::{Atom, Number};

pub struct Json;

#[inline(always)]
fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\r' | b'\n')
}

#[inline(always)]
fn continues_word(byte: u8) -> bool {
    const TABLE: [bool; 256] = {
        let (mut table, mut byte) = ([true; 256], 0u8);
        while byte < 0x80 {
            table[byte as usize] = byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'-' | b'.' | b'_');
            byte += 1;
        }
        table
    };
    TABLE[usize::from(byte)]
}

fn is_word(word: &str) -> bool {
    matches!(word, "null" | "true" | "false" | "NaN" | "Infinity" | "-Infinity")
        || Number::parse(word).is_some()
}

impl Dialect for Json {
    const MISSING_IS_NULL: bool = false;
    const SEPARATOR: u8 = b',';

    #[inline(always)]
    fn quick(bytes: &[u8], at: usize) -> Option<Token> {
        let token = match bytes.get(at..)? {
            [b'"', ..] => return quick_string(bytes, at),
            [b'0'..=b'9', ..] => quick_natural(bytes, at)?,
            [b'n', b'u', b'l', b'l', ..] => Token { start: at, end: at + 4, form: Form::Null },
            _ => return None,
        };
        (!continues_word(*bytes.get(token.end)?)).then_some(token)
    }

    fn pass_filler(cursor: &mut Cursor<Self>) -> Scan<bool> {
        match cursor.peek()? {
            byte if is_space(byte) || byte == b',' => cursor.at += 1,
            b'#' => cursor.pass_line()?,
            b'/' if cursor.peek_ahead(1)? == b'/' => cursor.pass_line()?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn begin(cursor: &mut Cursor<Self>) -> Scan<Item> {
        let start = cursor.at;
        match cursor.peek()? {
            opener @ (b'[' | b'{') => {
                cursor.at += 1;
                let (kind, closer) = if opener == b'[' { (Kind::List, b']') } else { (Kind::Map, b'}') };
                return Ok(Item::Open(Collection::new(kind, closer)));
            }
            b'"' => cursor.at = string_end(cursor.text.as_bytes(), start, false)?,
            byte if continues_word(byte) => {
                cursor.pass_while(continues_word)?;
                let word = &cursor.text[start..cursor.at];
                if !is_word(word) {
                    return fault(format!("{} is not a JSON value", quoted(word)), start..cursor.at);
                }
            }
            _ => return fault("expected a JSON value", cursor.here()),
        }
        Ok(Item::Leaf(start..cursor.at))
    }

    #[inline]
    fn separate(cursor: &mut Cursor<Self>, collection: &Collection) -> Scan<bool> {
        let previous_end = cursor.at;
        let is_map = collection.kind == Kind::Map;
        let follows_name = is_map && collection.count % 2 == 1;
        cursor.pass_while(is_space)?;
        if !follows_name && cursor.peek()? == collection.closer {
            cursor.at += 1;
            return Ok(false);
        }
        if collection.count > 0 {
            let (separator, expected) = match (follows_name, is_map) {
                (true, _) => (b':', "expected `:` after the field's name"),
                (_, true) => (b',', "expected `,` or `}`"),
                _ => (b',', "expected `,` or `]`"),
            };
            if cursor.peek()? != separator {
                return fault(expected, previous_end..previous_end);
            }
            cursor.at += 1;
        }
        let separator_end = cursor.at;
        cursor.pass_while(is_space)?;
        if is_map && !follows_name && cursor.peek()? != b'"' {
            // After a record that was cut short comes the next, which is not at fault.
            let span = if cursor.peek()? == b'{' { separator_end..separator_end } else { cursor.here() };
            return fault("expected a field's name in double quotes", span);
        }
        Ok(true)
    }

    fn leaf(text: &str, span: Range<usize>) -> Scan<Atom<'_>> {
        Ok(match &text[span.clone()] {
            "null" => Atom::Null,
            string if string.starts_with('"') => unescape(text, span)?,
            word => Number::parse(word).map_or(Atom::Scalar(word.into()), |number| number.to_atom()),
        })
    }
}
