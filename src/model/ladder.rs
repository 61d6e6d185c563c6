//! Decides several models for one trace, or one key, and lets a verdict settle those that it implies.
//!
//! The models take turns that grow, so a hard one neither starves an easy one nor holds up the verdict that would
//! have settled it. A model whose turn ends starts again in its next.

use std::time::{Duration, Instant};

use super::{Check, pram};
use crate::finding::{Decision, Finding};
use crate::run::Allowance;
use crate::{Error, Limit, Model, Refutation, Verdict};

/// A strong model that holds settles all below it, and a weak one that fails settles all above.
const ORDER: [Model; 6] = [
    Model::Linearizable,
    Model::Sequential,
    Model::Pram,
    Model::Causal,
    Model::CausalConvergence,
    Model::CausalMemory,
];
/// The first turn is long enough for an ordinary trace of its size.
const FIRST_TURN: Duration = Duration::from_millis(200);
const FIRST_TURN_PER_OPERATION: Duration = Duration::from_micros(3);
/// With this growth, the turns that are lost cost a third of the last.
const GROWTH: u32 = 4;
/// The turns that a model gets which nobody asked for.
const HELPERS_TURNS: u32 = 2;

pub(super) struct Rung {
    pub model: Model,
    pub is_chosen: bool,
    /// The best so far.
    pub decision: Option<Decision>,
    /// The rung whose violation this one's follows from.
    pub refuted_by: Option<usize>,
    turns: u32,
}

impl Rung {
    pub fn verdict(&self) -> Verdict {
        self.decision.as_ref().map_or(Verdict::Unknown, Decision::verdict)
    }

    /// Whether another turn could tell more.
    fn is_open(&self) -> bool {
        (self.is_chosen || self.turns < HELPERS_TURNS)
            && self
                .decision
                .as_ref()
                .is_none_or(|decision| decision.limits().any(|limit| *limit == Limit::Time))
    }
}

pub(super) struct Ladder {
    pub rungs: Vec<Rung>,
}

impl Ladder {
    /// The models of `root`'s options, and their helpers, in the order of their turns.
    pub fn models(root: &Check) -> Vec<Model> {
        let helpers: Vec<_> =
            root.options.chosen_models().iter().flat_map(|model| model.definition().helpers).collect();
        let is_of_help = |model: &Model| {
            root.sources.has_duplicates()
                && helpers.contains(&model)
                && (model.definition().survey)(root.trace).is_ok()
        };
        ORDER.into_iter().filter(|model| root.options.chooses(*model) || is_of_help(model)).collect()
    }

    pub fn new(root: &Check, models: &[Model]) -> Self {
        let rung = |&model| Rung {
            model,
            is_chosen: root.options.chooses(model),
            decision: None,
            refuted_by: None,
            turns: 0,
        };
        Self { rungs: models.iter().map(rung).collect() }
    }

    /// Works until each chosen model has a verdict or a limit of its own, or `check`'s time is up.
    pub fn climb(&mut self, check: &Check) -> Result<(), Error> {
        for rung in self.rungs.iter_mut().filter(|rung| rung.is_chosen && rung.verdict() == Verdict::Unknown)
        {
            // There may be more memory than last time.
            rung.decision.take_if(|decision| decision.limits().any(|limit| *limit == Limit::Memory));
        }
        let whole = check.allowance();
        loop {
            let halted = whole.check_time(Duration::ZERO).err();
            if halted == Some(Limit::Interrupted) {
                self.rungs
                    .iter_mut()
                    .filter_map(|rung| rung.decision.as_mut())
                    .for_each(Decision::blame_interrupt);
            }
            let is_over = halted.is_some();
            let open = || (0..self.rungs.len()).filter(|&index| self.is_worth_a_turn(index, is_over));
            let Some(next) = open().min_by_key(|&index| self.rungs[index].turns) else { return Ok(()) };
            let turns = self.rungs[next].turns;
            let first = FIRST_TURN + FIRST_TURN_PER_OPERATION * check.trace.len() as u32;
            let length = (open().count() > 1).then(|| first.saturating_mul(GROWTH.saturating_pow(turns)));
            let sharers = open().filter(|&index| self.rungs[index].turns == turns).count();
            let part = check.under(self.rungs[next].model, turn(whole, length, sharers as u32));
            let decision = (part.model.definition().decide)(&part)?;
            self.record(next, decision, check)?;
            if !check.options.per_key {
                check
                    .progress
                    .set_finished(self.rungs.iter().filter(|rung| rung.is_chosen && !rung.is_open()).count());
            }
            if length.is_none() {
                return Ok(());
            }
        }
    }

