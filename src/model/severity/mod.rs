//! Finds every bad read, under any model. Each observer and key that a model judges alone is a task of its own.

mod judge;
mod nearby;

use std::time::Duration;

use super::Check;
use crate::finding::{BadRead, Decision, Severity};
use crate::run::scheduler::{Pace, serve};
use crate::run::{Allowance, Halt};
use crate::trace::{Position, Sources};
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
    let models = root.options.chosen_models();
    let empty = |&model| Severity {
        trace: root.trace.clone(),
        observers: (model == Model::Pram && !root.options.processes.is_empty()).then(|| root.observers()),
        bad: Vec::new(),
        examples: Vec::new(),
        stop: None,
    };
    let mut severities: Vec<_> = models.iter().map(empty).collect();
    let index =
        |model| models.iter().position(|&chosen| chosen == model).expect("only chosen models are judged");
    for &(model, trace, decision) in decided {
        for (observer, limit) in decision.undecided() {
            let first = judge::reads_of(trace, observer).first().map(|&read| trace.origin(read));
            severities[index(model)].stop_at(first, limit);
        }
    }

    let violated: Vec<_> =
        decided.iter().filter(|(.., decision)| decision.verdict() == Verdict::Violation).collect();
    let sources: Vec<_> =
        violated.iter().map(|(_, trace, _)| root.options.per_key.then(|| Sources::new(trace))).collect();
    let checks = violated.iter().zip(&sources);
    let checks: Vec<_> = checks
        .map(|(&&(model, trace, _), sources)| {
            root.part(model, trace, sources.as_ref(), root.allowance().clone())
        })
        .collect();
    let units = checks.iter().zip(&violated);
    let units = units.flat_map(|(check, (.., decision))| {
        decision.refutations().map(move |(observer, _)| (check, observer))
    });
    let mut by_model: Vec<Vec<Judge>> = models.iter().map(|_| Vec::new()).collect();
    units.for_each(|(check, observer)| by_model[index(check.model)].push(Judge::new(check, observer)));
    let mut busy: Vec<_> = by_model.into_iter().filter(|judges| !judges.is_empty()).collect();
    let ends = serve(&mut busy, root.allowance(), PACE, &|| (), &|(), judges, turn| {
        advance(judges, root.trace.len(), &turn.allowance)
    })?;

    let judges = busy
        .into_iter()
        .zip(&ends)
        .flat_map(|(judges, end)| judges.into_iter().map(move |judge| (judge, end)));
    for (judge, end) in judges {
        let (trace, severity) = (judge.check.trace, &mut severities[index(judge.check.model)]);
        if let Err(limit) = end {
            severity.stop_at(judge.first_unjudged(), limit);
        }
        let in_whole = |read: BadRead| BadRead { position: trace.origin(read.position), ..read };
        severity.bad.extend(judge.bad.into_iter().map(in_whole));
        severity.examples.extend(judge.examples.into_iter().map(|(read, why)| (in_whole(read), why)));
    }
    severities.iter_mut().for_each(Severity::settle);
    Ok(severities)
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
