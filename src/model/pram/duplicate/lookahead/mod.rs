//! Shows, by counting, that a state of the search leads nowhere.
//!
//! A value with no spare writes is *tight*: each of its writes must meet a need, so a chain waits at one
//! until a read needs the value. At a lazy key, it waits for any need that it can meet. Let every chain run
//! ahead as if it had all those needs to itself. The search takes no chain further by the same place.
//! The state has failed if, at some read,
//! - the chains have not reached as many writes of its value as were needed so far; or
//! - they have reached just enough, so all of those are made, and the writes before them overdraw
//!   another value.
//!
//! If instead every write that the chains have reached by some read is surely made, all ways on from the
//! state meet there, and the search need follow only one of them.

use super::search_state::{EMPTY, NOTHING, State, Suffix};
use crate::model::pram::view::View;
use crate::run::{MILLISECOND, Work};

/// The look ends once the chains have passed this many writes for each chain and each place passed.
/// Where many chains run freely, the counts are too loose to show anything.
const WRITES_PER_STEP: usize = 4;
/// Looks that a place is allowed to begin with, and for each one that succeeds there.
const FREE_LOOKS: u32 = 8;
/// The work that looks may take at first, and more for each choice. One that succeeds is paid back many times.
const FIRST_FUNDS: i64 = 10 * MILLISECOND as i64;
const FUNDS_PER_CHOICE: i64 = 100;
const REWARD: i64 = 8;
/// Visiting a key, a value, a runner or a place, and passing a write.
const WORK_PER_VISIT: usize = 2;
const WORK_PER_WRITE: usize = 10;

/// What lies ahead of a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Prospect {
    Open,
    /// No legal schedule goes through it.
    Hopeless,
    /// If a legal schedule goes through it, one goes through each state in which the search arrives at this place.
    Funnel(u32),
}

#[derive(Clone, Default)]
struct Account {
    is_used: bool,
    /// Writes that the chains have reached, less the needs that have come due.
    surplus: i32,
    /// Needs that have begun, less the writes that are surely made. Spare writes must cover a shortfall.
    room: i32,
    /// The need for this value that has begun and is not yet due, numbered from 1.
    open_need: u32,
    waiting: Vec<u32>,
    /// Writes that are reached but not surely made: a chain, and how many writes it has passed with it.
    reached: Vec<(u32, u32)>,
}

impl Account {
    /// Has this account, which is that of `value`, cleared before the next look.
    fn take_into_use(&mut self, value: u32, used: &mut Vec<u32>) {
        if !self.is_used {
            self.is_used = true;
            used.push(value);
        }
    }
}

struct Runner {
    /// The suffix that the chain has run ahead to, and the number of writes passed on the way.
    ahead: (u32, u32),
    /// The same for the writes that are surely made.
    sure: (u32, u32),
    last_need: u32,
}

impl Runner {
    /// Whether the account has an open need that this chain has not met already.
    fn can_meet(&self, account: &Account) -> bool {
        account.open_need != 0 && account.open_need != self.last_need
    }
}

#[derive(Default)]
pub(super) struct Lookahead {
    accounts: Vec<Account>,
    /// The values whose accounts the last look may have changed.
    used: Vec<u32>,
    /// For each lazy key, the value of its latest need.
    latest: Vec<u32>,
    runners: Vec<Runner>,
    /// Those that wait at a lazy key, and not for the value of their next write.
    idle: Vec<u32>,
    woken: Vec<u32>,
    needs: u32,
    /// Writes that the chains have passed, and those of them that are surely made.
    passed: usize,
    made: usize,
    /// Whether they have passed a write that may come at any time, so that its key's value is in doubt.
    has_passed_loose: bool,
    visits: usize,
    /// The work that looks may still take. It keeps long looks from slowing a search that they do not help.
    funds: i64,
    /// For each place, how many more looks it is worth.
    credit: Vec<u32>,
    /// The work done since it was last taken.
    pub work: Work,
}

impl Lookahead {
    pub fn new(state: &State, view: &View) -> Self {
        Self {
            accounts: vec![Account::default(); state.spare.len()],
            latest: vec![NOTHING; view.key_count()],
            credit: vec![FREE_LOOKS; view.own().len()],
            funds: FIRST_FUNDS,
            ..Self::default()
        }
    }

