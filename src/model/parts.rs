//! Has each chosen model decide the trace, or each key of it, and then explain its violations.

use std::time::{Duration, Instant};

use super::Check;
use super::explain::explain;
use crate::finding::PartReport;
use crate::run::Halt;
use crate::run::scheduler::{Pace, Turn, serve};
use crate::trace::{Groups, KeyId, Position, Sources};
use crate::{Error, Limit, Model, ModelReport, Verdict};

/// A part whose turn ends starts again in its next, so turns must not be short.
const SHORTEST_TURN: Duration = Duration::from_millis(200);

/// One model's check of the trace, or of one key.
struct Task {
    model: Model,
    key: Option<KeyId>,
    /// The best so far.
    report: Option<PartReport>,
}

/// A report for each model, in the table's order.
pub(crate) fn check_all(root: &Check) -> Result<Vec<ModelReport>, Error> {
    let (started, models) = (Instant::now(), root.options.chosen_models());
    let mut reports = match models[..] {
        [model] if !root.options.per_key => {
            let part = PartReport { trace: root.trace.clone(), decision: (model.definition().decide)(root)? };
            vec![ModelReport { model, parts: vec![part] }]
        }
        _ => decide_in_turns(root, &models)?,
    };
    if root.options.explains {
        explain_all(root, &mut reports, started.elapsed())?;
    }
    Ok(reports)
}

fn decide_in_turns(root: &Check, models: &[Model]) -> Result<Vec<ModelReport>, Error> {
    let (keys, positions): (Vec<_>, _) = match root.options.per_key {
        true => (
            (0..root.trace.key_count() as u32).map(|key| Some(KeyId(key))).collect(),
            root.trace.positions_by_key(),
        ),
        false => (vec![None], Groups::default()),
    };
    let tasks =
        models.iter().flat_map(|&model| keys.iter().map(move |&key| Task { model, key, report: None }));
    let mut tasks: Vec<_> = tasks.collect();
    root.progress.expect(tasks.len(), "checks");
    serve(
        &mut tasks,
        root.allowance(),
        Pace::Clocked { shortest: SHORTEST_TURN },
        &|| (),
        &|(), task, turn| task.take_turn(root, &positions, turn).inspect(|()| root.progress.note_finished()),
    )?;
    let mut tasks = tasks.into_iter();
    let report = |&model| ModelReport {
        model,
        parts: tasks.by_ref().take(keys.len()).filter_map(|task| task.report).collect(),
    };
    Ok(models.iter().map(report).collect())
}

impl Task {
    fn take_turn(&mut self, root: &Check, positions: &Groups<Position>, turn: &Turn) -> Result<(), Halt> {
        let trace =
            self.key.map_or(root.trace.clone(), |key| root.trace.only_key(key, positions.get(key.index())));
        let decision = {
            let sources = self.key.map(|_| Sources::new(&trace));
            let check = root.part(self.model, &trace, sources.as_ref(), turn.allowance.clone());
            (self.model.definition().decide)(&check)?
        };
        let limit = decision.limits().find(|limit| matches!(limit, Limit::Time | Limit::Memory)).cloned();
        let doubt = |part: &PartReport| {
            (part.decision.refutations().next().is_none(), part.decision.limits().count())
        };
        let report = PartReport { trace, decision };
        if self.key.is_some()
            && report.decision.verdict() == Verdict::Consistent
            && !root.options.keeps_witness()
        {
            self.report = None;
        } else if self.report.as_ref().is_none_or(|earlier| doubt(&report) <= doubt(earlier)) {
            self.report = Some(report);
        }
        limit.map_or(Ok(()), |limit| Err(limit.into()))
    }
}

fn explain_all(root: &Check, reports: &mut [ModelReport], deciding: Duration) -> Result<(), Error> {
    let parts = reports
        .iter_mut()
        .flat_map(|ModelReport { model, parts }| parts.iter_mut().map(|part| (*model, part)));
    let (traces, decisions): (Vec<_>, Vec<_>) = parts
        .filter(|(_, part)| part.decision.verdict() == Verdict::Violation)
        .map(|(model, PartReport { trace, decision })| ((model, &*trace), decision))
        .unzip();
    if traces.is_empty() {
        return Ok(());
    }
    let sources: Vec<_> =
        traces.iter().map(|(_, trace)| root.options.per_key.then(|| Sources::new(trace))).collect();
    let checks = traces.iter().zip(&sources);
    let checks: Vec<_> = checks
        .map(|(&(model, trace), sources)| root.part(model, trace, sources.as_ref(), root.allowance().clone()))
        .collect();
    explain(root, checks.iter().zip(decisions).collect(), deciding)
}
