//! Narrows one violation down to its first bad read and a minimal core, a test at a time.
//!
//! Dropping a read, or a write that no read can return, never turns a consistent part into a violation.
//! So the first bad read can be bisected for, and an operation that proved necessary stays necessary.
//! The core in hand is a violation at every moment, and a test that is cut short changes nothing: the
//! work can stop anywhere, and goes on later to the same result.

use std::time::Duration;

use foldhash::HashSet;

use super::{Core, Grounds, derive, obvious, relevant};
use crate::duplicate::{Search, presolve};
use crate::replay::Replay;
use crate::route::{self, Stage as _};
use crate::run::{Allowance, Halt, Limit, Work};
use crate::trace::{Position, ProcessId, Source, Sources};
use crate::unique::sweep;
use crate::view::{Answer, View};
use crate::{Error, Options, Refutation, Trace};

/// A view, with the tables that number it and those that test it.
const BYTES_PER_OPERATION: usize = 120;
const FIRST_SCAN: usize = 16;
const SCAN_GROWTH: usize = 4;
const SEARCH_TURN: Work = 400_000_000;
const SEARCH_GLANCE: Work = 10_000_000;

/// The next test. Counts are of the observer's reads.
#[derive(Clone, Copy)]
enum NextTest {
    /// Are the single-source reads among the first `count` a violation?
    Scan {
        count: usize,
    },
    /// Do our own engines agree that the view is a violation?
    Confirm,
    /// Is there a violation before the core's last read? `is_hopeful` tests all earlier reads at once.
    Earliest {
        is_hopeful: bool,
    },
    /// Do the core's last `count` reads suffice?
    Nearby {
        count: usize,
    },
    /// Can the next `count` reads, or else writes, from position `from` on be dropped?
    Shrink {
        reads: bool,
        from: Position,
        count: usize,
    },
    Done,
}

/// A part that is a violation, and why.
type Refuted = (Vec<Position>, Grounds);

pub(super) struct Narrowing<'n> {
    trace: &'n Trace,
    sources: &'n Sources<'n>,
    observer: ProcessId,
    refutation: &'n mut Refutation,
    next: NextTest,
    /// The observer's first so many reads are known to be consistent.
    good: usize,
    search_turn: Work,
}

impl<'n> Narrowing<'n> {
    pub fn new(
        trace: &'n Trace,
        sources: &'n Sources,
        observer: ProcessId,
        refutation: &'n mut Refutation,
    ) -> Self {
        Self {
            trace,
            sources,
            observer,
            refutation,
            next: NextTest::Scan { count: FIRST_SCAN },
            good: 0,
            search_turn: SEARCH_GLANCE,
        }
    }

    pub fn has_core(&self) -> bool {
        self.refutation.core.is_some()
    }

    pub fn is_done(&self) -> bool {
        matches!(self.next, NextTest::Done)
    }

    /// Takes for the core whatever matters to the reads that the engine blamed. Gives its length.
    pub fn adopt_suspects(&mut self) -> usize {
        let reads = self.refutation.suspects.take().unwrap_or_else(|| self.reads().collect());
        let positions = relevant::to_reads(self.trace, self.sources, &reads);
        let length = positions.len();
        self.adopt((positions, Grounds::Exhaustion));
        length
    }

    /// Makes one test.
    pub fn step(&mut self, allowance: &Allowance) -> Result<(), Halt> {
        allowance.check_time(Duration::ZERO)?;
        self.next = match self.next {
            NextTest::Scan { count } => self.scan(count, allowance)?,
            NextTest::Confirm => self.confirm(allowance)?,
            NextTest::Earliest { is_hopeful } => self.earliest(is_hopeful, allowance)?,
            NextTest::Nearby { count } => self.nearby(count, allowance)?,
            NextTest::Shrink { reads, from, count } => self.shrink(reads, from, count, allowance)?,
            NextTest::Done => NextTest::Done,
        };
        Ok(())
    }

    fn scan(&mut self, count: usize, allowance: &Allowance) -> Result<NextTest, Halt> {
        let reads: Vec<_> = self.reads().take(count).collect();
        let view = self.view(&relevant::to_reads(self.trace, self.sources, &reads), allowance)?;
        let is_plain = |&&read: &&Position| self.sources.of(self.trace.at(read)) != Source::Several;
        let plain = reads.iter().take_while(is_plain).count();
        if let Some(refuted) = refute_plainly(&view) {
            self.adopt(refuted);
            self.refutation.on_word_of = None;
            self.good = plain.min(self.earliest_plainly(&view, &reads, allowance)?);
            return Ok(NextTest::Earliest { is_hopeful: true });
        }
        self.good = plain;
        if reads.len() == count {
            return Ok(NextTest::Scan { count: count * SCAN_GROWTH });
        }
        let is_doubtful = self.refutation.on_word_of.is_some() || self.good == reads.len();
        let is_hopeful = self.refutation.suspects.is_some();
        self.adopt_suspects();
        Ok(if is_doubtful { NextTest::Confirm } else { NextTest::Earliest { is_hopeful } })
    }

