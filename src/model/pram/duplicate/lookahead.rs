//! Shows, by counting, that a state of the search leads nowhere.
//!
//! A value with no spare writes is *tight*: each of its writes must meet a need, so a chain waits at one
//! until a read needs the value. Let every chain run ahead as if it had all those needs to itself. No
//! schedule takes a chain further by the same place. The state has failed if, at some read,
//! - the chains have not reached as many writes of its value as were needed so far; or
//! - they have reached just enough, so all of those are made, and the writes before them overdraw
//!   another value.
//!
//! If instead every write that the chains have reached by some read is surely made, all ways on from the
//! state meet there, and the search need follow only one of them.

use super::search_state::{EMPTY, NOTHING, State};
use crate::model::pram::view::View;
use crate::run::Work;

/// The look ends once the chains have passed this many writes for each chain and each place passed.
/// Where many chains run freely, the counts are too loose to show anything.
const WRITES_PER_STEP: usize = 4;
/// Looks that a place is allowed to begin with, and for each one that succeeds there.
const FREE_LOOKS: u32 = 8;
/// Each look begins by visiting every value, so with more values it costs more than it saves.
const MOST_VALUES: usize = 256;
/// Resetting an account or a runner, and passing a write.
const WORK_PER_ENTRY: usize = 5;
const WORK_PER_WRITE: usize = 10;

/// What lies ahead of a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Prospect {
    Open,
    /// No legal schedule goes through it.
    Hopeless,
    /// Every legal schedule through it is in one and the same state on arriving at this place.
    Funnel(u32),
}

#[derive(Clone, Default)]
struct Account {
    /// Writes that the chains have reached, less the needs that have come due.
    surplus: i32,
    /// Spare writes and needs that have begun, less the writes that are surely made.
    room: i32,
    /// The need for this value that has begun and is not yet due, numbered from 1.
    open_need: u32,
    waiting: Vec<u32>,
    /// Writes that are reached but not surely made: a chain, and how many writes it has passed with it.
    reached: Vec<(u32, u32)>,
}

struct Runner {
    /// The suffix that the chain has run ahead to, and the number of writes passed on the way.
    ahead: (u32, u32),
    /// The same for the writes that are surely made.
    sure: (u32, u32),
    last_need: u32,
}

pub(super) struct Lookahead {
    accounts: Vec<Account>,
    runners: Vec<Runner>,
    woken: Vec<u32>,
    needs: u32,
    /// Writes that the chains have passed, and those of them that are surely made.
    passed: usize,
    made: usize,
    /// For each place, how many more looks it is worth.
    credit: Vec<u32>,
    /// The work done since it was last taken.
    pub work: Work,
}

impl Lookahead {
    pub fn new(state: &State, view: &View) -> Self {
        let is_cheap = state.spare.len() <= MOST_VALUES;
        let accounts = vec![Account::default(); if is_cheap { state.spare.len() } else { 0 }];
        let credit = vec![if is_cheap { FREE_LOOKS } else { 0 }; view.own().len()];
        Self {
            accounts,
            runners: Vec::new(),
            woken: Vec::new(),
            needs: 0,
            passed: 0,
            made: 0,
            credit,
            work: 0,
        }
    }

    /// Stops looking at places where no state turns out to be hopeless.
    pub fn prospect(&mut self, state: &State, view: &View) -> Prospect {
        if self.credit[state.place] == 0 {
            return Prospect::Open;
        }
        let prospect = self.look(state, view);
        self.work += (WORK_PER_ENTRY * (self.accounts.len() + self.runners.len())
            + WORK_PER_WRITE * self.passed) as Work;
        let credit = &mut self.credit[state.place];
        *credit =
            if prospect == Prospect::Hopeless { credit.saturating_add(FREE_LOOKS) } else { *credit - 1 };
        prospect
    }

    fn look(&mut self, state: &State, view: &View) -> Prospect {
        self.start(state);
        // Whether a key holds a tight value follows from the writes made. For other values it does not.
        let (mut prospect, all_tight_from) = (Prospect::Open, state.last_read_with_spare_writes());
        for (steps, place) in (state.place..view.own().len()).enumerate() {
            let op = view.own()[place];
            if self.passed > WRITES_PER_STEP * (self.runners.len() + steps) {
                break;
            }
            if !op.is_write && !self.come_due(op.value, state) {
                return Prospect::Hopeless;
            }
            if prospect == Prospect::Open && self.made == self.passed && place + 1 >= all_tight_from {
                prospect = Prospect::Funnel(place as u32 + 1);
            }
            let wanted = state.wanted_after[place];
            if wanted != NOTHING && wanted != op.value {
                self.begin_need(wanted, state);
            }
        }
        prospect
    }

    fn start(&mut self, state: &State) {
        for (account, &spare) in self.accounts.iter_mut().zip(&state.spare) {
            (account.surplus, account.room, account.open_need) = (0, spare, 0);
            account.waiting.clear();
            account.reached.clear();
        }
        self.runners.clear();
        self.runners.extend(state.remaining.iter().map(|&id| Runner {
            ahead: (id, 0),
            sure: (id, 0),
            last_need: 0,
        }));
        (self.needs, self.passed, self.made) = (0, 0, 0);
        state.needed_values().for_each(|value| self.begin_need(value, state));
        (0..self.runners.len() as u32).for_each(|chain| self.run(chain, state));
    }

    fn begin_need(&mut self, value: u32, state: &State) {
        self.needs += 1;
        let account = &mut self.accounts[value as usize];
        (account.open_need, account.room) = (self.needs, account.room + 1);
        std::mem::swap(&mut account.waiting, &mut self.woken);
        while let Some(chain) = self.woken.pop() {
            self.run(chain, state);
        }
    }

    /// Takes a chain as far as it can go for now.
    fn run(&mut self, chain: u32, state: &State) {
        let runner = &mut self.runners[chain as usize];
        while runner.ahead.0 != EMPTY {
            let suffix = state.suffixes[runner.ahead.0 as usize];
            let account = &mut self.accounts[suffix.value as usize];
            if state.spare[suffix.value as usize] == 0 {
                if account.open_need == 0 || account.open_need == runner.last_need {
                    return account.waiting.push(chain);
                }
                runner.last_need = account.open_need;
            }
            runner.ahead = (suffix.rest, runner.ahead.1 + 1);
            account.surplus += 1;
            account.reached.push((chain, runner.ahead.1));
            self.passed += 1;
        }
    }

    /// Passes a read of `value`. False if its need, if it has one, cannot be met.
    fn come_due(&mut self, value: u32, state: &State) -> bool {
        let account = &mut self.accounts[value as usize];
        if std::mem::take(&mut account.open_need) == 0 {
            return true;
        }
        account.surplus -= 1;
        if account.surplus != 0 {
            return account.surplus > 0;
        }
        while let Some((chain, count)) = self.accounts[value as usize].reached.pop() {
            let sure = &mut self.runners[chain as usize].sure;
            while sure.1 < count {
                let suffix = state.suffixes[sure.0 as usize];
                *sure = (suffix.rest, sure.1 + 1);
                self.made += 1;
                let room = &mut self.accounts[suffix.value as usize].room;
                *room -= 1;
                if *room < 0 {
                    return false;
                }
            }
        }
        true
    }
}
