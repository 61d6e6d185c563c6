//! Turns a finished history's slots into a trace, now that it is known what their values mean.

use foldhash::HashMap;

use super::history::{Fate, History, Slot};
use super::{Act, lists};
use crate::format::InputError;
use crate::trace::{
    Atom, InternedFailedWrite, KeyId, Kind, Operation, Order, Position, ProcessId, Stopwatch, Symbols, Ticks,
    Times, TraceBuilder, ValueId,
};

/// The key of a history that has only one.
const REGISTER: &str = "register";

/// After this many slots, their memory is given back, so that slots and operations never both peak.
const RELEASE_EVERY: usize = 1 << 16;

impl History<'_> {
    /// The trace. Its times are the numbers of the events.
    pub fn finish(mut self) -> Result<TraceBuilder, InputError> {
        self.close()?;
        let Self { mut builder, settings, nulls, mut slots, surplus, census, stopwatch, .. } = self;
        insert(surplus, &mut slots);
        builder.warnings.extend(census.warning());
        if let Some(mut previous) = slots.first().map(|slot| slot.step).filter(|_| census.has_whole_values())
        {
            for Slot { step, .. } in &mut slots {
                (previous, *step) = (*step, census.settle(*step, previous, &mut builder.symbols));
            }
        }
        let list_starts = lists::reduce_to_registers(&mut slots, &mut builder, &nulls)?;

        let mut assembly = Assembly { builder, ..Assembly::default() };
        slots.reverse();
        while let Some(slot) = slots.pop() {
            assembly.add(slot);
            if slots.len() % RELEASE_EVERY == 0 {
                slots.shrink_to_fit();
                settings.cap.admit(&assembly.builder, slots.len())?;
            }
        }
        Ok(assembly.finish(list_starts, stopwatch))
    }
}

/// Puts each of `surplus` before the slot that it names, moving every slot at most once.
fn insert(mut surplus: Vec<(usize, Slot)>, slots: &mut Vec<Slot>) {
    surplus.sort_by_key(|&(before, _)| before);
    let mut unmoved = slots.len();
    slots.extend(surplus.iter().map(|&(_, slot)| slot));
    for (earlier, (before, slot)) in surplus.into_iter().enumerate().rev() {
        slots.copy_within(before..unmoved, before + earlier + 1);
        (slots[before + earlier], unmoved) = (slot, before);
    }
}

#[derive(Default)]
struct Assembly {
    builder: TraceBuilder,
    ticks: Vec<Ticks>,
    /// Ids by name. They are given as operations come, so that each has one.
    processes: HashMap<ValueId, ProcessId>,
    /// The one key of a history with no others is here as null.
    keys: HashMap<ValueId, KeyId>,
    /// The value of the step before, which for the write of a cas is what it expected.
    previous: ValueId,
    /// With keys by name, since a key may get its id later.
    failed: Vec<(ValueId, InternedFailedWrite)>,
}

impl Assembly {
    #[inline]
    fn add(&mut self, Slot { process, step, line, ticks, fate }: Slot) {
        let previous = std::mem::replace(&mut self.previous, step.value);
        match fate {
            Fate::Dropped => return,
            Fate::Failed => {
                let failed = InternedFailedWrite { process, key: KeyId::default(), value: step.value, line };
                return self.failed.push((step.key, failed));
            }
            Fate::Kept | Fate::Unknown => {}
        }
        let symbols = &mut self.builder.symbols;
        let process = *self
            .processes
            .entry(process)
            .or_insert_with(|| symbols.intern_process(&symbols.value(process).into_owned()));
        let key = *self.keys.entry(step.key).or_insert_with(|| {
            let name =
                if step.key == ValueId::NULL { unused_name(symbols, REGISTER.into()) } else { step.key };
            symbols.intern_key(&symbols.value(name).into_owned())
        });

        let (position, calls) = (self.builder.len() as Position, &mut self.builder.calls);
        if (step.act, step.kind) == (Act::Cas, Kind::Write) {
            calls.expected.push((position, previous));
        }
        if fate == Fate::Unknown {
            // No two calls have both their events in common.
            match calls.unknown.last_mut().filter(|_| self.ticks.last() == Some(&ticks)) {
                Some(call) => call.end += 1,
                None => calls.unknown.push(position..position + 1),
            }
        }
        self.ticks.push(ticks);
        self.builder.push(Operation::new(process, step.kind, key, step.value), line.into());
    }

    fn finish(self, list_starts: HashMap<ValueId, ValueId>, stopwatch: Option<Stopwatch>) -> TraceBuilder {
        let Self { mut builder, mut ticks, keys, failed, .. } = self;
        let failures = failed
            .into_iter()
            .filter_map(|(key, failed)| Some(InternedFailedWrite { key: *keys.get(&key)?, ..failed }));
        builder.failed_writes = failures.collect();
        if let Some(known) = &mut builder.known_starts {
            known.extend(list_starts.into_iter().filter_map(|(key, start)| Some((*keys.get(&key)?, start))));
        }
        ticks.shrink_to_fit();
        builder.calls.times =
            if ticks.is_empty() { Times::None } else { Times::Order(Order::new(ticks, stopwatch)) };
        builder
    }
}

/// Interns `name`, with primes added until nothing in the history is called that.
fn unused_name(symbols: &mut Symbols, mut name: String) -> ValueId {
    let known = symbols.interned_value_count();
    loop {
        let id = symbols.intern_value(&Atom::text(&*name));
        if symbols.interned_value_count() > known {
            return id;
        }
        name.push('\'');
    }
}
