//! Linearizes each key alone, and then merges their schedules.
//!
//! A key with no schedule is a violation. Time alone never keeps the keys' schedules from merging (Herlihy and Wing),
//! but a process's order can, where its calls touch or overlap. Then this stage gives up.

use rayon::prelude::*;

use super::timed::{Search, violation};
use crate::model::sequential::puzzle::{Answer, INITIAL, NONE, Puzzle, Reading};
use crate::model::sequential::trusted::Id;
use crate::model::sequential::unique::{Ordered, Ordering};
use crate::run::{Budget, Halt, MILLISECOND, Stage, Work};
use crate::trace::Groups;

/// Most keys are done within their first turn.
const WORK_PER_CALL: Work = 8000;

#[derive(Default)]
pub(in crate::model::sequential) struct KeyByKey {
    /// `None` before the first turn.
    open: Option<Vec<Key>>,
    /// The schedules of the keys that are done, one after another.
    schedules: Vec<Id>,
    states: usize,
}

struct Key {
    calls: Vec<Id>,
    search: Option<Search>,
}

impl Key {
    fn run(&mut self, puzzle: &Puzzle, memory: usize, budget: &Budget) -> Result<(Ordered, usize), Halt> {
        let mut search = match self.search.take() {
            Some(search) => search,
            None => Search::new(&puzzle.history.only(&self.calls), budget)?,
        };
        let result = search.run(memory, budget);
        let states = search.states;
        self.search = result.is_err().then_some(search);
        let mut ordered = result?;
        let (Ordered::Schedule(ids) | Ordered::Violation(ids)) = &mut ordered;
        ids.iter_mut().for_each(|id| *id = self.calls[*id as usize]);
        Ok((ordered, states))
    }
}

impl Stage<Puzzle<'_>, Answer> for KeyByKey {
    fn run(&mut self, puzzle: &Puzzle, budget: &Budget) -> Result<Option<Answer>, Halt> {
        let history = &puzzle.history;
        let open = self.open.get_or_insert_with(|| {
            let keys = history.initial.len();
            let groups = Groups::collect(keys, || history.ids().map(|id| (history.at(id).key as usize, id)));
            (0..keys).map(|key| Key { calls: groups.get(key).into(), search: None }).collect()
        });
        let (total, work) = (open.iter().map(|key| key.calls.len()).sum::<usize>(), budget.left());
        let allowance = &budget.allowance;
        let take_turn = |key: &mut Key| {
            let part = |whole: u64| (u128::from(whole) * key.calls.len() as u128 / total as u128) as u64;
            let (memory, turn) = (part(allowance.memory as u64 / 2) as usize, allowance.turn(part(work)));
            key.run(puzzle, memory, &turn)
        };
        let results: Vec<_> = open.par_iter_mut().map(take_turn).collect();
        let mut halt = Halt::TurnOver;
        for (key, result) in std::mem::take(open).into_iter().zip(results) {
            match result {
                Ok((Ordered::Violation(calls), _)) => return Ok(Some(violation(puzzle, &calls))),
                Ok((Ordered::Schedule(order), states)) => {
                    self.schedules.extend(order);
                    self.states += states;
                }
                Err(Halt::TurnOver) => open.push(key),
                Err(other) => (halt, _) = (other, open.push(key)),
            }
        }
        if open.is_empty() { merge(puzzle, &self.schedules, budget) } else { Err(halt) }
    }

    fn share(&self, puzzle: &Puzzle, _: u32) -> Work {
        MILLISECOND + WORK_PER_CALL * puzzle.history.len() as Work
    }

    fn is_vital(&self) -> bool {
        true
    }

    fn extent(&self) -> String {
        let searches = self.open.iter().flatten().filter_map(|key| key.search.as_ref());
        format!("{} states", self.states + searches.map(|search| search.states).sum::<usize>())
    }
}

/// Gives each call the source that it has in its key's schedule, and orders them all.
fn merge(puzzle: &Puzzle, schedules: &[Id], budget: &Budget) -> Result<Option<Answer>, Halt> {
    let history = &puzzle.history;
    if history.initial.len() == 1 {
        return puzzle.accept(schedules.into()).map(Some);
    }
    let (mut sources, mut moments) = (vec![NONE; history.len()], vec![None; history.len()]);
    let mut latest = vec![(INITIAL, 0); history.initial.len()];
    for &id in schedules {
        let (call, (holder, moment)) = (history.at(id), &mut latest[history.at(id).key as usize]);
        sources[id as usize] = if call.needs.is_some() { *holder } else { NONE };
        *holder = if call.gives.is_some() { id } else { *holder };
        *moment = history.time(id).start.max(*moment);
        moments[id as usize] = Some(*moment);
    }
    let mut has_gap = vec![false; history.process_count];
    for (call, moment) in history.calls.iter().zip(&moments) {
        if std::mem::replace(&mut has_gap[call.process as usize], moment.is_none()) && moment.is_some() {
            return Ok(None);
        }
    }
    let mut goals = schedules.to_vec();
    goals.sort_by_key(|&id| moments[id as usize]);
    let reading =
        Reading { sources, calls: history.ids().filter(|&id| moments[id as usize].is_some()).collect() };
    match Ordering::new(history, &reading, budget)?.run(history, &reading.sources, &goals, budget)? {
        Ordered::Schedule(order) => puzzle.accept(order).map(Some),
        Ordered::Violation(_) => Ok(None),
    }
}
