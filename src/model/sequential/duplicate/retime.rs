//! Guesses other times for the calls, under which a linearization is far easier to find, and would do.
//!
//! Where times are equal or missing, the file's order tells how the calls probably ran. A store that is only
//! sequential probably kept close to time as well: its updates took effect about when they were made, and its reads
//! were not very stale.

use super::beam::Beam;
use super::keys::Linearizer;
use super::timed::Search;
use crate::model::sequential::puzzle::{Answer, Ordered, Puzzle};
use crate::model::sequential::trusted::{Call, History, replay};
use crate::run::{Budget, Halt, Limit, MILLISECOND, Stage, Work};
use crate::trace::Interval;

/// When a call ran, going by the file's order alone.
#[derive(Clone, Copy, PartialEq)]
enum Logged {
    Instantly,
    /// Since its process's previous call.
    AtItsEnd,
    /// Until its process's next.
    AtItsStart,
}

/// Counts are of calls.
struct Timing {
    logged: Logged,
    /// How early or late an update may be.
    slack: u64,
    staleness: u64,
}

/// With so many reads pending, the beam does better than the search in order of time.
const ANY_STALENESS: u64 = u64::MAX;

/// The tightest first, as those are the quickest to settle either way.
const GUESSES: [Timing; 8] = {
    const fn timing(logged: Logged, slack: u64, staleness: u64) -> Timing {
        Timing { logged, slack, staleness }
    }
    [
        timing(Logged::AtItsEnd, 0, 0),
        timing(Logged::AtItsStart, 0, 0),
        timing(Logged::Instantly, 0, 16),
        timing(Logged::Instantly, 0, 128),
        timing(Logged::AtItsEnd, 0, ANY_STALENESS),
        timing(Logged::Instantly, 0, 1024),
        timing(Logged::AtItsStart, 0, ANY_STALENESS),
        timing(Logged::Instantly, 16, ANY_STALENESS),
    ]
};
/// How long a process's first or last call is taken to be, where no neighbour says.
const LONGEST_CALL: u64 = 256;

enum Attempt {
    InOrderOfTime(Box<Linearizer>),
    Beam(Box<Beam>),
}

/// For each guess that has been begun, its history and search, until that fails.
#[derive(Default)]
pub(in crate::model::sequential) struct Retime(Vec<Option<(History, Attempt)>>);

/// Each call's times, counted in calls. Whatever precedes a call in the log's own times still does.
fn times(puzzle: &Puzzle, logged: Logged) -> Vec<Interval> {
    let (history, intervals) = (&puzzle.history, puzzle.trace.intervals());
    let untold = Interval { start: 0, end: 0 };
    let mut told: Vec<_> = history
        .calls
        .iter()
        .map(|call| intervals.get(call.position as usize).copied().unwrap_or(untold))
        .collect();
    // Calls that are logged at their starts are treated as those logged at their ends, with time reversed.
    let (is_reversed, count) = (logged == Logged::AtItsStart, history.len() as u64 + LONGEST_CALL);
    let mut order: Vec<_> = (0..history.len()).collect();
    if is_reversed {
        told.iter_mut().for_each(|time| *time = Interval { start: !time.end, end: !time.start });
        order.reverse();
    }
    order.sort_by_key(|&id| told[id].end);
    let (mut times, mut last) = (vec![untold; history.len()], vec![None; history.process_count]);
    for (end, &id) in (LONGEST_CALL..).zip(&order) {
        let previous = last[history.calls[id].process as usize].replace(end);
        let ended = LONGEST_CALL + order.partition_point(|&other| told[other].end < told[id].start) as u64;
        let start = match (logged, intervals.is_empty()) {
            (Logged::Instantly, true) => end,
            (Logged::Instantly, false) => ended,
            (_, true) => previous.map_or(end - LONGEST_CALL, |previous| previous + 1),
            (_, false) => previous.map_or(ended, |previous| ended.max(previous + 1)),
        };
        times[id] = if is_reversed {
            Interval { start: count - end, end: count - start }
        } else {
            Interval { start, end }
        };
    }
    times
}

fn retimed(puzzle: &Puzzle, &Timing { logged, slack, staleness }: &Timing) -> History {
    let (history, mut floors) = (&puzzle.history, vec![0; puzzle.history.process_count]);
    let loosen = |(call, time): (&Call, Interval)| {
        let floor = &mut floors[call.process as usize];
        *floor = time.start.saturating_sub(if call.gives.is_some() { slack } else { staleness }).max(*floor);
        Interval {
            start: *floor,
            end: if call.is_optional { u64::MAX } else { (time.end + slack).max(*floor) },
        }
    };
    History {
        times: history.calls.iter().zip(times(puzzle, logged)).map(loosen).collect(),
        ..history.clone()
    }
}

impl Stage<Puzzle<'_>, Answer> for Retime {
    fn run(&mut self, puzzle: &Puzzle, budget: &Budget) -> Result<Option<Answer>, Halt> {
        let allowance = budget.allowance.shared(GUESSES.len(), GUESSES.len());
        for (index, timing) in GUESSES.iter().enumerate() {
            if index == self.0.len() {
                let would_do = puzzle.history.times.is_empty() || (timing.slack, timing.staleness) == (0, 0);
                let attempt = match timing.staleness {
                    ANY_STALENESS => Attempt::Beam(Box::default()),
                    _ => Attempt::InOrderOfTime(Box::default()),
                };
                allowance.less(Search::bytes(&puzzle.history))?;
                self.0.push(would_do.then(|| (retimed(puzzle, timing), attempt)));
            }
            let turn = allowance.turn(budget.left());
            let result = match &mut self.0[index] {
                Some((history, Attempt::InOrderOfTime(search))) => {
                    search.decide(history, allowance.memory / 4, &turn)
                }
                Some((history, Attempt::Beam(beam))) => beam.decide(puzzle, Some(history), &turn),
                None => continue,
            };
            match result {
                // It can break the log's own times only where a process's calls overlap or run backwards.
                Ok(Ordered::Schedule(order)) => match replay(&puzzle.history, order) {
                    Ok(legal) => return Ok(Some(Answer::Schedule(legal))),
                    Err(_) => self.0[index] = None,
                },
                Ok(Ordered::Violation(_)) | Err(Halt::Limit(Limit::Memory)) => self.0[index] = None,
                Err(Halt::TurnOver) => {}
                Err(halt) => return Err(halt),
            }
        }
        if self.0.iter().any(Option::is_some) { Err(Halt::TurnOver) } else { Ok(None) }
    }

    /// For each guess that is still going.
    fn share(&self, puzzle: &Puzzle, _: u32) -> Work {
        MILLISECOND + 1000 * puzzle.history.len() as Work
    }

    fn only_guesses(&self) -> bool {
        true
    }
}
