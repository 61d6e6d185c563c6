//! The causal models against their definitions.

mod certificates;
pub(super) mod definitions;
pub(super) mod samples;
mod stories;

use std::collections::HashSet;

use crate::finding::Core;
use crate::testing::{Values, is_consistent, show, store};
use crate::trace::Position;
use crate::{Model, Options, Report, Trace, Verdict, Witness, check, verify};
use definitions::{meets, meets_with};
use samples::{grown, simulated, small};

pub(super) const CAUSAL_MODELS: [Model; 3] = [Model::Causal, Model::CausalMemory, Model::CausalConvergence];

pub(super) fn all(trace: &Trace) -> Vec<Position> {
    (0..trace.len() as Position).collect()
}

fn holds(model: Model, trace: &Trace) -> bool {
    match model {
        Model::Pram => trace.processes().all(|observer| is_consistent(trace, observer)),
        _ => meets(model, trace, &all(trace)),
    }
}

fn verdict(holds: bool) -> Verdict {
    if holds { Verdict::Consistent } else { Verdict::Violation }
}

fn certified(models: &[Model]) -> Options {
    models.iter().copied().fold(Options::default().timeout(None).certificate(true), Options::model)
}

fn certificate(report: &Report) -> Vec<u8> {
    let mut certificate = Vec::new();
    report.write_certificate(&mut certificate).unwrap();
    certificate
}

/// Checks `trace`, and has the certificate of every verdict verified.
fn checked(trace: &Trace, options: &Options) -> Report {
    let report = check(trace, options).unwrap_or_else(|error| panic!("{error}\n{}", show(trace)));
    let verification =
        verify(trace, &certificate(&report)[..]).unwrap_or_else(|error| panic!("{error}\n{}", show(trace)));
    let verdicts: Vec<_> = report.models().iter().map(|report| (report.model(), report.verdict())).collect();
    assert_eq!(verification.models(), verdicts, "{}", show(trace));
    report
}

fn assert_minimal(core: &Core) {
    let (trace, context) =
        (&core.trace, format!("{} {:?}\n{}", core.model, core.positions, show(&core.trace)));
    let content = |position| (trace.at(position).key(), trace.at(position).value);
    let is_source = |op| trace.at(op).is_write() && core.reads().any(|read| content(read) == content(op));
    assert!(core.is_minimal && !meets(core.model, trace, &core.positions), "{context}");
    assert!(all(trace).into_iter().all(|op| !is_source(op) || core.positions.contains(&op)), "{context}");
    for &dropped in core.positions.iter().filter(|&&op| !is_source(op)) {
        let rest: Vec<_> = core.positions.iter().copied().filter(|&op| op != dropped).collect();
        assert!(meets(core.model, trace, &rest), "{dropped} is not needed: {context}");
    }
}

fn assert_witnesses(witness: &Witness) {
    let trace = &witness.trace;
    let source =
        |op| witness.source_of(op).filter(|_| !trace.at(op).is_write()).map(|source| source as usize);
    let sources: Vec<_> = all(trace).into_iter().map(source).collect();
    assert!(meets_with(witness.model, trace.operations(), &sources), "{}", show(trace));
    for observer in trace.processes().filter(|_| witness.model == Model::CausalMemory) {
        let schedule = witness.schedule_of(observer).unwrap();
        assert_eq!(crate::replay::Replay::new(trace).whole(observer, &schedule), Ok(()), "{}", show(trace));
    }
}

#[test]
fn every_model_agrees_with_its_definition_and_every_combination_of_verdicts_occurs() {
    for values in [Values::Unique, Values::Duplicate] {
        let mut combinations = HashSet::new();
        for trace in (0..1500).map(|seed| grown(seed, values)) {
            let report = checked(&trace, &certified(Model::ALL));
            let expected: Vec<_> = Model::ALL.iter().map(|&model| holds(model, &trace)).collect();
            for (report, &holds) in report.models().iter().zip(&expected).skip(1) {
                assert_eq!(report.verdict(), verdict(holds), "{}\n{}", report.model(), show(&trace));
                report.witnesses().for_each(assert_witnesses);
                report.refutation().inspect(|refutation| assert_minimal(refutation.core.as_ref().unwrap()));
            }
            let has_choice = report.variant().has_duplicate_values();
            combinations.extend((has_choice == (values == Values::Duplicate)).then_some(expected));
        }
        let is_possible = |holds: &Vec<bool>| {
            matches!(holds[..], [true, true, _, _] | [_, true, false, _] | [_, false, false, false])
        };
        assert!(combinations.iter().all(is_possible) && combinations.len() == 8, "{combinations:?}");
    }
}

