//! The moves that are worth trying in a state. If it has a legal schedule, it has one that begins with one of them.
//!
//! Only the call that is ending must run soon. So only its key matters, and the keys of calls that hold up a call on
//! a key that matters. On those:
//! - A plain write runs only if it is ending, holds up a call, or gives what a pending call needs. Otherwise nobody
//!   would see it before the next plain write, which makes it excusable, or before the ending call, which it can follow.
//! - Of two calls that need and give the same, the one that ends first goes first, if the other can take its place.
//! - A pooled call runs only if something pending needs what it gives, as it can always run later. What it
//!   gives must be seen: no plain write follows it at once, and no row of them comes back to a value.

use super::calls::{Calls, Index, Item};
use super::failures::Blame;
use super::state::{Move, Pending, State};
use crate::model::sequential::duplicate::contents::{Content, NOTHING};
use crate::model::sequential::trusted::Id;

/// Which of a state's moves are asked for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Resort {
    /// Those that pending calls ask for.
    First,
    /// Those that involve a pooled call. There can be very many, and most states never get to them.
    Last,
}

pub(super) struct Moves {
    /// The lowest rank is the likeliest.
    ranked: Vec<((u32, u64, Id), Move)>,
    wanted: Vec<Content>,
    /// By content: one more than the pooled calls that it takes to get from it to what a pending call needs, or 0.
    detours: Vec<u32>,
    /// The key of each call that is held up, and the key of the pending call that does it.
    held_up: Vec<(u32, u32)>,
}

/// A detour to what some other call needs counts as this much longer than one to what the ending call does.
const ASIDE: u32 = 1000;

impl Moves {
    pub fn new(calls: &Calls) -> Self {
        Self {
            ranked: Vec::new(),
            wanted: Vec::new(),
            detours: vec![0; calls.content_count],
            held_up: Vec::new(),
        }
    }

    /// The likeliest first. Adds to `blame` what the list depends on.
    pub fn list(
        &mut self,
        calls: &Calls,
        state: &State,
        resort: Resort,
        blame: &mut Blame,
    ) -> impl DoubleEndedIterator<Item = Move> + use<'_> {
        self.ranked.clear();
        let keys = self.keys(calls, state);
        let matters = |pending: &&Pending| keys.has(calls.at(pending.index).key);
        let ending = calls.at(state.ending);
        let needs = state.pending.iter().filter(matters).map(|pending| calls.at(pending.index).needs);
        if resort == Resort::Last {
            self.want(ending.needs, 1);
            let drawn = self.draw(calls, state, 0, blame);
            needs.clone().for_each(|content| self.want(content, ASIDE));
            self.draw(calls, state, drawn, blame);
        } else {
            needs.clone().for_each(|content| self.want(content, 1));
        }
        for pending in state.pending.iter().filter(matters) {
            let (index, item) = (pending.index, calls.at(pending.index));
            if item.gives == NOTHING || !state.is_free(calls, index) {
                continue;
            }
            let (is_urgent, detour) =
                (index == state.ending || item.next < state.begun, self.detours[item.gives as usize]);
            if is_urgent && pending.is_excusable && resort == Resort::First {
                let rank = match (index == state.ending, detour > 0) {
                    (true, false) => Rank::Unseen,
                    (true, true) => Rank::Roundabout,
                    (false, _) => Rank::Hasty,
                } as u32;
                self.ranked.push(((rank, item.end, item.id), Move::Excuse(index)));
            }
            let may_run = match (resort, item.needs) {
                (Resort::First, NOTHING) => is_urgent || detour > 0,
                (Resort::First, needs) => needs == state.held[item.key as usize],
                (Resort::Last, NOTHING) => {
                    !is_urgent && detour > 0 && needs.clone().all(|content| content != item.gives)
                }
                (Resort::Last, _) => false,
            };
            if may_run && !is_outrun(calls, state, index) {
                let rank = if resort == Resort::First { rank(item, ending) as u32 } else { 2 * detour - 1 };
                self.ranked.push(((rank, item.end, item.id), Move::Run(index)));
            }
        }
        if let Some((latest, _)) = state.unseen_draws(calls).next() {
            self.ranked.retain(
                |&(_, step)| !matches!(step, Move::Run(index) if is_wasteful(calls, state, latest, index)),
            );
        }
        blame.merge(&keys);
        self.wanted.drain(..).for_each(|content| self.detours[content as usize] = 0);
        self.ranked.sort_unstable_by_key(|&(rank, _)| rank);
        self.ranked.iter().map(|&(_, step)| step)
    }

    /// Those that matter.
    fn keys(&mut self, calls: &Calls, state: &State) -> Blame {
        let mut keys = Blame { keys: vec![calls.at(state.ending).key], ..Blame::default() };
        if calls.key_count > 1 {
            let holders = state
                .pending
                .iter()
                .map(|pending| calls.at(pending.index))
                .filter(|item| item.next < state.begun);
            self.held_up.clear();
            self.held_up.extend(holders.map(|item| (calls.at(item.next).key, item.key)));
            while self.held_up.iter().fold(false, |has_grown, &(waiting, holder)| {
                keys.has(waiting) && keys.add(holder) || has_grown
            }) {}
        }
        keys
    }

    fn want(&mut self, content: Content, detour: u32) {
        if content != NOTHING && self.detours[content as usize] == 0 {
            self.detours[content as usize] = detour;
            self.wanted.push(content);
        }
    }

    /// Lists the pooled calls that give what is wanted, from the `next` content on, and wants what those need.
    fn draw(&mut self, calls: &Calls, state: &State, mut next: usize, blame: &mut Blame) -> usize {
        while let Some(&content) = self.wanted.get(next) {
            let detour = self.detours[content as usize];
            for &index in calls.pools_giving.get(content as usize) {
                let (pool, mut undrawn) =
                    (calls.pools[index as usize], state.undrawn(calls, index).peekable());
                if undrawn.peek().is_some() {
                    self.want(pool.needs, detour + 1);
                }
                let held = state.held[pool.key as usize];
                let is_useful = match pool.needs {
                    NOTHING => pool.gives != held || would_excuse(calls, state, pool.key),
                    needs => needs == held,
                };
                match undrawn.find(|&member| state.is_free(calls, member)) {
                    // A plain write is the more useful to keep.
                    Some(member) if is_useful => self.ranked.push((
                        (2 * detour + u32::from(pool.needs == NOTHING), 0, member),
                        Move::Run(member),
                    )),
                    None if state.drawn[index as usize].0 > 0 => blame.pools |= Blame::bit(index),
                    _ => {}
                }
            }
            next += 1;
        }
        next
    }
}

