//! Outside solvers: programs that are given a formula in a file, and print an answer.
//!
//! In either language, a model is accepted only if it satisfies the formula. So a schedule that then fails
//! replay is never the program's fault.

mod program;
mod sat;
mod smt;
mod smt_reply;

use std::path::Path;

use super::Backend;
use crate::run::Budget;
use program::Program;

/// It reads no DIMACS, so it gets even Boolean formulas as SMT-LIB.
const ONLY_SMTLIB: &str = "cvc5";

/// The program of `command`, in a language that it reads. One that `has_integers` is an SMT solver.
pub(super) fn backend<'b>(
    command: &'b [String],
    has_integers: bool,
    budget: &'b Budget,
) -> Box<dyn Backend + 'b> {
    let program = Program::new(command, budget);
    // Its releases have names such as `cvc5-Linux`.
    let name = Path::new(&command[0]).file_name().unwrap_or_default().to_string_lossy();
    if has_integers || name.starts_with(ONLY_SMTLIB) {
        Box::new(smt::SmtSolver::new(program))
    } else {
        Box::new(sat::SatSolver::new(program))
    }
}
