//! The best placement so far, which an attempt may spoil without losing it.

use super::placement::{Move, Placement, Time, slot};
use super::region::merged;
use crate::model::pram::duplicate::index::Index;

/// A copy of a placement.
pub(super) struct Record {
    times: Vec<Time>,
    bad: Vec<u32>,
}

impl Record {
    pub fn of(placement: &Placement) -> Self {
        Self { times: placement.times.clone(), bad: placement.bad.clone() }
    }

    pub fn bad_reads(&self) -> usize {
        self.bad.len()
    }

    /// Takes `placement` back to this record wherever the record has fewer bad reads.
    ///
    /// Between two runs of slots that hold every write on which they differ, the two agree on how far each
    /// chain has come. So each run can be taken from either, and a long view keeps every local success.
    pub fn restore_where_better(&self, index: &Index, placement: &mut Placement) {
        let recorded = (0..).zip(self.times.iter().copied());
        let moves: Vec<Move> =
            recorded.filter(|&(write, time)| placement.times[write as usize] != time).collect();
        let crossed = |&(write, time): &Move| {
            let (then, now) = (slot(time), placement.slot_of(write));
            (then.min(now), then.max(now))
        };
        let runs = merged(moves.iter().map(crossed).collect());
        // A read counts for the last run that begins before it, which is the likeliest to affect it.
        let run_at = |slot: u32| runs.partition_point(|run| run.0 <= slot);
        let mut surplus = vec![0i32; runs.len() + 1];
        placement.bad.iter().for_each(|&read| surplus[run_at(read)] += 1);
        self.bad.iter().for_each(|&read| surplus[run_at(read)] -= 1);
        let (worse, rest): (Vec<Move>, Vec<Move>) =
            moves.iter().partition(|&&(_, time)| surplus[run_at(slot(time))] > 0);
        placement.commit(index, &worse);
        // A long stretch can span several runs, and then the mixture may be the worst of the three.
        if placement.bad.len() > self.bad.len() {
            placement.commit(index, &rest);
        }
    }
}
