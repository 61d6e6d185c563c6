//! Searches for a linearization, depth first, through the ends of calls in order of time.
//!
//! Nothing runs until a call that is ending needs it to. The search is complete: if it runs out of moves, there is no
//! legal schedule. It keeps each process's order where times are equal, and takes any number of keys; when it goes
//! back, it skips the moves on keys that had no part in the failure.

mod calls;
mod failures;
mod moves;
mod state;

use crate::finding::Grounds;
use crate::model::sequential::puzzle::{Answer, NONE, Puzzle};
use crate::model::sequential::trusted::{History, Id};
use crate::model::sequential::unique::Ordered;
use crate::run::{Budget, Halt, MILLISECOND, Stage, Work};
use calls::{Calls, Index, Item};
use failures::{Blame, Failures};
use moves::Moves;
use state::{Mark, Move, Pending, State};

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
    blamed_keys: usize,
    blamed_pools: u64,
    /// The key of the move that is being tried.
    moved: u32,
}

pub(super) struct Search {
    calls: Calls,
    state: State,
    lister: Moves,
    failures: Failures,
    frames: Vec<Frame>,
    pending: Vec<Pending>,
    moves: Vec<Move>,
    blamed_keys: Vec<u32>,
    /// No call from this one on has begun in any state.
    furthest: Index,
    pub states: usize,
}

impl Search {
    pub fn new(history: &History, budget: &Budget) -> Result<Self, Halt> {
        budget.fit(history.len() * BYTES_PER_CALL)?;
        let calls = Calls::new(history);
        let (state, lister) = (State::new(&calls), Moves::new(&calls));
        let (failures, frames, pending, moves, blamed_keys) = Default::default();
        Ok(Self {
            calls,
            state,
            lister,
            failures,
            frames,
            pending,
            moves,
            blamed_keys,
            furthest: 0,
            states: 0,
        })
    }

    /// Remembers failures in about `memory` bytes. After a halt, it can go on.
    pub fn run(&mut self, memory: usize, budget: &Budget) -> Result<Ordered, Halt> {
        let (mut blame, mut own) = (Blame::default(), Blame::default());
        while self.state.ending != NONE {
            budget.spend(WORK_PER_STATE + WORK_PER_PENDING_CALL * self.state.pending.len() as Work)?;
            budget.fit(self.calls.items.len() * BYTES_PER_CALL + 2 * self.path_bytes())?;
            (self.states, self.furthest) = (self.states + 1, self.furthest.max(self.state.begun));
            let has_moves =
                !self.failures.find(&self.calls, &self.state, &mut blame) && self.open(&mut blame);
            if !has_moves && !self.go_back(&mut blame, &mut own, memory) {
                return Ok(Ordered::Violation(self.culprits(&blame)));
            }
            let step = self.moves.pop().expect("the last frame has a move left");
            let (Move::Run(index) | Move::Excuse(index)) = step;
            self.frames.last_mut().expect("a move has a frame").moved = self.calls.at(index).key;
            self.state.apply(&self.calls, step);
        }
        Ok(Ordered::Schedule(self.state.schedule(&self.calls)))
    }

    pub fn extent(&self) -> String {
        format!("{} states, {} failures kept", self.states, self.failures.len())
    }

    /// Calls that fail by themselves, once the first state has.
    fn culprits(&self, blame: &Blame) -> Vec<Id> {
        let matters = |&(index, item): &(Index, &Item)| {
            self.calls.is_tightened || index < self.furthest && blame.has(item.key)
        };
        (0..).zip(&self.calls.items).filter(matters).map(|(_, item)| item.id).collect()
    }

    fn path_bytes(&self) -> usize {
        size_of_val(&self.pending[..])
            + size_of_val(&self.moves[..])
            + size_of_val(&self.blamed_keys[..])
            + size_of_val(&self.state.tree[..])
    }

    /// Makes a frame for the present state, if it has any move.
    fn open(&mut self, blame: &mut Blame) -> bool {
        let (pending, moves, blamed_keys) = (self.pending.len(), self.moves.len(), self.blamed_keys.len());
        self.moves.extend(self.lister.list(&self.calls, &self.state, blame).rev());
        if self.moves.len() == moves {
            return false;
        }
        let mark = self.state.mark();
        self.frames.push(Frame { mark, pending, moves, blamed_keys, blamed_pools: blame.pools, moved: 0 });
        self.pending.extend(&self.state.pending);
        self.blamed_keys.extend(&blame.keys);
        true
    }

    /// Returns from a failure to the latest state that has another move which could matter to it, if there is one.
    fn go_back(&mut self, blame: &mut Blame, own: &mut Blame, memory: usize) -> bool {
        while let Some(frame) = self.frames.last_mut() {
            if blame.has(frame.moved) {
                own.keys.clear();
                own.keys.extend(self.blamed_keys.drain(frame.blamed_keys..));
                own.pools = frame.blamed_pools;
                blame.merge(own);
                self.state.go_back(&self.calls, frame.mark, &self.pending[frame.pending..]);
                if self.moves.len() > frame.moves {
                    self.blamed_keys.extend(&blame.keys);
                    frame.blamed_pools = blame.pools;
                    return true;
                }
                self.failures.insert(&self.calls, &self.state, blame, memory);
            }
            self.pending.truncate(frame.pending);
            self.moves.truncate(frame.moves);
            self.blamed_keys.truncate(frame.blamed_keys);
            self.frames.pop();
        }
        false
    }
}

/// A violation that the search found among these calls.
pub(super) fn violation(puzzle: &Puzzle, calls: &[Id]) -> Answer {
    Answer::Violation((puzzle.closed_core(calls), Grounds::Exhaustion))
}

/// The search on all keys at once, for where equal times tie them together.
#[derive(Default)]
pub(in crate::model::sequential) struct AcrossKeys(Option<Search>);

impl Stage<Puzzle<'_>, Answer> for AcrossKeys {
    fn run(&mut self, puzzle: &Puzzle, budget: &Budget) -> Result<Option<Answer>, Halt> {
        let search = match &mut self.0 {
            Some(search) => search,
            none => none.insert(Search::new(&puzzle.history, budget)?),
        };
        match search.run(budget.allowance.memory / 4, budget)? {
            Ordered::Schedule(order) => puzzle.accept(order).map(Some),
            Ordered::Violation(calls) => Ok(Some(violation(puzzle, &calls))),
        }
    }

    fn share(&self, puzzle: &Puzzle, _: u32) -> Work {
        MILLISECOND + 1000 * puzzle.history.len() as Work
    }

    fn is_vital(&self) -> bool {
        true
    }

    fn extent(&self) -> String {
        self.0.as_ref().map(Search::extent).unwrap_or_default()
    }
}
