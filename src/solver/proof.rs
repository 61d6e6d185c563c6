//! LRAT refutations, from varisat.
//!
//! varisat reports each clause that it derives with the clauses that imply it. Those steps are kept
//! until the empty clause comes. Then only what that clause depends on is written, in the strictest
//! dialect: ids without gaps, and each hint a unit or, as the last, the conflict.

use std::fmt::Write;

use varisat::checker::{CheckedProofStep, CheckerData, ProofProcessor};
use varisat::{ExtendFormula, Lit};

use super::dimacs::Cnf;
use crate::run::{Budget, Halt, Work};
use crate::{Error, Limit};

/// For the solver, its checker and the log together.
const BYTES_PER_VARIABLE: usize = 500;
const BYTES_PER_LITERAL: usize = 100;
const BYTES_PER_DERIVED_NUMBER: usize = 6;
const BYTES_PER_DERIVED_CLAUSE: usize = 300;
/// What the solver has learnt is not seen here, so the operating system is asked.
const CLAUSES_BETWEEN_MEMORY_CHECKS: usize = 2048;
/// Each number of a proof passes through the solver, its checker and the log.
const WORK_PER_NUMBER: Work = 50;

/// An LRAT refutation of `cnf`, or `None` if it is satisfiable. Its text may be `longest` bytes.
pub(crate) fn refute(cnf: &Cnf, longest: usize, budget: &Budget) -> Result<Option<String>, Halt> {
    let variables = cnf.clauses().flatten().map(|literal| literal.unsigned_abs() as usize).max().unwrap_or(0);
    let held = variables * BYTES_PER_VARIABLE + cnf.clauses().flatten().count() * BYTES_PER_LITERAL;
    budget.fit(held)?;
    let mut log =
        Log { budget, held, halt: None, clauses: Vec::new(), inputs: 0, of_id: Vec::new(), loaded: 0 };
    log.clauses.extend(cnf.clauses().map(|clause| Clause { literals: clause.into(), hints: Box::default() }));
    log.inputs = log.clauses.len();

    if let Some(empty) = cnf.clauses().position(<[i32]>::is_empty) {
        log.clauses.push(Clause { literals: Box::default(), hints: [empty as u32].into() });
    } else {
        let result = solve(cnf, &mut log, budget);
        if let Some(halt) = log.halt.take() {
            return Err(halt);
        }
        if result? {
            return Ok(None);
        }
    }
    log.trimmed(variables, longest).map(Some)
}

/// The clauses that the steps of one of our refutations use.
pub(crate) fn hints(lrat: &str) -> impl Iterator<Item = usize> {
    lrat.lines()
        .flat_map(|step| step.split(' ').skip_while(|&word| word != "0").filter_map(|word| word.parse().ok()))
}

fn solve(cnf: &Cnf, log: &mut Log, budget: &Budget) -> Result<bool, Halt> {
    let mut solver = varisat::Solver::new();
    solver.add_proof_processor(log);
    for clause in cnf.clauses() {
        budget.spend(WORK_PER_NUMBER * clause.len() as Work)?;
        solver.add_clause(
            &clause.iter().map(|&literal| Lit::from_dimacs(literal as isize)).collect::<Vec<_>>(),
        );
    }
    Ok(solver.solve().map_err(|error| Error::Internal(format!("varisat: {error}")))?)
}

#[derive(Default)]
struct Clause {
    literals: Box<[i32]>,
    /// Indices of earlier clauses.
    hints: Box<[u32]>,
}

struct Log<'b> {
    budget: &'b Budget,
    held: usize,
    halt: Option<Halt>,
    /// The formula's, then the derived ones.
    clauses: Vec<Clause>,
    inputs: usize,
    /// The index of the clause with each of varisat's ids. They differ if it stopped loading early.
    of_id: Vec<u32>,
    loaded: usize,
}

impl ProofProcessor for Log<'_> {
    fn process_step(&mut self, step: &CheckedProofStep, data: CheckerData) -> anyhow::Result<()> {
        self.record(step, data).map_err(|halt| {
            self.halt = Some(halt);
            anyhow::anyhow!("out of budget")
        })
    }
}

