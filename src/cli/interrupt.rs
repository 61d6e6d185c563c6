//! Ctrl-C, SIGTERM or a hang-up. While engines run it stops them, so that what is decided is still reported.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use super::failure::{Exit, Failure};

static DEFERRED: AtomicBool = AtomicBool::new(false);

static FLAG: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
    // Without a handler, a signal ends the process as usual.
    let _ = on_signal(|| {
        FLAG.store(true, Ordering::SeqCst);
        if !DEFERRED.load(Ordering::SeqCst) {
            std::process::exit(WORST_SO_FAR.lock().map_or(Exit::Internal, |worst| *worst).code().into());
        }
    });
    Arc::default()
});

static WORST_SO_FAR: std::sync::Mutex<Exit> = std::sync::Mutex::new(Exit::Unknown);

#[cfg(unix)]
fn on_signal(handle: fn()) -> io::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

    // A handler would undo `nohup`. Where the system does not tell, hang-ups are left as they are.
    let takes_hang_ups = ignored_signals().is_some_and(|mask| mask >> (SIGHUP - 1) & 1 == 0);
    let taken = [SIGINT, SIGTERM].into_iter().chain(takes_hang_ups.then_some(SIGHUP));
    let mut signals = signal_hook::iterator::Signals::new(taken)?;
    std::thread::Builder::new().spawn(move || signals.forever().for_each(|_| handle())).map(drop)
}

/// A bit for each signal that this process ignores, the lowest for signal 1.
#[cfg(unix)]
fn ignored_signals() -> Option<u128> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    u128::from_str_radix(status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?.trim(), 16).ok()
}

#[cfg(not(unix))]
fn on_signal(handle: fn()) -> Result<(), ctrlc::Error> {
    ctrlc::set_handler(handle)
}

/// The flag that an interrupt sets.
pub fn flag() -> Arc<AtomicBool> {
    FLAG.clone()
}

pub fn has_come() -> bool {
    FLAG.load(Ordering::SeqCst)
}

/// Runs `job`, which watches [`flag`] and returns an exit status. At any other time, such as while
/// waiting for input, an interrupt ends the process at once: as unknown, or with a worse status seen here.
pub fn deferred(job: impl FnOnce() -> Exit) -> Exit {
    DEFERRED.store(true, Ordering::SeqCst);
    let exit = note(job());
    DEFERRED.store(false, Ordering::SeqCst);
    exit
}

/// Records a status that a later interrupt must not hide.
pub fn note(exit: Exit) -> Exit {
    if let Ok(mut worst) = WORST_SO_FAR.lock() {
        *worst = exit.max(*worst);
    }
    exit
}

/// Schedules can run to gigabytes. After an interrupt, this lets a short output finish and fails a long one.
pub struct Interruptible<W> {
    out: W,
    grace: usize,
}

impl<W> Interruptible<W> {
    /// Written in well under a second.
    const GRACE_BYTES: usize = 32 << 20;

    pub fn new(out: W) -> Self {
        Self { out, grace: Self::GRACE_BYTES }
    }
}

impl<W: Write> Write for Interruptible<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if has_come() {
            self.grace =
                self.grace.checked_sub(bytes.len()).ok_or_else(|| io::Error::other("interrupted"))?;
        }
        self.out.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// Output that an interrupt cut short is no fault of the usage.
pub fn blame_interrupt(mut failure: Failure) -> Failure {
    if has_come() {
        failure.exit = Exit::Unknown;
    }
    failure
}
