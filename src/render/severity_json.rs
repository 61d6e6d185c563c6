//! The fields that `--severity` adds to a model in a JSON report. Scripts depend on every one.

use serde::Serialize;
use serde_json::value::RawValue;

use super::models_json::raw_key;
use super::severity::name;
use crate::Severity;
use crate::finding::Share;
use crate::trace::Position;

#[derive(Serialize)]
pub(super) struct Fields {
    reads: usize,
    bad_reads: Vec<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    judged_until: Option<usize>,
    by_anomaly: Vec<Anomaly>,
    by_process: Vec<Process>,
    by_key: Vec<Key>,
    #[serde(skip_serializing_if = "Option::is_none")]
    bad_period: Option<Period>,
}

#[derive(Serialize)]
struct Anomaly {
    anomaly: &'static str,
    bad: usize,
    example: Position,
    core: Option<Vec<usize>>,
}

#[derive(Serialize)]
struct Process {
    process: String,
    bad: usize,
    reads: usize,
}

#[derive(Serialize)]
struct Key {
    key: Box<RawValue>,
    bad: usize,
    reads: usize,
}

#[derive(Serialize)]
struct Period {
    first: Position,
    last: Position,
    #[serde(skip_serializing_if = "Option::is_none")]
    start: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    end: Option<String>,
}

impl Fields {
    pub fn of(severity: &Severity) -> Self {
        let (trace, symbols) = (&severity.trace, severity.trace.symbols());
        let anomalies = severity.anomalies().into_iter().map(|(read, why, bad)| Anomaly {
            anomaly: name(read.anomaly),
            bad,
            example: read.position,
            core: why.core(),
        });
        let process =
            |Share { of, bad, reads }| Process { process: symbols.process(of).to_string(), bad, reads };
        let key = |Share { of, bad, reads }| Key { key: raw_key(trace, of), bad, reads };
        let period =
            |(first, last)| Period { first, last, start: trace.told_start(first), end: trace.told_end(last) };
        Self {
            reads: severity.reads(),
            bad_reads: severity.bad_reads(),
            judged_until: severity.judged_until().map(|(position, _)| position),
            by_anomaly: anomalies.collect(),
            by_process: severity.processes().into_iter().map(process).collect(),
            by_key: severity.keys().into_iter().map(key).collect(),
            bad_period: severity.period().map(period),
        }
    }
}
