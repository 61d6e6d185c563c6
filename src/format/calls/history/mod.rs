//! Pairs each invocation with its completion, and decides what becomes of its steps.
//!
//! An invocation reserves a slot for each step, which fixes their positions. Its completion fills
//! the slots in, or strikes them out.

mod closing;

use std::mem;
use std::ops::Range;

use foldhash::HashMap;

use super::shapes::Census;
use super::{Act, Event, EventBatch, Function, Phase, Shape, Step, Stray, is_integer};
use crate::format::InputError;
use crate::format::settings::{Nulls, Settings};
use crate::trace::{
    BYTES_PER_OPERATION, Kind, NemesisEvent, Stopwatch, Symbols, Ticks, TraceBuilder, ValueId,
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fate {
    /// It is an operation.
    Kept,
    /// It is a write that may not have happened.
    Unknown,
    /// It is a write that did not happen.
    Failed,
    Dropped,
}

#[derive(Clone, Copy)]
pub struct Slot {
    pub process: ValueId,
    pub step: Step,
    /// The line of the event that gave the step its values, or that says that it failed.
    pub line: u32,
    pub ticks: Ticks,
    pub fate: Fate,
}

/// An invocation that awaits its completion.
struct Call {
    function: Function,
    slots: Range<usize>,
    line: u32,
    start: u32,
    is_invoked: bool,
}

#[derive(Default)]
struct Client {
    open: Option<Call>,
    /// When its previous call ended.
    idle_since: u32,
    reads_or_writes: bool,
    /// The line of its first call that may have made writes, and does not tell them.
    untold: Option<u32>,
}

pub struct History<'a> {
    /// Holds only names and warnings until the history ends.
    pub(super) builder: TraceBuilder,
    pub(super) settings: &'a Settings,
    pub(super) nulls: Nulls,
    pub(super) slots: Vec<Slot>,
    /// Steps that a completion has beyond its invocation's, each with the slot that it goes before.
    pub(super) surplus: Vec<(usize, Slot)>,
    pub(super) census: Census,
    /// When each event was logged, as long as all of them say so and agree with their order.
    pub(super) stopwatch: Option<Stopwatch>,
    /// Where each process is among the clients.
    places: HashMap<ValueId, usize>,
    clients: Vec<Client>,
    /// The first event of each process that makes no sense for a client.
    strays: HashMap<ValueId, Stray>,
    /// The number of the current event.
    now: u32,
    rewritten_write: Option<u32>,
    unused_result: Option<u32>,
    /// Whether some write was invoked with nil in place of a value that came later.
    has_placeholders: bool,
    /// The first write that was invoked with a bare nil, and never told more.
    blank_write: Option<Slot>,
}

impl<'a> History<'a> {
    pub const BYTES_PER_STEP: usize = size_of::<Slot>();

    /// A history whose ids are from `symbols`.
    pub fn new(settings: &'a Settings, symbols: Symbols) -> Self {
        let mut builder = settings.builder(symbols);
        Self {
            nulls: settings.nulls(&mut builder.symbols),
            builder,
            settings,
            slots: Vec::new(),
            surplus: Vec::new(),
            census: Census::default(),
            stopwatch: Some(Stopwatch::default()),
            places: HashMap::default(),
            clients: Vec::new(),
            strays: HashMap::default(),
            now: 0,
            rewritten_write: None,
            unused_result: None,
            has_placeholders: false,
            blank_write: None,
        }
    }