impl Log<'_> {
    fn record(&mut self, step: &CheckedProofStep, data: CheckerData) -> Result<(), Halt> {
        let (id, index) = match *step {
            CheckedProofStep::AddClause { id, .. }
            | CheckedProofStep::DuplicatedClause { id, .. }
            | CheckedProofStep::TautologicalClause { id, .. } => {
                self.loaded += 1;
                (id, self.loaded - 1)
            }
            CheckedProofStep::AtClause { id, clause, propagations, .. } => {
                let numbers = clause.len() + propagations.len();
                self.held += BYTES_PER_DERIVED_NUMBER * numbers + BYTES_PER_DERIVED_CLAUSE;
                self.budget.fit(self.held)?;
                if self.clauses.len().is_multiple_of(CLAUSES_BETWEEN_MEMORY_CHECKS) {
                    self.budget.allowance.check_resident()?;
                }
                self.budget.spend(WORK_PER_NUMBER * numbers as Work)?;
                let ours = |lit: &Lit| {
                    data.user_from_proof_var(lit.var()).unwrap_or(lit.var()).lit(lit.is_positive())
                };
                let literals = clause.iter().map(|lit| ours(lit).to_dimacs() as i32).collect();
                let hints = propagations.iter().map(|&id| self.of_id[id as usize]).collect();
                self.clauses.push(Clause { literals, hints });
                (id, self.clauses.len() - 1)
            }
            _ => return Ok(()),
        };
        self.of_id.resize(self.of_id.len().max(id as usize + 1), 0);
        self.of_id[id as usize] = index as u32;
        Ok(())
    }

    /// The steps that the first empty clause depends on, as text.
    fn trimmed(mut self, variables: usize, longest: usize) -> Result<String, Halt> {
        let flaw = || Error::Internal("varisat's proof does not hold".into());
        let derived = &self.clauses[self.inputs..];
        let last =
            self.inputs + derived.iter().position(|clause| clause.literals.is_empty()).ok_or_else(flaw)?;
        let (mut is_needed, mut propagator) = (vec![false; last + 1], Propagator::new(variables));
        is_needed[last] = true;
        for index in (self.inputs..=last).rev() {
            if is_needed[index] {
                self.budget.spend(WORK_PER_NUMBER * self.clauses[index].hints.len() as Work)?;
                let hints = propagator.strict_hints(&self.clauses, index).ok_or_else(flaw)?;
                hints.iter().for_each(|&hint| is_needed[hint as usize] = true);
                self.clauses[index].hints = hints.into();
            }
        }

        let (mut text, mut ids) = (String::new(), (1..=last + 1).collect::<Vec<_>>());
        for (index, id) in (self.inputs..=last).filter(|&index| is_needed[index]).zip(self.inputs + 1..) {
            let Clause { literals, hints } = std::mem::take(&mut self.clauses[index]);
            ids[index] = id;
            let literals = literals.iter().map(|&literal| i64::from(literal));
            let hints = hints.iter().map(|&hint| ids[hint as usize] as i64);
            for number in [id as i64].into_iter().chain(literals).chain([0]).chain(hints) {
                write!(text, "{number} ").expect("a string takes any text");
                self.budget.spend(WORK_PER_NUMBER)?;
            }
            text.push_str("0\n");
            if text.len() > longest {
                return Err(Limit::Memory.into());
            }
        }
        Ok(text)
    }
}

/// Replays the unit propagation behind a derived clause.
struct Propagator {
    /// For each variable, the literal of it that is true, or 0.
    truth: Vec<i32>,
    is_used: Vec<bool>,
}

fn variable(literal: i32) -> usize {
    literal.unsigned_abs() as usize
}

impl Propagator {
    fn new(variables: usize) -> Self {
        Self { truth: vec![0; variables + 1], is_used: vec![false; variables + 1] }
    }

    /// Those of a clause's hints that lead to the conflict. `None` if there is no conflict.
    fn strict_hints(&mut self, clauses: &[Clause], index: usize) -> Option<Vec<u32>> {
        let Clause { literals: assumed, hints } = &clauses[index];
        assumed.iter().for_each(|&literal| self.truth[variable(literal)] = -literal);
        let (mut units, mut conflict) = (Vec::new(), None);
        for &hint in hints {
            let mut open = clauses[hint as usize]
                .literals
                .iter()
                .filter(|&&literal| self.truth[variable(literal)] != -literal);
            match (open.next(), open.next()) {
                (None, _) => {
                    conflict = Some(hint);
                    break;
                }
                (Some(&unit), None) if self.truth[variable(unit)] == 0 => {
                    self.truth[variable(unit)] = unit;
                    units.push((hint, variable(unit)));
                }
                _ => {}
            }
        }
        let mut kept = Vec::new();
        for (hint, implied) in
            units.iter().map(|&(hint, unit)| (hint, Some(unit))).chain([(conflict?, None)]).rev()
        {
            if implied.is_none_or(|unit| self.is_used[unit]) {
                clauses[hint as usize]
                    .literals
                    .iter()
                    .for_each(|&literal| self.is_used[variable(literal)] = true);
                kept.push(hint);
            }
        }
        for touched in
            assumed.iter().map(|&literal| variable(literal)).chain(units.iter().map(|&(_, unit)| unit))
        {
            (self.truth[touched], self.is_used[touched]) = (0, false);
        }
        kept.reverse();
        Some(kept)
    }
}
