//! Pairs each invocation with its completion, and decides what becomes of its steps.
//!
//! An invocation reserves a slot for each step, which fixes their positions. Its completion fills
//! the slots in, or strikes them out.

use std::ops::Range;

use foldhash::HashMap;

use super::event::{Event, EventBatch, Function, Phase, Shape, Step};
use crate::format::InputError;
use crate::format::limits::MemoryCap;
use crate::trace::{Kind, TraceBuilder, ValueId};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fate {
    /// It is an operation.
    Kept,
    /// It is a write that may not have happened, and its process went on. Its call becomes a process.
    Detached {
        begins_call: bool,
    },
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
    pub fate: Fate,
}

/// The first line on which each shape of value was seen.
#[derive(Default)]
pub struct Census {
    pub bare: Option<u32>,
    pub paired: Option<u32>,
    pub named: Option<u32>,
    /// Values beside a `:key` field that begin with that key, and those that do not.
    pub repeating_key: Option<u32>,
    pub beside_key: Option<u32>,
}

#[derive(Default)]
struct Client {
    /// The invocation that awaits its completion.
    open: Option<(Function, Range<usize>)>,
    /// The slots of writes that may not have happened, while they are the process's last.
    uncertain: Range<usize>,
}

#[derive(Default)]
pub struct History {
    /// Holds only names and warnings until the history ends.
    pub(super) builder: TraceBuilder,
    pub(super) cap: MemoryCap,
    pub(super) slots: Vec<Slot>,
    /// Steps that a completion has beyond its invocation's, each with the slot that it goes before.
    pub(super) surplus: Vec<(usize, Slot)>,
    pub(super) census: Census,
    clients: HashMap<ValueId, Client>,
    has_rewritten_write: bool,
}

impl History {
    pub fn new(cap: MemoryCap) -> Self {
        Self { cap, ..Self::default() }
    }

    pub fn append(&mut self, mut batch: EventBatch, first_line: u64) -> Result<(), InputError> {
        self.cap.admit(&self.builder, self.slots.len() + self.surplus.len() + batch.steps.len())?;
        let renaming = self.builder.symbols.adopt(&batch.symbols);
        for step in &mut batch.steps {
            (step.key, step.value) = (renaming.value(step.key), renaming.value(step.value));
        }
        let mut rest = &mut batch.steps[..];
        let mut clients = std::mem::take(&mut self.clients);
        for event in batch.events {
            let line = u32::try_from(first_line + u64::from(event.line)).map_err(|_| {
                InputError::new(format!("a history has more than the limit of {} lines", u32::MAX))
            })?;
            let event = Event { process: renaming.value(event.process), line, ..event };
            let steps = event.steps.and_then(|count| rest.split_off_mut(..count as usize));
            let client = clients.entry(event.process).or_default();
            self.add(client, event, steps)
                .map_err(|message| InputError::new(message).on_line(line.into()))?;
        }
        self.clients = clients;
        // A client costs about as much as two operations, even if it has none.
        self.cap.admit(&self.builder, self.slots.len() + self.surplus.len() + 2 * self.clients.capacity())
    }

    /// Ends the invocations that never completed.
    pub(super) fn close(&mut self) {
        for mut client in std::mem::take(&mut self.clients).into_values() {
            if let Some((_, slots)) = client.open.take() {
                self.time_out(&mut client, slots);
            }
        }
    }

