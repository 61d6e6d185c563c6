//! Solves a long view a stretch at a time, with each write confined to a band around its likely slot.
//!
//! The first half of each solved window is committed, and the window slides on. A window that fails
//! proves nothing: the band widens and the window backs up over commits, both geometrically, and the
//! band narrows again once the trouble is behind. Only [`nearby_refutation::refute`] can find a violation here.

use std::ops::Range;

use super::cut::{Cut, Cutter, Reach};
use super::{is_long, nearby_refutation};
use crate::Limit;
use crate::model::pram::encoding::{self, Sat};
use crate::model::pram::view::{Answer, View};
use crate::run::{Budget, Halt, MILLISECOND, Stage, Work};
use crate::solver::Size;

/// The least and the most commits without trouble before the band narrows by a step.
const PATIENCE: (usize, usize) = (2, 32);
/// A window that takes more than this for each of its `before` variables counts as failed.
const WORK_PER_CELL: Work = 30_000;
/// The hints, the tables of [`Cutter`] and the committed schedule.
const BYTES_PER_OPERATION: usize = 80;

pub(crate) struct Window {
    sat: Sat,
    /// The observer's operations in a window, besides one for each slot of the band.
    length: usize,
    narrowest_band: usize,
    band: usize,
    /// The committed beginning of the schedule, as indices in [`View::ops`].
    order: Vec<u32>,
    /// Where each commit begins in `order`.
    commits: Vec<usize>,
    /// The end of the furthest window that failed.
    trouble: usize,
    /// Failures since the window was last past the trouble.
    failures: u32,
    /// Commits since the band last changed, and how many it takes to narrow it.
    calm: usize,
    patience: usize,
    has_good_hints: bool,
    pub(super) tally: Tally,
}

#[derive(Default)]
pub(super) struct Tally {
    pub windows: usize,
    pub commits_undone: usize,
    largest: Size,
}

/// The state that the committed schedule leads to.
struct Frontier {
    /// What is left of each chain.
    rest: Vec<Range<usize>>,
    memory: Vec<u32>,
    /// For each committed operation, the value that its key had before.
    replaced: Vec<u32>,
}

impl Frontier {
    fn advance(&mut self, view: &View, index: usize) {
        let op = view.ops()[index];
        self.rest[view.chain_of(index)].start += 1;
        self.replaced.push(std::mem::replace(&mut self.memory[op.key as usize], op.value));
    }

    fn retreat(&mut self, view: &View, index: usize) {
        self.rest[view.chain_of(index)].start -= 1;
        self.memory[view.ops()[index].key as usize] = self.replaced.pop().expect("a committed operation");
    }
}

impl Stage<View, Answer> for Window {
    fn run(&mut self, view: &View, budget: &Budget) -> Result<Option<Answer>, Halt> {
        if !self.is_worthwhile(view) {
            return Ok(None);
        }
        budget.fit(view.ops().len() * BYTES_PER_OPERATION)?;
        let cutter = Cutter::new(view);
        self.has_good_hints = cutter.has_good_hints();
        let mut frontier =
            Frontier { rest: view.chains().collect(), memory: view.initial().to_vec(), replaced: Vec::new() };
        self.order.iter().for_each(|&index| frontier.advance(view, index as usize));
        while self.is_worthwhile(view) {
            let (band, narrowest_band) = (self.band, self.narrowest_band);
            let reach = Reach {
                length: self.length + band,
                band,
                narrowest_band,
                allows_catching_up: self.failures >= 2,
            };
            let cut = cutter.cut(&frontier.rest, reach);
            match self.solve(view, &frontier.memory, &cut, budget)? {
                Some(order) if cut.parts[0].end == view.own().len() => {
                    let unused =
                        cut.parts.iter().zip(view.chains()).flat_map(|(part, chain)| part.end..chain.end);
                    let whole = self.order.iter().map(|&index| index as usize).chain(order).chain(unused);
                    return Ok(Some(Answer::Schedule(view.positions(whole))));
                }
                Some(order) => self.commit(view, &order, &cut.parts[0], &mut frontier),
                None => match self.refute(view, &cut, budget)? {
                    Some(violation) => return Ok(Some(violation)),
                    None => self.back_up(view, cut.parts[0].end, &mut frontier),
                },
            }
        }
        Ok(None)
    }

    /// Without good hints, the beam is the better bet.
    fn share(&self, view: &View, _: u32) -> Work {
        let milliseconds = match (self.has_good_hints, is_long(view)) {
            (false, _) => 30,
            (true, false) => 150,
            (true, true) => 300,
        };
        milliseconds * MILLISECOND
    }

