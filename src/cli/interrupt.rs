//! Ctrl-C. While engines run it stops them, so that what is decided is still reported.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use super::failure::Exit;

static DEFERRED: AtomicBool = AtomicBool::new(false);

static FLAG: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
    // Without a handler, a signal ends the process as usual.
    let _ = ctrlc::set_handler(|| {
        FLAG.store(true, Ordering::SeqCst);
        if !DEFERRED.load(Ordering::SeqCst) {
            std::process::exit(WORST_SO_FAR.lock().map_or(Exit::Internal, |worst| *worst).code().into());
        }
    });
    Arc::default()
});

static WORST_SO_FAR: std::sync::Mutex<Exit> = std::sync::Mutex::new(Exit::Unknown);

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
