//! Gives the whole history to a solver, and replays its model.

use crate::model::sequential::puzzle::{Answer, Ordered, Puzzle};
use crate::model::sequential::trusted::Order;
use crate::run::{Budget, Halt, MILLISECOND, Stage, Work};
use crate::solver::{Formula, Size, SolverChoice};

pub(in crate::model::sequential) struct Solve {
    solver: SolverChoice,
    size: Size,
}

impl Solve {
    pub fn new(solver: SolverChoice) -> Self {
        Self { solver, size: Size::default() }
    }
}

impl Stage<Puzzle<'_>, Answer> for Solve {
    fn run(&mut self, puzzle: &Puzzle, budget: &Budget) -> Result<Option<Answer>, Halt> {
        let (history, mut backend) = (&puzzle.history, self.solver.backend(budget));
        let mut formula = Formula::new(&mut *backend, budget);
        let order = Order::encode(history, &mut formula);
        self.size = formula.size();
        let order = order?;
        let ordered = match backend.solve()? {
            Some(model) => Ordered::Schedule(order.decode(&model)),
            None => Ordered::Violation(history.ids().collect()),
        };
        puzzle.conclude(ordered).map(Some)
    }

    fn share(&self, _: &Puzzle, _: u32) -> Work {
        2 * MILLISECOND
    }

    fn extent(&self) -> String {
        self.size.to_string()
    }
}
