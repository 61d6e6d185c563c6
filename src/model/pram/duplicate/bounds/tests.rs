//! Bounds against all the schedules of small views, and their steps against the checker of certificates.

use std::collections::HashMap;

use super::{Deducer, refute_by_propagation};
use crate::finding::deduction::{Deduction, Step};
use crate::model::pram::duplicate::tests::{
    Moment, assert_sound, bounds_certificate, in_short_turns, long_traces, successors,
};
use crate::model::pram::view::{Answer, View};
use crate::run::{Allowance, Budget};
use crate::testing::{is_consistent, mixed_traces, show, store, tight_trace};
use crate::{Options, Outcome, Reader, Trace, Verdict, check, verify};

/// Whether `moment` leads on to a legal schedule. Notes each write and slot that some schedule has.
fn explore(
    view: &View,
    moment: Moment,
    seen: &mut HashMap<Moment, bool>,
    landings: &mut Vec<(usize, usize)>,
) -> bool {
    if let Some(&known) = seen.get(&moment) {
        return known;
    }
    let mut is_live = view.chains().zip(&moment.0).all(|(chain, &next)| next == chain.end);
    for (op, next) in successors(view, &moment) {
        if explore(view, next, seen, landings) {
            landings.extend((op >= view.own().len()).then_some((op, moment.0[0])));
            is_live = true;
        }
    }
    seen.insert(moment, is_live);
    is_live
}

fn deduce(view: &View) -> Option<Deduction> {
    match in_short_turns(&mut Deducer::default(), view, &Allowance::of_memory(usize::MAX))? {
        Answer::Deduced(deduction) => Some(deduction),
        other => panic!("bounds only deduce: {other:?}"),
    }
}

fn has_probed(deduction: &Deduction) -> bool {
    deduction.steps.iter().any(|step| matches!(step, Step::Assume(_)))
}

#[test]
fn bounds_never_exclude_a_legal_schedule() {
    let (mut narrowed, mut cut_by_probing) = (0, 0);
    for trace in mixed_traces(500, 22).chain((500..2000).map(tight_trace)) {
        for view in trace.processes().map(|observer| View::whole(&trace, observer)) {
            let (start, mut landings) = (view.chains().map(|chain| chain.start).collect(), Vec::new());
            if !explore(&view, (start, view.initial().to_vec()), &mut HashMap::new(), &mut landings) {
                continue;
            }
            let mut deducer = Deducer::default();
            let answer = in_short_turns(&mut deducer, &view, &Allowance::of_memory(usize::MAX));
            assert_eq!(answer, None, "{}", show(&trace));
            let bounds = deducer.bounds.expect("it keeps its bounds");
            for (write, slot) in landings {
                let band = bounds.earliest(write as u32)..=bounds.latest(write as u32);
                assert!(band.contains(&(slot as u32)), "{write} can land in {slot}:\n{}", show(&trace));
            }
            narrowed += usize::from(!bounds.trail.is_empty());
            cut_by_probing +=
                usize::from(bounds.trail.iter().any(|event| event.reason == super::state::Reason::Probe));
        }
    }
    assert!(narrowed > 1000 && cut_by_probing > 200, "{narrowed} narrowed, {cut_by_probing} by probing");
}

#[test]
fn what_bounds_refute_is_a_violation_with_steps_that_verify() {
    let mut probed = 0;
    let traces = mixed_traces(500, 22).chain(long_traces(300)).chain((500..3000).map(tight_trace));
    let counts = assert_sound(traces, |view| {
        deduce(view).inspect(|deduction| probed += usize::from(has_probed(deduction))).map(Answer::Deduced)
    });
    assert!(counts.violations > 1000 && probed > 50, "{counts:?}, {probed} by probing");
}

#[test]
fn long_consistent_logs_are_never_refuted() {
    for (seed, shape) in (0..12)
        .zip(["2 --keys 2 --values 20", "3 --keys 40 --values 4", "5 --keys 5 --values 90"].iter().cycle())
    {
        let trace =
            store(&format!("--operations 600 --processes {shape} --reads 0.7 --stalls 0.01 --seed {seed}"));
        for observer in trace.processes() {
            assert_eq!(deduce(&View::whole(&trace, observer)), None, "{shape}, seed {seed}");
        }
    }
}

