//! Places a region's writes afresh. A bad alignment costs time, never exactness.

use std::ops::Range;

use super::likeness::{self, Census};
use super::matching::{self, Anchor, Thoroughness};
use super::placement::{MIDDLE, Move, Time, time};
use super::region::Region;
use crate::model::pram::duplicate::index::Index;
use crate::model::pram::encoding::slots::Band;
use crate::run::{Budget, Halt};

/// An anchor's rank, above that of any other write, so that it ends its slot.
const ANCHOR_RANK: u32 = MIDDLE + (1 << 23);
/// Positions in the file have 31 bits, and this leaves them below an anchor's rank.
const POSITION_SHIFT: u32 = 8;

/// What says roughly where each write lands.
#[derive(Clone, Copy, Debug)]
pub(super) enum Guess {
    EvenPace,
    /// So many slots after its place in the file.
    FileOrder {
        lag: u32,
    },
    /// How much the reads resemble each chain, within so many cells of an even pace.
    Likeness {
        leeway: usize,
    },
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Alignment {
    pub guess: Guess,
    /// If set, writes near the guess are then matched with reads.
    pub matching: Option<Thoroughness>,
}

impl Alignment {
    /// A time for each of the region's writes, within `bands`.
    pub fn moves(
        self,
        index: &Index,
        bands: &[Band],
        region: &Region,
        budget: &Budget,
    ) -> Result<Vec<Move>, Halt> {
        let chains = region.chains.iter().cloned();
        let guessed: Vec<Vec<u32>> = match self.guess {
            Guess::EvenPace => chains.map(|chain| region.even_slots(chain)).collect(),
            Guess::FileOrder { lag } => chains.map(|chain| region.file_slots(index, chain, lag)).collect(),
            Guess::Likeness { leeway } => {
                let census = Census::of(index, region);
                chains
                    .map(|chain| likeness::slots(index, region, &census, chain, leeway, budget))
                    .collect::<Result<_, _>>()?
            }
        };
        let mut moves = Vec::new();
        match self.matching {
            None => {
                let in_file_order = |(write, &slot)| {
                    (write, time(slot, MIDDLE + (index.op(write).position >> POSITION_SHIFT)))
                };
                moves.extend(region.writes().zip(guessed.iter().flatten()).map(in_file_order));
            }
            Some(thoroughness) => {
                let anchors = matching::anchors(index, bands, region, &guessed, thoroughness, budget)?;
                for (chain, anchors) in region.chains.iter().zip(anchors) {
                    moves.extend(at_anchors(chain.clone(), &anchors, region.last).into_iter().rev());
                }
            }
        }
        confine(index, bands, &mut moves);
        Ok(moves)
    }
}

/// An anchor goes just before its read, and any other write as late as that allows. The last comes first.
fn at_anchors(chain: Range<u32>, anchors: &[Anchor], last_slot: u32) -> Vec<Move> {
    let (mut anchors, mut slot) = (anchors.iter().peekable(), last_slot);
    let place = |write| {
        let anchor = anchors.next_if(|&&(anchor, _)| anchor == write);
        slot = anchor.map_or(slot, |&(_, read)| read);
        (write, time(slot, if anchor.is_some() { ANCHOR_RANK } else { MIDDLE }))
    };
    chain.rev().map(place).collect()
}

/// Brings each of `moves`, which are ascending by write, within its band and no later than its chain's next.
fn confine(index: &Index, bands: &[Band], moves: &mut [Move]) {
    for chain in moves.chunk_by_mut(|a, b| index.chain_of[a.0 as usize] == index.chain_of[b.0 as usize]) {
        let mut next = Time::MAX;
        for (write, to) in chain.iter_mut().rev() {
            let Band { earliest, latest } = bands[*write as usize];
            let slot = super::placement::slot(*to).clamp(earliest as u32, latest as u32);
            next = next.min(time(slot, *to as u32));
            *to = next;
        }
    }
}
