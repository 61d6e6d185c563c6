//! How many of a trace's reads are bad under one model, and which.

use std::cmp::Reverse;
use std::hash::Hash;

use foldhash::HashMap;

use super::Anomaly;
use crate::trace::{KeyId, Operation, Position, ProcessId};
use crate::{Limit, Refutation, Trace};

/// A trace's *bad reads*. Start from all its writes, and add its reads in order. One that gives a violation is bad,
/// and is left out. So the rest is consistent, and no bad read could be put back.
///
/// Operations are named by position: their 0-based place in the trace.
#[derive(Clone, Debug)]
pub struct Severity {
    pub(crate) trace: Trace,
    /// Those whose reads count, ascending, if not everyone's do.
    pub(crate) observers: Option<Vec<ProcessId>>,
    /// Ascending, and all before `stop`.
    pub(crate) bad: Vec<BadRead>,
    /// The first bad read of each anomaly.
    pub(crate) examples: Vec<(BadRead, Refutation)>,
    pub(crate) stop: Option<(Position, Limit)>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct BadRead {
    pub position: Position,
    pub anomaly: Option<Anomaly>,
}

/// The reads of one process or key that were judged.
pub(crate) struct Share<Of> {
    pub of: Of,
    pub bad: usize,
    pub reads: usize,
}

impl Severity {
    /// How many reads there are, judged or not. With [`Options::process`](crate::Options::process), PRAM counts only
    /// those processes'.
    pub fn reads(&self) -> usize {
        self.all_reads().count()
    }

    /// Ascending. If a limit was reached, just those before [`Self::judged_until`].
    pub fn bad_reads(&self) -> Vec<usize> {
        self.bad.iter().map(|read| read.position as usize).collect()
    }

    /// If a limit was reached, the first position that was not judged, and that limit.
    pub fn judged_until(&self) -> Option<(usize, &Limit)> {
        self.stop.as_ref().map(|(position, limit)| (*position as usize, limit))
    }

    fn all_reads(&self) -> impl Iterator<Item = (Position, Operation)> {
        let counts = |process| self.observers.as_ref().is_none_or(|all| all.binary_search(&process).is_ok());
        self.trace.positioned().filter(move |(_, op)| !op.is_write() && counts(op.process))
    }

    pub(crate) fn judged_reads(&self) -> impl Iterator<Item = (Position, Operation)> {
        self.all_reads()
            .take_while(|(position, _)| self.stop.as_ref().is_none_or(|(stop, _)| position < stop))
    }

    /// Each process that has bad reads. The worst comes first.
    pub(crate) fn processes(&self) -> Vec<Share<ProcessId>> {
        self.shares(|op| op.process)
    }

    /// The same for keys.
    pub(crate) fn keys(&self) -> Vec<Share<KeyId>> {
        self.shares(Operation::key)
    }

    fn shares<Of: Copy + Ord + Hash>(&self, of: impl Fn(Operation) -> Of) -> Vec<Share<Of>> {
        let mut counts = HashMap::<_, (usize, usize)>::default();
        self.bad.iter().for_each(|read| counts.entry(of(self.trace.at(read.position))).or_default().0 += 1);
        for (_, read) in self.judged_reads().take_while(|_| !self.bad.is_empty()) {
            counts.entry(of(read)).and_modify(|(_, reads)| *reads += 1);
        }
        let mut shares: Vec<_> =
            counts.into_iter().map(|(of, (bad, reads))| Share { of, bad, reads }).collect();
        shares.sort_unstable_by_key(|share| (Reverse(share.bad), share.reads, share.of));
        shares
    }

    /// Each anomaly's example and count, the commonest first.
    pub(crate) fn anomalies(&self) -> Vec<(BadRead, &Refutation, usize)> {
        let count =
            |example: &BadRead| self.bad.iter().filter(|read| read.anomaly == example.anomaly).count();
        let mut all: Vec<_> = self.examples.iter().map(|(read, why)| (*read, why, count(read))).collect();
        all.sort_by_key(|&(read, _, count)| (Reverse(count), read.position));
        all
    }

    /// The bad read that began first and the one that ended last, by the log's times or else by its order.
    pub(crate) fn period(&self) -> Option<(Position, Position)> {
        let (positions, intervals) = (self.bad.iter().map(|read| read.position), self.trace.intervals());
        let time = |position: &Position| intervals.get(*position as usize);
        let first = positions.clone().min_by_key(|read| time(read).map(|time| time.start.wrapping_sub(1)))?;
        Some((first, positions.max_by_key(|read| time(read).map(|time| time.end.wrapping_add(1)))?))
    }
}
