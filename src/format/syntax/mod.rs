//! Walks JSON and EDN in borrowed text, building nothing until a value is asked for.
//!
//! The two differ in how scalars and separators are spelled. Nesting, its limit and the canonical
//! form are the same for both, so equal data is equal in either.

mod canonical;
mod edn;
mod json;
mod strings;

use std::marker::PhantomData;
use std::ops::Range;

pub use edn::Edn;
pub use json::Json;

use super::error::{Scan, Stop};
use super::limits::{MAX_DEPTH, too_deep};
use crate::trace::Atom;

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

    /// The atom of a token in `text`. A missing one is null.
    #[inline(always)]
    pub fn atom<D: Dialect>(self, text: &str) -> Scan<Atom<'_>> {
        Ok(match self.form {
            Form::Missing | Form::Null => Atom::Null,
            Form::Natural => Atom::text(&text[self.span()]),
            Form::Quoted => Atom::text(&text[self.start + 1..self.end - 1]),
            Form::Keyword => Atom::text(&text[self.start + 1..self.end]),
            Form::Other => Cursor::<D>::new(text, self.start).atom()?,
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
    #[inline]
    pub fn tuple<D: Dialect, const N: usize>(self, text: &str) -> Scan<Option<[Token; N]>> {
        let Some(mut elements) = self.elements::<D>(text)? else { return Ok(None) };
        let mut tokens = [Token::default(); N];
        for slot in &mut tokens {
            let Some(token) = elements.next_token()? else { return Ok(None) };
            *slot = token;
        }
        Ok(elements.next_token()?.is_none().then_some(tokens))
    }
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

/// The beginning of a value.
pub enum Item {
    /// A whole scalar.
    Leaf(Range<usize>),
    Open(Collection),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    List,
    Map,
    Set,
}

/// An open collection. A map's keys and values count as separate elements.
pub struct Collection {
    pub kind: Kind,
    closer: u8,
    /// How many elements have begun.
    count: usize,
    /// The `db` of `#:db{...}`.
    namespace: Range<usize>,
}

impl Collection {
    fn new(kind: Kind, closer: u8) -> Self {
        Self { kind, closer, count: 0, namespace: 0..0 }
    }
}

pub trait Dialect: Sized + Sync {
    /// Whether a record that leaves a field out thereby says that it is null.
    const MISSING_IS_NULL: bool;

    /// The scalar at `at`, if it is of a common form that needs no more checking. It agrees with
    /// `begin` and `leaf`.
    fn quick(bytes: &[u8], at: usize) -> Option<Token>;

    /// Passes one piece of what may stand between records, such as a space or a comment, if there is one.
    fn pass_filler(cursor: &mut Cursor<Self>) -> Scan<bool>;

    /// Passes a scalar, or the opening of a collection.
    fn begin(cursor: &mut Cursor<Self>) -> Scan<Item>;

    /// Moves to the next element, or else past the end of the collection.
    fn separate(cursor: &mut Cursor<Self>, collection: &Collection) -> Scan<bool>;

    /// The atom of a scalar that `begin` has passed.
    fn leaf(text: &str, span: Range<usize>) -> Scan<Atom<'_>>;
}

/// A place in some text. Running into the text's end is [`Stop::Incomplete`].
pub struct Cursor<'a, D> {
    pub text: &'a str,
    pub at: usize,
    depth: usize,
    dialect: PhantomData<D>,
}

impl<'a, D: Dialect> Cursor<'a, D> {
    pub fn new(text: &'a str, at: usize) -> Self {
        Self { text, at, depth: 0, dialect: PhantomData }
    }

    #[inline]
    pub fn peek(&self) -> Scan<u8> {
        self.peek_ahead(0)
    }

    /// Passes a value.
    #[inline(always)]
    pub fn token(&mut self) -> Scan<Token> {
        let start = self.at;
        if let Some(token) = D::quick(self.text.as_bytes(), start) {
            self.at = token.end;
            return Ok(token);
        }
        self.skip()?;
        Ok(Token { start, end: self.at, form: Form::Other })
    }

    /// Moves to the next element of `collection`, or else past its end.
    #[inline]
    pub fn next_in(&mut self, collection: &mut Collection) -> Scan<bool> {
        let more = D::separate(self, collection)?;
        collection.count += usize::from(more);
        Ok(more)
    }

    /// The span of the character here.
    pub fn here(&self) -> Range<usize> {
        self.at..self.text.ceil_char_boundary(self.at + 1)
    }

    fn skip(&mut self) -> Scan<()> {
        let Item::Open(mut collection) = D::begin(self)? else { return Ok(()) };
        self.nested(|cursor| {
            while cursor.next_in(&mut collection)? {
                cursor.token()?;
            }
            Ok(())
        })
    }

    /// Runs `inner` a level deeper. All recursion passes through here, so the stack is bounded.
    fn nested<T>(&mut self, inner: impl FnOnce(&mut Self) -> Scan<T>) -> Scan<T> {
        if self.depth == MAX_DEPTH {
            return Err(too_deep(self.at.saturating_sub(1)..self.at));
        }
        self.depth += 1;
        let result = inner(self);
        self.depth -= 1;
        result
    }

    #[inline]
    fn peek_ahead(&self, distance: usize) -> Scan<u8> {
        self.text.as_bytes().get(self.at + distance).copied().ok_or(Stop::Incomplete)
    }

    /// Passes the bytes that `belongs` accepts, which must be all or none of those beyond ASCII.
    #[inline]
    fn pass_while(&mut self, belongs: impl Fn(u8) -> bool) -> Scan<()> {
        while belongs(self.peek()?) {
            self.at += 1;
        }
        Ok(())
    }

    fn pass_line(&mut self) -> Scan<()> {
        self.at += memchr::memchr(b'\n', &self.text.as_bytes()[self.at..]).ok_or(Stop::Incomplete)? + 1;
        Ok(())
    }
}
