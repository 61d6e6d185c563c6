//! A value that has been passed over, and the shortest ways from there to what it means.
//!
//! Each shortcut gives up on anything unusual, and leaves it to the cursor.

use std::ops::Range;

use super::strings::{natural_value, quick_literal_end};
use super::{Collection, Cursor, Dialect, Item, Kind};
use crate::format::error::Scan;
use crate::trace::{Atom, Short, Symbols, ValueId};

/// Where a value is in its text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Token {
    pub start: usize,
    pub end: usize,
    pub form: Form,
}

/// How much work a token's atom takes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Form {
    /// There is no such value.
    #[default]
    Missing,
    Null,
    /// The token is the atom's text.
    Natural,
    /// The atom's text is between the quotes.
    Quoted,
    /// The atom's text follows the colon.
    Keyword,
    /// Any other well-formed value. Only these can span lines.
    Other,
}

impl Token {
    pub fn span(self) -> Range<usize> {
        self.start..self.end
    }

    pub fn is_missing(self) -> bool {
        self.form == Form::Missing
    }

    pub fn is_null(self) -> bool {
        matches!(self.form, Form::Missing | Form::Null)
    }

    #[inline(always)]
    fn plain_span(self) -> Option<Range<usize>> {
        let is_plain = matches!(self.form, Form::Natural | Form::Keyword | Form::Quoted);
        let (lead, trail) = (self.form != Form::Natural, self.form == Form::Quoted);
        is_plain.then(|| self.start + usize::from(lead)..self.end - usize::from(trail))
    }

    /// The atom's text, if the token spells it out as it is.
    #[inline(always)]
    pub fn plain(self, text: &str) -> Option<&str> {
        text.get(self.plain_span()?).filter(|plain| Atom::is_scalar(plain))
    }

    /// As `plain`, if that is short.
    #[inline(always)]
    pub fn short(self, text: &str) -> Option<Short> {
        let span = self.plain_span()?;
        Short::within(text.as_bytes(), span.start, span.end - span.start)
    }

    /// The atom of a token in `text`. A missing one is null.
    pub fn atom<D: Dialect>(self, text: &str) -> Scan<Atom<'_>> {
        match self.plain(text) {
            Some(plain) => Ok(Atom::Scalar(plain.into())),
            None if self.is_null() => Ok(Atom::Null),
            None => Cursor::<D>::new(text, self.start).atom(),
        }
    }

    /// The token's value, if it is a natural number that fits.
    #[inline(always)]
    pub fn natural(self, text: &str) -> Option<u64> {
        let (bytes, middle) = (text.as_bytes(), self.end.wrapping_sub(8));
        if self.form == Form::Natural {
            if self.end - self.start <= 8 {
                if let Some(value) = natural_value(bytes, self.span()) {
                    return Some(value);
                }
            } else if let Some(high) = natural_value(bytes, self.start..middle) {
                return Some(high * 100_000_000 + natural_value(bytes, middle..self.end)?);
            }
        }
        if self.is_missing() { None } else { text[self.span()].parse().ok() }
    }

    /// Interns the token's atom as a value.
    #[inline(always)]
    pub fn value_id<D: Dialect>(&self, text: &str, symbols: &mut Symbols) -> Scan<ValueId> {
        let inline = match self.form {
            Form::Natural => natural_value(text.as_bytes(), self.span()).and_then(ValueId::inline),
            Form::Missing | Form::Null => Some(ValueId::NULL),
            _ => None,
        };
        inline.map_or_else(|| self.with_atom::<D, _>(text, |atom| Ok(symbols.intern_value(atom))), Ok)
    }

    /// Lends `visit` the token's atom.
    #[inline(never)]
    pub fn with_atom<D: Dialect, T>(&self, text: &str, mut visit: impl FnMut(&Atom) -> Scan<T>) -> Scan<T> {
        match self.plain(text) {
            Some(plain) => visit(&Atom::Scalar(plain.into())),
            None => visit(&self.atom::<D>(text)?),
        }
    }

    /// What `look_up` makes of the token as a name.
    #[inline(always)]
    pub fn named<D: Dialect, T>(self, text: &str, look_up: impl Fn(&str) -> T) -> Scan<T> {
        Ok(match self.plain(text) {
            Some(plain) => look_up(plain),
            None => look_up(self.atom::<D>(text)?.as_str()),
        })
    }

    /// The elements, if the token is an array, vector or list.
    #[inline]
    pub fn elements<D: Dialect>(self, text: &str) -> Scan<Option<Elements<'_, D>>> {
        if self.form != Form::Other {
            return Ok(None);
        }
        let mut cursor = Cursor::new(text, self.start);
        Ok(match D::begin(&mut cursor)? {
            Item::Open(list) if list.kind == Kind::List => Some(Elements { cursor, list }),
            _ => None,
        })
    }

    /// The elements, if the token is a sequence of exactly `N`.
    #[inline(always)]
    pub fn tuple<D: Dialect, const N: usize>(self, text: &str) -> Scan<Option<[Token; N]>> {
        if self.form != Form::Other {
            return Ok(None);
        }
        let (mut tokens, mut count) = ([Token::default(); N], 0);
        let end = quick_list::<D>(text.as_bytes(), self.start, QUICK_DEPTH, |token| {
            tokens[count % N] = token;
            count += 1;
        });
        if end.is_some() { Ok((count == N).then_some(tokens)) } else { self.unusual_tuple::<D, N>(text) }
    }

    #[inline(never)]
    fn unusual_tuple<D: Dialect, const N: usize>(self, text: &str) -> Scan<Option<[Token; N]>> {
        let Some(mut elements) = self.elements::<D>(text)? else { return Ok(None) };
        let mut tokens = [Token::default(); N];
        for slot in &mut tokens {
            let Some(token) = elements.next_token()? else { return Ok(None) };
            *slot = token;
        }
        Ok(elements.next_token()?.is_none().then_some(tokens))
    }
}

