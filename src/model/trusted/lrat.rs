//! Hands an LRAT refutation to a checker that shares no code with the solver.

use crate::model::claim::{MEMORY_PER_BYTE, Standing};
use crate::run::{Allowance, Budget, Halt};
use crate::solver::dimacs::Cnf;

/// Checks a refutation of the formula that `encode` makes, if that fits in `memory`.
pub(in crate::model) fn check_encoded(
    encode: impl FnOnce(&Budget) -> Result<Cnf, Halt>,
    lrat: &str,
    memory: usize,
) -> Result<Standing, String> {
    // The checker takes the clauses one by one in lists, and copies those.
    let Ok(cnf) = encode(&Allowance::of_memory(memory / MEMORY_PER_BYTE).budget()) else {
        return Ok(Standing::TOO_LARGE);
    };
    let clauses: Vec<Vec<i32>> = cnf.clauses().map(Vec::from).collect();
    check(&clauses, lrat).map(|()| Standing::Refuted("proof"))
}

pub(in crate::model) fn check(clauses: &[Vec<i32>], lrat: &str) -> Result<(), String> {
    let variables = clauses.iter().flatten().map(|literal| literal.unsigned_abs()).max().unwrap_or(0);
    if let Some(line) = lrat.lines().position(|line| mentions_variable_above(line, variables)) {
        return Err(format!("its proof fails: line {}: a variable that the formula does not have", line + 1));
    }
    ordeal_lrat::check(clauses, lrat)
        .map(drop)
        .map_err(|fault| format!("its proof fails: {:.200}", fault.to_string()))
}

/// The checker allocates a table as long as the largest variable of each step.
fn mentions_variable_above(line: &str, variables: u32) -> bool {
    let mut words = line.split_whitespace();
    let is_comment = words.next().is_some_and(|first| first.starts_with('c'));
    let literals = words.map_while(|word| word.parse::<i32>().ok()).take_while(|&literal| literal != 0);
    !is_comment && literals.map(i32::unsigned_abs).any(|variable| variable > variables)
}
