//! How far a check has come, for another thread to show.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

/// How many observers a running check has, and how many of them are finished.
#[derive(Debug, Default)]
pub(crate) struct Progress {
    total: AtomicUsize,
    finished: AtomicUsize,
    violator: OnceLock<String>,
}

impl Progress {
    pub fn expect(&self, total: usize) {
        self.total.store(total, Ordering::Relaxed);
    }

    pub fn note_finished(&self) {
        self.finished.fetch_add(1, Ordering::Relaxed);
    }

    /// The first violation settles the verdict.
    pub fn note_violation(&self, process: impl FnOnce() -> String) {
        self.violator.get_or_init(process);
    }

    pub fn violator(&self) -> Option<&str> {
        self.violator.get().map(String::as_str)
    }

    pub fn total(&self) -> usize {
        self.total.load(Ordering::Relaxed)
    }

    pub fn finished(&self) -> usize {
        self.finished.load(Ordering::Relaxed)
    }
}
