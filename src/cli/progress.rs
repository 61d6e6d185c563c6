//! A progress line on standard error, if that is a terminal and the check takes a while.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::run::Progress;
use crate::text::printable;

/// A check that ends sooner would only flicker.
const QUIET_AT_FIRST: Duration = Duration::from_secs(1);
/// Often enough for the spinner to look alive.
const REDRAW: Duration = Duration::from_millis(100);

/// Runs `job`, showing `progress` meanwhile.
pub fn show<T>(file: &str, progress: &Progress, job: impl FnOnce() -> T) -> T {
    if !io::stderr().is_terminal() {
        return job();
    }
    std::thread::scope(|scope| {
        let (_running, finished) = mpsc::channel::<()>();
        scope.spawn(move || {
            let still_runs = |wait| finished.recv_timeout(wait) == Err(RecvTimeoutError::Timeout);
            let template = "{spinner} {elapsed} {pos}/{len} processes decided in {wide_msg}";
            let style = ProgressStyle::with_template(template).expect("a valid template");
            let bar = ProgressBar::no_length().with_style(style).with_message(printable(file));
            let mut wait = QUIET_AT_FIRST;
            while still_runs(wait) {
                bar.update(|state| {
                    state.set_len(progress.total() as u64);
                    state.set_pos(progress.finished() as u64);
                });
                wait = REDRAW;
            }
            if wait == REDRAW {
                bar.finish_and_clear();
            }
        });
        job()
    })
}
