//! A child process that does not outlive its handle, and neither do its own children.

use std::io;
use std::process::{Command, ExitStatus};

pub(crate) struct Child(std::process::Child);

impl Child {
    pub fn spawn(command: &mut Command) -> io::Result<Self> {
        // Solvers are often started by a wrapper script, so the whole group has to be killed.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(command, 0);
        command.spawn().map(Self)
    }

    pub fn id(&self) -> u32 {
        self.0.id()
    }

    pub fn try_wait(&mut self) -> io::Result<Option<ExitStatus>> {
        self.0.try_wait()
    }

    /// Its resident memory in bytes.
    pub fn resident(&self) -> usize {
        crate::run::memory::resident(self.0.id())
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        // Each of these fails only if there is nothing left to end.
        #[cfg(unix)]
        let _ = rustix::process::kill_process_group(
            rustix::process::Pid::from_child(&self.0),
            rustix::process::Signal::KILL,
        );
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}
