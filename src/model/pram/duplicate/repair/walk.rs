//! A weighted local search: it picks a bad read, and mends it in the way that harms the others least.
//!
//! It makes that move even if more reads go bad. A read weighs more each time it is picked, so the search
//! does not circle among the same few, and a heavy read may move more writes.

use fastrand::Rng;
use foldhash::HashMap;

use super::placement::{MIDDLE, Move, Placement, Time, time};
use crate::model::pram::duplicate::index::Index;
use crate::run::Work;

/// The writes that one move may drag, for each unit of its read's weight. If no move is that small, as where
/// sources are far apart, the limit is raised a few times.
const DRAG_PER_WEIGHT: f32 = 20.0;
const RAISES: usize = 3;
const RAISE_FACTOR: u32 = 4;
/// A trial that takes several moves may drag this many times more in all.
const MOVES_PER_TRIAL: usize = 4;
/// Breaks ties in favour of small moves, as a bad read costs at least 1.
const COST_PER_WRITE: f32 = 0.005;
/// A trial that harms no read and moves at most this many writes is taken without trying the other chains.
const SMALL_MOVE: usize = 30;
/// Enough to vary the choice among moves of equal damage, and too little to outweigh a bad read.
const NOISE: f32 = 0.5;
/// Weights fade to this share of their excess after so many steps, and so many more for each bad read. A
/// walk that never forgets would treat long-solved reads as sacred.
const DECAY: f32 = 0.7;
const STEPS_BETWEEN_DECAYS: (usize, usize) = (50, 2);
const NEGLIGIBLE_EXCESS: f32 = 0.05;
/// A walk goes on for as long as each stretch of its patience leaves at most this share of the bad reads.
const REQUIRED_GAIN: f32 = 0.85;
/// Moves take ranks from this far out, beyond any that an alignment gives, and stop short of overflow.
const SPREADS: (u32, u32) = (1 << 24, 1 << 30);
/// Picking and reweighing a read, and searching one chain for its sources.
const WORK_PER_STEP: Work = 100;
const WORK_PER_CHAIN: Work = 40;

/// What to do with a rival that stands between a source and its read.
#[derive(Clone, Copy)]
enum Clearing {
    /// Push it past the read, if that is possible.
    Push,
    /// Pull it before the source, if that is possible.
    Pull,
    Nearer,
}

pub(super) struct Walk {
    rng: Rng,
    weights: Vec<f32>,
    /// The reads that weigh more than at first.
    heavy: Vec<u32>,
    until_decay: usize,
    /// How far from the middle the ranks have come.
    spread: u32,
    /// The cheapest trial of this step.
    best: Vec<Move>,
    best_cost: f32,
    /// The fewest bad reads that it has seen, and the way back there: the earlier time of each write that
    /// has moved since.
    fewest: usize,
    way_back: HashMap<u32, Time>,
    patience: usize,
    /// The steps left of its patience, and the bad reads when that began.
    steps_left: usize,
    to_beat: usize,
}

impl Walk {
    /// A walk that ends when `patience` steps have gained too little.
    pub fn new(index: &Index, placement: &Placement, patience: usize, seed: u64) -> Self {
        Self {
            rng: Rng::with_seed(seed),
            weights: vec![1.0; index.last_slot() as usize],
            heavy: Vec::new(),
            until_decay: 0,
            spread: SPREADS.0,
            best: Vec::new(),
            best_cost: 0.0,
            fewest: placement.bad.len(),
            way_back: HashMap::default(),
            patience,
            steps_left: patience,
            to_beat: placement.bad.len(),
        }
    }

    /// Mends one of the bad reads. False if the walk is over instead, and back at its best placement.
    pub fn step(&mut self, index: &Index, placement: &mut Placement) -> bool {
        if self.steps_left == 0 {
            if self.fewest as f32 >= self.to_beat as f32 * REQUIRED_GAIN {
                let mut moves: Vec<Move> = self.way_back.drain().collect();
                moves.sort_unstable();
                placement.commit(index, &moves);
                return false;
            }
            (self.steps_left, self.to_beat) = (self.patience, self.fewest);
        }
        self.steps_left -= 1;
        let read = placement.bad[self.rng.u32(..placement.bad.len() as u32) as usize];
        self.choose_moves(index, placement, read);
        for &(write, _) in &self.best {
            self.way_back.entry(write).or_insert(placement.times[write as usize]);
        }
        placement.commit(index, &self.best);
        if placement.bad.len() <= self.fewest {
            self.fewest = placement.bad.len();
            self.way_back.clear();
        }
        self.reweigh(read, placement.bad.len());
        placement.work += WORK_PER_STEP;
        true
    }

    fn choose_moves(&mut self, index: &Index, placement: &mut Placement, read: u32) {
        // Room for one rank on either side of the last step's.
        self.spread = SPREADS.1.min(self.spread + 2);
        self.best.clear();
        self.best_cost = f32::INFINITY;
        let mut most = (DRAG_PER_WEIGHT * self.weights[read as usize]) as u32;
        for _ in 0..=RAISES {
            Mending { walk: self, index, placement, read, most, is_settled: false }.try_all();
            if !self.best.is_empty() {
                return;
            }
            most = most.saturating_mul(RAISE_FACTOR);
        }
    }

