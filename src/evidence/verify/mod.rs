//! Checks a certificate against a trace. It runs no engine and no solver, and believes nothing that it
//! has not checked.

mod claim;
mod core;
mod cycle;
mod proof;
mod read;

pub(super) use proof::formula;

use std::{fmt, io};

use foldhash::HashMap;

use self::core::{Part, WriteCounts};
use crate::format::atom_from_json;
use crate::replay::Replay;
use crate::run::memory;
use crate::text::{clipped, count, list, printable, quoted};
use crate::trace::{Position, ProcessId};
use crate::{Trace, Verdict};
use claim::{Claim, Evidence};

/// Why a certificate is not accepted.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum CertificateError {
    /// It makes a claim that does not hold for the trace.
    #[error("{0}")]
    Wrong(String),
    /// It is no certificate that this version can read.
    #[error("malformed certificate: {0}")]
    Malformed(String),
    /// It could not be read.
    #[error(transparent)]
    Io(io::Error),
}

/// What a certificate without a wrong claim shows. Displays as a summary of what was checked.
#[derive(Clone, Debug, Default)]
pub struct Verification {
    processes: usize,
    schedules: usize,
    /// Each process with a checked refutation, and that evidence's kind.
    refuted: Vec<(String, &'static str)>,
    /// Each process with a claim that is not checked, and why not.
    unchecked: Vec<(String, &'static str)>,
}

impl Verification {
    /// What the checked claims settle: a violation if one refutes a view, consistent if each process has
    /// a schedule, and otherwise unknown.
    pub fn verdict(&self) -> Verdict {
        if !self.refuted.is_empty() {
            Verdict::Violation
        } else if self.schedules == self.processes {
            Verdict::Consistent
        } else {
            Verdict::Unknown
        }
    }
}

impl fmt::Display for Verification {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let named = |claims: &[(String, &str)]| {
            list(claims.iter().map(|(name, how)| format!("{} ({how})", printable(&clipped(name)))))
        };
        write!(f, "schedules replayed: {} of {}", self.schedules, count(self.processes, "process"))?;
        if !self.refuted.is_empty() {
            write!(f, "\nviolations proved: {}", named(&self.refuted))?;
        }
        if !self.unchecked.is_empty() {
            write!(f, "\nviolations claimed but not checked: {}", named(&self.unchecked))?;
        }
        match self.processes - self.schedules - self.refuted.len() - self.unchecked.len() {
            0 => Ok(()),
            silent => write!(f, "\nno claim about {}", count(silent, "process")),
        }
    }
}

/// Checks every claim of a certificate, as [`Report::write_certificate`](crate::Report::write_certificate) writes one.
///
/// ```
/// use pramcheck::{Options, Trace, Verdict, check, verify};
///
/// let trace: Trace = "ann: W(x,1) W(x,2) \n bob: R(x,2) R(x,1)".parse()?;
/// let mut certificate = Vec::new();
/// check(&trace, &Options::default().certificate(true))?.write_certificate(&mut certificate)?;
/// assert_eq!(verify(&trace, &certificate[..])?.verdict(), Verdict::Violation);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// If the certificate cannot be read, is malformed, or makes a wrong claim.
pub fn verify(trace: &Trace, certificate: impl io::Read) -> Result<Verification, CertificateError> {
    verify_within(trace, certificate, memory::half_of_the_machine())
}

/// As [`verify`], in about `memory` bytes besides the trace.
pub(crate) fn verify_within(
    trace: &Trace,
    certificate: impl io::Read,
    memory: usize,
) -> Result<Verification, CertificateError> {
    let mut verifier = Verifier::new(trace, memory);
    // It is read to the end all the same: a malformed certificate claims nothing.
    let mut wrong = None;
    let initial = read::read(certificate, memory, |process, claim| {
        let observer = verifier.observer(&process)?;
        if wrong.is_none() {
            let checked = observer
                .ok_or("it is not in the trace".into())
                .and_then(|id| verifier.check(id, &process, claim));
            wrong = checked.err().map(|fault| format!("process {}: {fault}", quoted(&process)));
        }
        Ok(())
    })?;
    let in_force = trace.symbols().value(trace.initial());
    if atom_from_json(&initial).is_none_or(|initial| initial != in_force) {
        let [theirs, ours] = [initial, in_force.to_json()].map(|value| clipped(&value));
        wrong = Some(format!(
            "it is for keys that start at {theirs}, and here they start at {ours}; see --initial"
        ));
    }
    wrong.map_or(Ok(verifier.verification), |fault| Err(CertificateError::Wrong(printable(&fault))))
}

struct Verifier<'t> {
    trace: &'t Trace,
    memory: usize,
    replay: Replay<'t>,
    write_counts: WriteCounts,
    /// The processes that no entry has named yet. Null and the text `null` are two with one name.
    unclaimed: HashMap<String, Vec<ProcessId>>,
    verification: Verification,
}

impl<'t> Verifier<'t> {
    fn new(trace: &'t Trace, memory: usize) -> Self {
        let mut unclaimed = HashMap::<_, Vec<_>>::default();
        for process in trace.processes() {
            unclaimed.entry(trace.symbols().process(process).to_string()).or_default().insert(0, process);
        }
        let verification = Verification { processes: trace.processes().len(), ..Verification::default() };
        Self {
            trace,
            memory,
            replay: Replay::new(trace),
            write_counts: WriteCounts::default(),
            unclaimed,
            verification,
        }
    }

    /// `None` if the trace has no such process. Naming one twice is an error of form.
    fn observer(&mut self, name: &str) -> Result<Option<ProcessId>, String> {
        let repeated = || format!("process {} has two entries", quoted(name));
        self.unclaimed.get_mut(name).map(|left| left.pop().ok_or_else(repeated)).transpose()
    }

    fn check(&mut self, observer: ProcessId, name: &str, claim: Claim) -> Result<(), String> {
        let (core, evidence) = match claim {
            Claim::Violation { core, evidence } => (core, evidence),
            Claim::Consistent { schedule } => {
                let replayed = self.replay.whole(observer, &positions(self.trace, schedule)?);
                replayed.map_err(|fault| format!("its schedule is not legal: {fault}"))?;
                self.verification.schedules += 1;
                return Ok(());
            }
        };
        let core = Part::closed(self.trace, observer, positions(self.trace, core)?, &mut self.write_counts)?;
        let Verification { refuted, unchecked, .. } = &mut self.verification;
        let (claims, how) = match evidence {
            Evidence::NoSource { read } => core.check_no_source(read).map(|()| (refuted, "no-source"))?,
            Evidence::Cycle { edges, cycle } => {
                cycle::check(&core, &edges, &cycle).map(|()| (refuted, "cycle"))?
            }
            Evidence::Proof { encoding, lrat } => match proof::check(&core, encoding, &lrat, self.memory)? {
                proof::Checked::Holds => (refuted, "proof"),
                proof::Checked::TooLarge => (unchecked, "its formula needs a larger --max-memory"),
            },
            Evidence::Exhaustion => (unchecked, "exhaustion: only an engine's word"),
        };
        claims.push((name.into(), how));
        Ok(())
    }
}

fn positions(trace: &Trace, numbers: Vec<u64>) -> Result<Vec<Position>, String> {
    let position = |number| match number < trace.len() as u64 {
        true => Ok(number as Position),
        false => Err(format!("the trace has no operation {number}")),
    };
    numbers.into_iter().map(position).collect()
}

#[cfg(test)]
mod tests;
