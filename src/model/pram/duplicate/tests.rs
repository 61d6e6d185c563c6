//! Each stage by itself against brute force, with its sizes forced small.

use serde_json::json;

use super::{Beam, Search, presolve};
use crate::Trace;
use crate::finding::deduction::Deduction;
use crate::model::pram::relevant;
use crate::model::pram::view::{Answer, Op, View};
use crate::replay::Replay;
use crate::run::{Allowance, Budget, Halt, Stage};
use crate::testing::{
    Values, has_legal_schedule, is_consistent, joined_trace, mixed_traces, random_trace, show, tight_trace,
    view_positions,
};
use crate::trace::ProcessId;

/// How many views were found consistent, found violating, and left open though consistent.
#[derive(Debug, Default)]
pub(crate) struct Counts {
    pub schedules: usize,
    pub violations: usize,
    pub missed: usize,
}

pub(crate) fn assert_sound(
    traces: impl Iterator<Item = Trace>,
    mut decide: impl FnMut(&View) -> Option<Answer>,
) -> Counts {
    let mut counts = Counts::default();
    for trace in traces {
        for observer in trace.processes() {
            match decide(&View::whole(&trace, observer)) {
                Some(Answer::Schedule(order)) => {
                    let replayed = Replay::new(&trace).abridged(observer, &order, true);
                    assert!(replayed.is_ok_and(|schedule| schedule.order().is_some()), "{}", show(&trace));
                    counts.schedules += 1;
                }
                Some(Answer::Violation { suspects }) => {
                    assert_refuted(&trace, observer, suspects);
                    counts.violations += 1;
                }
                Some(Answer::Deduced(deduction)) => {
                    assert!(!is_consistent(&trace, observer), "{}", show(&trace));
                    let certificate = bounds_certificate(&trace, observer, deduction).to_string();
                    let verified = crate::verify(&trace, certificate.as_bytes()).map(|found| found.verdict());
                    assert_eq!(verified.unwrap(), crate::Verdict::Violation, "{}", show(&trace));
                    counts.violations += 1;
                }
                None => counts.missed += usize::from(is_consistent(&trace, observer)),
            }
        }
    }
    counts
}

/// A certificate whose one claim is this deduction.
pub(super) fn bounds_certificate(
    trace: &Trace,
    observer: ProcessId,
    deduction: Deduction,
) -> serde_json::Value {
    let steps = deduction.steps.clone();
    let (core, _) = relevant::core_of(trace, deduction);
    let initial: serde_json::Value =
        trace.symbols().value(trace.default_initial()).to_json().parse().unwrap();
    let (process, evidence) =
        (trace.symbols().process(observer).to_string(), json!({"kind": "bounds", "steps": steps}));
    let entry = json!({"process": process, "verdict": "violation", "core": core, "evidence": evidence});
    json!({"version": 1, "initial": initial, "processes": [entry]})
}

fn assert_refuted(trace: &Trace, observer: ProcessId, suspects: Option<Vec<u32>>) {
    let mut part = view_positions(trace, observer);
    part.retain(|op| trace.at(*op).is_write() || suspects.as_ref().is_none_or(|reads| reads.contains(op)));
    assert!(!has_legal_schedule(trace, &part), "{}", show(trace));
}

/// Runs a stage to its end in turns that start very short, so that it is often stopped and resumed.
pub(super) fn in_short_turns(
    stage: &mut impl Stage<View, Answer>,
    view: &View,
    allowance: &Allowance,
) -> Option<Answer> {
    (8..)
        .map(|round| stage.run(view, &allowance.turn(1 << round)))
        .find(|result| !matches!(result, Err(Halt::TurnOver)))?
        .unwrap()
}

pub(super) fn long_traces(count: u64) -> impl Iterator<Item = Trace> {
    (0..count)
        .map(|seed| random_trace(seed, 44, if seed % 5 == 0 { Values::Unique } else { Values::Duplicate }))
}

#[test]
fn presolve_refutes_only_violations() {
    let counts = assert_sound(mixed_traces(600, 20), presolve::refute);
    assert!(counts.violations > 300, "{counts:?}");
}

#[test]
fn a_reduced_view_has_the_same_verdict_and_its_schedule_carries_over() {
    let (allowance, mut removed) = (Budget::unlimited().allowance, 0);
    let counts = assert_sound(mixed_traces(600, 20), |view| {
        let reduced = presolve::reduce(view);
        removed += view.own().len() - reduced.own().len();
        in_short_turns(&mut Search::default(), &reduced, &allowance)
            .map(|answer| presolve::restore(view, answer))
    });
    assert!(counts.missed == 0 && counts.violations > 300 && removed > 1000, "{counts:?}, {removed} removed");
}

