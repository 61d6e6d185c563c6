//! One Jepsen event: whose it is, and whether it begins or ends a call.

use super::steps::{StepReader, is_transaction};
use crate::format::calls::{Event, EventBatch, Function, Phase, Stray, is_integer};
use crate::format::error::{Scan, Stop, fault};
use crate::format::limits::MemoryCap;
use crate::format::names::{Names, Role};
use crate::format::record::Record;
use crate::format::records::Meaning;
use crate::format::syntax::{Dialect, Form, Token};
use crate::format::words::{Verb, look_up_loosely};
use crate::text::{clipped, quoted};
use crate::trace::{Atom, NemesisEvent, ValueId};

/// The parts of an event. All but the process and the phase may be missing.
#[derive(Default)]
pub struct Parts {
    pub process: Token,
    pub phase: Token,
    pub function: Token,
    pub key: Token,
    pub value: Token,
}

#[inline(always)]
pub fn is_nemesis<D: Dialect>(text: &str, process: Token) -> Scan<bool> {
    let is_named = |name: &str| name.trim_start_matches(':').eq_ignore_ascii_case("nemesis");
    Ok(process.form != Form::Natural && process.named::<D, _>(text, is_named)?)
}

impl EventBatch {
    #[inline(always)]
    pub(super) fn add<D: Dialect>(
        &mut self,
        text: &str,
        parts: &Parts,
        line: u32,
        cap: MemoryCap,
    ) -> Scan<()> {
        let process = parts.process.value_id::<D>(text, &mut self.symbols)?;
        let Some(phase) = parts.phase.named::<D, _>(text, Phase::named)? else {
            let name = parts.phase.named::<D, _>(text, quoted)?;
            return fault(
                format!("unknown type {name}; expected invoke, ok, fail or info"),
                parts.phase.span(),
            );
        };
        if process == ValueId::NULL {
            return fault("this event has no process", parts.process.span());
        }
        let function = function::<D>(text, parts, phase)?;
        let first = self.steps.len();
        let told = StepReader::<D>::new(text, self, cap).read_if_told(phase, function, parts);
        if !matches!(told, Ok(true)) {
            self.steps.truncate(first);
        }
        let steps = told?.then_some((self.steps.len() - first) as u32);
        self.events.push((Event { process, line, phase, function }, steps));
        Ok(())
    }

    /// Nothing about it may be an error, as it has no part in any verdict.
    #[cold]
    pub(super) fn note_nemesis<D: Dialect>(&mut self, text: &str, function: Option<Token>, line: u32) {
        let name = function.filter(|name| !name.is_missing() && !name.is_null());
        let name =
            name.and_then(|name| name.named::<D, _>(text, |name| clipped(name.trim_start_matches(':'))).ok());
        let name = name.unwrap_or("nemesis".into()).into();
        self.nemesis.push(NemesisEvent { tick: self.events.len() as u32, line, name });
    }

    /// Puts off the fault of an event whose process may be no client. The rest of the history tells.
    #[cold]
    pub(super) fn excuse<D: Dialect>(
        &mut self,
        text: &str,
        parts: &Parts,
        line: u32,
        stop: Stop,
    ) -> Scan<()> {
        let may_be_no_client = !parts.process.is_null()
            && !parts.process.named::<D, _>(text, is_integer)?
            && parts.function.named::<D, _>(text, known_function)?.is_none()
            && !is_transaction::<D>(text, parts.value)?;
        match stop {
            Stop::Fault(fault) if may_be_no_client && fault.excess.is_none() => {
                let process = parts.process.value_id::<D>(text, &mut self.symbols)?;
                let is_ok = parts.phase.named::<D, _>(text, Phase::named)? == Some(Phase::Ok);
                self.strays.push(Stray { process, line, is_ok, fault: fault.message });
                Ok(())
            }
            stop => Err(stop),
        }
    }
}

#[inline]
fn known_function(name: &str) -> Option<Function> {
    match name {
        "read" => Some(Function::READ),
        "write" => Some(Function::WRITE),
        "txn" => Some(Function::Txn),
        _ => Function::named(name).or_else(|| look_up_loosely(name, &[("txn", Function::Txn)])),
    }
}

