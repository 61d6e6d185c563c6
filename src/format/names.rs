//! What fields may be called, and which field serves for what. Case and surrounding spaces never count.

use std::ops::Range;

use super::error::{Scan, fault};
use super::units::{split_unit, unit_in};
use crate::text::quoted;
use crate::trace::Unit;

/// What a field is for. The first nine are in the order of [`super::Field`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Process,
    Op,
    Key,
    Value,
    Result,
    Status,
    Start,
    End,
    Expected,
    /// The new value of a compare-and-set that has no `value`.
    New,
    /// This and the next three may say that a row is a call or a return.
    Type,
    Event,
    Kind,
    Phase,
    /// This and the next may say that a call failed, but are only ever warned of.
    Done,
    Error,
    /// When a call or a return was logged.
    Time,
    /// The op, if `type` turns out to hold none.
    SecondOp,
    Ignored,
}

/// An array with a place for each role.
pub type ByRole<T> = [T; ROLE_COUNT];

pub const ROLE_COUNT: usize = Role::Ignored as usize + 1;

pub const OPERATION_ROLES: [Role; 4] = [Role::Process, Role::Op, Role::Key, Role::Value];
pub const OPTIONAL_ROLES: [Role; 5] = [Role::Result, Role::Status, Role::Start, Role::End, Role::Expected];
pub const PHASE_ROLES: [Role; 4] = [Role::Type, Role::Event, Role::Kind, Role::Phase];

const TIME_ROLES: [Role; 3] = [Role::Start, Role::End, Role::Time];

/// The names that may have a unit after them. `call_ms` and `time_ms` are more often durations.
const NAMES_WITH_UNITS: [&str; 6] = ["start", "start_time", "end", "end_time", "timestamp", "ts"];

/// A set of roles.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Roles {
    set: u32,
    /// What the names of the fields with [`TIME_ROLES`] say.
    units: [Option<Unit>; 3],
}

impl Roles {
    pub const fn of(roles: &[Role]) -> Self {
        match roles {
            [] => Self { set: 0, units: [None; 3] },
            [role, others @ ..] => Self { set: Self::of(others).set | 1 << *role as u32, units: [None; 3] },
        }
    }

    /// Those that are also in `other`, as a number that tells which they are, and one by one.
    #[inline(always)]
    pub fn among(self, other: Self) -> (u32, impl Iterator<Item = Role>) {
        let mut left = self.set & other.set;
        let set = left;
        let next = move || {
            let (role, _) = ROW_NAMES.get(left.trailing_zeros() as usize)?;
            left &= left - 1;
            Some(*role)
        };
        (set, std::iter::from_fn(next))
    }

    pub fn has(self, role: Role) -> bool {
        self.set >> role as u32 & 1 == 1
    }

    /// Adds the roles of `other`, without their units.
    pub fn add(&mut self, other: Self) {
        self.set |= other.set;
    }

    #[inline(always)]
    pub fn has_times(self) -> bool {
        self.set & const { Self::of(&TIME_ROLES).set } != 0
    }

    /// The unit that is in the name of a field of times.
    #[inline(always)]
    pub fn unit(self, role: Role) -> Option<Unit> {
        self.units[TIME_ROLES.iter().position(|&timed| timed == role)?]
    }

    fn insert(&mut self, role: Role, unit: Option<Unit>) {
        self.set |= 1 << role as u32;
        if let Some(index) = TIME_ROLES.iter().position(|&timed| timed == role) {
            self.units[index] = unit;
        }
    }

    /// Whether a read or write with these fields is sure to be no more than an operation.
    #[inline(always)]
    pub fn are_plain(self) -> bool {
        !self.has_any(Role::Result, Role::End) && !self.has_any(Role::Type, Role::Error)
    }

    /// Whether the field with `role` has no use, and so may hold what a read returned. So may a `return`
    /// with no start beside it.
    pub fn is_spare(self, role: Role) -> bool {
        role == Role::Ignored || (role == Role::End && !self.has(Role::Start))
    }

    #[inline(always)]
    fn has_any(self, first: Role, last: Role) -> bool {
        self.set & ((2 << last as u32) - (1 << first as u32)) != 0
    }
}