    /// Moves the core to the first of `reads` that is bad among the single-source ones, and counts those
    /// before it. Building a long view costs far more than sweeping it, so every test is made on `view`.
    fn earliest_plainly(
        &mut self,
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
        let is_good = |&last: &Position| {
            allowance.check_time(Duration::ZERO).is_ok() && sweep::with_sources(view, up_to(last)).is_some()
        };
        let earlier = &reads[..reads.partition_point(|&read| read < self.core().last_read())];
        if earlier.last().is_none_or(is_good) {
            return Ok(earlier.len());
        }
        let good = earlier.partition_point(is_good);
        allowance.check_time(Duration::ZERO)?;
        let derivation =
            derive::cycle(view, up_to(earlier[good])).ok_or_else(|| overruled(&self.process(), None))?;
        self.adopt((derivation.positions(), Grounds::Cycle(derivation)));
        Ok(good)
    }

    fn confirm(&mut self, allowance: &Allowance) -> Result<NextTest, Halt> {
        let view = View::of_read_keys(self.trace, self.observer);
        let Answer::Schedule(order) = self.decide(&view, allowance)? else {
            self.refutation.on_word_of = None;
            return Ok(NextTest::Earliest { is_hopeful: false });
        };
        let process = self.process();
        Err(match Replay::new(self.trace).abridged(self.observer, &order, false) {
            Ok(_) => overruled(&process, self.refutation.on_word_of.as_deref()),
            Err(fault) => {
                Error::Internal(format!("a second schedule for process {process:?} failed replay: {fault}"))
            }
        }
        .into())
    }

    fn earliest(&mut self, is_hopeful: bool, allowance: &Allowance) -> Result<NextTest, Halt> {
        let last = self.core().last_read();
        let mut earlier: Vec<_> = self.reads().take_while(|&read| read < last).collect();
        if self.good >= earlier.len() {
            self.core_mut().is_first = true;
            return Ok(NextTest::Nearby { count: 1 });
        }
        if !is_hopeful {
            earlier.truncate((self.good + earlier.len()).div_ceil(2));
        }
        let is_narrowed =
            match self.test(relevant::to_reads(self.trace, self.sources, &earlier), allowance)? {
                true => self.core().reads().count() < earlier.len(),
                false => {
                    self.good = earlier.len();
                    false
                }
            };
        // A test that names its reads has often found the first bad one. Every other test still halves.
        Ok(NextTest::Earliest { is_hopeful: is_narrowed && !is_hopeful })
    }

    fn nearby(&mut self, count: usize, allowance: &Allowance) -> Result<NextTest, Halt> {
        let reads: Vec<_> = self.core().reads().collect();
        let is_over =
            2 * count > reads.len() || self.test_without(&reads[..reads.len() - count], allowance)?;
        Ok(if is_over {
            NextTest::Shrink { reads: true, from: 0, count: 1 }
        } else {
            NextTest::Nearby { count: 2 * count }
        })
    }

    fn shrink(
        &mut self,
        reads: bool,
        from: Position,
        count: usize,
        allowance: &Allowance,
    ) -> Result<NextTest, Halt> {
        let dropped: Vec<_> =
            self.droppable(reads).filter(|&position| position >= from).take(count).collect();
        Ok(match dropped[..] {
            [] if reads => NextTest::Shrink { reads: false, from: 0, count: 1 },
            [] => {
                self.core_mut().is_minimal = true;
                NextTest::Done
            }
            _ if self.test_without(&dropped, allowance)? => {
                NextTest::Shrink { reads, from, count: 2 * count }
            }
            [necessary] => NextTest::Shrink { reads, from: necessary + 1, count: 1 },
            _ => NextTest::Shrink { reads, from, count: dropped.len() / 2 },
        })
    }

    /// The core's reads but the last, or else its writes that are no read's source.
    fn droppable(&self, reads: bool) -> impl Iterator<Item = Position> {
        let (core, last) = (self.core(), self.core().last_read());
        let content = |position| (self.trace.at(position).key(), self.trace.at(position).value);
        let returned: HashSet<_> = core.reads().map(content).collect();
        core.positions.iter().copied().filter(move |&position| match self.trace.at(position).is_write() {
            true => !reads && !returned.contains(&content(position)),
            false => reads && position != last,
        })
    }

