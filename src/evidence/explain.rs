//! Shares the time for explaining among a trace's violations.
//!
//! Every violation gets a core before any core is improved, and no hard one keeps the others waiting.
//! Running out of time or memory costs only detail, never a verdict.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use rayon::prelude::*;

use super::certificate::{MEMORY_PER_BYTE, PROOF_ENCODING};
use super::narrow::{Narrowing, overruled};
use super::{Depth, Grounds, Refutation, verify};
use crate::check::bytes_held;
use crate::run::{Allowance, Halt, Limit};
use crate::solver::proof;
use crate::trace::{ProcessId, Sources};
use crate::view::View;
use crate::{Engine, Error, Options, Outcome, ProcessReport, Trace, Verdict};

const LEAST_TIME: Duration = Duration::from_secs(2);
/// For violations that took the search to find. Each test of such a core is another search, so a little
/// more time would rarely finish one.
const LEAST_TIME_AFTER_SEARCH: Duration = Duration::from_millis(500);
/// Allowed past the timeout, so that one undecided view does not cost the others their explanations.
const GRACE: Duration = Duration::from_millis(400);
/// Shorter turns would end before a single test does.
const SHORTEST_TURN: Duration = Duration::from_millis(100);
/// The most that is spent on listing cores which there was no time to narrow.
const UNNARROWED_POSITIONS: usize = 2_000_000;

/// Gives each violation in `processes` its core. `deciding` is how long that took, under `timeout`.
pub(crate) fn explain(
    trace: &Trace,
    options: &Options,
    processes: &mut [ProcessReport],
    deciding: Duration,
    timeout: Option<Instant>,
) -> Result<(), Error> {
    if !options.explains || violations(processes).next().is_none() {
        return Ok(());
    }
    let now = Instant::now();
    let mut violating = processes.iter().filter(|process| process.verdict() == Verdict::Violation);
    let all_searched = violating.all(|process| process.engine == Engine::Search.name());
    let brief = now + deciding.max(if all_searched { LEAST_TIME_AFTER_SEARCH } else { LEAST_TIME });
    let brief = timeout.map_or(brief, |timeout| brief.min(timeout.max(now + GRACE)));
    let thorough = timeout.map(|timeout| timeout.max(brief));
    let mut allowance = Allowance::start(options, bytes_held(trace));
    allowance.deadline = match options.depth {
        Depth::Brief => Some(brief),
        Depth::Thorough => thorough,
        Depth::Certified => thorough.map(|end| brief.max(now + (end - now) / 2)),
    };
    narrow(trace, processes, &allowance)?;
    if options.depth == Depth::Certified {
        allowance.deadline = thorough;
        share(violations(processes).collect(), &allowance, SHORTEST_TURN, &|(_, refutation), allowance| {
            prove(refutation, allowance)
        })?;
    }
    Ok(())
}

fn violations(processes: &mut [ProcessReport]) -> impl Iterator<Item = (ProcessId, &mut Refutation)> {
    processes.iter_mut().filter_map(|process| match &mut process.outcome {
        Outcome::Violation(refutation) => Some((process.observer, refutation)),
        _ => None,
    })
}

fn narrow(trace: &Trace, processes: &mut [ProcessReport], allowance: &Allowance) -> Result<(), Error> {
    let sources = Sources::new(trace);
    let start = |(observer, refutation)| Narrowing::new(trace, &sources, observer, refutation);
    let mut narrowings: Vec<_> = violations(processes).map(start).collect();
    // Finding a first core takes about linear time, so one long turn each is the quickest way to them all.
    share(narrowings.iter_mut().collect(), allowance, Duration::MAX, &|narrowing, allowance| {
        while !narrowing.has_core() {
            narrowing.step(allowance)?;
        }
        Ok(())
    })?;
    share(narrowings.iter_mut().collect(), allowance, SHORTEST_TURN, &|narrowing, allowance| {
        while !narrowing.is_done() {
            narrowing.step(allowance)?;
        }
        Ok(())
    })?;
    let mut listed = 0;
    for narrowing in narrowings.iter_mut().filter(|narrowing| !narrowing.has_core()) {
        if listed < UNNARROWED_POSITIONS {
            listed += narrowing.adopt_suspects();
        }
    }
    Ok(())
}

