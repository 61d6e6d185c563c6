//! Writes a report's evidence as a certificate. `docs/certificates.md` gives the format.
//!
//! It is streamed, a process a line, so only one whole schedule is in memory at a time.

use std::io::{self, Write};

use serde::{Serialize, Serializer};

use crate::finding::deduction::{Fact, Side, Step};
use crate::finding::derivation::{Edge, Node};
use crate::finding::{Core, Grounds};
use crate::model::claim::{VERSION, VERSION_WITH_GUESSED_STARTS};
use crate::replay::Replay;
use crate::trace::Position;
use crate::{Outcome, Report};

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
    Bounds { steps: &'r [Step] },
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
            Grounds::Bounds(steps) => Evidence::Bounds { steps },
            Grounds::Proof { encoding, lrat } => Evidence::Proof { encoding: encoding.name(), lrat },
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

impl Serialize for Step {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (fact, read) = match *self {
            Step::Forced { fact, read } => (Some(fact), Some(read)),
            Step::Assume(fact) => (Some(fact), None),
            Step::Contradiction { read } => (None, Some(read)),
        };
        let fact = fact.into_iter().flat_map(|Fact { write, side, op }| {
            [("write", write), (if side == Side::Before { "before" } else { "after" }, op)]
        });
        serializer.collect_map(fact.chain(read.map(|read| ("read", read))))
    }
}

impl Report {
    /// Writes the evidence for each verdict as JSON that [`verify`](crate::verify) checks. `out` should be buffered.
    ///
    /// # Errors
    /// If `out` fails, or if the check kept no schedules: it needs
    /// [`Options::certificate`](crate::Options::certificate).
    pub fn write_certificate(&self, mut out: impl Write) -> io::Result<()> {
        let initial = self.trace.symbols().value(self.trace.default_initial()).to_json();
        let (version, starts) = match self.trace.has_guessed_starts() {
            true => (VERSION_WITH_GUESSED_STARTS, r#""any_initial":true,"#),
            false => (VERSION, ""),
        };
        write!(out, r#"{{"version":{version},"initial":{initial},{starts}"processes":["#)?;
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
