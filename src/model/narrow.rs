//! Narrows one violation down to a minimal core, a test at a time. An observer's ends at its first bad read.
//!
//! Dropping a read, or a write that no read can return, never turns a consistent part into a violation.
//! So the first bad read can be bisected for, and an operation that proved necessary stays necessary.
//! The core in hand is a violation at every moment, and a test that is cut short changes nothing: the
//! work can stop anywhere, and goes on later to the same result.

use std::time::Duration;

use foldhash::HashSet;

use super::Check;
use crate::finding::{Core, Grounds};
use crate::run::{Allowance, Halt};
use crate::trace::{Position, ProcessId};
use crate::{Error, Refutation};

/// The reads in the first quick test. Most violations show early, and a short part is cheap to test.
const FIRST_SCAN: usize = 16;
/// With this growth, the quick tests together cost a third more than the last.
const SCAN_GROWTH: usize = 4;

/// A part that is a violation, ascending, and why.
pub(super) type Refuted = (Vec<Position>, Grounds);

/// What a quick test makes of an observer's first reads.
pub(super) struct Scanned {
    /// So many of them are known to be consistent.
    pub good: usize,
    pub refuted: Option<Refuted>,
}

/// A model's answers about parts of a violation. A part holds every source of its reads.
pub(super) trait Tester: Send {
    /// Decides `part`. If it is a violation, gives it or a part of it that is one.
    fn refute(&self, part: Vec<Position>, allowance: &Allowance) -> Result<Option<Refuted>, Halt>;

    /// What more it can say, if the violation is one observer's. Otherwise there is a core from the start.
    fn of_view(&self) -> Option<&dyn ViewTester> {
        None
    }
}

/// What finding an observer's bad reads takes.
pub(super) trait ViewTester {
    /// The part that has these reads and whatever matters to them, ascending.
    fn part_for(&self, reads: &[Position]) -> Vec<Position>;

    /// Tests the observer's first `reads` in about linear time, which may leave them open.
    fn scan(&self, reads: &[Position], allowance: &Allowance) -> Result<Scanned, Halt>;

    /// As [`Tester::refute`], in about linear time. `None` leaves the part open.
    fn refute_quickly(&self, part: Vec<Position>, allowance: &Allowance) -> Result<Option<Refuted>, Halt>;

    /// In about linear time, small parts that are violations, in order of their last reads. None has another's last read.
    fn plain_violations(&self) -> Vec<Vec<Position>>;

    /// Whether about linear time shows the view to be consistent without these reads, which ascend.
    fn is_plainly_consistent_without(&self, reads: &[Position]) -> bool;

    /// Whether the built-in engines find the observer consistent after all, with a checked witness.
    fn is_consistent(&self, allowance: &Allowance) -> Result<bool, Halt>;
}

/// Counts are of the observer's reads.
#[derive(Clone, Copy)]
enum NextTest {
    /// Does a quick test refute the first `count`?
    Scan {
        count: usize,
    },
    /// Do our own engines agree that it is a violation?
    Confirm,
    /// Is there a violation before the core's last read? It tests all the earlier reads at once where
    /// that read is likely to be the first bad one, and otherwise half of those in doubt.
    Earliest {
        is_likely_first: bool,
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

pub(super) struct Narrowing<'n> {
    check: &'n Check<'n>,
    tester: Box<dyn Tester + 'n>,
    observer: Option<ProcessId>,
    refutation: &'n mut Refutation,
    next: NextTest,
    /// The observer's first so many reads are known to be consistent.
    good: usize,
    /// Set during a rehearsal, to what `good` was before it.
    ///
    /// Near the first bad read, a part is barely consistent and can be very hard. So a core that bounds
    /// found is first narrowed by quick tests alone, where a part that is left open passes for consistent.
    rehearsal: Option<usize>,
    /// The core in hand before narrowing began to gain little. It is often far easier to prove than later ones,
    /// as each read that is dropped leaves a write to spare.
    sturdy: Option<Core>,
}

impl<'n> Narrowing<'n> {
    pub fn new(check: &'n Check<'n>, observer: Option<ProcessId>, refutation: &'n mut Refutation) -> Self {
        let tester = (check.model.definition().tester)(check, observer);
        let next = match observer {
            Some(_) => NextTest::Scan { count: FIRST_SCAN },
            None if refutation.is_checkable() => NextTest::Nearby { count: 1 },
            None => NextTest::Confirm,
        };
        Self { check, tester, observer, refutation, next, good: 0, rehearsal: None, sturdy: None }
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
        let positions = self.view().part_for(&reads);
        let length = positions.len();
        self.adopt((positions, Grounds::Exhaustion));
        length
    }

