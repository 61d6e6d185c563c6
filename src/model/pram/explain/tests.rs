//! First bad reads, cores and certificates against brute force.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use super::{derive, forward_scan};
use crate::finding::{Core, Decision, Grounds};
use crate::model::Check;
use crate::model::explain::explain;
use crate::model::pram::view::View;
use crate::testing::{Values, has_legal_schedule, mixed_traces, random_trace, show, trace, view_positions};
use crate::trace::Sources;
use crate::trace::{Position, ProcessId};
use crate::{Engine, Error, Options, Outcome, Refutation, Report, Trace, Verdict, check, verify};

/// Uses all the time that it needs, so that a slow machine changes no result.
pub(crate) fn certified(trace: &Trace) -> Report {
    check(trace, &Options::default().timeout(None).certificate(true)).unwrap()
}

fn views(report: &mut Report) -> &mut Vec<crate::ProcessReport> {
    let Decision::Views(views) = &mut report.models[0].parts[0].decision else { panic!("PRAM has views") };
    views
}

fn cores(report: &Report) -> impl Iterator<Item = &Core> {
    report.models[0].parts[0]
        .decision
        .refutations()
        .map(|(_, refutation)| refutation.core.as_ref().expect("a core"))
}

fn is_source(trace: &Trace, write: Position, read: Position) -> bool {
    let (write, read) = (trace.at(write), trace.at(read));
    write.is_write() && (write.key(), write.value) == (read.key(), read.value)
}

fn assert_closed_violation(core: &Core) {
    let (trace, view) = (&core.trace, view_positions(&core.trace, core.observer()));
    let context = format!("{:?} in\n{}", core.positions, show(trace));
    assert!(core.positions.is_sorted() && core.positions.iter().all(|op| view.contains(op)), "{context}");
    assert!(!has_legal_schedule(trace, &core.positions), "consistent: {context}");
    for &write in view.iter().filter(|&&write| core.reads().any(|read| is_source(trace, write, read))) {
        assert!(core.positions.contains(&write), "{write} is missing: {context}");
    }
}

fn assert_first_and_minimal(core: &Core) {
    let trace = &core.trace;
    let context = format!("{:?} in\n{}", core.positions, show(trace));
    assert!(core.is_first && core.is_minimal, "{context}");
    let mut earlier = view_positions(trace, core.observer());
    earlier.retain(|&op| trace.at(op).is_write() || op < core.last_read());
    assert!(has_legal_schedule(trace, &earlier), "not first: {context}");
    for &dropped in core.positions.iter().filter(|&&op| !core.reads().any(|read| is_source(trace, op, read)))
    {
        let rest: Vec<_> = core.positions.iter().copied().filter(|&op| op != dropped).collect();
        assert!(has_legal_schedule(trace, &rest), "{dropped} is not needed: {context}");
    }
}

/// An observer that reads at random, but never anything that is obviously gone. Its cycles need Rule C
/// several times, which those of a simulated store rarely do.
pub(crate) fn tangled_trace(seed: u64, size: usize) -> Trace {
    let rng = &mut fastrand::Rng::with_seed(seed);
    let (writers, keys) = (rng.usize(2..=4), rng.usize(3..=3 + size / 6));
    let build = |rows: &[(usize, bool, usize, Option<usize>)]| {
        let mut builder = Trace::builder();
        for &(process, is_write, key, value) in rows {
            if is_write {
                builder.write(process, key, value)
            } else {
                builder.read(process, key, value)
            };
        }
        builder.build()
    };
    let mut rows = vec![(0, true, 0, Some(0))];
    rows.extend(
        (1..size * 3 / 5).map(|value| (rng.usize(1..=writers), true, rng.usize(..keys), Some(value))),
    );
    for attempt in 0..size {
        let (_, _, key, value) = rows[rng.usize(..=(attempt + size / 4).min(rows.len() - 1))];
        rows.push(match rng.u8(..12) {
            0 => (0, true, key, Some(size + attempt)),
            1 => (0, false, key, None),
            _ => (0, false, key, value),
        });
        let view = View::whole(&build(&rows), ProcessId(0));
        if forward_scan::violation(&view, &view.sources()).is_some() {
            rows.pop();
        }
    }
    build(&rows)
}

