//! A run of slots that is worked on by itself, with the writes that are in it.

use std::ops::Range;

use super::placement::{self, Placement};
use crate::model::pram::duplicate::index::Index;

pub(super) struct Region {
    /// Both slots are included.
    pub first: u32,
    pub last: u32,
    /// Each foreign chain's part.
    pub chains: Vec<Range<u32>>,
}

impl Region {
    pub fn whole(index: &Index) -> Self {
        let chains = index.view.chains().skip(1).map(|chain| chain.start as u32..chain.end as u32);
        Self { first: 0, last: index.last_slot(), chains: chains.collect() }
    }

    pub fn of(index: &Index, placement: &Placement, first: u32, last: u32) -> Self {
        let within = |chain: Range<usize>| {
            let times = &placement.times[chain.clone()];
            let reaching =
                |slot| (chain.start + times.partition_point(|&time| placement::slot(time) < slot)) as u32;
            reaching(first)..reaching(last + 1)
        };
        Self { first, last, chains: index.view.chains().skip(1).map(within).collect() }
    }

    /// The regions within `radius` slots of a bad read's stretch. They do not overlap.
    pub fn around_bad_reads(index: &Index, placement: &Placement, radius: u32) -> Vec<Self> {
        let around = |&read: &u32| {
            let first = index.stretch_start[read as usize].saturating_sub(radius);
            (first, read.saturating_add(radius).min(index.last_slot()))
        };
        let runs = merged(placement.bad.iter().map(around).collect());
        runs.into_iter().map(|(first, last)| Self::of(index, placement, first, last)).collect()
    }

    /// How many of the observer's operations it holds.
    pub fn span(&self) -> u32 {
        self.last - self.first
    }

    pub fn writes(&self) -> impl Iterator<Item = u32> {
        self.chains.iter().cloned().flatten()
    }

    /// A slot for each of a chain's writes, if they land at an even pace.
    pub fn even_slots(&self, chain: Range<u32>) -> Vec<u32> {
        evenly(self.first, self.last, chain.len()).collect()
    }

    /// The same if each lands `lag` slots after where the file has it, as in a log in order of time.
    pub fn file_slots(&self, index: &Index, chain: Range<u32>, lag: u32) -> Vec<u32> {
        let mut slot = self.first.saturating_sub(lag);
        let catch_up = |write: u32| {
            while slot < self.last && index.op(slot).position < index.op(write).position {
                slot += 1;
            }
            self.last.min(slot + lag)
        };
        chain.map(catch_up).collect()
    }
}

/// `count` slots at an even pace, ending with `last`.
pub(super) fn evenly(first: u32, last: u32, count: usize) -> impl Iterator<Item = u32> {
    (1..=count as u64).map(move |number| first + (number * u64::from(last - first) / count as u64) as u32)
}

/// The union of runs of slots, as ascending runs that share no slot.
pub(super) fn merged(mut runs: Vec<(u32, u32)>) -> Vec<(u32, u32)> {
    runs.sort_unstable();
    runs.dedup_by(|later, earlier| {
        let overlaps = later.0 <= earlier.1;
        if overlaps {
            earlier.1 = earlier.1.max(later.1);
        }
        overlaps
    });
    runs
}
