//! The search's memory of states that lead nowhere.
//!
//! States are compared byte for byte, never by hash alone, so a hit is a fact. The table forgets when
//! it is full, which costs time but no exactness.

use std::hash::BuildHasher;

use hashbrown::HashTable;

/// A power of two. Many small tables grow in short pauses, so that a deadline is still noticed.
const SHARDS: usize = 64;

#[derive(Default)]
struct Shard {
    /// Offsets in `bytes`, each beside enough of its hash to grow the table without reading the states.
    table: HashTable<(u32, u32)>,
    bytes: Vec<u8>,
}

pub(super) struct FailedStates {
    shards: Vec<Shard>,
    hasher: foldhash::quality::FixedState,
}

fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl FailedStates {
    pub fn new() -> Self {
        Self { shards: (0..SHARDS).map(|_| Shard::default()).collect(), hasher: Default::default() }
    }

    fn locate(&self, state: &[u8]) -> (usize, u32) {
        let hash = self.hasher.hash_one(state);
        ((hash >> 32) as usize % SHARDS, hash as u32)
    }

    /// No state may be a prefix of another.
    pub fn contains(&self, state: &[u8]) -> bool {
        let (shard, hash) = self.locate(state);
        let Shard { table, bytes } = &self.shards[shard];
        table
            .find(spread(hash), |&(start, known)| known == hash && bytes[start as usize..].starts_with(state))
            .is_some()
    }

    /// Adds `state`, staying within about `memory` bytes in all.
    pub fn insert(&mut self, state: &[u8], memory: usize) {
        let (shard, hash) = self.locate(state);
        let Shard { table, bytes } = &mut self.shards[shard];
        let next_table = table.allocation_size() * if table.len() == table.capacity() { 2 } else { 1 };
        if bytes.len() + state.len() + next_table > (memory / SHARDS).min(u32::MAX as usize) {
            table.clear();
            bytes.clear();
        }
        table.insert_unique(spread(hash), (bytes.len() as u32, hash), |&(_, hash)| spread(hash));
        bytes.extend_from_slice(state);
    }
}