    /// Proves a sturdy core, if the one in hand rests on exhaustion, to fall back on.
    pub fn secure(&mut self, allowance: &Allowance) -> Result<(), Halt> {
        if !self.is_done()
            && !self.is_secure()
            && let Some(sturdy) = &mut self.sturdy
        {
            prove(self.check, self.observer, sturdy, &mut self.refutation.on_word_of, allowance)?;
            self.refutation.spare = self.sturdy.take().map(Box::new);
        }
        Ok(())
    }

    /// Whether it has a core that can be checked, in hand or to fall back on.
    pub fn is_secure(&self) -> bool {
        self.refutation.is_checkable() || self.refutation.spare.is_some()
    }

    /// Makes one test.
    pub fn step(&mut self, allowance: &Allowance) -> Result<(), Halt> {
        allowance.check_time(Duration::ZERO)?;
        self.next = match self.next {
            NextTest::Scan { count } => self.scan(count, allowance)?,
            NextTest::Confirm => self.confirm(allowance)?,
            NextTest::Earliest { is_likely_first } => self.earliest(is_likely_first, allowance)?,
            NextTest::Nearby { count } => self.nearby(count, allowance)?,
            NextTest::Shrink { reads, from, count } => self.shrink(reads, from, count, allowance)?,
            NextTest::Done => NextTest::Done,
        };
        Ok(())
    }

    fn scan(&mut self, count: usize, allowance: &Allowance) -> Result<NextTest, Halt> {
        let reads: Vec<_> = self.reads().take(count).collect();
        let Scanned { good, refuted } = self.view().scan(&reads, allowance)?;
        self.good = good;
        if let Some(refuted) = refuted {
            self.adopt(refuted);
            self.refutation.on_word_of = None;
            return Ok(NextTest::Earliest { is_likely_first: true });
        }
        if reads.len() == count {
            return Ok(NextTest::Scan { count: count * SCAN_GROWTH });
        }
        if self.has_core() {
            self.rehearsal = Some(self.good);
            return Ok(NextTest::Earliest { is_likely_first: true });
        }
        let is_doubtful = self.refutation.on_word_of.is_some() || self.good == reads.len();
        let is_likely_first = self.refutation.suspects.is_some();
        self.adopt_suspects();
        Ok(if is_doubtful { NextTest::Confirm } else { NextTest::Earliest { is_likely_first } })
    }

    fn confirm(&mut self, allowance: &Allowance) -> Result<NextTest, Halt> {
        let (is_consistent, next) = match self.tester.of_view() {
            Some(view) => (view.is_consistent(allowance)?, NextTest::Earliest { is_likely_first: false }),
            None => (!self.test_without(&[], allowance)?, NextTest::Nearby { count: 1 }),
        };
        if is_consistent {
            let name = self.observer.map(|observer| self.check.name(observer));
            return Err(overruled(name.as_deref(), self.refutation.on_word_of.as_deref()).into());
        }
        self.refutation.on_word_of = None;
        Ok(next)
    }

