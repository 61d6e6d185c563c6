//! Where the search stands, and how it moves on and back.

use super::calls::{Calls, Index, Item};
use crate::model::sequential::duplicate::contents::{Content, NOTHING};
use crate::model::sequential::puzzle::NONE;
use crate::model::sequential::trusted::Id;

/// A call that has begun and not run.
#[derive(Clone, Copy)]
pub(super) struct Pending {
    pub index: Index,
    /// It is a plain write that was free to run when another of its key did. It could have run just before that one,
    /// unseen, so it may end without running.
    pub is_excusable: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Move {
    Run(Index),
    Excuse(Index),
}

/// The pooled calls that have run are a path in a tree, which failed states can go on pointing into.
#[derive(Clone, Copy, Default)]
pub(super) struct Draw {
    pub pool: u32,
    pub earlier: u32,
    pub depth: u32,
}

/// What going back to a state takes, besides its pending calls.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    trail: u32,
    begun: Index,
    ending: Index,
    draws: u32,
}

pub(super) struct State {
    /// Ascending. Pooled calls are not listed.
    pub pending: Vec<Pending>,
    /// The pending call that ends first, or of several the first in the file, so that it is free to run. Every call
    /// that has not begun must follow it. None when all have run.
    pub ending: Index,
    /// The first call that has not begun.
    pub begun: Index,
    pub held: Vec<Content>,
    pub is_done: Vec<bool>,
    /// For each pool, how many members have run, and how many at its front.
    pub drawn: Vec<(u32, u32)>,
    /// The latest draw, in `tree`.
    pub draws: u32,
    pub tree: Vec<Draw>,
    /// Each with what its key held.
    trail: Vec<(Move, Content)>,
}

impl State {
    pub fn new(calls: &Calls) -> Self {
        let mut state = Self {
            pending: Vec::new(),
            ending: NONE,
            begun: 0,
            held: (0..calls.key_count as Content).collect(),
            is_done: vec![false; calls.items.len()],
            drawn: vec![(0, 0); calls.pools.len()],
            draws: 0,
            tree: vec![Draw::default()],
            trail: Vec::new(),
        };
        state.settle(calls);
        state
    }

    /// Whether its process's previous call has run.
    #[inline]
    pub fn is_free(&self, calls: &Calls, index: Index) -> bool {
        self.is_done.get(calls.at(index).previous as usize).is_none_or(|&is_done| is_done)
    }

    /// The members of a pool that have begun and not run.
    pub fn undrawn<'s>(&'s self, calls: &'s Calls, pool: u32) -> impl Iterator<Item = Index> + 's {
        let members =
            calls.members.get(pool as usize)[self.drawn[pool as usize].1 as usize..].iter().copied();
        members.take_while(|&index| index < self.begun).filter(|&index| !self.is_done[index as usize])
    }

    /// The pooled calls on one key that have just run with nothing in between, the latest first, each with what it
    /// replaced.
    pub fn unseen_draws<'s>(&'s self, calls: &'s Calls) -> impl Iterator<Item = (&'s Item, Content)> {
        let runs = self
            .trail
            .iter()
            .rev()
            .map(|&(Move::Run(index) | Move::Excuse(index), held)| (calls.at(index), held));
        let key = runs.clone().next().map(|(item, _)| item.key);
        runs.take_while(move |(item, _)| item.pool.is_some() && Some(item.key) == key)
    }

    pub fn apply(&mut self, calls: &Calls, step: Move) {
        let (Move::Run(index) | Move::Excuse(index)) = step;
        let item = calls.at(index);
        self.trail.push((step, self.held[item.key as usize]));
        if step == Move::Run(index) {
            self.held[item.key as usize] = item.gives;
        }
        if step == Move::Run(index) && item.is_plain_write() {
            for at in 0..self.pending.len() {
                let other = self.pending[at].index;
                self.pending[at].is_excusable |= calls.at(other).key == item.key
                    && calls.at(other).is_plain_write()
                    && self.is_free(calls, other);
            }
        }
        self.is_done[index as usize] = true;
        if let Some(pool) = item.pool {
            let (members, (count, front)) =
                (calls.members.get(pool as usize), &mut self.drawn[pool as usize]);
            *count += 1;
            *front +=
                members[*front as usize..].iter().take_while(|&&at| self.is_done[at as usize]).count() as u32;
            self.tree.push(Draw {
                pool,
                earlier: self.draws,
                depth: self.tree[self.draws as usize].depth + 1,
            });
            self.draws = self.tree.len() as u32 - 1;
        }
        self.settle(calls);
    }

    /// Runs every read that can run, which never does harm, and lets time move on as far as it can.
    fn settle(&mut self, calls: &Calls) {
        let (mut at, mut kept, mut now) = (0, 0, u64::MAX);
        self.ending = NONE;
        loop {
            if at == self.pending.len() {
                let Some(item) = calls.items.get(self.begun as usize).filter(|item| item.start <= now) else {
                    break;
                };
                self.pending.extend(
                    item.pool.is_none().then_some(Pending { index: self.begun, is_excusable: false }),
                );
                self.begun += 1;
                continue;
            }
            let Pending { index, .. } = self.pending[at];
            let item = calls.at(index);
            if self.is_done[index as usize] {
            } else if item.gives == NOTHING
                && item.needs == self.held[item.key as usize]
                && self.is_free(calls, index)
            {
                self.is_done[index as usize] = true;
                self.trail.push((Move::Run(index), item.needs));
            } else {
                if !item.is_optional
                    && (self.ending == NONE || (item.end, item.id) < (now, calls.at(self.ending).id))
                {
                    (self.ending, now) = (index, item.end);
                }
                self.pending[kept] = self.pending[at];
                kept += 1;
            }
            at += 1;
        }
        self.pending.truncate(kept);
    }

    pub fn mark(&self) -> Mark {
        Mark { trail: self.trail.len() as u32, begun: self.begun, ending: self.ending, draws: self.draws }
    }

    pub fn go_back(&mut self, calls: &Calls, mark: Mark, pending: &[Pending]) {
        for (Move::Run(index) | Move::Excuse(index), held) in self.trail.drain(mark.trail as usize..).rev() {
            self.held[calls.at(index).key as usize] = held;
            self.is_done[index as usize] = false;
            if let Some(pool) = calls.at(index).pool {
                let earlier = calls.members.get(pool as usize).partition_point(|&other| other < index) as u32;
                let (count, front) = self.drawn[pool as usize];
                self.drawn[pool as usize] = (count - 1, front.min(earlier));
            }
        }
        Mark { begun: self.begun, ending: self.ending, draws: self.draws, trail: _ } = mark;
        self.pending.clear();
        self.pending.extend_from_slice(pending);
    }

    /// The calls that have run. An excused one goes just before its key's latest plain write.
    pub fn schedule(&self, calls: &Calls) -> Vec<Id> {
        let (mut latest, mut placed) = (vec![0; calls.key_count], Vec::with_capacity(self.trail.len()));
        for (place, &(step, _)) in (0u32..).zip(&self.trail) {
            let (Move::Run(index) | Move::Excuse(index)) = step;
            let (item, is_run) = (calls.at(index), step == Move::Run(index));
            if is_run && item.is_plain_write() {
                latest[item.key as usize] = place;
            }
            placed.push((if is_run { place } else { latest[item.key as usize] }, is_run, item.id));
        }
        placed.sort_by_key(|&(place, is_run, _)| (place, is_run));
        placed.into_iter().map(|(.., id)| id).collect()
    }
}
