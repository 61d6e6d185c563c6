//! Guesses how far a chain has come at each moment, from how much the observer's reads resemble it there.
//!
//! Where a chain stands, its latest write of each key is known. The younger that write, the likelier it is
//! what a read of the key returns, so a read speaks for the places where the two agree and against the
//! others. The guess is the path through the places that the reads favour most, if an even pace is usual
//! and a stall or a jump is rare. Unlike a matching it learns from rivals, which is all there is to learn
//! from when values are few.

use std::ops::Range;

use super::region::Region;
use crate::model::pram::duplicate::index::Index;
use crate::run::{Budget, Halt, Work};

/// Until it is so many mean lifetimes old, a write is this likely to be its key's latest. These two steps
/// follow an exponential decay.
const AGES: [(f32, f32); 2] = [(0.7, 0.7), (2.0, 0.27)];
/// Scores are logarithms of odds. These are the costs of advancing by 0, 1, 2, ... cells in one step.
const PACE_COSTS: [f32; 5] = [0.6, 0.0, 0.6, 1.5, 2.5];
/// The cost of any longer advance, and of stalling for however long.
const JUMP_COST: f32 = 7.0;
/// Reads are not independent, least of all one that repeats its key's value, so each counts for less than 1.
const CHANGE_WEIGHT: f32 = 0.7;
const REPEAT_WEIGHT: f32 = 0.35;
/// Finer cells than this would only follow noise.
const CELLS_PER_LIFETIME: f32 = 3.0;
/// Bounds a table at 100 MB, and its making at a fraction of a second.
const MOST_CELLS: usize = 20_000_000;
const IMPOSSIBLE: f32 = f32::NEG_INFINITY;
/// A cell takes a few vector instructions, a write three stores, and a key a list.
const WORK_PER_CELL: Work = 4;
const WORK_PER_WRITE: Work = 3;
const WORK_PER_KEY: Work = 20;
const BYTES_PER_CELL: usize = size_of::<f32>() + size_of::<u8>();

/// How often the region's writes have each key and each value.
pub(super) struct Census {
    of_key: Vec<f32>,
    of_value: Vec<f32>,
    /// How many writes there are, on average, from one write to the next of its key.
    key_spacing: f32,
    writes: f32,
}

impl Census {
    pub fn of(index: &Index, region: &Region) -> Self {
        let (mut of_key, mut of_value) =
            (vec![0.0; index.view.key_count()], vec![0.0; index.view.value_count()]);
        for op in
            region.writes().chain(region.first..region.last).map(|op| index.op(op)).filter(|op| op.is_write)
        {
            of_key[op.key as usize] += 1.0;
            of_value[op.value as usize] += 1.0;
        }
        let (writes, pairs): (f32, f32) =
            (of_key.iter().sum(), of_key.iter().map(|count| count * count).sum());
        Self { of_key, of_value, key_spacing: writes * writes / pairs, writes }
    }
}

/// The region's slots in as many steps as the chain's writes make cells, so that an even pace is the diagonal.
struct Grid<'g> {
    region: &'g Region,
    writes: Range<u32>,
    size: usize,
    /// The cells of a row, around the diagonal.
    width: usize,
}

impl Grid<'_> {
    /// The first cell of the row after `step` steps.
    fn low(&self, step: usize) -> usize {
        step.saturating_sub(self.width / 2).min(self.size + 1 - self.width)
    }

    fn slot(&self, step: usize) -> u32 {
        self.region.first + (step * self.region.span() as usize / self.size) as u32
    }

    /// The first write that has not landed at `cell`, counted from the region's first.
    fn rank(&self, cell: usize) -> usize {
        cell * self.writes.len() / self.size
    }

    /// The first cell at which `count` of the writes have landed.
    fn cell(&self, count: f32) -> u32 {
        (count * self.size as f32 / self.writes.len() as f32).ceil() as u32
    }
}

/// A write, and the cells at which it lands, grows old and is as good as replaced.
struct Life {
    value: u32,
    cells: [u32; 3],
}

