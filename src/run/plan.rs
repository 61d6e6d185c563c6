//! Turns among the stages that work on one problem.
//!
//! A plan gives each of its stages a turn, and doubles the turns every round. So a problem costs at most
//! a small multiple of what its best stage needs, and the scheduler can serve others between rounds.

use std::fmt;
use std::time::{Duration, Instant};

use super::{Allowance, Budget, Halt, Limit, Work};
use crate::choice::Method;

/// Once nothing is left that could refute, guessing goes on until its turns are 256 times as long.
const MOST_ROUNDS_OF_GUESSING: u32 = 8;

/// A method that works on a problem in turns. It is given the same problem each time.
pub(crate) trait Stage<Problem, Answer>: Send {
    /// `None` if the stage has nothing more to try.
    fn run(&mut self, problem: &Problem, budget: &Budget) -> Result<Option<Answer>, Halt>;

    /// The length of its turn in a round, counted from 0, before the doubling.
    fn share(&self, problem: &Problem, round: u32) -> Work;

    /// Whether the other stages are a poor substitute, so that it is worth waiting for more memory.
    fn is_vital(&self) -> bool {
        false
    }

    /// Whether it would go on for ever where there is no solution.
    fn only_guesses(&self) -> bool {
        false
    }

    /// What it has built or visited, for `-v`.
    fn extent(&self) -> String {
        String::new()
    }
}

/// A stage that takes about linear time, and so needs no turns.
pub(crate) struct Once<Job>(pub Job);

impl<Problem, Answer, Job> Stage<Problem, Answer> for Once<Job>
where
    Job: Fn(&Problem, &Budget) -> Result<Option<Answer>, Halt> + Send,
{
    fn run(&mut self, problem: &Problem, budget: &Budget) -> Result<Option<Answer>, Halt> {
        self.0(problem, budget)
    }

    fn share(&self, _: &Problem, _: u32) -> Work {
        Work::MAX
    }
}

/// What one stage did for one problem.
#[derive(Clone, Debug)]
pub(crate) struct Effort {
    pub stage: &'static str,
    pub time: Duration,
    pub extent: String,
    pub decided: bool,
}

impl fmt::Display for Effort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let result = if self.decided { "decided" } else { "no answer" };
        write!(f, "{}: {result} in {:.1?}", self.stage, self.time)?;
        if self.extent.is_empty() { Ok(()) } else { write!(f, " ({})", self.extent) }
    }
}

struct Entry<Problem, Answer> {
    /// `None` once it has given up.
    stage: Option<Box<dyn Stage<Problem, Answer>>>,
    method: Method,
    /// How many rounds it takes part in.
    rounds: u32,
    effort: Effort,
}

/// The stages that work on one problem, in the order of their turns.
pub(crate) struct Plan<Problem, Answer> {
    entries: Vec<Entry<Problem, Answer>>,
    round: u32,
    /// The verdict's reason if every stage gives up: the last limit that one of them reached.
    limit: Limit,
    has_lost_vital_stage: bool,
    /// The rounds that have ended with only stages left that guess.
    rounds_of_guessing: u32,
}

impl<Problem, Answer> Default for Plan<Problem, Answer> {
    fn default() -> Self {
        Self {
            entries: Vec::new(),
            round: 0,
            limit: Limit::SolverGaveUp,
            has_lost_vital_stage: false,
            rounds_of_guessing: 0,
        }
    }
}

impl<Problem, Answer> Plan<Problem, Answer> {
    /// Adds a stage. `-v` calls it `name`, and its answers are credited to `method`.
    pub fn add(&mut self, name: &'static str, method: Method, stage: impl Stage<Problem, Answer> + 'static) {
        let effort = Effort { stage: name, time: Duration::ZERO, extent: String::new(), decided: false };
        self.entries.push(Entry { stage: Some(Box::new(stage)), method, rounds: u32::MAX, effort });
    }

    /// Has the stages that were added so far give up after this many rounds.
    pub fn retire_after(&mut self, rounds: u32) {
        self.entries.iter_mut().for_each(|entry| entry.rounds = rounds);
    }

