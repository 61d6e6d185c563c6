//! What an entry of a certificate says, before anything about it is known to be true.

use serde::Deserialize;

use crate::finding::Reached;
use crate::trace::ProcessId;
use crate::{Encoding, Model};

/// The version of a certificate about PRAM, across keys that all start at `initial`.
pub(crate) const PLAIN_VERSION: u64 = 1;
/// That of any other, which a reader of version 1 would mistake for such a one.
pub(crate) const GENERAL_VERSION: u64 = 2;
/// The name of the formula for one order of a whole trace, in place of an [`Encoding`].
pub(crate) const ORDER_ENCODING: &str = "order";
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

impl Standing {
    pub const EXHAUSTION: Self = Self::Unchecked("exhaustion: only an engine's word");
    pub const TOO_LARGE: Self = Self::Unchecked("its evidence needs a larger --max-memory");
}

/// What a claim is about.
pub(crate) struct Subject {
    pub model: Model,
    /// As JSON, if the claim is about this key alone.
    pub key: Option<String>,
    pub process: Option<String>,
    /// The weaker model that its evidence refutes, if not `model` itself.
    pub by: Option<Model>,
}

/// Checks a model's claims about one trace, and says what is wrong with a false one.
pub(crate) type ClaimChecker<'t> = Box<dyn FnMut(Option<ProcessId>, Claim) -> Result<Standing, String> + 't>;

pub(crate) enum Claim {
    Consistent { schedule: Vec<u64> },
    Witness(Witness),
    Violation { core: Vec<u64>, evidence: Evidence },
}

pub(crate) struct Witness {
    pub order: Vec<u64>,
    /// One for each read, in file order.
    pub sources: Vec<Node>,
    pub detours: Vec<Detour>,
}

#[derive(Deserialize)]
#[serde(expecting = "a detour")]
pub(crate) struct Detour {
    pub process: String,
    pub from: u64,
    pub order: Vec<u64>,
}

/// `cycle` has indices in `edges`.
pub(crate) struct Case {
    pub edges: Vec<Edge>,
    pub cycle: Vec<u64>,
}

pub(crate) enum Evidence {
    NoSource { read: u64 },
    Cycle(Case),
    Stale { read: u64, rival: Option<u64> },
    Cases { cases: Vec<Case>, lrat: String },
    Bounds { steps: Vec<Step> },
    Proof { encoding: Option<Encoding>, lrat: String },
    States(Vec<Reached>),
    Exhaustion,
}

impl Evidence {
    pub const MISPLACED: &str = "that kind of evidence is for another model";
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
    D { path: Vec<u64> },
    T,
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