    fn test_without(&mut self, dropped: &[Position], allowance: &Allowance) -> Result<bool, Halt> {
        let kept =
            self.core().positions.iter().copied().filter(|position| dropped.binary_search(position).is_err());
        self.test(kept.collect(), allowance)
    }

    /// Whether `part` is a violation. If so, it or a part of it becomes the core.
    fn test(&mut self, mut part: Vec<Position>, allowance: &Allowance) -> Result<bool, Halt> {
        let view = self.view(&part, allowance)?;
        if let Some(refuted) = refute_plainly(&view) {
            self.adopt(refuted);
            return Ok(true);
        }
        if !view.has_ambiguous_read() {
            return Ok(false);
        }
        let reads: Vec<_> = view.own().iter().filter(|op| !op.is_write).map(|read| read.position).collect();
        drop(view);
        self.keep_relevant(&mut part, &reads);
        let Answer::Violation { suspects } = self.decide(&self.view(&part, allowance)?, allowance)? else {
            return Ok(false);
        };
        suspects.inspect(|suspects| self.keep_relevant(&mut part, suspects));
        self.adopt((part, Grounds::Exhaustion));
        Ok(true)
    }

    /// Always by the built-in engines, so that a core does not depend on what decided the view.
    ///
    /// The search goes first, since it settles most small parts without building a formula. Where it has
    /// just failed, as it does on long recorded histories, it only gets a glance.
    fn decide(&mut self, view: &View, allowance: &Allowance) -> Result<Answer, Halt> {
        let (allowance, options) =
            (allowance.less(view.ops().len() * BYTES_PER_OPERATION)?, Options::default());
        let (answer, search_turn) =
            match Search::default().run(&presolve::reduce(view), &options, &allowance.turn(self.search_turn))
            {
                Ok(Some(answer)) => (presolve::restore(view, answer), SEARCH_TURN.min(4 * self.search_turn)),
                Ok(None) | Err(Halt::TurnOver | Halt::Limit(Limit::Memory)) => {
                    (route::decide(view, &options, &allowance)?, SEARCH_GLANCE)
                }
                Err(halt) => return Err(halt),
            };
        self.search_turn = search_turn;
        Ok(answer)
    }

    fn keep_relevant(&self, part: &mut Vec<Position>, reads: &[Position]) {
        let relevant = relevant::to_reads(self.trace, self.sources, reads);
        part.retain(|position| relevant.binary_search(position).is_ok());
    }

    fn view(&self, part: &[Position], allowance: &Allowance) -> Result<View, Halt> {
        allowance.less(part.len() * BYTES_PER_OPERATION)?;
        Ok(View::part(self.trace, self.observer, part.iter().copied()))
    }

    fn adopt(&mut self, (positions, grounds): Refuted) {
        let is_first = self.refutation.core.as_ref().is_some_and(|core| core.is_first);
        let (trace, observer) = (self.trace.clone(), self.observer);
        self.refutation.core =
            Some(Core { trace, observer, positions, grounds, is_first, is_minimal: false });
        self.refutation.suspects = None;
    }

    fn process(&self) -> String {
        self.trace.symbols().process(self.observer).to_string()
    }

    fn reads(&self) -> impl Iterator<Item = Position> + use<'n> {
        let trace = self.trace;
        trace.chain(self.observer).iter().copied().filter(|&position| !trace.at(position).is_write())
    }

    fn core(&self) -> &Core {
        self.refutation.core.as_ref().expect("the scan ends with a core")
    }

    fn core_mut(&mut self) -> &mut Core {
        self.refutation.core.as_mut().expect("the scan ends with a core")
    }
}

/// The error for a view that was called a violation and is none.
pub(super) fn overruled(process: &str, outside_solver: Option<&str>) -> Error {
    match outside_solver {
        Some(solver) => Error::Solver(format!(
            "the solver {solver:?} said UNSATISFIABLE, but process {process:?} has a legal schedule"
        )),
        None => Error::Internal(format!("the engines disagree about process {process:?}")),
    }
}

/// A violation among the reads that have at most one source, if there is one.
fn refute_plainly(view: &View) -> Option<Refuted> {
    let sources = view.sources();
    let source_of = |read: usize| sources[view.ops()[read].value as usize];
    let derivation = match obvious::violation(view, &sources).as_deref() {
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