    pub fn append(&mut self, mut batch: EventBatch, first_line: u64) -> Result<(), InputError> {
        self.admit(batch.steps.len())?;
        let renaming = self.builder.symbols.adopt(&batch.symbols);
        for step in &mut batch.steps {
            (step.key, step.value) = (renaming.value(step.key), self.nulls.apply(renaming.value(step.value)));
        }
        let line_of = |line: u32| Self::line(first_line + u64::from(line));
        for stray in batch.strays {
            self.note_stray(Stray {
                process: renaming.value(stray.process),
                line: line_of(stray.line)?,
                ..stray
            });
        }
        for event in batch.nemesis {
            let (tick, line) = (self.now.saturating_add(event.tick), line_of(event.line)?);
            self.builder.calls.nemesis.push(NemesisEvent { tick, line, ..event });
        }
        self.unused_result = self.unused_result.or(batch.unused_result.map(line_of).transpose()?);
        self.stopwatch =
            self.stopwatch.take().and_then(|times| times.followed_by(&batch.stopwatch, batch.events.len()));
        let mut rest = &mut batch.steps[..];
        for (event, count) in batch.events {
            let event = Event { process: renaming.value(event.process), line: line_of(event.line)?, ..event };
            self.record(event, count.and_then(|count| rest.split_off_mut(..count as usize)))?;
        }
        self.admit(0)
    }

    /// A line's number, as events hold it.
    pub fn line(line: u64) -> Result<u32, InputError> {
        let excess = |_| InputError::new(format!("a history has more than the limit of {} lines", u32::MAX));
        u32::try_from(line).map_err(excess)
    }

    /// Takes the next event, with its steps if it tells them.
    #[inline(always)]
    pub fn record(&mut self, event: Event, steps: Option<&mut [Step]>) -> Result<(), InputError> {
        self.now += 1;
        let client = *self.places.entry(event.process).or_insert_with(|| {
            self.clients.push(Client::default());
            self.clients.len() - 1
        });
        self.clients[client].reads_or_writes |= event.function != Function::Other || steps.is_some();
        let result = match event.phase {
            _ if self.now == Ticks::NEVER => Err("the history has more events than can be counted"),
            Phase::Invoke => {
                self.invoke(client, event, steps.unwrap_or_default());
                Ok(())
            }
            _ => self.complete(client, event, steps),
        };
        result.or_else(|fault| {
            if self.is_client(event.process) {
                return Err(InputError::new(fault).on_line(event.line.into()));
            }
            let Event { process, line, phase, .. } = event;
            self.note_stray(Stray { process, line, is_ok: phase == Phase::Ok, fault: fault.into() });
            Ok(())
        })
    }

    /// Says that the process's open call, if it has one, will never complete.
    pub fn abandon(&mut self, process: ValueId) {
        self.places.get(&process).copied().into_iter().for_each(|client| self.give_up(client));
    }

    /// Checks that there is memory for `more` steps.
    fn admit(&self, more: usize) -> Result<(), InputError> {
        // A client or a stray costs about as much as two operations, even if it has none.
        let processes = 2 * (self.clients.capacity() + self.strays.capacity());
        let times = self.stopwatch.as_ref().map_or(0, Stopwatch::bytes) / BYTES_PER_OPERATION;
        self.settings
            .cap
            .admit(&self.builder, self.slots.len() + self.surplus.len() + processes + times + more)
    }

    fn is_client(&self, process: ValueId) -> bool {
        self.places.get(&process).is_some_and(|&client| self.clients[client].reads_or_writes)
            || is_integer(self.builder.symbols.value(process).as_str())
    }

    fn note_stray(&mut self, stray: Stray) {
        let is_ok = stray.is_ok;
        match self.strays.get_mut(&stray.process) {
            Some(first) if first.line <= stray.line => first.is_ok |= is_ok,
            Some(later) => *later = Stray { is_ok: is_ok || later.is_ok, ..stray },
            None => _ = self.strays.insert(stray.process, stray),
        }
    }

    #[inline]
    fn invoke(&mut self, client: usize, event: Event, steps: &[Step]) {
        self.give_up(client);
        // A bare nil may be invoked whether or not there are keys.
        if !matches!(steps, [step] if step.is_blank()) {
            self.count(steps, event.line);
        }
        let (function, line, start) = (event.function, event.line, self.now);
        self.clients[client].open =
            Some(Call { function, slots: self.reserve(event, start, steps), line, start, is_invoked: true });
    }

