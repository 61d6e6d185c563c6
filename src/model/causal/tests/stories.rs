//! How violations of the causal models are told.

use super::samples::small;
use super::{CAUSAL_MODELS, certified};
use crate::testing::{show, trace};
use crate::{Model, check};

fn told(model: Model, text: &str) -> Vec<String> {
    let report = check(&trace(text), &certified(&[model])).unwrap();
    report.models()[0].refutation().unwrap().explanation().lines().map(|line| line.trim().into()).collect()
}

#[test]
fn a_reply_before_its_post_is_told_along_its_causes() {
    assert_eq!(
        told(Model::Causal, "a: W(x,1) \n b: R(x,1) W(y,1) \n c: R(y,1) R(x,null)"),
        [
            "c cannot have read x = null (line 3):",
            "1. b read x = 1 (line 2), which only a's write (line 1) explains",
            "2. b then wrote y = 1 (line 2)",
            "3. c read y = 1 (line 3), which only that write explains",
            "4. so x was already 1 for c, and nothing wrote null after it",
            "anomaly: writes follow reads (whoever sees a write must see what its writer had read)",
        ]
    );
}

#[test]
fn the_stale_read_is_blamed_wherever_it_is_in_the_file() {
    let story = told(Model::Causal, "c: R(y,1) R(x,null) \n b: R(x,1) W(y,1) \n a: W(x,1)");
    assert_eq!(story[0], "c cannot have read x = null (line 1):");
}

#[test]
fn each_anomaly_is_named() {
    for (model, text, anomaly) in [
        (Model::CausalConvergence, "a: W(x,1) R(x,2) \n b: W(x,2) R(x,1)", "two orders of the same writes"),
        (Model::Causal, "a: R(x,1) W(y,1) \n b: R(y,1) W(x,1)", "a causal cycle"),
        (Model::Causal, "a: R(x,1) W(x,1)", "a read from the future"),
        (Model::CausalMemory, "a: W(x,1) R(x,null)", "read your writes"),
        (Model::CausalConvergence, "a: W(x,1) W(x,2) \n b: R(x,2) R(x,1)", "monotonic reads"),
        (Model::Causal, "a: R(x,7)", "a value that nobody wrote"),
    ] {
        let story = told(model, text);
        assert!(story.iter().any(|line| line.starts_with(&format!("anomaly: {anomaly}"))), "{story:#?}");
    }
}

#[test]
fn each_source_of_a_repeated_value_is_ruled_out() {
    assert_eq!(
        told(Model::Causal, "a: W(x,1) W(y,1) \n b: R(x,1) W(y,1) \n c: R(y,1) R(x,null)"),
        [
            "c cannot have read x = null (line 3):",
            "1. c's read of y = 1 (line 3) has 2 possible sources: a's write (line 1) and b's write (line 2)",
            "2. if it returned a's write (line 1), then a's x = 1 (line 1) had reached c and replaced the source of its read of x = null (line 3)",
            "3. if it returned b's write (line 2), then a's x = 1 (line 1) had reached c, by way of b's read of x = 1 (line 2), and replaced the source of its read of x = null (line 3)",
            "4. every choice of sources is one of these",
        ]
    );
}

#[test]
fn every_violation_has_steps_and_a_drawing_of_its_core() {
    let mut drawn = 0;
    for (trace, model) in small(300).flat_map(|trace| CAUSAL_MODELS.map(|model| (trace.clone(), model))) {
        let (report, mut page) = (check(&trace, &certified(&[model])).unwrap(), Vec::new());
        crate::render::html::write_report(&mut page, "trace", &report).unwrap();
        let page = String::from_utf8(page).unwrap();
        for refutation in report.models().iter().filter_map(|report| report.refutation()) {
            let (story, core) = (refutation.explanation(), refutation.core.as_ref().unwrap());
            assert!(story.contains("\n  2. ") || story.contains("\n   2. "), "{story}\n{}", show(&trace));
            let is_drawn = |&op| {
                page.contains(&format!(
                    "<title>{}</title>",
                    crate::render::html::Text(crate::finding::Words(&trace).sentence(op))
                ))
            };
            assert!(core.positions.iter().all(is_drawn), "{}", show(&trace));
            drawn += 1;
        }
    }
    assert!(drawn > 500, "{drawn}");
}
