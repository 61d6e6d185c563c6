//! One Jepsen event, as the reads and writes that it mentions.
//!
//! Whether `[1 2]` is a key and a value or one register's value depends on the whole file. Such a
//! step is recorded as keyed, with enough in its [`Shape`] to undo that.

use std::marker::PhantomData;

use crate::format::error::{Scan, fault};
use crate::format::limits::MemoryCap;
use crate::format::names::{Names, Role, Verb, look_up, not_null};
use crate::format::record::Record;
use crate::format::records::Meaning;
use crate::format::syntax::{Dialect, Form, Token};
use crate::text::quoted;
use crate::trace::{Atom, Kind, Symbols, ValueId};

/// An event's `:type`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    Invoke,
    Ok,
    Fail,
    Info,
}

impl Phase {
    #[inline]
    pub fn named(name: &str) -> Option<Self> {
        const PHASES: [(&str, Phase); 4] =
            [("invoke", Phase::Invoke), ("ok", Phase::Ok), ("fail", Phase::Fail), ("info", Phase::Info)];
        PHASES
            .into_iter()
            .find(|&(known, _)| known == name)
            .map(|(_, phase)| phase)
            .or_else(|| look_up(name, &PHASES))
    }
}

/// An event's `:f`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    Plain(Verb),
    Cas,
    Txn,
}

impl Function {
    pub fn only_reads(self) -> bool {
        self == Self::Plain(Verb::Read)
    }

    #[inline]
    fn named(name: &str) -> Option<Self> {
        match name {
            "cas" => Some(Self::Cas),
            "txn" => Some(Self::Txn),
            _ => Verb::named(name)
                .map(Self::Plain)
                .or_else(|| look_up(name, &[("cas", Self::Cas), ("txn", Self::Txn)])),
        }
    }
}

/// Where a step's key came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// It has none.
    Bare,
    /// The value was `[k v]`.
    Pair,
    /// The value was `[k [a b]]`. The write of b comes straight after the read of a.
    PairedCas,
    /// A read completed with a bare `nil`, and its invocation had `[k _]`.
    Inherited,
    /// The event has a `:key` field.
    Field,
    /// The step is `[:r k v]` or `[:w k v]`.
    Txn,
}

/// A read or write. Its key is interned as a value, since it may turn out to be part of one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step {
    pub key: ValueId,
    pub value: ValueId,
    pub kind: Kind,
    pub shape: Shape,
    /// Whether the event has a `:key` field, and the value was a pair that begins with that key.
    pub repeats_key: bool,
}

#[derive(Clone, Copy)]
pub struct Event {
    /// The process's name, interned as a value.
    pub process: ValueId,
    pub line: u32,
    pub phase: Phase,
    pub function: Function,
    /// How many of the batch's steps are this event's. None if it is a completion that does not tell them.
    pub steps: Option<u32>,
}

/// Consecutive client events, with ids and lines that hold only within the batch.
#[derive(Default)]
pub struct EventBatch {
    pub events: Vec<Event>,
    pub steps: Vec<Step>,
    pub symbols: Symbols,
}

/// The parts of a client's event. The key and the value may be missing.
pub struct Parts {
    pub process: Token,
    pub phase: Token,
    pub function: Token,
    pub key: Token,
    pub value: Token,
}

pub fn is_nemesis<D: Dialect>(text: &str, process: Token) -> Scan<bool> {
    let is_named = |name: &str| name.trim_start_matches(':').eq_ignore_ascii_case("nemesis");
    Ok(process.form != Form::Natural && process.named::<D, _>(text, is_named)?)
}

