//! Lists every state that the checker's rules lead to, breadth first, and finds the leaps that keep them few.

use std::collections::VecDeque;

use foldhash::HashSet;

use crate::finding::{Grounds, Reached};
use crate::model::pram::trusted::states::{Leap, Rules, State};
use crate::run::{Budget, Halt, Stage, Work};
use crate::trace::{Position, ProcessId, Trace};

/// Counting a state's spare writes, or a leap, passes most operations of the core.
const WORK_PER_OPERATION: usize = 3;
/// How far ahead leaps are looked for at first. It doubles whenever the misses at a place have grown fourfold.
const HORIZON: usize = 128;
/// The leaps that are remembered for a place.
const HINTS: usize = 3;
const MARGIN_GROWTH: usize = 8;

/// The leaps that have settled states at one place, the latest first.
#[derive(Clone, Default)]
struct Hints {
    lasts: Vec<usize>,
    misses: usize,
}

pub(super) struct Closure {
    core_size: usize,
    /// The observer's operations in the core.
    own: Vec<Position>,
    rules: Rules,
    share: Work,
    hints: Vec<Hints>,
    known: HashSet<State>,
    waiting: VecDeque<State>,
    listed: Vec<Reached>,
    /// No leap arrives closer than this to the end. A leap only counts, so it can arrive where no schedule does, and
    /// from there at a final state. The listing then starts again with a wider margin.
    margin: usize,
}

impl Closure {
    /// `share` is the length of its first turn.
    pub fn new(trace: &Trace, observer: ProcessId, core: &[Position], share: Work) -> Self {
        let rules = Rules::new(trace, observer, core);
        let own: Vec<_> = core.iter().copied().filter(|&op| trace.at(op).process == observer).collect();
        let (hints, waiting) = (vec![Hints::default(); own.len()], [rules.first.clone()].into());
        Self {
            core_size: core.len(),
            own,
            rules,
            share,
            hints,
            known: HashSet::default(),
            waiting,
            listed: Vec::new(),
            margin: 1,
        }
    }

    /// The last operation of a leap that settles `state`, and where it arrives. Counts its tries in `leaps`.
    fn leap(&mut self, state: &State, spare: &[i32], leaps: &mut usize) -> Option<(usize, Option<State>)> {
        let mut settle = |last: usize| {
            *leaps += 1;
            match self.rules.leap(state, spare, last) {
                Leap::Nowhere => Some((last, None)),
                Leap::To(next) if next.place + self.margin <= self.own.len() => Some((last, Some(next))),
                _ => None,
            }
        };
        let ahead = self.hints.len() - state.place;
        let Hints { lasts, misses } = &mut self.hints[state.place];
        let mut settled = lasts.iter().find_map(|&last| settle(last));
        if settled.is_none() {
            *misses += 1;
            if misses.is_power_of_two() && misses.ilog2() % 2 == 0 {
                let horizon = ahead.min(HORIZON * misses.isqrt());
                settled = (state.place..state.place + horizon).rev().find_map(settle);
            }
        }
        let (last, _) = settled.as_ref()?;
        lasts.retain(|other| other != last);
        lasts.truncate(HINTS - 1);
        lasts.insert(0, *last);
        settled
    }

    /// Lists the states that the next one leads to, and gives the work that this took.
    fn expand(&mut self, state: &State, budget: &Budget) -> Result<usize, Halt> {
        let (number, spare, mut leaps) = (self.listed.len() - self.waiting.len(), self.rules.spare(state), 0);
        // The first state has no entry to hold a leap.
        let (last, arrival) = (number > 0).then(|| self.leap(state, &spare, &mut leaps)).flatten().unzip();
        let leap = last.map(|last| self.own[last]);
        if leap.is_some() {
            self.listed[number - 1].leap = leap;
        }
        let moves = leap.is_none().then(|| self.rules.moves(state, &spare));
        let mut work = (1 + leaps) * WORK_PER_OPERATION * self.core_size;
        for (by, next) in leap.zip(arrival.flatten()).into_iter().chain(moves.into_iter().flatten()) {
            work += self.rules.bytes_per_state();
            if !self.known.contains(&next) {
                budget.fit((self.listed.len() + 1) * self.rules.bytes_per_state())?;
                self.known.insert(next.clone());
                self.waiting.push_back(next);
                self.listed.push(Reached { from: number as u32, by, leap: None });
            }
        }
        Ok(work)
    }
}

impl Stage<(), Option<Grounds>> for Closure {
    fn run(&mut self, (): &(), budget: &Budget) -> Result<Option<Option<Grounds>>, Halt> {
        while let Some(state) = self.waiting.pop_front() {
            if self.rules.is_final(&state) {
                if self.margin >= self.own.len() {
                    return Ok(Some(None));
                }
                self.margin *= MARGIN_GROWTH;
                (self.known, self.listed) = Default::default();
                self.waiting = [self.rules.first.clone()].into();
                continue;
            }
            budget.spend(self.expand(&state, budget)? as Work)?;
        }
        Ok(Some(Some(Grounds::States(std::mem::take(&mut self.listed)))))
    }

