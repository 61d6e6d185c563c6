//! Has the chosen models decide the trace, or each key of it, and then explain their violations.

use std::time::{Duration, Instant};

use super::explain::{Patience, explain};
use super::ladder::{Ladder, Rung};
use super::{Check, severity};
use crate::finding::{Decision, Finding, PartReport};
use crate::run::Halt;
use crate::run::scheduler::{Pace, Turn, serve};
use crate::trace::{Groups, KeyId, Position, Sources};
use crate::{Error, Model, ModelReport, Refutation, Severity, Trace, Verdict};

/// A key whose turn ends starts again in its next, so turns must not be short.
const SHORTEST_TURN: Duration = Duration::from_millis(200);

/// The trace, or one key of it as a trace of its own.
struct Part {
    trace: Trace,
    ladder: Ladder,
}

/// A report for each model, in the table's order.
pub(crate) fn check_all(root: &Check) -> Result<Vec<ModelReport>, Error> {
    let (started, models) = (Instant::now(), Ladder::models(root));
    let mut parts = match root.options.per_key {
        true => decide_keys(root, &models)?,
        false => vec![decide_whole(root, &models)?],
    };
    let deciding = started.elapsed();
    let mut severities = if root.options.severity { judge(root, &parts)? } else { Vec::new() }.into_iter();
    if root.options.explains {
        explain_all(root, &mut parts, deciding)?;
    }
    let keeps_all = !root.options.per_key || root.options.keeps_witness();
    let report = |model| {
        let own = parts.iter_mut().filter_map(|Part { trace, ladder }| {
            let decision = ladder.rungs.iter_mut().find(|rung| rung.model == model)?.decision.take()?;
            (keeps_all || decision.verdict() != Verdict::Consistent)
                .then(|| PartReport { trace: trace.clone(), decision })
        });
        ModelReport { model, parts: own.collect(), severity: severities.next() }
    };
    Ok(root.options.chosen_models().into_iter().map(report).collect())
}

fn judge(root: &Check, parts: &[Part]) -> Result<Vec<Severity>, Error> {
    let decided = parts.iter().flat_map(|Part { trace, ladder }| {
        let chosen = ladder.rungs.iter().filter(|rung| rung.is_chosen);
        chosen.filter_map(move |rung| Some((rung.model, trace, rung.decision.as_ref()?)))
    });
    severity::judge_all(root, &decided.collect::<Vec<_>>())
}

fn decide_whole(root: &Check, models: &[Model]) -> Result<Part, Error> {
    let mut ladder = Ladder::new(root, models);
    match &mut ladder.rungs[..] {
        [only] => only.decision = Some((only.model.definition().decide)(root)?),
        _ => {
            root.progress.expect(root.options.chosen_models().len(), "models");
            ladder.climb(root)?;
        }
    }
    Ok(Part { trace: root.trace.clone(), ladder })
}

/// Leaves out the keys of which there is nothing to report.
fn decide_keys(root: &Check, models: &[Model]) -> Result<Vec<Part>, Error> {
    let positions = root.trace.positions_by_key();
    let mut keys: Vec<_> = (0..root.trace.key_count() as u32).map(|key| (KeyId(key), None)).collect();
    root.progress.expect(keys.len(), "keys");
    let pace = Pace::Clocked { shortest: SHORTEST_TURN };
    serve(&mut keys, root.allowance(), pace, &|| (), &|(), (key, part), turn| {
        take_turn(root, models, *key, &positions, part, turn).inspect(|()| root.progress.note_finished())
    })?;
    Ok(keys.into_iter().filter_map(|(_, part)| part).collect())
}

fn take_turn(
    root: &Check,
    models: &[Model],
    key: KeyId,
    positions: &Groups<Position>,
    part: &mut Option<Part>,
    turn: &Turn,
) -> Result<(), Halt> {
    let Part { trace, ladder } = part.get_or_insert_with(|| Part {
        trace: root.trace.only_key(key, positions.get(key.index())),
        ladder: Ladder::new(root, models),
    });
    ladder.climb(&root.of_key(trace, &Sources::new(trace), turn.allowance.clone()))?;
    let limit = ladder.limit();
    let is_fine = |rung: &Rung| !rung.is_chosen || rung.verdict() == Verdict::Consistent;
    if !root.options.keeps_witness() && ladder.rungs.iter().all(is_fine) {
        *part = None;
    }
    limit.map_or(Ok(()), |limit| Err(limit.into()))
}

/// First the violations that an engine found. Those that follow from them then start from their cores.
fn explain_all(root: &Check, parts: &mut [Part], deciding: Duration) -> Result<(), Error> {
    let is_found = |ladder: &Ladder, index: usize| {
        let (rung, is_basis) =
            (&ladder.rungs[index], ladder.rungs.iter().any(|rung| rung.refuted_by == Some(index)));
        (rung.is_chosen || is_basis) && rung.refuted_by.is_none()
    };
    explain_some(root, parts, Patience::After(deciding), &is_found)?;
    for Part { ladder: Ladder { rungs }, .. } in &mut *parts {
        for index in 0..rungs.len() {
            let basis = rungs[index].refuted_by.and_then(|basis| rungs[basis].decision.as_ref());
            let refutations =
                basis.into_iter().flat_map(Decision::refutations).map(|(_, refutation)| refutation);
            let best =
                refutations.filter(|found| found.core.is_some()).min_by_key(|found| !found.is_checkable());
            if let Some(refutation) = best.map(Refutation::for_stronger_model) {
                rungs[index].decision = Some(Decision::Whole(Finding::Violation(refutation), Vec::new()));
            }
        }
    }
    let is_implied = |ladder: &Ladder, index: usize| {
        let rung = &ladder.rungs[index];
        rung.refuted_by.is_some()
            && rung.decision.iter().flat_map(Decision::refutations).all(|(_, found)| found.core.is_some())
    };
    explain_some(root, parts, Patience::Short, &is_implied)
}

fn explain_some(
    root: &Check,
    parts: &mut [Part],
    patience: Patience,
    is_due: &dyn Fn(&Ladder, usize) -> bool,
) -> Result<(), Error> {
    let mut violated = Vec::new();
    for Part { trace, ladder } in parts {
        let is_due =
            |index: usize| ladder.rungs[index].verdict() == Verdict::Violation && is_due(ladder, index);
        let due: Vec<_> = (0..ladder.rungs.len()).map(is_due).collect();
        let rungs = ladder.rungs.iter_mut().zip(due).filter(|&(_, is_due)| is_due);
        violated.extend(rungs.filter_map(|(rung, _)| Some(((rung.model, &*trace), rung.decision.as_mut()?))));
    }
    if violated.is_empty() {
        return Ok(());
    }
    let (subjects, decisions): (Vec<_>, Vec<_>) = violated.into_iter().unzip();
    root.with_parts(&subjects, |checks| explain(root, checks.iter().zip(decisions).collect(), patience))
}
