//! Reads a row that may say more than a process, an op, a key and a value.
//!
//! An optional field may be a log's own, with another meaning. So nothing in one is an error here.

use std::ops::Range;

use super::RowBatch;
use super::wording::Wording;
use crate::format::calls::{Function, Phase};
use crate::format::error::{Scan, Stop};
use crate::format::names::{Role, Roles};
use crate::format::value::elements;
use crate::format::words::{Verb, not_null};
use crate::trace::{Atom, Kind, Operation, Renaming, Short, Symbols, ValueId};

/// One JSON record, or one row of a table.
pub trait Fields {
    fn roles(&self) -> Roles;

    /// The text that the fields are in.
    fn text(&self) -> &str;

    /// Where a field's text is, and whether it is of a kind that means something else by the same text. Two
    /// fields that agree in both have the same atom.
    fn spelling(&self, role: Role) -> (Range<usize>, bool);

    /// The field's atom, if that is short and quick to tell.
    fn short(&self, role: Role) -> Option<Short>;

    /// Interns the field's atom, if there is such a field.
    fn value_id(&self, role: Role, symbols: &mut Symbols) -> Scan<Option<ValueId>>;

    /// None if there is no such field.
    fn atom(&self, role: Role) -> Scan<Option<Atom<'_>>>;

    fn span(&self, role: Role) -> Range<usize>;

    /// The fault of lacking the field.
    fn missing(&self, role: Role) -> Stop;

    /// A field that need not be there, nor make sense.
    fn optional(&self, role: Role) -> Option<Atom<'_>> {
        self.roles().has(role).then(|| self.atom(role).ok()?).flatten()
    }
}

/// What a row's status says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Outcome(Phase),
    /// The outcome is unknown, or else a read found nothing.
    False,
    Other(ValueId),
}

/// What a row says besides its operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Note {
    /// The index of the row.
    pub row: u32,
    /// What its `type` or the like says.
    pub phase: Option<Phase>,
    /// Whether that is the field `type`.
    pub is_typed: bool,
    /// Whether it says "invoke", which unlike "call" is never the word for a whole operation.
    pub says_invoke: bool,
    /// Whether it says that or "call". Words such as "request" and "start" have other uses.
    pub says_call: bool,
    pub status: Status,
    pub has_error: bool,
    /// Whether a field such as `committed` says no.
    pub is_denied: bool,
    /// A return may leave its op, key and value to its call.
    pub function: Option<Function>,
    pub has_key: bool,
    pub has_value: bool,
    pub result: Option<ValueId>,
    pub expected: Option<ValueId>,
}

impl Note {
    /// The note that says nothing of a row.
    pub fn plain(row: usize, kind: Kind) -> Self {
        Self {
            row: row as u32,
            phase: None,
            is_typed: false,
            says_invoke: false,
            says_call: false,
            status: Status::Outcome(Phase::Ok),
            has_error: false,
            is_denied: false,
            function: Some(if kind == Kind::Read { Function::READ } else { Function::WRITE }),
            has_key: true,
            has_value: true,
            result: None,
            expected: None,
        }
    }

    pub fn failed(row: usize, kind: Kind) -> Self {
        Self { status: Status::Outcome(Phase::Fail), ..Self::plain(row, kind) }
    }

    pub(super) fn is_return(&self) -> bool {
        self.phase.is_some_and(|phase| phase != Phase::Invoke)
    }

    pub(super) fn renamed(mut self, rows_before: u32, renaming: &Renaming) -> Self {
        self.row += rows_before;
        self.map_values(|value| renaming.value(value));
        if let Status::Other(word) = &mut self.status {
            *word = renaming.value(*word);
        }
        self
    }

    pub(super) fn map_values(&mut self, map: impl Fn(ValueId) -> ValueId) {
        (self.result, self.expected) = (self.result.map(&map), self.expected.map(&map));
    }
}

/// The notes of all `rows`, given those that are not plain.
pub(super) fn for_every_row(notes: &[Note], rows: &[Operation]) -> impl Iterator<Item = Note> + Clone {
    let mut notes = notes.iter().peekable();
    rows.iter().enumerate().map(move |(row, operation)| {
        notes.next_if(|note| note.row as usize == row).copied().unwrap_or(Note::plain(row, operation.kind()))
    })
}