#[test]
fn small_stores_agree_with_the_definitions() {
    let mut violations = 0;
    for trace in (0..600).map(|seed| simulated(seed, 14, 4, ["", " --values 2"][seed as usize % 2])) {
        for report in checked(&trace, &certified(&CAUSAL_MODELS)).models() {
            assert_eq!(
                report.verdict(),
                verdict(holds(report.model(), &trace)),
                "{}\n{}",
                report.model(),
                show(&trace)
            );
            violations += report
                .refutation()
                .inspect(|refutation| assert_minimal(refutation.core.as_ref().unwrap()))
                .iter()
                .count();
        }
    }
    assert!((200..1600).contains(&violations), "{violations}");
}

#[test]
fn long_logs_of_many_processes_get_verdicts_that_verify() {
    let mut counts = [[0; 2]; 3];
    for trace in (0..150).map(|seed| simulated(seed, 400, 30, "")) {
        for (report, counts) in checked(&trace, &certified(&CAUSAL_MODELS)).models().iter().zip(&mut counts) {
            assert!(report.refutation().is_none_or(|refutation| refutation.is_minimal()));
            counts[usize::from(report.verdict() == Verdict::Violation)] += 1;
        }
    }
    assert!(counts.as_flattened().iter().all(|&count| count >= 10), "{counts:?}");
}

#[test]
fn each_key_is_judged_alone() {
    let mut differences = 0;
    for trace in small(200) {
        let report = checked(&trace, &certified(Model::ALL).per_key(true));
        assert!(report.processes().is_empty());
        let rows = samples::rows(&trace);
        let only = |key| samples::build(&rows.iter().copied().filter(|row| row.2 == key).collect::<Vec<_>>());
        for report in report.models() {
            let each_holds = (0..trace.key_count() as u32).all(|key| holds(report.model(), &only(key)));
            assert_eq!(report.verdict(), verdict(each_holds), "{}\n{}", report.model(), show(&trace));
            differences += usize::from(each_holds != holds(report.model(), &trace));
            // A core is named by positions in the whole trace.
            if let Some(core) = report.refutation().and_then(|refutation| refutation.core()) {
                let core: Vec<_> = core.into_iter().map(|position| rows[position]).collect();
                assert!(
                    core.iter().all(|row| row.2 == core[0].2)
                        && !holds(report.model(), &samples::build(&core))
                );
            }
        }
    }
    assert!(differences > 200, "{differences}");
}

#[test]
fn a_simulated_store_meets_its_model_with_duplicates_and_in_any_order() {
    for (replication, model) in
        [("causal", Model::CausalMemory), ("last-writer-wins", Model::CausalConvergence)]
    {
        for shape in ["--order client", "--order buffered", "--values 5", "--values 3 --order client"] {
            let trace = store(&format!(
                "--operations 600 --processes 4 --keys 6 --lag 20 --replication {replication} {shape}"
            ));
            assert_eq!(
                checked(&trace, &certified(&[Model::Causal, model])).verdict(),
                Verdict::Consistent,
                "{model} {shape}"
            );
        }
    }
}

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    for trace in (0..12).map(|seed| {
        simulated(seed, [3000, 40][seed as usize % 2], 20, ["", " --values 4"][seed as usize % 2])
    }) {
        let [one, three] =
            [1, 3].map(|jobs| certificate(&check(&trace, &certified(&CAUSAL_MODELS).jobs(jobs)).unwrap()));
        assert!(one == three, "{}", show(&trace));
    }
}

#[test]
fn a_chain_of_causes_of_any_length_needs_no_stack() {
    // Each process reads what the next one in the file writes.
    let relay = |link: u32| [(link, false, link + 1, 1), (link, true, link, 1)];
    let mut rows: Vec<_> = (0..30_000).flat_map(relay).collect();
    rows.push((30_000, true, 30_000, 1));
    let options =
        CAUSAL_MODELS.into_iter().fold(Options { explains: false, ..Options::default() }, Options::model);
    assert_eq!(check(&samples::build(&rows), &options).unwrap().verdict(), Verdict::Consistent);
    rows.push((0, false, 30_000, 0));
    let report = check(&samples::build(&rows), &options).unwrap();
    // Only the first process's write plays no part.
    assert!(
        report
            .models()
            .iter()
            .all(|report| report.refutation().unwrap().core().unwrap().len() == rows.len() - 1)
    );
}
