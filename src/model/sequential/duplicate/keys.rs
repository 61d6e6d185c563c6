//! Linearizes each key alone, and then merges their schedules.
//!
//! A key with no schedule is a violation. Time alone never keeps the keys' schedules from merging (Herlihy and Wing),
//! but a process's order can, where its calls touch or overlap. Then all the keys are searched together.

use rayon::prelude::*;

use super::timed::Search;
use crate::model::sequential::puzzle::{Answer, INITIAL, NONE, Ordered, Puzzle, Reading};
use crate::model::sequential::trusted::{History, Id};
use crate::model::sequential::unique::Ordering;
use crate::run::{Budget, Halt, MILLISECOND, Stage, Work};
use crate::trace::Groups;

/// Most keys are done within their first turn.
const WORK_PER_CALL: Work = 8000;

#[derive(Default)]
pub(in crate::model::sequential) struct Linearizer {
    /// The keys that are not done. `None` before the first turn.
    open: Option<Vec<Key>>,
    /// The schedules of the others, one after another.
    schedules: Vec<Id>,
    together: Option<Search>,
    turns: u32,
    states: usize,
}

struct Key {
    calls: Vec<Id>,
    search: Option<Box<Search>>,
    states: usize,
}

impl Key {
    fn run(&mut self, history: &History, memory: usize, budget: &Budget) -> Result<Ordered, Halt> {
        let search = match &mut self.search {
            Some(search) => search,
            none => none.insert(Box::new(Search::new(&history.only(&self.calls), budget)?)),
        };
        let result = search.run(memory, budget);
        self.states = search.states;
        let mut ordered = result?;
        self.search = None;
        let (Ordered::Schedule(ids) | Ordered::Violation(ids)) = &mut ordered;
        ids.iter_mut().for_each(|id| *id = self.calls[*id as usize]);
        Ok(ordered)
    }
}

impl Linearizer {
    /// Remembers failures in about `memory` bytes. After a halt, it can go on.
    pub fn decide(&mut self, history: &History, memory: usize, budget: &Budget) -> Result<Ordered, Halt> {
        budget.fit(Search::bytes(history))?;
        if self.together.is_none() {
            if let Some(calls) = self.decide_keys(history, memory, budget)? {
                return Ok(Ordered::Violation(calls));
            }
            if let Some(order) = merge(history, &self.schedules, budget)? {
                return Ok(Ordered::Schedule(order));
            }
        }
        match &mut self.together {
            Some(search) => search.run(memory, budget),
            none => none.insert(Search::new(history, budget)?).run(memory, budget),
        }
    }

    /// Gives each open key a share of the turn, so that a hard one hides no other's violation.
    fn decide_keys(
        &mut self,
        history: &History,
        memory: usize,
        budget: &Budget,
    ) -> Result<Option<Vec<Id>>, Halt> {
        let open = self.open.get_or_insert_with(|| {
            let keys = history.initial.len();
            let groups = Groups::collect(keys, || history.ids().map(|id| (history.at(id).key as usize, id)));
            (0..keys).map(|key| Key { calls: groups.get(key).into(), search: None, states: 0 }).collect()
        });
        let total = open.iter().map(|key| key.calls.len()).sum::<usize>();
        // Even where its own turn has no end, so that the first hard key does not keep it.
        let work = budget
            .left()
            .min((WORK_PER_CALL * history.len() as Work).saturating_mul(1 << self.turns.min(40)));
        let allowance = &budget.allowance;
        self.turns += 1;
        let take_turn = |key: &mut Key| {
            let part = |whole: u64| (u128::from(whole) * key.calls.len() as u128 / total as u128) as u64;
            let (memory, turn) = (part(memory as u64) as usize, allowance.turn(part(work)));
            key.run(history, memory, &turn)
        };
        let results: Vec<_> = open.par_iter_mut().map(take_turn).collect();
        let mut halt = Halt::TurnOver;
        for (key, result) in std::mem::take(open).into_iter().zip(results) {
            match result {
                Ok(Ordered::Violation(calls)) => {
                    self.states += key.states;
                    return Ok(Some(calls));
                }
                Ok(Ordered::Schedule(order)) => {
                    self.schedules.extend(order);
                    self.states += key.states;
                }
                Err(cause) => {
                    open.push(key);
                    halt = if matches!(cause, Halt::TurnOver) { halt } else { cause };
                }
            }
        }
        if open.is_empty() { Ok(None) } else { Err(halt) }
    }
}

impl Stage<Puzzle<'_>, Answer> for Linearizer {
    fn run(&mut self, puzzle: &Puzzle, budget: &Budget) -> Result<Option<Answer>, Halt> {
        let memory = budget.allowance.memory.saturating_sub(Search::bytes(&puzzle.history)) / 2;
        puzzle.conclude(self.decide(&puzzle.history, memory, budget)?).map(Some)
    }

    fn share(&self, puzzle: &Puzzle, _: u32) -> Work {
        4 * MILLISECOND + WORK_PER_CALL * puzzle.history.len() as Work
    }

    fn is_vital(&self) -> bool {
        true
    }

    fn extent(&self) -> String {
        let alone = self.states + self.open.iter().flatten().map(|key| key.states).sum::<usize>();
        let together = self.together.as_ref().map(|search| format!(", and {} across keys", search.states));
        format!("{alone} states{}", together.unwrap_or_default())
    }
}

/// Gives each call the source that it has in its key's schedule, and orders them all.
fn merge(history: &History, schedules: &[Id], budget: &Budget) -> Result<Option<Vec<Id>>, Halt> {
    if history.initial.len() == 1 {
        return Ok(Some(schedules.into()));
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
        Ordered::Schedule(order) => Ok(Some(order)),
        Ordered::Violation(_) => Ok(None),
    }
}
