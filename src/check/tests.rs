//! Every engine, encoding and solver against brute force.

use std::sync::atomic::Ordering;
use std::time::Duration;

use crate::testing::{Values, assert_exact, mixed_traces, random_trace, trace};
use crate::{Encoding, Engine, Error, Limit, Model, Options, Outcome, Verdict, check};

fn violators(text: &str) -> Vec<String> {
    let report = check(&trace(text), &Options::default()).unwrap();
    let violating = report.processes().iter().filter(|process| process.verdict() == Verdict::Violation);
    violating.map(|process| process.process().into()).collect()
}

fn sat(encoding: Encoding) -> Options {
    Options::default().engine(Engine::Sat).encoding(encoding)
}

#[test]
fn a_writers_order_holds_across_keys() {
    assert_eq!(violators("ann: W(x,1) W(y,1) \n bob: R(y,1) R(x,null)"), ["bob"]);
}

#[test]
fn observers_may_disagree_on_the_order_of_two_writers() {
    assert!(violators("a: W(x,1) \n b: W(x,2) \n c: R(x,1) R(x,2) \n d: R(x,2) R(x,1)").is_empty());
}

#[test]
fn a_witness_of_causal_memory_has_each_processs_schedule() {
    let options = Options::default().model(Model::CausalMemory).witness(true);
    let report = check(&trace("a: W(x,1) R(x,2) \n b: W(x,2) R(x,1)"), &options).unwrap();
    let witness = report.models()[0].witnesses().next().unwrap();
    let schedules = ["a", "b", "nobody"].map(|process| witness.schedule(process));
    assert_eq!(schedules, [Some(vec![0, 2, 1]), Some(vec![2, 0, 3]), None]);
}

#[test]
fn a_verification_says_whether_it_is_only_about_each_key() {
    let trace = trace("ann: W(x,1) W(y,1) \n bob: R(y,1) R(x,null)");
    for (per_key, verdict) in [(false, Verdict::Violation), (true, Verdict::Consistent)] {
        let (options, mut certificate) = (Options::default().per_key(per_key).certificate(true), Vec::new());
        check(&trace, &options).unwrap().write_certificate(&mut certificate).unwrap();
        let verified = crate::verify(&trace, &certificate[..]).unwrap();
        assert_eq!((verified.is_per_key(), verified.verdict()), (per_key, verdict));
    }
}

#[test]
fn a_process_cannot_read_its_own_future() {
    assert_eq!(violators("a: R(x,1) W(x,1)"), ["a"]);
    assert_eq!(violators("a: R(x,1) W(x,1) W(x,1)"), ["a"]);
}

#[test]
fn a_cycle_within_a_slot_is_avoided_by_moving_a_rival_later() {
    let view = trace("p: R(f,1) R(g,1) R(y,1) R(x,1) \n a: W(x,1) W(f,1) W(y,0) \n b: W(y,1) W(x,0) W(g,1)");
    assert_eq!(check(&view, &sat(Encoding::Slots)).unwrap().verdict(), Verdict::Consistent);
}

#[test]
fn each_view_takes_its_own_path() {
    let mixed = trace("w: W(x,1) W(x,1) W(y,2) \n a: R(y,2) \n b: R(x,1) \n c: R(x,1) R(y,3)");
    let report = check(&mixed, &Options::default()).unwrap();
    let engines: Vec<_> = report.processes().iter().map(|process| process.engine()).collect();
    assert_eq!(engines, ["read-centric", "read-centric", "sat", "presolve"]);
}

#[test]
fn traces_are_classified_as_in_the_paper() {
    let cases = [
        ("a: W(x,1) W(x,2)", "SU"),
        ("a: W(x,1) W(y,1)", "MU"),
        ("a: W(x,1) \n b: W(x,1)", "SD"),
        ("a: W(x,null)", "SD"),
        ("a: W(x,1) W(y,1) W(y,1)", "MD"),
    ];
    for (text, variant) in cases {
        assert_eq!(
            check(&trace(text), &Options::default()).unwrap().variant().to_string(),
            variant,
            "{text}"
        );
    }
}

