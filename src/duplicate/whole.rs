//! One formula for the whole view. Complete, given the time and the memory.

use crate::budget::{Budget, Halt};
use crate::route::Stage;
use crate::solver::Size;
use crate::view::{Answer, View};
use crate::{Options, encoding};

#[derive(Default)]
pub(crate) struct Whole {
    size: Size,
}

impl Stage for Whole {
    fn run(&mut self, view: &View, options: &Options, budget: &Budget) -> Result<Option<Answer>, Halt> {
        let order = encoding::solve(view, None, options, budget, &mut self.size)?;
        Ok(Some(order.map_or(Answer::VIOLATION, |order| Answer::Schedule(view.positions(order)))))
    }

    fn extent(&self) -> String {
        if self.size.variables == 0 { String::new() } else { self.size.to_string() }
    }
}
