//! The lookahead against brute force, from states anywhere in a search.

use std::collections::HashSet;

use super::{Lookahead, Prospect};
use crate::model::pram::duplicate::search::{OWN_WRITE, push_moves};
use crate::model::pram::duplicate::search_state::{EMPTY, NOTHING, State, Suffix};
use crate::model::pram::duplicate::tests::successors;
use crate::model::pram::view::{Op, View};
use crate::testing::{joined_trace, mixed_traces, show, tight_trace};

/// Whether any interleaving of what is left is legal.
fn is_solvable(state: &State, view: &View) -> bool {
    let own = &view.own()[state.place..];
    let held = |key| own.iter().find(|op| op.key == key && state.is_held(key)).map_or(NOTHING, |op| op.value);
    let suffix = |id: u32| (id != EMPTY).then(|| state.suffixes[id as usize]);
    let chain = |&id: &u32| {
        let writes = std::iter::successors(suffix(id), |write| suffix(write.rest));
        writes.map(|Suffix { key, value, .. }| Op { position: 0, key, value, is_write: true }).collect()
    };
    let memory: Vec<_> = (0..view.key_count() as u32).map(held).collect();
    let chains = [own.to_vec()].into_iter().chain(state.remaining.iter().map(chain));
    let rest = View::starting_from(&memory, chains.map(Vec::into_iter));
    let start = (rest.chains().map(|chain| chain.start).collect::<Vec<_>>(), rest.initial().to_vec());
    let (mut stack, mut seen) = (vec![start], HashSet::new());
    while let Some(moment) = stack.pop() {
        if moment.0[0] == own.len() {
            return true;
        } else if seen.insert(moment.clone()) {
            stack.extend(successors(&rest, &moment).map(|(_, next)| next));
        }
    }
    false
}

/// Every state that the search's moves lead to from `start`, which stop at the place `end`.
fn reachable(start: &State, view: &View, end: usize) -> Vec<State> {
    let (mut stack, mut seen, mut states) = (vec![start.clone()], HashSet::new(), Vec::new());
    while let Some(mut state) = stack.pop() {
        let (mut encoded, mut moves) = (Vec::new(), Vec::new());
        state.pass_enabled_reads(view);
        state.encode(&mut encoded);
        if !seen.insert(encoded) {
            continue;
        }
        if state.place < end {
            push_moves(&state, view, &mut moves);
        }
        stack.extend(moves.into_iter().map(|index| {
            let mut next = state.clone();
            match index {
                OWN_WRITE => next.pass(view),
                index => _ = next.write(index as usize),
            }
            next
        }));
        states.push(state);
    }
    states
}

#[test]
fn hopeless_states_have_no_schedule_and_funnels_lose_none() {
    let (mut hopeless, mut funnels) = (0, 0);
    let traces = (0..1500).flat_map(|seed| [tight_trace(seed), joined_trace(seed)]);
    for trace in traces.chain(mixed_traces(200, 14)) {
        let view = View::whole(&trace, trace.symbols().find_process("p0").unwrap_or_default());
        let first = State::new(&view);
        if !first.has_enough_writes() {
            continue;
        }
        // One for all states, as it carries its accounts from look to look.
        let mut lookahead = Lookahead::new(&first, &view);
        let states = reachable(&first, &view, view.own().len());
        for state in states.iter().step_by(1 + states.len() / 20) {
            let is_under_way = usize::from(state.remaining != first.remaining);
            match lookahead.look(state, &view) {
                Prospect::Hopeless => {
                    assert!(!is_solvable(state, &view), "at {} in\n{}", state.place, show(&trace));
                    hopeless += is_under_way;
                }
                Prospect::Funnel(place) if is_solvable(state, &view) => {
                    let mut arrivals = reachable(state, &view, place as usize);
                    arrivals.retain(|arrival| arrival.place >= place as usize);
                    let is_sound =
                        !arrivals.is_empty() && arrivals.iter().all(|arrival| is_solvable(arrival, &view));
                    assert!(is_sound, "from {} to {place} in\n{}", state.place, show(&trace));
                    funnels += is_under_way;
                }
                _ => {}
            }
        }
    }
    assert!(hopeless > 500 && funnels > 500, "{hopeless} hopeless states, {funnels} funnels");
}