#[test]
fn polynomial_engines_refuse_a_read_with_two_sources() {
    let ambiguous = trace("a: W(x,1) W(x,1) \n b: R(y,7) R(x,1)");
    for engine in [Engine::ReadCentric, Engine::ReadCentricPaper, Engine::RwClosure] {
        let options = Options::default().engine(engine);
        assert!(matches!(check(&ambiguous, &options), Err(Error::SeveralSources { line: 2, .. })));
        assert_eq!(check(&ambiguous, &options.process("a")).unwrap().verdict(), Verdict::Consistent);
    }
}

#[test]
fn the_sweep_is_exact() {
    let traces = (0..4000).map(|seed| random_trace(seed, 22, Values::Unique));
    assert_exact(&Options::default().engine(Engine::ReadCentric), traces);
}

#[test]
fn the_sweep_is_exact_where_most_writes_go_to_keys_that_are_never_read() {
    let traces = (0..150).map(|seed| {
        let (rng, small) = (&mut fastrand::Rng::with_seed(seed), random_trace(seed, 12, Values::Unique));
        let mut text = String::new();
        for (index, line) in crate::testing::show(&small).replace("start", "null").lines().enumerate() {
            let noise = if line.starts_with("p1:") { rng.usize(..150) } else { 0 };
            text.extend((0..noise).map(|value| format!("p1: W(noise{index},{value})\n")));
            text.extend([line, "\n"]);
        }
        trace(&text)
    });
    assert_exact(&Options::default(), traces);
}

#[test]
fn auto_is_exact() {
    assert_exact(&Options::default(), mixed_traces(1500, 20));
}

#[test]
fn the_search_is_exact() {
    assert_exact(&Options::default().engine(Engine::Search), mixed_traces(1500, 20));
}

#[test]
fn slots_by_varisat_are_exact() {
    assert_exact(&sat(Encoding::Slots), mixed_traces(1000, 20));
}

#[test]
fn pairwise_by_varisat_is_exact() {
    assert_exact(&sat(Encoding::Pairwise), mixed_traces(300, 16));
}

#[test]
#[cfg(feature = "z3")]
fn every_encoding_by_z3_is_exact() {
    for &encoding in Encoding::ALL {
        assert_exact(&sat(encoding).solver(crate::Solver::Z3), mixed_traces(60, 16));
    }
}

#[test]
#[ignore = "needs cadical"]
fn both_clause_encodings_by_an_outside_solver_are_exact() {
    for encoding in [Encoding::Slots, Encoding::Pairwise] {
        assert_exact(&sat(encoding).solver_command(["cadical", "-q"]), mixed_traces(100, 16));
    }
}

#[test]
#[ignore = "needs cvc5"]
fn every_encoding_by_cvc5_is_exact() {
    for &encoding in Encoding::ALL {
        assert_exact(&sat(encoding).solver_command(["cvc5"]), mixed_traces(20, 14));
    }
}

#[test]
#[ignore = "needs z3"]
fn positions_by_the_z3_program_are_exact() {
    let options = Options::default().solver_command(["z3"]).engine(Engine::Sat).encoding(Encoding::Positions);
    assert_exact(&options, mixed_traces(30, 16));
}

/// One write of 1 fewer than the reads need: a pigeonhole problem for a solver.
fn pigeonholes() -> String {
    let reads = "R(x,1) R(x,2) ".repeat(31);
    let writers = (0..30).map(|writer| format!("w{writer}: W(x,1) W(x,2) W(x,2)\n"));
    format!("hard: {reads}\n{}", writers.collect::<String>())
}

#[test]
fn one_hard_observer_does_not_starve_an_easy_one() {
    // The easy observer has the longer chain, so it is served second.
    let trace = trace(&format!("{}w: W(y,1) W(y,1)\neasy: {}", pigeonholes(), "R(y,1) ".repeat(100)));
    let options = sat(Encoding::Slots).process("hard").process("easy").jobs(1);
    let progress = crate::run::Progress::default();
    let report = std::thread::scope(|scope| {
        let running = scope.spawn(|| super::check_with_progress(&trace, &options, &progress).unwrap());
        while progress.finished() == 0 && !running.is_finished() {
            std::thread::sleep(Duration::from_millis(5));
        }
        options.interrupt.store(true, Ordering::Relaxed);
        running.join().unwrap()
    });
    assert!(matches!(report.processes()[0].outcome(), Outcome::Unknown(Limit::Interrupted)));
    assert_eq!(report.processes()[1].verdict(), Verdict::Consistent);
}
