//! Hands out threads, time and memory to tasks, in turns, so that a hard task starves no other.
//!
//! Tasks wait in one queue. A task whose turn ends goes to the back, and keeps its own state meanwhile.

use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard};
use std::time::{Duration, Instant};

use super::{Allowance, Halt, Limit};
use crate::Error;

/// What ends a turn.
#[derive(Clone, Copy)]
pub(crate) enum Pace {
    /// The task counts its work, and ends the turn with [`Halt::TurnOver`].
    Counted,
    /// The time that is left is split among the tasks of a round, in turns of at least this length.
    Clocked { shortest: Duration },
}

/// What a task may use now.
pub(crate) struct Turn {
    pub allowance: Allowance,
    /// Whether no other task is waiting.
    pub is_alone: bool,
}

/// A task's result, or the limit that came first.
pub(crate) type Ended<Done> = Result<Done, Limit>;

/// Runs `work` on each task until it has a result or reaches a limit, and gives those in the tasks' order.
///
/// Each thread makes its `tables` once. The tasks that ran out of their share of the memory are served again
/// at the end, by one thread that has all of it. The first error stops every task.
pub(crate) fn serve<Task: Send, Tables, Done: Send>(
    tasks: &mut [Task],
    allowance: &Allowance,
    pace: Pace,
    tables: &(impl Fn() -> Tables + Sync),
    work: &(impl Fn(&mut Tables, &mut Task, &Turn) -> Result<Done, Halt> + Sync),
) -> Result<Vec<Ended<Done>>, Error> {
    let workers = rayon::current_num_threads().min(tasks.len());
    let mut results = serve_by(workers, tasks.iter_mut(), allowance, pace, tables, work)?;
    if workers > 1 {
        let (cramped, failures): (Vec<_>, Vec<_>) = tasks
            .iter_mut()
            .zip(&mut results)
            .filter(|(_, result)| matches!(result, Err(Limit::Memory)))
            .unzip();
        let again = serve_by(cramped.len().min(1), cramped.into_iter(), allowance, pace, tables, work)?;
        failures.into_iter().zip(again).filter(|(_, new)| new.is_ok()).for_each(|(old, new)| *old = new);
    }
    Ok(results)
}

fn serve_by<'t, Task: Send + 't, Tables, Done: Send>(
    workers: usize,
    tasks: impl Iterator<Item = &'t mut Task>,
    allowance: &Allowance,
    pace: Pace,
    tables: &(impl Fn() -> Tables + Sync),
    work: &(impl Fn(&mut Tables, &mut Task, &Turn) -> Result<Done, Halt> + Sync),
) -> Result<Vec<Ended<Done>>, Error> {
    let waiting: VecDeque<_> = tasks.enumerate().collect();
    let count = waiting.len();
    let queue = Mutex::new(Queue { waiting, left_in_round: 0, unfinished: count, finished: Vec::new() });
    let take_turns = || {
        let mut tables = tables();
        while let Some((index, task, turn)) = { lock(&queue).next(allowance, pace, workers) } {
            let result = match work(&mut tables, task, &turn) {
                Ok(done) => Ok(Ok(done)),
                Err(Halt::Error(error)) => {
                    allowance.abandon();
                    Err(error)
                }
                Err(Halt::Limit(limit)) if !ends_only_the_turn(&limit, &turn, allowance) => Ok(Err(limit)),
                Err(_) => {
                    lock(&queue).waiting.push_back((index, task));
                    continue;
                }
            };
            let mut queue = lock(&queue);
            queue.unfinished -= 1;
            queue.finished.push((index, result));
        }
    };
    rayon::scope(|scope| (0..workers).for_each(|_| scope.spawn(|_| take_turns())));

    let mut finished = std::mem::take(&mut lock(&queue).finished);
    finished.sort_by_key(|&(index, _)| index);
    finished.into_iter().map(|(_, result)| result).collect()
}

/// With a turn to the very end, a task stops for time only because it could not have finished.
fn ends_only_the_turn(limit: &Limit, turn: &Turn, whole: &Allowance) -> bool {
    *limit == Limit::Time
        && turn.allowance.deadline != whole.deadline
        && whole.check_time(Duration::ZERO).is_ok()
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().expect("no worker panics while it holds the lock")
}

struct Queue<'t, Task, Done> {
    waiting: VecDeque<(usize, &'t mut Task)>,
    /// How many of the waiting tasks have not had their turn of this round.
    left_in_round: usize,
    unfinished: usize,
    finished: Vec<(usize, Result<Ended<Done>, Error>)>,
}

impl<'t, Task, Done> Queue<'t, Task, Done> {
    fn next(&mut self, whole: &Allowance, pace: Pace, workers: usize) -> Option<(usize, &'t mut Task, Turn)> {
        if self.left_in_round == 0 {
            self.left_in_round = self.waiting.len();
        }
        let (index, task) = self.waiting.pop_front()?;
        let mut allowance = whole.shared(workers, self.unfinished);
        if let (Pace::Clocked { shortest }, Some(end)) = (pace, whole.deadline) {
            let (now, turns_left) = (Instant::now(), self.left_in_round.div_ceil(workers) as u32);
            let length = ((end - now) / turns_left).max(shortest);
            allowance.deadline = Some(now.checked_add(length).map_or(end, |over| over.min(end)));
        }
        self.left_in_round -= 1;
        Some((index, task, Turn { allowance, is_alone: self.waiting.is_empty() }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn on_threads<T: Send>(threads: usize, job: impl FnOnce() -> T + Send) -> T {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(job)
    }

    #[test]
    fn a_task_that_never_ends_keeps_no_other_waiting() {
        let allowance = Allowance::start(Some(Duration::from_secs(3600)), 0, Default::default());
        let turns = Mutex::new(Vec::new());
        let work = |(): &mut (), &mut task: &mut usize, turn: &Turn| {
            let mut turns = turns.lock().unwrap();
            turns.push((task, turn.allowance.deadline < allowance.deadline));
            if turns.len() == 4 {
                allowance.abandon();
            }
            if task == 2 { Ok(()) } else { Err(Limit::Time.into()) }
        };
        let pace = Pace::Clocked { shortest: Duration::from_millis(100) };
        on_threads(1, || serve(&mut [0, 1, 2], &allowance, pace, &|| (), &work)).unwrap();
        // Each task, and whether its turn was to end before the deadline.
        assert_eq!(turns.into_inner().unwrap(), [(0, true), (1, true), (2, false), (0, true), (1, false)]);
    }

    #[test]
    fn what_does_not_fit_in_a_share_of_the_memory_is_tried_with_all_of_it() {
        let work = |(): &mut (), &mut bytes: &mut usize, turn: &Turn| turn.allowance.budget().fit(bytes);
        let serve = || serve(&mut [700, 10, 2000], &Allowance::of_memory(1000), Pace::Counted, &|| (), &work);
        assert_eq!(on_threads(2, serve).unwrap(), [Ok(()), Ok(()), Err(Limit::Memory)]);
    }
}