/// Each role's proper name, then its synonyms. A field that two roles want goes to the earlier.
type Spellings = &'static [(Role, &'static [&'static str])];

/// In the order of [`Role`].
const ROW_NAMES: Spellings = &[
    (Role::Process, &["process", "client"]),
    (Role::Op, &["op", "type", "operation"]),
    (Role::Key, &["key"]),
    (Role::Value, &["value"]),
    (Role::Result, &["result", "output", "response"]),
    (Role::Status, &["status", "outcome", "ok", "success"]),
    (Role::Start, &["start", "invoke", "call", "start_time"]),
    (Role::End, &["end", "complete", "return", "end_time"]),
    (Role::Expected, &["expected", "old", "from"]),
    (Role::New, &["new", "to", "new_value"]),
    (Role::Type, &["type"]),
    (Role::Event, &["event"]),
    (Role::Kind, &["kind"]),
    (Role::Phase, &["phase", "state"]),
    (Role::Done, &["succeeded", "committed", "applied", "swapped", "acked", "acknowledged"]),
    (
        Role::Error,
        &[
            "error",
            "err",
            "exception",
            "error_message",
            "error_code",
            "errno",
            "failed",
            "aborted",
            "timed_out",
        ],
    ),
    (Role::Time, &["time", "timestamp", "ts"]),
    (Role::SecondOp, &["operation", "f"]),
];

const EVENT_NAMES: Spellings = &[
    (Role::Process, &["process", "client"]),
    (Role::Op, &["f"]),
    (Role::Key, &["key"]),
    (Role::Value, &["value"]),
    (Role::Result, &["result", "output", "response"]),
    (Role::Type, &["type"]),
    (Role::Time, &["time"]),
];

/// The names that the user has given to fields, by role.
pub type Given = [Option<String>; OPERATION_ROLES.len() + OPTIONAL_ROLES.len()];

/// How well a name fits a role. Less is better.
type Rank = usize;

/// After a whole name that differs in case.
const NESTED: Rank = 2;

/// How many names a message lists.
pub const LISTED: usize = 20;

/// The names by which one kind of record's fields are known.
#[derive(Clone, Copy)]
pub struct Names<'a> {
    given: &'a Given,
    usual: Spellings,
    are_events: bool,
}

fn lower_case(text: &str) -> impl Iterator<Item = char> {
    text.chars().flat_map(char::to_lowercase)
}

impl<'a> Names<'a> {
    pub fn of_rows(given: &'a Given) -> Self {
        Self { given, usual: ROW_NAMES, are_events: false }
    }

    pub fn of_events(given: &'a Given) -> Self {
        Self { given, usual: EVENT_NAMES, are_events: true }
    }

    pub fn given(&self, role: Role) -> Option<&'a str> {
        Some(self.given.get(role as usize)?.as_deref()?.trim())
    }

    fn proper(&self, role: Role) -> &'a str {
        let usual = self.usual.iter().find(|(known, _)| *known == role).map(|(_, names)| names[0]);
        self.given(role).or(usual).unwrap_or_default()
    }

    /// The given names that are paths into the field called `name`.
    pub fn paths_within(&self, name: &str) -> impl Iterator<Item = &'a str> {
        let paths = self.given.iter().flatten().map(|path| path.trim());
        paths.filter(move |path| {
            path.match_indices('.').any(|(dot, _)| lower_case(&path[..dot]).eq(lower_case(name.trim())))
        })
    }

    /// Why no field can have `role`, if the name that it was given went to an earlier role.
    pub fn clash(&self, role: Role) -> Option<String> {
        let name = self.given(role)?;
        let mut earlier = ROW_NAMES[..role as usize].iter().map(|&(other, _)| other);
        let other = earlier.find(|&other| self.given(other) == Some(name))?;
        Some(format!(
            "{} and {} both name {}, which can serve only one",
            flag(other)?,
            flag(role)?,
            quoted(name)
        ))
    }

    /// The message for a record or header that lacks `role`, and whose names are `found`.
    pub fn missing(&self, role: Role, what: &str, found: &[impl AsRef<str>]) -> String {
        if let Some(clash) = self.clash(role) {
            return clash;
        }
        let mut listed: Vec<_> = found.iter().take(LISTED).map(|name| quoted(name.as_ref())).collect();
        listed.extend((found.len() > LISTED).then(|| "...".into()));
        let listed = if listed.is_empty() { "none".into() } else { listed.join(", ") };
        let advice = flag(role).map(|flag| format!("; say which it is with {flag}=NAME, or add it"));
        format!("no {} {what} (found {listed}){}", quoted(self.proper(role)), advice.unwrap_or_default())
    }
}

/// How the user names the field for `role`, if that can be done.
pub fn flag(role: Role) -> Option<String> {
    let (_, names) = ROW_NAMES[..=Role::Expected as usize].get(role as usize)?;
    Some(format!("--field {}", names[0]))
}

