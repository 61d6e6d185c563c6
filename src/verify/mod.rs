//! Checks a certificate against a trace. It runs no engine and no solver, and believes nothing that it
//! has not checked.

mod read;

use std::{fmt, io};

use foldhash::HashMap;

use crate::choice::Model;
use crate::finding::GUESSED_STARTS;
use crate::format::atom_from_json;
use crate::model::claim::{Claim, ClaimChecker, Standing};
use crate::run::memory;
use crate::text::{clipped, count, list, printable, quoted};
use crate::trace::ProcessId;
use crate::{Trace, Verdict};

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
    has_guessed_starts: bool,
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
            if self.has_guessed_starts {
                write!(f, "\nwarning: {GUESSED_STARTS}")?;
            }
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
    let read::Starts { initial, are_guessed } = read::read(certificate, memory, |process, claim| {
        let observer = verifier.observer(&process)?;
        if wrong.is_none() {
            let checked = observer
                .ok_or("it is not in the trace".into())
                .and_then(|id| verifier.check(id, &process, claim));
            wrong = checked.err().map(|fault| format!("process {}: {fault}", quoted(&process)));
        }
        Ok(())
    })?;
    let in_force = trace.symbols().value(trace.default_initial());
    if atom_from_json(&initial).is_none_or(|initial| initial != in_force) {
        let [theirs, ours] = [initial, in_force.to_json()].map(|value| clipped(&value));
        wrong = Some(format!(
            "it is for keys that start at {theirs}, and here they start at {ours}; see --initial"
        ));
    }
    if are_guessed != trace.has_guessed_starts() {
        let advice = if are_guessed {
            "with --any-initial; give that"
        } else {
            "without --any-initial; leave that out"
        };
        wrong = Some(format!("it was made {advice} here too"));
    }
    wrong.map_or(Ok(verifier.verification), |fault| Err(CertificateError::Wrong(printable(&fault))))
}

struct Verifier<'t> {
    check_claim: ClaimChecker<'t>,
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
        let verification = Verification {
            processes: trace.processes().len(),
            has_guessed_starts: trace.has_guessed_starts(),
            ..Verification::default()
        };
        Self {
            // Version 1 has claims about PRAM alone.
            check_claim: (Model::Pram.definition().claim_checker)(trace, memory),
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
        match (self.check_claim)(observer, claim)? {
            Standing::Consistent => self.verification.schedules += 1,
            Standing::Refuted(kind) => self.verification.refuted.push((name.into(), kind)),
            Standing::Unchecked(why) => self.verification.unchecked.push((name.into(), why)),
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests;
