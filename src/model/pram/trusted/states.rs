//! Checks a refutation by a closed set of states: it holds the first state and no final one, and every move
//! from one of its states leads to another. Each move passes an operation, so no schedule gets to the end.
//!
//! A read has a *need* if its key would lack its value without a foreign write since the observer's previous
//! operation on that key or, with none left, since the state. No write meets two needs.

use std::collections::VecDeque;

use foldhash::{HashMap, HashSet};

use crate::Trace;
use crate::finding::Reached;
use crate::model::claim::Standing;
use crate::trace::{Position, ProcessId};

/// Stands for any value that the observer does not read, or that a key holds to no purpose.
const OTHER: u32 = 0;

/// Keys are numbered densely. So are values, each with its key.
#[derive(Clone, Copy)]
struct Op {
    position: Position,
    key: usize,
    value: u32,
    is_write: bool,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(in crate::model::pram) struct State {
    /// How many of the observer's operations are passed.
    pub place: usize,
    /// Each key's value, if the observer's next operation on it reads that.
    memory: Vec<u32>,
    /// What is left of the other processes, as indices in `Rules::writes`, ascending.
    rests: Vec<u32>,
}

/// What counting makes of a leap.
pub(in crate::model::pram) enum Leap {
    /// No schedule gets so far.
    Nowhere,
    /// All that do are then in this state, or in a worse one.
    To(State),
    Open,
}

/// The moves among the states of one core.
pub(in crate::model::pram) struct Rules {
    own: Vec<Op>,
    /// For each key, the indices of its operations in `own`.
    own_of: Vec<Vec<usize>>,
    /// For each value, the place just after its last read.
    read_until: Vec<usize>,
    /// The foreign writes, by process and then in order.
    writes: Vec<Op>,
    /// For each of them: where its process ends, and the one write that stands for all with the same rest.
    rest_of: Vec<(u32, u32)>,
    pub first: State,
}

impl Rules {
    /// `core` is ascending, and has no read but the observer's.
    pub fn new(trace: &Trace, observer: ProcessId, core: &[Position]) -> Self {
        let (mut keys, mut values) = (HashMap::default(), HashMap::default());
        for op in core.iter().map(|&position| trace.at(position)) {
            let (key, value) = (keys.len(), values.len() as u32 + 1);
            keys.entry(op.key()).or_insert(key);
            if !op.is_write() {
                values.entry((op.key(), op.value)).or_insert(value);
            }
        }
        let number = |key, value| values.get(&(key, value)).copied().unwrap_or(OTHER);
        let op = |&position: &Position| {
            let op = trace.at(position);
            Op { position, key: keys[&op.key()], value: number(op.key(), op.value), is_write: op.is_write() }
        };
        let process = |op: &Op| trace.at(op.position).process;
        let (own, mut writes): (Vec<_>, Vec<_>) = core.iter().map(op).partition(|op| process(op) == observer);
        writes.sort_by_key(process);

        let (mut own_of, mut read_until) = (vec![Vec::new(); keys.len()], vec![0; values.len() + 1]);
        for (index, op) in own.iter().enumerate() {
            own_of[op.key].push(index);
            if !op.is_write {
                read_until[op.value as usize] = index + 1;
            }
        }
        let (mut rest_of, mut rests, mut known) = (Vec::new(), Vec::new(), HashMap::default());
        for chain in writes.chunk_by(|a, b| process(a) == process(b)) {
            let (start, end, mut rest) = (rest_of.len(), rest_of.len() + chain.len(), None);
            rest_of.resize(end, (0, 0));
            for index in (start..end).rev() {
                let alike =
                    *known.entry((writes[index].key, writes[index].value, rest)).or_insert(index as u32);
                (rest_of[index], rest) = ((end as u32, alike), Some(alike));
            }
            rests.extend(rest);
        }
        let mut memory = vec![OTHER; keys.len()];
        keys.iter().for_each(|(&key, &index)| memory[index] = number(key, trace.initial_of(key)));
        let first = State { place: 0, memory, rests };
        let rules = Self { own, own_of, read_until, writes, rest_of, first };
        Self { first: rules.settled(rules.first.clone()), ..rules }
    }

    pub fn is_final(&self, state: &State) -> bool {
        state.place == self.own.len()
    }

    /// At most what a state takes in a set and a queue, or its entry while a certificate is read.
    pub fn bytes_per_state(&self) -> usize {
        300 + 8 * (self.first.memory.len() + self.first.rests.len())
    }

