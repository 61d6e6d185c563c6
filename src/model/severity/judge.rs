//! Finds the bad reads of one trace, key or view, with nothing but "decide this part".
//!
//! A set of reads is the set of bad ones if the rest is consistent, and each is a violation with some earlier ones of
//! that rest. The second half needs only small parts. So reads are first tried against those near them, and then one
//! test of everything so far confirms a whole batch. Where that fails, its first bad read is bisected for.

use std::time::Duration;

use super::nearby;
use crate::finding::BadRead;
use crate::model::Check;
use crate::model::narrow::{Refuted, Tester, overruled};
use crate::run::{Allowance, Halt};
use crate::trace::{Position, ProcessId, Source};
use crate::{Refutation, Trace};

/// Counts are of reads. A batch that is confirmed makes the next one so many times as long.
const FIRST_BATCH: usize = 64;
const GROWTH: usize = 4;
/// How many are tried at once against those near them: few after a bad one, as they come in bursts.
const STEPS: std::ops::RangeInclusive<usize> = 4..=256;
/// How far back "near" reaches at first, and at most, once a core has shown that it was too little.
const REACH: std::ops::RangeInclusive<usize> = 64..=2048;
/// Each core that needs less takes this part off it.
const SHRINK_ONE_IN: usize = 32;
/// One read from far ahead makes many later ones bad, so those of recent cores stay near.
const REMEMBERED: usize = 64;

pub(super) struct Judge<'j> {
    pub check: &'j Check<'j>,
    tester: Box<dyn Tester + 'j>,
    observer: Option<ProcessId>,
    reads: Vec<Position>,
    /// Ascending. Those from [`Self::first_unjudged`] on are not confirmed.
    pub bad: Vec<BadRead>,
    pub examples: Vec<(BadRead, Refutation)>,
    /// How many reads have been judged, and how many tried against those near them.
    judged: usize,
    scanned: usize,
    batch: usize,
    reach: usize,
    remembered: Vec<Position>,
    has_begun: bool,
}

pub(super) fn reads_of(trace: &Trace, observer: Option<ProcessId>) -> Vec<Position> {
    match observer {
        Some(observer) => trace.reads_by(observer).collect(),
        None => trace.positioned().filter(|(_, op)| !op.is_write()).map(|(read, _)| read).collect(),
    }
}

impl<'j> Judge<'j> {
    pub fn new(check: &'j Check<'j>, observer: Option<ProcessId>) -> Self {
        Self {
            check,
            tester: (check.model.definition().tester)(check, observer),
            observer,
            reads: reads_of(check.trace, observer),
            bad: Vec::new(),
            examples: Vec::new(),
            judged: 0,
            scanned: 0,
            batch: FIRST_BATCH,
            reach: *REACH.start(),
            remembered: Vec::new(),
            has_begun: false,
        }
    }

    /// As a position in the whole trace.
    pub fn first_unjudged(&self) -> Option<Position> {
        self.reads.get(self.judged).map(|&read| self.check.trace.origin(read))
    }

    /// Judges the reads before position `horizon` of the whole trace. After a halt, it can go on.
    pub fn run(&mut self, horizon: usize, allowance: &Allowance) -> Result<(), Halt> {
        if !std::mem::replace(&mut self.has_begun, true) {
            self.try_shortcut(allowance).inspect_err(|_| self.has_begun = false)?;
        }
        self.run_in_batches(horizon, allowance)
    }

    /// A view whose bad reads all have plain reasons takes two linear passes.
    fn try_shortcut(&mut self, allowance: &Allowance) -> Result<(), Halt> {
        allowance.check_time(Duration::ZERO)?;
        let Some(parts) = self.tester.of_view().map(|view| view.plain_violations()) else { return Ok(()) };
        self.forget_from(0);
        for part in parts {
            allowance.check_time(Duration::ZERO)?;
            let refuted = self.tester.refute(part, allowance)?.ok_or_else(|| overruled(None, None))?;
            self.mark(refuted)?;
        }
        let bad: Vec<_> = self.bad.iter().map(|read| read.position).collect();
        self.scanned = self.reads.len();
        if self.tester.of_view().is_some_and(|view| view.is_plainly_consistent_without(&bad)) {
            self.judged = self.reads.len();
        }
        Ok(())
    }

    pub(super) fn run_in_batches(&mut self, horizon: usize, allowance: &Allowance) -> Result<(), Halt> {
        let count = self.reads.partition_point(|&read| (self.check.trace.origin(read) as usize) < horizon);
        while self.judged < count {
            let (start, end) = (self.judged, count.min(self.judged + self.batch));
            self.scan(end, allowance)?;
            let mut good = start;
            let found = self.first_bad(&mut good, end, &|end| self.prefix(end), allowance);
            self.judged = good;
            match found? {
                None => self.batch = self.batch.max(GROWTH * (end - start)),
                Some(refuted) => {
                    self.reach = (2 * self.span(&refuted)).clamp(self.reach, *REACH.end());
                    self.judged = self.mark(refuted)? + 1;
                    self.batch = (self.judged - start).max(FIRST_BATCH);
                }
            }
        }
        Ok(())
    }