    fn share(&self, (): &(), _: u32) -> Work {
        self.share
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::claim::Standing;
    use crate::model::pram::trusted::states::check;
    use crate::run::{Allowance, Limit};
    use crate::testing::{is_consistent, joined_trace, mixed_traces, show, tight_trace, view_positions};

    fn each_view(mut test: impl FnMut(&Trace, ProcessId, Closure)) {
        let traces = (0..1000).flat_map(|seed| [tight_trace(seed), joined_trace(seed)]);
        for trace in traces.chain(mixed_traces(300, 18)) {
            let observer = trace.symbols().find_process("p0").unwrap_or_default();
            test(&trace, observer, Closure::new(&trace, observer, &view_positions(&trace, observer), 0));
        }
    }

    fn proof(closure: &mut Closure) -> Option<Vec<Reached>> {
        match closure.run(&(), &Budget::unlimited()) {
            Ok(Some(Some(Grounds::States(listed)))) => Some(listed),
            Ok(Some(None)) => None,
            _ => panic!("it has no limit"),
        }
    }

    #[test]
    fn exactly_the_violations_have_proofs_and_none_can_spare_a_state() {
        let (mut proofs, mut leaps) = (0, 0);
        each_view(|trace, observer, mut closure| {
            let listed = proof(&mut closure);
            assert_eq!(listed.is_none(), is_consistent(trace, observer), "{}", show(trace));
            let Some(listed) = listed else { return };
            let verify = |listed: &[Reached]| check(&closure.rules, listed, usize::MAX);
            assert!(matches!(verify(&listed), Ok(Standing::Refuted("states"))), "{}", show(trace));
            for dropped in (0..listed.len()).rev().step_by(1 + listed.len() / 10) {
                let mut fewer = listed.clone();
                fewer.remove(dropped);
                fewer.retain(|entry| entry.from as usize != dropped + 1);
                fewer.iter_mut().for_each(|entry| entry.from -= u32::from(entry.from as usize > dropped));
                assert!(verify(&fewer).is_err(), "without state {} in\n{}", dropped + 1, show(trace));
            }
            proofs += usize::from(listed.len() > 1);
            leaps += listed.iter().filter(|entry| entry.leap.is_some()).count();
        });
        assert!(proofs > 200 && leaps > 200, "{proofs} proofs, {leaps} leaps");
    }

    #[test]
    fn one_state_with_very_many_moves_stays_within_the_memory() {
        let mut builder = Trace::builder();
        (0..2000).for_each(|key| _ = builder.read("observer", key, 1).write(key, key, 1));
        let (trace, observer, memory) = (builder.build(), ProcessId(0), 1 << 20);
        let mut closure = Closure::new(&trace, observer, &view_positions(&trace, observer), 0);
        let ended = closure.run(&(), &Allowance::of_memory(memory).budget());
        assert!(matches!(ended, Err(Halt::Limit(Limit::Memory))));
        assert!(closure.known.len() * closure.rules.bytes_per_state() <= memory);
        assert!(matches!(check(&closure.rules, &closure.listed, memory / 2), Ok(Standing::Unchecked(_))));
    }

    /// Whoever wrote a proof, it may take any leap from any state.
    #[test]
    fn no_leap_loses_a_schedule() {
        fn completes(rules: &Rules, state: &State, seen: &mut HashSet<State>) -> bool {
            let spare = rules.spare(state);
            rules.is_final(state)
                || seen.insert(state.clone())
                    && rules.moves(state, &spare).any(|(_, next)| completes(rules, &next, seen))
        }
        let mut arrivals = 0;
        each_view(|trace, observer, Closure { rules, own, .. }| {
            let is_solvable = |state: &State| completes(&rules, state, &mut HashSet::default());
            assert_eq!(is_solvable(&rules.first), is_consistent(trace, observer), "{}", show(trace));
            let mut on_the_way = Some(rules.first.clone()).filter(is_solvable);
            while let Some(state) = on_the_way.filter(|state| !rules.is_final(state)) {
                let spare = rules.spare(&state);
                for last in state.place..own.len() {
                    match rules.leap(&state, &spare, last) {
                        Leap::Open => continue,
                        Leap::To(next) if is_solvable(&next) => arrivals += 1,
                        _ => panic!("from {} past {last} in\n{}", state.place, show(trace)),
                    }
                }
                on_the_way = rules.moves(&state, &spare).map(|(_, next)| next).find(is_solvable);
            }
        });
        assert!(arrivals > 2000, "{arrivals}");
    }

    #[test]
    fn all_the_states_of_a_consistent_view_prove_nothing() {
        let mut rejected = 0;
        each_view(|trace, observer, mut closure| {
            if is_consistent(trace, observer) {
                while let Some(state) = closure.waiting.pop_front() {
                    if !closure.rules.is_final(&state) {
                        closure.expand(&state, &Budget::unlimited()).unwrap();
                    }
                }
                let fault = check(&closure.rules, &closure.listed, usize::MAX).err().expect("a rejection");
                assert!(fault.ends_with("is final"), "{fault}\n{}", show(trace));
                rejected += 1;
            }
        });
        assert!(rejected > 500, "{rejected}");
    }
}