    #[inline(always)]
    fn complete(
        &mut self,
        client: usize,
        event: Event,
        steps: Option<&mut [Step]>,
    ) -> Result<(), &'static str> {
        let idle_since = mem::replace(&mut self.clients[client].idle_since, self.now);
        let mut call = match self.clients[client].open.take() {
            Some(call) if call.function == event.function => call,
            Some(call) if call.function.is_made_of_steps() && event.function.is_made_of_steps() => call,
            Some(_) => return Err("this completes another kind of operation than its process invoked"),
            None if steps.is_none() && event.phase != Phase::Fail && event.function != Function::READ => {
                return Err(NO_VALUE);
            }
            None => {
                // The event that stands for its start is not when it began.
                self.stopwatch.take_if(|_| idle_since > 0);
                let (function, line, slots) =
                    (event.function, event.line, self.slots.len()..self.slots.len());
                Call { function, slots, line, start: idle_since, is_invoked: false }
            }
        };
        match (event.phase, steps) {
            (Phase::Ok, Some(steps)) => return self.fill(&call, event, steps),
            (Phase::Ok, None) if call.slots.is_empty() => return Err(NO_VALUE),
            (Phase::Info, Some(steps)) => self.learn(&mut call, event, steps),
            (Phase::Fail, Some(steps)) if call.slots.is_empty() => {
                call.slots = self.reserve(event, call.start, steps)
            }
            (Phase::Info, None) => self.note_if_untold(client, &call),
            _ => {}
        }
        self.end(&call, event.phase, event.line, self.now);
        Ok(())
    }

    /// Ends the client's open call, with no known outcome.
    #[inline]
    fn give_up(&mut self, client: usize) {
        if let Some(call) = self.clients[client].open.take() {
            self.note_if_untold(client, &call);
            self.end(&call, Phase::Info, call.line, Ticks::NEVER);
        }
    }

    fn note_if_untold(&mut self, client: usize, call: &Call) {
        if call.slots.is_empty() && call.function != Function::READ {
            self.clients[client].untold.get_or_insert(call.line);
        }
    }

    /// Settles a call's slots with the values that they have. Only an `Ok` keeps its reads.
    fn end(&mut self, call: &Call, outcome: Phase, line: u32, end: u32) {
        for slot in &mut self.slots[call.slots.clone()] {
            slot.ticks.end = end;
            match (outcome, slot.step.kind) {
                (Phase::Fail | Phase::Info, Kind::Read) => slot.fate = Fate::Dropped,
                (Phase::Fail, Kind::Write) => (slot.fate, slot.line) = (Fate::Failed, line),
                (Phase::Info, Kind::Write) => slot.fate = Fate::Unknown,
                _ => {}
            }
            if slot.step.is_blank() && matches!(slot.fate, Fate::Kept | Fate::Unknown) {
                self.blank_write.get_or_insert(*slot);
            }
        }
    }

    #[inline]
    fn reserve(&mut self, Event { process, line, .. }: Event, start: u32, steps: &[Step]) -> Range<usize> {
        let (first, ticks) = (self.slots.len(), Ticks { start, end: Ticks::NEVER });
        for &step in steps {
            self.slots.push(Slot { process, step, line, ticks, fate: Fate::Kept });
        }
        first..self.slots.len()
    }

    /// Puts the steps of an `Ok` in its invocation's slots.
    #[inline]
    fn fill(&mut self, call: &Call, event: Event, steps: &mut [Step]) -> Result<(), &'static str> {
        let (Event { process, line, .. }, invoked) = (event, &self.slots[call.slots.clone()]);
        inherit_key(invoked, steps);
        for (Slot { step: invoked, .. }, step) in invoked.iter().zip(&*steps) {
            let is_changed = (invoked.key, invoked.value) != (step.key, step.value);
            if is_changed && (invoked.act, step.act) == (Act::Cas, Act::Cas) {
                return Err(
                    "this cas completes with other values than it was invoked with, so this is no log of \
                     registers",
                );
            }
            if is_changed && step.kind == Kind::Write && invoked.value == ValueId::NULL {
                self.has_placeholders = true;
            } else if is_changed && step.kind == Kind::Write && steps.len() == 1 && call.slots.len() == 1 {
                self.rewritten_write.get_or_insert(line);
            }
        }
        self.count(steps, line);
        let ticks = Ticks { start: call.start, end: self.now };
        let mut completed = steps.iter().map(|&step| Slot { process, step, line, ticks, fate: Fate::Kept });
        for slot in &mut self.slots[call.slots.clone()] {
            *slot = completed.next().unwrap_or(Slot { fate: Fate::Dropped, ..*slot });
        }
        if completed.len() == 0 {
            return Ok(());
        }
        if call.is_invoked {
            self.surplus.extend(completed.map(|slot| (call.slots.end, slot)));
        } else {
            self.slots.extend(completed);
        }
        Ok(())
    }

    /// Takes from a completion of unknown outcome the writes and values that its invocation did not tell.
    fn learn(&mut self, call: &mut Call, event: Event, steps: &mut [Step]) {
        let invoked = &mut self.slots[call.slots.clone()];
        inherit_key(invoked, steps);
        let is_write = |step: &Step| step.kind == Kind::Write;
        if steps.iter().filter(|step| is_write(step)).count()
            > invoked.iter().filter(|slot| is_write(&slot.step)).count()
        {
            invoked.iter_mut().for_each(|slot| slot.fate = Fate::Dropped);
            self.count(steps, event.line);
            call.slots = self.reserve(event, call.start, steps);
            return;
        }
        let writes = invoked.iter_mut().filter(|slot| is_write(&slot.step));
        for (slot, &step) in writes.zip(steps.iter().filter(|step| is_write(step))) {
            // What stands in the value's place may be an error, such as `:timed-out`.
            let is_status = || Phase::of_status(self.builder.symbols.value(step.value).as_str()).is_some();
            let is_error = match step.shape {
                Shape::Bare => self.census.has_only_keys() || is_status(),
                shape => shape == Shape::Field && is_status(),
            };
            let is_same_key = slot.step.is_blank() || slot.step.key == step.key;
            let tells_more =
                slot.step.value == ValueId::NULL && slot.step.act != Act::Cas && slot.step != step;
            if tells_more && is_same_key && !is_error {
                (slot.step, slot.line) = (step, event.line);
                self.has_placeholders |= step.value != ValueId::NULL;
                self.census.count(&[step], event.line);
            }
        }
    }

    #[inline]
    fn count(&mut self, steps: &[Step], line: u32) {
        self.census.count(steps, line);
        self.builder.calls.has_transactions |= matches!(steps, [first, _, ..] if first.act != Act::Cas);
    }
}

pub const NO_VALUE: &str = "this event has no usable value, and no invocation to take one from";

/// A completion may leave its key to its invocation.
#[inline]
fn inherit_key(invoked: &[Slot], steps: &mut [Step]) {
    let Some(Slot { step: first, .. }) = invoked.first() else { return };
    if first.shape == Shape::Field {
        for step in steps.iter_mut().filter(|step| step.shape == Shape::Bare) {
            (step.key, step.shape) = (first.key, Shape::Field);
        }
    }
    if let ([_], [step]) = (invoked, steps)
        && step.is_blank()
        && step.kind == Kind::Read
        && first.shape != Shape::Bare
    {
        (step.key, step.repeats_key) = (first.key, first.repeats_key);
        step.shape = if first.shape == Shape::Pair { Shape::Inherited } else { first.shape };
    }
}
