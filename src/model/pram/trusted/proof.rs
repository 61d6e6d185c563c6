//! Checks an LRAT refutation: encodes the core again.

use crate::Encoding;
use crate::model::claim::{MEMORY_PER_BYTE, Standing};
use crate::model::pram::encoding;
use crate::model::pram::view::View;
use crate::model::trusted::core::Part;
use crate::model::trusted::lrat;
use crate::run::{Allowance, Budget, Halt};
use crate::solver::Formula;
use crate::solver::dimacs::Cnf;
use crate::trace::ProcessId;

/// The formula that a proof about `core` refutes.
pub(in crate::model::pram) fn formula(core: &View, encoding: Encoding, budget: &Budget) -> Result<Cnf, Halt> {
    let mut cnf = Cnf::default();
    encoding::complete(core, encoding, &mut Formula::new(&mut cnf, budget))?;
    Ok(cnf)
}

pub(super) fn check(
    core: &Part,
    observer: ProcessId,
    encoding: Encoding,
    lrat: &str,
    memory: usize,
) -> Result<Standing, String> {
    // The checker takes the clauses one by one in lists, and copies those.
    let allowance = Allowance::of_memory(memory / MEMORY_PER_BYTE);
    let view = View::part(core.trace, observer, core.positions.iter().copied());
    let Ok(cnf) = formula(&view, encoding, &allowance.budget()) else {
        return Ok(Standing::TOO_LARGE);
    };
    let clauses: Vec<Vec<i32>> = cnf.clauses().map(Vec::from).collect();
    lrat::check(&clauses, lrat).map(|()| Standing::Refuted("proof"))
}
