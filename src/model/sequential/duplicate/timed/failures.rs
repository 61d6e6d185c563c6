//! The search's memory of states that lead nowhere.
//!
//! A failure is about the keys that its search looked at, and holds whatever the others do. It also holds for a state
//! with fewer excusable writes, or one that has drawn more from the pools that ran dry. States are compared in full,
//! never by hash alone. The table forgets when it is full, which costs time but no exactness.

use std::hash::BuildHasher;

use foldhash::HashMap;
use hashbrown::HashTable;

use super::calls::{Calls, Index};
use super::state::State;

/// What a failure depends on.
#[derive(Clone, Default)]
pub(super) struct Blame {
    /// Ascending.
    pub keys: Vec<u32>,
    /// The pools that had no member left when one was wanted, by [`Blame::bit`].
    pub pools: u64,
    /// Whether a draw was withheld.
    pub is_provisional: bool,
}

impl Blame {
    /// Pools that share a bit are blamed together, which is safe.
    pub fn bit(pool: u32) -> u64 {
        1 << (pool % u64::BITS)
    }

    pub fn clear(&mut self) {
        self.keys.clear();
        (self.pools, self.is_provisional) = (0, false);
    }

    pub fn has(&self, key: u32) -> bool {
        self.keys.binary_search(&key).is_ok()
    }

    pub fn add(&mut self, key: u32) -> bool {
        self.keys.binary_search(&key).map_err(|at| self.keys.insert(at, key)).is_err()
    }

    pub fn merge(&mut self, other: &Self) {
        other.keys.iter().for_each(|&key| _ = self.add(key));
        self.pools |= other.pools;
        self.is_provisional |= other.is_provisional;
    }
}

#[derive(Clone, Copy)]
struct Failure {
    hash: u64,
    /// Where its description is in `words`.
    at: usize,
    excusable: u64,
    pools: u64,
    draws: u32,
    /// If it is provisional, the epoch in which it holds.
    epoch: Option<u32>,
}

#[derive(Default)]
pub(super) struct Failures {
    table: HashTable<Failure>,
    words: Vec<u32>,
    /// For each ending call, the sets of several keys that a failure there was about.
    key_sets: HashMap<Index, Vec<Vec<u32>>>,
    key_set_bytes: usize,
    description: Vec<u32>,
    balance: Vec<(u32, i32)>,
}

impl Failures {
    /// Stays within about `memory` bytes.
    pub fn insert(&mut self, calls: &Calls, state: &State, blame: &Blame, epoch: u32, memory: usize) {
        if 2 * (self.table.allocation_size() + size_of_val(&self.words[..])) + self.key_set_bytes > memory {
            *self = Self::default();
        }
        let (hash, excusable) = describe(calls, state, &blame.keys, &mut self.description);
        let failure = Failure {
            hash,
            at: self.words.len(),
            excusable,
            pools: blame.pools,
            draws: state.draws,
            epoch: blame.is_provisional.then_some(epoch),
        };
        self.words.extend(&self.description);
        self.table.insert_unique(hash, failure, |failure| failure.hash);
        if blame.keys.len() > 1 {
            let sets = self.key_sets.entry(state.ending).or_default();
            if !sets.contains(&blame.keys) {
                self.key_set_bytes += 100 + size_of_val(&blame.keys[..]);
                sets.push(blame.keys.clone());
            }
        }
    }

    /// Whether the state is known to fail. If so, `blame` is set.
    pub fn find(&mut self, calls: &Calls, state: &State, epoch: u32, blame: &mut Blame) -> bool {
        let (own, others) = ([calls.at(state.ending).key], self.key_sets.get(&state.ending));
        for keys in [&own[..]].into_iter().chain(others.into_iter().flatten().map(Vec::as_slice)) {
            let (hash, excusable) = describe(calls, state, keys, &mut self.description);
            let mut alike = self.table.iter_hash(hash).filter(|failure| {
                failure.hash == hash
                    && failure.epoch.is_none_or(|held_in| held_in == epoch)
                    && excusable & !failure.excusable == 0
                    && self.words[failure.at..].starts_with(&self.description)
            });
            if let Some(failure) = alike.find(|failure| has_drawn_as_much(state, failure, &mut self.balance))
            {
                blame.clear();
                blame.keys.extend(keys);
                (blame.pools, blame.is_provisional) = (failure.pools, failure.epoch.is_some());
                return true;
            }
        }
        false
    }
}

/// Writes what must be equal in two states, for these keys. Gives its hash, and a bit for each excusable write.
fn describe(calls: &Calls, state: &State, keys: &[u32], words: &mut Vec<u32>) -> (u64, u64) {
    let (mut excusable, mut bit) = (0, 1u64);
    words.clear();
    words.extend([0, state.ending, keys.len() as u32]);
    words.extend(keys.iter().map(|&key| state.held[key as usize]));
    for pending in &state.pending {
        let item = calls.at(pending.index);
        if keys.len() == calls.key_count || keys.binary_search(&item.key).is_ok() {
            // Beyond the bits that there are, it must be equal too.
            words.push(pending.index << 1 | u32::from(pending.is_excusable && bit == 0));
            excusable |= if pending.is_excusable { bit } else { 0 };
            bit <<= u32::from(item.is_plain_write());
        }
    }
    words[0] = words.len() as u32;
    (foldhash::fast::FixedState::default().hash_one(&words[..]), excusable)
}

/// Whether the state has drawn at least as much as the failed one from each blamed pool.
fn has_drawn_as_much(state: &State, failure: &Failure, balance: &mut Vec<(u32, i32)>) -> bool {
    let mut paths = [state.draws, failure.draws];
    balance.clear();
    while paths[0] != paths[1] && failure.pools != 0 {
        let [ours, theirs] = paths.map(|draw| state.tree[draw as usize]);
        let (side, draw, change) = if ours.depth > theirs.depth { (0, ours, 1) } else { (1, theirs, -1) };
        paths[side] = draw.earlier;
        if failure.pools & Blame::bit(draw.pool) != 0 {
            match balance.iter_mut().find(|(pool, _)| *pool == draw.pool) {
                Some((_, surplus)) => *surplus += change,
                None => balance.push((draw.pool, change)),
            }
        }
    }
    balance.iter().all(|&(_, surplus)| surplus >= 0)
}