    fn rest(&self, index: u32) -> &[Op] {
        &self.writes[index as usize..self.rest_of[index as usize].0 as usize]
    }

    /// What is left of a rest after so many of its writes.
    fn after(&self, rest: u32, writes: usize) -> Option<u32> {
        (writes < self.rest(rest).len()).then(|| self.rest_of[rest as usize + writes].1)
    }

    /// The value of the observer's next operation on `key`, if that is a read.
    fn wanted(&self, place: usize, key: usize) -> Option<u32> {
        let next = self.own_of[key].get(self.own_of[key].partition_point(|&index| index < place));
        next.map(|&index| self.own[index]).filter(|op| !op.is_write).map(|read| read.value)
    }

    /// Passes the reads that are legal now, as waiting cannot help them, and forgets what cannot matter.
    fn settled(&self, mut state: State) -> State {
        let is_legal = |op: &&Op| !op.is_write && state.memory[op.key] == op.value;
        state.place += self.own[state.place..].iter().take_while(is_legal).count();
        for (key, value) in state.memory.iter_mut().enumerate() {
            *value = self.wanted(state.place, key).filter(|wanted| wanted == value).unwrap_or(OTHER);
        }
        state.rests.sort_unstable();
        state
    }

    /// Each value's needs from the state up to `end`, and what the observer's operations leave in the keys.
    fn needs(&self, state: &State, end: usize) -> (Vec<i32>, Vec<u32>) {
        let (mut needs, mut memory) = (vec![0; self.read_until.len()], state.memory.clone());
        for op in &self.own[state.place..end] {
            needs[op.value as usize] += i32::from(!op.is_write && memory[op.key] != op.value);
            memory[op.key] = op.value;
        }
        (needs, memory)
    }

    /// For each value, its writes that are left, less its needs.
    pub fn spare(&self, state: &State) -> Vec<i32> {
        let mut spare: Vec<_> = self.needs(state, self.own.len()).0.iter().map(|needs| -needs).collect();
        state.rests.iter().flat_map(|&rest| self.rest(rest)).for_each(|op| spare[op.value as usize] += 1);
        spare
    }

    /// The writes that may come next, and the state after each. Those that leave a value short are left out.
    /// Each state is made only when it is asked for, as all of them together could fill the memory.
    pub fn moves(&self, state: &State, spare: &[i32]) -> impl Iterator<Item = (Position, State)> {
        let is_affordable = |write: &Op| {
            let held = state.memory[write.key];
            let meets_need = held == OTHER && self.wanted(state.place, write.key) == Some(write.value);
            let makes_need = held != OTHER && held != write.value;
            meets_need || spare[write.value as usize] > 0 && (!makes_need || spare[held as usize] > 0)
        };
        let firsts = state.rests.chunk_by(|a, b| a == b).map(|same| (Some(same[0]), self.rest(same[0])[0]));
        let mut next: Vec<_> = firsts.filter(|(_, write)| is_affordable(write)).collect();
        // A write that no read will return and that replaces nothing of use does no harm now, and no good later.
        let is_free = |(_, write): &&(_, Op)| {
            self.read_until[write.value as usize] <= state.place && state.memory[write.key] == OTHER
        };
        match next.iter().find(is_free) {
            Some(&free) => next = vec![free],
            None => next.extend(self.own.get(state.place).filter(|op| op.is_write).map(|&own| (None, own))),
        }
        if spare.iter().any(|&spare| spare < 0) {
            next.clear();
        }
        next.into_iter().map(|(rest, write)| (write.position, self.made(state, rest, write)))
    }

    /// The state after `write`, which is the first of `rest`, or else the observer's.
    fn made(&self, state: &State, rest: Option<u32>, write: Op) -> State {
        let mut state = state.clone();
        state.memory[write.key] = write.value;
        match rest.and_then(|rest| state.rests.binary_search(&rest).ok()) {
            Some(index) => {
                let rest = state.rests.swap_remove(index);
                state.rests.extend(self.after(rest, 1));
            }
            None => state.place += 1,
        }
        self.settled(state)
    }

