//! Forged certificates.

use std::collections::BTreeMap;

use fastrand::Rng;
use serde_json::json;

use super::MODELS;
use super::samples::{build, change_a_read, rows};
use crate::model::testing::{certified, genuine, holds, tamper, verdict, verified};
use crate::testing::{Values, show, trace};
use crate::{CertificateError, Model, Verdict};

#[test]
fn no_change_to_a_certificate_its_model_or_its_trace_gets_a_false_verdict_accepted() {
    let (rng, mut rejected) = (&mut Rng::with_seed(1), BTreeMap::<String, usize>::new());
    for (seed, model) in (0..700).flat_map(|seed| MODELS.map(|model| (seed, model))) {
        let rows = rows(seed, 12, [Values::Unique, Values::Duplicate][seed as usize % 2]);
        let genuine = genuine(&build(&rows), &certified(&[model]));
        for _ in 0..10 {
            let (mut forged, mut rows, model) = (genuine.clone(), rows.clone(), rng.choice(MODELS).unwrap());
            (forged["models"], forged["claims"][0]["model"]) = (json!([model.name()]), json!(model.name()));
            match rng.bool() {
                true => change_a_read(rng, &mut rows),
                false => tamper(rng, &mut forged["claims"][0], 16),
            }
            let trace = build(&rows);
            match verified(&trace, &forged) {
                Ok(Verdict::Unknown) => {}
                Ok(found) => assert_eq!(found, verdict(holds(model, &trace)), "{forged}\n{}", show(&trace)),
                Err(_) => {
                    *rejected.entry(forged["claims"][0]["evidence"]["kind"].to_string()).or_default() += 1
                }
            }
        }
    }
    for kind in ["null", "\"stale\"", "\"cycle\"", "\"proof\""] {
        assert!(rejected.get(kind).is_some_and(|&count| count > 50), "{rejected:?}");
    }
}

#[test]
fn a_schedule_may_not_part_a_compare_and_set_or_claim_time_that_the_log_lacks() {
    let mut builder = crate::Trace::builder();
    builder.write("a", "x", 1).compare_and_set("b", "x", 1, 2).read("c", "x", 1);
    let trace = builder.build();
    let mut forged = genuine(&trace, &certified(&[Model::Sequential]));
    assert_eq!(forged["claims"][0]["schedule"], json!([0, 3, 1, 2]));
    for (schedule, model) in [([0, 1, 3, 2], "sequential"), ([0, 3, 1, 2], "linearizable")] {
        forged["models"] = json!([model]);
        forged["claims"][0] = json!({"model": model, "verdict": "consistent", "schedule": schedule});
        assert!(matches!(verified(&trace, &forged), Err(CertificateError::Wrong(_))), "{forged}");
    }
}

#[test]
fn a_violation_carries_only_to_stronger_models() {
    let trace = trace("a: W(x,1) R(y,null)\nb: W(y,1) R(x,null)");
    let mut forged = genuine(&trace, &certified(&[Model::Sequential]));
    (forged["models"], forged["claims"][0]["model"]) = (json!(["causal-memory"]), json!("causal-memory"));
    assert!(matches!(verified(&trace, &forged), Err(CertificateError::Wrong(_))));
    forged["claims"][0]["by"] = json!("sequential");
    assert!(matches!(verified(&trace, &forged), Err(CertificateError::Wrong(_))));
}
