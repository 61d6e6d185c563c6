//! Checks what every causal witness has: a source for each read, and an order of all operations that keeps
//! causal order. That such an order exists shows that causal order has no cycle.

use super::Flaw;
use crate::model::causal::history::{History, INITIAL, Id};

/// An operation's place in the order, from 1. Rank 0 is the initial state, and also stands for "none".
pub(in crate::model::causal) type Rank = u32;
pub(super) const NEVER: Rank = Rank::MAX;

#[derive(Clone, Copy, Default)]
pub(super) struct Step {
    pub process: u32,
    pub key: u32,
    /// Its process's operation before it.
    pub previous: Rank,
    /// `None` for a write.
    pub source: Option<Rank>,
}

/// A history in an order that has been checked to keep causal order.
pub(in crate::model::causal) struct Ordered {
    /// By rank.
    pub(super) steps: Vec<Step>,
    pub(super) process_count: usize,
    /// For each write, the next one of its key.
    next_writes: Vec<Rank>,
    /// For each key.
    pub(super) first_writes: Vec<Rank>,
}

impl Ordered {
    /// `sources` has an entry for each operation. Those of writes are ignored.
    pub fn new(history: &History, order: &[Id], sources: &[Id]) -> Result<Self, Flaw> {
        if order.len() != history.len() {
            return Err(Flaw::Length);
        }
        let mut ordered = Self {
            steps: Vec::with_capacity(order.len() + 1),
            process_count: history.process_count,
            next_writes: vec![NEVER; order.len() + 1],
            first_writes: vec![NEVER; history.initial.len()],
        };
        ordered.steps.push(Step::default());
        let mut ranks = vec![0; order.len()];
        let (mut last_ops, mut last_writes) =
            (vec![0; history.process_count], vec![0; history.initial.len()]);
        for (rank, &id) in (1..).zip(order) {
            let op = *history.ops.get(id as usize).ok_or(Flaw::Length)?;
            let previous = std::mem::replace(&mut last_ops[op.process.index()], rank);
            // This also rules out a repeat, and so, with the length, an omission.
            if previous > 0 && order[previous as usize - 1] >= id {
                return Err(Flaw::TooEarly(order[previous as usize - 1]));
            }
            let source = match sources[id as usize] {
                _ if op.is_write() => None,
                INITIAL if op.value == history.initial[op.key().index()] => Some(0),
                source => {
                    let write = history.ops.get(source as usize).filter(|write| write.is_write());
                    if write.is_none_or(|write| (write.key(), write.value) != (op.key(), op.value)) {
                        return Err(Flaw::WrongSource(id));
                    }
                    Some(Some(ranks[source as usize]).filter(|&rank| rank > 0).ok_or(Flaw::TooEarly(id))?)
                }
            };
            if op.is_write() {
                match std::mem::replace(&mut last_writes[op.key().index()], rank) {
                    0 => ordered.first_writes[op.key().index()] = rank,
                    replaced => ordered.next_writes[replaced as usize] = rank,
                }
            }
            ranks[id as usize] = rank;
            ordered.steps.push(Step { process: op.process.0, key: op.key().0, previous, source });
        }
        Ok(ordered)
    }

    pub(super) fn at(&self, rank: Rank) -> Step {
        self.steps[rank as usize]
    }

    /// The first write of `key` after `write`, which is one of that key or the initial state.
    pub(super) fn write_after(&self, write: Rank, key: u32) -> Rank {
        if write == 0 { self.first_writes[key as usize] } else { self.next_writes[write as usize] }
    }
}
