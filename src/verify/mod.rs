//! Checks a certificate against a trace. It runs no engine and no solver, and believes nothing that it
//! has not checked.

mod read;
mod records;
mod tally;
mod verifier;

pub use tally::Verification;

use std::io;

use crate::Trace;
use crate::format::atom_from_json;
use crate::run::memory;
use crate::text::{clipped, printable};
use verifier::Verifier;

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
    let read::Header { initial, are_guessed, models, is_per_key } =
        read::read(certificate, memory, &mut |subject, claim| verifier.take(subject, claim))?;
    let tallies = models.into_iter().map(|model| verifier.tally(model, is_per_key)).collect();
    if let Some((model, _)) = verifier.tallies.keys().min_by_key(|(model, _)| model.name()) {
        return Err(CertificateError::Malformed(format!(
            "a claim about {model} does not fit `models` and `per_key`"
        )));
    }
    let mut wrong = verifier.wrong;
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
    let verification = Verification { tallies, is_per_key, has_guessed_starts: are_guessed };
    wrong.map_or(Ok(verification), |fault| Err(CertificateError::Wrong(printable(&fault))))
}

#[cfg(test)]
mod tests;