    fn earliest(&mut self, is_likely_first: bool, allowance: &Allowance) -> Result<NextTest, Halt> {
        let last = self.core().last_read();
        let mut earlier: Vec<_> = self.reads().take_while(|&read| read < last).collect();
        if self.good >= earlier.len() {
            self.core_mut().is_first = self.rehearsal.is_none();
            return Ok(NextTest::Nearby { count: 1 });
        }
        if !is_likely_first {
            earlier.truncate((self.good + earlier.len()).div_ceil(2));
        }
        let is_narrowed = match self.test(self.view().part_for(&earlier), allowance)? {
            true => self.core().reads().count() < earlier.len(),
            false => {
                self.good = earlier.len();
                false
            }
        };
        // A test that names its reads has often found the first bad one. Every other test still halves.
        Ok(NextTest::Earliest { is_likely_first: is_narrowed && !is_likely_first })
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
        if dropped.is_empty()
            && let Some(good) = self.rehearsal.take()
        {
            self.good = good;
            return Ok(NextTest::Earliest { is_likely_first: true });
        }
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

    /// The core's reads but a first bad one, or else its writes that are no read's source.
    fn droppable(&self, reads: bool) -> impl Iterator<Item = Position> {
        let (core, last) = (self.core(), self.observer.map(|_| self.core().last_read()));
        let content = |position| (self.check.trace.at(position).key(), self.check.trace.at(position).value);
        let returned: HashSet<_> = core.reads().map(content).collect();
        core.positions.iter().copied().filter(move |&position| {
            match self.check.trace.at(position).is_write() {
                true => !reads && !returned.contains(&content(position)),
                false => reads && Some(position) != last,
            }
        })
    }

    fn test_without(&mut self, dropped: &[Position], allowance: &Allowance) -> Result<bool, Halt> {
        let kept =
            self.core().positions.iter().copied().filter(|position| dropped.binary_search(position).is_err());
        self.test(kept.collect(), allowance)
    }

    /// Whether `part` is a violation. If so, it or a part of it becomes the core.
    fn test(&mut self, part: Vec<Position>, allowance: &Allowance) -> Result<bool, Halt> {
        // Steps that can be checked are not given up for an engine's word while they can be had.
        let has_steps = self.observer.is_some() && matches!(self.core().grounds, Grounds::Bounds(_));
        let mut refuted = if has_steps { self.view().refute_quickly(part.clone(), allowance)? } else { None };
        if refuted.is_none() && self.rehearsal.is_none() {
            refuted = self.tester.refute(part, allowance)?;
        }
        Ok(refuted.map(|refuted| self.adopt(refuted)).is_some())
    }

    fn adopt(&mut self, (positions, grounds): Refuted) {
        let is_first = self.refutation.core.as_ref().is_some_and(|core| core.is_first);
        if matches!(grounds, Grounds::Exhaustion) && self.refutation.is_checkable() {
            self.refutation.spare = self.refutation.core.take().map(Box::new);
        }
        self.refutation.core = Some(Core { is_first, ..self.check.core(positions, grounds) });
        self.refutation.suspects = None;
        let is_halved = |sturdy: &Core| sturdy.positions.len() > 2 * self.core().positions.len();
        if self.observer.is_some()
            && self.check.options.certificate
            && self.sturdy.as_ref().is_none_or(is_halved)
        {
            self.sturdy = self.refutation.core.clone();
        }
    }

    fn reads(&self) -> impl Iterator<Item = Position> + use<'n> {
        self.check.trace.reads_by(self.observer.expect("only a view is scanned"))
    }

    fn view(&self) -> &dyn ViewTester {
        self.tester.of_view().expect("only a view is scanned")
    }

    fn core(&self) -> &Core {
        self.refutation.core.as_ref().expect("the scan ends with a core")
    }

    fn core_mut(&mut self) -> &mut Core {
        self.refutation.core.as_mut().expect("the scan ends with a core")
    }
}

/// Replaces grounds of exhaustion by a proof. Then the verdict no longer rests `on_word_of` an outside solver.
pub(super) fn prove(
    check: &Check,
    observer: Option<ProcessId>,
    core: &mut Core,
    on_word_of: &mut Option<String>,
    allowance: &Allowance,
) -> Result<(), Halt> {
    if matches!(core.grounds, Grounds::Exhaustion) {
        allowance.check_time(Duration::ZERO)?;
        let Some(proved) = (core.model.definition().prove)(check, core, allowance)? else {
            let name = observer.map(|observer| check.name(observer));
            return Err(overruled(name.as_deref(), on_word_of.as_deref()).into());
        };
        ((core.positions, core.grounds), *on_word_of) = (proved, None);
    }
    Ok(())
}

/// The error for a process's view, or else a trace, that was called a violation and is none.
pub(super) fn overruled(process: Option<&str>, outside_solver: Option<&str>) -> Error {
    let subject = process.map_or("the trace".into(), |process| format!("process {process:?}"));
    let has =
        if process.is_some() { "a legal schedule" } else { "a choice of sources that it had not ruled out" };
    match outside_solver {
        Some(solver) => {
            Error::Solver(format!("the solver {solver:?} said UNSATISFIABLE, but {subject} has {has}"))
        }
        None => Error::Internal(format!("the engines disagree about {subject}")),
    }
}
