//! A child process that does not outlive its handle, and neither do its own children.

use std::io;
use std::process::{Command, ExitStatus};
use std::time::{Duration, Instant};

use sysinfo::{Pid, Process, ProcessesToUpdate, Signal, System};

use super::memory::survey;

/// Finding a child's descendants means listing every process, which is slow. Their memory is asked for
/// more often than that.
const BETWEEN_CENSUSES: Duration = Duration::from_millis(100);
/// Between two looks at a child that was asked to end.
const POLL: Duration = Duration::from_millis(5);

pub(crate) struct Child {
    process: std::process::Child,
    /// It and its descendants at the last census, and when that was.
    family: Vec<Pid>,
    counted: Instant,
}

impl Child {
    pub fn spawn(command: &mut Command) -> io::Result<Self> {
        // Solvers are often started by a wrapper script, so the whole group has to be killed.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(command, 0);
        let process = command.spawn()?;
        Ok(Self { family: vec![Pid::from_u32(process.id())], counted: Instant::now(), process })
    }

    pub fn try_wait(&mut self) -> io::Result<Option<ExitStatus>> {
        self.process.try_wait()
    }

    /// The resident memory of it and its descendants, in bytes.
    pub fn resident(&mut self) -> usize {
        if self.counted.elapsed() >= BETWEEN_CENSUSES {
            self.family =
                self.family(&survey(ProcessesToUpdate::All)).into_iter().map(Process::pid).collect();
            self.counted = Instant::now();
        }
        let system = survey(ProcessesToUpdate::Some(&self.family));
        system.processes().values().map(|process| process.memory() as usize).sum()
    }

    /// Asks it to end. If it has not after `grace`, kills it with all that descends from it.
    pub fn stop(&mut self, grace: Duration) -> io::Result<()> {
        if self.try_wait()?.is_some() {
            return Ok(());
        }
        let (asked, system) = (Instant::now(), survey(ProcessesToUpdate::All));
        let is_asked = self.family(&system).first().and_then(|process| process.kill_with(Signal::Term));
        while is_asked == Some(true) && asked.elapsed() < grace {
            if self.try_wait()?.is_some() {
                return Ok(());
            }
            std::thread::sleep(POLL);
        }
        for process in self.family(&survey(ProcessesToUpdate::All)) {
            process.kill();
        }
        Ok(())
    }

    /// The child, and then its descendants.
    fn family<'s>(&self, system: &'s System) -> Vec<&'s Process> {
        let child = Pid::from_u32(self.process.id());
        let mut family = Vec::from_iter(system.process(child));
        let mut searched = 0;
        while let Some(parent) = family.get(searched).map(|process| process.pid()) {
            let is_new_child =
                |process: &&Process| process.parent() == Some(parent) && process.pid() != child;
            family.extend(system.processes().values().filter(is_new_child));
            searched += 1;
        }
        family
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        // Each of these fails only if there is nothing left to end.
        #[cfg(unix)]
        let _ = rustix::process::kill_process_group(
            rustix::process::Pid::from_child(&self.process),
            rustix::process::Signal::KILL,
        );
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