impl EventBatch {
    #[inline]
    pub fn add<D: Dialect>(&mut self, text: &str, parts: &Parts, line: u32, cap: MemoryCap) -> Scan<()> {
        let process = parts.process.value_id::<D>(text, &mut self.symbols)?;
        if process == ValueId::NULL {
            return fault("this event has no process", parts.process.span());
        }
        let Some(phase) = parts.phase.named::<D, _>(text, Phase::named)? else {
            let name = parts.phase.named::<D, _>(text, quoted)?;
            return fault(
                format!("unknown type {name}; expected invoke, ok, fail or info"),
                parts.phase.span(),
            );
        };
        let Some(function) = parts.function.named::<D, _>(text, Function::named)? else {
            return unsupported::<D>(text, parts.function, "read, write, cas or txn");
        };

        let first = self.steps.len();
        let mut reader = StepReader::<D> { text, batch: self, cap, repeats_key: false, dialect: PhantomData };
        let is_told = reader.read_if_told(phase, function, parts)?;
        if !is_told {
            self.steps.truncate(first);
        }
        let steps = is_told.then_some((self.steps.len() - first) as u32);
        self.events.push(Event { process, line, phase, function, steps });
        Ok(())
    }
}

fn unsupported<D: Dialect>(text: &str, name: Token, expected: &str) -> Scan<()> {
    let shown = name.named::<D, _>(text, quoted)?;
    fault(format!("{shown} is a kind of operation that cannot be checked; expected {expected}"), name.span())
}

/// Adds the steps of one event's value to a batch.
struct StepReader<'a, D> {
    text: &'a str,
    batch: &'a mut EventBatch,
    cap: MemoryCap,
    repeats_key: bool,
    dialect: PhantomData<D>,
}

