//! Finds every bad read, under any model. Each observer and key that a model judges alone is a task of its own.

mod judge;
mod nearby;

use std::time::Duration;

use super::Check;
use crate::finding::{BadRead, Decision, Severity};
use crate::run::scheduler::{Pace, serve};
use crate::run::{Allowance, Halt};
use crate::trace::Position;
use crate::{Error, Limit, Model, Trace, Verdict};
use judge::Judge;

/// A test that its turn cuts short is lost.
const PACE: Pace = Pace::Clocked { shortest: Duration::from_millis(200) };
/// In positions. Each horizon costs every judge a test of all its reads so far, so there are few.
const FIRST_HORIZON: usize = 512;
const MOST_SPLIT: usize = 255;
const GROWTH: usize = 4;

/// One for each chosen model, given the verdicts on the trace or on its keys.
pub(super) fn judge_all(
    root: &Check,
    decided: &[(Model, &Trace, &Decision)],
) -> Result<Vec<Severity>, Error> {
    let violated = decided.iter().filter(|(.., decision)| decision.verdict() == Verdict::Violation);
    let (subjects, decisions): (Vec<_>, Vec<_>) =
        violated.map(|&(model, trace, decision)| ((model, trace), decision)).unzip();
    root.with_parts(&subjects, |checks| {
        let models = root.options.chosen_models();
        let judges_of = |&model: &Model| {
            let own = checks.iter().zip(&decisions).filter(|(check, _)| check.model == model);
            own.flat_map(|(check, decision)| {
                decision.refutations().map(move |(observer, _)| Judge::new(check, observer))
            })
            .collect()
        };
        let mut busy: Vec<Vec<Judge>> = models.iter().map(judges_of).collect();
        busy.retain(|judges| !judges.is_empty());
        let ends = serve(&mut busy, root.allowance(), PACE, &|| (), &|(), judges, turn| {
            advance(judges, root.trace.len(), &turn.allowance)
        })?;

        let mut severities: Vec<_> =
            models.iter().map(|&model| Severity::before_judging(root, model, decided)).collect();
        for (judges, end) in busy.into_iter().zip(ends) {
            let index = models.iter().position(|&model| model == judges[0].check.model);
            let severity = &mut severities[index.expect("only chosen models are judged")];
            judges.into_iter().for_each(|judge| severity.add(judge, end.as_ref().err()));
        }
        severities.iter_mut().for_each(Severity::settle);
        Ok(severities)
    })
}

/// Brings one model's judges to the same place in the trace before any goes further, since at a limit only what
/// all of them have reached can be reported.
fn advance(judges: &mut [Judge], length: usize, allowance: &Allowance) -> Result<(), Halt> {
    let mut horizon = FIRST_HORIZON.max(length / MOST_SPLIT);
    loop {
        let ends =
            serve(judges, allowance, PACE, &|| (), &|(), judge, turn| judge.run(horizon, &turn.allowance))?;
        ends.into_iter().try_for_each(|end| end)?;
        if horizon >= length {
            return Ok(());
        }
        horizon *= GROWTH;
    }
}

impl Severity {
    /// With no bad read yet. It stops at the first read of a view or key that has no verdict.
    fn before_judging(root: &Check, model: Model, decided: &[(Model, &Trace, &Decision)]) -> Self {
        let mut severity = Self {
            trace: root.trace.clone(),
            observers: (model == Model::Pram && !root.options.processes.is_empty()).then(|| root.observers()),
            bad: Vec::new(),
            examples: Vec::new(),
            stop: None,
        };
        for (_, trace, decision) in decided.iter().filter(|(theirs, ..)| *theirs == model) {
            for (observer, limit) in decision.undecided() {
                let first = judge::reads_of(trace, observer).first().map(|&read| trace.origin(read));
                severity.stop_at(first, limit);
            }
        }
        severity
    }

    /// Takes what a judge has found, and the limit that its model's judges reached, if any.
    fn add(&mut self, judge: Judge, limit: Option<&Limit>) {
        if let Some(limit) = limit {
            self.stop_at(judge.first_unjudged(), limit);
        }
        let trace = judge.check.trace;
        let in_whole = |read: BadRead| BadRead { position: trace.origin(read.position), ..read };
        self.bad.extend(judge.bad.into_iter().map(in_whole));
        self.examples.extend(judge.examples.into_iter().map(|(read, why)| (in_whole(read), why)));
    }

    fn stop_at(&mut self, read: Option<Position>, limit: &Limit) {
        if let Some(read) = read.filter(|read| self.stop.as_ref().is_none_or(|(earlier, _)| read < earlier)) {
            self.stop = Some((read, limit.clone()));
        }
    }

    /// Keeps only what holds for a whole prefix of the trace, in order, and the first example of each anomaly.
    fn settle(&mut self) {
        let end = self.stop.as_ref().map_or(Position::MAX, |(end, _)| *end);
        self.bad.retain(|read| read.position < end);
        self.bad.sort_unstable_by_key(|read| read.position);
        self.examples.sort_by_key(|(read, _)| read.position);
        let mut shown = Vec::new();
        self.examples.retain(|(read, _)| {
            let is_first = read.position < end && !shown.contains(&read.anomaly);
            shown.extend(is_first.then_some(read.anomaly));
            is_first
        });
    }
}

#[cfg(test)]
mod tests;
