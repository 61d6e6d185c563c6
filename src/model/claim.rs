//! What an entry of a certificate says, before anything about it is known to be true.
//!
//! Entries are read as flat records and then sorted by kind, because serde's tagged enums would hold
//! every number of a schedule in a buffer several times its size.

use serde::Deserialize;

use crate::Encoding;
use crate::text::quoted;
use crate::trace::ProcessId;

/// The version of the format that is written, and the only one that is read.
pub(crate) const VERSION: u64 = 1;
/// A reader of version 1 would take the claims to be about keys that all start at `initial`.
pub(crate) const VERSION_WITH_GUESSED_STARTS: u64 = 2;
/// What checking an entry may take, for each byte of its text.
pub(crate) const MEMORY_PER_BYTE: usize = 8;

/// What came of checking a claim that is not wrong.
pub(crate) enum Standing {
    Consistent,
    /// By evidence of this kind.
    Refuted(&'static str),
    /// For this reason.
    Unchecked(&'static str),
}

/// Checks a model's claims about one trace, and says what is wrong with a false one.
pub(crate) type ClaimChecker<'t> = Box<dyn FnMut(ProcessId, Claim) -> Result<Standing, String> + 't>;

pub(crate) enum Claim {
    Consistent { schedule: Vec<u64> },
    Violation { core: Vec<u64>, evidence: Evidence },
}

pub(crate) enum Evidence {
    NoSource { read: u64 },
    Cycle { edges: Vec<Edge>, cycle: Vec<u64> },
    Bounds { steps: Vec<Step> },
    Proof { encoding: Encoding, lrat: String },
    Exhaustion,
}

/// A fact alone is assumed. A read alone has no source. With both, the fact's opposite would leave it none.
pub(crate) struct Step {
    pub fact: Option<Fact>,
    pub read: Option<u64>,
}

/// `write` comes before the observer's operation `op`, or else after it.
#[derive(Clone, Copy)]
pub(crate) struct Fact {
    pub write: u64,
    pub is_before: bool,
    pub op: u64,
}

impl Fact {
    pub fn opposite(self) -> Self {
        Self { is_before: !self.is_before, ..self }
    }
}

pub(crate) struct Edge {
    pub from: Node,
    pub to: Node,
    pub rule: Rule,
}

pub(crate) enum Rule {
    A,
    B,
    C { read: u64, path: Vec<u64> },
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(untagged, expecting = "expected a position or \"initial\"")]
pub(crate) enum Node {
    Op(u64),
    Initial(Initial),
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
pub(crate) enum Initial {
    #[serde(rename = "initial")]
    State,
}

#[derive(Deserialize)]
#[serde(expecting = "an entry for a process")]
pub(crate) struct EntryRecord {
    process: String,
    verdict: String,
    schedule: Option<Vec<u64>>,
    core: Option<Vec<u64>>,
    evidence: Option<EvidenceRecord>,
}

#[derive(Deserialize)]
#[serde(expecting = "evidence")]
struct EvidenceRecord {
    kind: String,
    read: Option<u64>,
    edges: Option<Vec<EdgeRecord>>,
    cycle: Option<Vec<u64>>,
    steps: Option<Vec<StepRecord>>,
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

impl EntryRecord {
    /// The process's name, and what is claimed about it.
    pub fn into_claim(self) -> Result<(String, Claim), String> {
        let claim = match &*self.verdict {
            "consistent" => Claim::Consistent { schedule: required(self.schedule, "schedule")? },
            "violation" => Claim::Violation {
                core: required(self.core, "core")?,
                evidence: required(self.evidence, "evidence")?.into_evidence()?,
            },
            other => {
                return Err(format!("unknown verdict {}; expected consistent or violation", quoted(other)));
            }
        };
        Ok((self.process, claim))
    }
}

impl EvidenceRecord {
    fn into_evidence(self) -> Result<Evidence, String> {
        Ok(match &*self.kind {
            "no-source" => Evidence::NoSource { read: required(self.read, "read")? },
            "cycle" => {
                let edges = required(self.edges, "edges")?.into_iter().map(EdgeRecord::into_edge);
                Evidence::Cycle {
                    edges: edges.collect::<Result<_, _>>()?,
                    cycle: required(self.cycle, "cycle")?,
                }
            }
            "bounds" => {
                let steps = required(self.steps, "steps")?.into_iter().map(StepRecord::into_step);
                Evidence::Bounds { steps: steps.collect::<Result<_, _>>()? }
            }
            "proof" => {
                let name = required(self.encoding, "encoding")?;
                let encoding = Encoding::from_name(&name).filter(|&encoding| encoding != Encoding::Positions);
                let unknown =
                    || format!("no proofs in encoding {}; expected slots or pairwise", quoted(&name));
                Evidence::Proof {
                    encoding: encoding.ok_or_else(unknown)?,
                    lrat: required(self.lrat, "lrat")?,
                }
            }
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
            other => return Err(format!("unknown rule {other:?}; expected A, B or C")),
        };
        Ok(Edge { from: self.from, to: self.to, rule })
    }
}