impl<D: Dialect> StepReader<'_, D> {
    /// Says whether the event tells its steps. A completion may leave that to its invocation.
    #[inline]
    fn read_if_told(&mut self, phase: Phase, function: Function, parts: &Parts) -> Scan<bool> {
        // A failure or time-out may have an error in place of its value.
        let may_be_error = matches!(phase, Phase::Fail | Phase::Info);
        if parts.value.is_null() && (phase, function) == (Phase::Invoke, Function::Txn) {
            return Ok(true);
        }
        if parts.value.is_missing() {
            match (phase, function) {
                (_, Function::Plain(Verb::Delete)) | (Phase::Invoke, Function::Plain(Verb::Read)) => {}
                (Phase::Ok, Function::Plain(Verb::Read)) if D::MISSING_IS_NULL => {}
                (Phase::Ok, Function::Plain(Verb::Write) | Function::Cas) => return Ok(false),
                _ if may_be_error => return Ok(false),
                _ => return fault("this event has no \"value\" field", parts.function.span()),
            }
        }
        match self.read(function, parts) {
            Err(_) if may_be_error => Ok(false),
            result => result.map(|()| true),
        }
    }

    #[inline]
    fn read(&mut self, function: Function, parts: &Parts) -> Scan<()> {
        let value = parts.value;
        let pair = value.tuple::<D, 2>(self.text)?;
        let is_txn = function == Function::Txn
            || (function != Function::Cas
                && pair.is_none_or(|[first, _]| first.form == Form::Other)
                && self.is_txn(value)?);
        if is_txn {
            return self.txn(value, pair);
        }

        let (field, first) =
            (self.id(parts.key)?, self.id(pair.map(|[first, _]| first).unwrap_or_default())?);
        let keyed = pair.filter(|_| first != ValueId::NULL && (field == ValueId::NULL || field == first));
        let unkeyed = if field == ValueId::NULL { Shape::Bare } else { Shape::Field };
        match (function, keyed) {
            (Function::Plain(verb), _) => {
                self.repeats_key = keyed.is_some() && field == first;
                let (key, shape, token) =
                    keyed.map_or((field, unkeyed, value), |[_, v]| (first, Shape::Pair, v));
                let id = self.id(token)?;
                if verb == Verb::Delete && id != ValueId::NULL {
                    return fault("expected nil or [key nil] as a delete's value", value.span());
                }
                self.push(verb.kind(), key, id, shape);
                Ok(())
            }
            (_, Some([_, second])) if let Some(change) = second.tuple::<D, 2>(self.text)? => {
                self.repeats_key = field == first;
                self.cas(first, change, Shape::PairedCas)
            }
            _ => match pair {
                Some(change) => self.cas(field, change, unkeyed),
                None => fault("expected [old new] or [key [old new]] as the value of a cas", value.span()),
            },
        }
    }

    fn cas(&mut self, key: ValueId, [old, new]: [Token; 2], shape: Shape) -> Scan<()> {
        let (old, new) = (self.id(old)?, self.id(new)?);
        self.push(Kind::Read, key, old, shape);
        self.push(Kind::Write, key, new, shape);
        Ok(())
    }

    /// Some tests call a transaction `:read` or `:write`, after its steps.
    fn is_txn(&self, value: Token) -> Scan<bool> {
        let Some(mut steps) = value.elements::<D>(self.text)? else { return Ok(false) };
        let Some([op, _, _]) = steps.next_token()?.unwrap_or_default().tuple::<D, 3>(self.text)? else {
            return Ok(false);
        };
        Ok(matches!(op.atom::<D>(self.text)?.as_str(), "r" | "w" | "read" | "write" | "append"))
    }

    /// `[k [[:r x v]]]` is a transaction on the k-th of several independent stores, so its key is `[k x]`.
    fn txn(&mut self, mut value: Token, pair: Option<[Token; 2]>) -> Scan<()> {
        let (text, mut store) = (self.text, None);
        if let Some([first, second]) = pair
            && first.elements::<D>(text)?.is_none()
            && self.is_txn(second)?
        {
            (store, value) = (Some(first.atom::<D>(text)?), second);
        }
        let expected = "expected a transaction's steps, such as [[:r key value] [:w key value]]";
        let Some(mut steps) = value.elements::<D>(text)? else { return fault(expected, value.span()) };
        while let Some(step) = steps.next_token()? {
            let Some([op, key, value]) = step.tuple::<D, 3>(text)? else {
                return fault(expected, step.span());
            };
            let Some(verb) = op.named::<D, _>(text, Verb::named)? else {
                return unsupported::<D>(text, op, "r or w");
            };
            let key = match &store {
                None if key.plain(text).is_some() => self.id(key)?,
                _ => {
                    let name = not_null(key.atom::<D>(text)?, "key", key.span())?;
                    let within_store = store.as_ref().map(|store| Atom::pair(store, &name));
                    self.batch.symbols.intern_value(&within_store.unwrap_or(name))
                }
            };
            let value = if verb == Verb::Delete { ValueId::NULL } else { self.id(value)? };
            self.push(verb.kind(), key, value, Shape::Txn);
            self.cap.admit_at(self.batch.steps.len(), step.span())?;
        }
        Ok(())
    }

    #[inline(always)]
    fn id(&mut self, token: Token) -> Scan<ValueId> {
        token.value_id::<D>(self.text, &mut self.batch.symbols)
    }

    #[inline(always)]
    fn push(&mut self, kind: Kind, key: ValueId, value: ValueId, shape: Shape) {
        self.batch.steps.push(Step { key, value, kind, shape, repeats_key: self.repeats_key });
    }
}

/// Each record is a Jepsen event.
pub struct Events<'a>(pub Names<'a>, pub MemoryCap);

impl Meaning for Events<'_> {
    type Batch = EventBatch;

    fn names(&self) -> Names<'_> {
        self.0
    }

    #[inline]
    fn add<D: Dialect>(&self, text: &str, record: &Record, line: u32, batch: &mut EventBatch) -> Scan<()> {
        let require = |role| record.require::<D>(role, text, &self.0).copied();
        let process = require(Role::Process)?;
        if is_nemesis::<D>(text, process)? {
            return Ok(());
        }
        let (phase, function) = (require(Role::Phase)?, require(Role::Op)?);
        let parts =
            Parts { process, phase, function, key: *record.get(Role::Key), value: *record.get(Role::Value) };
        batch.add::<D>(text, &parts, line, self.1)
    }
}
