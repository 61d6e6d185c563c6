//! The writes, in a table indexed by value.
//!
//! Unique values tend to be counters, or are interned in file order. So the table is visited nearly in
//! order, and a hash map takes only the writes that collide in it.

use foldhash::HashMap;

use super::{Entry, REPEATED, with_write};
use crate::trace::{KeyId, Operation, Position, Trace, ValueId};

/// The hash map stays cheap with this many entries, and with one more for so many operations.
const FREE_COLLISIONS: usize = 1024;
const OPERATIONS_PER_COLLISION: usize = 256;

pub(super) struct ByValue {
    slots: Vec<Entry>,
    collisions: HashMap<(KeyId, ValueId), Entry>,
    pub has_duplicates: bool,
}

impl ByValue {
    /// `None` if many writes collide, as when each key counts for itself.
    pub fn new(trace: &Trace) -> Option<Self> {
        let slots = vec![0; trace.len().next_power_of_two()];
        let mut table = Self { slots, collisions: HashMap::default(), has_duplicates: false };
        let most = FREE_COLLISIONS + trace.len() / OPERATIONS_PER_COLLISION;
        let fits = trace.writes().all(|(position, write)| {
            table.add(trace, position, write);
            table.collisions.len() <= most
        });
        fits.then_some(table)
    }

    /// The writes of `read`'s key and value.
    #[inline(always)]
    pub fn entry(&self, trace: &Trace, read: Operation) -> Entry {
        match self.holder(read) {
            holder if collides(trace, holder, read) => {
                self.collisions.get(&(read.key(), read.value)).copied().unwrap_or(0)
            }
            holder => holder,
        }
    }

    /// What is in `op`'s slot. It may be of another key or value.
    #[inline(always)]
    pub fn holder(&self, op: Operation) -> Entry {
        self.slots[self.slot(op)]
    }

    #[inline(always)]
    fn add(&mut self, trace: &Trace, position: Position, write: Operation) {
        let slot = self.slot(write);
        let entry = if collides(trace, self.slots[slot], write) {
            self.collisions.entry((write.key(), write.value)).or_default()
        } else {
            &mut self.slots[slot]
        };
        self.has_duplicates |= *entry != 0 || write.value == trace.initial_of(write.key());
        *entry = with_write(*entry, position);
    }

    fn slot(&self, op: Operation) -> usize {
        op.value.locality() & (self.slots.len() - 1)
    }
}

fn collides(trace: &Trace, entry: Entry, op: Operation) -> bool {
    entry != 0 && {
        let holder = trace.at((entry & !REPEATED) - 1);
        (holder.key(), holder.value) != (op.key(), op.value)
    }
}
