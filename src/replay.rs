//! Replay: the only way to a "consistent" verdict. It shares no code with any engine.
//!
//! So that a short-lived process costs only what it touches, a schedule may be *abridged*: it may
//! leave out foreign writes whose place is obvious. They are, within each chain,
//! - those after the last one listed, which go at the very end, after every read;
//! - those to keys that the observer never reads, which go anywhere;
//! - those before the first one listed, which go at the very start, provided that no read of their
//!   key relies on the initial value. Every other read follows a listed write of its key.

use foldhash::{HashMap, HashSet};

use crate::trace::{KeyId, Position, ProcessId, Trace, ValueId};

/// Operations loaded ahead: enough to overlap their cache misses, and few enough to stay in the cache.
const BATCH: usize = 256;

/// Proof that a view has a legal schedule: replay has accepted it, or the witness of a stronger model.
#[derive(Clone, Debug)]
pub struct Schedule {
    trace: Trace,
    observer: ProcessId,
    abridged: Option<Vec<Position>>,
}

/// What is wrong with a schedule. Operations are named by position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Flaw {
    #[error("operation {0} is not in the view")]
    NotInView(Position),
    #[error("operation {0} is repeated or out of its process's order")]
    OutOfOrder(Position),
    #[error("the read at position {0} does not return the latest write of its key")]
    WrongRead(Position),
    #[error("an operation of the view is missing")]
    Missing,
}

/// The part of one chain that a schedule lists.
#[derive(Clone, Copy, Default)]
struct Listed {
    count: u32,
    first: Position,
    last: Position,
}

/// Replays schedules of one trace, reusing its tables.
pub(crate) struct Replay<'t> {
    trace: &'t Trace,
    /// Each key's value, and the run that wrote it. What an earlier run wrote is ignored.
    memory: Vec<(u32, ValueId)>,
    run: u32,
    listed: Vec<Listed>,
    processes: Vec<ProcessId>,
    read_initially: Vec<KeyId>,
    write_count: usize,
    writers: Vec<ProcessId>,
}

impl<'t> Replay<'t> {
    pub fn new(trace: &'t Trace) -> Self {
        Self {
            trace,
            memory: vec![(0, ValueId::NULL); trace.key_count()],
            run: 0,
            listed: vec![Listed::default(); trace.processes().len()],
            processes: Vec::new(),
            read_initially: Vec::new(),
            write_count: trace.processes().map(|process| trace.writes_by(process).len()).sum(),
            writers: trace.processes().filter(|&process| !trace.writes_by(process).is_empty()).collect(),
        }
    }

    /// Accepts a legal schedule that lists every operation of the view.
    pub fn whole(&mut self, observer: ProcessId, order: &[Position]) -> Result<(), Flaw> {
        self.execute(observer, order)?;
        let foreign = self.write_count - self.trace.writes_by(observer).len();
        if order.len() == foreign + self.trace.chain(observer).len() { Ok(()) } else { Err(Flaw::Missing) }
    }

    /// Accepts a legal schedule that may be abridged. The result holds the order only if `keep`.
    pub fn abridged(
        &mut self,
        observer: ProcessId,
        order: &[Position],
        keep: bool,
    ) -> Result<Schedule, Flaw> {
        self.execute(observer, order)?;
        let has_all_own = self.listed[observer.index()].count as usize == self.trace.chain(observer).len();
        if has_all_own
            && (self.lists_unbroken_stretches(observer) || self.lists_what_matters(observer, order))
        {
            Ok(Schedule { trace: self.trace.clone(), observer, abridged: keep.then(|| order.to_vec()) })
        } else {
            Err(Flaw::Missing)
        }
    }

    fn execute(&mut self, observer: ProcessId, order: &[Position]) -> Result<(), Flaw> {
        self.run += 1;
        self.read_initially.clear();
        for process in self.processes.drain(..) {
            self.listed[process.index()] = Listed::default();
        }
        let operations = self.trace.operations();
        // Loading a batch ahead, with no branch in between, lets the cache misses overlap.
        let warm_up = |batch: &&[Position]| {
            let ops = batch.iter().filter_map(|&position| operations.get(position as usize));
            std::hint::black_box(ops.fold(0, |sum, op| sum ^ op.process.0));
        };
        for &position in order.chunks(BATCH).inspect(warm_up).flatten() {
            let op = operations.get(position as usize).ok_or(Flaw::NotInView(position))?;
            let listed = &mut self.listed[op.process.index()];
            if listed.count == 0 {
                listed.first = position;
                self.processes.push(op.process);
            } else if position <= listed.last {
                return Err(Flaw::OutOfOrder(position));
            }
            listed.count += 1;
            listed.last = position;

            let cell = &mut self.memory[op.key().index()];
            if op.is_write() {
                *cell = (self.run, op.value);
            } else if op.process != observer {
                return Err(Flaw::NotInView(position));
            } else if cell.0 != self.run && op.value == self.trace.initial_of(op.key()) {
                self.read_initially.push(op.key());
            } else if *cell != (self.run, op.value) {
                return Err(Flaw::WrongRead(position));
            }
        }
        Ok(())
    }

