//! The reads and writes in a Jepsen event's value.

use std::marker::PhantomData;

use super::event::{Parts, unsupported};
use crate::format::calls::{Act, EventBatch, Function, Phase, Shape, Step};
use crate::format::error::{Scan, Stop, fault};
use crate::format::limits::MemoryCap;
use crate::format::syntax::{Dialect, Form, Token};
use crate::format::words::{Verb, not_null};
use crate::trace::{Atom, Kind, ValueId};

/// Whether `value` is like `[:r k v]`.
fn is_step<D: Dialect>(text: &str, value: Token) -> Scan<bool> {
    let Some([op, _, _]) = value.tuple::<D, 3>(text)? else { return Ok(false) };
    op.named::<D, _>(text, |op| {
        let op = op.trim_start_matches(':');
        ["r", "w", "read", "write", "append"].iter().any(|known| known.eq_ignore_ascii_case(op))
    })
}

fn begins_with_step<D: Dialect>(text: &str, value: Token) -> Scan<bool> {
    let Some(mut steps) = value.elements::<D>(text)? else { return Ok(false) };
    is_step::<D>(text, steps.next_token()?.unwrap_or_default())
}

/// Whether `value` is a step, a list of them, or such a list behind the name of a store.
pub fn is_transaction<D: Dialect>(text: &str, value: Token) -> Scan<bool> {
    Ok(is_step::<D>(text, value)? || has_steps::<D>(text, value, value.tuple::<D, 2>(text)?)?)
}

#[inline]
fn has_steps<D: Dialect>(text: &str, value: Token, pair: Option<[Token; 2]>) -> Scan<bool> {
    match pair {
        Some([first, second]) if first.form != Form::Other => {
            Ok(second.form == Form::Other && begins_with_step::<D>(text, second)?)
        }
        Some([first, second]) => Ok(is_step::<D>(text, first)? || begins_with_step::<D>(text, second)?),
        None => Ok(value.form == Form::Other && begins_with_step::<D>(text, value)?),
    }
}

/// Adds the steps of one event's value to a batch.
pub struct StepReader<'a, D> {
    text: &'a str,
    batch: &'a mut EventBatch,
    cap: MemoryCap,
    repeats_key: bool,
    dialect: PhantomData<D>,
}

impl<'a, D: Dialect> StepReader<'a, D> {
    pub fn new(text: &'a str, batch: &'a mut EventBatch, cap: MemoryCap) -> Self {
        Self { text, batch, cap, repeats_key: false, dialect: PhantomData }
    }

    /// Says whether the event tells its steps. An invocation may leave that to its completion, and the
    /// other way round.
    #[inline(always)]
    pub fn read_if_told(&mut self, phase: Phase, function: Function, parts: &Parts) -> Scan<bool> {
        // A failure or time-out may have an error in place of its value.
        let may_be_error = matches!(phase, Phase::Fail | Phase::Info);
        if parts.value.is_null() && phase == Phase::Invoke && !matches!(function, Function::Plain(_)) {
            return Ok(false);
        }
        if parts.value.is_missing() {
            match (phase, function) {
                (_, Function::Plain(Verb::Delete)) | (Phase::Invoke, Function::READ) => {}
                (Phase::Ok, Function::READ) if D::MISSING_IS_NULL => {}
                (Phase::Invoke | Phase::Ok, Function::WRITE | Function::Cas) => return Ok(false),
                _ if may_be_error => return Ok(false),
                _ => return fault("this event has no \"value\" field", parts.phase.span()),
            }
        }
        match self.read(function, parts) {
            Err(Stop::Fault(fault)) if fault.excess.is_some() => Err(Stop::Fault(fault)),
            Err(_) if may_be_error => Ok(false),
            result => result.map(|()| true),
        }
    }

