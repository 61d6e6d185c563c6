//! Writes a report's evidence as a certificate. `docs/certificates.md` gives the format.
//!
//! It is streamed, an entry a line, so only one whole schedule is in memory at a time.

use std::io::{self, Write};

use serde::{Serialize, Serializer};
use serde_json::value::RawValue;

use super::models_json::only_key;
use crate::finding::deduction::{Fact, Side, Step};
use crate::finding::derivation::{Derivation, Edge, Node};
use crate::finding::{Core, Decision, Finding, Grounds, PartReport, Reached};
use crate::model::claim::{GENERAL_VERSION, ORDER_ENCODING, PLAIN_VERSION};
use crate::replay::Replay;
use crate::trace::Position;
use crate::{Encoding, Model, Outcome, Report, Witness};

#[derive(Serialize)]
#[serde(tag = "verdict", rename_all = "lowercase")]
enum Claim<'r> {
    Consistent {
        schedule: Vec<Position>,
    },
    #[serde(rename = "consistent")]
    Witness {
        order: &'r [Position],
        sources: Vec<Node>,
        #[serde(skip_serializing_if = "Vec::is_empty")]
        detours: Vec<Detour<'r>>,
    },
    Violation {
        core: &'r [Position],
        evidence: Evidence<'r>,
    },
}

#[derive(Serialize)]
struct Detour<'r> {
    process: String,
    from: u32,
    order: &'r [Position],
}

#[derive(Serialize)]
struct Entry<'r> {
    #[serde(skip_serializing_if = "Option::is_none")]
    model: Option<&'r str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    key: Option<&'r RawValue>,
    #[serde(skip_serializing_if = "Option::is_none")]
    process: Option<&'r str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    by: Option<&'r str>,
    #[serde(flatten)]
    claim: Claim<'r>,
}

#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
enum Evidence<'r> {
    NoSource {
        read: Position,
    },
    Stale {
        read: Position,
        #[serde(skip_serializing_if = "Option::is_none")]
        rival: Option<Position>,
    },
    Cycle {
        edges: &'r [Edge],
        cycle: &'r [usize],
    },
    Cases {
        cases: &'r [Derivation],
        lrat: &'r str,
    },
    Bounds {
        steps: &'r [Step],
    },
    Proof {
        encoding: &'static str,
        lrat: &'r str,
    },
    States {
        states: &'r [Reached],
    },
    Exhaustion,
}

impl<'r> Claim<'r> {
    fn of_witness(witness: &'r Witness) -> Self {
        if witness.is_schedule() {
            return Claim::Consistent { schedule: witness.order.clone() };
        }
        let sources = witness.reads().map(|(_, source)| source.map_or(Node::Initial, Node::Op)).collect();
        let detours = witness.detours.iter().map(|detour| Detour {
            process: witness.trace.symbols().process(detour.observer).to_string(),
            from: detour.from,
            order: &detour.order,
        });
        Claim::Witness { order: &witness.order, sources, detours: detours.collect() }
    }

    fn of(core: &'r Core) -> Self {
        let evidence = match &core.grounds {
            Grounds::NoSource => Evidence::NoSource { read: core.last_read() },
            &Grounds::Stale { read, rival } => Evidence::Stale { read, rival },
            Grounds::Cycle(derivation) => {
                Evidence::Cycle { edges: &derivation.edges, cycle: &derivation.cycle }
            }
            Grounds::Cases { cases, lrat } => Evidence::Cases { cases, lrat },
            Grounds::Bounds(steps) => Evidence::Bounds { steps },
            Grounds::Proof { encoding, lrat } => {
                Evidence::Proof { encoding: encoding.map_or(ORDER_ENCODING, Encoding::name), lrat }
            }
            Grounds::States(states) => Evidence::States { states },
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

impl Serialize for Reached {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq([self.from, self.by].into_iter().chain(self.leap))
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
        let names: Vec<_> = self.models.iter().map(|report| report.model.name()).collect();
        let (is_plain, are_guessed) =
            (names == [Model::Pram.name()] && !self.is_per_key, self.trace.has_guessed_starts());
        let version = if is_plain && !are_guessed { PLAIN_VERSION } else { GENERAL_VERSION };
        let initial = self.trace.symbols().value(self.trace.default_initial()).to_json();
        write!(out, r#"{{"version":{version},"initial":{initial},"#)?;
        for (flag, _) in
            [("any_initial", are_guessed), ("per_key", self.is_per_key)].iter().filter(|flag| flag.1)
        {
            write!(out, r#""{flag}":true,"#)?;
        }
        match is_plain {
            true => write!(out, r#""processes":["#)?,
            false => write!(out, r#""models":{},"claims":["#, serde_json::to_string(&names)?)?,
        }
        let mut separator = "\n";
        for (name, report) in names.into_iter().zip(&self.models) {
            for part in &report.parts {
                let (model, key) =
                    ((!is_plain).then_some(name), self.is_per_key.then(|| only_key(&part.trace)));
                let grounds =
                    part.decision.refutations().find_map(|(_, refutation)| refutation.core.as_ref());
                let by = grounds.map(|core| core.model.name()).filter(|&weaker| weaker != name);
                each_claim(part, |process, claim| {
                    out.write_all(std::mem::replace(&mut separator, ",\n").as_bytes())?;
                    Ok(serde_json::to_writer(
                        &mut out,
                        &Entry { model, key: key.as_deref(), process, by, claim },
                    )?)
                })?;
            }
        }
        out.write_all(b"\n]}\n")?;
        out.flush()
    }
}

fn each_claim(
    part: &PartReport,
    mut write: impl FnMut(Option<&str>, Claim) -> io::Result<()>,
) -> io::Result<()> {
    let not_kept = || io::Error::new(io::ErrorKind::InvalidInput, "check with Options::certificate");
    match &part.decision {
        Decision::Whole(Finding::Consistent(witness), _) => {
            write(None, Claim::of_witness(witness.as_ref().ok_or_else(not_kept)?))
        }
        Decision::Whole(Finding::Violation(refutation), _) => {
            refutation.core.iter().try_for_each(|core| write(None, Claim::of(core)))
        }
        Decision::Whole(Finding::Unknown(_), _) => Ok(()),
        Decision::Views(views) => {
            let mut replay = Replay::new(&part.trace);
            views.iter().try_for_each(|view| {
                let claim = match &view.outcome {
                    Outcome::Consistent(schedule) => Some(Claim::Consistent {
                        schedule: schedule.order_by(&mut replay).ok_or_else(not_kept)?,
                    }),
                    Outcome::Violation(refutation) => refutation.core.as_ref().map(Claim::of),
                    Outcome::Unknown(_) => None,
                };
                claim.map_or(Ok(()), |claim| write(Some(&view.process), claim))
            })
        }
    }
}
