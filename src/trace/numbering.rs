//! Dense ids, for a part of a trace that should cost only what it holds.

use std::hash::Hash;

use foldhash::HashMap;

/// Numbers items from 0, in the order in which they first come.
pub(crate) struct Numbering<Item>(HashMap<Item, u32>);

impl<Item> Default for Numbering<Item> {
    fn default() -> Self {
        Self(HashMap::default())
    }
}

impl<Item: Eq + Hash> Numbering<Item> {
    #[inline]
    pub fn of(&mut self, item: Item) -> u32 {
        self.noting(item, |_| ())
    }

    /// The same, and calls `if_new` with the number if the item has not come before.
    #[inline]
    pub fn noting(&mut self, item: Item, if_new: impl FnOnce(u32)) -> u32 {
        let unused = self.0.len() as u32;
        *self.0.entry(item).or_insert_with(|| {
            if_new(unused);
            unused
        })
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }
}