/// Whether running this call would make the `latest` draw, and perhaps those before it, pointless.
fn is_wasteful(calls: &Calls, state: &State, latest: &Item, index: Index) -> bool {
    let item = calls.at(index);
    let comes_back = |(draw, replaced): (&Item, Content)| !draw.is_plain_write() && replaced == item.gives;
    item.key == latest.key
        && (item.is_plain_write() || item.pool.is_some() && state.unseen_draws(calls).any(comes_back))
}

fn would_excuse(calls: &Calls, state: &State, key: u32) -> bool {
    state.pending.iter().any(|pending| {
        !pending.is_excusable
            && calls.at(pending.index).key == key
            && calls.at(pending.index).is_plain_write()
    })
}

/// Whether another call that is free to run does the same and ends sooner, before this one's successor begins. Ties
/// go as they do for the ending call, which nothing may outrun.
fn is_outrun(calls: &Calls, state: &State, index: Index) -> bool {
    let item = calls.at(index);
    state.pending.iter().any(|pending| {
        let other = calls.at(pending.index);
        (other.needs, other.gives) == (item.needs, item.gives)
            && (other.end, other.id) < (item.end, item.id)
            && !other.is_optional
            && !item.is_optional
            && state.is_free(calls, pending.index)
            && calls.items.get(item.next as usize).is_none_or(|next| other.end < next.start)
    })
}

/// Kinds of move, the likeliest first.
enum Rank {
    /// Excusing the ending write, which nothing wants.
    Unseen,
    /// A compare-and-set that is ending.
    Due,
    /// Another, which gives what the ending call needs, or whose chance an ending write would take away.
    Fleeting,
    /// A plain write that is ending, or gives what the ending call needs.
    Direct,
    /// Any other compare-and-set, or excusing an ending write that is wanted.
    Roundabout,
    OtherWrite,
    OtherKey,
    /// Excusing a write that is not ending.
    Hasty,
    Optional,
}

fn rank(item: &Item, ending: &Item) -> Rank {
    let is_direct = item.id == ending.id || item.gives == ending.needs;
    match item.is_plain_write() {
        _ if item.is_optional => Rank::Optional,
        _ if item.key != ending.key => Rank::OtherKey,
        true if is_direct => Rank::Direct,
        true => Rank::OtherWrite,
        false if item.id == ending.id => Rank::Due,
        false if is_direct || ending.is_plain_write() => Rank::Fleeting,
        false => Rank::Roundabout,
    }
}