    /// Counts the writes that a schedule makes from `state` until just after the observer's operation `last`.
    ///
    /// Of each value it makes at least those that are due: one for each need on the way. It makes at most those,
    /// the spare ones, and one for a later need, unless of the key of `last`. The most bounds how far each process gets. If
    /// they then reach only a few more than are due, none falls back by more than those few.
    pub fn leap(&self, state: &State, spare: &[i32], last: usize) -> Leap {
        let (due, mut memory) = self.needs(state, last + 1);
        let open = |key: usize, held: u32| {
            self.wanted(last + 1, key).filter(|&wanted| wanted != held && key != self.own[last].key)
        };
        let mut most: Vec<_> = spare.iter().zip(&due).map(|(spare, due)| spare + due).collect();
        (0..)
            .zip(&memory)
            .filter_map(|(key, &held)| open(key, held))
            .for_each(|value| most[value as usize] += 1);

        let furthest = |&rest: &u32| &self.rest(rest)[..within(&mut most, self.rest(rest).iter())];
        let reached: Vec<_> = state.rests.iter().map(furthest).collect();
        let mut surplus: Vec<_> = due.iter().map(|due| -due).collect();
        reached.iter().copied().flatten().for_each(|write| surplus[write.value as usize] += 1);
        if surplus.iter().any(|&surplus| surplus < 0) {
            return Leap::Nowhere;
        }
        let mut is_certain = true;
        for writes in &reached {
            let in_doubt = within(&mut surplus, writes.iter().rev());
            writes[..writes.len() - in_doubt].iter().for_each(|write| most[write.value as usize] -= 1);
            is_certain &= in_doubt == 0;
        }
        if most.iter().any(|&left| left < 0) {
            return Leap::Nowhere;
        } else if !is_certain {
            return Leap::Open;
        }
        // A key that has its wanted value is never worse off, so it has it unless every such write was due.
        for (key, held) in memory.iter_mut().enumerate() {
            *held = open(key, *held).filter(|&wanted| surplus[wanted as usize] > 0).unwrap_or(*held);
        }
        let rests = state.rests.iter().zip(reached).filter_map(|(&rest, made)| self.after(rest, made.len()));
        Leap::To(self.settled(State { place: last + 1, memory, rests: rests.collect() }))
    }

    /// Where a state of a proof leads by its leap past the operation at `position`, if anywhere.
    fn arrival(&self, state: &State, spare: &[i32], position: Position) -> Result<Option<State>, String> {
        let last = self.own.binary_search_by_key(&position, |op| op.position).ok();
        match last.filter(|&last| last >= state.place).map(|last| self.leap(state, spare, last)) {
            Some(Leap::Nowhere) => Ok(None),
            Some(Leap::To(next)) => Ok(Some(next)),
            Some(Leap::Open) => Err(format!("counting does not settle its leap past operation {position}")),
            None => Err(format!("operation {position} is not ahead of the observer")),
        }
    }
}

/// How many of `writes` come before the first that takes its value past its limit. Leaves `limits` as they are.
fn within<'o>(limits: &mut [i32], writes: impl Iterator<Item = &'o Op> + Clone) -> usize {
    let mut count = 0;
    for write in writes.clone() {
        if limits[write.value as usize] <= 0 {
            break;
        }
        (limits[write.value as usize], count) = (limits[write.value as usize] - 1, count + 1);
    }
    writes.take(count).for_each(|write| limits[write.value as usize] += 1);
    count
}

/// The first state is number 0, and `listed` are the others, in order of the states that they come from.
pub(in crate::model::pram) fn check(
    rules: &Rules,
    listed: &[Reached],
    memory: usize,
) -> Result<Standing, String> {
    if listed.len().saturating_mul(rules.bytes_per_state()) > memory {
        return Ok(Standing::TOO_LARGE);
    }
    let mut waiting = VecDeque::from([(rules.first.clone(), None)]);
    let (mut known, mut listed) = (HashSet::default(), listed.iter().peekable());
    for number in 0.. {
        let Some((state, leap)) = waiting.pop_front() else { break };
        if rules.is_final(&state) {
            return Err(format!("state {number} is final"));
        }
        let spare = rules.spare(&state);
        let arrival = leap.map(|last| rules.arrival(&state, &spare, last)).transpose();
        let arrival = arrival.map_err(|fault| format!("state {number}: {fault}"))?.flatten();
        let moves = leap.is_none().then(|| rules.moves(&state, &spare));
        for (by, next) in leap.zip(arrival).into_iter().chain(moves.into_iter().flatten()) {
            match listed.next_if(|entry| (entry.from, entry.by) == (number, by)) {
                Some(entry) => waiting.push_back((next.clone(), entry.leap)),
                None if known.contains(&next) => continue,
                None => return Err(format!("from state {number}, operation {by} leads out of its states")),
            }
            known.insert(next);
        }
    }
    match listed.next() {
        Some(Reached { from, by, .. }) => {
            Err(format!("operation {by} is not the next move from state {from}"))
        }
        None => Ok(Standing::Refuted("states")),
    }
}