fn traces() -> impl Iterator<Item = Trace> {
    mixed_traces(700, 22).chain((0..800).map(|seed| tangled_trace(seed, 24)))
}

#[test]
fn cores_are_minimal_closed_violations_that_end_at_the_first_bad_read() {
    let mut kinds = [0; 3];
    for trace in traces() {
        let report = certified(&trace);
        for core in cores(&report) {
            assert_closed_violation(core);
            assert_first_and_minimal(core);
            match core.grounds {
                Grounds::NoSource => kinds[0] += 1,
                Grounds::Cycle(_) => kinds[1] += 1,
                Grounds::Bounds(_) | Grounds::Proof { .. } | Grounds::States(_) => kinds[2] += 1,
                _ => panic!("no proof for\n{}", show(&trace)),
            }
        }
        assert_verifies(&report);
    }
    assert!(kinds.iter().all(|&count| count >= 20), "{kinds:?}");
}

fn assert_verifies(report: &Report) {
    let mut certificate = Vec::new();
    report.write_certificate(&mut certificate).unwrap();
    let verified = verify(&report.trace, &certificate[..]);
    let verification = verified.unwrap_or_else(|error| panic!("{error}\n{}", show(&report.trace)));
    assert_eq!(verification.verdict(), report.verdict());
}

#[test]
fn a_whole_view_yields_a_cycle_that_verifies_exactly_when_it_is_a_violation() {
    let (mut deep, sizes) = (0, [20, 40, 80].into_iter().cycle());
    let traces = (0..1500)
        .zip(sizes)
        .flat_map(|(seed, size)| [tangled_trace(seed, size), random_trace(seed, size, Values::Unique)]);
    for trace in traces {
        let mut report = certified(&trace);
        for process in views(&mut report) {
            let view = View::whole(&trace, process.observer);
            let sources = view.sources();
            let derived = derive::cycle(&view, |read| sources[view.ops()[read].value as usize]);
            match (&mut process.outcome, derived) {
                (Outcome::Violation(Refutation { core: Some(core), .. }), Some(derivation)) => {
                    deep += usize::from(derivation.edges.len() > 10);
                    (core.positions, core.grounds) = (derivation.positions(), Grounds::Cycle(derivation));
                }
                (
                    Outcome::Violation(Refutation {
                        core: Some(Core { grounds: Grounds::NoSource, .. }),
                        ..
                    }),
                    None,
                ) => {}
                (Outcome::Consistent(_), None) => {}
                _ => panic!("{} in\n{}", process.process, show(&trace)),
            }
        }
        assert_verifies(&report);
    }
    assert!(deep >= 20, "{deep}");
}

#[test]
fn long_histories_have_the_same_first_bad_read_as_their_prefixes_say() {
    for seed in 0..150 {
        let trace =
            if seed % 2 == 0 { tangled_trace(seed, 200) } else { random_trace(seed, 600, Values::Unique) };
        for core in cores(&certified(&trace)) {
            assert_closed_violation(core);
            let earlier = View::whole(&trace, core.observer())
                .filter(|_, op| op.is_write || op.position < core.last_read());
            assert!(
                crate::model::pram::unique::sweep::of_single_source_reads(&earlier).is_some(),
                "seed {seed}"
            );
        }
    }
}

#[test]
fn a_write_before_its_chains_first_source_can_matter() {
    let late = trace("p: R(y,2) R(x,null) R(z,1) R(y,2) \n a: W(x,1) W(y,1) W(z,1) \n b: W(y,2)");
    assert_eq!(cores(&certified(&late)).next().unwrap().positions, [0, 1, 2, 3, 4, 5, 6, 7]);
}