    fn reweigh(&mut self, picked: u32, bad_reads: usize) {
        if self.weights[picked as usize] == 1.0 {
            self.heavy.push(picked);
        }
        self.weights[picked as usize] += 1.0;
        if self.until_decay == 0 {
            self.until_decay = STEPS_BETWEEN_DECAYS.0 + STEPS_BETWEEN_DECAYS.1 * bad_reads;
            self.heavy.retain(|&read| {
                let excess = (self.weights[read as usize] - 1.0) * DECAY;
                self.weights[read as usize] = if excess > NEGLIGIBLE_EXCESS { 1.0 + excess } else { 1.0 };
                excess > NEGLIGIBLE_EXCESS
            });
        }
        self.until_decay -= 1;
    }
}

/// The trials for one read.
struct Mending<'m> {
    walk: &'m mut Walk,
    index: &'m Index<'m>,
    placement: &'m mut Placement,
    read: u32,
    /// The most writes that one move may drag.
    most: u32,
    /// Whether a trial was so good that no other need be made.
    is_settled: bool,
}

impl Mending<'_> {
    fn try_all(&mut self) {
        const CLEARINGS: [Clearing; 3] = [Clearing::Push, Clearing::Pull, Clearing::Nearer];
        let (index, read) = (self.index, self.read);
        let (start, last) = (index.stretch_start[read as usize], self.placement.last_write(index, read));
        if index.can_keep[read as usize] {
            CLEARINGS.into_iter().for_each(|how| self.attempt(|mending| mending.clear(None, how)));
        }
        // The trials may end early, so they start at any chain.
        let chains = index.by_value.get(index.op(read).value);
        let skipped = self.walk.rng.u32(..chains.len().max(1) as u32) as usize;
        for (chain, sources) in chains.clone().skip(skipped).chain(chains.take(skipped)) {
            if self.is_settled {
                return;
            }
            let landed = sources.partition_point(|&source| self.placement.slot_of(source) <= read);
            self.placement.work += WORK_PER_CHAIN;
            if let Some(&source) = sources.get(landed) {
                self.attempt(|mending| mending.drag(source, mending.end_of(read)));
            }
            let Some(&source) = sources[..landed].last() else { continue };
            if let Some(last) = last.filter(|&last| index.chain_of[last as usize] != chain) {
                let after_last = self.placement.times[last as usize] + 1;
                self.attempt(|mending| {
                    mending.drag(source, after_last) && mending.clear(Some(source), Clearing::Push)
                });
            }
            if self.placement.slot_of(source) >= start {
                CLEARINGS
                    .into_iter()
                    .for_each(|how| self.attempt(|mending| mending.clear(Some(source), how)));
            } else {
                let how = CLEARINGS[self.walk.rng.u8(..CLEARINGS.len() as u8) as usize];
                self.attempt(|mending| {
                    mending.drag(source, mending.start_of(start)) && mending.clear(Some(source), how)
                });
            }
        }
    }

    /// Makes a trial, remembers it if it mends the read more cheaply than any so far, and takes it back.
    fn attempt(&mut self, moves: impl FnOnce(&mut Self) -> bool) {
        if moves(self) && self.placement.is_good(self.index, self.read) {
            let walk = &mut *self.walk;
            let (damage, moved) =
                (self.placement.damage(self.index, &walk.weights), self.placement.trial().len());
            let cost = damage + COST_PER_WRITE * moved as f32 + NOISE * walk.rng.f32();
            self.is_settled |= damage <= -walk.weights[self.read as usize] && moved <= SMALL_MOVE;
            if cost < walk.best_cost {
                walk.best_cost = cost;
                walk.best.clear();
                walk.best.extend(self.placement.trial());
            }
        }
        self.placement.take_back();
    }

    /// Moves the rivals that follow `source` in the stretch out of the way. With no source, all of them.
    fn clear(&mut self, source: Option<u32>, how: Clearing) -> bool {
        let (index, read) = (self.index, self.read);
        let is_rival = |&write: &u32| index.op(write).value != index.op(read).value;
        while let Some(rival) = self.placement.last_write(index, read).filter(is_rival) {
            let start = index.stretch_start[read as usize];
            let earlier = match source {
                Some(source) if index.chain_of[source as usize] == index.chain_of[rival as usize] => None,
                Some(source) if self.placement.slot_of(source) < start => return false,
                Some(source) => Some(self.placement.times[source as usize] - 1),
                None => start.checked_sub(1).map(|slot| self.end_of(slot)),
            };
            let (now, later) = (self.placement.times[rival as usize], self.start_of(read + 1));
            let pulls_first = match how {
                Clearing::Push => false,
                Clearing::Pull => true,
                Clearing::Nearer => earlier.is_some_and(|earlier| now.abs_diff(earlier) < later - now),
            };
            let ways = if pulls_first { [earlier, Some(later)] } else { [Some(later), earlier] };
            let is_spent = self.placement.trial().len() > MOVES_PER_TRIAL * self.most as usize;
            if is_spent || !ways.into_iter().flatten().any(|to| to != now && self.drag(rival, to)) {
                return false;
            }
        }
        true
    }

    fn drag(&mut self, write: u32, to: Time) -> bool {
        self.placement.drag(self.index, write, to, self.most)
    }

    /// A time before every write of the slot.
    fn start_of(&self, slot: u32) -> Time {
        time(slot, MIDDLE - self.walk.spread)
    }

    /// A time after every write of the slot.
    fn end_of(&self, slot: u32) -> Time {
        time(slot, MIDDLE + self.walk.spread)
    }
}
