//! One formula for the whole view. Complete, given the time and the memory.

use crate::budget::{Budget, Halt, MILLISECOND, Work};
use crate::route::Stage;
use crate::solver::Size;
use crate::view::{Answer, View};
use crate::{Options, encoding};

/// The most `before` variables in a small formula.
const SMALL_CELLS: usize = 10_000;

#[derive(Default)]
pub(crate) struct Whole {
    size: Size,
}

impl Stage for Whole {
    fn run(&mut self, view: &View, options: &Options, budget: &Budget) -> Result<Option<Answer>, Halt> {
        if view.own().iter().all(|op| op.is_write) {
            // With no read, any order is legal, and no solver need be started.
            return Ok(Some(Answer::Schedule(view.positions(0..view.ops().len()))));
        }
        let order = encoding::solve(view, None, options, budget, &mut self.size)?;
        Ok(Some(order.map_or(Answer::VIOLATION, |order| Answer::Schedule(view.positions(order)))))
    }

    /// A small formula is given time to finish before any search joins.
    fn share(&self, view: &View, round: u32) -> Work {
        let is_small = view.own().len() * view.foreign().len() <= SMALL_CELLS;
        (if round == 0 && is_small { 600 } else { 100 }) * MILLISECOND
    }

    fn extent(&self) -> String {
        if self.size.variables == 0 { String::new() } else { self.size.to_string() }
    }
}