    fn extent(&self) -> String {
        match self.tally {
            Tally { windows: 0, .. } => String::new(),
            Tally { windows, commits_undone, largest } => {
                format!("{windows} windows, {commits_undone} undone, up to {largest}")
            }
        }
    }
}

impl Window {
    pub fn new(sat: Sat) -> Self {
        Self::sized(sat, 40, 8)
    }

    pub(super) fn sized(sat: Sat, length: usize, band: usize) -> Self {
        let (order, commits, tally) = Default::default();
        let (narrowest_band, patience) = (band, PATIENCE.0);
        Self {
            sat,
            length,
            narrowest_band,
            band,
            order,
            commits,
            trouble: 0,
            failures: 0,
            calm: 0,
            patience,
            has_good_hints: true,
            tally,
        }
    }

    /// Past this width, the whole formula costs little more and can also refute.
    fn is_worthwhile(&self, view: &View) -> bool {
        self.length + 2 * self.band < view.own().len()
    }

    /// A legal order of the window, as indices in the whole view, if one is found in reasonable time.
    fn solve(
        &mut self,
        view: &View,
        memory: &[u32],
        cut: &Cut,
        budget: &Budget,
    ) -> Result<Option<Vec<usize>>, Halt> {
        let window =
            View::starting_from(memory, cut.chains().map(|chain| chain.map(|index| view.ops()[index])));
        budget.spend(100 * (window.ops().len() + cut.parts.len()) as Work)?;
        let cells: usize = cut.bands.iter().map(|band| band.latest - band.earliest + 1).sum();
        let mut size = Size::default();
        let solve =
            |budget: &Budget| encoding::solve(&window, Some(cut.bands.clone()), &self.sat, budget, &mut size);
        let order = budget.attempt(WORK_PER_CELL * (cells as Work + 1000), solve)?.flatten();
        self.tally.windows += 1;
        if size.clauses > self.tally.largest.clauses {
            self.tally.largest = size;
        }
        let indices: Vec<usize> = cut.chains().flatten().collect();
        Ok(order.map(|order| order.into_iter().map(|index| indices[index]).collect()))
    }

    /// Commits `order` up to the middle of the observer's operations `own`.
    fn commit(&mut self, view: &View, order: &[usize], own: &Range<usize>, frontier: &mut Frontier) {
        let middle = own.start + own.len().div_ceil(2);
        self.commits.push(self.order.len());
        for &index in order {
            self.order.push(index as u32);
            frontier.advance(view, index);
            if index + 1 == middle {
                break;
            }
        }
        if middle >= self.trouble {
            // A wide band is dear, so it waits less.
            (self.failures, self.calm) = (0, self.calm + (self.band / self.narrowest_band).div_ceil(4));
            if self.calm >= self.patience {
                (self.band, self.calm) = ((self.band / 2).max(self.narrowest_band), 0);
                self.patience = (self.patience / 2).max(PATIENCE.0);
            }
        }
    }

    fn back_up(&mut self, view: &View, failed_end: usize, frontier: &mut Frontier) {
        let kept = self.commits.len().saturating_sub(1 << self.failures);
        self.tally.commits_undone += self.commits.len() - kept;
        let length = self.commits.drain(kept..).next().unwrap_or(0);
        self.order.drain(length..).rev().for_each(|index| frontier.retreat(view, index as usize));
        if self.failures == 0 {
            self.patience = (self.patience * 3).min(PATIENCE.1);
        }
        self.trouble = self.trouble.max(failed_end);
        (self.band, self.failures, self.calm) = (self.band * 2, self.failures + 1, 0);
    }

    /// Where the window has failed before, tests it and its surroundings for a violation.
    fn refute(&self, view: &View, cut: &Cut, budget: &Budget) -> Result<Option<Answer>, Halt> {
        if self.failures == 0 {
            return Ok(None);
        }
        let widen = |(part, chain): (&Range<usize>, Range<usize>)| {
            part.start.saturating_sub(part.len()).max(chain.start)..(part.end + part.len() / 2).min(chain.end)
        };
        let nearby: Vec<_> = cut.parts.iter().zip(view.chains()).map(widen).collect();
        let reads: Vec<usize> = nearby[0].clone().chain(cut.later_reads.iter().copied()).collect();
        let most_sources = (2 * reads.len()) << self.failures;
        let work = (20 * view.ops().len() as Work)
            .saturating_add((2000 * reads.len() as Work).saturating_mul(most_sources as Work));
        match budget.attempt(work, |budget| {
            nearby_refutation::refute(view, &nearby, &reads, most_sources, &self.sat, budget)
        }) {
            Err(Halt::Limit(Limit::Memory)) => Ok(None),
            result => Ok(result?.flatten()),
        }
    }
}
