//! Which process a guess serves next.

use std::collections::BTreeSet;

use fastrand::Rng;

use crate::model::causal::history::Id;

/// Each process's next operation is due at some time, or waits for a source, or has no time yet.
pub(super) struct Agenda {
    due: BTreeSet<(u32, Id)>,
    /// Each process's entry in `due`, if it has one.
    entries: Vec<Option<(u32, Id)>>,
    /// Reads, each with the time at which it gives up.
    pub waiting: Vec<(Id, usize)>,
    /// Processes, perhaps more than once.
    pub untimed: Vec<usize>,
}

impl Agenda {
    pub fn new(processes: usize) -> Self {
        Self {
            due: BTreeSet::new(),
            entries: vec![None; processes],
            waiting: Vec::new(),
            untimed: (0..processes).collect(),
        }
    }

    /// Replaces what a process has due.
    pub fn set(&mut self, process: usize, entry: Option<(u32, Id)>) {
        std::mem::replace(&mut self.entries[process], entry).inspect(|old| _ = self.due.remove(old));
        self.due.extend(entry);
    }

    /// A read that has waited long enough, or for which there is nothing left to wait.
    pub fn take_overdue(&mut self, rng: &mut Rng) -> Option<Id> {
        let now = self.due.first().map_or(usize::MAX, |&(time, _)| time as usize);
        let overdue = (0..self.waiting.len()).filter(|&index| self.waiting[index].1 <= now);
        Some(self.waiting.swap_remove(rng.choice(overdue.collect::<Vec<_>>())?).0)
    }

    pub fn earliest(&self) -> Option<Id> {
        self.due.first().map(|&(_, op)| op)
    }
}
