//! Holds a child process to limits on time and memory, from outside, whatever it does.
//!
//! A child past a limit is first asked to end, because `check` then kills its outside solver, which is in
//! a process group of its own. If it does not end, it is killed with all that descends from it.

use std::io;
use std::process::{Command, ExitStatus};
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::Limit;
use crate::run::Child;

/// `check` ends within half of this after it is asked to.
const GRACE: Duration = Duration::from_secs(1);
/// With these, a measured time is at most 5 ms, or 2%, too long.
const LONGEST_POLL: Duration = Duration::from_millis(5);
const POLLS_PER_RUN: u32 = 50;

pub(super) struct Watch<'w> {
    pub timeout: Duration,
    pub max_memory: usize,
    pub interrupt: &'w AtomicBool,
}

impl Watch<'_> {
    /// Runs `command` until it ends or reaches a limit, and says how long that took.
    pub fn run(&self, command: &mut Command) -> io::Result<(Result<ExitStatus, Limit>, Duration)> {
        let started = Instant::now();
        let mut child = Child::spawn(command)?;
        let limit = loop {
            let (status, elapsed) = (child.try_wait()?, started.elapsed());
            if self.interrupt.load(Ordering::Relaxed) {
                break Limit::Interrupted;
            } else if elapsed > self.timeout {
                break Limit::Time;
            } else if let Some(status) = status {
                return Ok((Ok(status), elapsed));
            }
            if child.resident() > self.max_memory {
                break Limit::Memory;
            }
            // Short runs are timed as precisely, in proportion, as long ones.
            sleep((elapsed / POLLS_PER_RUN).min(LONGEST_POLL));
        };
        let elapsed = started.elapsed().min(self.timeout);
        child.stop(GRACE).map(|()| (Err(limit), elapsed))
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    fn limit_reached(script: &str, timeout: Duration, max_memory: usize) -> Option<Limit> {
        let watch = Watch { timeout, max_memory, interrupt: &AtomicBool::new(false) };
        watch.run(Command::new("sh").args(["-c", script])).unwrap().0.err()
    }

    #[test]
    fn a_child_that_will_not_end_is_killed() {
        let stubborn = "trap '' TERM; sleep 600; true";
        assert_eq!(limit_reached(stubborn, Duration::from_millis(200), usize::MAX), Some(Limit::Time));
    }

    #[test]
    fn the_memory_of_descendants_counts() {
        let hoarder = "(held=$(head -c 30000000 /dev/zero | tr '\\0' x); sleep 600; true); true";
        assert_eq!(limit_reached(hoarder, Duration::from_secs(60), 20 << 20), Some(Limit::Memory));
    }
}
