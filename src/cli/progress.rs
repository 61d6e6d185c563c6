//! A progress line on standard error, if that is a terminal and the check takes a while.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::Verdict;
use crate::render::terminal::style;
use crate::run::Progress;
use crate::text::printable;

/// A check that ends sooner would only flicker. A violation is shown without this wait.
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
            let (started, mut bar) = (Instant::now(), None);
            while finished.recv_timeout(REDRAW) == Err(RecvTimeoutError::Timeout) {
                if progress.violation().is_some() || started.elapsed() >= QUIET_AT_FIRST {
                    let bar = bar.get_or_insert_with(|| new_bar().with_elapsed(started.elapsed()));
                    bar.set_message(line(file, progress));
                    bar.tick();
                }
            }
            bar.inspect(ProgressBar::finish_and_clear);
        });
        job()
    })
}

fn new_bar() -> ProgressBar {
    let style = ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}").expect("a valid template");
    ProgressBar::no_length().with_style(style)
}

/// The file comes last, as a narrow terminal cuts the end off.
fn line(file: &str, progress: &Progress) -> String {
    let (finished, total, file) = (progress.finished(), progress.total(), printable(file));
    let decided = progress
        .unit()
        .map_or(format!("checking {file}"), |unit| format!("{finished}/{total} {unit} decided in {file}"));
    let Some(violation) = progress.violation() else { return decided };
    let has_colour = anstream::AutoStream::choice(&io::stderr()) != anstream::ColorChoice::Never;
    let style = if has_colour { style(Verdict::Violation) } else { Default::default() };
    let rest = if finished < total { decided } else { format!("explaining {file}") };
    format!("{style}{violation}{style:#}; {rest}")
}
