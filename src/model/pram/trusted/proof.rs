//! Checks an LRAT refutation: encodes the core again.

use crate::Encoding;
use crate::model::claim::Standing;
use crate::model::pram::encoding;
use crate::model::pram::view::View;
use crate::model::trusted::core::Part;
use crate::model::trusted::lrat;
use crate::run::{Budget, Halt};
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
    let view = View::part(core.trace, observer, core.positions.iter().copied());
    lrat::check_encoded(|budget| formula(&view, encoding, budget), lrat, memory)
}
