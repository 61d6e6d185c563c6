//! Searches for a linearization, depth first, through the ends of calls in order of time.
//!
//! Nothing runs until a call that is ending needs it to. The search is complete: if it runs out of moves, there is no
//! legal schedule. It keeps each process's order where times are equal, and takes any number of keys; when it goes
//! back, it skips the moves on keys that had no part in the failure.

mod calls;
mod failures;
mod moves;
mod state;
mod thrift;

use crate::model::sequential::puzzle::{NONE, Ordered};
use crate::model::sequential::trusted::{History, Id};
use crate::run::{Budget, Halt, Work};
use calls::{Calls, Item};
use failures::{Blame, Failures};
use moves::{Moves, Resort};
use state::{Mark, Move, Pending, State};
use thrift::Thrift;

/// The calls, the state, and a frame of the stack.
const BYTES_PER_CALL: usize = 200;
const WORK_PER_STATE: Work = 150;
const WORK_PER_PENDING_CALL: Work = 15;

/// A state on the path to the present one. Its lists begin at these offsets, and end where the next frame's begin.
struct Frame {
    mark: Mark,
    pending: usize,
    /// Those not yet tried, the likeliest last.
    moves: usize,
    /// Whether the moves of last resort have been listed.
    has_drawn: bool,
    blamed_keys: usize,
    blamed_pools: u64,
    is_provisional: bool,
    /// The key of the move that is being tried.
    moved: u32,
}

pub(in crate::model::sequential) struct Search {
    calls: Calls,
    state: State,
    lister: Moves,
    failures: Failures,
    thrift: Thrift,
    frames: Vec<Frame>,
    pending: Vec<Pending>,
    moves: Vec<Move>,
    blamed_keys: Vec<u32>,
    /// The latest end that any state has come to.
    reached: u64,
    pub states: usize,
}

impl Search {
    pub fn bytes(history: &History) -> usize {
        history.len() * BYTES_PER_CALL
    }

    pub fn new(history: &History, budget: &Budget) -> Result<Self, Halt> {
        budget.fit(Self::bytes(history))?;
        let calls = Calls::new(history);
        let (state, lister) = (State::new(&calls), Moves::new(&calls));
        let (failures, thrift, frames, pending, moves, blamed_keys) = Default::default();
        Ok(Self {
            calls,
            state,
            lister,
            failures,
            thrift,
            frames,
            pending,
            moves,
            blamed_keys,
            reached: 0,
            states: 0,
        })
    }

    /// Remembers failures in about `memory` bytes. After a halt, it can go on.
    pub fn run(&mut self, memory: usize, budget: &Budget) -> Result<Ordered, Halt> {
        let mut blame = Blame::default();
        while self.state.ending != NONE {
            let now = self.calls.at(self.state.ending).end;
            if now > self.reached {
                self.reached = now;
                self.thrift.note_progress(self.frames.len());
            }
            budget.spend(WORK_PER_STATE + WORK_PER_PENDING_CALL * self.state.pending.len() as Work)?;
            budget.fit(self.calls.items.len() * BYTES_PER_CALL + 2 * self.path_bytes())?;
            self.states += 1;
            let untried = self.moves.len();
            if !self.failures.find(&self.calls, &self.state, self.thrift.epoch, &mut blame) {
                self.open(&mut blame);
            }
            if self.moves.len() == untried {
                match self.go_back(&mut blame, memory) {
                    Return::NextMove => {}
                    Return::Afresh => continue,
                    Return::Nowhere => return Ok(Ordered::Violation(self.culprits(&blame))),
                }
            }
            let step = self.moves.pop().expect("the last frame has a move left");
            let (Move::Run(index) | Move::Excuse(index)) = step;
            self.frames.last_mut().expect("a move has a frame").moved = self.calls.at(index).key;
            self.state.apply(&self.calls, step);
        }
        Ok(Ordered::Schedule(self.state.schedule(&self.calls)))
    }

    /// Calls that fail by themselves, once the first state has.
    fn culprits(&self, blame: &Blame) -> Vec<Id> {
        let matters =
            |item: &&Item| self.calls.is_tightened || item.start <= self.reached && blame.has(item.key);
        self.calls.items.iter().filter(matters).map(|item| item.id).collect()
    }

    fn path_bytes(&self) -> usize {
        size_of_val(&self.pending[..])
            + size_of_val(&self.moves[..])
            + size_of_val(&self.blamed_keys[..])
            + size_of_val(&self.state.tree[..])
    }

    /// Makes a frame for the present state.
    fn open(&mut self, blame: &mut Blame) {
        let (pending, moves, blamed_keys) = (self.pending.len(), self.moves.len(), self.blamed_keys.len());
        blame.clear();
        self.moves.extend(self.lister.list(&self.calls, &self.state, Resort::First, blame).rev());
        let (mark, has_drawn, moved) = (self.state.mark(), self.calls.pools.is_empty(), blame.keys[0]);
        self.frames.push(Frame {
            mark,
            pending,
            moves,
            has_drawn,
            blamed_keys,
            blamed_pools: 0,
            is_provisional: false,
            moved,
        });
        self.pending.extend(&self.state.pending);
        self.blamed_keys.extend(&blame.keys);
    }

    /// Returns from a failure to the latest state that has another move which could matter to it.
    fn go_back(&mut self, blame: &mut Blame, memory: usize) -> Return {
        while let Some(frame) = self.frames.last_mut() {
            let is_blamed = blame.has(frame.moved);
            if is_blamed {
                self.blamed_keys.drain(frame.blamed_keys..).for_each(|key| _ = blame.add(key));
                blame.pools |= frame.blamed_pools;
                blame.is_provisional |= frame.is_provisional;
                self.state.go_back(&self.calls, frame.mark, &self.pending[frame.pending..]);
                if self.moves.len() == frame.moves && !std::mem::replace(&mut frame.has_drawn, true) {
                    let mut draws = self.lister.list(&self.calls, &self.state, Resort::Last, blame).rev();
                    match self.thrift.permits(self.calls.at(self.state.ending).end) {
                        true => self.moves.extend(draws),
                        false => blame.is_provisional |= draws.next().is_some(),
                    }
                }
                if self.moves.len() > frame.moves {
                    self.blamed_keys.extend(&blame.keys);
                    (frame.blamed_pools, frame.is_provisional) = (blame.pools, blame.is_provisional);
                    return Return::NextMove;
                }
                // Some moves were left out for what led here, so the state itself may not be hopeless.
                if self.state.unseen_draws(&self.calls).next().is_none() {
                    self.failures.insert(&self.calls, &self.state, blame, self.thrift.epoch, memory);
                }
            }
            let frame = self.frames.pop().expect("it is the last");
            let may_relent = blame.is_provisional && (is_blamed || self.frames.is_empty());
            if may_relent {
                self.state.go_back(&self.calls, frame.mark, &self.pending[frame.pending..]);
            }
            self.pending.truncate(frame.pending);
            self.moves.truncate(frame.moves);
            self.blamed_keys.truncate(frame.blamed_keys);
            if may_relent
                && self.thrift.relents(self.frames.len(), self.calls.at(self.state.ending).end, self.reached)
            {
                return Return::Afresh;
            }
        }
        Return::Nowhere
    }
}

/// Where the search goes on after a failure.
enum Return {
    NextMove,
    /// At the present state, with more draws permitted.
    Afresh,
    Nowhere,
}
