//! Holds a child process to limits on time and memory, from outside, whatever it does.
//!
//! A child past a limit is first asked to end, because `check` then kills its outside solver, which is in
//! a process group of its own. If it does not end, it is killed with all that descends from it.

use std::io;
use std::process::{Command, ExitStatus};
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::sleep;
use std::time::{Duration, Instant};

use sysinfo::{Pid, Process, ProcessRefreshKind, ProcessesToUpdate, Signal, System};

use crate::Limit;
use crate::run::Child;

const GRACE: Duration = Duration::from_secs(1);
const LONGEST_POLL: Duration = Duration::from_millis(5);
/// Finding a child's descendants means listing every process, which is slow.
const BETWEEN_CENSUSES: Duration = Duration::from_millis(250);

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
        let mut counted = Instant::now();
        let limit = loop {
            let (status, elapsed) = (child.try_wait()?, started.elapsed());
            if self.interrupt.load(Ordering::Relaxed) {
                break Limit::Interrupted;
            } else if elapsed > self.timeout {
                break Limit::Time;
            } else if let Some(status) = status {
                return Ok((Ok(status), elapsed));
            }
            let resident = if counted.elapsed() < BETWEEN_CENSUSES {
                child.resident()
            } else {
                counted = Instant::now();
                family(&census(), &child).iter().map(|process| process.memory() as usize).sum()
            };
            if resident > self.max_memory {
                break Limit::Memory;
            }
            // Short runs are timed as precisely, in proportion, as long ones.
            sleep((elapsed / 50).min(LONGEST_POLL));
        };
        let elapsed = started.elapsed().min(self.timeout);
        stop(&mut child).map(|()| (Err(limit), elapsed))
    }
}

fn stop(child: &mut Child) -> io::Result<()> {
    if child.try_wait()?.is_some() {
        return Ok(());
    }
    let (asked, system) = (Instant::now(), census());
    let is_asked = family(&system, child).first().and_then(|process| process.kill_with(Signal::Term));
    while is_asked == Some(true) && asked.elapsed() < GRACE {
        if child.try_wait()?.is_some() {
            return Ok(());
        }
        sleep(LONGEST_POLL);
    }
    for process in family(&census(), child) {
        process.kill();
    }
    Ok(())
}

fn census() -> System {
    let mut system = System::new();
    let only_memory = ProcessRefreshKind::nothing().without_tasks().with_memory();
    system.refresh_processes_specifics(ProcessesToUpdate::All, false, only_memory);
    system
}

/// The child, and then its descendants.
fn family<'s>(system: &'s System, child: &Child) -> Vec<&'s Process> {
    let mut family = Vec::from_iter(system.process(Pid::from_u32(child.id())));
    let mut searched = 0;
    while let Some(parent) = family.get(searched).map(|process| process.pid()) {
        let is_new_child =
            |process: &&Process| process.parent() == Some(parent) && process.pid().as_u32() != child.id();
        family.extend(system.processes().values().filter(is_new_child));
        searched += 1;
    }
    family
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
