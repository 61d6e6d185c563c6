//! Turns a finished history's slots into a trace, now that it is known whether the values hold keys.

use foldhash::HashMap;

use super::event::{Shape, Step};
use super::history::{Census, Fate, History, Slot};
use crate::format::InputError;
use crate::text::clipped;
use crate::trace::{
    Atom, InternedFailedWrite, KeyId, Kind, Operation, ProcessId, Symbols, TraceBuilder, ValueId,
};

/// The key of a history that has only one.
const REGISTER: &str = "register";

/// After this many slots, their memory is given back, so that slots and operations never both peak.
const RELEASE_EVERY: usize = 1 << 16;

impl History {
    pub fn finish(mut self) -> Result<TraceBuilder, InputError> {
        self.close();
        let Self { mut builder, cap, mut slots, mut surplus, census, .. } = self;
        builder.warnings.extend(mixed_shapes(&census));
        let (has_keys, all_repeat_key) = (census.bare.is_none(), census.beside_key.is_none());
        let mut assembly = Assembly { builder, has_keys, all_repeat_key, ..Assembly::default() };
        surplus.sort_by_key(|&(before, _)| before);
        let mut surplus = surplus.into_iter().peekable();
        slots.reverse();
        for index in 0.. {
            while let Some((_, slot)) = surplus.next_if(|&(before, _)| before == index) {
                assembly.add(slot);
            }
            let Some(slot) = slots.pop() else { break };
            assembly.add(slot);
            if index % RELEASE_EVERY == 0 {
                slots.shrink_to_fit();
                cap.admit(&assembly.builder, slots.len())?;
            }
        }
        Ok(assembly.finish())
    }
}

fn mixed_shapes(census: &Census) -> Option<String> {
    let Some(bare) = census.bare else {
        let (repeating, beside) = census.repeating_key.zip(census.beside_key)?;
        return Some(format!(
            "shapes are mixed: the value on line {repeating} begins with its :key, but that on line {beside} does \
             not, so values were taken whole"
        ));
    };
    let one_key = format!("but line {bare} has no key, so every value was taken whole, as that of one key");
    let paired =
        census.paired.map(|line| format!("shapes are mixed: line {line} has [key value], {one_key}"));
    paired.or(census.named.map(|line| {
        format!(
            "shapes are mixed: line {line} names its key, but line {bare} does not, and got a key of its own"
        )
    }))
}

#[derive(Default)]
struct Assembly {
    builder: TraceBuilder,
    has_keys: bool,
    all_repeat_key: bool,
    /// Ids by name. They are given as operations come, so that each has one.
    processes: HashMap<ValueId, ProcessId>,
    /// The one key of a history with no others is here as null.
    keys: HashMap<ValueId, KeyId>,
    /// The step before, which for the write of a cas is its read.
    previous: Option<Step>,
    /// The first write of each detached call, and the name of the process that the call became.
    detached: Vec<(Slot, ValueId)>,
    /// With keys by name, since a key may get its id later.
    failed: Vec<Slot>,
}

impl Assembly {
    #[inline]
    fn add(&mut self, slot: Slot) {
        let previous = self.previous.replace(slot.step);
        if slot.fate == Fate::Dropped {
            return;
        }
        let is_split = self.has_keys && (self.all_repeat_key || !slot.step.repeats_key);
        let step = if is_split { slot.step } else { self.without_key(slot.step, previous) };
        let name = match slot.fate {
            Fate::Failed => return self.failed.push(Slot { step, ..slot }),
            Fate::Detached { begins_call } => self.detach(slot, begins_call),
            _ => slot.process,
        };
        let symbols = &mut self.builder.symbols;
        let process = *self
            .processes
            .entry(name)
            .or_insert_with(|| symbols.intern_process(&symbols.value(name).into_owned()));
        let key = *self.keys.entry(step.key).or_insert_with(|| {
            let name =
                if step.key == ValueId::NULL { unused_name(symbols, REGISTER.into()) } else { step.key };
            symbols.intern_key(&symbols.value(name).into_owned())
        });
        self.builder.push(Operation::new(process, step.kind, key, step.value), slot.line.into());
    }

    /// Puts back together a value that was taken for a key and a value.
    fn without_key(&mut self, step: Step, previous: Option<Step>) -> Step {
        let symbols = &mut self.builder.symbols;
        let mut pair =
            |first, second| symbols.intern_value(&Atom::pair(&symbols.value(first), &symbols.value(second)));
        let value = match (step.shape, step.kind, previous) {
            (Shape::Field | Shape::Txn, ..) => return step,
            (Shape::Bare | Shape::Inherited, ..) => step.value,
            (Shape::PairedCas, Kind::Read, _) => step.key,
            (Shape::PairedCas, Kind::Write, Some(read)) => pair(read.value, step.value),
            _ => pair(step.key, step.value),
        };
        Step { key: if step.repeats_key { step.key } else { ValueId::NULL }, value, ..step }
    }

    /// The name of a detached write's process. A call's slots are consecutive.
    fn detach(&mut self, slot: Slot, begins_call: bool) -> ValueId {
        if let Some(&(_, name)) = self.detached.last().filter(|_| !begins_call) {
            return name;
        }
        let symbols = &mut self.builder.symbols;
        let name =
            unused_name(symbols, format!("{}~{}", symbols.value(slot.process), self.detached.len() + 1));
        self.detached.push((slot, name));
        name
    }

    fn finish(mut self) -> TraceBuilder {
        if let Some(&(Slot { process, line, .. }, name)) = self.detached.first() {
            let [process, name] =
                [process, name].map(|id| clipped(&self.builder.symbols.value(id).to_json()));
            let mut warning = format!(
                "line {line}: process {process} went on after a write whose outcome is unknown, \
                 so that write moved to a process of its own, {name}"
            );
            if self.detached.len() > 1 {
                warning += &format!("; so did those of {} more calls", self.detached.len() - 1);
            }
            self.builder.warnings.push(warning);
        }
        let failures = self.failed.into_iter().filter_map(|Slot { process, step, line, .. }| {
            Some(InternedFailedWrite { process, key: *self.keys.get(&step.key)?, value: step.value, line })
        });
        self.builder.failed_writes = failures.collect();
        self.builder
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
