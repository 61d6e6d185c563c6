//! A guess at each foreign write's slot. A bad guess costs time, never exactness.

use crate::model::pram::unique::sweep;
use crate::model::pram::view::View;

/// Single-source reads are the basis if they leave a write this many slots to choose from, on average.
const WIDEST_USEFUL_GAP: i64 = 40;
/// A file in which fewer than one slot in this many has a write was not recorded in order of time.
const SPARSEST_INTERLEAVING: usize = 16;

/// What the guesses rest on, the best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Basis {
    /// The reads that have one source. They give each write a slot that it cannot be later than.
    SingleSources,
    /// The order of the file, where a write is rarely seen before its place.
    File,
    /// How far along its chain a write is. For files that are listed process by process.
    Progress,
}

pub(super) struct Hints {
    pub basis: Basis,
    /// By index in [`View::ops`]: the first and the last likely slot. Neither decreases along a chain.
    slots: Vec<(i64, i64)>,
}

impl Hints {
    pub fn new(view: &View) -> Self {
        Self::from_single_sources(view)
            .or_else(|| Self::from_file(view))
            .unwrap_or_else(|| Self::from_progress(view))
    }

    pub fn likely_slots(&self, write: usize) -> (i64, i64) {
        self.slots[write]
    }

    fn from_single_sources(view: &View) -> Option<Self> {
        let mut latest = vec![0; view.ops().len()];
        let mut slot = view.own().len();
        for index in sweep::of_single_source_reads(view)?.into_iter().rev() {
            slot = slot.min(index);
            latest[index] = slot as i64;
        }
        let mut slots = Vec::new();
        for chain in view.chains() {
            let mut previous = 0;
            for run in latest[chain].chunk_by(|a, b| a == b) {
                slots.extend(run.iter().map(|&slot| (previous, slot)));
                previous = run[0];
            }
        }
        let gaps: i64 = slots[view.own().len()..].iter().map(|(first, last)| last - first).sum();
        (gaps <= WIDEST_USEFUL_GAP * view.foreign().len() as i64)
            .then_some(Self { basis: Basis::SingleSources, slots })
    }

    fn from_file(view: &View) -> Option<Self> {
        let own = view.own();
        let place = |write: usize| own.partition_point(|op| op.position < view.ops()[write].position) as i64;
        // A write may be logged late, but it is hardly issued before the one that precedes it was logged.
        let slots = view.chains().flat_map(|chain| {
            chain.clone().map(move |write| (place(write.max(chain.start + 1) - 1), place(write)))
        });
        let slots: Vec<_> = slots.collect();
        let mut places: Vec<i64> = slots[own.len()..].iter().map(|&(_, place)| place).collect();
        places.sort_unstable();
        places.dedup();
        (places.len() * SPARSEST_INTERLEAVING >= own.len().min(view.foreign().len()))
            .then_some(Self { basis: Basis::File, slots })
    }

    fn from_progress(view: &View) -> Self {
        let slots = view.chains().flat_map(|chain| {
            let length = chain.len();
            let slot = move |rank: usize| (rank as u64 * view.own().len() as u64 / length as u64) as i64;
            (0..length).map(move |rank| (slot(rank), slot(rank + 1)))
        });
        Self { basis: Basis::Progress, slots: slots.collect() }
    }
}
