//! Picks an earlier read whose source may be why none suits a later one. It is a guess, and may be wrong.

use fastrand::Rng;

use super::choose::Refusal;
use super::execution::Execution;
use super::puzzle::Puzzle;
use crate::Model;
use crate::model::causal::history::{History, INITIAL, Id};

/// About how many reads back a suspect is sought. Half or twice these do as well.
const ODDS_ON_THE_KEY: u32 = 3;
const ODDS_IN_A_PROCESS: u32 = 6;

/// `crowd` is about how many processes run at a time.
pub(super) fn suspect(
    puzzle: &Puzzle,
    execution: &Execution,
    read: Id,
    refused: Vec<Refusal>,
    crowd: usize,
    rng: &mut Rng,
) -> Option<Id> {
    let history = puzzle.history;
    if let Some((source, rival)) = pick(rng, refused.into_iter(), 2)
        && rng.bool()
    {
        let paths = [(rival, execution.previous(history, read)), (rival, source), (source, rival)];
        let relays = paths.into_iter().flat_map(|(write, op)| relays(execution, history, write, op));
        if let Some(relay) =
            rng.choice(relays.filter(|&relay| puzzle.is_ambiguous(relay)).collect::<Vec<_>>())
        {
            return Some(relay);
        }
    }
    // A read also has effects that are no cause of the stuck one, as it orders the writes of its key.
    let earlier = execution.taken.iter().rev().map(|&(op, _)| op).filter(|&op| puzzle.is_ambiguous(op));
    let is_own = |op: &Id| history.at(*op).process == history.at(read).process;
    let shares_order = |op: &Id| {
        history.at(*op).key() == history.at(read).key()
            && (is_own(op) || puzzle.model == Model::CausalConvergence)
    };
    match rng.u8(..3) {
        0 => pick(rng, earlier.filter(shares_order), ODDS_ON_THE_KEY),
        1 => pick(rng, earlier.filter(is_own), ODDS_IN_A_PROCESS),
        _ => pick(rng, earlier, ODDS_IN_A_PROCESS * crowd as u32),
    }
}

/// Goes through `items`, and stops at each with a chance of one in `odds`, or else at the last.
fn pick<T>(rng: &mut Rng, items: impl Iterator<Item = T>, odds: u32) -> Option<T> {
    let passed = std::iter::repeat_with(|| rng.u32(..odds)).take_while(|&draw| draw > 0).count();
    items.take(passed + 1).last()
}

/// The reads through which `write` became a cause of `op`, if it is one.
fn relays<'e>(
    execution: &'e Execution,
    history: &'e History,
    write: Id,
    mut op: Id,
) -> impl Iterator<Item = Id> + 'e {
    std::iter::from_fn(move || {
        if write == INITIAL
            || !execution.knows(history, op, 0, write)
            || history.at(op).process == history.at(write).process
        {
            return None;
        }
        let chain =
            &execution.chains.get(history.at(op).process.index())[..execution.places[op as usize] as usize];
        let relay = chain[chain.partition_point(|&earlier| !execution.knows(history, earlier, 0, write))];
        op = execution.sources[relay as usize];
        Some(relay)
    })
}
