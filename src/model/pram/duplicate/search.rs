//! A complete depth-first search for a legal schedule, from its start.
//!
//! A move is one write, foreign or the observer's; reads are passed as soon as they can be. The search
//! remembers the states that failed, makes no move that leaves a value with fewer writes than its reads
//! need, and looks ahead for a shortage to come. It looks at nothing but the view's structure.

use foldhash::HashMap;

use super::failed_states::FailedStates;
use super::lookahead::{Lookahead, Prospect};
use super::search_state::{EMPTY, State, Written, pooled_chains};
use super::share;
use crate::model::pram::view::{Answer, View};
use crate::run::{Budget, Halt, Stage, Work};

/// The suffix table, the stack, the counters and the lookahead's accounts.
const BYTES_PER_OPERATION: usize = 220;
/// An untried move, in an array that doubles.
const BYTES_PER_MOVE: usize = 8;
/// Entering a state looks at each chain, and encodes a bit for each key.
const WORK_PER_STATE: Work = 40;
const WORK_PER_CHAIN: usize = 2;
const KEYS_PER_WORK: usize = 32;
/// The move that passes the observer's write. Any other is an index in `State::remaining`.
pub(super) const OWN_WRITE: u32 = u32::MAX;

/// A state on the path from the start.
struct Frame {
    place: u32,
    /// Where this state's untried moves begin in `Walk::untried`.
    first_untried: u32,
    /// States with one move are not worth remembering.
    is_choice: bool,
    /// The foreign write by which the path goes on from here.
    written: Option<Written>,
    /// A place at which all ways on from here meet, and the index on the path of the state that has it.
    funnel: Option<(u32, u32)>,
}

struct Walk {
    state: State,
    path: Vec<Frame>,
    untried: Vec<u32>,
    failed: FailedStates,
    lookahead: Lookahead,
    encoded: Vec<u8>,
}

#[derive(Default)]
pub(crate) struct Search {
    walk: Option<Walk>,
    pub(super) states: u64,
}

impl Stage<View, Answer> for Search {
    fn run(&mut self, view: &View, budget: &Budget) -> Result<Option<Answer>, Halt> {
        let own_bytes = view.ops().len() * BYTES_PER_OPERATION;
        budget.fit(own_bytes)?;
        let walk = match &mut self.walk {
            Some(walk) => walk,
            None => {
                let state = State::new(view);
                if !state.has_enough_writes() {
                    return Ok(Some(Answer::VIOLATION));
                }
                let (failed, lookahead) = (FailedStates::new(), Lookahead::new(&state, view));
                self.walk.insert(Walk {
                    state,
                    path: Vec::new(),
                    untried: Vec::new(),
                    failed,
                    lookahead,
                    encoded: Vec::new(),
                })
            }
        };
        let table_bytes = budget.allowance.kept_memory.saturating_sub(own_bytes);
        let work = WORK_PER_STATE
            + (WORK_PER_CHAIN * view.chains().len() + view.key_count() / KEYS_PER_WORK) as Work;
        let halt = loop {
            walk.state.pass_enabled_reads(view);
            if walk.state.place == view.own().len() {
                return Ok(Some(Answer::Schedule(view.positions(walk.order(view)))));
            }
            if let Err(halt) = budget
                .spend(work + std::mem::take(&mut walk.lookahead.work))
                .and_then(|()| budget.fit(own_bytes + BYTES_PER_MOVE * walk.untried.len()))
            {
                break halt;
            }
            self.states += 1;
            walk.enter(view);
            if !walk.make_next_move(view, table_bytes) {
                return Ok(Some(Answer::VIOLATION));
            }
        };
        if own_bytes + BYTES_PER_MOVE * walk.untried.len() > budget.allowance.kept_memory {
            // Too large to keep while other views are served. The next turn is longer.
            self.walk = None;
        }
        Err(halt)
    }

    /// With writes to spare, it rarely finishes a view that it does not walk straight through.
    fn share(&self, view: &View, _: u32) -> Work {
        if share::is_tight(view) { share::major(view) } else { share::minor(view) }
    }

    fn extent(&self) -> String {
        format!("{} states", self.states)
    }
}

