//! Checks an LRAT refutation: encodes the core again, and hands both to a checker that shares no code
//! with the solver.

use super::core::Part;
use crate::Encoding;
use crate::model::claim::{MEMORY_PER_BYTE, Standing};
use crate::model::pram::encoding;
use crate::model::pram::view::View;
use crate::run::{Allowance, Budget, Halt};
use crate::solver::Formula;
use crate::solver::dimacs::Cnf;

/// The formula that a proof about `core` refutes.
pub(in crate::model::pram) fn formula(core: &View, encoding: Encoding, budget: &Budget) -> Result<Cnf, Halt> {
    let mut cnf = Cnf::default();
    encoding::complete(core, encoding, &mut Formula::new(&mut cnf, budget))?;
    Ok(cnf)
}

pub(super) fn check(core: &Part, encoding: Encoding, lrat: &str, memory: usize) -> Result<Standing, String> {
    // The checker takes the clauses one by one in lists, and copies those.
    let allowance = Allowance::of_memory(memory / MEMORY_PER_BYTE);
    let view = View::part(core.trace, core.observer, core.positions.iter().copied());
    let Ok(cnf) = formula(&view, encoding, &allowance.budget()) else {
        return Ok(Standing::Unchecked("its formula needs a larger --max-memory"));
    };
    let clauses: Vec<Vec<i32>> = cnf.clauses().map(Vec::from).collect();
    let variables = clauses.iter().flatten().map(|literal| literal.unsigned_abs()).max().unwrap_or(0);
    if let Some(line) = lrat.lines().position(|line| mentions_variable_above(line, variables)) {
        return Err(format!("its proof fails: line {}: a variable that the formula does not have", line + 1));
    }
    ordeal_lrat::check(&clauses, lrat)
        .map_err(|fault| format!("its proof fails: {:.200}", fault.to_string()))?;
    Ok(Standing::Refuted("proof"))
}

/// The checker allocates a table as long as the largest variable of each step.
fn mentions_variable_above(line: &str, variables: u32) -> bool {
    let mut words = line.split_whitespace();
    let is_comment = words.next().is_some_and(|first| first.starts_with('c'));
    let literals = words.map_while(|word| word.parse::<i32>().ok()).take_while(|&literal| literal != 0);
    !is_comment && literals.map(i32::unsigned_abs).any(|variable| variable > variables)
}
