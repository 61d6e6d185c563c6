//! One Jepsen event, as the reads and writes that it mentions.
//!
//! Whether `[1 2]` is a key and a value or one register's value depends on the whole file. Such a
//! step is recorded as keyed, with enough in its [`Shape`] to undo that.

use std::marker::PhantomData;

use crate::format::error::{Scan, fault, quoted};
use crate::format::limits::Budget;
use crate::format::names::{Names, Role, Verb, look_up, not_null};
use crate::format::record::Record;
use crate::format::records::Meaning;
use crate::format::syntax::{Dialect, Form, Token};
use crate::trace::{Atom, Kind, Symbols, ValueId};

/// An event's `:type`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Invoke,
    Ok,
    Fail,
    Info,
}

impl Stage {
    #[inline]
    pub fn named(name: &str) -> Option<Self> {
        look_up(
            name,
            &[("invoke", Self::Invoke), ("ok", Self::Ok), ("fail", Self::Fail), ("info", Self::Info)],
        )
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
}

#[derive(Clone, Copy)]
pub struct Event {
    /// The process's name, interned as a value.
    pub process: ValueId,
    pub line: u32,
    pub stage: Stage,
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
    pub stage: Token,
    pub function: Token,
    pub key: Token,
    pub value: Token,
}

pub fn is_nemesis<D: Dialect>(text: &str, process: Token) -> Scan<bool> {
    let is_named = |name: Atom| name.as_str().trim_start_matches(':').eq_ignore_ascii_case("nemesis");
    Ok(process.form != Form::Natural && is_named(process.atom::<D>(text)?))
}

impl EventBatch {
    #[inline]
    pub fn add<D: Dialect>(&mut self, text: &str, parts: &Parts, line: u32, budget: Budget) -> Scan<()> {
        let process = not_null(parts.process.atom::<D>(text)?, "process", parts.process.span())?;
        let (stage, function) = (parts.stage.atom::<D>(text)?, parts.function.atom::<D>(text)?);
        let Some(stage) = Stage::named(stage.as_str()) else {
            let message =
                format!("unknown type {}; expected invoke, ok, fail or info", quoted(stage.as_str()));
            return fault(message, parts.stage.span());
        };
        let Some(function) = Function::named(function.as_str()) else {
            return unsupported(&function, "read, write, cas or txn", parts.function);
        };

        let first = self.steps.len();
        let mut reader = StepReader::<D> { text, batch: self, budget, dialect: PhantomData };
        let is_told = match (stage, function) {
            (Stage::Fail | Stage::Info, _) => {
                !parts.value.is_missing() && reader.read(function, parts).is_ok()
            }
            (Stage::Invoke, Function::Txn) if matches!(parts.value.form, Form::Null | Form::Missing) => true,
            (_, Function::Plain(Verb::Delete)) => reader.read(function, parts).map(|()| true)?,
            _ if !parts.value.is_missing() => reader.read(function, parts).map(|()| true)?,
            (_, Function::Plain(Verb::Read)) if stage == Stage::Invoke || D::MISSING_IS_NULL => {
                reader.read(function, parts).map(|()| true)?
            }
            (Stage::Ok, Function::Plain(Verb::Write) | Function::Cas) => false,
            _ => return fault("this event has no \"value\" field", parts.function.span()),
        };
        if !is_told {
            self.steps.truncate(first);
        }
        let steps = is_told.then_some((self.steps.len() - first) as u32);
        self.events.push(Event {
            process: self.symbols.intern_value(&process),
            line,
            stage,
            function,
            steps,
        });
        Ok(())
    }
}

fn unsupported<T>(name: &Atom, expected: &str, token: Token) -> Scan<T> {
    fault(
        format!(
            "{} is a kind of operation that cannot be checked; expected {expected}",
            quoted(name.as_str())
        ),
        token.span(),
    )
}

/// Adds the steps of one event's value to a batch.
struct StepReader<'a, D> {
    text: &'a str,
    batch: &'a mut EventBatch,
    budget: Budget,
    dialect: PhantomData<D>,
}

impl<D: Dialect> StepReader<'_, D> {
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
            let name = op.atom::<D>(text)?;
            let Some(verb) = Verb::named(name.as_str()) else { return unsupported(&name, "r or w", op) };
            let mut key = not_null(key.atom::<D>(text)?, "key", key.span())?;
            if let Some(store) = &store {
                key = Atom::pair(store, &key);
            }
            let key = self.batch.symbols.intern_value(&key);
            let value = if verb == Verb::Delete { ValueId::NULL } else { self.id(value)? };
            self.push(verb.kind(), key, value, Shape::Txn);
            self.budget.admit_at(self.batch.steps.len(), step.span())?;
        }
        Ok(())
    }

    #[inline(always)]
    fn id(&mut self, token: Token) -> Scan<ValueId> {
        Ok(self.batch.symbols.intern_value(&token.atom::<D>(self.text)?))
    }

    #[inline(always)]
    fn push(&mut self, kind: Kind, key: ValueId, value: ValueId, shape: Shape) {
        self.batch.steps.push(Step { key, value, kind, shape });
    }
}

/// Each record is a Jepsen event.
pub struct Events<'a>(pub Names<'a>, pub Budget);

impl Meaning for Events<'_> {
    type Batch = EventBatch;

    fn names(&self) -> Names<'_> {
        self.0
    }

    #[inline]
    fn add<D: Dialect>(&self, text: &str, record: &Record, line: u32, batch: &mut EventBatch) -> Scan<()> {
        let require = |role| record.require::<D>(role, text, &self.0);
        let process = require(Role::Process)?;
        if is_nemesis::<D>(text, process)? {
            return Ok(());
        }
        let (stage, function) = (require(Role::Stage)?, require(Role::Op)?);
        let parts =
            Parts { process, stage, function, key: record.get(Role::Key), value: record.get(Role::Value) };
        batch.add::<D>(text, &parts, line, self.1)
    }
}