/// Adds the moves that are worth trying from `state`, the most promising last.
pub(super) fn push_moves(state: &State, view: &View, moves: &mut Vec<u32>) {
    let (next, first) = (view.own()[state.place], moves.len());
    let (mut previous, mut promising) = (EMPTY, first);
    for (index, &id) in (0..).zip(&state.remaining) {
        let suffix = state.suffixes[id as usize];
        if std::mem::replace(&mut previous, id) == id || !state.can_afford(suffix) {
            continue;
        }
        if state.is_free(suffix) {
            moves.truncate(first);
            return moves.push(index);
        }
        if state.can_wait(id, next) {
            continue;
        }
        moves.push(index);
        if !(suffix.key == next.key && state.is_needed(suffix)) {
            let last = moves.len() - 1;
            moves.swap(promising, last);
            promising += 1;
        }
    }
    if next.is_write {
        moves.push(OWN_WRITE);
    }
}

impl Walk {
    /// Puts the present state on the path, with its moves.
    fn enter(&mut self, view: &View) {
        let (state, mut first_untried) = (&self.state, self.untried.len());
        push_moves(state, view, &mut self.untried);
        let mut is_choice = self.untried.len() > first_untried + 1;
        let mut funnel = self.path.last().and_then(|parent| parent.funnel);
        if let Some((_, origin)) = funnel.take_if(|(place, _)| *place as usize <= state.place) {
            // The other ways from the origin lead here too, or nowhere.
            let between = &mut self.path[origin as usize..];
            let start = between[0].first_untried;
            self.untried.drain(start as usize..first_untried);
            first_untried = start as usize;
            between.iter_mut().for_each(|frame| frame.first_untried = start);
        }
        if is_choice {
            state.encode(&mut self.encoded);
            let is_known = self.failed.contains(&self.encoded);
            match if is_known { Prospect::Hopeless } else { self.lookahead.prospect(state, view) } {
                Prospect::Hopeless => {
                    self.untried.truncate(first_untried);
                    is_choice = false;
                }
                Prospect::Funnel(place) if funnel.is_none_or(|(known, _)| place < known) => {
                    funnel = Some((place, self.path.len() as u32));
                }
                _ => {}
            }
        }
        self.path.push(Frame {
            place: state.place as u32,
            first_untried: first_untried as u32,
            is_choice,
            written: None,
            funnel,
        });
    }

    /// Backs up to the latest state with an untried move, and makes it. False if there is none.
    fn make_next_move(&mut self, view: &View, table_bytes: usize) -> bool {
        while let Some(frame) = self.path.last_mut() {
            self.state.go_back_to(frame.place as usize, view);
            if let Some(written) = frame.written.take() {
                self.state.undo_write(written);
            }
            if self.untried.len() > frame.first_untried as usize {
                match self.untried.pop() {
                    Some(OWN_WRITE) | None => self.state.pass(view),
                    Some(index) => frame.written = Some(self.state.write(index as usize)),
                }
                return true;
            }
            if frame.is_choice {
                self.state.encode(&mut self.encoded);
                self.failed.insert(&self.encoded, table_bytes);
            }
            self.path.pop();
        }
        false
    }

    /// The path as an order of the view. Each move goes to any chain that has its suffix.
    fn order(&self, view: &View) -> Vec<usize> {
        let mut chains: Vec<_> =
            pooled_chains(view).into_iter().map(|chain| chain.into_iter().map(|op| op as usize)).collect();
        let mut chains_with: HashMap<u32, Vec<usize>> = HashMap::default();
        for (chain, &suffix) in self.state.starts.iter().enumerate().rev() {
            chains_with.entry(suffix).or_default().push(chain);
        }
        let (mut order, mut place) = (Vec::new(), 0);
        for frame in &self.path {
            order.extend(std::mem::replace(&mut place, frame.place as usize)..place);
            if let Some(Written { suffix, .. }) = frame.written {
                let chain =
                    chains_with.get_mut(&suffix).and_then(Vec::pop).expect("a chain with this suffix");
                order.extend(chains[chain].next());
                chains_with.entry(self.state.suffixes[suffix as usize].rest).or_default().push(chain);
            }
        }
        order.extend((place..view.own().len()).chain(chains.into_iter().flatten()));
        order
    }
}
