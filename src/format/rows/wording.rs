//! What a row's words say: its op, whether it is a call or a return, and its status.
//!
//! Working that out is slow, but a log combines a few words in a few ways, so each way is worked out once.

use std::collections::hash_map::Entry;

use foldhash::HashMap;

use super::note::{Fields, Note, Status};
use crate::format::calls::{Function, Phase};
use crate::format::error::{Scan, fault};
use crate::format::names::{PHASE_ROLES, Role, Roles};
use crate::format::words::{Verb, look_up, look_up_loosely};
use crate::text::quoted;
use crate::trace::{Atom, Interner, Kind, Short, Symbols};

/// Every field that [`Wording::read`] looks at.
const WORDED: [Role; 9] = [
    Role::Op,
    Role::Status,
    Role::Type,
    Role::Event,
    Role::Kind,
    Role::Phase,
    Role::Done,
    Role::Error,
    Role::SecondOp,
];

/// The bits that tell one field's word. Those of all the fields fill a `u64`.
const WORD_BITS: u32 = u64::BITS / WORDED.len() as u32;

/// Each word has two codes.
const MAX_WORDS: usize = 1 << (WORD_BITS - 1);

pub struct Wording {
    /// The note of a row that says nothing else.
    pub note: Note,
    pub kind: Kind,
    /// Whether the words are those of a read or write that happened.
    pub is_plain: bool,
}

/// The wordings of one batch's rows.
#[derive(Default)]
pub struct Wordings {
    words: Interner,
    /// By which fields they have, and the codes of the words in those.
    known: HashMap<(u32, u64), Wording>,
    /// That of the latest row whose words have no codes.
    rare: Option<Wording>,
}

impl Wordings {
    #[inline(always)]
    pub fn of(&mut self, fields: &impl Fields, symbols: &mut Symbols) -> Scan<&Wording> {
        let Some(codes) = self.codes(fields) else {
            return Ok(self.rare.insert(Wording::read(fields, symbols)?));
        };
        Ok(match self.known.entry(codes) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => place.insert(Wording::read(fields, symbols)?),
        })
    }

    #[inline(always)]
    fn codes(&mut self, fields: &impl Fields) -> Option<(u32, u64)> {
        let ((set, roles), mut codes) = (fields.roles().among(const { Roles::of(&WORDED) }), 0);
        for role in roles {
            let (span, is_marked) = fields.spelling(role);
            let word = match Short::within(fields.text().as_bytes(), span.start, span.end - span.start) {
                Some(short) if let Some(known) = self.words.find_short(short) => known,
                _ => self.number(&fields.text()[span])?,
            };
            codes = codes << WORD_BITS | u64::from(word) << 1 | u64::from(is_marked);
        }
        Some((set, codes))
    }

    #[inline(never)]
    fn number(&mut self, word: &str) -> Option<u32> {
        let word = Atom::Scalar(word.into());
        if self.words.len() < MAX_WORDS { Some(self.words.intern(&word)) } else { self.words.find(&word) }
    }
}

impl Wording {
    #[inline(never)]
    fn read(fields: &impl Fields, symbols: &mut Symbols) -> Scan<Self> {
        let mut note = Note::plain(0, Kind::Read);
        read_op(fields, &mut note)?;
        note.status = status(fields, symbols);
        note.has_error = fields
            .optional(Role::Error)
            .is_some_and(|error| error != Atom::Null && !is_no_error(error.as_str()));
        note.is_denied = fields.optional(Role::Done).is_some_and(|done| is_no(done.as_str()));
        let kind = if note.function == Some(Function::READ) { Kind::Read } else { Kind::Write };
        Ok(Self { note, kind, is_plain: note == Note::plain(0, kind) })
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
    let is_return = note.is_return();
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

fn status(fields: &impl Fields, symbols: &mut Symbols) -> Status {
    let status = fields.optional(Role::Status).unwrap_or(Atom::Null);
    match status.as_str().trim() {
        word if word.is_empty() || status == Atom::Null => Status::Outcome(Phase::Ok),
        word if word.eq_ignore_ascii_case("false") => Status::False,
        word => Phase::of_status(word)
            .map_or_else(|| Status::Other(symbols.intern_value(&status)), Status::Outcome),
    }
}
