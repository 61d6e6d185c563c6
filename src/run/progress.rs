//! How far a check has come, for another thread to show.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

/// How many units of work a running check has, and how many of them are finished.
#[derive(Debug, Default)]
pub(crate) struct Progress {
    total: AtomicUsize,
    finished: AtomicUsize,
    unit: OnceLock<&'static str>,
    violation: OnceLock<String>,
}

impl Progress {
    /// `unit` is a plural.
    pub fn expect(&self, total: usize, unit: &'static str) {
        self.unit.get_or_init(|| unit);
        self.total.store(total, Ordering::Relaxed);
    }

    pub fn note_finished(&self) {
        self.finished.fetch_add(1, Ordering::Relaxed);
    }

    pub fn set_finished(&self, count: usize) {
        self.finished.store(count, Ordering::Relaxed);
    }

    /// The first violation settles the verdict.
    pub fn note_violation(&self, in_words: impl FnOnce() -> String) {
        self.violation.get_or_init(in_words);
    }

    pub fn violation(&self) -> Option<&str> {
        self.violation.get().map(String::as_str)
    }

    pub fn unit(&self) -> Option<&str> {
        self.unit.get().copied()
    }

    pub fn total(&self) -> usize {
        self.total.load(Ordering::Relaxed)
    }

    pub fn finished(&self) -> usize {
        self.finished.load(Ordering::Relaxed)
    }
}
