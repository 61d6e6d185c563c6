//! Verdicts that follow from others are as right, and as well backed, as those that an engine found.

use std::collections::HashSet;

use crate::finding::{Decision, Finding};
use crate::model::causal::tests::samples::grown;
use crate::model::sequential::tests::samples::timed;
use crate::model::testing::{assert_minimal, certified, checked, holds, verdict};
use crate::testing::{Values, show, store};
use crate::{Limit, Model, Options, Verdict, check};

#[test]
fn all_models_at_once_agree_with_their_definitions_which_keep_every_implication() {
    let mut combinations = HashSet::new();
    for values in [Values::Unique, Values::Duplicate] {
        for trace in timed(400, 10, values).chain((0..400).map(|seed| grown(seed, values))) {
            let report = checked(&trace, &certified(&[]).all_models(true));
            let expected: Vec<_> = report
                .models()
                .iter()
                .map(|report| (report.model(), holds(report.model(), &trace)))
                .collect();
            for (report, &(model, holds)) in report.models().iter().zip(&expected) {
                assert_eq!(report.verdict(), verdict(holds), "{model}\n{}", show(&trace));
                assert!(
                    expected.iter().all(|&(other, too)| !holds || !model.implies(other) || too),
                    "{}",
                    show(&trace)
                );
                report
                    .refutation()
                    .filter(|_| model != Model::Pram)
                    .inspect(|found| assert_minimal(model, found));
            }
            assert_eq!(report.processes().len(), trace.processes().len());
            combinations.insert(expected);
        }
    }
    assert!(combinations.len() >= 12, "{}", combinations.len());
}

#[test]
fn a_verdict_that_is_implied_is_not_computed() {
    let trace = store("--operations 300 --processes 4 --keys 3 --replication one-copy");
    let report = check(&trace, &Options::default().all_models(true)).unwrap();
    assert!(report.processes().iter().all(|process| process.engine() == "implied"));
    let has_worked = |report: &crate::ModelReport| matches!(&report.parts[0].decision, Decision::Whole(_, efforts) if !efforts.is_empty());
    assert_eq!(
        report.models().iter().map(has_worked).collect::<Vec<_>>(),
        [false, false, false, false, false, true]
    );

    let named = check(&trace, &Options::default().all_models(true).engine(crate::Engine::RwClosure)).unwrap();
    assert!(named.processes().iter().all(|process| process.engine() == "rw-closure"));
    assert_eq!((report.verdict(), named.verdict()), (Verdict::Consistent, Verdict::Consistent));
}

#[test]
fn a_model_whose_turn_ran_out_before_an_interrupt_is_not_said_to_have_timed_out() {
    let (trace, options) =
        (crate::testing::trace("a: W(x,1) R(x,1)"), Options::default().model(Model::Causal));
    let (sources, progress) = (crate::trace::Sources::new(&trace), Default::default());
    let check = crate::model::Check::new(&trace, &sources, &options, &progress);
    let mut ladder = super::Ladder::new(&check, &[Model::Causal]);
    ladder.rungs[0].decision = Some(Decision::Whole(Finding::Unknown(Limit::Time), Vec::new()));
    check.allowance().abandon();
    ladder.climb(&check).unwrap();
    assert_eq!(
        ladder.rungs[0].decision.as_ref().unwrap().limits().collect::<Vec<_>>(),
        [&Limit::Interrupted]
    );
}
