//! EDN's scalars and separators, with whatever else Clojure's printer emits.
//!
//! Tags and metadata are passed over, so `#uuid "…"` is its string and a printed record is its map.
//! A scalar is checked only when its atom is asked for: an unused field need only be balanced.

use std::ops::Range;

use super::strings::{escaped, quick_keyword, quick_natural, quick_string, string_end, unescape};
use super::{Collection, Cursor, Dialect, Form, Item, Kind, Token};
use crate::format::blocks::LONE_CR;
use crate::format::error::{Scan, fault};
use crate::text::quoted;
use crate::trace::{Atom, Number};

pub struct Edn;

/// How Clojure begins an object that it has no syntax for.
const OBJECT: &str = "#object";

#[inline(always)]
const fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b',' | b'\t' | b'\r' | b'\n' | 0x0c)
}

#[inline(always)]
fn continues_word(byte: u8) -> bool {
    const TABLE: [bool; 256] = {
        let (mut table, mut byte) = ([true; 256], 0u8);
        while byte < 0x80 {
            let is_delimiter = matches!(byte, b'(' | b')' | b'[' | b']' | b'{' | b'}' | b'"' | b';' | b'\\');
            table[byte as usize] = !(is_space(byte) || is_delimiter || byte.is_ascii_control());
            byte += 1;
        }
        table
    };
    TABLE[usize::from(byte)]
}

impl Dialect for Edn {
    const MISSING_IS_NULL: bool = true;
    const SEPARATOR: u8 = b' ';

    #[inline(always)]
    fn quick(bytes: &[u8], at: usize) -> Option<Token> {
        let token = match bytes.get(at..)? {
            [b':', ..] => {
                let mut keyword = quick_keyword(bytes, at)?;
                while continues_word(*bytes.get(keyword.end)?) {
                    keyword.end += 1;
                }
                return Some(keyword);
            }
            [b'"', ..] => return quick_string(bytes, at),
            [b'0'..=b'9', ..] => quick_natural(bytes, at)?,
            [b'n', b'i', b'l', ..] => Token { start: at, end: at + 3, form: Form::Null },
            _ => return None,
        };
        (!continues_word(*bytes.get(token.end)?)).then_some(token)
    }