    /// Tries the reads up to `end` against those near them.
    fn scan(&mut self, end: usize, allowance: &Allowance) -> Result<(), Halt> {
        let mut step = *STEPS.start();
        while self.scanned < end {
            let (start, until) = (self.scanned, end.min(self.scanned + step));
            let found =
                self.first_bad(&mut { start }, until, &|end| self.neighbourhood(start, end), allowance)?;
            step = if found.is_some() { *STEPS.start() } else { (2 * step).min(*STEPS.end()) };
            match found {
                Some(refuted) => {
                    let needed = (2 * self.span(&refuted)).clamp(*REACH.start(), self.reach);
                    self.reach = needed.max(self.reach - self.reach / SHRINK_ONE_IN);
                    self.mark(refuted)?;
                }
                None => self.scanned = until,
            }
        }
        Ok(())
    }

    /// The violation that ends first in `part_before(end)`. The parts up to `good` are consistent, and it moves on.
    fn first_bad(
        &self,
        good: &mut usize,
        end: usize,
        part_before: &dyn Fn(usize) -> Vec<Position>,
        allowance: &Allowance,
    ) -> Result<Option<Refuted>, Halt> {
        let (mut found, mut until, mut is_likely_first) = (None, end, false);
        while *good < until {
            allowance.check_time(Duration::ZERO)?;
            let part = part_before(until);
            match if part.is_empty() { None } else { self.tester.refute(part, allowance)? } {
                Some(refuted) => (found, is_likely_first) = (Some(refuted), !is_likely_first),
                None => *good = until,
            }
            // A core often ends at the first bad read. Every other test still halves.
            let last = found.as_ref().map_or(*good, |refuted| self.last_index(refuted));
            until = if is_likely_first { last } else { (*good + last).div_ceil(2).min(last) };
        }
        Ok(found)
    }

    /// All the writes, and the reads before `end` that are not bad.
    fn prefix(&self, end: usize) -> Vec<Position> {
        let reads: Vec<_> = self.kept(&self.reads[..end]).collect();
        match self.tester.of_view() {
            Some(_) if reads.is_empty() => reads,
            Some(view) => view.part_for(&reads),
            None => {
                let mut part: Vec<_> =
                    self.check.trace.writes().map(|(write, _)| write).chain(reads).collect();
                part.sort();
                part
            }
        }
    }

    /// The reads from `start` to `end`, and some before them. One with several sources would bring them all along.
    fn neighbourhood(&self, start: usize, end: usize) -> Vec<Position> {
        let is_plain = |&read: &Position| self.check.sources.of(read) != Source::Several;
        if !self.reads[start.min(end)..end].iter().any(is_plain) {
            return Vec::new();
        }
        let window = &self.reads[start.saturating_sub(self.reach)..end];
        let earlier = self.remembered.iter().copied().filter(|&read| read < window[0]);
        let reads: Vec<_> =
            self.kept(&earlier.collect::<Vec<_>>()).chain(self.kept(window)).filter(is_plain).collect();
        nearby::part(self.check, &reads, window[0]..window[window.len() - 1])
    }

    fn kept<'k>(&'k self, reads: &'k [Position]) -> impl Iterator<Item = Position> + 'k {
        reads.iter().copied().filter(|read| self.bad.binary_search_by_key(read, |bad| bad.position).is_err())
    }

    fn index_of(&self, read: Option<Position>) -> usize {
        self.reads.partition_point(|&other| Some(other) < read)
    }

    /// How many reads lie between a core's first and its last.
    fn span(&self, refuted: &Refuted) -> usize {
        let first = refuted.0.iter().copied().find(|&op| !self.check.trace.at(op).is_write());
        self.last_index(refuted) - self.index_of(first)
    }

    fn last_index(&self, (core, _): &Refuted) -> usize {
        self.index_of(core.iter().copied().rfind(|&op| !self.check.trace.at(op).is_write()))
    }

    /// Takes a core's last read for bad, and gives its index. What was made of later reads may have relied on it.
    fn mark(&mut self, refuted: Refuted) -> Result<usize, Halt> {
        let index = self.last_index(&refuted);
        if index < self.judged {
            return Err(
                overruled(self.observer.map(|observer| self.check.name(observer)).as_deref(), None).into()
            );
        }
        let (position, core) = (self.reads[index], self.check.core(refuted.0, refuted.1));
        self.forget_from(position);
        self.scanned = index + 1;
        self.remembered.extend(core.reads().rev().skip(1).take(REMEMBERED / 8));
        self.remembered.sort_unstable();
        self.remembered.dedup();
        self.remembered.drain(..self.remembered.len().saturating_sub(REMEMBERED));

        let anomaly =
            core.grounds.is_plain().then(|| (core.model.definition().tell)(&core).anomaly).flatten();
        self.bad.push(BadRead { position, anomaly });
        if self.examples.iter().all(|(example, _)| example.anomaly != anomaly) {
            self.examples.push((
                BadRead { position, anomaly },
                Refutation { core: Some(core), ..Refutation::new(None, None) },
            ));
        }
        Ok(index)
    }

    fn forget_from(&mut self, position: Position) {
        self.bad.truncate(self.bad.partition_point(|bad| bad.position < position));
        self.examples.retain(|(example, _)| example.position < position);
    }
}
