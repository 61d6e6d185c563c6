//! The words that fields hold. Case and surrounding spaces never count.

use std::borrow::Borrow;
use std::hint::select_unpredictable;
use std::ops::Range;

use super::error::{Scan, fault};
use crate::text::quoted;
use crate::trace::{Atom, Kind, Short};

/// What an op's name asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verb {
    Read,
    Write,
    /// A write of null.
    Delete,
}

impl Verb {
    #[inline(always)]
    pub fn named(name: &str) -> Option<Self> {
        Short::new(name).and_then(Self::proper).or_else(|| Self::named_loosely(name))
    }

    /// Tells `read` from `write` with no branch, since a log's mix of them cannot be predicted.
    #[inline(always)]
    pub fn proper(name: Short) -> Option<Self> {
        const READ: Short = Short::new("read").unwrap();
        const WRITE: Short = Short::new("write").unwrap();
        let (expected, verb) = select_unpredictable(name == READ, (READ, Self::Read), (WRITE, Self::Write));
        (name == expected).then_some(verb)
    }

    fn named_loosely(name: &str) -> Option<Self> {
        use Verb::{Delete, Read, Write};
        let reads = [("r", Read), ("get", Read), ("read", Read)];
        let writes = [("w", Write), ("set", Write), ("put", Write), ("write", Write)];
        look_up(name, &reads)
            .or_else(|| look_up(name, &writes))
            .or_else(|| look_up(name, &[("delete", Delete), ("del", Delete), ("d", Delete)]))
    }

    /// As `named`, with an error that points at `span`.
    #[inline(always)]
    pub fn parse(name: &str, span: Range<usize>) -> Scan<Self> {
        match Self::named(name) {
            Some(verb) => Ok(verb),
            None => fault(format!("unknown op {}; expected read or write", quoted(name)), span),
        }
    }

    #[inline(always)]
    pub fn kind(self) -> Kind {
        if self == Self::Read { Kind::Read } else { Kind::Write }
    }
}

#[inline]
pub fn look_up<T: Copy>(name: &str, table: &[(&str, T)]) -> Option<T> {
    let name = name.trim();
    table.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|&(_, meaning)| meaning)
}

/// No word in a table for [`look_up_loosely`] may be longer.
const LONGEST_WORD: usize = 16;

/// As [`look_up`], for a table in lower case, ignoring how words are joined and a keyword's colon.
#[inline]
pub fn look_up_loosely<T: Copy>(name: &str, table: &[(&str, T)]) -> Option<T> {
    let (mut letters, mut length) = ([0; LONGEST_WORD], 0);
    for byte in name.trim().bytes().filter(|byte| !matches!(byte, b':' | b'-' | b'_' | b' ')) {
        *letters.get_mut(length)? = byte.to_ascii_lowercase();
        length += 1;
    }
    table.iter().find(|(known, _)| known.as_bytes() == &letters[..length]).map(|&(_, meaning)| meaning)
}

/// Null is refused as a process or key: it is far more often a gap in the log than a name.
#[inline(always)]
pub fn not_null<'a, A: Borrow<Atom<'a>>>(name: A, what: &str, span: Range<usize>) -> Scan<A> {
    if matches!(name.borrow(), Atom::Null) {
        fault(format!("the {what} is empty or null"), span)
    } else {
        Ok(name)
    }
}