    /// Once time is up, a model without a decision gets one last turn, which says so.
    fn is_worth_a_turn(&self, index: usize, is_over: bool) -> bool {
        let rung = &self.rungs[index];
        let helps = |other: &Rung| {
            other.is_chosen && other.is_open() && other.model.definition().helpers.contains(&rung.model)
        };
        match is_over {
            true => rung.is_chosen && rung.decision.is_none(),
            false => rung.is_open() && (rung.is_chosen || self.rungs.iter().any(helps)),
        }
    }

    fn record(&mut self, index: usize, decision: Decision, check: &Check) -> Result<(), Error> {
        let doubt =
            |decision: &Decision| (decision.refutations().next().is_none(), decision.limits().count());
        let rung = &mut self.rungs[index];
        rung.turns += 1;
        if rung.decision.as_ref().is_none_or(|earlier| doubt(&decision) <= doubt(earlier)) {
            rung.decision = Some(decision);
        }
        let (model, verdict) = (rung.model, rung.verdict());
        for other in 0..self.rungs.len() {
            let (theirs, is_chosen) = (self.rungs[other].model, self.rungs[other].is_chosen);
            // An engine that was named is to be run.
            let is_settled = self.rungs[other].verdict() != Verdict::Unknown
                || theirs == Model::Pram && check.options.names_method;
            if is_settled || !is_chosen {
                continue;
            }
            if verdict == Verdict::Violation && theirs.implies(model) {
                let finding = Finding::Violation(Refutation::new(None, None));
                self.rungs[other].decision = Some(Decision::Whole(finding, Vec::new()));
                self.rungs[other].refuted_by = Some(index);
            } else if verdict == Verdict::Consistent && model.implies(theirs) {
                self.rungs[other].decision = Some(self.weakened(index, theirs, check)?);
            }
        }
        Ok(())
    }

    /// The decision for `model`, which that of the consistent rung implies.
    fn weakened(&self, index: usize, model: Model, check: &Check) -> Result<Decision, Error> {
        let witness = match self.rungs[index].decision.as_ref().and_then(Decision::finding) {
            Some(Finding::Consistent(witness)) => witness.as_ref(),
            _ => None,
        };
        if model != Model::Pram {
            return Ok(Decision::Whole(
                Finding::Consistent(witness.map(|witness| witness.weakened(model))),
                Vec::new(),
            ));
        }
        let views = check.under(model, check.allowance().clone());
        pram::decide::implied(&views, witness.map(|witness| witness.weakened(Model::CausalMemory)))
    }

    /// What stands between the chosen models and their verdicts, if more time or memory could help.
    pub fn limit(&self) -> Option<Limit> {
        let decisions =
            self.rungs.iter().filter(|rung| rung.is_chosen).filter_map(|rung| rung.decision.as_ref());
        let limits: Vec<_> = decisions.flat_map(Decision::limits).collect();
        [Limit::Time, Limit::Memory].into_iter().find(|limit| limits.contains(&limit))
    }
}

/// At most `length`, and no more than leaves as much for the others of its round.
fn turn(whole: &Allowance, length: Option<Duration>, sharers: u32) -> Allowance {
    let Some(length) = length else { return whole.clone() };
    let now = Instant::now();
    let share = whole.deadline.map_or(length, |end| length.min((end - now) / sharers));
    whole.until(now.checked_add(share).or(whole.deadline))
}

#[cfg(test)]
mod tests;
