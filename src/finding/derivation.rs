//! A cycle in the order that every legal schedule would have to keep, with the reason for each edge.

use serde::Serialize;

use crate::trace::Position;

/// An operation, or the initial state: a write of every key that precedes everything.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Node {
    Initial,
    Op(Position),
}

impl Node {
    pub fn position(self) -> Option<Position> {
        match self {
            Node::Initial => None,
            Node::Op(position) => Some(position),
        }
    }
}

/// Why one node precedes another. A, B and C are the paper's.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(tag = "rule")]
pub(crate) enum Rule {
    /// They are in this order on one chain.
    A,
    /// The first is the source of the second.
    B,
    /// The second is the source of `read`, and the first is a rival that precedes `read`, as the
    /// earlier edges of `path` show. A rival cannot come between a source and its read.
    C { read: Position, path: Vec<usize> },
    /// The first is a read, and the second a rival that follows its source, as the earlier edges of `path` show.
    D { path: Vec<usize> },
    /// The first ended before the second began.
    T,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Edge {
    pub from: Node,
    pub to: Node,
    #[serde(flatten)]
    pub rule: Rule,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Derivation {
    /// Each after those that it follows from.
    pub edges: Vec<Edge>,
    /// Indices in `edges`. Each ends where the next starts, and the last where the first starts.
    pub cycle: Vec<usize>,
}

impl Derivation {
    /// Each read that it gives a source, with that source.
    pub fn sources(&self) -> impl Iterator<Item = (Position, Node)> {
        self.edges.iter().filter_map(|edge| match edge.rule {
            Rule::A | Rule::T => None,
            Rule::D { ref path } => Some((edge.from.position()?, self.edges[path[0]].from)),
            Rule::B => Some((edge.to.position()?, edge.from)),
            Rule::C { read, .. } => Some((read, edge.to)),
        })
    }

    /// The operations that it mentions, ascending. They hold the source of each read among them.
    pub fn positions(&self) -> Vec<Position> {
        let nodes = self.edges.iter().flat_map(|edge| [edge.from, edge.to]);
        let mut positions: Vec<_> = nodes.filter_map(Node::position).collect();
        positions.sort_unstable();
        positions.dedup();
        positions
    }
}