/// How many more levels a quick list may hold: enough for `[k [[:r x 1]]]`.
const QUICK_DEPTH: usize = 2;

/// The end of the list at `at`, if it is of quick scalars and such lists, in the usual spacing.
#[inline(always)]
fn quick_list<D: Dialect>(
    bytes: &[u8],
    mut at: usize,
    depth: usize,
    mut visit: impl FnMut(Token),
) -> Option<usize> {
    if *bytes.get(at)? != b'[' {
        return None;
    }
    loop {
        at += 1;
        at += usize::from(*bytes.get(at)? == b' ');
        let token = match D::quick(bytes, at) {
            Some(token) => token,
            None => Token {
                start: at,
                end: quick_list_end::<D>(bytes, at, depth.checked_sub(1)?)?,
                form: Form::Other,
            },
        };
        visit(token);
        at = token.end;
        match *bytes.get(at)? {
            b']' => return Some(at + 1),
            separator if separator == D::SEPARATOR => {}
            _ => return None,
        }
    }
}

#[inline(never)]
fn quick_list_end<D: Dialect>(bytes: &[u8], at: usize, depth: usize) -> Option<usize> {
    quick_list::<D>(bytes, at, depth, |_| {})
}

/// The end of the value at `at`, if it is well formed, and how many line ends it holds.
#[inline(never)]
pub fn value_end<D: Dialect>(text: &str, at: usize) -> Option<(usize, u32)> {
    let bytes = text.as_bytes();
    if let Some(end) =
        quick_list::<D>(bytes, at, QUICK_DEPTH, |_| {}).or_else(|| quick_literal_end(bytes, at))
    {
        return Some((end, 0));
    }
    let mut cursor = Cursor::<D>::new(text, at);
    cursor.skip().ok()?;
    Some((cursor.at, bytes[at..cursor.at].iter().filter(|&&byte| byte == b'\n').count() as u32))
}

pub struct Elements<'a, D> {
    cursor: Cursor<'a, D>,
    list: Collection,
}

impl<D: Dialect> Elements<'_, D> {
    #[inline]
    pub fn next_token(&mut self) -> Scan<Option<Token>> {
        self.cursor.next_in(&mut self.list)?.then(|| self.cursor.token()).transpose()
    }
}
