//! Writes a report's evidence as a certificate. `docs/certificates.md` gives the format.
//!
//! It is streamed, a process a line, so only one whole schedule is in memory at a time.

use std::io::{self, Write};

use serde::{Serialize, Serializer};

use super::derivation::{Edge, Node};
use super::{Core, Depth, Grounds};
use crate::replay::Replay;
use crate::text::format_size;
use crate::trace::{Position, ProcessId};
use crate::{Encoding, Error, Options, Outcome, Report, Trace};

pub(super) const VERSION: u64 = 1;
pub(super) const PROOF_ENCODING: Encoding = Encoding::Slots;
/// What checking an entry may take, for each byte of its text.
pub(super) const MEMORY_PER_BYTE: usize = 8;
/// About what a position takes as text, and more than it takes in memory.
const BYTES_PER_POSITION: usize = 8;

#[derive(Serialize)]
#[serde(tag = "verdict", rename_all = "lowercase")]
enum Claim<'r> {
    Consistent { schedule: Vec<Position> },
    Violation { core: &'r [Position], evidence: Evidence<'r> },
}

#[derive(Serialize)]
struct Entry<'r> {
    process: &'r str,
    #[serde(flatten)]
    claim: Claim<'r>,
}

#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
enum Evidence<'r> {
    NoSource { read: Position },
    Cycle { edges: &'r [Edge], cycle: &'r [usize] },
    Proof { encoding: &'static str, lrat: &'r str },
    Exhaustion,
}

impl<'r> Claim<'r> {
    fn of(core: &'r Core) -> Self {
        let evidence = match &core.grounds {
            Grounds::NoSource => Evidence::NoSource { read: core.last_read() },
            Grounds::Cycle(derivation) => {
                Evidence::Cycle { edges: &derivation.edges, cycle: &derivation.cycle }
            }
            Grounds::Proof(lrat) => Evidence::Proof { encoding: PROOF_ENCODING.name(), lrat },
            Grounds::Exhaustion => Evidence::Exhaustion,
        };
        Claim::Violation { core: &core.positions, evidence }
    }
}

impl Serialize for Node {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match *self {
            Node::Initial => serializer.serialize_str("initial"),
            Node::Op(position) => serializer.serialize_u32(position),
        }
    }
}

impl Options {
    /// Gathers what [`Report::write_certificate`] needs: every schedule, and proofs of violations.
    ///
    /// Looking for a proof may take what is left of the timeout.
    pub fn certificate(self, certificate: bool) -> Self {
        Self { depth: if certificate { Depth::Certified } else { Depth::Brief }, ..self }
    }

    /// Whether replay is to keep this observer's schedule.
    pub(crate) fn keeps_schedule(&self, observer: ProcessId) -> bool {
        self.witness || self.depth == Depth::Certified || self.sampled.binary_search(&observer).is_ok()
    }
}

/// Refuses, before any work, to keep schedules that would be larger than the memory limit.
pub(crate) fn ensure_schedules_fit(
    trace: &Trace,
    observers: &[ProcessId],
    options: &Options,
) -> Result<(), Error> {
    if !options.witness && options.depth != Depth::Certified {
        return Ok(());
    }
    let writes: usize = trace.processes().map(|process| trace.writes_by(process).len()).sum();
    let view = |&observer: &ProcessId| writes + trace.chain(observer).len() - trace.writes_by(observer).len();
    let bytes = observers.iter().map(view).fold(0, usize::saturating_add).saturating_mul(BYTES_PER_POSITION);
    if observers.len() == 1 || bytes <= options.memory_limit() {
        return Ok(());
    }
    Err(Error::Unsupported(format!(
        "the schedules of {} processes would take about {}, more than the memory limit; choose some with \
         --process, or raise --max-memory",
        observers.len(),
        format_size(bytes)
    )))
}

impl Report {
    /// Writes the evidence for each verdict as JSON that [`verify`](crate::verify) checks. `out` should be buffered.
    ///
    /// # Errors
    /// If `out` fails, or if the check kept no schedules: it needs [`Options::certificate`].
    pub fn write_certificate(&self, mut out: impl Write) -> io::Result<()> {
        let initial = self.trace.symbols().value(self.trace.initial()).to_json();
        write!(out, r#"{{"version":{VERSION},"initial":{initial},"processes":["#)?;
        let (mut separator, mut replay) = ("\n", Replay::new(&self.trace));
        for process in &self.processes {
            let claim = match &process.outcome {
                Outcome::Consistent(schedule) => {
                    let not_kept =
                        || io::Error::new(io::ErrorKind::InvalidInput, "check with Options::certificate");
                    Some(Claim::Consistent { schedule: schedule.order_by(&mut replay).ok_or_else(not_kept)? })
                }
                Outcome::Violation(refutation) => refutation.core.as_ref().map(Claim::of),
                Outcome::Unknown(_) => None,
            };
            if let Some(claim) = claim {
                out.write_all(std::mem::replace(&mut separator, ",\n").as_bytes())?;
                serde_json::to_writer(&mut out, &Entry { process: &process.process, claim })?;
            }
        }
        out.write_all(b"\n]}\n")?;
        out.flush()
    }
}
