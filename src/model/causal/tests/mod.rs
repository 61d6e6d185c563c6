//! The causal models against their definitions.

mod certificates;
pub(in crate::model) mod definitions;
pub(in crate::model) mod samples;
mod stories;

use std::collections::HashSet;

use crate::model::testing::{all, assert_minimal, certificate, certified, checked, holds, verdict};
use crate::testing::{Values, show, store};
use crate::{Model, ModelReport, Options, Trace, Verdict, Witness, check};
use definitions::meets_with;
use samples::{grown, simulated, small};

pub(super) const CAUSAL_MODELS: [Model; 3] = [Model::Causal, Model::CausalMemory, Model::CausalConvergence];

/// Each model by its own engine, as together they would settle each other.
fn each_alone(trace: &Trace) -> Vec<ModelReport> {
    CAUSAL_MODELS.map(|model| checked(trace, &certified(&[model])).models()[0].clone()).into()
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
            let models = [Model::Pram].into_iter().chain(CAUSAL_MODELS);
            let expected: Vec<_> = models.map(|model| holds(model, &trace)).collect();
            for (report, &holds) in each_alone(&trace).iter().zip(&expected[1..]) {
                assert_eq!(report.verdict(), verdict(holds), "{}\n{}", report.model(), show(&trace));
                report.witnesses().for_each(assert_witnesses);
                report.refutation().inspect(|refutation| assert_minimal(report.model(), refutation));
            }
            let has_choice = crate::trace::Sources::new(&trace).has_duplicates();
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
        for report in each_alone(&trace) {
            assert_eq!(
                report.verdict(),
                verdict(holds(report.model(), &trace)),
                "{}\n{}",
                report.model(),
                show(&trace)
            );
            violations += report
                .refutation()
                .inspect(|refutation| assert_minimal(report.model(), refutation))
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
        for (report, counts) in each_alone(&trace).iter().zip(&mut counts) {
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
        let report = checked(&trace, &certified(&[]).all_models(true).per_key(true));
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
            for model in [Model::Causal, model] {
                assert_eq!(
                    checked(&trace, &certified(&[model])).verdict(),
                    Verdict::Consistent,
                    "{model} {shape}"
                );
            }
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
    let consistent = samples::build(&rows);
    rows.push((0, false, 30_000, 0));
    for model in CAUSAL_MODELS {
        let options = Options { explains: false, ..Options::default() }.model(model);
        assert_eq!(check(&consistent, &options).unwrap().verdict(), Verdict::Consistent);
        let report = check(&samples::build(&rows), &options).unwrap();
        // Only the first process's write plays no part.
        assert_eq!(report.models()[0].refutation().unwrap().core().unwrap().len(), rows.len() - 1);
    }
}
