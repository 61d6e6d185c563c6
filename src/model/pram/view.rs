//! An observer's view, or a part of one, copied out of the trace with small dense ids.
//!
//! This is all that an engine sees: no names, no files and no other process's reads.

use std::ops::Range;

use crate::finding::deduction::Deduction;
use crate::trace::{Groups, Numbering, Position, ProcessId, Source, Trace};

/// An operation of a view.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Op {
    pub position: Position,
    /// Below [`View::key_count`].
    pub key: u32,
    /// Below [`View::value_count`]. It stands for the key and the value together, so a write is a
    /// source of a read exactly when their `value`s are equal.
    pub value: u32,
    pub is_write: bool,
}

/// What an engine concludes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Answer {
    /// Every operation of the view, in an order that replay has yet to accept.
    Schedule(Vec<Position>),
    /// `suspects`, where the engine knows them, are reads that suffice for the violation.
    Violation { suspects: Option<Vec<Position>> },
    /// A violation, with the steps that show it.
    Deduced(Deduction),
}

impl Answer {
    pub const VIOLATION: Self = Self::Violation { suspects: None };
}

/// The observer's chain, which may be empty, and then a chain of writes for each other writer.
#[derive(Clone, Debug)]
pub(crate) struct View {
    ops: Vec<Op>,
    chain_ends: Vec<usize>,
    initial: Vec<u32>,
    value_count: usize,
}

impl View {
    /// The observer's operations and every other process's writes.
    pub fn whole(trace: &Trace, observer: ProcessId) -> Self {
        let others = trace.processes().filter(|&process| process != observer);
        let writes = others.flat_map(|process| trace.writes_by(process)).map(|write| write.position);
        Self::part(trace, observer, trace.chain(observer).iter().copied().chain(writes))
    }

    /// The operations at `positions`, which are distinct and in the observer's view, in any order.
    pub fn part(trace: &Trace, observer: ProcessId, positions: impl IntoIterator<Item = Position>) -> Self {
        let chain_of = |position| match trace.at(position).process {
            process if process == observer => 0,
            process => process.0 + 1,
        };
        let mut sorted: Vec<_> =
            positions.into_iter().map(|position| (chain_of(position), position)).collect();
        sorted.sort();
        let op = |&(_, position): &(u32, Position)| {
            let op = trace.at(position);
            (position, op.key(), op.value, op.is_write())
        };
        let (own, foreign) = sorted.split_at(sorted.partition_point(|&(chain, _)| chain == 0));
        let chains = [own].into_iter().chain(foreign.chunk_by(|a, b| a.0 == b.0));
        Self::numbered(chains.map(|chain| chain.iter().map(op)), |key| trace.initial_of(key))
    }

    /// A view of `chains`, the observer's first, whose keys start with the values in `memory`.
    /// Keys and values are numbered afresh, so it costs only what it holds.
    pub fn starting_from(memory: &[u32], chains: impl Iterator<Item = impl Iterator<Item = Op>>) -> Self {
        let chains = chains.map(|chain| chain.map(|op| (op.position, op.key, op.value, op.is_write)));
        Self::numbered(chains, |key| memory[key as usize])
    }

    fn numbered<K: Copy + Eq + std::hash::Hash, V: Eq + std::hash::Hash>(
        chains: impl Iterator<Item = impl Iterator<Item = (Position, K, V, bool)>>,
        initial_of: impl Fn(K) -> V,
    ) -> Self {
        let (mut keys, mut values) = (Numbering::default(), Numbering::default());
        let (mut ops, mut chain_ends, mut initial) = (Vec::new(), Vec::new(), Vec::new());
        for chain in chains {
            for (position, key, value, is_write) in chain {
                let key = keys.noting(key, |new| initial.push(values.of((new, initial_of(key)))));
                ops.push(Op { position, key, value: values.of((key, value)), is_write });
            }
            if chain_ends.last() != Some(&ops.len()) {
                chain_ends.push(ops.len());
            }
        }
        Self { ops, chain_ends, initial, value_count: values.count() }
    }

    /// The operations that `keep` accepts, given each one's index in [`View::ops`].
    pub fn filter(&self, keep: impl Fn(usize, Op) -> bool) -> Self {
        let kept = |chain: Range<usize>| {
            chain.filter(|&index| keep(index, self.ops[index])).map(|index| self.ops[index])
        };
        Self::starting_from(&self.initial, self.chains().map(kept))
    }

    /// Every operation, chain after chain. The observer's come first.
    pub fn ops(&self) -> &[Op] {
        &self.ops
    }

    /// The observer's operations.
    pub fn own(&self) -> &[Op] {
        &self.ops[..self.chain_ends[0]]
    }

    /// The other processes' writes.
    pub fn foreign(&self) -> &[Op] {
        &self.ops[self.chain_ends[0]..]
    }

    /// Each chain's indices in [`View::ops`], the observer's first.
    pub fn chains(&self) -> impl ExactSizeIterator<Item = Range<usize>> + Clone {
        (0..self.chain_ends.len()).map(|chain| self.chain(chain))
    }

    pub fn chain(&self, chain: usize) -> Range<usize> {
        chain.checked_sub(1).map_or(0, |previous| self.chain_ends[previous])..self.chain_ends[chain]
    }

    /// The chain that holds the operation at `index`.
    pub fn chain_of(&self, index: usize) -> usize {
        self.chain_ends.partition_point(|&end| end <= index)
    }

    /// Each key's first value.
    pub fn initial(&self) -> &[u32] {
        &self.initial
    }

    pub fn key_count(&self) -> usize {
        self.initial.len()
    }

    pub fn value_count(&self) -> usize {
        self.value_count
    }

    /// For each value, where a read of it can have come from. Writes are indices in [`View::ops`].
    pub fn sources(&self) -> Vec<Source> {
        let mut sources = vec![Source::Nowhere; self.value_count];
        for &value in &self.initial {
            sources[value as usize] = Source::Initial;
        }
        for (index, write) in (0..).zip(&self.ops).filter(|(_, op)| op.is_write) {
            let source = &mut sources[write.value as usize];
            *source = if *source == Source::Nowhere { Source::Write(index) } else { Source::Several };
        }
        sources
    }

    /// For each value, the indices of its foreign writes in ascending order.
    pub fn foreign_by_value(&self) -> Groups<u32> {
        let writes = || (self.own().len() as u32..).zip(self.foreign());
        Groups::collect(self.value_count, || writes().map(|(index, op)| (op.value as usize, index)))
    }

    /// Whether some read has several sources.
    pub fn has_ambiguous_read(&self) -> bool {
        let sources = self.sources();
        self.own().iter().any(|op| !op.is_write && sources[op.value as usize] == Source::Several)
    }

    /// The positions of the operations at these indices.
    pub fn positions(&self, indices: impl IntoIterator<Item = usize>) -> Vec<Position> {
        indices.into_iter().map(|index| self.ops[index].position).collect()
    }
}
