//! Sends a trace, or a part of one, through its plan.

use super::puzzle::{Answer, Puzzle};
use super::trusted::{History, Legal, Order};
use super::unique::derive;
use super::{stages, stale};
use crate::choice::Method;
use crate::finding::{Core, Decision, Finding, Grounds};
use crate::model::Check;
use crate::model::claim::MEMORY_PER_BYTE;
use crate::model::narrow::{Refuted, Tester};
use crate::run::{Allowance, Effort, Halt, MILLISECOND, Work};
use crate::solver::{SolverChoice, proof};
use crate::trace::{Position, ProcessId};
use crate::{Error, Witness};

/// The history, its sources, the guess and what makes it.
const BYTES_PER_OPERATION: usize = 120;
/// What looking for a cycle may take. It makes a far better story than exhaustion, so it is worth a try.
const DERIVING: Work = 500 * MILLISECOND;

pub(in crate::model) fn decide(check: &Check) -> Result<Decision, Error> {
    let mut efforts = Vec::new();
    let finding = find(check, &mut efforts).or_else(Finding::halted)?;
    Ok(Decision::Whole(finding, efforts))
}

fn find(check: &Check, efforts: &mut Vec<Effort>) -> Result<Finding, Halt> {
    let allowance = check.allowance().less(check.trace.len() * BYTES_PER_OPERATION)?;
    let puzzle = Puzzle::new(check.trace, check.sources, History::whole(check.trace, check.model));
    Ok(match solve(check, &puzzle, check.options.solver.clone(), &allowance, efforts)? {
        (Answer::Schedule(legal), _) => Finding::Consistent(
            check.options.keeps_witness().then(|| witness(check, &puzzle.history, &legal)),
        ),
        (Answer::Violation(refuted), method) => check.violation(refuted, method),
    })
}

fn solve(
    check: &Check,
    puzzle: &Puzzle,
    solver: SolverChoice,
    allowance: &Allowance,
    efforts: &mut Vec<Effort>,
) -> Result<(Answer, Method), Halt> {
    if let Some(refuted) = puzzle.refute_unsourced() {
        return Ok((Answer::Violation(refuted), Method::Presolve));
    }
    let mut plan = stages::plan(puzzle, solver);
    let result = plan.finish(puzzle, allowance).map_err(|halt| plan.blame(halt));
    *efforts = plan.efforts();
    Ok(match result? {
        (Answer::Violation((core, Grounds::Exhaustion)), method) => (
            Answer::Violation(find_reason(check, &core, allowance).unwrap_or((core, Grounds::Exhaustion))),
            method,
        ),
        found => found,
    })
}

/// A stale read or a cycle in a core that a search has refuted. The verdict stands whatever limit this meets.
fn find_reason(check: &Check, core: &[Position], allowance: &Allowance) -> Option<Refuted> {
    let puzzle = Puzzle::new(check.trace, check.sources, History::of(check.trace, check.model, core));
    stale::refute(&puzzle).or_else(|| {
        let is_small = puzzle.plain.calls.len() <= derive::MOST_CALLS;
        is_small.then(|| derive::refute(&puzzle, &allowance.turn(DERIVING)).ok()?)?
    })
}

fn witness(check: &Check, history: &History, legal: &Legal) -> Witness {
    Witness::of_schedule(check.trace, check.model, history.positions(legal.order()))
}

struct Parts<'c>(&'c Check<'c>);

impl Tester for Parts<'_> {
    /// With only what is built in, so that a core does not depend on what decided the trace.
    fn refute(&self, part: Vec<Position>, allowance: &Allowance) -> Result<Option<Refuted>, Halt> {
        let (check, allowance) = (self.0, allowance.less(part.len() * BYTES_PER_OPERATION)?);
        let puzzle = Puzzle::new(check.trace, check.sources, History::of(check.trace, check.model, &part));
        Ok(match solve(check, &puzzle, SolverChoice::default(), &allowance, &mut Vec::new())?.0 {
            Answer::Violation(refuted) => Some(refuted),
            Answer::Schedule(_) => None,
        })
    }
}

pub(in crate::model) fn tester<'c>(check: &'c Check, _: Option<ProcessId>) -> Box<dyn Tester + 'c> {
    Box::new(Parts(check))
}

/// An LRAT refutation of the core's formula, unless that is satisfiable.
pub(in crate::model) fn prove(
    _: &Check,
    core: &Core,
    allowance: &Allowance,
) -> Result<Option<Refuted>, Halt> {
    let (history, budget) = (History::of(&core.trace, core.model, &core.positions), allowance.budget());
    let cnf = Order::cnf(&history, &budget)?;
    let lrat = proof::refute(&cnf, allowance.memory / MEMORY_PER_BYTE, &budget)?;
    Ok(lrat.map(|lrat| (core.positions.clone(), Grounds::Proof { encoding: None, lrat })))
}