    #[inline]
    fn add(
        &mut self,
        client: &mut Client,
        event: Event,
        steps: Option<&mut [Step]>,
    ) -> Result<(), &'static str> {
        let open = client.open.take();
        if event.phase == Phase::Invoke {
            if let Some((_, abandoned)) = open {
                self.time_out(client, abandoned);
            }
            let steps = steps.unwrap_or_default();
            // A read may be invoked with a bare nil whether or not there are keys.
            if !matches!(steps, [step] if is_bare_nil_read(step)) {
                self.count(steps, event.line);
            }
            client.open = Some((event.function, self.reserve(event, steps)));
            return Ok(());
        }
        let slots = match (open, steps) {
            (Some((function, _)), _) if function != event.function => {
                return Err("this completes another kind of operation than its process invoked");
            }
            (Some((_, slots)), Some(steps)) if event.phase == Phase::Ok => {
                let comes_to_something = !steps.is_empty();
                self.fill(slots, event, steps);
                if comes_to_something {
                    self.go_on(client);
                }
                return Ok(());
            }
            // A transaction may be invoked with nil, and tell its steps only as it times out.
            (Some((_, slots)), Some(steps)) if slots.is_empty() && event.phase == Phase::Info => {
                self.count(steps, event.line);
                self.reserve(event, steps)
            }
            (Some((_, slots)), _) => slots,
            (None, Some(steps)) => {
                let is_operation = |step: &Step| event.phase == Phase::Ok || step.kind == Kind::Write;
                if event.phase != Phase::Fail && steps.iter().any(is_operation) {
                    self.count(steps, event.line);
                }
                self.reserve(event, steps)
            }
            (None, None) if event.phase == Phase::Fail || event.function.only_reads() => return Ok(()),
            (None, None) => return Err("this event has no usable value, and no invocation to take one from"),
        };
        match event.phase {
            Phase::Fail => self.slots[slots].iter_mut().for_each(|slot| {
                slot.fate = if slot.step.kind == Kind::Write { Fate::Failed } else { Fate::Dropped };
                slot.line = event.line;
            }),
            Phase::Info => self.time_out(client, slots),
            _ if slots.is_empty() => {}
            _ => self.go_on(client),
        }
        Ok(())
    }

    fn reserve(&mut self, Event { process, line, .. }: Event, steps: &[Step]) -> Range<usize> {
        let start = self.slots.len();
        self.slots.extend(steps.iter().map(|&step| Slot { process, step, line, fate: Fate::Kept }));
        start..self.slots.len()
    }

    /// Puts the steps of an `:ok` in its invocation's slots.
    fn fill(&mut self, slots: Range<usize>, Event { process, line, .. }: Event, steps: &mut [Step]) {
        if let Some(invoked) =
            self.slots[slots.clone()].first().filter(|slot| slot.step.shape == Shape::Field)
        {
            for step in steps.iter_mut() {
                if step.shape == Shape::Bare {
                    (step.key, step.shape) = (invoked.step.key, Shape::Field);
                }
            }
        }
        if let ([Slot { step: invoked, .. }], [step]) = (&self.slots[slots.clone()], &mut *steps) {
            if is_bare_nil_read(step) && invoked.shape != Shape::Bare {
                (step.key, step.repeats_key) = (invoked.key, invoked.repeats_key);
                step.shape = if invoked.shape == Shape::Pair { Shape::Inherited } else { invoked.shape };
            }
            let is_rewritten = step.kind == Kind::Write && invoked.value != ValueId::NULL && invoked != step;
            if is_rewritten && !std::mem::replace(&mut self.has_rewritten_write, true) {
                let warning =
                    "a write completes with another value than it was invoked with; the completion's is used";
                self.builder.warnings.push(format!("line {line}: {warning}"));
            }
        }
        self.count(steps, line);
        let mut completed = steps.iter().map(|&step| Slot { process, step, line, fate: Fate::Kept });
        for slot in &mut self.slots[slots.clone()] {
            *slot = completed.next().unwrap_or(Slot { fate: Fate::Dropped, ..*slot });
        }
        self.surplus.extend(completed.map(|slot| (slots.end, slot)));
    }

    /// Keeps only the writes of a call whose outcome is unknown. Nobody need ever see a process's last
    /// writes, so they stand for "did not happen" as well.
    fn time_out(&mut self, client: &mut Client, slots: Range<usize>) {
        let mut has_writes = false;
        for slot in &mut self.slots[slots.clone()] {
            match slot.step.kind {
                Kind::Read => slot.fate = Fate::Dropped,
                Kind::Write => has_writes = true,
            }
        }
        if has_writes {
            self.go_on(client);
            client.uncertain = slots;
        }
    }

    /// Notes that a process has another operation, so that its uncertain writes are no longer its last.
    #[inline]
    fn go_on(&mut self, client: &mut Client) {
        let slots = &mut self.slots[std::mem::take(&mut client.uncertain)];
        for (index, slot) in slots.iter_mut().filter(|slot| slot.fate == Fate::Kept).enumerate() {
            slot.fate = Fate::Detached { begins_call: index == 0 };
        }
    }

    #[inline]
    fn count(&mut self, steps: &[Step], line: u32) {
        let first_seen = match steps.first().map(|step| step.shape) {
            None => return,
            Some(Shape::Bare) => &mut self.census.bare,
            Some(Shape::Pair | Shape::PairedCas | Shape::Inherited) => &mut self.census.paired,
            Some(Shape::Field | Shape::Txn) => &mut self.census.named,
        };
        first_seen.get_or_insert(line);
        if steps[0].repeats_key {
            self.census.repeating_key.get_or_insert(line);
        } else if steps.iter().any(|step| step.shape == Shape::Field && step.value != ValueId::NULL) {
            self.census.beside_key.get_or_insert(line);
        }
    }
}

fn is_bare_nil_read(step: &Step) -> bool {
    (step.kind, step.shape, step.value) == (Kind::Read, Shape::Bare, ValueId::NULL)
}