    /// Stops looking at places where no state turns out to be hopeless.
    pub fn prospect(&mut self, state: &State, view: &View) -> Prospect {
        self.funds += FUNDS_PER_CHOICE;
        if self.credit[state.place] == 0 || self.funds < 0 {
            return Prospect::Open;
        }
        let prospect = self.look(state, view);
        let work = WORK_PER_VISIT * self.visits + WORK_PER_WRITE * self.passed;
        self.work += work as Work;
        let credit = &mut self.credit[state.place];
        (*credit, self.funds) = match prospect {
            Prospect::Hopeless => (credit.saturating_add(FREE_LOOKS), self.funds + REWARD * work as i64),
            _ => (*credit - 1, self.funds - work as i64),
        };
        prospect
    }

    pub fn look(&mut self, state: &State, view: &View) -> Prospect {
        self.start(state);
        let (mut prospect, mut all_tight_from) = (Prospect::Open, None);
        for (steps, place) in (state.place..view.own().len()).enumerate() {
            let op = view.own()[place];
            self.visits += 1;
            if self.passed > WRITES_PER_STEP * (self.runners.len() + steps) {
                break;
            }
            if !op.is_write && !self.come_due(op.value, state) {
                return Prospect::Hopeless;
            }
            if prospect == Prospect::Open && self.made == self.passed {
                // Whether a key holds a tight value follows from the writes made. For other values it does not.
                if self.has_passed_loose && all_tight_from.is_none() {
                    all_tight_from = Some(state.last_read_with_spare_writes());
                    self.visits += state.spare.len();
                }
                if place + 1 >= all_tight_from.unwrap_or(0) {
                    prospect = Prospect::Funnel(place as u32 + 1);
                }
            }
            let wanted = state.wanted_after[place];
            if wanted != NOTHING && wanted != op.value {
                self.begin_need(op.key, wanted, state);
            }
        }
        prospect
    }

    fn start(&mut self, state: &State) {
        for value in self.used.drain(..) {
            let account = &mut self.accounts[value as usize];
            (account.is_used, account.surplus, account.room, account.open_need) = (false, 0, 0, 0);
            account.waiting.clear();
            account.reached.clear();
        }
        self.idle.clear();
        self.runners.clear();
        self.runners.extend(state.remaining.iter().map(|&id| Runner {
            ahead: (id, 0),
            sure: (id, 0),
            last_need: 0,
        }));
        (self.needs, self.passed, self.made, self.has_passed_loose) = (0, 0, 0, false);
        self.visits = self.latest.len() + self.runners.len();
        state.needs().for_each(|(key, value)| self.begin_need(key, value, state));
        (0..self.runners.len() as u32).for_each(|chain| self.run(chain, state));
    }

    fn begin_need(&mut self, key: u32, value: u32, state: &State) {
        (self.needs, self.latest[key as usize]) = (self.needs + 1, value);
        let account = &mut self.accounts[value as usize];
        account.take_into_use(value, &mut self.used);
        (account.open_need, account.room) = (self.needs, account.room + 1);
        std::mem::swap(&mut account.waiting, &mut self.woken);
        if !self.idle.is_empty() {
            self.visits += 2 * self.idle.len();
            let can_meet = |chain: &mut u32| state.has_write(self.runners[*chain as usize].ahead.0, value);
            self.woken.extend(self.idle.extract_if(.., can_meet));
        }
        while let Some(chain) = self.woken.pop() {
            self.run(chain, state);
        }
    }

    /// Takes a chain as far as it can go for now.
    fn run(&mut self, chain: u32, state: &State) {
        let runner = &mut self.runners[chain as usize];
        while runner.ahead.0 != EMPTY {
            let Suffix { key, value, rest } = state.suffixes[runner.ahead.0 as usize];
            let is_tight = state.spare[value as usize] == 0;
            if !is_tight && state.is_lazy(key) {
                let latest = self.latest[key as usize];
                let is_wanted =
                    self.accounts.get(latest as usize).is_some_and(|account| runner.can_meet(account));
                if !is_wanted || !state.has_write(runner.ahead.0, latest) {
                    return self.idle.push(chain);
                }
            }
            let account = &mut self.accounts[value as usize];
            account.take_into_use(value, &mut self.used);
            if !is_tight && !state.is_lazy(key) {
                self.has_passed_loose = true;
            } else if runner.can_meet(account) {
                runner.last_need = account.open_need;
            } else if is_tight {
                return account.waiting.push(chain);
            }
            runner.ahead = (rest, runner.ahead.1 + 1);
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
                if *room + state.spare[suffix.value as usize] < 0 {
                    return false;
                }
            }
        }
        true
    }
}

#[cfg(test)]
mod tests;