/// Steps make a transaction whatever `:f` says, and only an `:ok` has to show them.
#[inline]
fn function<D: Dialect>(text: &str, parts: &Parts, phase: Phase) -> Scan<Function> {
    if let Some(function) = parts.function.named::<D, _>(text, known_function)? {
        return Ok(function);
    }
    let may_hide_steps = match phase {
        Phase::Invoke => parts.value.is_null(),
        Phase::Fail | Phase::Info => true,
        Phase::Ok => false,
    };
    if may_hide_steps || is_transaction::<D>(text, parts.value)? {
        Ok(Function::Other)
    } else if parts.function.is_missing() {
        fault("no \"f\" field; say which it is with --field op=NAME, or add it", parts.phase.span())
    } else {
        unsupported::<D, _>(text, parts.function, "read, write, cas or txn")
    }
}

pub fn unsupported<D: Dialect, T>(text: &str, name: Token, expected: &str) -> Scan<T> {
    let shown = name.named::<D, _>(text, quoted)?;
    let why = "is a kind of operation that cannot be checked, as it is not one of registers";
    fault(format!("{shown} {why}; expected {expected}"), name.span())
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
        let process = *record.require::<D>(Role::Process, text, &self.0)?;
        if is_nemesis::<D>(text, process)? {
            batch.note_nemesis::<D>(text, Some(*record.get(Role::Op)), line);
            return Ok(());
        }
        let (phase, function) = (*record.get(Role::Type), *record.get(Role::Op));
        let mut parts =
            Parts { process, phase, function, key: *record.get(Role::Key), value: *record.get(Role::Value) };
        let result = record.get(Role::Result);
        if !result.is_missing() && is_completed_read::<D>(text, &parts)? {
            let key =
                parts.value.tuple::<D, 2>(text)?.filter(|[_, value]| value.is_null()).map(|[key, _]| key);
            if self.0.given(Role::Result).is_some() {
                parts.key = key.filter(|_| parts.key.is_null()).unwrap_or(parts.key);
                parts.value = *result;
            } else if (parts.value.is_null() || key.is_some()) && !result.is_null() {
                batch.unused_result.get_or_insert(line);
            }
        }
        let added = match record.require::<D>(Role::Type, text, &self.0) {
            Ok(_) => batch.add::<D>(text, &parts, line, self.1),
            Err(stop) => Err(stop),
        };
        if added.is_ok()
            && let Some(nanoseconds) = record.get(Role::Time).natural(text)
        {
            batch.stopwatch.push(nanoseconds);
        }
        if added.is_ok() && batch.clues.are_wanted() {
            self.add_clues::<D>(text, record, line, batch);
        }
        added.or_else(|stop| batch.excuse::<D>(text, &parts, line, stop))
    }
}

impl Events<'_> {
    /// Looks at the latest event. A transaction's reads can have their results nowhere but in its steps.
    #[inline(never)]
    fn add_clues<D: Dialect>(&self, text: &str, record: &Record, line: u32, batch: &mut EventBatch) {
        let EventBatch { events, steps, symbols, clues, .. } = batch;
        match (events.last(), steps.last()) {
            _ if self.0.given(Role::Result).is_some() => clues.give_up(),
            (Some((event, _)), _) if event.phase != Phase::Ok => {}
            (Some((event, _)), _) if event.function.is_made_of_steps() => clues.give_up(),
            (Some((Event { function: Function::READ, .. }, Some(1))), Some(read))
                if clues.consider(&symbols.value(read.value)) =>
            {
                clues.add_record::<D>(text, record, &Atom::Null, line)
            }
            _ => {}
        }
    }
}

fn is_completed_read<D: Dialect>(text: &str, parts: &Parts) -> Scan<bool> {
    Ok(parts.phase.named::<D, _>(text, Phase::named)? == Some(Phase::Ok)
        && parts.function.named::<D, _>(text, Function::named)? == Some(Function::Plain(Verb::Read)))
}
