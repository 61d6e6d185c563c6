//! Finds a cycle in the order that every legal schedule of a small core must keep, with a reason for each edge.
//!
//! Rules are applied in rounds, and Rule D only when Rule C has nothing to add, so that the reasons are the
//! simplest. Some violations have no such cycle: they need a choice to be tried both ways.

use std::collections::VecDeque;

use foldhash::HashMap;

use crate::finding::Grounds;
use crate::finding::derivation::{Derivation, Edge, Node, Rule};
use crate::model::narrow::Refuted;
use crate::model::sequential::puzzle::{INITIAL, NONE, Puzzle};
use crate::model::sequential::trusted::Id;
use crate::run::{Budget, Halt, Work};

/// A round takes time in the cube of this.
pub(in crate::model::sequential) const MOST_CALLS: usize = 2500;

/// Which vertices each one leads to, as bits.
#[derive(Clone)]
struct Matrix {
    words: usize,
    bits: Vec<u64>,
}

impl Matrix {
    fn has(&self, from: usize, to: usize) -> bool {
        self.bits[from * self.words + to / 64] >> (to % 64) & 1 == 1
    }

    fn set(&mut self, from: usize, to: usize) {
        self.bits[from * self.words + to / 64] |= 1 << (to % 64);
    }

    fn close(&mut self, vertices: usize) {
        for via in 0..vertices {
            let row = self.bits[via * self.words..][..self.words].to_vec();
            for own in self.bits.chunks_mut(self.words).filter(|own| own[via / 64] >> (via % 64) & 1 == 1) {
                own.iter_mut().zip(&row).for_each(|(word, more)| *word |= more);
            }
        }
    }
}

/// Vertex 0 is the initial state, and the others are the plain calls.
struct Graph<'p> {
    puzzle: &'p Puzzle<'p>,
    ids: Vec<Id>,
    /// For each vertex, its source.
    sources: Vec<Option<usize>>,
    /// Edges by Rules C and D, each with its round and its reader.
    derived: HashMap<(usize, usize), (usize, usize)>,
    told: HashMap<(usize, usize), usize>,
    edges: Vec<Edge>,
}

pub(in crate::model::sequential) fn refute(
    puzzle: &Puzzle,
    budget: &Budget,
) -> Result<Option<Refuted>, Halt> {
    let mut graph = Graph::new(puzzle);
    let size = graph.ids.len();
    let mut reach = Matrix { words: size.div_ceil(64), bits: vec![0; size * size.div_ceil(64)] };
    for from in 0..size {
        (0..size).filter(|&to| graph.fixed_rule(from, to).is_some()).for_each(|to| reach.set(from, to));
    }
    for round in 0.. {
        budget.spend((size * size * (reach.words / 2 + 8)) as Work)?;
        reach.close(size);
        if (0..size).any(|vertex| reach.has(vertex, vertex)) {
            return Ok(Some(graph.conclude(&reach, round)));
        }
        let by_rule_c = |(source, reader, rival)| reach.has(rival, reader).then_some((rival, source, reader));
        let by_rule_d = |(source, reader, rival)| reach.has(source, rival).then_some((reader, rival, reader));
        let is_new = |&(from, to, _): &(usize, usize, usize)| !reach.has(from, to);
        let mut found: Vec<_> = graph.triples().filter_map(by_rule_c).filter(is_new).collect();
        if found.is_empty() {
            found.extend(graph.triples().filter_map(by_rule_d).filter(is_new));
        }
        if found.is_empty() {
            break;
        }
        // One edge that closes a cycle is the whole reason.
        let closing = found.iter().copied().find(|&(from, to, _)| reach.has(to, from));
        for (from, to, reader) in closing.map_or(found, |edge| vec![edge]) {
            reach.set(from, to);
            graph.derived.entry((from, to)).or_insert((round, reader));
        }
    }
    Ok(None)
}

impl<'p> Graph<'p> {
    fn new(puzzle: &'p Puzzle) -> Self {
        let calls = &puzzle.plain.calls;
        let source = |&id: &Id| match puzzle.plain.sources[id as usize] {
            NONE => None,
            INITIAL => Some(0),
            source => Some(1 + calls.partition_point(|&other| other < source)),
        };
        let sources = [None].into_iter().chain(calls.iter().map(source)).collect();
        let (derived, told, edges) = Default::default();
        Self { puzzle, ids: [&[INITIAL], &calls[..]].concat(), sources, derived, told, edges }
    }

