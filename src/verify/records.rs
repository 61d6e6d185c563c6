//! A certificate's entries as they are written.
//!
//! They are read as flat records and then sorted by kind, because serde's tagged enums would hold every number
//! of a schedule in a buffer several times its size.

use serde::Deserialize;
use serde_json::value::RawValue;

use crate::finding::Reached;
use crate::model::claim::{
    Case, Claim, Detour, Edge, Evidence, Fact, Node, ORDER_ENCODING, Rule, Step, Subject, Witness,
};
use crate::text::quoted;
use crate::{Encoding, Model};

#[derive(Deserialize)]
#[serde(expecting = "an entry for a process")]
pub(super) struct EntryRecord {
    process: String,
    verdict: String,
    schedule: Option<Vec<u64>>,
    core: Option<Vec<u64>>,
    evidence: Option<EvidenceRecord>,
}

/// An entry of `claims`, which only version 2 has.
#[derive(Deserialize)]
#[serde(expecting = "a claim")]
pub(super) struct ClaimRecord {
    model: String,
    /// Null is a key like any other.
    #[serde(default, deserialize_with = "present")]
    key: Option<Box<RawValue>>,
    process: Option<String>,
    by: Option<String>,
    verdict: String,
    schedule: Option<Vec<u64>>,
    order: Option<Vec<u64>>,
    sources: Option<Vec<Node>>,
    #[serde(default)]
    detours: Vec<Detour>,
    core: Option<Vec<u64>>,
    evidence: Option<EvidenceRecord>,
}

fn present<'de, D: serde::Deserializer<'de>>(field: D) -> Result<Option<Box<RawValue>>, D::Error> {
    Deserialize::deserialize(field).map(Some)
}

#[derive(Deserialize)]
#[serde(expecting = "a case")]
struct CaseRecord {
    edges: Vec<EdgeRecord>,
    cycle: Vec<u64>,
}

#[derive(Deserialize)]
#[serde(expecting = "evidence")]
struct EvidenceRecord {
    kind: String,
    read: Option<u64>,
    rival: Option<u64>,
    edges: Option<Vec<EdgeRecord>>,
    cycle: Option<Vec<u64>>,
    cases: Option<Vec<CaseRecord>>,
    steps: Option<Vec<StepRecord>>,
    states: Option<Vec<Reached>>,
    encoding: Option<String>,
    lrat: Option<String>,
}

#[derive(Deserialize)]
#[serde(expecting = "an edge")]
struct EdgeRecord {
    from: Node,
    to: Node,
    rule: char,
    read: Option<u64>,
    path: Option<Vec<u64>>,
}

#[derive(Deserialize)]
#[serde(expecting = "a step")]
struct StepRecord {
    write: Option<u64>,
    before: Option<u64>,
    after: Option<u64>,
    read: Option<u64>,
}

fn required<T>(field: Option<T>, name: &str) -> Result<T, String> {
    field.ok_or_else(|| format!("missing field `{name}`"))
}

pub(super) fn model_named(name: &str) -> Result<Model, String> {
    Model::from_name(name).ok_or_else(|| format!("unknown model {}", quoted(name)))
}

impl EntryRecord {
    pub fn into_claim(self) -> Result<(Subject, Claim), String> {
        let claim = claim(&self.verdict, self.schedule, self.core, self.evidence)?;
        Ok((Subject { model: Model::Pram, key: None, process: Some(self.process), by: None }, claim))
    }
}

impl ClaimRecord {
    pub fn into_claim(self) -> Result<(Subject, Claim), String> {
        let key = self.key.map(|key| key.get().into());
        let claim = if self.verdict == "consistent" && self.process.is_none() && self.schedule.is_none() {
            let (order, sources) = (required(self.order, "order")?, required(self.sources, "sources")?);
            Claim::Witness(Witness { order, sources, detours: self.detours })
        } else {
            claim(&self.verdict, self.schedule, self.core, self.evidence)?
        };
        let by = self.by.as_deref().map(model_named).transpose()?;
        Ok((Subject { model: model_named(&self.model)?, key, process: self.process, by }, claim))
    }
}

fn claim(
    verdict: &str,
    schedule: Option<Vec<u64>>,
    core: Option<Vec<u64>>,
    evidence: Option<EvidenceRecord>,
) -> Result<Claim, String> {
    match verdict {
        "consistent" => Ok(Claim::Consistent { schedule: required(schedule, "schedule")? }),
        "violation" => Ok(Claim::Violation {
            core: required(core, "core")?,
            evidence: required(evidence, "evidence")?.into_evidence()?,
        }),
        other => Err(format!("unknown verdict {}; expected consistent or violation", quoted(other))),
    }
}

impl CaseRecord {
    fn into_case(self) -> Result<Case, String> {
        let edges = self.edges.into_iter().map(EdgeRecord::into_edge).collect::<Result<_, _>>()?;
        Ok(Case { edges, cycle: self.cycle })
    }
}

impl EvidenceRecord {
    fn into_evidence(self) -> Result<Evidence, String> {
        Ok(match &*self.kind {
            "no-source" => Evidence::NoSource { read: required(self.read, "read")? },
            "stale" => Evidence::Stale { read: required(self.read, "read")?, rival: self.rival },
            "cycle" => {
                let (edges, cycle) = (required(self.edges, "edges")?, required(self.cycle, "cycle")?);
                Evidence::Cycle(CaseRecord { edges, cycle }.into_case()?)
            }
            "cases" => {
                let cases = required(self.cases, "cases")?.into_iter().map(CaseRecord::into_case);
                Evidence::Cases {
                    cases: cases.collect::<Result<_, _>>()?,
                    lrat: required(self.lrat, "lrat")?,
                }
            }
            "bounds" => {
                let steps = required(self.steps, "steps")?.into_iter().map(StepRecord::into_step);
                Evidence::Bounds { steps: steps.collect::<Result<_, _>>()? }
            }
            "proof" => {
                let name = required(self.encoding, "encoding")?;
                let encoding = Encoding::from_name(&name).filter(|&encoding| encoding != Encoding::Positions);
                if encoding.is_none() && name != ORDER_ENCODING {
                    return Err(format!(
                        "no proofs in encoding {}; expected slots, pairwise or order",
                        quoted(&name)
                    ));
                }
                Evidence::Proof { encoding, lrat: required(self.lrat, "lrat")? }
            }
            "states" => Evidence::States(required(self.states, "states")?),
            "exhaustion" => Evidence::Exhaustion,
            other => return Err(format!("unknown kind of evidence {}", quoted(other))),
        })
    }
}

impl StepRecord {
    fn into_step(self) -> Result<Step, String> {
        let fact = match (self.write, self.before, self.after) {
            (Some(write), Some(op), None) => Some(Fact { write, is_before: true, op }),
            (Some(write), None, Some(op)) => Some(Fact { write, is_before: false, op }),
            (None, None, None) if self.read.is_some() => None,
            _ => {
                return Err(
                    "a step has a `read`, or a `write` with one of `before` and `after`, or both".into()
                );
            }
        };
        Ok(Step { fact, read: self.read })
    }
}

impl EdgeRecord {
    fn into_edge(self) -> Result<Edge, String> {
        let rule = match self.rule {
            'A' => Rule::A,
            'B' => Rule::B,
            'C' => Rule::C { read: required(self.read, "read")?, path: required(self.path, "path")? },
            'D' => Rule::D { path: required(self.path, "path")? },
            'T' => Rule::T,
            other => return Err(format!("unknown rule {other:?}; expected A, B, C, D or T")),
        };
        Ok(Edge { from: self.from, to: self.to, rule })
    }
}
