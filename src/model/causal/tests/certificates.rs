//! Forged certificates of the causal models.

use fastrand::Rng;
use serde_json::{Value, json};

use super::CAUSAL_MODELS;
use super::samples::{build, change_a_read, rows, small};
use crate::model::testing::{certified, genuine, holds, tamper, verdict, verified};
use crate::testing::{show, trace};
use crate::{CertificateError, Model, Options, Verdict};

#[test]
fn no_change_to_a_certificate_its_model_or_its_trace_gets_a_false_verdict_accepted() {
    let (rng, mut rejected) = (&mut Rng::with_seed(1), std::collections::BTreeMap::<String, usize>::new());
    for (original, model) in small(300).flat_map(|trace| CAUSAL_MODELS.map(|model| (trace.clone(), model))) {
        let genuine = genuine(&original, &certified(&[model]));
        for _ in 0..10 {
            let (mut forged, mut rows, model) =
                (genuine.clone(), rows(&original), rng.choice(CAUSAL_MODELS).unwrap());
            (forged["models"], forged["claims"][0]["model"]) = (json!([model.name()]), json!(model.name()));
            let claim = &mut forged["claims"][0];
            if rng.bool() {
                change_a_read(rng, &mut rows, usize::MAX / 2);
                // So that it is not rejected merely for a missing source, or for one with another value.
                claim.get_mut("core").into_iter().for_each(|core| *core = (0..rows.len()).collect());
                let source = |read: &(u32, bool, u32, u32)| {
                    rows.iter().position(|row| row.1 && (row.2, row.3) == (read.2, read.3))
                };
                let sources = rows
                    .iter()
                    .filter(|row| !row.1)
                    .map(|read| source(read).map_or(json!("initial"), Value::from));
                claim
                    .get_mut("sources")
                    .into_iter()
                    .zip([sources.collect()])
                    .for_each(|(old, new)| *old = new);
            }
            (0..rng.u8(..2)).for_each(|_| tamper(rng, claim, rows.len()));
            let (mutant, kind) =
                (build(&rows), claim["evidence"]["kind"].as_str().unwrap_or("witness").to_owned());
            let truth = verdict(holds(model, &mutant));
            match verified(&mutant, &forged) {
                Ok(found) => assert_eq!(found, truth, "{forged}\n{}", show(&mutant)),
                Err(_) => {
                    *rejected.entry(kind).or_default() +=
                        usize::from(forged["claims"][0]["verdict"] != truth.to_string())
                }
            }
        }
    }
    assert!(["witness", "cycle", "cases"].iter().all(|&kind| rejected[kind] > 100), "{rejected:?}");
}

#[test]
fn a_claim_about_one_model_key_or_process_does_not_stand_for_another() {
    let trace = trace("a: W(x,1) \n b: R(x,1) W(y,1) \n c: R(y,1) R(x,null)");
    let genuine = genuine(&trace, &certified(&[Model::Pram, Model::Causal]).per_key(true));
    let changed = |change: &dyn Fn(&mut Value)| {
        let mut forged = genuine.clone();
        change(&mut forged);
        verified(&trace, &forged)
    };
    assert_eq!((changed(&|_| {}).unwrap(), &genuine["version"]), (Verdict::Consistent, &json!(2)));
    for index in 0..genuine["claims"].as_array().unwrap().len() {
        assert_eq!(
            changed(&|forged| drop(forged["claims"].as_array_mut().unwrap().remove(index))).unwrap(),
            Verdict::Unknown
        );
        let repeat = |forged: &mut Value| {
            forged["claims"].as_array_mut().unwrap().push(genuine["claims"][index].clone())
        };
        assert!(matches!(changed(&repeat), Err(CertificateError::Malformed(_))));
        assert!(matches!(
            changed(&|forged| forged["claims"][index]["key"] = json!("z")),
            Err(CertificateError::Wrong(_))
        ));
    }
    assert_eq!(
        changed(&|forged| forged["models"] = json!(["pram", "causal", "causal-memory"])).unwrap(),
        Verdict::Unknown
    );
    for (field, value) in
        [("per_key", json!(false)), ("version", json!(1)), ("models", json!([])), ("models", json!(["pram"]))]
    {
        assert!(
            matches!(changed(&|forged| forged[field] = value.clone()), Err(CertificateError::Malformed(_))),
            "{field}"
        );
    }
}

#[test]
fn only_a_certificate_of_plain_pram_has_version_1() {
    let version = |options: Options| genuine(&trace("a: W(x,1)"), &options)["version"].clone();
    assert_eq!([certified(&[]), certified(&[Model::Pram])].map(version), [1, 1]);
    assert_eq!(
        [certified(&[]).per_key(true), certified(&[Model::Causal]), certified(&[]).all_models(true)]
            .map(version),
        [2, 2, 2]
    );
}
