//! How far a check has come, for another thread to show.

use std::sync::atomic::{AtomicUsize, Ordering};

/// How many observers a running check has, and how many of them are finished.
#[derive(Debug, Default)]
pub(crate) struct Progress {
    total: AtomicUsize,
    finished: AtomicUsize,
}

impl Progress {
    pub fn expect(&self, total: usize) {
        self.total.store(total, Ordering::Relaxed);
    }

    pub fn note_finished(&self) {
        self.finished.fetch_add(1, Ordering::Relaxed);
    }

    pub fn total(&self) -> usize {
        self.total.load(Ordering::Relaxed)
    }

    pub fn finished(&self) -> usize {
        self.finished.load(Ordering::Relaxed)
    }
}
