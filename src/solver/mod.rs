//! Solvers and exporters, all behind [`Sink`].

pub(crate) mod dimacs;
mod external;
mod formula;
pub(crate) mod proof;
pub(crate) mod smtlib;
mod varisat;
#[cfg(feature = "z3")]
mod z3;

pub(crate) use formula::{Cost, Formula, Int, Integers, Lit, Model, Sink, Size};

use crate::Options;
use crate::run::{Budget, Halt};

/// A sink that can solve what it was given.
pub(crate) trait Backend: Sink {
    /// A model, or `None` if there is none. After a halt, the backend must be dropped.
    fn solve(&mut self) -> Result<Option<Model>, Halt>;

    /// Whether adding a clause and solving again is cheap.
    fn is_incremental(&self) -> bool {
        true
    }
}

/// An empty solver of the kind that `options` ask for.
pub(crate) fn backend<'b>(options: &'b Options, budget: &'b Budget) -> Box<dyn Backend + 'b> {
    match (&options.solver_command, options.solver) {
        (Some(command), _) => Box::new(external::External::new(command, budget)),
        #[cfg(feature = "z3")]
        (None, crate::Solver::Z3) => Box::new(z3::Z3::new(budget)),
        (None, _) => Box::new(varisat::Varisat::new(budget)),
    }
}
