//! Replays an observer's schedule for causal memory.
//!
//! A schedule is the witness's order with a *detour*: it follows the order up to some rank, then takes the
//! detour's operations, and then those that are left, in order. Other processes' reads are in it only to carry
//! causal order.

use super::order::{Ordered, Rank};

/// The tables of one thread.
pub(super) struct ViewReplay<'o> {
    ordered: &'o Ordered,
    is_taken: Vec<bool>,
    /// For each key, the last write that the detour has taken, or 0.
    latest: Vec<Rank>,
}

impl<'o> ViewReplay<'o> {
    pub fn new(ordered: &'o Ordered) -> Self {
        Self {
            ordered,
            is_taken: vec![false; ordered.steps.len()],
            latest: vec![0; ordered.first_writes.len()],
        }
    }

    /// Accepts a detour that starts at rank `from`, for the observer that has `reads`. Otherwise gives an
    /// operation that comes too early or twice, or a read that is left out or does not follow its source.
    pub fn check(&mut self, reads: &[Rank], from: Rank, detour: &[Rank]) -> Result<(), Rank> {
        let result = self.follow(reads, from.max(1), detour);
        for &op in detour {
            self.is_taken[op as usize] = false;
            self.latest[self.ordered.at(op).key as usize] = 0;
        }
        result
    }

    fn follow(&mut self, reads: &[Rank], from: Rank, detour: &[Rank]) -> Result<(), Rank> {
        let ordered = self.ordered;
        let is_current_at = |rank: Rank, read: Rank| {
            let step = ordered.at(read);
            step.source.is_some_and(|source| source < rank && ordered.write_after(source, step.key) >= rank)
        };
        let (on_the_way, later) = reads.split_at(reads.partition_point(|&read| read < from));
        if let Some(&read) = on_the_way.iter().find(|&&read| !is_current_at(read, read)) {
            return Err(read);
        }
        let mut later = later.iter().copied().peekable();
        for &op in detour {
            let step = ordered.at(op);
            let has_come = |op: Rank| op < from || self.is_taken[op as usize];
            if has_come(op) || !has_come(step.previous) || !has_come(step.source.unwrap_or(0)) {
                return Err(op);
            }
            self.is_taken[op as usize] = true;
            let latest = &mut self.latest[step.key as usize];
            if step.source.is_none() {
                *latest = op;
            } else if later.next_if_eq(&op).is_some() {
                let is_legal =
                    if *latest == 0 { is_current_at(from, op) } else { step.source == Some(*latest) };
                if !is_legal {
                    return Err(op);
                }
            }
        }
        later.next().map_or(Ok(()), Err)
    }
}
