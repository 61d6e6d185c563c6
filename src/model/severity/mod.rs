//! Finds every bad read, under any model. Each observer and key that a model judges alone is a task of its own.

mod judge;
mod nearby;

use std::time::Duration;

use super::Check;
use crate::finding::{BadRead, Decision, Finding, Severity};
use crate::run::scheduler::{Pace, serve};
use crate::trace::{Position, ProcessId, Sources};
use crate::{Error, Limit, Model, Outcome, Trace, Verdict};
use judge::Judge;

/// A test that its turn cuts short is lost.
const SHORTEST_TURN: Duration = Duration::from_millis(200);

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
        for (observer, limit) in undecided(decision) {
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
    let mut judges: Vec<_> = units.map(|(check, observer)| Judge::new(check, observer)).collect();
    let pace = Pace::Clocked { shortest: SHORTEST_TURN };
    let ends =
        serve(&mut judges, root.allowance(), pace, &|| (), &|(), judge, turn| judge.run(&turn.allowance))?;

    for (judge, end) in judges.into_iter().zip(ends) {
        let (trace, severity) = (judge.check.trace, &mut severities[index(judge.check.model)]);
        if let Err(limit) = end {
            severity.stop_at(judge.first_unjudged().map(|read| trace.origin(read)), &limit);
        }
        let in_whole = |read: BadRead| BadRead { position: trace.origin(read.position), ..read };
        severity.bad.extend(judge.bad.into_iter().map(in_whole));
        severity.examples.extend(judge.examples.into_iter().map(|(read, why)| (in_whole(read), why)));
    }
    severities.iter_mut().for_each(Severity::settle);
    Ok(severities)
}

fn undecided(decision: &Decision) -> impl Iterator<Item = (Option<ProcessId>, &Limit)> {
    let views = decision.views().iter().filter_map(|view| match &view.outcome {
        Outcome::Unknown(limit) => Some((Some(view.observer), limit)),
        _ => None,
    });
    views.chain(if let Some(Finding::Unknown(limit)) = decision.finding() {
        Some((None, limit))
    } else {
        None
    })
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
