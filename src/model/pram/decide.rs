//! Sends each observer's view down its path, and has every schedule replayed.

use std::time::{Duration, Instant};

use super::apart::Plans;
use super::duplicate::presolve;
use super::relevant;
use super::stages;
use super::unique::linear::{Linear, Swept};
use super::view::{Answer, View};
use crate::choice::Method;
use crate::finding::Decision;
use crate::model::Check;
use crate::replay::Replay;
use crate::run::scheduler::{Pace, Turn, serve};
use crate::run::{Allowance, Effort, Halt};
use crate::trace::{Position, ProcessId, Source};
use crate::{Engine, Error, Limit, Outcome, ProcessReport, Refutation, Schedule, Witness};

/// A view and its reduced copy, with the tables that number them.
const BYTES_PER_VIEW_OPERATION: usize = 80;

pub(in crate::model) fn all(check: &Check) -> Result<Decision, Error> {
    let observers = check.observers();
    check.expect_observers(observers.len());
    let mut reports = decide_each(check, observers)?;
    reports.sort_by_key(|report| report.observer);
    Ok(Decision::Views(reports))
}

/// Every view, where a stronger model holds. A `witness` of causal memory gives their schedules.
pub(in crate::model) fn implied(check: &Check, witness: Option<Witness>) -> Result<Decision, Error> {
    let mut replay = Replay::new(check.trace);
    let report = |observer| {
        let outcome = match witness.as_ref().and_then(|witness| witness.schedule_of(observer)) {
            Some(order) => replayed(check, observer, &order, &mut replay)?,
            None => Outcome::Consistent(Schedule::implied(check.trace, observer)),
        };
        Ok(check.conclude(observer, outcome, Method::Implied))
    };
    check.observers().into_iter().map(report).collect::<Result<_, _>>().map(Decision::Views)
}

fn decide_each(check: &Check, mut observers: Vec<ProcessId>) -> Result<Vec<ProcessReport>, Error> {
    if check.trace.bytes() > check.options.memory_limit() {
        return Ok(observers.into_iter().map(|observer| check.undecided(observer, Limit::Memory)).collect());
    }
    let mut reports = match check.options.engine {
        Engine::Auto | Engine::ReadCentric => sweep_all(check, &mut observers)?,
        Engine::Sat | Engine::Search => Vec::new(),
        Engine::ReadCentricPaper | Engine::RwClosure => {
            observers.iter().try_for_each(|&observer| refuse_ambiguous_reads(check, observer))?;
            Vec::new()
        }
    };
    reports.extend(plan_all(check, observers)?);
    Ok(reports)
}

/// Decides the views that take the linear path, and leaves the others in `observers`.
fn sweep_all(check: &Check, observers: &mut Vec<ProcessId>) -> Result<Vec<ProcessReport>, Error> {
    let untimed = Allowance::start(None, usize::MAX, check.options.interrupt.clone());
    let tables = || (Linear::new(check.trace, check.sources), Replay::new(check.trace));
    let results =
        serve(observers, &untimed, Pace::Counted, &tables, &|(linear, replay), &mut observer, _| {
            if check.options.is_interrupted() {
                return Err(Limit::Interrupted.into());
            }
            Ok(sweep(check, observer, linear, replay)?)
        })?;
    let mut reports = Vec::new();
    for (observer, result) in std::mem::take(observers).into_iter().zip(results) {
        match result {
            Ok(Some(report)) => reports.push(report),
            Ok(None) => observers.push(observer),
            Err(limit) => reports.push(check.undecided(observer, limit)),
        }
    }
    Ok(reports)
}

/// The linear path. `None` if the view needs another engine.
fn sweep(
    check: &Check,
    observer: ProcessId,
    linear: &mut Linear,
    replay: &mut Replay,
) -> Result<Option<ProcessReport>, Error> {
    let started = Instant::now();
    let outcome = match linear.decide(observer) {
        Swept::Legal(order) => replayed(check, observer, order, replay)?,
        Swept::Violation => Outcome::Violation(Refutation::new(None, None)),
        Swept::Ambiguous(_) if check.options.engine == Engine::Auto => return Ok(None),
        Swept::Ambiguous(read) => return Err(refusal(check, observer, read)),
    };
    let efforts =
        vec![Effort { stage: "sweep", time: started.elapsed(), extent: String::new(), decided: true }];
    Ok(Some(ProcessReport {
        efforts,
        ..check.conclude(observer, outcome, Method::Engine(Engine::ReadCentric))
    }))
}

