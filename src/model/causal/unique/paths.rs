//! Short paths and cycles in causal order, and their derivation as a certificate has it.

use std::collections::{BTreeMap, VecDeque};

use foldhash::{HashMap, HashSet};

use super::graph::Graph;
use crate::finding::derivation::{Derivation, Edge, Rule};
use crate::model::causal::history::History;
use crate::model::causal::trusted::Rank;
use crate::trace::Groups;

/// Why one operation precedes the next.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Reason {
    Chain,
    Source,
    /// It is a rival that this read has seen, and the next is the read's source.
    Rival(Rank),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Hop {
    pub from: Rank,
    pub to: Rank,
    pub reason: Reason,
}

/// The operations that a search may visit, and the reads for which a write counts as a rival.
pub(super) struct Scope<'s> {
    pub holds: &'s dyn Fn(Rank) -> bool,
    pub seen_by: &'s dyn Fn(Rank) -> &'s [Rank],
}

pub(super) struct Paths<'g> {
    history: &'g History<'g>,
    graph: &'g Graph,
    /// Each operation's successor in its process, or 0.
    next: Vec<Rank>,
    readers: Groups<Rank>,
}

impl<'g> Paths<'g> {
    pub fn new(history: &'g History, graph: &'g Graph) -> Self {
        let mut next = vec![0; graph.vertices.len()];
        graph.ranked().for_each(|(op, vertex)| next[vertex.previous as usize] = op);
        let readers = graph.grouped(next.len(), |vertex| (vertex.source > 0).then_some(vertex.source));
        Self { history, graph, next, readers }
    }

    pub fn rival_hop(&self, rival: Rank, read: Rank) -> Hop {
        Hop { from: rival, to: self.graph.at(read).source, reason: Reason::Rival(read) }
    }

    /// The cycle of a rival that would have to precede the initial state.
    pub fn before_the_start(hop: Hop) -> Vec<Hop> {
        vec![Hop { from: 0, to: hop.from, reason: Reason::Chain }, hop]
    }

    fn hops<'s>(&'s self, from: Rank, scope: &'s Scope) -> impl Iterator<Item = Hop> + 's {
        let next = Some(self.next[from as usize]).filter(|&next| next > 0).map(|to| (to, Reason::Chain));
        let reads = self.readers.get(from as usize).iter().map(|&to| (to, Reason::Source));
        let causal = next.into_iter().chain(reads).map(move |(to, reason)| Hop { from, to, reason });
        let forced = (scope.seen_by)(from).iter().map(move |&read| self.rival_hop(from, read));
        causal.chain(forced).filter(move |hop| hop.to != from && (hop.to == 0 || (scope.holds)(hop.to)))
    }

    /// A path of at least one hop that changes process as seldom as any.
    pub fn shortest(&self, from: Rank, to: Rank, scope: &Scope) -> Option<Vec<Hop>> {
        let mut arrivals = HashMap::<Rank, Hop>::default();
        let mut queue: VecDeque<Hop> = self.hops(from, scope).collect();
        while let Some(hop) = queue.pop_front() {
            if hop.to == 0 || arrivals.contains_key(&hop.to) || hop.to == from && from != to {
                continue;
            }
            arrivals.insert(hop.to, hop);
            if hop.to == to {
                let earlier = |hop: &Hop| (hop.from != from).then(|| arrivals[&hop.from]);
                let backwards: Vec<_> = std::iter::successors(Some(hop), earlier).collect();
                return Some(backwards.into_iter().rev().collect());
            }
            for onward in self.hops(hop.to, scope) {
                if onward.reason == Reason::Chain {
                    queue.push_front(onward)
                } else {
                    queue.push_back(onward)
                }
            }
        }
        None
    }

    /// A path in causal order alone. The graph must be sorted.
    pub fn causal(&self, from: Rank, to: Rank) -> Option<Vec<Hop>> {
        self.shortest(from, to, &Scope { holds: &|op| op <= to, seen_by: &|_| &[] })
    }

    /// A cycle that `start` leads to, if every operation on the way has a hop.
    pub fn cycle_after(&self, start: Rank, scope: &Scope) -> Option<Vec<Hop>> {
        let (mut op, mut visited) = (start, HashSet::default());
        while visited.insert(op) {
            let hop = self.hops(op, scope).min_by_key(|hop| hop.to > 0)?;
            if hop.to == 0 {
                return Some(Self::before_the_start(hop));
            }
            op = hop.to;
        }
        self.shortest(op, op, scope)
    }

    /// States `cycle`. `sightings` has the path from each rival to its read, after those of the rivals on it.
    pub fn derivation(&self, cycle: &[Hop], sightings: impl Iterator<Item = (Hop, Vec<Hop>)>) -> Derivation {
        let (mut edges, mut indices) = (Vec::new(), HashMap::default());
        let node = |op| self.history.node(self.graph.id(op));
        let mut state = |hop: Hop, path: Vec<usize>| {
            *indices.entry(hop).or_insert_with(|| {
                let rule = match hop.reason {
                    Reason::Chain => Rule::A,
                    Reason::Source => Rule::B,
                    Reason::Rival(read) => Rule::C { read: self.history.position(self.graph.id(read)), path },
                };
                edges.push(Edge { from: node(hop.from), to: node(hop.to), rule });
                edges.len() - 1
            })
        };
        for (hop, path) in sightings {
            let path = joined(&path).map(|hop| state(hop, Vec::new())).collect();
            state(hop, path);
        }
        // Started at a change of process, the cycle has no chain that is cut in two.
        let start = cycle.iter().position(|hop| hop.reason != Reason::Chain).map_or(0, |at| at + 1);
        let cycle = [&cycle[start..], &cycle[..start]].concat();
        let cycle = joined(&cycle).map(|hop| state(hop, Vec::new())).collect();
        Derivation { edges, cycle }
    }

    /// States a cycle whose rivals are all causally before their reads.
    pub fn plain_derivation(&self, cycle: &[Hop]) -> Option<Derivation> {
        let mut sightings = BTreeMap::new();
        for &hop in cycle {
            if let Reason::Rival(read) = hop.reason {
                sightings.insert((self.graph.id(read), hop.from), (hop, self.causal(hop.from, read)?));
            }
        }
        Some(self.derivation(cycle, sightings.into_values()))
    }
}

/// A path with each run along a chain as one hop.
fn joined(path: &[Hop]) -> impl Iterator<Item = Hop> {
    let runs = path.chunk_by(|a, b| a.reason == Reason::Chain && b.reason == Reason::Chain);
    runs.map(|run| Hop { to: run[run.len() - 1].to, ..run[0] })
}
