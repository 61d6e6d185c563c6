//! Decides a history whose reads have several possible sources: it meets a model if some choice of them does.

mod agenda;
mod blame;
mod cases;
mod choose;
mod execution;
mod guess;
mod puzzle;

pub(super) use puzzle::Puzzle;

use std::sync::{Arc, Mutex};

use super::answer::Answer;
use super::history::Id;
use crate::Engine;
use crate::choice::Method;
use crate::run::{Budget, Once, Plan, Work};
use crate::solver::SolverChoice;
use cases::Cases;
use guess::{Guess, Timing};

const SEARCH: Method = Method::Engine(Engine::Search);

/// `proof_work` is what the proof of a violation may take.
pub(super) fn plan<'h>(solver: SolverChoice, proof_work: Work) -> Plan<Puzzle<'h>, Answer> {
    let (mut plan, focus) = (Plan::default(), Focus::default());
    plan.add("latest sources", SEARCH, Once(|puzzle: &Puzzle, budget: &Budget| puzzle.try_latest(budget)));
    plan.add("presolve", Method::Presolve, Once(|puzzle: &Puzzle, budget: &Budget| puzzle.presolve(budget)));
    plan.add("guess in order of time", SEARCH, Guess::new(Timing::Logged, focus.clone()));
    plan.add("guess as one copy", SEARCH, Guess::new(Timing::OneCopy, focus.clone()));
    plan.add("guess by causes", SEARCH, Guess::new(Timing::Causes, focus.clone()));
    plan.add("cases", Method::Engine(Engine::Sat), Cases::new(solver, focus, proof_work));
    plan
}

/// The furthest dead end of guessing, which is the likeliest place of a violation.
#[derive(Clone, Default)]
struct Focus(Arc<Mutex<Option<DeadEnd>>>);

struct DeadEnd {
    /// How many operations had been taken.
    reached: usize,
    read: Id,
    /// When that guess took each operation to be made.
    times: Vec<u32>,
}

impl Focus {
    fn offer(&self, reached: usize, read: Id, times: &[u32]) {
        let mut furthest = self.0.lock().expect("stages take turns");
        if furthest.as_ref().is_none_or(|furthest| furthest.reached < reached) {
            *furthest = Some(DeadEnd { reached, read, times: times.into() });
        }
    }

    /// Puts first the reads that are nearest to the dead end, and gives its read.
    fn sort(&self, reads: &mut [Id]) -> Option<Id> {
        /// What comes after a dead end matters less than what led to it.
        const LATER_WEIGHT: u64 = 4;
        let furthest = self.0.lock().expect("stages take turns");
        let DeadEnd { read, times, .. } = furthest.as_ref()?;
        reads.sort_by_key(|&other| {
            let (time, centre) = (times[other as usize], times[*read as usize]);
            u64::from(time.abs_diff(centre)) * if time > centre { LATER_WEIGHT } else { 1 }
        });
        Some(*read)
    }
}

#[cfg(test)]
mod tests;