/// Picks, among the fields of one record or header, the one that fits each role best.
#[derive(Default)]
pub struct Casting {
    offers: Vec<Offer>,
}

struct Offer {
    role: Role,
    rank: Rank,
    index: usize,
    name: Range<usize>,
    unit: Option<Unit>,
}

/// Which field has each role.
#[derive(Default)]
pub struct Cast {
    pub indexes: ByRole<Option<usize>>,
    pub roles: Roles,
    pub warnings: Vec<String>,
}

impl Cast {
    pub fn role_of(&self, index: usize) -> Role {
        let mut roles = ROW_NAMES.iter().map(|&(role, _)| role);
        roles.find(|&role| self.indexes[role as usize] == Some(index)).unwrap_or(Role::Ignored)
    }
}

impl Casting {
    /// Considers the field at `index`, whose name is at `span`. A given name replaces all the usual ones of
    /// its role, and its field serves no other. Says whether the field fits any role.
    pub fn offer(&mut self, names: &Names, name: &str, index: usize, span: Range<usize>) -> bool {
        let (name, before) = (name.trim(), self.offers.len());
        if self.offer_given(names, name, 0, index, &span) || names.paths_within(name).next().is_some() {
            return self.offers.len() > before;
        }
        let (stem, unit) =
            split_unit(name, &NAMES_WITH_UNITS).map_or((name, None), |(stem, unit)| (stem, Some(unit)));
        for &(role, usual) in names.usual {
            if let Some(rank) = usual.iter().position(|usual| usual.eq_ignore_ascii_case(stem))
                && names.given(role).is_none()
            {
                let rank = if unit.is_some() { usual.len() + rank } else { rank };
                self.offers.push(Offer { role, rank, index, name: span.clone(), unit });
            }
        }
        self.offers.len() > before
    }

    /// Considers a field within another. One that has the whole path as its name fits better.
    pub fn offer_nested(&mut self, names: &Names, path: &str, index: usize, span: Range<usize>) -> bool {
        self.offer_given(names, path, NESTED, index, &span)
    }

    fn offer_given(
        &mut self,
        names: &Names,
        name: &str,
        rank: Rank,
        index: usize,
        span: &Range<usize>,
    ) -> bool {
        let fits = OPERATION_ROLES.into_iter().chain(OPTIONAL_ROLES).filter_map(|role| {
            let given = names.given(role).filter(|given| lower_case(given).eq(lower_case(name)))?;
            Some(Offer {
                role,
                rank: rank + usize::from(given != name),
                index,
                name: span.clone(),
                unit: unit_in(name),
            })
        });
        fits.min_by_key(|offer| offer.rank).map(|offer| self.offers.push(offer)).is_some()
    }

    pub fn has(&self, role: Role) -> bool {
        self.offers.iter().any(|offer| offer.role == role)
    }

    /// Refuses to choose between two fields that fit a needed role equally well. The names are in `text`.
    pub fn decide(&self, names: &Names, text: &str) -> Scan<Cast> {
        let mut cast = Cast::default();
        let spelling = |offer: &Offer| text[offer.name.clone()].trim_matches(['"', ':', ' ']);
        for &(role, _) in names.usual {
            let taken = cast.indexes;
            let offers = || {
                self.offers.iter().filter(|offer| offer.role == role && !taken.contains(&Some(offer.index)))
            };
            let Some(best) = offers().min_by_key(|offer| offer.rank) else { continue };
            cast.indexes[role as usize] = Some(best.index);
            cast.roles.insert(role, best.unit);

            let Some(rival) =
                offers().filter(|offer| offer.index != best.index).min_by_key(|offer| offer.rank)
            else {
                continue;
            };
            let (name, is_tie) = (quoted(names.proper(role)), rival.rank == best.rank);
            let choice = flag(role).filter(|_| spelling(best) != spelling(rival));
            if is_tie && (OPERATION_ROLES.contains(&role) || (names.are_events && role == Role::Type)) {
                let advice = choice.map(|flag| format!(", or give its exact name with {flag}=NAME"));
                let message = format!("two fields could be {name}; rename one{}", advice.unwrap_or_default());
                return fault(message, rival.name.clone());
            }
            if OPTIONAL_ROLES.contains(&role) && (is_tie || names.given(role).is_none()) {
                let [best, rival] = [best, rival].map(|offer| quoted(spelling(offer)));
                let advice = choice.map(|flag| format!("; choose with {flag}=NAME")).unwrap_or_default();
                cast.warnings
                    .push(format!("both {best} and {rival} could be {name}; {best} was taken{advice}"));
            }
        }
        Ok(cast)
    }
}
