//! A number for each write that never falls along a chain.
//!
//! Only the places where it rises are stored. So raising the rest of a long chain is one step, and so is
//! taking that back.

use super::bit_set::BitSet;

/// A place as it was before a change.
struct Saved {
    place: u32,
    height: u32,
    was_stair: bool,
}

pub(super) struct Staircase {
    stairs: BitSet,
    /// Meaningful at the stairs.
    heights: Vec<u32>,
    trail: Vec<Saved>,
}

impl Staircase {
    /// All at 0. `starts` are the first places of the chains.
    pub fn flat(length: usize, starts: impl Iterator<Item = usize>) -> Self {
        let mut stairs = BitSet::new(length);
        // A chain's start is always a stair, and no raise from the chain before it may pass it.
        starts.for_each(|start| stairs.insert(start));
        stairs.insert(length);
        Self { stairs, heights: vec![0; length + 1], trail: Vec::new() }
    }

    #[inline]
    pub fn get(&self, place: u32) -> u32 {
        self.stairs.at_or_below(place as usize).map_or(0, |stair| self.heights[stair])
    }

    /// Lifts `place`, which is lower, to `height`, with what follows it on a chain that ends at `end`.
    /// Gives how many places that lifted at most.
    pub fn raise(&mut self, place: u32, height: u32, end: u32) -> u32 {
        self.save(place as usize);
        self.stairs.insert(place as usize);
        self.heights[place as usize] = height;
        loop {
            let next = self.stairs.at_or_above(place as usize + 1).expect("the end is a stair");
            if next >= end as usize || self.heights[next] > height {
                return next as u32 - place;
            }
            self.save(next);
            self.stairs.remove(next);
        }
    }

    fn save(&mut self, place: usize) {
        let (height, was_stair) = (self.heights[place], self.stairs.contains(place));
        self.trail.push(Saved { place: place as u32, height, was_stair });
    }

    /// Names the present state, for [`Self::restore`].
    pub fn version(&self) -> usize {
        self.trail.len()
    }

    pub fn restore(&mut self, version: usize) {
        for Saved { place, height, was_stair } in self.trail.drain(version..).rev() {
            self.heights[place as usize] = height;
            if was_stair { self.stairs.insert(place as usize) } else { self.stairs.remove(place as usize) }
        }
    }
}
