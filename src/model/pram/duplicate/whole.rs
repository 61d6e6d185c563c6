//! One formula for the whole view. Complete, given the time and the memory.

use super::share;
use crate::model::pram::encoding::{self, Sat};
use crate::model::pram::view::{Answer, View};
use crate::run::{Budget, Halt, MILLISECOND, Stage, Work};
use crate::solver::Size;

/// The most `before` variables in a small formula. Building one takes a few milliseconds.
const SMALL_CELLS: usize = 10_000;
/// varisat's time on a small formula is usually short, but now and then a hundred times that, depending on
/// the order of the chains. So it first gets a few short tries in different orders.
const SHORT_TRIES: usize = 3;
const SHORT_TRY: Work = 300 * MILLISECOND;

/// Enough for most small formulas, and no delay to a person if the search then answers at once.
const FIRST_TURN: Work = 100 * MILLISECOND;
/// Whoever chooses a solver or an encoding wants it tried, and a program may be slow to start.
const FIRST_TURN_IF_CHOSEN: Work = 1000 * MILLISECOND;

pub(crate) struct Whole {
    sat: Sat,
    size: Size,
    tries: usize,
}

/// Whether the formula is so small that a solver usually answers at once.
pub(crate) fn is_small(view: &View) -> bool {
    view.own().len() * view.foreign().len() <= SMALL_CELLS
}

/// The same view, with the foreign chains rotated by `by` places.
fn rotated(view: &View, by: usize) -> View {
    let mut chains: Vec<_> = view.chains().collect();
    chains[1..].rotate_left(by);
    View::starting_from(view.initial(), chains.into_iter().map(|chain| view.ops()[chain].iter().copied()))
}

impl Whole {
    pub fn new(sat: Sat) -> Self {
        Self { sat, size: Size::default(), tries: 0 }
    }

    fn solve(&mut self, view: &View, budget: &Budget) -> Result<Answer, Halt> {
        let order = encoding::solve(view, None, &self.sat, budget, &mut self.size)?;
        Ok(order.map_or(Answer::VIOLATION, |order| Answer::Schedule(view.positions(order))))
    }
}

impl Stage<View, Answer> for Whole {
    fn run(&mut self, view: &View, budget: &Budget) -> Result<Option<Answer>, Halt> {
        if view.own().iter().all(|op| op.is_write) {
            // With no read, any order is legal, and no solver need be started.
            return Ok(Some(Answer::Schedule(view.positions(0..view.ops().len()))));
        }
        let is_default = self.sat == Sat::default();
        while is_default && is_small(view) && self.tries < SHORT_TRIES {
            let view = rotated(view, (view.chains().len() - 1) * self.tries / SHORT_TRIES);
            if let Some(answer) = budget.attempt(SHORT_TRY, |budget| self.solve(&view, budget))? {
                return Ok(Some(answer));
            }
            self.tries += 1;
        }
        self.solve(view, budget).map(Some)
    }

    fn share(&self, view: &View, round: u32) -> Work {
        match (round == 0 && is_small(view), self.sat == Sat::default()) {
            (true, true) => FIRST_TURN,
            (true, false) => FIRST_TURN_IF_CHOSEN,
            (false, _) => share::minor(view),
        }
    }

    fn extent(&self) -> String {
        if self.size.variables == 0 { String::new() } else { self.size.to_string() }
    }
}
