//! The `models` of a JSON report. Scripts depend on every field.

use serde::Serialize;
use serde_json::value::RawValue;

use crate::finding::{Decision, Finding, PartReport};
use crate::replay::Replay;
use crate::trace::{KeyId, Position};
use crate::{ModelReport, Outcome, Report, Trace, Verdict};

#[derive(Serialize)]
pub(super) struct Entry<'r> {
    model: &'r str,
    verdict: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    violating_keys: Option<Vec<Box<RawValue>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    core: Option<Vec<usize>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    minimal: Option<bool>,
    #[serde(flatten)]
    doubts: super::json::Doubts<'r>,
    #[serde(skip_serializing_if = "Option::is_none")]
    witness: Option<Witness>,
    #[serde(flatten)]
    severity: Option<super::severity_json::Fields>,
}

#[derive(Default, Serialize)]
struct Witness {
    #[serde(skip_serializing_if = "Option::is_none")]
    key: Option<Box<RawValue>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    keys: Option<Vec<Witness>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    sources: Option<Vec<(usize, Option<usize>)>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    order: Option<Vec<usize>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    schedule: Option<Vec<usize>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    schedules: Vec<Schedule>,
}

#[derive(Serialize)]
struct Schedule {
    process: String,
    schedule: Vec<Position>,
}

pub(super) fn raw_key(trace: &Trace, key: KeyId) -> Box<RawValue> {
    RawValue::from_string(trace.symbols().key(key).to_json()).expect("a key can be written as JSON")
}

/// The key of a trace that has only one.
pub(super) fn only_key(trace: &Trace) -> Box<RawValue> {
    raw_key(trace, KeyId(0))
}

impl<'r> Entry<'r> {
    pub fn of(file: &Report, report: &'r ModelReport, has_witness: bool) -> Self {
        let is_per_key = file.is_per_key;
        let (verdict, refutation) = (report.verdict(), report.refutation());
        let violating = report.parts.iter().filter(|part| part.decision.verdict() == Verdict::Violation);
        let witness = || match &report.parts[..] {
            [whole] if !is_per_key => Witness::of(whole),
            keys => {
                let of_key =
                    |part: &PartReport| Witness { key: Some(only_key(&part.trace)), ..Witness::of(part) };
                Witness { keys: Some(keys.iter().map(of_key).collect()), ..Witness::default() }
            }
        };
        Self {
            model: report.model.name(),
            verdict: verdict.to_string(),
            violating_keys: (is_per_key && refutation.is_some())
                .then(|| violating.map(|part| only_key(&part.trace)).collect()),
            core: refutation.and_then(|refutation| refutation.core()),
            minimal: refutation.map(|refutation| refutation.is_minimal()),
            doubts: super::json::Doubts::of(file, refutation, report.limit()),
            witness: (has_witness && verdict == Verdict::Consistent).then(witness),
            severity: report.severity.as_ref().map(super::severity_json::Fields::of),
        }
    }
}

impl Witness {
    fn of(PartReport { trace, decision }: &PartReport) -> Self {
        let schedule = |observer, order: Vec<Position>| Schedule {
            process: trace.symbols().process(observer).to_string(),
            schedule: order.into_iter().map(|position| trace.origin(position)).collect(),
        };
        if let Decision::Whole(Finding::Consistent(Some(witness)), _) = decision {
            if witness.is_schedule() {
                return Self { schedule: Some(witness.order()), ..Self::default() };
            }
            let schedules = trace
                .processes()
                .filter_map(|observer| Some(schedule(observer, witness.schedule_of(observer)?)));
            let (sources, order) = (Some(witness.sources()), Some(witness.order()));
            return Self { sources, order, schedules: schedules.collect(), ..Self::default() };
        }
        let mut replay = Replay::new(trace);
        let schedules = decision.views().iter().filter_map(|view| match &view.outcome {
            Outcome::Consistent(legal) => Some(schedule(view.observer, legal.order_by(&mut replay)?)),
            _ => None,
        });
        Self { schedules: schedules.collect(), ..Self::default() }
    }
}