    #[inline]
    fn read(&mut self, function: Function, parts: &Parts) -> Scan<()> {
        let value = parts.value;
        let pair = value.tuple::<D, 2>(self.text)?;
        if function.is_made_of_steps() || has_steps::<D>(self.text, value, pair)? {
            return self.txn(value, pair);
        }

        let (field, first) =
            (self.id(parts.key)?, self.id(pair.map(|[first, _]| first).unwrap_or_default())?);
        let keyed = pair.filter(|_| first != ValueId::NULL && (field == ValueId::NULL || field == first));
        let unkeyed = if field == ValueId::NULL { Shape::Bare } else { Shape::Field };
        match (function, keyed, pair) {
            (Function::Plain(verb), ..) => {
                self.repeats_key = keyed.is_some() && field == first;
                let (key, shape, token) =
                    keyed.map_or((field, unkeyed, value), |[_, v]| (first, Shape::Pair, v));
                let id = self.id(token)?;
                if verb == Verb::Delete && id != ValueId::NULL {
                    return fault("expected nil or [key nil] as a delete's value", value.span());
                }
                self.push(verb.kind(), Act::Plain, key, id, shape);
                Ok(())
            }
            (_, Some([_, second]), _) if let Some(change) = second.tuple::<D, 2>(self.text)? => {
                self.repeats_key = field == first;
                self.cas(first, change, Shape::PairedCas)
            }
            (.., Some(change)) => self.cas(field, change, unkeyed),
            _ => match value.tuple::<D, 3>(self.text)? {
                Some([key, old, new]) if !key.is_null() => {
                    let key = self.id(key)?;
                    self.cas(key, [old, new], Shape::Named)
                }
                _ => fault(
                    "expected [old new] or [key [old new]] or [key old new] as the value of a cas",
                    value.span(),
                ),
            },
        }
    }

    fn cas(&mut self, key: ValueId, [old, new]: [Token; 2], shape: Shape) -> Scan<()> {
        let (old, new) = (self.id(old)?, self.id(new)?);
        self.push(Kind::Read, Act::Cas, key, old, shape);
        self.push(Kind::Write, Act::Cas, key, new, shape);
        Ok(())
    }

    /// `[k [[:r x v]]]` is a transaction on the k-th of several independent stores, so its key is `[k x]`.
    fn txn(&mut self, mut value: Token, pair: Option<[Token; 2]>) -> Scan<()> {
        let (text, mut store) = (self.text, None);
        if let Some([first, second]) = pair
            && begins_with_step::<D>(text, second)?
        {
            (store, value) = (Some(first.atom::<D>(text)?), second);
        }
        let Some(mut steps) = value.elements::<D>(text)? else { return fault(EXPECTED_STEPS, value.span()) };
        while let Some(step) = steps.next_token()? {
            if step.form != Form::Other && is_step::<D>(text, value)? {
                return self.step(value, None);
            }
            self.step(step, store.as_ref())?;
        }
        Ok(())
    }

    #[inline]
    fn step(&mut self, step: Token, store: Option<&Atom>) -> Scan<()> {
        let text = self.text;
        let Some([op, key, value]) = step.tuple::<D, 3>(text)? else {
            return fault(EXPECTED_STEPS, step.span());
        };
        let meaning = |op: &str| match op.strip_prefix(':').unwrap_or(op) {
            op if op.eq_ignore_ascii_case("append") => Some((Verb::Write, Act::Append)),
            op => Verb::named(op).map(|verb| (verb, Act::Plain)),
        };
        let Some((verb, act)) = op.named::<D, _>(text, meaning)? else {
            return unsupported::<D, _>(text, op, "r, w or append");
        };
        let key = match store {
            None if key.plain(text).is_some() => self.id(key)?,
            _ => {
                let name = not_null(key.atom::<D>(text)?, "key", key.span())?;
                let within_store = store.map(|store| Atom::pair(store, &name));
                self.batch.symbols.intern_value(&within_store.unwrap_or(name))
            }
        };
        let value = if verb == Verb::Delete { ValueId::NULL } else { self.id(value)? };
        self.push(verb.kind(), act, key, value, Shape::Named);
        self.cap.admit_at(self.batch.steps.len(), step.span())
    }

    #[inline(always)]
    fn id(&mut self, token: Token) -> Scan<ValueId> {
        token.value_id::<D>(self.text, &mut self.batch.symbols)
    }

    #[inline(always)]
    fn push(&mut self, kind: Kind, act: Act, key: ValueId, value: ValueId, shape: Shape) {
        self.batch.steps.push(Step { key, value, kind, act, shape, repeats_key: self.repeats_key });
    }
}

const EXPECTED_STEPS: &str = "expected a transaction's steps, such as [[:r key value] [:w key value]]";
