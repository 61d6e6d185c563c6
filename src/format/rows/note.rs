//! Reads a row that may say more than a process, an op, a key and a value.
//!
//! An optional field may be a log's own, with another meaning. So nothing in one is an error here.

use std::ops::Range;

use super::RowBatch;
use super::clock::Stamps;
use crate::format::calls::{Function, Phase};
use crate::format::error::{Scan, Stop, fault};
use crate::format::names::{PHASE_ROLES, Role, Roles};
use crate::format::value::elements;
use crate::format::words::{Verb, look_up, look_up_loosely, not_null};
use crate::text::quoted;
use crate::trace::{Atom, Kind, Renaming, Symbols, ValueId};

/// One JSON record, or one row of a table.
pub trait Fields {
    fn roles(&self) -> Roles;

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
    pub stamps: Stamps,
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
            stamps: Stamps::NONE,
        }
    }

    pub fn failed(row: usize, kind: Kind) -> Self {
        Self { status: Status::Outcome(Phase::Fail), ..Self::plain(row, kind) }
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

/// A log has a few kinds of record. A field with more words than this is not worth remembering.
const MAX_IDLE_WORDS: usize = 16;

impl RowBatch {
    /// Whether a read or write is no more than an operation although it has a `type` or the like, as many
    /// plain logs do. `word` gives such a field's text, if that is simple, and "" for null.
    #[inline(never)]
    pub fn is_plain_after_all<'t>(&mut self, roles: Roles, word: impl Fn(Role) -> Option<&'t str>) -> bool {
        let mut is_idle = |word: &str| {
            let is_known = self.idle_words.iter().any(|idle| idle == word);
            let is_new = !is_known && phase_of(Role::Type, &Atom::text(word)).is_none();
            if is_new && self.idle_words.len() < MAX_IDLE_WORDS {
                self.idle_words.push(word.to_owned());
            }
            is_known || is_new
        };
        !roles.tell_of_calls()
            && (!roles.has(Role::Done) || word(Role::Done).is_some_and(|word| !is_no(word)))
            && (!roles.has(Role::Error) || word(Role::Error).is_some_and(is_no_error))
            && PHASE_ROLES
                .into_iter()
                .filter(|&role| roles.has(role))
                .all(|role| word(role).is_some_and(&mut is_idle))
    }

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
        self.roles.add(fields.roles());
        let needed = |role, what| {
            not_null(fields.atom(role)?.ok_or_else(|| fields.missing(role))?, what, fields.span(role))
        };
        let process = needed(Role::Process, "process")?;
        let mut note = Note::plain(self.operations.len(), Kind::Read);
        read_op(fields, &mut note)?;
        let is_return = note.phase.is_some_and(|phase| phase != Phase::Invoke);
        let key =
            if is_return { fields.atom(Role::Key)?.unwrap_or(Atom::Null) } else { needed(Role::Key, "key")? };
        note.has_key = key != Atom::Null && !(is_return && key.as_str().is_empty());

        let symbols = &mut self.operations.symbols;
        note.status = status(fields, symbols);
        note.has_error = fields
            .optional(Role::Error)
            .is_some_and(|error| error != Atom::Null && !is_no_error(error.as_str()));
        note.is_denied = fields.optional(Role::Done).is_some_and(|done| is_no(done.as_str()));
        note.stamps = Stamps::read(fields, note.phase);
        let mut value = match note.function {
            Some(Function::Plain(Verb::Delete)) => Some(Atom::Null),
            _ => fields.atom(Role::Value)?,
        };
        let mut result = fields.optional(Role::Result);
        if note.function == Some(Function::Cas) {
            let expected = read_cas(fields, &mut value, &mut result)?;
            if expected.is_none() && !is_return {
                return Err(fields.missing(Role::Expected));
            }
            note.expected = expected.map(|expected| symbols.intern_value(&expected));
        }
        // A write's result matters only if it may be a status in disguise.
        let matters = |result: &Atom| match note.function {
            None | Some(Function::READ | Function::Cas) => true,
            // It says that there was nothing to delete.
            Some(Function::Plain(Verb::Delete)) if result.as_str().eq_ignore_ascii_case("false") => false,
            _ => sounds_like_failure(result.as_str()),
        };
        note.result = result.filter(matters).map(|result| symbols.intern_value(&result));

        note.has_value = value.is_some();
        let kind = if note.function == Some(Function::READ) { Kind::Read } else { Kind::Write };
        let may_lack_value = note.phase.is_some()
            || matches!(note.status, Status::False | Status::Outcome(Phase::Fail | Phase::Info))
            || (kind == Kind::Read && note.result.is_some());
        if !note.has_value && !may_lack_value {
            return Err(fields.missing(Role::Value));
        }
        if note != Note::plain(self.operations.len(), kind) {
            self.notes.push(note);
        }
        self.operations.push(&process, kind, &key, &value.unwrap_or(Atom::Null), line);
        Ok(())
    }
}

