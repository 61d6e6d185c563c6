//! A violation told as numbered steps. The terminal and the page both render this.
//!
//! All text in a story is plain and printable.

use std::ops::RangeInclusive;

use super::derivation::{Edge, Node, Rule};
use crate::trace::{Interval, Position};

#[derive(Default)]
pub(crate) struct Story {
    pub headline: String,
    /// The read that the headline names, if that need not be the core's last.
    pub blamed: Option<Position>,
    pub steps: Vec<Step>,
    pub anomaly: Option<Anomaly>,
    /// A likely cause outside the store.
    pub hints: Vec<String>,
    /// What the story cannot vouch for.
    pub caveats: Vec<String>,
    /// The calls to draw, in file order, if time plays a part.
    pub time_line: Vec<Bar>,
}

/// A call on a time line.
pub(crate) struct Bar {
    /// One, or the two of a compare-and-set.
    pub operations: RangeInclusive<Position>,
    /// Such as `wrote x = 1`.
    pub act: String,
    pub time: Interval,
}

#[derive(Default)]
pub(crate) struct Step {
    pub text: String,
    pub arrows: Vec<Arrow>,
}

/// What a step says about two operations.
#[derive(Clone, Copy)]
pub(crate) struct Arrow {
    pub from: Node,
    pub to: Node,
    pub meaning: Meaning,
    pub is_in_cycle: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Meaning {
    Chain,
    Source,
    Rival,
    PossibleSource,
    Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Anomaly {
    ReadYourWrites,
    MonotonicReads,
    MonotonicWrites,
    UnwrittenValue,
    FutureRead,
    WritesFollowReads,
    TwoOrders,
    CausalCycle,
    NoOneOrder,
    LostUpdate,
    StaleRead,
    AgainstTime,
}

impl Arrow {
    pub fn of(edge: &Edge, is_in_cycle: bool) -> Self {
        let meaning = match edge.rule {
            Rule::A => Meaning::Chain,
            Rule::B => Meaning::Source,
            Rule::C { .. } | Rule::D { .. } => Meaning::Rival,
            Rule::T => Meaning::Time,
        };
        Self { from: edge.from, to: edge.to, meaning, is_in_cycle }
    }

    pub fn to_read(from: Node, read: Position, meaning: Meaning) -> Self {
        Self { from, to: Node::Op(read), meaning, is_in_cycle: false }
    }
}

impl Step {
    pub fn plain(text: String) -> Self {
        Self { text, arrows: Vec::new() }
    }
}
