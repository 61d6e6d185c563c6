//! One step of the beam: from the prefixes that end at one of the observer's operations to the next.

use std::ops::Range;

use foldhash::HashSet;

use super::prefixes::{Prefixes, ROOT, Tip};
use crate::model::pram::view::View;
use crate::run::Work;
use crate::trace::Groups;

/// How far back a prefix may be reordered. It bounds the cost of a read whose repair leads nowhere.
const REACH: usize = 2000;
/// What a step costs by itself, and for each candidate that it sorts, node that it adds, operation that it
/// walks back over, and so many entries of rows that it copies.
const WORK_PER_STEP: usize = 100;
const WORK_PER_CANDIDATE: usize = 40;
const WORK_PER_NODE: usize = 8;
const WORK_PER_OPERATION_WALKED: Work = 10;
const ENTRIES_PER_WORK: usize = 4;
/// A prefix's tip, summary and fingerprint in the set of those seen.
const BYTES_PER_PREFIX: usize = 64;

/// Legal prefixes that have passed the same operations of the observer, the thriftiest first.
#[derive(Clone, Default)]
pub(super) struct Layer {
    /// How many of the observer's operations are passed.
    pub place: usize,
    pub tips: Vec<Tip>,
    summaries: Vec<Summary>,
    /// For each prefix: each chain's next write, and then each key's value.
    rows: Vec<u32>,
}

#[derive(Clone, Copy)]
struct Summary {
    /// How many foreign writes the prefix holds.
    used: u32,
    /// A hash of which ones. A collision only drops a prefix, as the beam does anyway.
    fingerprint: u64,
}

/// A way to continue a prefix with the observer's next operation.
struct Candidate {
    summary: Summary,
    prefix: u32,
    how: How,
}

enum How {
    /// It is a write, or the key has the value already.
    Directly,
    /// After these entries of `Stepper::reordered` have replaced what follows the tip.
    Reordering(Tip, Range<u32>),
    /// After the writes of `chain` up to `source`.
    Advancing { chain: u32, source: u32 },
}

impl Layer {
    pub fn first(view: &View) -> Self {
        let rows =
            view.chains().map(|chain| chain.start as u32).chain(view.initial().iter().copied()).collect();
        Self { place: 0, tips: vec![ROOT], summaries: vec![Summary { used: 0, fingerprint: 0 }], rows }
    }

    /// What a layer of `width` prefixes takes, with the candidates for the next.
    pub fn bytes(view: &View, width: usize) -> usize {
        width.saturating_mul(
            size_of::<u32>() * row_length(view)
                + size_of::<Candidate>() * view.chains().len()
                + BYTES_PER_PREFIX,
        )
    }

    /// How many foreign writes the best prefix holds, if any prefix is left.
    pub fn used(&self) -> Option<usize> {
        self.summaries.first().map(|summary| summary.used as usize)
    }

    /// The best prefix, and then the writes that it has not used.
    pub fn order(&self, view: &View, prefixes: &Prefixes) -> Vec<usize> {
        let mut order: Vec<usize> = prefixes.backwards(self.tips[0]).collect();
        order.reverse();
        order.extend(
            view.chains().zip(&self.rows).skip(1).flat_map(|(chain, &next)| next as usize..chain.end),
        );
        order
    }

    fn row(&self, view: &View, prefix: usize) -> &[u32] {
        &self.rows[prefix * row_length(view)..][..row_length(view)]
    }
}

fn row_length(view: &View) -> usize {
    view.chains().len() + view.key_count()
}

fn scramble(write: u32) -> u64 {
    std::hash::BuildHasher::hash_one(&foldhash::quality::FixedState::default(), write)
}

/// Makes layers from layers, reusing its buffers.
pub(super) struct Stepper<'v> {
    view: &'v View,
    writes_by_value: Groups<u32>,
    /// The writes of the value being read, by chain, as ranges in its group of `writes_by_value`.
    sources: Vec<(u32, Range<usize>)>,
    candidates: Vec<Candidate>,
    reordered: Vec<u32>,
    seen: HashSet<u64>,
    /// The work done since it was last taken.
    pub work: Work,
}

impl<'v> Stepper<'v> {
    pub fn new(view: &'v View) -> Self {
        let (sources, candidates, reordered, seen) = Default::default();
        Self { view, writes_by_value: view.foreign_by_value(), sources, candidates, reordered, seen, work: 0 }
    }

