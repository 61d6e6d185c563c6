//! Walks JSON and EDN in borrowed text, building nothing until a value is asked for.
//!
//! The two differ in how scalars and separators are spelled. Nesting, its limit and the canonical
//! form are the same for both, so equal data is equal in either.

mod canonical;
mod edn;
mod json;
mod strings;
mod token;

use std::marker::PhantomData;
use std::ops::Range;

pub use edn::Edn;
pub use json::Json;
pub use strings::leading_digits;
pub use token::{Form, Token, value_end};

use super::error::{Scan, Stop};
use super::limits::{MAX_DEPTH, too_deep};
use crate::trace::Atom;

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

    /// What usually stands between a list's elements.
    const SEPARATOR: u8;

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
