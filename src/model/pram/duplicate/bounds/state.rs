//! The first and the last slot in which each foreign write can land, and the trail of how that is known.

use super::bit_set::BitSet;
use super::staircase::Staircase;
use crate::finding::deduction::{Fact, Side};
use crate::model::pram::duplicate::index::Index;
use crate::model::pram::encoding::slots::Band;

/// Reads in a longer run of slots than this are woken together, at the next pass. On the first passes
/// nearly every change reaches to the end of the view.
const LONGEST_RUN: u32 = 2048;
/// Of the writes that one change moves, this many wake the read of their key beyond the slots crossed.
/// Missing one costs only strength.
const MOST_WAKERS: u32 = 32;

/// Why a fact holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reason {
    /// Without it, this read would have no source.
    Read(u32),
    /// Assuming the opposite and propagating leaves some read with none.
    Probe,
    Assumed,
}

/// A fact that narrowed the bounds. Its operations are indices in the view.
#[derive(Clone, Copy)]
pub(super) struct Event {
    pub fact: Fact,
    pub reason: Reason,
    /// Of the staircase that it changed, just before.
    version: usize,
}

pub(in crate::model::pram::duplicate) struct Bounds {
    earliest: Staircase,
    /// Mirrored, so that it rises too: places count from the last operation, and heights from the last slot.
    latest: Staircase,
    last_op: u32,
    last_slot: u32,
    pub(super) trail: Vec<Event>,
    /// The observer's operations that a change may have affected: those in the set, and those in the run.
    pub(super) woken: BitSet,
    pub(super) woken_run: Option<(u32, u32)>,
    /// For each read, two sources on different chains that were last seen able to land on either side of it.
    pub(super) watched: Vec<[u32; 2]>,
}

impl Bounds {
    /// Bounds that rule nothing out, with every read still to be revised.
    pub fn new(index: &Index) -> Self {
        let (view, last_slot) = (index.view, index.last_slot());
        let length = view.ops().len();
        Self {
            earliest: Staircase::flat(length, view.chains().map(|chain| chain.start)),
            latest: Staircase::flat(length, view.chains().map(|chain| length - chain.end)),
            last_op: length.saturating_sub(1) as u32,
            last_slot,
            trail: Vec::new(),
            woken: BitSet::new(last_slot as usize),
            woken_run: Some((0, last_slot)),
            watched: vec![[0; 2]; last_slot as usize],
        }
    }

    #[inline]
    pub fn earliest(&self, write: u32) -> u32 {
        self.earliest.get(write)
    }

    #[inline]
    pub fn latest(&self, write: u32) -> u32 {
        self.last_slot - self.latest.get(self.last_op - write)
    }

    /// The band of each operation of the view. Those of the observer's own mean nothing.
    pub fn bands(&self) -> Vec<Band> {
        let band =
            |write| Band { earliest: self.earliest(write) as usize, latest: self.latest(write) as usize };
        (0..=self.last_op).map(band).collect()
    }

    pub(super) fn implies(&self, fact: Fact) -> bool {
        match fact.side {
            Side::Before => self.latest(fact.write) <= fact.op,
            Side::After => self.earliest(fact.write) > fact.op,
        }
    }

    /// Narrows the bounds by `fact`, and wakes the reads that this may affect.
    pub(super) fn assert(&mut self, index: &Index, fact: Fact, reason: Reason) {
        if self.implies(fact) {
            return;
        }
        let (write, op) = (fact.write, fact.op);
        let (first, last) = match fact.side {
            Side::Before => (op, self.latest(write)),
            Side::After => (self.earliest(write), op + 1),
        };
        let moved = self.narrow(index, fact, reason);
        if last - first > LONGEST_RUN || self.woken_run.is_some_and(|run| run.0 <= last && first <= run.1) {
            self.woken_run =
                Some(self.woken_run.map_or((first, last), |run| (run.0.min(first), run.1.max(last))));
            return;
        }
        self.woken.insert_range(first as usize, last as usize);
        for step in 0..moved.min(MOST_WAKERS) {
            let waker = if fact.side == Side::Before { write - step } else { write + step };
            index.reader_of(waker, last).into_iter().for_each(|read| self.woken.insert(read as usize));
        }
    }

    /// Applies a fact that is not implied, and gives how many writes it may have moved.
    pub(super) fn narrow(&mut self, index: &Index, fact: Fact, reason: Reason) -> u32 {
        let chain = index.chain_around(fact.write);
        let (stairs, place, height, end) = match fact.side {
            Side::After => (&mut self.earliest, fact.write, fact.op + 1, chain.end),
            Side::Before => {
                let end = self.last_op + 1 - chain.start;
                (&mut self.latest, self.last_op - fact.write, self.last_slot - fact.op, end)
            }
        };
        self.trail.push(Event { fact, reason, version: stairs.version() });
        stairs.raise(place, height, end)
    }

    /// Takes back the latest event.
    pub(super) fn undo(&mut self) -> Option<Event> {
        let event = self.trail.pop()?;
        match event.fact.side {
            Side::Before => self.latest.restore(event.version),
            Side::After => self.earliest.restore(event.version),
        }
        Some(event)
    }

    /// Goes back to when the trail had `length` events and no read was awake.
    pub(super) fn undo_to(&mut self, length: usize) {
        while self.trail.len() > length {
            self.undo();
        }
        self.woken_run = None;
        while let Some(op) = self.woken.at_or_above(0) {
            self.woken.remove(op);
        }
    }
}