/// Replaces grounds of exhaustion by a proof.
fn prove(refutation: &mut Refutation, allowance: &Allowance) -> Result<(), Halt> {
    let Some(core) = refutation.core.as_mut().filter(|core| matches!(core.grounds, Grounds::Exhaustion))
    else {
        return Ok(());
    };
    allowance.check_time(Duration::ZERO)?;
    let view = View::part(&core.trace, core.observer, core.positions.iter().copied());
    let budget = allowance.budget();
    let formula = verify::formula(&view, PROOF_ENCODING, &budget)?;
    let Some(lrat) = proof::refute(&formula, allowance.memory / MEMORY_PER_BYTE, &budget)? else {
        let process = core.trace.symbols().process(core.observer).to_string();
        return Err(overruled(&process, refutation.on_word_of.as_deref()).into());
    };
    (core.grounds, refutation.on_word_of) = (Grounds::Proof(lrat), None);
    Ok(())
}

/// Runs `work` on each task, in turns, until it succeeds or the limits are reached.
fn share<T: Send>(
    mut tasks: Vec<T>,
    allowance: &Allowance,
    shortest_turn: Duration,
    work: &(impl Fn(&mut T, &Allowance) -> Result<(), Halt> + Sync),
) -> Result<(), Error> {
    let mut too_large = Vec::new();
    while !tasks.is_empty() && allowance.check_time(Duration::ZERO).is_ok() {
        let (count, workers) = (tasks.len(), rayon::current_num_threads());
        let waiting = AtomicUsize::new(count);
        let take_turn = |(order, mut task): (usize, T)| {
            let turns_left = waiting.fetch_sub(1, Ordering::Relaxed).div_ceil(workers) as u32;
            let (now, mut turn) = (Instant::now(), allowance.shared(workers, count.min(workers)));
            let length = |left: Duration| (left / turns_left).max(shortest_turn).min(left);
            turn.deadline = allowance.deadline.map(|end| now + length(end - now));
            let halt = work(&mut task, &turn).err()?;
            if matches!(halt, Halt::Error(_)) {
                allowance.abandon();
            }
            Some((order, task, halt))
        };
        let mut halted: Vec<_> = tasks.drain(..).enumerate().par_bridge().filter_map(take_turn).collect();
        halted.sort_by_key(|&(order, ..)| order);
        for (_, task, halt) in halted {
            match halt {
                Halt::Error(error) => return Err(error),
                Halt::Limit(Limit::Memory) if count.min(workers) > 1 => too_large.push(task),
                // With a turn to the very end, it stopped early only because it could not have finished.
                Halt::Limit(Limit::Time) if count > workers => tasks.push(task),
                _ => {}
            }
        }
    }
    // What did not fit in a share of the memory may fit in all of it.
    too_large.into_iter().try_for_each(|task| share(vec![task], allowance, shortest_turn, work))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_task_that_never_ends_keeps_no_other_waiting() {
        let allowance = Allowance::start(&Options::default().timeout(Duration::from_secs(3600)), 0);
        let turns = std::sync::Mutex::new(Vec::new());
        let work = |&mut task: &mut usize, turn: &Allowance| {
            let mut turns = turns.lock().unwrap();
            turns.push((task, turn.deadline < allowance.deadline));
            if turns.len() == 4 {
                allowance.abandon();
            }
            if task == 2 { Ok(()) } else { Err(Limit::Time.into()) }
        };
        let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
        one_thread.install(|| share(vec![0, 1, 2], &allowance, SHORTEST_TURN, &work)).unwrap();
        // Each task, and whether its turn was to end before the deadline.
        assert_eq!(turns.into_inner().unwrap(), [(0, true), (1, true), (2, false), (0, true), (1, false)]);
    }
}
