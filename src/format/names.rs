//! What fields and ops may be called. Case and surrounding spaces never count.

use std::borrow::Borrow;
use std::hint::select_unpredictable;
use std::ops::Range;

use super::error::{Scan, fault};
use crate::text::quoted;
use crate::trace::{Atom, Kind, Short};

/// What a field is for. The first four are in the order of [`super::Field`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Process,
    Op,
    Key,
    Value,
    /// A Jepsen event's `type`.
    Phase,
    Ignored,
}

/// An array with a place for each role.
pub type ByRole<T> = [T; 6];

pub const OPERATION_ROLES: [Role; 4] = [Role::Process, Role::Op, Role::Key, Role::Value];

/// Each role's proper name, then its synonyms.
type Spellings = [&'static [&'static str]; 5];

const OPERATION_NAMES: Spellings =
    [&["process", "client"], &["op", "type", "operation"], &["key"], &["value"], &[]];
const EVENT_NAMES: Spellings = [&["process", "client"], &["f"], &["key"], &["value"], &["type"]];

/// The names that the user has given to fields, by role.
pub type Given = [Option<String>; 4];

/// How well a name fits a role. Less is better.
type Rank = usize;

/// The names by which one kind of record's fields are known.
#[derive(Clone, Copy)]
pub struct Names<'a> {
    given: &'a Given,
    usual: &'static Spellings,
    /// Whether to look at a spare `type` field. A user who names the format has said what the records are.
    doubts_records: bool,
}

impl<'a> Names<'a> {
    pub fn of_operations(given: &'a Given, format: Option<super::Format>) -> Self {
        Self { given, usual: &OPERATION_NAMES, doubts_records: format.is_none() }
    }

    pub fn of_events(given: &'a Given) -> Self {
        Self { given, usual: &EVENT_NAMES, doubts_records: false }
    }

    fn given(&self, role: Role) -> Option<&'a str> {
        Some(self.given.get(role as usize)?.as_deref()?.trim())
    }

    fn proper(&self, role: Role) -> &'a str {
        self.given(role).unwrap_or(self.usual[role as usize][0])
    }

    /// A given name replaces all the usual ones of its role, and is taken from any other role.
    fn role_of(&self, name: &str) -> Option<(Role, Rank)> {
        let name = name.trim();
        let lower = |text: &'a str| text.chars().flat_map(char::to_lowercase);
        let given = OPERATION_ROLES.into_iter().filter_map(|role| {
            let given = self.given(role)?;
            let is_same = lower(given).eq(name.chars().flat_map(char::to_lowercase));
            is_same.then_some((role, usize::from(given != name)))
        });
        given.min_by_key(|&(_, rank)| rank).or_else(|| {
            let roles = OPERATION_ROLES.into_iter().chain([Role::Phase]);
            roles.filter(|&role| self.given(role).is_none()).find_map(|role| {
                let rank =
                    self.usual[role as usize].iter().position(|usual| usual.eq_ignore_ascii_case(name))?;
                Some((role, rank))
            })
        })
    }

    /// The message for a record or header that lacks `role`, and whose names are `found`.
    pub fn missing(&self, role: Role, what: &str, found: &[impl AsRef<str>]) -> String {
        let mut listed: Vec<_> = found.iter().take(LISTED).map(|name| quoted(name.as_ref())).collect();
        listed.extend((found.len() > LISTED).then(|| "...".into()));
        let listed = if listed.is_empty() { "none".into() } else { listed.join(", ") };
        let advice = advice(role).map(|flag| format!("; say which it is with {flag}")).unwrap_or_default();
        format!("no {} {what} (found {listed}){advice}", quoted(self.proper(role)))
    }
}

/// How many names a message lists.
pub const LISTED: usize = 20;

fn advice(role: Role) -> Option<String> {
    let field = OPERATION_NAMES.get(role as usize)?.first()?;
    Some(format!("--field {field}=NAME"))
}

/// Picks, among the fields of one record or header, the one that fits each role best.
#[derive(Default)]
pub struct Casting {
    best: ByRole<Option<Choice>>,
    /// The index of a field called `type`.
    type_field: Option<usize>,
}

struct Choice {
    rank: Rank,
    index: usize,
    /// Where another field fits just as well.
    tie: Option<Range<usize>>,
}

impl Casting {
    /// Considers the field at `index`. Returns its role if it is the best for that so far.
    pub fn offer(&mut self, names: &Names, name: &str, index: usize, span: Range<usize>) -> Option<Role> {
        if name.trim().eq_ignore_ascii_case("type") && names.doubts_records {
            self.type_field = Some(index);
        }
        let (role, rank) = names.role_of(name)?;
        match &mut self.best[role as usize] {
            Some(best) if best.rank < rank => None,
            Some(best) if best.rank == rank => {
                best.tie = Some(span);
                None
            }
            best => {
                *best = Some(Choice { rank, index, tie: None });
                Some(role)
            }
        }
    }

    pub fn index_of(&self, role: Role) -> Option<usize> {
        Some(self.best[role as usize].as_ref()?.index)
    }

    pub fn type_field(&self) -> Option<usize> {
        self.type_field
    }

    /// A `type` field that has no role, since another field is the op. See [`refuse_event`].
    pub fn spare_type(&self) -> Option<usize> {
        self.type_field.filter(|&index| self.best.iter().flatten().all(|choice| choice.index != index))
    }

    /// Refuses to choose between two fields that fit equally well.
    pub fn check(&self, names: &Names) -> Scan<()> {
        for role in OPERATION_ROLES.into_iter().chain([Role::Phase]) {
            if let Some(Choice { tie: Some(span), .. }) = &self.best[role as usize] {
                let advice = advice(role).map(|flag| format!(", or give its exact name with {flag}"));
                let (name, advice) = (quoted(names.proper(role)), advice.unwrap_or_default());
                return fault(format!("two fields could be {name}; rename one{advice}"), span.clone());
            }
        }
        Ok(())
    }
}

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

/// Refuses a record whose spare `type` says that it is no completed operation. Counting it could give a
/// wrong verdict.
pub fn refuse_event(phase: &str, span: Range<usize>) -> Scan<()> {
    match look_up(phase, &[("invoke", "an invocation"), ("fail", "a failure")]) {
        None => Ok(()),
        Some(what) => fault(
            format!(
                "this looks like {what}, not an operation; drop such records, or count them by giving --format"
            ),
            span,
        ),
    }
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
