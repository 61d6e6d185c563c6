//! One ordered log of updates, which can be read as it is or as it lately was.

use std::collections::VecDeque;

use foldhash::HashMap;

/// A place in the log: how many calls had been served.
pub(super) type Turn = u64;

pub(super) struct Primary {
    pub turn: Turn,
    /// No read asks for a turn further back than this.
    longest_lag: Turn,
    /// Each written key's values, oldest first, with the turns from which it held them.
    versions: HashMap<u32, VecDeque<(Turn, u32)>>,
}

impl Primary {
    pub fn new(longest_lag: u32) -> Self {
        Self { turn: 0, longest_lag: longest_lag.into(), versions: HashMap::default() }
    }

    pub fn latest(&self, key: u32) -> Option<u32> {
        self.value_at(key, self.turn)
    }

    pub fn value_at(&self, key: u32, turn: Turn) -> Option<u32> {
        let versions = self.versions.get(&key)?;
        let known = versions.partition_point(|&(since, _)| since <= turn);
        known.checked_sub(1).map(|last| versions[last].1)
    }

    pub fn set(&mut self, key: u32, value: u32) {
        let versions = self.versions.entry(key).or_default();
        versions.push_back((self.turn, value));
        while versions.get(1).is_some_and(|&(since, _)| since + self.longest_lag <= self.turn) {
            versions.pop_front();
        }
    }
}
