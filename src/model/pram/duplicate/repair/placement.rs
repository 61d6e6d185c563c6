//! A time for every foreign write, the reads that it leaves bad, and trial moves that can be taken back.
//!
//! Times never fall along a chain and stay within the bounds, so a placement with no bad read is a legal
//! schedule.

use crate::model::pram::duplicate::index::Index;
use crate::model::pram::encoding::slots::Band;
use crate::run::Work;

/// A slot in the high half, and a rank within it in the low half. Equal times go by index in the view,
/// which keeps each chain's order.
pub(super) type Time = u64;

/// A write, and its new time.
pub(super) type Move = (u32, Time);

pub(super) const NONE: u32 = u32::MAX;
/// The rank that new placements start from. Moves take ranks ever further to either side of it.
pub(super) const MIDDLE: u32 = 1 << 31;

/// Finding a write's new reader, and visiting one write of a stretch.
const WORK_PER_MOVE: Work = 45;
const WORK_PER_MEMBER: Work = 4;

pub(super) fn time(slot: u32, rank: u32) -> Time {
    Time::from(slot) << 32 | Time::from(rank)
}

pub(super) fn slot(time: Time) -> u32 {
    (time >> 32) as u32
}

/// A write that a trial has moved.
#[derive(Clone, Copy)]
struct Moved {
    write: u32,
    from: Time,
    /// The previous move that took a write into the same read's stretch.
    arrived_before: u32,
}

pub(super) struct Placement {
    pub times: Vec<Time>,
    pub bands: Vec<Band>,
    /// For each write, the read in whose stretch it is. Each read's writes are a linked list.
    reader: Vec<u32>,
    first_member: Vec<u32>,
    next_member: Vec<u32>,
    pub bad: Vec<u32>,
    place_in_bad: Vec<u32>,
    /// The trial changes only `times`. These say where else to look meanwhile.
    moved: Vec<Moved>,
    touched: Vec<u32>,
    is_touched: Vec<bool>,
    last_arrival: Vec<u32>,
    /// The work done since it was last taken.
    pub work: Work,
}

impl Placement {
    /// `moves` has each foreign write, and `bands` each operation of the view.
    pub fn new(index: &Index, moves: &[Move], bands: Vec<Band>) -> Self {
        let (length, own) = (index.view.ops().len(), index.last_slot() as usize);
        // The observer's operation ends its slot, as it has a lower index than any write of the next.
        let mut times: Vec<Time> = (1..=length as u32).map(|next_slot| time(next_slot, 0)).collect();
        moves.iter().for_each(|&(write, to)| times[write as usize] = to);
        let mut placement = Self {
            times,
            bands,
            reader: vec![NONE; length],
            first_member: vec![NONE; own],
            next_member: vec![NONE; length],
            bad: Vec::new(),
            place_in_bad: vec![NONE; own],
            moved: Vec::new(),
            touched: Vec::new(),
            is_touched: vec![false; own],
            last_arrival: vec![NONE; own],
            work: WORK_PER_MOVE * length as Work,
        };
        (own as u32..length as u32).for_each(|write| placement.relink(index, write));
        index.reads().for_each(|read| placement.reassess(index, read));
        placement
    }

    pub fn slot_of(&self, write: u32) -> u32 {
        slot(self.times[write as usize])
    }

    pub fn is_bad(&self, read: u32) -> bool {
        self.place_in_bad[read as usize] != NONE
    }

    /// The last write of a read's key in its stretch.
    pub fn last_write(&mut self, index: &Index, read: u32) -> Option<u32> {
        self.last_write_before(index, read, read + 1)
    }

    /// The same among the slots before `end`.
    pub fn last_write_before(&mut self, index: &Index, read: u32, end: u32) -> Option<u32> {
        let stretch = time(index.stretch_start[read as usize], 0)..time(end, 0);
        let (mut last, mut visited) = (None, 1);
        let mut visit = |write: u32| {
            let time = self.times[write as usize];
            visited += 1;
            if stretch.contains(&time) {
                last = last.max(Some((time, write)));
            }
        };
        let mut member = self.first_member[read as usize];
        while member != NONE {
            visit(member);
            member = self.next_member[member as usize];
        }
        let mut arrival = self.last_arrival[read as usize];
        while let Some(moved) = self.moved.get(arrival as usize) {
            visit(moved.write);
            arrival = moved.arrived_before;
        }
        self.work += WORK_PER_MEMBER * visited;
        last.map(|(_, write)| write)
    }

    pub fn is_good(&mut self, index: &Index, read: u32) -> bool {
        let last = self.last_write(index, read);
        last.map_or(index.can_keep[read as usize], |write| index.op(write).value == index.op(read).value)
    }

