//! For tests: every model's definition behind one call, and what every report must live up to.

use fastrand::Rng;
use serde_json::Value;

use super::{causal, sequential};
use crate::testing::{is_consistent, show};
use crate::trace::Position;
use crate::{CertificateError, Model, Options, Refutation, Report, Trace, Verdict, check, verify};

pub(super) fn all(trace: &Trace) -> Vec<Position> {
    (0..trace.len() as Position).collect()
}

/// Whether a part meets a model other than PRAM, by brute force.
pub(super) fn meets(model: Model, trace: &Trace, positions: &[Position]) -> bool {
    match model {
        Model::Sequential | Model::Linearizable => {
            sequential::tests::definition::meets(model, trace, positions)
        }
        _ => causal::tests::definitions::meets(model, trace, positions),
    }
}

pub(super) fn holds(model: Model, trace: &Trace) -> bool {
    match model {
        Model::Pram => trace.processes().all(|observer| is_consistent(trace, observer)),
        _ => meets(model, trace, &all(trace)),
    }
}

pub(super) fn verdict(holds: bool) -> Verdict {
    if holds { Verdict::Consistent } else { Verdict::Violation }
}

pub(super) fn certified(models: &[Model]) -> Options {
    models.iter().copied().fold(Options::default().timeout(None).certificate(true), Options::model)
}

pub(super) fn certificate(report: &Report) -> Vec<u8> {
    let mut certificate = Vec::new();
    report.write_certificate(&mut certificate).unwrap();
    certificate
}

/// Checks `trace`, and has the certificate of every verdict verified.
pub(super) fn checked(trace: &Trace, options: &Options) -> Report {
    let report = check(trace, options).unwrap_or_else(|error| panic!("{error}\n{}", show(trace)));
    let verification =
        verify(trace, &certificate(&report)[..]).unwrap_or_else(|error| panic!("{error}\n{}", show(trace)));
    let verdicts: Vec<_> = report.models().iter().map(|report| (report.model(), report.verdict())).collect();
    assert_eq!(verification.models(), verdicts, "{}", show(trace));
    report
}

pub(super) fn assert_minimal(model: Model, refutation: &Refutation) {
    let core = refutation.core.as_ref().unwrap();
    let (trace, context) = (&core.trace, format!("{model} {:?}\n{}", core.positions, show(&core.trace)));
    let content = |position| (trace.at(position).key(), trace.at(position).value);
    let is_source = |op| trace.at(op).is_write() && core.reads().any(|read| content(read) == content(op));
    assert!(core.is_minimal && !meets(model, trace, &core.positions), "{context}");
    assert!(all(trace).into_iter().all(|op| !is_source(op) || core.positions.contains(&op)), "{context}");
    for &dropped in core.positions.iter().filter(|&&op| !is_source(op)) {
        let rest: Vec<_> = core.positions.iter().copied().filter(|&op| op != dropped).collect();
        assert!(meets(model, trace, &rest), "{dropped} is not needed: {context}");
    }
}

pub(super) fn genuine(trace: &Trace, options: &Options) -> Value {
    serde_json::from_slice(&certificate(&check(trace, options).unwrap())).unwrap()
}

pub(super) fn verified(trace: &Trace, certificate: &Value) -> Result<Verdict, CertificateError> {
    verify(trace, certificate.to_string().as_bytes()).map(|verification| verification.verdict())
}

/// Changes one number, or drops or swaps items of one list.
pub(super) fn tamper(rng: &mut Rng, value: &mut Value, length: usize) {
    match value {
        Value::Array(items) if !items.is_empty() => {
            match (rng.u8(..6), rng.usize(..items.len()), rng.usize(..items.len())) {
                (0, item, _) => drop(items.remove(item)),
                (1, item, other) => items.swap(item, other),
                (_, item, _) => tamper(rng, &mut items[item], length),
            }
        }
        Value::Object(fields) => {
            let inner: Vec<_> = fields.values_mut().filter(|field| !field.is_string()).collect();
            rng.choice(inner).into_iter().for_each(|field| tamper(rng, field, length));
        }
        _ => *value = rng.usize(..=length).into(),
    }
}