    /// Plays one round. [`Halt::TurnOver`] asks for another.
    ///
    /// `is_alone` says that no other problem is waiting, so a last stage need not be stopped.
    pub fn round(
        &mut self,
        problem: &Problem,
        allowance: &Allowance,
        is_alone: bool,
    ) -> Result<(Answer, Method), Halt> {
        allowance.check_time(Duration::ZERO)?;
        let is_unrivalled = is_alone && self.stages_left() == 1 && self.rounds_of_guessing == 0;
        for entry in &mut self.entries {
            let Some(stage) = &mut entry.stage else { continue };
            let turn = stage.share(problem, self.round).saturating_mul(2u64.saturating_pow(self.round));
            let budget = if is_unrivalled { allowance.budget() } else { allowance.turn(turn) };
            let started = Instant::now();
            let result = stage.run(problem, &budget);
            entry.effort.time += started.elapsed();
            entry.effort.extent = stage.extent();
            match result {
                Ok(Some(answer)) => {
                    entry.effort.decided = true;
                    return Ok((answer, entry.method));
                }
                Ok(None) => entry.stage = None,
                Err(Halt::TurnOver) if self.round + 1 >= entry.rounds => entry.stage = None,
                Err(Halt::TurnOver) => {}
                Err(Halt::Limit(Limit::Memory)) if stage.is_vital() && allowance.is_share => {
                    return Err(Limit::Memory.into());
                }
                Err(Halt::Limit(limit @ (Limit::Memory | Limit::SolverGaveUp))) => {
                    self.has_lost_vital_stage |= stage.is_vital() && limit == Limit::Memory;
                    (entry.stage, self.limit) = (None, limit);
                }
                Err(halt) => return Err(halt),
            }
        }
        self.round += 1;
        let mut stages = self.entries.iter().filter_map(|entry| entry.stage.as_ref());
        self.rounds_of_guessing += u32::from(stages.all(|stage| stage.only_guesses()));
        let is_over = self.stages_left() == 0 || self.rounds_of_guessing > MOST_ROUNDS_OF_GUESSING;
        Err(if is_over { self.limit.clone().into() } else { Halt::TurnOver })
    }

    /// Plays rounds until there is an answer or a limit.
    pub fn finish(&mut self, problem: &Problem, allowance: &Allowance) -> Result<(Answer, Method), Halt> {
        loop {
            match self.round(problem, allowance, true) {
                Err(Halt::TurnOver) => {}
                result => return result,
            }
        }
    }

    /// What to raise, after `halt`. More time would not bring back a stage that is lost.
    pub fn blame(&self, halt: Halt) -> Halt {
        match halt {
            Halt::Limit(Limit::Time) if self.has_lost_vital_stage => Limit::Memory.into(),
            Halt::Limit(Limit::Time) if self.rounds_of_guessing > 0 => self.limit.clone().into(),
            halt => halt,
        }
    }

    /// What each stage that ran has done.
    pub fn efforts(self) -> Vec<Effort> {
        self.entries.into_iter().map(|entry| entry.effort).filter(|effort| !effort.time.is_zero()).collect()
    }

    fn stages_left(&self) -> usize {
        self.entries.iter().filter(|entry| entry.stage.is_some()).count()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Answers once a turn is as long as its problem, or gives up at once.
    struct Toy {
        gives_up: bool,
    }

    impl Stage<Work, Work> for Toy {
        fn run(&mut self, &needed: &Work, budget: &Budget) -> Result<Option<Work>, Halt> {
            let turn = budget.left();
            if self.gives_up { Ok(None) } else { budget.spend(needed).map(|()| Some(turn)) }
        }

        fn share(&self, _: &Work, _: u32) -> Work {
            10
        }
    }

    fn finish(stages: [bool; 2]) -> Result<Work, Halt> {
        let mut plan = Plan::default();
        stages.into_iter().for_each(|gives_up| plan.add("toy", Method::Presolve, Toy { gives_up }));
        plan.finish(&100, &Allowance::of_memory(0)).map(|(answer, _)| answer)
    }

    #[test]
    fn turns_double_until_only_one_stage_is_left() {
        assert_eq!(finish([false, false]).unwrap(), 160);
        assert_eq!(finish([true, false]).unwrap(), Work::MAX);
    }

    #[test]
    fn a_stage_that_retires_leaves_all_the_time_to_the_other() {
        let mut plan = Plan::default();
        plan.add("early", Method::Presolve, Toy { gives_up: false });
        plan.retire_after(2);
        plan.add("late", Method::Presolve, Toy { gives_up: false });
        assert_eq!(plan.finish(&100, &Allowance::of_memory(0)).unwrap().0, Work::MAX);
    }

    #[test]
    fn a_plan_whose_stages_have_all_given_up_ends() {
        assert!(matches!(finish([true, true]), Err(Halt::Limit(Limit::SolverGaveUp))));
    }
}