/// A store's log in which some writes have changed places with their process's previous one.
fn reordered(seed: u64, shape: &str) -> Trace {
    let (rng, text) =
        (&mut fastrand::Rng::with_seed(seed), show(&store(&format!("{shape} --seed {seed} --order client"))));
    let mut lines: Vec<&str> = text.lines().collect();
    let writes: Vec<usize> = (0..lines.len()).filter(|&line| lines[line].contains('W')).collect();
    for pair in writes.windows(2).filter(|_| rng.u8(..100) == 0) {
        lines.swap(pair[0], pair[1]);
    }
    crate::testing::trace(&lines.join("\n"))
}

#[test]
fn a_long_violation_gets_a_first_bad_read_a_story_and_a_certificate() {
    let mut by_bounds = 0;
    for seed in 0..24 {
        let trace = reordered(seed, "--operations 2000 --processes 2 --keys 1 --values 20 --reads 0.5");
        let report = check(&trace, &Options::default().timeout(None).certificate(true)).unwrap();
        let mut certificate = Vec::new();
        report.write_certificate(&mut certificate).unwrap();
        assert_eq!(verify(&trace, &certificate[..]).unwrap().verdict(), report.verdict());
        for process in report.processes() {
            let Outcome::Violation(refutation) = process.outcome() else { continue };
            let first = refutation.first_bad_read().expect("a first bad read") as u32;
            let earlier =
                View::whole(&trace, process.observer).filter(|_, op| op.is_write || op.position < first);
            assert_eq!(refute_by_propagation(&earlier, &Budget::unlimited()).unwrap(), None);
            assert!(refutation.is_minimal() && refutation.is_checkable());
            let story = refutation.explanation();
            if story.contains("can still explain") {
                assert!(story.lines().last().unwrap().contains("so no source is left for"), "{story}");
                by_bounds += 1;
            }
        }
    }
    assert!(by_bounds >= 6, "{by_bounds}");
}

#[test]
fn no_change_to_the_steps_or_their_trace_gets_a_false_verdict_accepted() {
    let (rng, mut rejected) = (&mut fastrand::Rng::with_seed(1), 0);
    for original in mixed_traces(150, 16).chain((150..600).map(tight_trace)) {
        let observer = original.symbols().find_process("p0").unwrap_or_default();
        let Some(deduction) = deduce(&View::whole(&original, observer)) else { continue };
        let mut genuine = bounds_certificate(&original, observer, deduction);
        // With the whole view for a core, a changed trace is not rejected merely for a missing source.
        genuine["processes"][0]["core"] = crate::testing::view_positions(&original, observer).into();
        genuine["initial"] = serde_json::Value::Null;
        for _ in 0..100 {
            let mut text = show(&original).replace("start", "null").into_bytes();
            let values: Vec<_> =
                (1..text.len()).filter(|&at| text[at - 1] == b',' && text[at].is_ascii_digit()).collect();
            rng.choice(values).into_iter().for_each(|at| text[at] = rng.u8(b'0'..=b'3'));
            let (mutant, mut forged) = (Reader::default().read(&text[..]).unwrap(), genuine.clone());
            let steps = forged["processes"][0]["evidence"]["steps"].as_array_mut().unwrap();
            let step = rng.usize(..steps.len());
            match (rng.u8(..4), rng.choice(["write", "before", "after", "read"]).unwrap()) {
                (0, _) => drop(steps.remove(step)),
                (1, field) if steps[step].get(field).is_some() => {
                    steps[step][field] = rng.usize(..mutant.len()).into()
                }
                (2, field) => drop(steps[step].as_object_mut().unwrap().remove(field)),
                _ => {}
            }
            match verify(&mutant, forged.to_string().as_bytes()).map(|verification| verification.verdict()) {
                Ok(verdict) => assert!(
                    verdict == Verdict::Violation && !is_consistent(&mutant, observer),
                    "{forged}\n{}",
                    show(&mutant)
                ),
                Err(_) => rejected += usize::from(is_consistent(&mutant, observer)),
            }
        }
    }
    assert!(rejected > 500, "{rejected} false claims were rejected");
}
