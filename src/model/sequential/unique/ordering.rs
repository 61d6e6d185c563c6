//! Builds a schedule on demand, and learns from each deadlock.
//!
//! To run a call, it first runs what the call waits for: its process's earlier calls, its source, the calls that
//! ended before it began and, for a write, the readers of the value that it would replace. Only that last wait
//! rests on a choice, namely that the replaced write went first. So a cycle of waits shows that its choices cannot
//! all be made. That lemma is kept, the latest of them is undone, and the write then waits for the other.
//!
//! No lemma's choices are ever all made, so each dead end teaches a new one and the search ends. A cycle that
//! rests on no choice is a violation.

use super::lemmas::{Choice, Lemma, Lemmas};
use crate::model::sequential::puzzle::{INITIAL, NONE, Ordered, Reading};
use crate::model::sequential::trusted::{History, Id};
use crate::run::{Budget, Halt, Work};
use crate::trace::Groups;

/// The place of a call that has not run.
const UNDONE: u32 = u32::MAX;
const BYTES_PER_CALL: usize = 64;
const WORK_PER_STEP: Work = 25;

#[derive(Clone, Copy)]
enum Reason {
    Fixed,
    Chosen(Choice),
    /// The lemma's other choices have been made.
    Lemma(usize, Choice),
}

enum Step {
    Run,
    WaitFor(Id, Reason),
    /// A lemma says only that one of several writes must go first. Ruling one of them out is a choice like any other.
    Assume(Choice),
}

/// A call that has run, or else an assumption, with what undoing it restores.
#[derive(Clone, Copy)]
struct Entry {
    call: Id,
    holder: Id,
    next_goal: u32,
    next_end: u32,
}

pub(in crate::model::sequential) struct Ordering {
    /// Each call's index in `trail`.
    places: Vec<u32>,
    trail: Vec<Entry>,
    /// With their indices in `trail`.
    assumed: Vec<(Choice, u32)>,
    /// Each waits for the next, for this reason.
    waiting: Vec<(Id, Reason)>,
    is_waiting: Vec<bool>,
    lemmas: Lemmas,
    /// For each process, its first call that has not run; and for each call, the next of its process.
    heads: Vec<Id>,
    successors: Vec<Id>,
    /// Each key's latest write.
    holders: Vec<Id>,
    /// By source, and then by key for the initial state; with how many at the front of each list have run.
    readers: Groups<Id>,
    passed: Vec<u32>,
    by_end: Vec<Id>,
    next_goal: u32,
    next_end: u32,
}

impl Ordering {
    pub fn new(history: &History, reading: &Reading, budget: &Budget) -> Result<Self, Halt> {
        budget.fit(history.len() * BYTES_PER_CALL)?;
        let (mut heads, mut successors) = (vec![NONE; history.process_count], vec![NONE; history.len()]);
        for &id in reading.calls.iter().rev() {
            successors[id as usize] = std::mem::replace(&mut heads[history.at(id).process as usize], id);
        }
        let lists = history.len() + history.initial.len();
        let readers = Groups::collect(lists, || {
            let readers = reading.calls.iter().filter(|&&id| reading.sources[id as usize] != NONE);
            readers.map(|&id| (list_of(history, reading.sources[id as usize], id), id))
        });
        let mut by_end = if history.times.is_empty() { Vec::new() } else { reading.calls.clone() };
        by_end.sort_by_cached_key(|&id| history.time(id).end);
        Ok(Self {
            places: vec![UNDONE; history.len()],
            trail: Vec::with_capacity(reading.calls.len()),
            assumed: Vec::new(),
            waiting: Vec::new(),
            is_waiting: vec![false; history.len()],
            lemmas: Lemmas::default(),
            heads,
            successors,
            holders: vec![INITIAL; history.initial.len()],
            readers,
            passed: vec![0; lists],
            by_end,
            next_goal: 0,
            next_end: 0,
        })
    }

    pub fn lemma_count(&self) -> usize {
        self.lemmas.all.len()
    }

    /// `goals` are the calls, in the order in which to ask for them. After a halt, it can go on.
    pub fn run(
        &mut self,
        history: &History,
        sources: &[Id],
        goals: &[Id],
        budget: &Budget,
    ) -> Result<Ordered, Halt> {
        loop {
            budget.spend(WORK_PER_STEP)?;
            let Some(&(call, _)) = self.waiting.last() else {
                let Some(goal) = first_undone(goals, &mut self.next_goal, &self.places) else {
                    let calls = self.trail.iter().map(|entry| entry.call);
                    return Ok(Ordered::Schedule(calls.filter(|&call| call != NONE).collect()));
                };
                self.ask_for(goal);
                continue;
            };
            match self.step(history, sources, call) {
                Step::Run => self.perform(history, call),
                Step::Assume(choice) => {
                    self.assumed.push((choice, self.trail.len() as u32));
                    self.record(NONE, NONE);
                }
                Step::WaitFor(other, reason) => {
                    self.waiting.last_mut().expect("it is waiting").1 = reason;
                    if !self.is_waiting[other as usize] {
                        self.ask_for(other);
                        continue;
                    }
                    let lemma = self.deadlock(other);
                    let Some(latest) = lemma.choices.iter().map(|&choice| self.made_at(choice)).max() else {
                        return Ok(Ordered::Violation(self.lemmas.support(lemma)));
                    };
                    self.undo_from(history, sources, latest);
                    self.lemmas.add(lemma);
                    budget.fit(history.len() * BYTES_PER_CALL + self.lemmas.bytes)?;
                }
            }
        }
    }

    fn ask_for(&mut self, call: Id) {
        self.is_waiting[call as usize] = true;
        self.waiting.push((call, Reason::Fixed));
    }