/// The slot of each of `writes`, a chain's part of `region`, within `leeway` cells of an even pace.
pub(super) fn slots(
    index: &Index,
    region: &Region,
    census: &Census,
    writes: Range<u32>,
    leeway: usize,
    budget: &Budget,
) -> Result<Vec<u32>, Halt> {
    let lifetime = census.key_spacing * writes.len() as f32 / census.writes;
    let size = (writes.len() as f32 / (lifetime / CELLS_PER_LIFETIME).max(1.0)) as usize;
    let size = size.min(region.span() as usize);
    if size == 0 {
        return Ok(vec![region.last; writes.len()]);
    }
    let room = MOST_CELLS.min(budget.allowance.memory / BYTES_PER_CELL / 2);
    let grid = Grid {
        region,
        writes,
        size,
        width: leeway.saturating_mul(2).min(size).min((room / size).max(2)) + 1,
    };
    budget.fit(size * grid.width * BYTES_PER_CELL)?;
    budget.spend(WORK_PER_KEY * index.view.key_count() as Work)?;
    let (lives, mut paths) = (lives(index, census, &grid), Paths::new(&grid));
    let mut changes = vec![0.0; grid.width + 1];
    for step in 1..=size {
        let (low, mut visited) = (grid.low(step) as u32, 0);
        changes.fill(0.0);
        for read in (grid.slot(step - 1)..grid.slot(step)).filter(|&read| !index.op(read).is_write) {
            let op = index.op(read);
            let by_chance =
                (census.of_value[op.value as usize] + 1.0) / (census.of_key[op.key as usize] + 2.0);
            let weight = if index.can_keep[read as usize] { REPEAT_WEIGHT } else { CHANGE_WEIGHT };
            let [young, old] = AGES.map(|(_, chance)| {
                [1.0 - chance, 1.0 - chance + chance / by_chance].map(|odds| weight * odds.ln())
            });
            let lives = &lives[op.key as usize];
            let in_row = lives[lives.partition_point(|life| life.cells[0] <= low).saturating_sub(1)..].iter();
            for life in in_row.take_while(|life| life.cells[0] < low + grid.width as u32) {
                let [lands, ages, dies] =
                    life.cells.map(|cell| grid.width.min(cell.saturating_sub(low) as usize));
                let agrees = usize::from(life.value == op.value);
                changes[lands] += young[agrees];
                changes[ages] += old[agrees] - young[agrees];
                changes[dies] -= old[agrees];
                visited += 1;
            }
        }
        paths.extend(&grid, step, &changes);
        budget.spend(WORK_PER_CELL * grid.width as Work + WORK_PER_WRITE * visited)?;
    }
    Ok(paths.best(&grid))
}

/// For each key, the chain's writes of it.
fn lives(index: &Index, census: &Census, grid: &Grid) -> Vec<Vec<Life>> {
    let mut ranks = vec![Vec::new(); index.view.key_count()];
    grid.writes.clone().for_each(|write| ranks[index.op(write).key as usize].push(write));
    let of_key = |(writes, all): (&Vec<u32>, &f32)| {
        // In writes of this chain, until another process writes the key.
        let lifetime = grid.writes.len() as f32 / (all - writes.len() as f32 + 0.5);
        let landed = |write: u32| (write + 1 - grid.writes.start) as f32;
        let life = |(number, &write): (usize, &u32)| {
            let replaced = writes.get(number + 1).map_or(f32::INFINITY, |&next| landed(next));
            let at_age = |age: f32| grid.cell(replaced.min(landed(write) + age * lifetime));
            Life { value: index.op(write).value, cells: [0.0, AGES[0].0, AGES[1].0].map(at_age) }
        };
        writes.iter().enumerate().map(life).collect()
    };
    ranks.iter().zip(&census.of_key).map(of_key).collect()
}

/// The best path to each cell, by Viterbi's algorithm.
struct Paths {
    /// A row for each step, from the start.
    scores: Vec<f32>,
    /// For each of those, [`IS_STALLED`] and [`STALL_BEGINS`].
    notes: Vec<u8>,
    /// By cell, the score of the best path that is stalled there.
    stalled: Vec<f32>,
    /// The previous row, shifted to lie under the next one, after room for the longest advance.
    below: Vec<f32>,
    jumps: Vec<f32>,
    gains: Vec<f32>,
}

