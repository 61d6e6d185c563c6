//! Serves the views that the linear path leaves, a round at a time, so that a hard one starves no other.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::time::Duration;

use crate::check::Judge;
use crate::replay::Replay;
use crate::route::{Decided, Plan};
use crate::run::{Allowance, Halt, Limit};
use crate::trace::{ProcessId, Trace};
use crate::view::View;
use crate::{Error, Outcome, ProcessReport};

/// A view and its reduced copy, with the tables that number them.
const BYTES_PER_VIEW_OPERATION: usize = 80;

/// Decides each of `observers`, in no particular order.
pub(crate) fn serve(
    judge: &Judge,
    mut observers: Vec<ProcessId>,
    allowance: &Allowance,
) -> Result<Vec<ProcessReport>, Error> {
    observers.sort_by_key(|&observer| judge.trace.chain(observer).len());
    let mut reports = Queue::serve(judge, &observers, allowance)?;
    if observers.len() > 1 {
        // Views share the memory. One that failed on its share may still succeed with all of it.
        for report in
            reports.iter_mut().filter(|report| matches!(report.outcome, Outcome::Unknown(Limit::Memory)))
        {
            let again = Queue::serve(judge, &[report.observer], allowance)?;
            if let Some(decided) =
                again.into_iter().find(|again| !matches!(again.outcome, Outcome::Unknown(_)))
            {
                *report = decided;
            }
        }
    }
    Ok(reports)
}

struct Queue {
    waiting: VecDeque<(ProcessId, Plan)>,
    finished: Vec<Result<ProcessReport, Error>>,
}

impl Queue {
    fn serve(
        judge: &Judge,
        observers: &[ProcessId],
        allowance: &Allowance,
    ) -> Result<Vec<ProcessReport>, Error> {
        let waiting = observers.iter().map(|&observer| (observer, Plan::new(judge.options))).collect();
        let queue = Mutex::new(Queue { waiting, finished: Vec::new() });
        let lock = || queue.lock().expect("no worker panics while it holds the lock");
        let workers = rayon::current_num_threads().min(observers.len());
        let work = || {
            let mut replay = Replay::new(judge.trace);
            loop {
                let mut queue = lock();
                let Some((observer, mut plan)) = queue.waiting.pop_front() else { return };
                let (is_alone, undecided) =
                    (queue.waiting.is_empty(), observers.len() - queue.finished.len());
                drop(queue);

                let report = match round(
                    judge,
                    observer,
                    &mut plan,
                    &allowance.shared(workers, undecided),
                    is_alone,
                ) {
                    Err(Halt::TurnOver) => {
                        lock().waiting.push_back((observer, plan));
                        continue;
                    }
                    Ok(decided) => judge.conclude(observer, decided, &mut replay),
                    Err(Halt::Limit(limit)) => Ok(judge.undecided(observer, limit)),
                    Err(Halt::Error(error)) => Err(error),
                };
                let report = report.map(|report| ProcessReport { efforts: plan.efforts(), ..report });
                let mut queue = lock();
                if report.is_err() {
                    allowance.abandon();
                }
                queue.finished.push(report);
            }
        };
        rayon::scope(|scope| (0..workers).for_each(|_| scope.spawn(|_| work())));
        std::mem::take(&mut lock().finished).into_iter().collect()
    }
}

/// The view is made anew for each round, so that thousands of waiting views hold no memory.
fn round(
    judge: &Judge,
    observer: ProcessId,
    plan: &mut Plan,
    allowance: &Allowance,
    is_alone: bool,
) -> Result<Decided, Halt> {
    allowance.check_time(Duration::ZERO)?;
    let is_published = judge.options.engine.needs_unique_values();
    let allowance =
        allowance.less(view_length(judge.trace, observer, is_published) * BYTES_PER_VIEW_OPERATION)?;
    let view = if is_published {
        View::whole(judge.trace, observer)
    } else {
        View::of_read_keys(judge.trace, observer)
    };
    plan.round(&view, judge.options, &allowance, is_alone)
}

/// An upper bound.
fn view_length(trace: &Trace, observer: ProcessId, is_whole: bool) -> usize {
    let foreign: usize = if is_whole {
        trace.processes().map(|process| trace.writes_by(process).len()).sum()
    } else {
        trace.keys_read_by(observer).into_iter().map(|key| trace.writes_of(key).len()).sum()
    };
    trace.chain(observer).len() + foreign
}