    fn fixed_rule(&self, from: usize, to: usize) -> Option<Rule> {
        let (history, earlier, later) = (&self.puzzle.history, self.ids[from], self.ids[to]);
        match (from, to) {
            (_, 0) => None,
            (0, _) => Some(Rule::A),
            _ if history.is_chained(earlier, later) => Some(Rule::A),
            _ if self.sources[to] == Some(from) => Some(Rule::B),
            _ => history.has_ended_before(earlier, later).then_some(Rule::T),
        }
    }

    /// Each source, reader and rival.
    fn triples(&self) -> impl Iterator<Item = (usize, usize, usize)> {
        let call = |vertex: usize| self.puzzle.history.at(self.ids[vertex]);
        let reads = self.sources.iter().enumerate().filter_map(|(reader, &source)| Some((source?, reader)));
        reads.flat_map(move |(source, reader)| {
            let is_rival = move |&rival: &usize| {
                call(rival).key == call(reader).key
                    && call(rival).gives.is_some()
                    && ![source, reader].contains(&rival)
            };
            (1..self.ids.len()).filter(is_rival).map(move |rival| (source, reader, rival))
        })
    }

    fn conclude(mut self, reach: &Matrix, round: usize) -> Refuted {
        let on_cycle = |&(from, to): &(usize, usize)| reach.has(to, from);
        let latest =
            self.derived.keys().copied().filter(on_cycle).max_by_key(|edge| (self.derived[edge].0, *edge));
        let cycle = match latest {
            Some((from, to)) => [self.path(to, from, round), vec![self.edge(from, to, round)]].concat(),
            None => {
                let start =
                    (0..self.ids.len()).find(|&vertex| reach.has(vertex, vertex)).expect("there is a cycle");
                self.path(start, start, round)
            }
        };
        let derivation = Derivation { edges: self.edges, cycle };
        let history = &self.puzzle.history;
        let calls = derivation.positions().into_iter().filter_map(|position| history.find(position));
        (self.puzzle.plain_core(calls), Grounds::Cycle(derivation))
    }

    /// A shortest path of edges from before `round`, as indices in `edges`.
    fn path(&mut self, from: usize, to: usize, round: usize) -> Vec<usize> {
        let (mut previous, mut queue) = (vec![None; self.ids.len()], VecDeque::from([from]));
        while previous[to].is_none() {
            let vertex = queue.pop_front().expect("the closure has this path");
            for (next, before) in previous.iter_mut().enumerate().filter(|(_, before)| before.is_none()) {
                let is_derived = || self.derived.get(&(vertex, next)).is_some_and(|&(made, _)| made < round);
                if self.fixed_rule(vertex, next).is_some() || is_derived() {
                    *before = Some(vertex);
                    queue.push_back(next);
                }
            }
        }
        let mut vertices = vec![to];
        while vertices.len() == 1 || vertices.last() != Some(&from) {
            vertices.extend(previous[vertices[vertices.len() - 1]]);
        }
        vertices.windows(2).rev().map(|pair| self.edge(pair[1], pair[0], round)).collect()
    }

    fn edge(&mut self, from: usize, to: usize, round: usize) -> usize {
        if let Some(&index) = self.told.get(&(from, to)) {
            return index;
        }
        let rule = self.fixed_rule(from, to).unwrap_or_else(|| {
            let (made, reader) = self.derived[&(from, to)];
            debug_assert!(made < round);
            match self.sources[reader].filter(|_| reader == from) {
                Some(source) => Rule::D { path: self.path(source, to, made) },
                None => {
                    let read = self.puzzle.history.at(self.ids[reader]).position;
                    Rule::C { read, path: self.path(from, reader, made) }
                }
            }
        });
        let node = |vertex: usize| match self.ids[vertex] {
            INITIAL => Node::Initial,
            id => Node::Op(self.puzzle.history.at(id).position),
        };
        self.edges.push(Edge { from: node(from), to: node(to), rule });
        self.told.insert((from, to), self.edges.len() - 1);
        self.edges.len() - 1
    }
}