    /// As a trial, moves `write`, and the neighbours on its chain that it would cross. It refuses to leave
    /// the bounds or to move more than `most` writes.
    pub fn drag(&mut self, index: &Index, write: u32, to: Time, most: u32) -> bool {
        let (band, chain) = (self.bands[write as usize], index.chain_around(write));
        let is_later = to > self.times[write as usize];
        let crossed = |placement: &Self, count: u32| {
            let other = if is_later { write.checked_add(count) } else { write.checked_sub(count) };
            let other = other.filter(|other| chain.contains(other))?;
            let time = placement.times[other as usize];
            (if is_later { time < to } else { time > to }).then_some(other)
        };
        self.work += WORK_PER_MEMBER;
        if !(band.earliest..=band.latest).contains(&(slot(to) as usize)) || crossed(self, most).is_some() {
            return false;
        }
        let mut count = 0;
        while let Some(other) = crossed(self, count) {
            self.shift(index, other, to);
            count += 1;
        }
        true
    }

    /// As a trial, moves one write. The caller sees to its chain's order.
    pub fn shift(&mut self, index: &Index, write: u32, to: Time) {
        let from = std::mem::replace(&mut self.times[write as usize], to);
        let (home, mut arrived_before) = (self.reader[write as usize], NONE);
        self.touch(home);
        let reader = self.reader_now(index, write);
        if reader != home && reader != NONE {
            self.touch(reader);
            arrived_before =
                std::mem::replace(&mut self.last_arrival[reader as usize], self.moved.len() as u32);
        }
        self.moved.push(Moved { write, from, arrived_before });
        self.work += WORK_PER_MOVE;
    }

    fn reader_now(&self, index: &Index, write: u32) -> u32 {
        let (home, slot) = (self.reader[write as usize], self.slot_of(write));
        let is_home = home != NONE && (index.stretch_start[home as usize]..=home).contains(&slot);
        if is_home { home } else { index.reader_of(write, slot).unwrap_or(NONE) }
    }

    fn touch(&mut self, read: u32) {
        if read != NONE && !std::mem::replace(&mut self.is_touched[read as usize], true) {
            self.touched.push(read);
        }
    }

    /// By how much the trial raises the weight of the bad reads.
    pub fn damage(&mut self, index: &Index, weights: &[f32]) -> f32 {
        let mut damage = 0.0;
        for place in 0..self.touched.len() {
            let read = self.touched[place];
            let change = i8::from(!self.is_good(index, read)) - i8::from(self.is_bad(read));
            damage += f32::from(change) * weights[read as usize];
        }
        damage
    }

    /// Where the trial has put each write that it moved.
    pub fn trial(&self) -> impl ExactSizeIterator<Item = Move> {
        self.moved.iter().map(|moved| (moved.write, self.times[moved.write as usize]))
    }

    pub fn take_back(&mut self) {
        while let Some(Moved { write, from, .. }) = self.moved.pop() {
            self.times[write as usize] = from;
        }
        for read in self.touched.drain(..) {
            (self.is_touched[read as usize], self.last_arrival[read as usize]) = (false, NONE);
        }
    }

    /// Moves these writes for good. There must be no trial.
    pub fn commit(&mut self, index: &Index, moves: &[Move]) {
        for &(write, to) in moves {
            self.times[write as usize] = to;
            self.touch(self.reader[write as usize]);
            self.relink(index, write);
            self.touch(self.reader[write as usize]);
        }
        while let Some(read) = self.touched.pop() {
            self.is_touched[read as usize] = false;
            self.reassess(index, read);
        }
        self.work += WORK_PER_MOVE * moves.len() as Work;
    }

    fn relink(&mut self, index: &Index, write: u32) {
        let reader = self.reader_now(index, write);
        let old = std::mem::replace(&mut self.reader[write as usize], reader);
        if old == reader {
            return;
        }
        if old != NONE {
            let after = self.next_member[write as usize];
            let mut member = self.first_member[old as usize];
            if member == write {
                self.first_member[old as usize] = after;
            } else {
                while self.next_member[member as usize] != write {
                    member = self.next_member[member as usize];
                    self.work += WORK_PER_MEMBER;
                }
                self.next_member[member as usize] = after;
            }
        }
        if reader != NONE {
            self.next_member[write as usize] =
                std::mem::replace(&mut self.first_member[reader as usize], write);
        }
    }

    /// Brings a read's membership of `bad` up to date.
    fn reassess(&mut self, index: &Index, read: u32) {
        match (self.is_good(index, read), self.place_in_bad[read as usize]) {
            (false, NONE) => {
                self.place_in_bad[read as usize] = self.bad.len() as u32;
                self.bad.push(read);
            }
            (true, place) if place != NONE => {
                self.bad.swap_remove(place as usize);
                self.bad.get(place as usize).inspect(|&&other| self.place_in_bad[other as usize] = place);
                self.place_in_bad[read as usize] = NONE;
            }
            _ => {}
        }
    }

    /// The view in order of time.
    pub fn order(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.times.len()).collect();
        // A stable sort, which also merges the chains as the sorted runs that they are.
        order.sort_by_key(|&op| self.times[op]);
        order
    }
}