    fn is_done(&self, call: Id) -> bool {
        self.places[call as usize] != UNDONE
    }

    fn step(&mut self, history: &History, sources: &[Id], id: Id) -> Step {
        let (call, source) = (history.at(id), sources[id as usize]);
        let head = self.heads[call.process as usize];
        if head != id {
            return Step::WaitFor(head, Reason::Fixed);
        }
        if source < NONE && !self.is_done(source) {
            return Step::WaitFor(source, Reason::Fixed);
        }
        let ending = first_undone(&self.by_end, &mut self.next_end, &self.places);
        if let Some(ending) = ending.filter(|&ending| history.has_ended_before(ending, id)) {
            return Step::WaitFor(ending, Reason::Fixed);
        }
        if call.gives.is_none() {
            return Step::Run;
        }
        let holder = self.holders[call.key as usize];
        if let Some(reader) = self.other_reader(history, holder, id) {
            let is_fixed = holder == INITIAL || holder == source || history.precedes(holder, id);
            let choice = Choice { first: holder, second: id };
            return Step::WaitFor(reader, if is_fixed { Reason::Fixed } else { Reason::Chosen(choice) });
        }
        self.heed_lemmas(id)
    }

    /// A reader of `holder` that has not run, besides `write` itself.
    fn other_reader(&mut self, history: &History, holder: Id, write: Id) -> Option<Id> {
        let list = list_of(history, holder, write);
        let reader = first_undone(self.readers.get(list), &mut self.passed[list], &self.places)?;
        if reader != write {
            return Some(reader);
        }
        first_undone(self.readers.get(list), &mut (self.passed[list] + 1), &self.places)
    }

    fn heed_lemmas(&self, write: Id) -> Step {
        let awaited =
            self.assumed.iter().find(|(choice, _)| choice.second == write && !self.is_done(choice.first));
        if let Some(&(choice, _)) = awaited {
            return Step::WaitFor(choice.first, Reason::Chosen(choice));
        }
        let mut step = Step::Run;
        for &index in self.lemmas.about(write) {
            let mut unmade =
                self.lemmas.all[index].choices.iter().filter(|&&choice| self.made_at(choice) == UNDONE);
            if unmade.clone().all(|choice| choice.first == write && !self.is_done(choice.second)) {
                let &choice = unmade.next().expect("no lemma's choices are all made");
                if unmade.next().is_none() {
                    return Step::WaitFor(choice.second, Reason::Lemma(index, choice));
                }
                step = Step::Assume(choice);
            }
        }
        step
    }

    /// The index in the trail at which the choice was made, or `UNDONE`.
    fn made_at(&self, choice: Choice) -> u32 {
        let [first, second] = [choice.first, choice.second].map(|write| self.places[write as usize]);
        let assumed = self.assumed.iter().find(|(assumed, _)| *assumed == choice);
        assumed.map_or(if first < second { first } else { UNDONE }, |&(_, index)| index)
    }

    fn record(&mut self, call: Id, holder: Id) {
        self.trail.push(Entry { call, holder, next_goal: self.next_goal, next_end: self.next_end });
    }

    fn perform(&mut self, history: &History, id: Id) {
        let call = history.at(id);
        self.places[id as usize] = self.trail.len() as u32;
        self.record(id, self.holders[call.key as usize]);
        if call.gives.is_some() {
            self.holders[call.key as usize] = id;
        }
        self.heads[call.process as usize] = self.successors[id as usize];
        self.is_waiting[id as usize] = false;
        self.waiting.pop();
    }

    /// The lemma of the cycle of waits that begins at `start`. Nothing waits afterwards.
    fn deadlock(&mut self, start: Id) -> Lemma {
        let mut lemma = Lemma::default();
        for &(call, reason) in self.waiting.iter().skip_while(|&&(call, _)| call != start) {
            lemma.calls.push(call);
            match reason {
                Reason::Fixed => {}
                Reason::Chosen(choice) => lemma.choices.push(choice),
                Reason::Lemma(index, avoided) => {
                    lemma
                        .choices
                        .extend(self.lemmas.all[index].choices.iter().filter(|&&other| other != avoided));
                    lemma.premises.push(index);
                }
            }
        }
        self.waiting.drain(..).for_each(|(call, _)| self.is_waiting[call as usize] = false);
        lemma.choices.sort_unstable();
        lemma.choices.dedup();
        lemma.calls.extend(lemma.choices.iter().map(|choice| choice.first));
        lemma
    }

    fn undo_from(&mut self, history: &History, sources: &[Id], index: u32) {
        for Entry { call: id, holder, next_goal, next_end } in self.trail.drain(index as usize..).rev() {
            (self.next_goal, self.next_end) = (next_goal, next_end);
            if id == NONE {
                self.assumed.pop();
                continue;
            }
            let call = history.at(id);
            self.places[id as usize] = UNDONE;
            self.holders[call.key as usize] = holder;
            self.heads[call.process as usize] = id;
            if sources[id as usize] != NONE {
                let list = list_of(history, holder, id);
                let earlier = self.readers.get(list).partition_point(|&other| other < id);
                self.passed[list] = self.passed[list].min(earlier as u32);
            }
        }
    }
}

/// The index of the list of `source`'s readers. `call` is on its key.
fn list_of(history: &History, source: Id, call: Id) -> usize {
    if source == INITIAL { history.len() + history.at(call).key as usize } else { source as usize }
}

/// Moves `next` on to the first of `calls` that has not run.
#[inline]
fn first_undone(calls: &[Id], next: &mut u32, places: &[u32]) -> Option<Id> {
    while places[*calls.get(*next as usize)? as usize] != UNDONE {
        *next += 1;
    }
    Some(calls[*next as usize])
}