/// Reads what the row asks for, and whether it is a call or a return.
fn read_op(fields: &impl Fields, note: &mut Note) -> Scan<()> {
    let (mut role, mut op) = (Role::Op, fields.atom(Role::Op)?);
    let mut words = PHASE_ROLES.map(|role| fields.optional(role));
    // With no field called `op`, the op is taken from `type`, which may say "call" instead.
    let said =
        op.as_ref().filter(|op| Verb::named(op.as_str()).is_none()).and_then(|op| phase_of(Role::Type, op));
    if said.is_some_and(|said| said != Phase::Invoke || fields.roles().has(Role::SecondOp)) {
        (words[0], role, op) = (op, Role::SecondOp, fields.atom(Role::SecondOp)?);
    }
    let said = PHASE_ROLES.into_iter().zip(&words).filter_map(|(role, word)| {
        let word = word.as_ref()?;
        Some((role, phase_of(role, word)?, Phase::named(word.as_str())))
    });
    // Of several, the one that says most counts. "info" is least, as it is a log level too.
    let telling = said.min_by_key(|&(_, phase, jepsen)| match (phase, jepsen) {
        (Phase::Invoke, _) => 0,
        (Phase::Fail, _) => 1,
        (Phase::Info, None) => 2,
        (Phase::Ok, _) => 3,
        (Phase::Info, Some(_)) => 4,
    });
    if let Some((role, phase, jepsen)) = telling {
        (note.phase, note.is_typed) = (Some(phase), role == Role::Type);
        note.says_invoke = jepsen == Some(Phase::Invoke);
    }
    let calls = ["invoke", "invocation", "call"].map(|word| (word, ()));
    note.says_call = note.phase == Some(Phase::Invoke)
        && words.iter().flatten().any(|word| look_up_loosely(word.as_str(), &calls).is_some());
    let is_return = note.phase.is_some_and(|phase| phase != Phase::Invoke);
    note.function = match op {
        None | Some(Atom::Null) if is_return => None,
        Some(op) if is_return && op.as_str().is_empty() => None,
        None => return Err(fields.missing(Role::Op)),
        Some(Atom::Null) => return fault("the op is empty or null", fields.span(role)),
        Some(op) => match Function::named(op.as_str()) {
            None => {
                let advice = phase_of(Role::Type, &op)
                    .map_or("", |_| "; say which field holds the op with --field op=NAME");
                let message = format!("unknown op {}; expected read or write{advice}", quoted(op.as_str()));
                return fault(message, fields.span(role));
            }
            function => function,
        },
    };
    Ok(())
}

/// Only an event starts and ends. A `phase` or a `kind` that does is a part of the test.
fn phase_of(role: Role, word: &Atom) -> Option<Phase> {
    use Phase::{Invoke, Ok};
    let ends =
        [("start", Invoke), ("begin", Invoke), ("end", Ok), ("finish", Ok), ("done", Ok), ("complete", Ok)];
    let of_event = || matches!(role, Role::Type | Role::Event).then(|| look_up(word.as_str(), &ends))?;
    Phase::of_row(word.as_str()).or_else(of_event)
}

fn is_no(word: &str) -> bool {
    look_up(word, &[("false", ()), ("0", ()), ("no", ())]).is_some()
}

/// Whether an `error` field says that there was none, or only that a key was not found.
fn is_no_error(error: &str) -> bool {
    let words = ["ok", "none", "nil", "<nil>", "null", "", "notfound", "keynotfound", "errnokey"];
    error.is_empty() || is_no(error) || look_up_loosely(error, &words.map(|word| (word, ()))).is_some()
}

/// Whether a result is a status other than success, or begins like an error, as `ERR timeout` does.
pub(super) fn sounds_like_failure(result: &str) -> bool {
    let first = result.split([' ', ':']).next().unwrap_or_default();
    first.eq_ignore_ascii_case("err")
        || [result, first]
            .into_iter()
            .any(|word| Phase::of_status(word).is_some_and(|said| said != Phase::Ok))
}

fn status(fields: &impl Fields, symbols: &mut Symbols) -> Status {
    let status = fields.optional(Role::Status).unwrap_or(Atom::Null);
    match status.as_str().trim() {
        word if word.is_empty() || status == Atom::Null => Status::Outcome(Phase::Ok),
        word if word.eq_ignore_ascii_case("false") => Status::False,
        word => Phase::of_status(word)
            .map_or_else(|| Status::Other(symbols.intern_value(&status)), Status::Outcome),
    }
}

/// What a compare-and-set expected. Its new value may be in a field of its own, or `value` may be the pair.
fn read_cas<'a>(
    fields: &'a impl Fields,
    value: &mut Option<Atom<'a>>,
    result: &mut Option<Atom<'a>>,
) -> Scan<Option<Atom<'a>>> {
    if matches!(value, None | Some(Atom::Null)) {
        *value = fields.atom(Role::New)?.or(value.take());
    } else if value
        .as_ref()
        .is_some_and(|value| value.as_str().is_empty() || Phase::of_status(value.as_str()).is_some())
        && let Some(new) = fields.optional(Role::New).filter(|new| *new != Atom::Null)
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