fn refuse_ambiguous_reads(check: &Check, observer: ProcessId) -> Result<(), Error> {
    let read = check.trace.reads_by(observer).find(|&read| check.sources.of(read) == Source::Several);
    read.map_or(Ok(()), |read| Err(refusal(check, observer, read)))
}

fn refusal(check: &Check, observer: ProcessId, read: Position) -> Error {
    let (engine, line) = (check.options.engine, check.trace.line_of(read));
    Error::SeveralSources { engine, process: check.name(observer), line }
}

/// A view that waits for its next round.
struct Pending {
    observer: ProcessId,
    /// `None` before the first round, and again after the last.
    plan: Option<Plans>,
    efforts: Vec<Effort>,
}

/// Decides views by the stages of the chosen engine, a round at a time.
fn plan_all(check: &Check, mut observers: Vec<ProcessId>) -> Result<Vec<ProcessReport>, Error> {
    observers.sort_by_key(|&observer| check.trace.chain(observer).len());
    let pend = |observer| Pending { observer, plan: None, efforts: Vec::new() };
    let mut views: Vec<_> = observers.into_iter().map(pend).collect();
    let tables = || Replay::new(check.trace);
    let results = serve(&mut views, check.allowance(), Pace::Counted, &tables, &|replay, view, turn| {
        let mut result = round(check, view, turn);
        if let Some(plan) = view.plan.take_if(|_| !matches!(result, Err(Halt::TurnOver))) {
            result = result.map_err(|halt| plan.blame(halt));
            view.efforts = plan.efforts();
        }
        let (answer, method) = result?;
        Ok(conclude(check, view.observer, answer, method, replay)?)
    })?;
    let report = |(Pending { observer, efforts, .. }, result): (_, Result<_, _>)| ProcessReport {
        efforts,
        ..result.unwrap_or_else(|limit| check.undecided(observer, limit))
    };
    Ok(views.into_iter().zip(results).map(report).collect())
}

/// The view is made anew for each round, so that thousands of waiting views hold no memory.
fn round(check: &Check, pending: &mut Pending, turn: &Turn) -> Result<(Answer, Method), Halt> {
    turn.allowance.check_time(Duration::ZERO)?;
    let room_beside = |operations: usize| turn.allowance.less(operations * BYTES_PER_VIEW_OPERATION);
    let Pending { observer, ref mut plan, .. } = *pending;
    let mut play = |view: &View, allowance: Allowance| {
        let plans = plan.get_or_insert_with(|| Plans::new(stages::splits(check.options.engine, view)));
        plans.round(view, |group| stages::plan(check.options, group), &allowance, turn.is_alone)
    };
    if check.options.engine.needs_unique_values() {
        // The paper's algorithms run as published, on the whole view.
        let view = View::whole(check.trace, observer);
        return play(&view, room_beside(view.ops().len())?);
    }
    let positions = relevant::to_observer(check.trace, check.sources, observer);
    let allowance = room_beside(positions.len())?;
    let view = View::part(check.trace, observer, positions);
    let (answer, method) = play(&presolve::reduce(&view), allowance)?;
    Ok((presolve::restore(&view, answer), method))
}

/// Replays a schedule, or records a violation.
pub(crate) fn conclude(
    check: &Check,
    observer: ProcessId,
    answer: Answer,
    method: Method,
    replay: &mut Replay,
) -> Result<ProcessReport, Error> {
    let outcome = match answer {
        Answer::Schedule(order) => replayed(check, observer, &order, replay)?,
        Answer::Violation { suspects } => {
            let solver =
                check.options.solver.outside_program().filter(|_| method == Method::Engine(Engine::Sat));
            Outcome::Violation(Refutation::new(suspects, solver.map(Into::into)))
        }
        Answer::Deduced(deduction) => {
            let (positions, grounds) = relevant::core_of(check.trace, deduction);
            let core = check.core(positions, grounds);
            Outcome::Violation(Refutation { core: Some(core), ..Refutation::new(None, None) })
        }
    };
    Ok(check.conclude(observer, outcome, method))
}

/// An outside solver's model has satisfied every clause by now, so a failure here is always our own.
pub(super) fn replayed(
    check: &Check,
    observer: ProcessId,
    order: &[Position],
    replay: &mut Replay,
) -> Result<Outcome, Error> {
    let schedule = replay.abridged(observer, order, check.options.keeps_schedule(observer));
    schedule.map(Outcome::Consistent).map_err(|flaw| {
        Error::Internal(format!("the schedule for process {:?} failed replay: {flaw}", check.name(observer)))
    })
}
