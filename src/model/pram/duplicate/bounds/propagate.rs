//! Narrows the bounds by what each read needs, until nothing changes or a read has no option left.
//!
//! A read's *options* are the ways in which it could still be good. One is to keep the value that its key
//! had, unless a write of the key surely lands in the stretch. The others are the sources that can land by
//! the read, and no earlier than every write of the key that surely does.
//!
//! Every fact derived here is one whose opposite would leave the read with no option. That one rule is all
//! that a certificate's checker knows.

use super::state::{Bounds, Reason};
use crate::finding::deduction::Fact;
use crate::model::pram::duplicate::index::Index;
use crate::run::{Budget, Halt, Work};

/// Looking at a read's watched sources, and a few binary searches on one chain.
const WORK_PER_READ: Work = 30;
const WORK_PER_CHAIN: Work = 160;
/// Changing a bound and waking reads.
const WORK_PER_EVENT: Work = 400;

/// What one chain has for one read.
pub(super) struct Offer<'i> {
    /// Its writes of the key, of which the first `landed` surely precede the read.
    pub writes: &'i [u32],
    pub landed: usize,
    /// Its sources, of which the first `reachable` may precede the read.
    pub sources: &'i [u32],
    pub reachable: usize,
}

impl Offer<'_> {
    pub fn last_landed(&self) -> Option<u32> {
        self.writes[..self.landed].last().copied()
    }

    pub fn last_reachable(&self) -> Option<u32> {
        self.sources[..self.reachable].last().copied()
    }
}

impl Bounds {
    /// Gives a read that has no option, if it comes to that. After a halt it can go on where it was.
    pub fn propagate(&mut self, index: &Index, budget: &Budget) -> Result<Option<u32>, Halt> {
        let (mut offers, mut is_forwards) = (Vec::new(), true);
        loop {
            if let Some((first, last)) = self.woken_run.take() {
                self.woken.insert_range(first as usize, last as usize);
            }
            let last_slot = index.last_slot() as usize;
            let mut at = if is_forwards { 0 } else { last_slot };
            if self.woken.at_or_above(0).is_none() {
                return Ok(None);
            }
            // Lower bounds travel forwards and upper bounds backwards, so the passes alternate.
            while let Some(op) =
                if is_forwards { self.woken.at_or_above(at) } else { self.woken.at_or_below(at) }
            {
                self.woken.remove(op);
                if op < last_slot && !index.op(op as u32).is_write {
                    let events = self.trail.len();
                    offers.clear();
                    if !self.revise(index, op as u32, &mut offers) {
                        return Ok(Some(op as u32));
                    }
                    let changes = (self.trail.len() - events) as Work;
                    budget.spend(
                        WORK_PER_READ + WORK_PER_CHAIN * offers.len() as Work + WORK_PER_EVENT * changes,
                    )?;
                }
                let Some(next) = op.checked_add_signed(if is_forwards { 1 } else { -1 }) else { break };
                at = next;
            }
            is_forwards = !is_forwards;
        }
    }

    /// What each chain that writes the key has for `read`.
    pub(super) fn offers<'i>(&self, index: &'i Index, read: u32) -> impl Iterator<Item = Offer<'i>> {
        let op = index.op(read);
        let mut by_value = index.by_value.get(op.value).peekable();
        index.by_key.get(op.key).map(move |(chain, writes)| {
            let sources =
                by_value.next_if(|&(other, _)| other == chain).map_or(&[][..], |(_, sources)| sources);
            let landed = writes.partition_point(|&write| self.latest(write) <= read);
            Offer {
                writes,
                landed,
                sources,
                reachable: sources.partition_point(|&write| self.earliest(write) <= read),
            }
        })
    }

    /// Whether `write` can land on either side of `read`. Two such sources on different chains leave
    /// nothing to derive.
    fn straddles(&self, write: u32, read: u32) -> bool {
        self.earliest(write) <= read && read < self.latest(write)
    }

    /// Derives what one read needs. False if it has no option.
    fn revise<'i>(&mut self, index: &'i Index, read: u32, offers: &mut Vec<Offer<'i>>) -> bool {
        let [one, other] = self.watched[read as usize];
        if one != other && self.straddles(one, read) && self.straddles(other, read) {
            return true;
        }
        let mut straddlers = self.offers(index, read).filter_map(|offer| {
            let source = offer.last_reachable().filter(|&source| self.latest(source) > read);
            offers.push(offer);
            source
        });
        let pair = straddlers.next().zip(straddlers.next());
        drop(straddlers);
        if let Some(pair) = pair {
            self.watched[read as usize] = pair.into();
            return true;
        }

        let start = index.stretch_start[read as usize];
        let surely_from =
            offers.iter().filter_map(Offer::last_landed).map(|write| self.earliest(write)).max();
        let can_keep = index.can_keep[read as usize] && surely_from.is_none_or(|slot| slot < start);
        // The last write of the key before the read lands here or later, if it is in the stretch.
        let floor = surely_from.map_or(start, |slot| slot.max(start));
        let is_option = |bounds: &Self, offer: &Offer, source: u32| {
            Some(source) >= offer.last_landed() && bounds.latest(source) >= floor
        };
        let last_option = |bounds: &Self, offer: &Offer| {
            offer.last_reachable().filter(|&source| is_option(bounds, offer, source))
        };

        // The slot after the latest that an option can take: of all chains, and of all but that chain.
        let (mut ceilings, mut highest) = ([can_keep.then_some(start); 2], usize::MAX);
        for (chain, offer) in offers.iter().enumerate() {
            let ceiling = last_option(self, offer).map(|source| self.latest(source).min(read) + 1);
            if ceiling > ceilings[0] {
                (ceilings, highest) = ([ceiling, ceilings[0]], chain);
            } else {
                ceilings[1] = ceilings[1].max(ceiling);
            }
        }
        if ceilings[0].is_none() {
            return false;
        }

        let reason = Reason::Read(read);
        for (chain, offer) in offers.iter().enumerate() {
            let (option, others) = (last_option(self, offer), ceilings[usize::from(chain == highest)]);
            match (option, others) {
                (_, Some(ceiling)) if ceiling > read => continue,
                // Only this chain can serve the read.
                (Some(last), None) => {
                    let reachable = &offer.sources[..offer.reachable];
                    let first =
                        reachable[reachable.partition_point(|&source| !is_option(self, offer, source))];
                    self.assert(index, Fact::before(first, read), reason);
                    floor
                        .checked_sub(1)
                        .into_iter()
                        .for_each(|op| self.assert(index, Fact::after(last, op), reason));
                }
                // Another chain's option must hide what this one has surely written.
                (None, Some(ceiling)) => {
                    let hidden = offer.last_landed().zip(ceiling.checked_sub(1));
                    hidden
                        .into_iter()
                        .for_each(|(write, op)| self.assert(index, Fact::before(write, op), reason));
                }
                _ => {}
            }
            // A rival that would come after every option must come after the read.
            let is_harmless = |&write: &u32| {
                Some(write) <= option || others.is_some_and(|ceiling| self.earliest(write) < ceiling)
            };
            let unlanded = &offer.writes[offer.landed..];
            if let Some(&rival) = unlanded.get(unlanded.partition_point(is_harmless)) {
                self.assert(index, Fact::after(rival, read), reason);
            }
        }
        true
    }
}
