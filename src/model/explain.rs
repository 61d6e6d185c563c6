//! Shares the time for explaining among a trace's violations.
//!
//! Every violation gets a core before any core is improved, and no hard one keeps the others waiting.
//! Running out of time or memory costs only detail, never a verdict.

use std::time::{Duration, Instant};

use super::Check;
use super::narrow::{Narrowing, overruled};
use crate::choice::Method;
use crate::finding::{Decision, Grounds};
use crate::options::Depth;
use crate::run::scheduler::{Pace, serve};
use crate::run::{Allowance, Halt};
use crate::trace::ProcessId;
use crate::{Engine, Error, Refutation, Verdict};

/// About as long as a person will wait for an explanation of a verdict that came at once.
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

type Violation<'v> = (&'v Check<'v>, Option<ProcessId>, &'v mut Refutation);

/// How long explaining may take, unless a file is to be written from it.
#[derive(Clone, Copy)]
pub(super) enum Patience {
    /// About as long as the verdicts took.
    After(Duration),
    /// The violations have been explained under a weaker model.
    Short,
}

/// Gives each violation in `decisions` its core.
pub(super) fn explain(
    root: &Check,
    decisions: Vec<(&Check, &mut Decision)>,
    patience: Patience,
) -> Result<(), Error> {
    let all_searched = decisions.iter().all(|(_, decision)| {
        let mut violating = decision.views().iter().filter(|view| view.verdict() == Verdict::Violation);
        decision.finding().is_none() && violating.all(|view| view.method == Method::Engine(Engine::Search))
    });
    let mut violations = Vec::<Violation>::new();
    for (check, decision) in decisions {
        violations.extend(
            decision
                .refutations_mut()
                .into_iter()
                .map(|(observer, refutation)| (check, observer, refutation)),
        );
    }
    let (options, mut allowance) = (root.options, root.allowance().clone());
    let (now, timeout) = (Instant::now(), allowance.deadline);
    let brief = now
        + match patience {
            Patience::After(deciding) if !all_searched => deciding.max(LEAST_TIME),
            Patience::After(deciding) => deciding.max(LEAST_TIME_AFTER_SEARCH),
            Patience::Short => LEAST_TIME_AFTER_SEARCH,
        };
    let brief = timeout.map_or(brief, |timeout| brief.min(timeout.max(now + GRACE)));
    let thorough = timeout.map(|timeout| timeout.max(brief));
    allowance.deadline = match options.depth {
        Depth::Brief => Some(brief),
        Depth::Thorough => thorough,
        Depth::Certified => thorough.map(|end| brief.max(now + (end - now) / 2)),
    };
    narrow(&mut violations, &allowance)?;
    if options.depth == Depth::Certified {
        allowance.deadline = thorough;
        in_turns(&mut violations, &allowance, SHORTEST_TURN, prove)?;
        // For a certificate, a core that can be checked is worth more than a small one.
        for (_, _, refutation) in
            violations.into_iter().filter(|(_, _, refutation)| !refutation.is_checkable())
        {
            refutation.core = refutation.spare.take().map(|spare| *spare).or(refutation.core.take());
        }
    }
    Ok(())
}

fn narrow(violations: &mut [Violation], allowance: &Allowance) -> Result<(), Error> {
    let narrowings = violations
        .iter_mut()
        .map(|(check, observer, refutation)| Narrowing::new(check, *observer, refutation));
    let mut narrowings: Vec<_> = narrowings.collect();
    // Finding a first core takes about linear time, so one long turn each is the quickest way to them all.
    in_turns(&mut narrowings, allowance, Duration::MAX, |narrowing, turn| {
        while !narrowing.has_core() {
            narrowing.step(turn)?;
        }
        Ok(())
    })?;
    in_turns(&mut narrowings, allowance, SHORTEST_TURN, |narrowing, turn| {
        while !narrowing.is_done() {
            narrowing.step(turn)?;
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
fn prove((check, observer, refutation): &mut Violation, allowance: &Allowance) -> Result<(), Halt> {
    let Some(core) = refutation.core.as_mut().filter(|core| matches!(core.grounds, Grounds::Exhaustion))
    else {
        return Ok(());
    };
    allowance.check_time(Duration::ZERO)?;
    let Some(proved) = (core.model.definition().prove)(check, core, allowance)? else {
        return Err(overruled(
            observer.map(|observer| check.name(observer)).as_deref(),
            refutation.on_word_of.as_deref(),
        )
        .into());
    };
    ((core.positions, core.grounds), refutation.on_word_of) = (proved, None);
    Ok(())
}

/// A task that reaches a limit simply stays as far as it got.
fn in_turns<T: Send>(
    tasks: &mut [T],
    allowance: &Allowance,
    shortest: Duration,
    work: impl Fn(&mut T, &Allowance) -> Result<(), Halt> + Sync,
) -> Result<(), Error> {
    serve(tasks, allowance, Pace::Clocked { shortest }, &|| (), &|(), task, turn| work(task, &turn.allowance))
        .map(drop)
}