    #[inline]
    fn pass_filler(cursor: &mut Cursor<Self>) -> Scan<bool> {
        match cursor.peek()? {
            byte if is_space(byte) => cursor.at += 1,
            b';' => cursor.pass_line()?,
            b'#' if cursor.peek_ahead(1)? == b'_' => {
                cursor.at += 2;
                discard(cursor)?;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    #[inline]
    fn begin(cursor: &mut Cursor<Self>) -> Scan<Item> {
        let mut namespace = 0..0;
        loop {
            let start = cursor.at;
            let mut open = |kind, opener: &str, closer| {
                cursor.at += opener.len();
                Ok(Item::Open(Collection { namespace: namespace.clone(), ..Collection::new(kind, closer) }))
            };
            match cursor.text.as_bytes()[start..] {
                [b'[', ..] => return open(Kind::List, "[", b']'),
                [b'(', ..] => return open(Kind::List, "(", b')'),
                [b'{', ..] => return open(Kind::Map, "{", b'}'),
                [b'#', b'{', ..] => return open(Kind::Set, "#{", b'}'),
                [b'#', b'"', ..] | [b'"', ..] => {
                    let quote = start + usize::from(cursor.peek()? == b'#');
                    cursor.at = string_end(cursor.text.as_bytes(), quote, true)?;
                }
                [b'#', b'<', ..] => pass_unreadable(cursor)?,
                [b'#', b'#' | b'\'', ..] => cursor.pass_while(continues_word)?,
                [b'#', b'_', ..] => return fault("expected an EDN value", cursor.here()),
                [b'#', ..] => {
                    cursor.pass_while(continues_word)?;
                    let is_namespace = cursor.text[start..].starts_with("#:");
                    namespace = if is_namespace { start + 2..cursor.at } else { 0..0 };
                    let is_object = &cursor.text[start..cursor.at] == OBJECT;
                    while Self::pass_filler(cursor)? {}
                    if !is_object || cursor.peek()? != b'[' {
                        continue;
                    }
                    cursor.skip()?;
                }
                [b'^', ..] => {
                    cursor.at += 1;
                    discard(cursor)?;
                    while Self::pass_filler(cursor)? {}
                    continue;
                }
                [b'\\', ..] => {
                    cursor.peek_ahead(1)?;
                    cursor.at = cursor.text.ceil_char_boundary(start + 2);
                    cursor.pass_while(continues_word)?;
                }
                _ if continues_word(cursor.peek()?) => cursor.pass_while(continues_word)?,
                _ => return fault("expected an EDN value", cursor.here()),
            }
            return Ok(Item::Leaf(start..cursor.at));
        }
    }

    #[inline]
    fn separate(cursor: &mut Cursor<Self>, collection: &Collection) -> Scan<bool> {
        while Self::pass_filler(cursor)? {}
        match cursor.peek()? {
            byte if byte == collection.closer => {
                cursor.at += 1;
                Ok(false)
            }
            b')' | b']' | b'}' => {
                fault(format!("expected `{}`", char::from(collection.closer)), cursor.here())
            }
            _ => Ok(true),
        }
    }

    fn leaf(text: &str, span: Range<usize>) -> Scan<Atom<'_>> {
        let word = &text[span.clone()];
        let atom = match word.as_bytes() {
            b"nil" => Some(Atom::Null),
            b"##NaN" => Some(Atom::text("NaN")),
            b"##Inf" => Some(Atom::text("Infinity")),
            b"##-Inf" => Some(Atom::text("-Infinity")),
            [b'"', ..] if word.contains(LONE_CR) => {
                let string = word.replace(LONE_CR, "\r");
                unescape(&string, 0..string.len()).ok().map(Atom::into_owned)
            }
            [b'"', ..] => return unescape(text, span),
            [b'#', ..] if word.starts_with(OBJECT) => return object(text, span),
            [b':', ..] => Some(Atom::text(&word[1..])),
            [b'\\', ..] => character(&word[1..]).map(|c| Atom::text(c.to_string())),
            [b'0'..=b'9', ..] | [b'+' | b'-', b'0'..=b'9', ..] => number(word),
            _ => Some(Atom::text(word)),
        };
        atom.map_or_else(|| fault(format!("{} is not an EDN value", quoted(word)), span), Ok)
    }
}

/// The value of `#object[Class 0xHASH "text"]` is its text. The hash differs between equal objects.
fn object(text: &str, span: Range<usize>) -> Scan<Atom<'_>> {
    let mut cursor = Cursor::<Edn>::new(text, span.start + OBJECT.len());
    while Edn::pass_filler(&mut cursor)? {}
    let parts = Token { start: cursor.at, end: span.end, form: Form::Other };
    let Some([_, hash, content]) = parts.tuple::<Edn, 3>(text)? else {
        return fault("expected #object[Class 0xHASH \"text\"]", span);
    };
    if text[content.span()].contains(OBJECT) {
        return fault("an object within an object cannot be compared; log a plain value", span);
    }
    let (hash, content) = (&text[hash.span()], content.atom::<Edn>(text)?);
    if content.as_str().rsplit_once('@').is_some_and(|(_, address)| hash.strip_prefix("0x") == Some(address))
    {
        return fault(
            "this object is printed as its address, so it cannot be compared; log its content",
            span,
        );
    }
    Ok(content)
}

/// Passes the value after `#_` or `^`.
fn discard(cursor: &mut Cursor<Edn>) -> Scan<()> {
    cursor.nested(|cursor| {
        while Edn::pass_filler(cursor)? {}
        cursor.skip()
    })
}

/// Passes `#<Class text>`, which is how Clojure printed objects before version 1.7.
fn pass_unreadable(cursor: &mut Cursor<Edn>) -> Scan<()> {
    let (start, mut open) = (cursor.at, 0usize);
    loop {
        let byte = cursor.peek()?;
        cursor.at += 1;
        match byte {
            b'<' => open += 1,
            b'>' if open == 1 => return Ok(()),
            b'>' => open -= 1,
            b'\n' => return fault("the line ends before `#<` is closed", start..start + 2),
            _ => {}
        }
    }
}

fn character(name: &str) -> Option<char> {
    match name {
        "newline" => Some('\n'),
        "space" => Some(' '),
        "tab" => Some('\t'),
        "return" => Some('\r'),
        "backspace" => Some('\u{8}'),
        "formfeed" => Some('\u{c}'),
        _ if name.len() == 5 => escaped(name).filter(|&(_, length)| length == 5).map(|(c, _)| c),
        _ => name.parse().ok(),
    }
}

/// Ratios stay as they are written, which Clojure does in lowest terms.
fn number(word: &str) -> Option<Atom<'_>> {
    let word = word.strip_prefix('+').unwrap_or(word);
    if let Some((top, bottom)) = word.split_once('/') {
        return Number::parse(top).and(Number::parse(bottom)).map(|_| Atom::text(word));
    }
    let word = word.strip_suffix('N').unwrap_or(word);
    if let Some((sign @ ("" | "-"), digits)) = word.split_once("0x") {
        let magnitude = i128::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with(['+', '-']))?;
        return Some(Atom::text(if sign.is_empty() { magnitude } else { -magnitude }.to_string()));
    }
    let word = word.strip_suffix('M').unwrap_or(word);
    Some(Number::parse(word.strip_suffix('.').unwrap_or(word))?.to_atom())
}