    /// Passes the observer's next operation, keeping at most `width` prefixes.
    pub fn step(&mut self, layer: &Layer, prefixes: &mut Prefixes, width: usize) -> Layer {
        let (op, nodes) = (self.view.own()[layer.place], prefixes.len());
        let writes = if op.is_write { &[] } else { self.writes_by_value.get(op.value as usize) };
        self.sources.clear();
        let mut start = 0;
        while let Some(&write) = writes.get(start) {
            let chain = self.view.chain_of(write as usize);
            let end = writes.partition_point(|&write| (write as usize) < self.view.chain(chain).end);
            self.sources.push((chain as u32, std::mem::replace(&mut start, end)..end));
        }
        self.candidates.clear();
        self.reordered.clear();
        (0..layer.tips.len()).for_each(|prefix| self.propose(layer, prefix, prefixes));
        let next = self.select(layer, prefixes, width);
        self.work += (WORK_PER_STEP
            + WORK_PER_CANDIDATE * self.candidates.len()
            + WORK_PER_NODE * (prefixes.len() - nodes)
            + next.rows.len() / ENTRIES_PER_WORK) as Work;
        next
    }

    /// Lists the ways to continue one prefix.
    fn propose(&mut self, layer: &Layer, prefix: usize, prefixes: &mut Prefixes) {
        let (view, op, summary) = (self.view, self.view.own()[layer.place], layer.summaries[prefix]);
        let (next_writes, memory) = layer.row(view, prefix).split_at(view.chains().len());
        let mut add = |summary, how| self.candidates.push(Candidate { summary, prefix: prefix as u32, how });
        if op.is_write || memory[op.key as usize] == op.value {
            return add(summary, How::Directly);
        }
        let start = self.reordered.len();
        let (unchanged, walked) =
            prefixes.repair(view, layer.tips[prefix], layer.place, REACH, &mut self.reordered);
        self.work += WORK_PER_OPERATION_WALKED * walked as Work;
        match unchanged {
            Some(tip) => add(summary, How::Reordering(tip, start as u32..self.reordered.len() as u32)),
            None => self.reordered.truncate(start),
        }
        for (chain, range) in self.sources.iter().cloned() {
            let (sources, next) =
                (&self.writes_by_value.get(op.value as usize)[range], next_writes[chain as usize]);
            if let Some(&source) = sources.get(sources.partition_point(|&write| write < next)) {
                let fingerprint = summary.fingerprint ^ scramble(next) ^ scramble(source + 1);
                add(
                    Summary { used: summary.used + source + 1 - next, fingerprint },
                    How::Advancing { chain, source },
                );
            }
        }
    }

    /// Makes the next layer from the thriftiest candidates that differ in the writes that they hold.
    fn select(&mut self, layer: &Layer, prefixes: &mut Prefixes, width: usize) -> Layer {
        let (view, mut next) = (self.view, Layer { place: layer.place + 1, ..Layer::default() });
        self.candidates.sort_by_key(|candidate| candidate.summary.used);
        self.seen.clear();
        for candidate in
            self.candidates.iter().filter(|new| self.seen.insert(new.summary.fingerprint)).take(width)
        {
            let start = next.rows.len();
            next.rows.extend_from_slice(layer.row(view, candidate.prefix as usize));
            let (next_writes, memory) = next.rows[start..].split_at_mut(view.chains().len());
            let mut append = |tip: Tip, index: u32| {
                let op = view.ops()[index as usize];
                memory[op.key as usize] = op.value;
                prefixes.extend(tip, index)
            };
            let tip = layer.tips[candidate.prefix as usize];
            let tip = match candidate.how {
                How::Directly => tip,
                How::Reordering(unchanged, Range { start, end }) => self.reordered
                    [start as usize..end as usize]
                    .iter()
                    .rev()
                    .copied()
                    .fold(unchanged, &mut append),
                How::Advancing { chain, source } => {
                    (std::mem::replace(&mut next_writes[chain as usize], source + 1)..=source)
                        .fold(tip, &mut append)
                }
            };
            next.tips.push(append(tip, layer.place as u32));
            next.summaries.push(candidate.summary);
        }
        next
    }
}