impl RowBatch {
    /// The key of the latest row, if that is a read whose other fields may tell what it returned.
    pub fn blank_read(&mut self) -> Option<Atom<'static>> {
        let (row, symbols) = (self.operations.last()?, &self.operations.symbols);
        let note = self.notes.last().filter(|note| note.row as usize + 1 == self.operations.len());
        if row.is_write() && note.is_none_or(|note| note.function.is_some()) {
            return None;
        }
        // A result, or the value of a return that leaves out its op, may be no more than a status.
        let is_value = |value: &Atom| Phase::of_status(value.as_str()).is_none();
        let own = Some(symbols.value(row.value)).filter(|value| !row.is_write() || is_value(value));
        let result = note.and_then(|note| note.result).map(|result| symbols.value(result)).filter(is_value);
        let is_blank = own.iter().chain(&result).all(|value| self.clues.consider(value));
        is_blank.then(|| symbols.key(row.key()).into_owned())
    }

    #[inline(never)]
    pub fn add(&mut self, fields: &impl Fields, line: u32) -> Scan<()> {
        const EMPTY: Short = Short::new("").unwrap();
        let (row, roles, symbols) = (self.operations.len(), fields.roles(), &mut self.operations.symbols);
        self.roles.add(roles);
        let process = match fields.short(Role::Process).and_then(|name| symbols.known_process(name)) {
            Some(known) => known,
            None => symbols.intern_process(&needed(fields, Role::Process, "process")?),
        };
        let wording = self.wordings.of(fields, symbols)?;
        let known_key =
            fields.short(Role::Key).filter(|&name| name != EMPTY).and_then(|name| symbols.known_key(name));
        let (key, has_key) = match known_key {
            Some(known) => (known, true),
            None if wording.note.is_return() => {
                let key = fields.atom(Role::Key)?.unwrap_or(Atom::Null);
                (symbols.intern_key(&key), key != Atom::Null && !key.as_str().is_empty())
            }
            None => (symbols.intern_key(&needed(fields, Role::Key, "key")?), true),
        };
        let value = if wording.is_plain && !roles.has(Role::Result) {
            fields.value_id(Role::Value, symbols)?.ok_or_else(|| fields.missing(Role::Value))?
        } else {
            let mut note = Note { row: row as u32, has_key, ..wording.note };
            let value = read_values(fields, wording, &mut note, symbols)?;
            if note != Note::plain(row, wording.kind) {
                self.notes.push(note);
            }
            value
        };
        if roles.has_times() {
            self.times.add(row, fields, wording.note.phase);
        }
        self.operations.push_interned(Operation::new(process, wording.kind, key, value), line);
        Ok(())
    }
}

fn needed<'a>(fields: &'a impl Fields, role: Role, what: &str) -> Scan<Atom<'a>> {
    not_null(fields.atom(role)?.ok_or_else(|| fields.missing(role))?, what, fields.span(role))
}

/// Returns the row's value, and notes its result and what it expected.
#[inline]
fn read_values(
    fields: &impl Fields,
    wording: &Wording,
    note: &mut Note,
    symbols: &mut Symbols,
) -> Scan<ValueId> {
    let mut result = fields.optional(Role::Result);
    let value = match note.function {
        Some(Function::Plain(Verb::Delete)) => Some(ValueId::NULL),
        Some(Function::Cas) => {
            let mut value = fields.atom(Role::Value)?;
            let expected = read_cas(fields, &mut value, &mut result)?;
            if expected.is_none() && !note.is_return() {
                return Err(fields.missing(Role::Expected));
            }
            note.expected = expected.map(|expected| symbols.intern_value(&expected));
            value.map(|value| symbols.intern_value(&value))
        }
        _ => fields.value_id(Role::Value, symbols)?,
    };
    // A write's result matters only if it may be a status in disguise.
    let matters = |result: &Atom| match note.function {
        None | Some(Function::READ | Function::Cas) => true,
        // It says that there was nothing to delete.
        Some(Function::Plain(Verb::Delete)) if result.as_str().eq_ignore_ascii_case("false") => false,
        _ => *result != Atom::Null && sounds_like_failure(result.as_str()),
    };
    note.result = result.filter(matters).map(|result| symbols.intern_value(&result));
    note.has_value = value.is_some();
    // Only a call and its return need to tell a delete from a write.
    if note.phase.is_none() {
        note.function = note.function.map(Function::without_delete);
    }

    let may_lack_value = || {
        note.phase.is_some()
            || matches!(note.status, Status::False | Status::Outcome(Phase::Fail | Phase::Info))
            || (wording.kind == Kind::Read && note.result.is_some())
    };
    value.or_else(|| may_lack_value().then_some(ValueId::NULL)).ok_or_else(|| fields.missing(Role::Value))
}

/// Whether a result is a status other than success, or begins like an error, as `ERR timeout` does.
pub(super) fn sounds_like_failure(result: &str) -> bool {
    let first = result.split([' ', ':']).next().unwrap_or_default();
    first.eq_ignore_ascii_case("err")
        || [result, first]
            .into_iter()
            .any(|word| Phase::of_status(word).is_some_and(|said| said != Phase::Ok))
}

/// What a compare-and-set expected. Its new value may be in a field of its own, or `value` may be the pair.
fn read_cas<'a>(
    fields: &'a impl Fields,
    value: &mut Option<Atom<'a>>,
    result: &mut Option<Atom<'a>>,
) -> Scan<Option<Atom<'a>>> {
    if matches!(value, None | Some(Atom::Null)) {
        *value = fields.atom(Role::New)?.or(value.take());
    } else if let Some(new) = fields.optional(Role::New).filter(|new| *new != Atom::Null)
        && value
            .as_ref()
            .is_some_and(|value| value.as_str().is_empty() || Phase::of_status(value.as_str()).is_some())
    {
        // Then `value` is what the call returned.
        let returned = value.replace(new).filter(|value| !value.as_str().is_empty());
        *result = result.take().or(returned);
    }
    if let Some(expected) = fields.atom(Role::Expected)? {
        return Ok(Some(expected));
    }
    let pair = value.as_ref().and_then(elements).and_then(|pair| <[_; 2]>::try_from(pair).ok());
    let Some([expected, new]) = pair else { return Ok(None) };
    *value = Some(new);
    Ok(Some(expected))
}
