//! The moves that are worth trying in a state. If it has a legal schedule, it has one that begins with one of them.
//!
//! Only the call that is ending must run soon. So only its key matters, and the keys of calls that hold up a call on
//! a key that matters. On those:
//! - A plain write runs only if it is ending, holds up a call, or gives what a pending call needs. Otherwise nobody
//!   would see it before the next plain write, which makes it excusable, or before the ending call, which it can follow.
//! - Of two calls that need and give the same, the one that ends first goes first, if the other can take its place.
//! - A pooled call runs only if something pending needs what it gives, as it can always run later.

use super::calls::{Calls, Index, Item};
use super::failures::Blame;
use super::state::{Move, State};
use crate::model::sequential::duplicate::contents::{Content, NOTHING};

pub(super) struct Moves {
    /// Each with its rank; the lowest is the likeliest.
    ranked: Vec<((u8, u64), Move)>,
    wanted: Vec<Content>,
    is_wanted: Vec<bool>,
    /// The key of each call that is held up, and the key of the pending call that does it.
    held_up: Vec<(u32, u32)>,
}

impl Moves {
    pub fn new(calls: &Calls) -> Self {
        let is_wanted = vec![false; calls.content_count];
        Self { ranked: Vec::new(), wanted: Vec::new(), is_wanted, held_up: Vec::new() }
    }

    /// The likeliest first. `blame` is set to what the list depends on.
    pub fn list(
        &mut self,
        calls: &Calls,
        state: &State,
        blame: &mut Blame,
    ) -> impl DoubleEndedIterator<Item = Move> {
        self.find_keys(calls, state, blame);
        self.ranked.clear();
        for pending in state.pending.iter().filter(|pending| blame.has(calls.at(pending.index).key)) {
            self.want(calls.at(pending.index).needs);
        }
        self.draw(calls, state, blame);
        for pending in &state.pending {
            let (index, item) = (pending.index, calls.at(pending.index));
            if item.gives == NOTHING || !blame.has(item.key) || !state.is_free(calls, index) {
                continue;
            }
            let is_urgent = index == state.ending || item.next < state.begun;
            if is_urgent && pending.is_excusable {
                self.ranked.push(((0, item.end), Move::Excuse(index)));
            }
            let may_run = match item.needs {
                NOTHING => is_urgent || self.is_wanted[item.gives as usize],
                needs => needs == state.held[item.key as usize],
            };
            if may_run && !is_outrun(calls, state, index) {
                self.ranked.push(((rank(calls, state, item), item.end), Move::Run(index)));
            }
        }
        self.wanted.drain(..).for_each(|content| self.is_wanted[content as usize] = false);
        self.ranked.sort_by_key(|&(rank, _)| rank);
        self.ranked.iter().map(|&(_, step)| step)
    }

    fn find_keys(&mut self, calls: &Calls, state: &State, blame: &mut Blame) {
        blame.pools = 0;
        blame.keys.clear();
        blame.keys.push(calls.at(state.ending).key);
        if calls.key_count == 1 {
            return;
        }
        self.held_up.clear();
        let holders = state.pending.iter().map(|pending| calls.at(pending.index));
        self.held_up.extend(
            holders.filter(|item| item.next < state.begun).map(|item| (calls.at(item.next).key, item.key)),
        );
        while self.held_up.iter().any(|&(waiting, holder)| blame.has(waiting) && blame.add(holder)) {}
    }

    fn want(&mut self, content: Content) {
        if content != NOTHING && !std::mem::replace(&mut self.is_wanted[content as usize], true) {
            self.wanted.push(content);
        }
    }

    /// Lists the pooled calls that give what is wanted, and wants what those need.
    fn draw(&mut self, calls: &Calls, state: &State, blame: &mut Blame) {
        let mut next = 0;
        while let Some(&content) = self.wanted.get(next) {
            next += 1;
            for &index in calls.pools_giving.get(content as usize) {
                let (pool, mut undrawn) =
                    (calls.pools[index as usize], state.undrawn(calls, index).peekable());
                if undrawn.peek().is_some() {
                    self.want(pool.needs);
                }
                let held = state.held[pool.key as usize];
                let is_useful = match pool.needs {
                    NOTHING => pool.gives != held || would_excuse(calls, state, pool.key),
                    needs => needs == held,
                };
                match undrawn.find(|&member| state.is_free(calls, member)) {
                    Some(member) if is_useful => {
                        let is_direct = pool.gives == calls.at(state.ending).needs;
                        let rank = 10 + 2 * u8::from(!is_direct) + u8::from(pool.needs == NOTHING);
                        self.ranked.push(((rank, 0), Move::Run(member)));
                    }
                    None if state.drawn[index as usize].0 > 0 => blame.pools |= Blame::bit(index),
                    _ => {}
                }
            }
        }
    }
}

fn would_excuse(calls: &Calls, state: &State, key: u32) -> bool {
    state.pending.iter().any(|pending| {
        !pending.is_excusable
            && calls.at(pending.index).key == key
            && calls.at(pending.index).is_plain_write()
    })
}

/// Whether another call that is free to run does the same and ends sooner, before this one's successor begins.
fn is_outrun(calls: &Calls, state: &State, index: Index) -> bool {
    let item = calls.at(index);
    state.pending.iter().any(|pending| {
        let other = calls.at(pending.index);
        (other.needs, other.gives) == (item.needs, item.gives)
            && (other.end, pending.index) < (item.end, index)
            && !other.is_optional
            && !item.is_optional
            && state.is_free(calls, pending.index)
            && calls.items.get(item.next as usize).is_none_or(|next| other.end < next.start)
    })
}

fn rank(calls: &Calls, state: &State, item: &Item) -> u8 {
    let ending = calls.at(state.ending);
    if item.is_optional {
        9
    } else if item.id == ending.id {
        if item.is_plain_write() { 3 } else { 1 }
    } else if item.gives == ending.needs {
        if item.is_plain_write() { 3 } else { 2 }
    } else if item.is_plain_write() {
        5
    } else if ending.is_plain_write() {
        2
    } else {
        4
    }
}
