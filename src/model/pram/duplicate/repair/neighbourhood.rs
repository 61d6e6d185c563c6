//! Has a solver rearrange the writes around bad reads, so that those are good and no other goes bad.
//!
//! A neighbourhood becomes a view of its own. Its keys start as the placement leaves them, and the later
//! reads that depend on how it ends are added to its observer's chain.

use std::ops::RangeInclusive;

use super::placement::{MIDDLE, Move, Placement, time};
use super::region::Region;
use crate::model::pram::duplicate::index::Index;
use crate::model::pram::encoding::slots::Band;
use crate::model::pram::encoding::{self, Sat};
use crate::model::pram::view::{Op, View};
use crate::run::{Budget, Halt, Work};
use crate::solver::Size;

/// Slots by which a write may move in the first sweep. Most bad reads need no more.
const FIRST_LEEWAY: u32 = 4;
/// Bad reads this near each other are first tried together, which saves making a formula for each.
const TOGETHER: u32 = 12;
/// A formula that takes longer than this for each of its `before` variables counts as having no model.
const WORK_PER_CELL: Work = 30_000;
/// Starting a solver costs about as much as this many of them.
const CELLS_PER_FORMULA: Work = 100;
/// Stands for any value that a read does not return.
const WRONG_VALUE: u32 = u32::MAX;

/// Sweeps over the bad reads, each with twice the leeway of the one before.
pub(super) struct Sweeps {
    leeway: u32,
    most_leeway: u32,
    /// The reads still to come in this sweep, the first last.
    pending: Vec<u32>,
}

impl Sweeps {
    pub fn new(most_leeway: u32) -> Self {
        Self { leeway: FIRST_LEEWAY / 2, most_leeway, pending: Vec::new() }
    }

    /// Works on the next bad read. False if the sweeps are over.
    pub fn step(
        &mut self,
        index: &Index,
        placement: &mut Placement,
        sat: &Sat,
        budget: &Budget,
    ) -> Result<bool, Halt> {
        let Some(&read) = self.pending.last() else {
            self.leeway *= 2;
            self.pending = placement.bad.clone();
            self.pending.sort_unstable_by(|a, b| b.cmp(a));
            return Ok(self.leeway <= self.most_leeway.min(index.last_slot().max(FIRST_LEEWAY)));
        };
        let near = self.pending.iter().rev().take_while(|&&other| other <= read + TOGETHER);
        let mut lasts = vec![near.last().copied().unwrap_or(read), read];
        lasts.dedup();
        for last in lasts {
            if placement.is_bad(read) {
                let moves = solve(index, placement, read..=last, self.leeway, sat, budget)?;
                placement.commit(index, &moves.unwrap_or_default());
            }
        }
        self.pending.pop();
        Ok(true)
    }
}

/// Moves of at most `leeway` slots that make the reads among `targets` good.
fn solve(
    index: &Index,
    placement: &mut Placement,
    targets: RangeInclusive<u32>,
    leeway: u32,
    sat: &Sat,
    budget: &Budget,
) -> Result<Option<Vec<Move>>, Halt> {
    let rival = placement.last_write(index, *targets.start()).map(|write| placement.slot_of(write));
    let first = rival.unwrap_or(*targets.start()).saturating_sub(leeway);
    let region = Region::of(index, placement, first, (targets.end() + leeway).min(index.last_slot()));
    let band = |write: u32| {
        let (now, bounds) = (placement.slot_of(write), placement.bands[write as usize]);
        let earliest = bounds.earliest.max(now.saturating_sub(leeway).max(region.first) as usize);
        let latest = bounds.latest.min((now + leeway).min(region.last) as usize);
        Band { earliest: earliest - region.first as usize, latest: latest - region.first as usize }
    };
    let bands: Vec<_> = region.writes().map(band).collect();
    let cells: usize = bands.iter().map(|band| band.latest - band.earliest + 1).sum();
    let part = as_view(index, placement, &region, &targets);
    budget.spend(WORK_PER_CELL)?;
    let solve = |budget: &Budget| encoding::solve(&part, Some(bands), sat, budget, &mut Size::default());
    let order = budget.attempt(WORK_PER_CELL * (cells as Work + CELLS_PER_FORMULA), solve)?.flatten();
    Ok(order.map(|order| {
        let (mut moves, mut slot) = (Vec::new(), region.first);
        for (rank, op) in (MIDDLE..).zip(order) {
            match op < part.own().len() {
                true => slot += 1,
                false => moves.push((part.ops()[op].position, time(slot, rank))),
            }
        }
        moves
    }))
}

/// The `position` of each operation in the result is its index in the whole view.
fn as_view(index: &Index, placement: &mut Placement, region: &Region, targets: &RangeInclusive<u32>) -> View {
    let mut later: Vec<u32> =
        region.writes().filter_map(|write| index.reader_of(write, region.last)).collect();
    later.sort_unstable();
    later.dedup();
    later.retain(|&read| {
        placement.last_write(index, read).is_none_or(|write| placement.slot_of(write) <= region.last)
    });
    let own: Vec<u32> = (region.first..region.last).chain(later).collect();

    let mut memory = vec![WRONG_VALUE; index.view.key_count()];
    for &op in own.iter().filter(|&&op| index.stretch_start[op as usize] <= region.first) {
        let kept = if index.can_keep[op as usize] { index.op(op).value } else { WRONG_VALUE };
        let written = placement.last_write_before(index, op, region.first);
        memory[index.op(op).key as usize] = written.map_or(kept, |write| index.op(write).value);
    }
    // The other bad reads are excused. As writes, they ask nothing and leave their keys the same.
    let copy = |&op: &u32| {
        let is_write = index.op(op).is_write || !targets.contains(&op) && placement.is_bad(op);
        Op { position: op, is_write, ..index.op(op) }
    };
    let foreign = region.chains.iter().map(|chain| chain.clone().collect());
    let chains: Vec<Vec<u32>> = [own].into_iter().chain(foreign).collect();
    View::starting_from(&memory, chains.iter().map(|chain| chain.iter().map(copy)))
}
