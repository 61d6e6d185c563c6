//! The limits that every engine obeys: a deadline, an amount of memory, and the length of its turn.
//!
//! A turn is measured in counted work, not by the clock, so that which engine answers first does not
//! depend on the machine or on the number of threads.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::memory;
use super::{Halt, Limit};

/// Counted effort. A unit is about a nanosecond.
pub(crate) type Work = u64;
pub(crate) const MILLISECOND: Work = 1_000_000;

/// The part of the memory that waiting tasks may keep. Most goes to those that run, which build formulas.
const KEPT_ONE_IN: usize = 4;

/// The time and memory that threads share.
#[derive(Clone, Debug)]
pub(crate) struct Allowance {
    pub deadline: Option<Instant>,
    /// Bytes that one engine may hold.
    pub memory: usize,
    /// Bytes that one task's stages may keep while it waits for its next round.
    pub kept_memory: usize,
    /// Whether `memory` would be more if fewer threads ran.
    pub is_share: bool,
    /// Bytes that the whole process may have resident: the backstop for solvers, which grow unseen.
    resident: usize,
    interrupt: Arc<AtomicBool>,
    abandoned: Arc<AtomicBool>,
}

impl Allowance {
    /// Starts the clock. Setting `interrupt` stops whatever runs under this allowance.
    pub fn start(timeout: Option<Duration>, memory: usize, interrupt: Arc<AtomicBool>) -> Self {
        Self {
            deadline: timeout.and_then(|timeout| Instant::now().checked_add(timeout)),
            memory: memory - memory / KEPT_ONE_IN,
            kept_memory: memory / KEPT_ONE_IN,
            is_share: false,
            resident: memory.saturating_add(memory::resident()),
            interrupt,
            abandoned: Arc::default(),
        }
    }

    /// An amount of memory, and all the time that it takes.
    pub fn of_memory(bytes: usize) -> Self {
        Self::start(None, bytes, Arc::default())
    }

    /// The share of one of `tasks`, when `workers` of them may run at once.
    pub fn shared(&self, workers: usize, tasks: usize) -> Self {
        Self {
            memory: self.memory / workers.min(tasks),
            kept_memory: self.kept_memory / tasks,
            is_share: workers.min(tasks) > 1,
            ..self.clone()
        }
    }

    /// The same with another deadline.
    pub fn until(&self, deadline: Option<Instant>) -> Self {
        Self { deadline, ..self.clone() }
    }

    /// What is left for an engine after `bytes` more are taken.
    pub fn less(&self, bytes: usize) -> Result<Self, Limit> {
        Ok(Self { memory: self.memory.checked_sub(bytes).ok_or(Limit::Memory)?, ..self.clone() })
    }

    /// Stops everything that runs under these limits, because its result is no longer wanted.
    pub fn abandon(&self) {
        self.abandoned.store(true, Ordering::Relaxed);
    }

    /// A budget for one thread, with a turn that never ends.
    pub fn budget(&self) -> Budget {
        self.turn(Work::MAX)
    }

    /// A budget for one thread, with a turn of this length.
    pub fn turn(&self, work: Work) -> Budget {
        Budget { allowance: self.clone(), work: Cell::new(work), unchecked: Cell::new(0) }
    }

    /// Fails if interrupted, or if the deadline is no further away than `margin`.
    pub fn check_time(&self, margin: Duration) -> Result<(), Limit> {
        if self.interrupt.load(Ordering::Relaxed) || self.abandoned.load(Ordering::Relaxed) {
            Err(Limit::Interrupted)
        } else if self.deadline.is_some_and(|deadline| Instant::now() + margin >= deadline) {
            Err(Limit::Time)
        } else {
            Ok(())
        }
    }

    /// Asks the operating system whether the process has outgrown the limit. Slow.
    pub fn check_resident(&self) -> Result<(), Limit> {
        if memory::resident() > self.resident { Err(Limit::Memory) } else { Ok(()) }
    }
}

/// What one thread may spend in one turn.
#[derive(Debug)]
pub(crate) struct Budget {
    pub allowance: Allowance,
    work: Cell<Work>,
    unchecked: Cell<Work>,
}

impl Budget {
    /// Reading the clock takes some 30 ns, so this often it costs nothing, and a deadline is still prompt.
    const WORK_BETWEEN_CLOCK_READINGS: Work = 200_000;

    /// Counts work done, and now and then looks at the clock. Cheap enough for inner loops.
    #[inline]
    pub fn spend(&self, work: Work) -> Result<(), Halt> {
        self.unchecked.set(self.unchecked.get().saturating_add(work));
        if self.unchecked.get() >= Self::WORK_BETWEEN_CLOCK_READINGS {
            self.allowance.check_time(Duration::ZERO)?;
            self.unchecked.set(0);
        }
        self.work.set(self.work.get().saturating_sub(work));
        if self.work.get() == 0 { Err(Halt::TurnOver) } else { Ok(()) }
    }

    /// The work left in this turn.
    pub fn left(&self) -> Work {
        self.work.get()
    }

    /// Fails unless the engine may hold `bytes` in all. Ask before allocating.
    pub fn fit(&self, bytes: usize) -> Result<(), Halt> {
        if bytes <= self.allowance.memory { Ok(()) } else { Err(Limit::Memory.into()) }
    }

    /// Runs `job` on at most `work` of this turn. `None` if that was too little.
    pub fn attempt<T>(
        &self,
        work: Work,
        job: impl FnOnce(&Budget) -> Result<T, Halt>,
    ) -> Result<Option<T>, Halt> {
        let granted = work.min(self.left());
        let part = self.allowance.turn(granted);
        let result = job(&part);
        self.work.set(self.left() - (granted - part.left()));
        match result {
            Err(Halt::TurnOver) if granted == work => Ok(None),
            result => result.map(Some),
        }
    }
}

#[cfg(test)]
impl Budget {
    pub fn unlimited() -> Self {
        Allowance::of_memory(usize::MAX).budget()
    }
}
