//! Decides parts of one view, for narrowing a violation down.

use std::time::Duration;

use super::{derive, forward_scan, plain_faults};
use crate::Engine;
use crate::finding::Grounds;
use crate::model::Check;
use crate::model::narrow::{Refuted, Scanned, Tester, ViewTester, overruled};
use crate::model::pram::apart::Plans;
use crate::model::pram::duplicate::{self, presolve};
use crate::model::pram::unique::linear::{Linear, Swept};
use crate::model::pram::unique::sweep;
use crate::model::pram::view::{Answer, View};
use crate::model::pram::{decide, relevant, stages};
use crate::replay::Replay;
use crate::run::{Allowance, Halt};
use crate::trace::{Position, ProcessId, Source};

/// A view, with the tables that number it and those that test it.
const BYTES_PER_OPERATION: usize = 120;

struct Parts<'c> {
    check: &'c Check<'c>,
    observer: ProcessId,
}

pub(in crate::model) fn tester<'c>(check: &'c Check, observer: Option<ProcessId>) -> Box<dyn Tester + 'c> {
    Box::new(Parts { check, observer: observer.expect("a violation of PRAM has an observer") })
}

impl Tester for Parts<'_> {
    fn refute(&self, mut part: Vec<Position>, allowance: &Allowance) -> Result<Option<Refuted>, Halt> {
        let view = self.view(&part, allowance)?;
        let refuted = refute_plainly(&view);
        if refuted.is_some() || !view.has_ambiguous_read() {
            return Ok(refuted);
        }
        let reads: Vec<_> = view.own().iter().filter(|op| !op.is_write).map(|read| read.position).collect();
        drop(view);
        self.keep_relevant(&mut part, &reads);
        Ok(match self.decide(&part, allowance)? {
            Answer::Schedule(_) => None,
            Answer::Violation { suspects } => {
                suspects.inspect(|suspects| self.keep_relevant(&mut part, suspects));
                Some((part, Grounds::Exhaustion))
            }
            Answer::Deduced(deduction) => Some(relevant::core_of(self.check.trace, deduction)),
        })
    }

    fn of_view(&self) -> Option<&dyn ViewTester> {
        Some(self)
    }
}

impl ViewTester for Parts<'_> {
    fn part_for(&self, reads: &[Position]) -> Vec<Position> {
        relevant::to_reads(self.check.trace, self.check.sources, reads)
    }

    /// Looks only at the reads that have at most one source.
    fn scan(&self, reads: &[Position], allowance: &Allowance) -> Result<Scanned, Halt> {
        let view = self.view(&self.part_for(reads), allowance)?;
        let is_plain = |&&read: &&Position| self.check.sources.of(read) != Source::Several;
        let plain = reads.iter().take_while(is_plain).count();
        let Some(mut refuted) = refute_plainly(&view) else {
            return Ok(Scanned { good: plain, refuted: None });
        };
        let good = self.move_to_earliest(&mut refuted, &view, reads, allowance)?;
        Ok(Scanned { good: good.min(plain), refuted: Some(refuted) })
    }

    fn refute_quickly(&self, part: Vec<Position>, allowance: &Allowance) -> Result<Option<Refuted>, Halt> {
        let deduction = duplicate::refute_by_propagation(&self.view(&part, allowance)?, &allowance.budget())?;
        Ok(deduction.map(|deduction| relevant::core_of(self.check.trace, deduction)))
    }

    fn plain_violations(&self) -> Vec<Vec<Position>> {
        plain_faults::all(self.check.trace, self.check.sources, self.observer)
    }

    fn is_plainly_consistent_without(&self, reads: &[Position]) -> bool {
        matches!(
            Linear::new(self.check.trace, self.check.sources).decide_without(self.observer, reads),
            Swept::Legal(_)
        )
    }

    fn is_consistent(&self, allowance: &Allowance) -> Result<bool, Halt> {
        let Self { check, observer } = *self;
        let part = relevant::to_observer(check.trace, check.sources, observer);
        let Answer::Schedule(order) = self.decide(&part, allowance)? else { return Ok(false) };
        decide::replayed(check, observer, &order, &mut Replay::new(check.trace))?;
        Ok(true)
    }
}

impl Parts<'_> {
    /// Moves `refuted` to the first of `reads` that is bad among the single-source ones, and counts those
    /// before it. Building a long view costs far more than sweeping it, so every test is made on `view`.
    ///
    /// If time runs out, `refuted` stays as it is and none are counted.
    fn move_to_earliest(
        &self,
        refuted: &mut Refuted,
        view: &View,
        reads: &[Position],
        allowance: &Allowance,
    ) -> Result<usize, Halt> {
        let sources = &view.sources();
        let up_to = |last: Position| {
            move |read: usize| match view.ops()[read] {
                read if read.position <= last => sources[read.value as usize],
                _ => Source::Several,
            }
        };
        let has_time = || allowance.check_time(Duration::ZERO).is_ok();
        let is_good = |&last: &Position| has_time() && sweep::with_sources(view, up_to(last)).is_some();
        let last = refuted.0.iter().rfind(|&&position| !self.check.trace.at(position).is_write());
        let earlier = &reads[..reads.partition_point(|read| Some(read) < last)];
        if earlier.last().is_none_or(is_good) {
            return Ok(earlier.len());
        }
        let good = earlier.partition_point(is_good);
        if !has_time() {
            return Ok(0);
        }
        let derivation = derive::cycle(view, up_to(earlier[good]));
        let derivation = derivation.ok_or_else(|| overruled(Some(&self.check.name(self.observer)), None))?;
        *refuted = (derivation.positions(), Grounds::Cycle(derivation));
        Ok(good)
    }

    fn decide(&self, part: &[Position], allowance: &Allowance) -> Result<Answer, Halt> {
        let view = self.view(part, allowance)?;
        let allowance = allowance.less(part.len() * BYTES_PER_OPERATION)?;
        let reduced = presolve::reduce(&view);
        let mut plans = Plans::new(stages::splits(Engine::Auto, &reduced));
        Ok(presolve::restore(&view, plans.finish(&reduced, stages::plan_for_part, &allowance)?))
    }

    fn keep_relevant(&self, part: &mut Vec<Position>, reads: &[Position]) {
        let relevant = self.part_for(reads);
        part.retain(|position| relevant.binary_search(position).is_ok());
    }

    fn view(&self, part: &[Position], allowance: &Allowance) -> Result<View, Halt> {
        allowance.less(part.len() * BYTES_PER_OPERATION)?;
        Ok(View::part(self.check.trace, self.observer, part.iter().copied()))
    }
}

/// A violation among the reads that have at most one source, if there is one.
fn refute_plainly(view: &View) -> Option<Refuted> {
    let sources = view.sources();
    let source_of = |read: usize| sources[view.ops()[read].value as usize];
    let derivation = match forward_scan::violation(view, &sources).as_deref() {
        Some(&[read]) if source_of(read) == Source::Nowhere => {
            return Some((view.positions([read]), Grounds::NoSource));
        }
        Some(reads) => {
            derive::cycle(view, |read| if reads.contains(&read) { source_of(read) } else { Source::Several })
        }
        None => derive::cycle(view, source_of),
    }?;
    Some((derivation.positions(), Grounds::Cycle(derivation)))
}