#[test]
fn cores_depend_neither_on_the_engine_nor_on_the_threads() {
    let positions = |report: &Report| cores(report).map(|core| core.positions.clone()).collect::<Vec<_>>();
    for trace in mixed_traces(40, 22) {
        let expected = positions(&certified(&trace));
        for (jobs, engine) in [(1, Engine::Auto), (3, Engine::Auto), (2, Engine::Sat)] {
            let options = Options::default().timeout(None).certificate(true).jobs(jobs).engine(engine);
            assert_eq!(positions(&check(&trace, &options).unwrap()), expected, "{}", show(&trace));
        }
    }
}

/// Explains `observer` again, as if an engine had just called its view a violation.
fn explain_again(
    trace: &Trace,
    observer: u32,
    solver: Option<&str>,
    options: &Options,
) -> Result<Refutation, Error> {
    let mut process = views(&mut certified(trace)).swap_remove(ProcessId(observer).index());
    process.outcome = Outcome::Violation(Refutation::new(None, solver.map(Into::into)));
    let mut decision = Decision::Views(vec![process]);
    let (sources, progress) = (Sources::new(trace), Default::default());
    let check = Check::new(trace, &sources, options, &progress);
    explain(
        &check,
        vec![(&check, &mut decision)],
        crate::model::explain::Patience::After(Duration::from_secs(3600)),
    )?;
    Ok(decision.refutations().next().expect("it stays a violation").1.clone())
}

#[test]
fn a_core_that_is_cut_short_is_still_a_core() {
    let interrupted = Options::default().interrupt(Arc::new(AtomicBool::new(true)));
    for trace in mixed_traces(100, 20) {
        for process in
            certified(&trace).processes().iter().filter(|process| process.verdict() == Verdict::Violation)
        {
            for options in [&interrupted, &Options::default().max_memory(1)] {
                let refutation = explain_again(&trace, process.observer.0, None, options).unwrap();
                assert_closed_violation(refutation.core.as_ref().unwrap());
                assert_eq!((refutation.first_bad_read(), refutation.is_minimal()), (None, false));
                assert!(refutation.explanation().contains("a limit cut this short"));
            }
        }
    }
}

#[test]
fn an_outside_solvers_word_is_checked() {
    for text in ["a: W(x,1) \n b: R(x,1)", "a: W(x,1) W(x,1) \n b: R(x,1)"] {
        let error = explain_again(&trace(text), 1, Some("liar"), &Options::default()).unwrap_err();
        assert!(matches!(error, Error::Solver(message) if message.contains("has a legal schedule")));
    }
    let violation = trace("a: W(x,1) W(x,1) W(x,2) \n b: R(x,2) R(x,1)");
    assert_eq!(explain_again(&violation, 1, Some("honest"), &Options::default()).unwrap().on_word_of, None);
}

#[test]
fn an_engine_that_is_wrong_about_a_plain_view_is_caught() {
    let explained = explain_again(&trace("a: W(x,1) \n b: R(x,1)"), 1, None, &Options::default());
    assert!(matches!(explained, Err(Error::Internal(_))));
}

#[test]
fn schedules_that_cannot_fit_are_refused() {
    let mut builder = Trace::builder();
    (0..2000).for_each(|process| _ = builder.write(process, "x", process));
    let (trace, options) = (builder.build(), Options::default().max_memory(8 << 20));
    for greedy in [options.clone().witness(true), options.clone().certificate(true)] {
        assert!(check(&trace, &greedy).unwrap_err().to_string().contains("--process"));
        assert_eq!(check(&trace, &greedy.process("7")).unwrap().verdict(), Verdict::Consistent);
    }
    let unkept = check(&trace, &options).unwrap().write_certificate(Vec::new());
    assert_eq!(unkept.unwrap_err().kind(), std::io::ErrorKind::InvalidInput);
}
