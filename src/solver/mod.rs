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

use crate::Solver;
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

/// Which solver gets the formulas.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum SolverChoice {
    BuiltIn(Solver),
    Command {
        /// A program and its arguments.
        words: Vec<String>,
        /// Whether the encoding needs integers. Then the program is an SMT solver, for every model's formulas.
        has_integers: bool,
    },
}

impl Default for SolverChoice {
    fn default() -> Self {
        Self::BuiltIn(Solver::Varisat)
    }
}

impl SolverChoice {
    /// An empty solver of this kind.
    pub fn backend<'b>(&'b self, budget: &'b Budget) -> Box<dyn Backend + 'b> {
        match self {
            Self::Command { words, has_integers } => external::backend(words, *has_integers, budget),
            #[cfg(feature = "z3")]
            Self::BuiltIn(Solver::Z3) => Box::new(z3::Z3::new(budget)),
            Self::BuiltIn(_) => Box::new(varisat::Varisat::new(budget)),
        }
    }

    /// The name of the program, if it is an outside one.
    pub fn outside_program(&self) -> Option<&str> {
        match self {
            Self::Command { words, .. } => words.first().map(String::as_str),
            Self::BuiltIn(_) => None,
        }
    }
}