    /// The quick case: no chain has a gap, and what goes at the start is too early in the file to be a
    /// write of a key whose initial value was read.
    fn lists_unbroken_stretches(&self, observer: ProcessId) -> bool {
        let bound = self.read_initially.iter().map(|&key| self.trace.first_write_of(key)).min();
        self.processes.iter().filter(|&&process| process != observer).all(|&process| {
            let (listed, writes) = (self.listed[process.index()], self.trace.writes_by(process));
            let start = writes.partition_point(|write| write.position < listed.first);
            writes[start + listed.count as usize - 1].position == listed.last
                && writes[..start].last().zip(bound).is_none_or(|(write, bound)| write.position < bound)
        })
    }

    /// The general case: counts the writes that may not be left out, and those of them that are listed.
    fn lists_what_matters(&mut self, observer: ProcessId, order: &[Position]) -> bool {
        let ops = order.iter().map(|&position| self.trace.at(position));
        let mut read: Vec<KeyId> = ops.clone().filter(|op| !op.is_write()).map(|op| op.key()).collect();
        read.sort_unstable();
        read.dedup();
        self.read_initially.sort_unstable();
        let mut required = 0;
        for &key in &read {
            let may_go_first = self.read_initially.binary_search(&key).is_err();
            for &write in self.trace.writes_of(key) {
                let process = self.trace.at(write).process;
                let Listed { count, first, last } = self.listed[process.index()];
                let left_out = count == 0 || write > last || write < first && may_go_first;
                required += usize::from(process != observer && !left_out);
            }
        }
        required == ops.filter(|op| op.process != observer && read.binary_search(&op.key()).is_ok()).count()
    }
}

impl Schedule {
    /// For a view of a trace whose witness of a stronger model has been accepted, and not kept.
    pub(crate) fn implied(trace: &Trace, observer: ProcessId) -> Self {
        Self { trace: trace.clone(), observer, abridged: None }
    }

    /// Every position of the view once, in a legal order.
    ///
    /// `None` unless the check ran with [`Options::witness`](crate::Options::witness).
    pub fn positions(&self) -> Option<Vec<usize>> {
        Some(self.order()?.into_iter().map(|position| position as usize).collect())
    }

    pub(crate) fn order(&self) -> Option<Vec<Position>> {
        self.order_by(&mut Replay::new(&self.trace))
    }

    /// Puts back what was left out, and replays the result. Reusing `replay` saves making its tables.
    pub(crate) fn order_by(&self, replay: &mut Replay) -> Option<Vec<Position>> {
        let (trace, abridged, observer) = (&self.trace, self.abridged.as_ref()?, self.observer);
        let others = || replay.writers.iter().copied().filter(|&process| process != observer);
        let mut unplaced: HashMap<_, _> =
            others().map(|process| (process, trace.writes_by(process))).collect();
        let mut place_up_to = |order: &mut Vec<Position>, process: ProcessId, end: Position| {
            let Some(rest) = unplaced.get_mut(&process) else { return };
            while let Some((write, later)) = rest.split_first().filter(|(write, _)| write.position < end) {
                order.push(write.position);
                *rest = later;
            }
        };
        let (mut order, mut started) = (Vec::new(), HashSet::default());
        for &position in abridged.iter().filter(|&&position| started.insert(trace.at(position).process)) {
            place_up_to(&mut order, trace.at(position).process, position);
        }
        for &position in abridged {
            match trace.at(position).process {
                process if process == observer => order.push(position),
                process => place_up_to(&mut order, process, position + 1),
            }
        }
        others().for_each(|process| place_up_to(&mut order, process, Position::MAX));
        replay.whole(observer, &order).expect("an accepted schedule stays legal in full");
        Some(order)
    }
}

#[cfg(test)]
mod tests;