/// The best path to the cell is a stalled one.
const IS_STALLED: u8 = 1;
/// The best stalled path to the cell stalls only now.
const STALL_BEGINS: u8 = 2;

impl Paths {
    fn new(grid: &Grid) -> Self {
        let mut scores = vec![IMPOSSIBLE; (grid.size + 1) * grid.width];
        scores[0] = 0.0;
        let (notes, stalled, row) =
            (vec![0; scores.len()], vec![IMPOSSIBLE; grid.size + 1], vec![0.0; grid.width]);
        Self { scores, notes, stalled, below: Vec::new(), jumps: row.clone(), gains: row }
    }

    /// Adds the row of `step`. A cell's gain is the sum of `changes` up to it.
    fn extend(&mut self, grid: &Grid, step: usize, changes: &[f32]) {
        const ROOM: usize = PACE_COSTS.len() - 1;
        let (width, shift) = (grid.width, grid.low(step) - grid.low(step - 1));
        let (previous, row) = self.scores[(step - 1) * width..][..2 * width].split_at_mut(width);
        self.below.clear();
        self.below.resize(ROOM - shift, IMPOSSIBLE);
        self.below.extend_from_slice(previous);
        self.below.resize(ROOM + width, IMPOSSIBLE);

        let (mut gain, mut launch) = (0.0, self.below[ROOM - 1]);
        for (cell, &score) in self.below[ROOM..].iter().enumerate() {
            (gain, launch) = (gain + changes[cell], larger(launch, score));
            (self.gains[cell], self.jumps[cell]) = (gain, launch - JUMP_COST);
        }
        row.copy_from_slice(&self.jumps);
        for (advance, cost) in PACE_COSTS.into_iter().enumerate() {
            row.iter_mut()
                .zip(&self.below[ROOM - advance..])
                .for_each(|(best, from)| *best = larger(*best, from - cost));
        }
        let (stalled, notes) = (&mut self.stalled[grid.low(step)..], &mut self.notes[step * width..]);
        for (((score, stalled), note), gain) in row.iter_mut().zip(stalled).zip(notes).zip(&self.gains) {
            let (moving, stalling) = (*score, *score - JUMP_COST);
            *note = IS_STALLED * u8::from(*stalled > moving) + STALL_BEGINS * u8::from(stalling > *stalled);
            *score = larger(moving, *stalled) + gain;
            *stalled = larger(stalling, *stalled) + gain;
        }
    }

    /// Follows the best path back from the end, and spreads each step's writes over its slots.
    fn best(&self, grid: &Grid) -> Vec<u32> {
        let predecessor = |step: usize, cell: usize| {
            let row = (grid.low(step)..=cell).zip(&self.scores[step * grid.width..][..grid.width]);
            let moved =
                row.map(|(from, score)| (from, score - PACE_COSTS.get(cell - from).unwrap_or(&JUMP_COST)));
            moved.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(cell, |(from, _)| from)
        };
        let (mut slots, mut is_stalled) = (vec![grid.region.last; grid.writes.len()], false);
        let mut cell = predecessor(grid.size, grid.size);
        for step in (1..=grid.size).rev() {
            let note = self.notes[step * grid.width + cell - grid.low(step)];
            is_stalled = (is_stalled || note & IS_STALLED != 0) && note & STALL_BEGINS == 0;
            let from = if is_stalled { cell } else { predecessor(step - 1, cell) };
            // A row's cell is where the chain stands in the middle of that step.
            let middle = |step: usize| grid.slot(step.saturating_sub(1)).midpoint(grid.slot(step));
            let landing = &mut slots[grid.rank(from)..grid.rank(cell)];
            let spread = super::region::evenly(middle(step - 1), middle(step), landing.len());
            landing.iter_mut().zip(spread).for_each(|(slot, even)| *slot = even);
            cell = from;
        }
        slots
    }
}

/// Unlike `f32::max`, this is one instruction, as it need not mind NaN.
#[inline]
fn larger(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}
