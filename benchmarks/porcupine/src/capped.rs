//! Runs a child process under caps on time and memory.
//!
//! The kernel enforces both, so they hold however fast the child allocates, and even if this process is gone.

use std::io::{self, Read, Seek};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use clap::{Args, value_parser};

#[derive(Args, Clone, Copy)]
pub struct Caps {
    /// The most seconds for a run
    #[arg(long, default_value_t = 60, value_parser = value_parser!(u32).range(1..))]
    pub seconds: u32,

    /// The most memory for a run, in millions of bytes
    #[arg(long, default_value_t = 4000, value_parser = value_parser!(u32).range(50..))]
    pub megabytes: u32,
}

pub struct Ended {
    pub status: ExitStatus,
    pub stdout: String,
    pub stderr: String,
    pub elapsed: Duration,
    pub peak_bytes: u64,
}

impl Ended {
    pub fn ran_out_of_time(&self) -> bool {
        self.status.signal() == Some(libc::SIGALRM)
    }

    /// Rust aborts with the first message, and panics with the second if a thread's stack does not fit.
    pub fn ran_out_of_memory(&self) -> bool {
        let messages = ["memory allocation of", "Resource temporarily unavailable"];
        !self.status.success() && messages.iter().any(|message| self.stderr.contains(message))
    }
}

impl Caps {
    pub fn bytes(self) -> u64 {
        u64::from(self.megabytes) * 1_000_000
    }

    /// Gives the calling process its whole time from now on.
    pub fn restart_clock(self) {
        // SAFETY: `alarm` touches no memory.
        unsafe { libc::alarm(self.seconds) };
    }

    pub fn run(self, command: &mut Command) -> io::Result<Ended> {
        let mut files = [tempfile::tempfile()?, tempfile::tempfile()?];
        command.stdin(Stdio::null()).stdout(files[0].try_clone()?).stderr(files[1].try_clone()?);
        // Making a backtrace takes time and memory, which a child at its cap does not have.
        command.env("RUST_BACKTRACE", "0");
        let impose = move || {
            for (resource, most) in [(libc::RLIMIT_DATA, self.bytes()), (libc::RLIMIT_CORE, 0)] {
                // SAFETY: the pointer is to a live `rlimit`.
                if unsafe { libc::setrlimit(resource, &libc::rlimit { rlim_cur: most, rlim_max: most }) } != 0
                {
                    return Err(io::Error::last_os_error());
                }
            }
            self.restart_clock();
            Ok(())
        };
        let started = Instant::now();
        // SAFETY: `impose` makes only system calls, and so is safe between fork and exec.
        let child = unsafe { command.pre_exec(impose) }.spawn()?;
        let (status, peak_bytes) = wait(child.id())?;
        let elapsed = started.elapsed();
        let [stdout, stderr] = files.each_mut().map(|file| {
            let mut text = String::new();
            file.rewind().and_then(|()| file.read_to_string(&mut text)).map(|_| text)
        });
        Ok(Ended { status, stdout: stdout?, stderr: stderr?, elapsed, peak_bytes })
    }
}

/// Unlike the standard library's, it also gives the child's peak resident memory.
fn wait(child: u32) -> io::Result<(ExitStatus, u64)> {
    // SAFETY: `rusage` is all integers, and both pointers are to live values.
    unsafe {
        let (mut status, mut usage) = (0, std::mem::zeroed::<libc::rusage>());
        match libc::wait4(child as libc::pid_t, &mut status, 0, &mut usage) {
            -1 => Err(io::Error::last_os_error()),
            _ => Ok((ExitStatus::from_raw(status), usage.ru_maxrss as u64 * 1024)),
        }
    }
}
