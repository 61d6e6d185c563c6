//! Shares the time for explaining among a trace's violations.
//!
//! Every violation gets a core before any core is improved, and no hard one keeps the others waiting.
//! Running out of time or memory costs only detail, never a verdict.

use std::time::{Duration, Instant};

use super::Check;
use super::narrow::{Narrowing, prove};
use crate::choice::Method;
use crate::finding::Decision;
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
/// With no timeout, time is shared as if this much were left, so that no one step takes for ever.
const UNTIMED: Duration = Duration::from_secs(120);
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
    let (options, allowance) = (root.options, root.allowance());
    let (now, timeout) = (Instant::now(), allowance.deadline);
    let brief = now
        + match patience {
            Patience::After(deciding) if !all_searched => deciding.max(LEAST_TIME),
            Patience::After(deciding) => deciding.max(LEAST_TIME_AFTER_SEARCH),
            Patience::Short => LEAST_TIME_AFTER_SEARCH,
        };
    let brief = timeout.map_or(brief, |timeout| brief.min(timeout.max(now + GRACE)));
    let thorough = timeout.map(|timeout| timeout.max(brief));
    let narrowings = violations
        .iter_mut()
        .map(|(check, observer, refutation)| Narrowing::new(check, *observer, refutation));
    let mut narrowings: Vec<_> = narrowings.collect();
    let end = if options.certificate {
        narrow_securely(&mut narrowings, allowance, brief, thorough, options.is_thorough)?
    } else {
        let end = if options.is_thorough { thorough } else { Some(brief) };
        narrow(&mut narrowings, &allowance.until(end))?;
        end
    };
    list_unnarrowed(narrowings);
    if options.certificate { prove_all(&mut violations, &allowance.until(end)) } else { Ok(()) }
}

fn narrow(narrowings: &mut [Narrowing], allowance: &Allowance) -> Result<(), Error> {
    // Finding a first core takes about linear time, so one long turn each is the quickest way to them all.
    in_turns(narrowings, allowance, Duration::MAX, |narrowing, turn| {
        while !narrowing.has_core() {
            narrowing.step(turn)?;
        }
        Ok(())
    })?;
    in_turns(narrowings, allowance, SHORTEST_TURN, |narrowing, turn| {
        while !narrowing.is_done() {
            narrowing.step(turn)?;
        }
        Ok(())
    })
}

/// Narrows for a certificate, and says when proofs of the narrowed cores are due.
///
/// A core that is not narrowed by the time `brief` first gets a proof of a larger one. If that settles every such
/// violation, a smaller core is worth only about as much time again, unless the check `is_thorough`.
fn narrow_securely(
    narrowings: &mut [Narrowing],
    allowance: &Allowance,
    brief: Instant,
    mut end: Option<Instant>,
    is_thorough: bool,
) -> Result<Option<Instant>, Error> {
    let part_of_rest = |end: Instant, parts: u32| {
        let now = Instant::now();
        now + end.saturating_duration_since(now) / parts
    };
    narrow(narrowings, &allowance.until(Some(brief)))?;
    let is_settled = |narrowing: &Narrowing| narrowing.is_done() || narrowing.is_secure();
    if !narrowings.iter().all(is_settled) {
        let started = Instant::now();
        let secured_by = part_of_rest(end.unwrap_or(started + UNTIMED), 2);
        in_turns(narrowings, &allowance.until(Some(secured_by)), SHORTEST_TURN, Narrowing::secure)?;
        if !is_thorough && narrowings.iter().all(Narrowing::is_secure) {
            end = end.map(|end| end.min(Instant::now() + started.elapsed().max(LEAST_TIME)));
        }
    }
    narrow(narrowings, &allowance.until(end.map(|end| part_of_rest(end, 2))))?;
    Ok(end)
}

fn list_unnarrowed(narrowings: Vec<Narrowing>) {
    let mut listed = 0;
    for mut narrowing in narrowings.into_iter().filter(|narrowing| !narrowing.has_core()) {
        if listed < UNNARROWED_POSITIONS {
            listed += narrowing.adopt_suspects();
        }
    }
}

fn prove_all(violations: &mut [Violation], allowance: &Allowance) -> Result<(), Error> {
    in_turns(violations, allowance, SHORTEST_TURN, |(check, observer, refutation), turn| {
        let Refutation { core, on_word_of, .. } = refutation;
        core.as_mut().map_or(Ok(()), |core| prove(check, *observer, core, on_word_of, turn))
    })?;
    // For a certificate, a core that can be checked is worth more than a small one.
    for (_, _, refutation) in violations.iter_mut().filter(|(_, _, refutation)| !refutation.is_checkable()) {
        refutation.core = refutation.spare.take().map(|spare| *spare).or(refutation.core.take());
    }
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
