//! A report as one line of JSON. Scripts depend on every field.

use std::io::{self, Write};

use serde::{Serialize, Serializer};

use super::models_json::Entry;
use crate::finding::Grounds;
use crate::replay::Replay;
use crate::trace::Position;
use crate::{Limit, Outcome, Refutation, Report};

#[derive(Serialize)]
struct File<'r> {
    file: &'r str,
    verdict: String,
    variant: String,
    operations: usize,
    warnings: Vec<String>,
    unchecked: Vec<String>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    partial: bool,
    processes: Processes<'r>,
    #[serde(skip_serializing_if = "Option::is_none")]
    models: Option<Vec<Entry<'r>>>,
}

/// Serialised one at a time, so that only one whole schedule is in memory.
struct Processes<'r> {
    report: &'r Report,
    witness: bool,
}

#[derive(Default, Serialize)]
struct Process<'r> {
    process: &'r str,
    verdict: String,
    engine: &'r str,
    #[serde(skip_serializing_if = "Option::is_none")]
    schedule: Option<Vec<Position>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    first_bad_read: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    core: Option<&'r [Position]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    minimal: Option<bool>,
    #[serde(flatten)]
    doubts: Doubts<'r>,
}

/// What a violation rests on, or what left a verdict open.
#[derive(Default, Serialize)]
pub(super) struct Doubts<'r> {
    /// Only for a core that is not refuted by a scan or a cycle.
    #[serde(skip_serializing_if = "Option::is_none")]
    evidence: Option<&'r str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    limit: Option<&'r str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    solver: Option<&'r str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    on_word_of: Option<&'r str>,
}

impl<'r> Doubts<'r> {
    pub fn of(report: &Report, refutation: Option<&'r Refutation>, limit: Option<&Limit>) -> Self {
        Self {
            evidence: refutation.and_then(|refutation| match refutation.core.as_ref()?.grounds {
                Grounds::NoSource | Grounds::Cycle(_) | Grounds::Stale { .. } => None,
                Grounds::Cases { .. } => Some("cases"),
                Grounds::Bounds(_) => Some("bounds"),
                Grounds::Proof { .. } => Some("proof"),
                Grounds::States(_) => Some("states"),
                Grounds::Exhaustion => Some("exhaustion"),
            }),
            reason: limit.map(|limit| limit.reason(report.variant.has_duplicate_values())),
            limit: limit.map(Limit::name),
            solver: refutation.and_then(|refutation| refutation.solver.as_deref()),
            on_word_of: refutation.and_then(|refutation| refutation.on_word_of.as_deref()),
        }
    }
}

impl Serialize for Processes<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut replay = Replay::new(&self.report.trace);
        serializer.collect_seq(self.report.processes().iter().map(|report| {
            let verdict = report.verdict().to_string();
            let mut process =
                Process { process: &report.process, verdict, engine: report.engine(), ..Process::default() };
            match &report.outcome {
                Outcome::Consistent(schedule) => {
                    process.schedule = self.witness.then(|| schedule.order_by(&mut replay)).flatten()
                }
                Outcome::Violation(refutation) => {
                    let core = refutation.core.as_ref();
                    process.first_bad_read = refutation.first_bad_read();
                    process.core = core.map(|core| &core.positions[..]);
                    process.minimal = Some(refutation.is_minimal());
                    process.doubts = Doubts::of(self.report, Some(refutation), None);
                }
                Outcome::Unknown(limit) => process.doubts = Doubts::of(self.report, None, Some(limit)),
            }
            process
        }))
    }
}

pub(crate) fn write_report(
    out: &mut impl Write,
    file: &str,
    report: &Report,
    witness: bool,
) -> io::Result<()> {
    let file = File {
        file,
        verdict: report.verdict().to_string(),
        variant: report.variant.to_string(),
        operations: report.trace.len(),
        warnings: report.warnings(),
        unchecked: report.unchecked().iter().map(ToString::to_string).collect(),
        partial: report.observers.is_some() || report.is_partial(),
        processes: Processes { report, witness },
        models: (report.has_chosen_models || report.is_per_key)
            .then(|| report.models.iter().map(|model| Entry::of(report, model, witness)).collect()),
    };
    serde_json::to_writer(&mut *out, &file)?;
    writeln!(out)
}

pub(crate) fn write_error(
    out: &mut impl Write,
    file: &str,
    error: &str,
    limit: Option<&Limit>,
) -> io::Result<()> {
    #[derive(Serialize)]
    struct Unchecked<'f> {
        file: &'f str,
        verdict: &'f str,
        error: &'f str,
        #[serde(skip_serializing_if = "Option::is_none")]
        limit: Option<&'f str>,
    }
    serde_json::to_writer(
        &mut *out,
        &Unchecked { file, verdict: "error", error, limit: limit.map(Limit::name) },
    )?;
    writeln!(out)
}

/// For a file that an interrupt left unread.
pub(crate) fn write_unread(out: &mut impl Write, file: &str) -> io::Result<()> {
    let (reason, limit) = (Limit::Interrupted.to_string(), Limit::Interrupted.name());
    writeln!(
        out,
        "{}",
        serde_json::json!({"file": file, "verdict": "unknown", "reason": reason, "limit": limit, "processes": []})
    )
}
