//! Any program that follows the SAT Competition's conventions.

use std::fmt;
use std::time::Duration;

use super::program::Program;
use crate::Limit;
use crate::run::Halt;
use crate::solver::dimacs::{Cnf, NO_STATUS, Reply};
use crate::solver::{Backend, Cost, Lit, Model, Sink};

/// The SAT Competition's exit statuses.
const SATISFIABLE: i32 = 10;
const UNSATISFIABLE: i32 = 20;

pub(super) struct SatSolver<'b> {
    program: Program<'b>,
    cnf: Cnf,
}

impl<'b> SatSolver<'b> {
    pub fn new(program: Program<'b>) -> Self {
        Self { program, cnf: Cnf::default() }
    }
}

impl Sink for SatSolver<'_> {
    /// Counts the solver's copy of the formula as well as ours.
    fn cost(&self) -> Cost {
        Cost { variable_bytes: 200, literal_bytes: 32, work: 40 }
    }

    fn variable(&mut self, meaning: fmt::Arguments) {
        self.cnf.variable(meaning);
    }

    fn clause(&mut self, literals: &[Lit]) {
        self.cnf.clause(literals);
    }
}

impl Backend for SatSolver<'_> {
    fn solve(&mut self) -> Result<Option<Model>, Halt> {
        let Self { program, cnf } = &*self;
        let in_time = || program.budget.allowance.check_time(Duration::ZERO).is_ok();
        let mut ended = program.run(".cnf", |out| cnf.write(out, in_time))?;
        match (cnf.read_reply(&mut ended.output), ended.status.code()) {
            (Ok(Reply::Satisfiable(model)), Some(0 | SATISFIABLE)) => Ok(Some(model)),
            (Ok(Reply::Unsatisfiable), Some(0 | UNSATISFIABLE)) => Ok(None),
            // Solvers differ in their exit status for this: CryptoMiniSat's is 15.
            (Ok(Reply::Unknown), Some(_)) => Err(Limit::SolverGaveUp.into()),
            // As `cadical -q` gives up.
            (Ok(Reply::Silent), Some(0)) if ended.said.is_empty() => Err(Limit::SolverGaveUp.into()),
            (_, code) if !matches!(code, Some(0 | SATISFIABLE | UNSATISFIABLE)) => {
                Err(program.failed(&ended))
            }
            (Ok(Reply::Silent), _) => Err(program.unusable(NO_STATUS, &ended)),
            (Ok(_), _) => Err(program.fault(format_args!("contradicted its own answer ({})", ended.status))),
            (Err(fault), _) => Err(program.unusable(&fault, &ended)),
        }
    }

    fn is_incremental(&self) -> bool {
        false
    }
}
