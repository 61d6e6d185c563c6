//! A report as one line of JSON. Scripts depend on every field.

use std::io::{self, Write};

use serde::{Serialize, Serializer};

use crate::finding::Grounds;
use crate::replay::Replay;
use crate::trace::Position;
use crate::{Limit, Outcome, Report};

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
    /// Only for a core that is not refuted by a scan or a cycle: `bounds`, `proof` or `exhaustion`.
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

impl Serialize for Processes<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut replay = Replay::new(&self.report.trace);
        serializer.collect_seq(self.report.processes.iter().map(|report| {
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
                    process.evidence = core.and_then(|core| match core.grounds {
                        Grounds::NoSource | Grounds::Cycle(_) => None,
                        Grounds::Bounds(_) => Some("bounds"),
                        Grounds::Proof { .. } => Some("proof"),
                        Grounds::Exhaustion => Some("exhaustion"),
                    });
                    process.solver = refutation.solver.as_deref();
                    process.on_word_of = refutation.on_word_of.as_deref();
                }
                Outcome::Unknown(limit) => {
                    (process.reason, process.limit) = (Some(limit.to_string()), Some(limit.name()))
                }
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
        partial: report.has_chosen_observers || report.is_partial(),
        processes: Processes { report, witness },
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