#[test]
fn the_depth_first_search_is_complete() {
    let allowance = Budget::unlimited().allowance;
    let counts = assert_sound(mixed_traces(600, 20).chain(long_traces(300)), |view| {
        in_short_turns(&mut Search::default(), view, &allowance)
    });
    assert!(counts.missed == 0 && counts.violations > 300 && counts.schedules > 300, "{counts:?}");
}

#[test]
fn the_search_stays_exact_when_its_table_keeps_filling_up() {
    let counts = assert_sound(mixed_traces(300, 20), |view| {
        let mut allowance = Budget::unlimited().allowance;
        allowance.kept_memory = 0;
        in_short_turns(&mut Search::default(), view, &allowance)
    });
    assert!(counts.missed == 0 && counts.violations > 100, "{counts:?}");
}

#[test]
fn the_beam_finds_only_legal_schedules_and_nearly_all() {
    let allowance = Budget::unlimited().allowance;
    let counts = assert_sound(mixed_traces(600, 20).chain(long_traces(300)), |view| {
        in_short_turns(&mut Beam::default(), view, &allowance)
    });
    assert!(counts.violations == 0 && counts.missed * 50 < counts.schedules, "{counts:?}");
}

#[test]
fn the_search_is_exact_where_no_write_is_spare() {
    let allowance = Budget::unlimited().allowance;
    let counts = assert_sound((0..4000).map(tight_trace), |view| {
        in_short_turns(&mut Search::default(), view, &allowance)
    });
    assert!(counts.missed == 0 && counts.violations > 500, "{counts:?}");
}

#[test]
fn the_search_is_exact_where_writers_keep_to_a_key() {
    let allowance = Budget::unlimited().allowance;
    let counts = assert_sound((0..3000).map(joined_trace), |view| {
        in_short_turns(&mut Search::default(), view, &allowance)
    });
    assert!(counts.missed == 0 && counts.violations > 500, "{counts:?}");
}

/// Each chain's next operation, and each key's value.
pub(super) type Moment = (Vec<usize>, Vec<u32>);

/// Each operation that can legally come next, and the moment after it.
pub(super) fn successors(view: &View, (next, memory): &Moment) -> impl Iterator<Item = (usize, Moment)> {
    let open = view.chains().enumerate().filter(|(chain, ops)| next[*chain] < ops.end);
    let moves = open.map(|(chain, _)| (chain, view.ops()[next[chain]]));
    let apply = |(chain, op): (usize, Op)| {
        let (index, mut next, mut memory) = (next[chain], next.clone(), memory.clone());
        (next[chain], memory[op.key as usize]) = (index + 1, op.value);
        (index, (next, memory))
    };
    moves.filter(|(_, op)| op.is_write || memory[op.key as usize] == op.value).map(apply)
}

/// Consistent by construction, with no spare write, and with long runs in which several writers take
/// turns at one value. Too long for brute force, and full of funnels.
fn runs_with_no_spare_write(seed: u64) -> Trace {
    let rng = &mut fastrand::Rng::with_seed(seed);
    let (keys, values, writers) = (rng.usize(1..=2), rng.u32(2..=6), rng.u32(2..=6));
    let (mut memory, mut builder) = (vec![None; keys], Trace::builder());
    for _ in 0..rng.usize(3..=10) {
        let (key, pair, solo) =
            (rng.usize(..keys), [rng.u32(..values), rng.u32(..values)], rng.u32(..writers));
        for _ in 0..rng.usize(1..=5) {
            for (value, writer) in pair.into_iter().zip([solo, rng.u32(..writers)]) {
                if memory[key].replace(value) != Some(value) {
                    builder.write(writer, key, value);
                }
                builder.read("observer", key, value);
            }
        }
    }
    builder.build()
}

#[test]
fn the_search_never_refutes_a_long_view_that_has_a_schedule() {
    let allowance = Budget::unlimited().allowance;
    for trace in (0..3000).map(runs_with_no_spare_write) {
        let observer = trace.symbols().find_process("observer").unwrap();
        let answer = in_short_turns(&mut Search::default(), &View::whole(&trace, observer), &allowance);
        let Some(Answer::Schedule(order)) = answer else { panic!("refuted:\n{}", show(&trace)) };
        assert_eq!(Replay::new(&trace).whole(observer, &order), Ok(()));
    }
}
