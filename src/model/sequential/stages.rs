//! The stages that work on a history, and the order of their turns.

use super::duplicate::{Beam, Linearizer, Retime, Solve};
use super::puzzle::{Answer, Ordered, Puzzle};
use super::stale;
use super::trusted::History;
use super::unique::Ordering;
use crate::Engine;
use crate::choice::Method;
use crate::finding::Grounds;
use crate::run::{Budget, Halt, MILLISECOND, Once, Plan, Stage, Work};
use crate::solver::SolverChoice;

const SEARCH: Method = Method::Engine(Engine::Search);

pub(super) fn plan<'t>(puzzle: &Puzzle, solver: SolverChoice) -> Plan<Puzzle<'t>, Answer> {
    let mut plan = Plan::default();
    if puzzle.is_ambiguous && !puzzle.history.times.is_empty() {
        plan.add("stale reads", Method::Presolve, Once(find_stale_read));
    }
    plan.add("order of writes", SEARCH, OrderWrites::default());
    if puzzle.is_ambiguous && !puzzle.history.times.is_empty() {
        plan.add("search in order of time", SEARCH, Linearizer::default());
    }
    if puzzle.is_ambiguous && outruns_time(&puzzle.history) {
        plan.add("beam", SEARCH, Beam::default());
        plan.add("guessed times", SEARCH, Retime::default());
    }
    plan.add("solver", Method::Engine(Engine::Sat), Solve::new(solver));
    plan
}

/// Whether some process's order says more than time does.
fn outruns_time(history: &History) -> bool {
    let mut ends = vec![None; history.process_count];
    history.ids().any(|id| {
        let time = history.time(id);
        ends[history.at(id).process as usize].replace(time.end) >= Some(time.start)
    }) || history.times.is_empty()
}

fn find_stale_read(puzzle: &Puzzle, _: &Budget) -> Result<Option<Answer>, Halt> {
    Ok(stale::refute(puzzle).map(Answer::Violation))
}

/// Decides the calls that have one source. Where others have several, it can only refute.
#[derive(Default)]
pub(super) struct OrderWrites(Option<Ordering>);

impl Stage<Puzzle<'_>, Answer> for OrderWrites {
    fn run(&mut self, puzzle: &Puzzle, budget: &Budget) -> Result<Option<Answer>, Halt> {
        let Puzzle { history, plain, .. } = puzzle;
        let ordering = match &mut self.0 {
            Some(ordering) => ordering,
            none => {
                let allowance = &budget.allowance;
                none.insert(
                    rayon::join(|| Ordering::new(history, plain, &allowance.budget()), || puzzle.guess()).0?,
                )
            }
        };
        match ordering.run(history, &plain.sources, puzzle.guess(), budget)? {
            Ordered::Schedule(_) if puzzle.is_ambiguous => Ok(None),
            schedule @ Ordered::Schedule(_) => puzzle.conclude(schedule).map(Some),
            Ordered::Violation(calls) => {
                Ok(Some(Answer::Violation((puzzle.plain_core(calls), Grounds::Exhaustion))))
            }
        }
    }

    fn share(&self, puzzle: &Puzzle, _: u32) -> Work {
        4 * MILLISECOND + 1000 * puzzle.history.len() as Work
    }

    fn is_vital(&self) -> bool {
        true
    }

    fn extent(&self) -> String {
        self.0.as_ref().map(|ordering| format!("{} lemmas", ordering.lemma_count())).unwrap_or_default()
    }
}
