//! Keeps of a trail only the steps that its contradiction needs.
//!
//! It undoes the trail from its end, holding the facts that the steps kept so far rely on. An event is
//! needed if one of those facts no longer holds without it.

use foldhash::{HashMap, HashSet};

use super::state::{Bounds, Event, Reason};
use crate::Error;
use crate::finding::deduction::{Deduction, Fact, Side, Step};
use crate::model::pram::duplicate::index::Index;
use crate::run::{Budget, Halt};

/// The steps from nothing to `read` having no option, as it has in `bounds`.
pub(super) fn deduction(
    index: &Index,
    bounds: Bounds,
    read: u32,
    budget: &Budget,
) -> Result<Deduction, Halt> {
    let mut trimmer =
        Trimmer { index, bounds, relied_on: HashMap::default(), steps: Vec::new(), ops: HashSet::default() };
    trimmer.contradiction(read);
    trimmer.unwind(0, budget)?;
    let position = |op: u32| index.op(op).position;
    let mut operations: Vec<_> = trimmer.ops.into_iter().map(position).collect();
    operations.sort_unstable();
    Ok(Deduction {
        steps: trimmer.steps.into_iter().rev().map(|step| step.renamed(position)).collect(),
        operations,
    })
}

struct Trimmer<'t> {
    index: &'t Index<'t>,
    bounds: Bounds,
    /// By chain and side, as only an event of the same chain and side can have made a fact true.
    relied_on: HashMap<(u32, Side), Vec<Fact>>,
    /// The last first.
    steps: Vec<Step>,
    /// Every operation that the steps need.
    ops: HashSet<u32>,
}

impl Trimmer<'_> {
    fn contradiction(&mut self, read: u32) {
        self.steps.push(Step::Contradiction { read });
        self.rely_on_no_option(read);
    }

    /// Undoes the trail down to `length` events.
    fn unwind(&mut self, length: usize, budget: &Budget) -> Result<(), Halt> {
        while self.bounds.trail.len() > length {
            let Some(Event { fact, reason, .. }) = self.bounds.undo() else { break };
            let was_needed = self.release(fact);
            budget.spend(1)?;
            if !was_needed && reason != Reason::Assumed {
                continue;
            }
            self.ops.extend([fact.write, fact.op]);
            match reason {
                Reason::Assumed => self.steps.push(Step::Assume(fact)),
                Reason::Read(read) => {
                    self.steps.push(Step::Forced { fact, read });
                    self.bounds.narrow(self.index, fact.opposite(), Reason::Assumed);
                    self.rely_on_no_option(read);
                    self.bounds.undo();
                    self.release(fact.opposite());
                }
                Reason::Probe => self.probe_again(fact.opposite(), budget)?,
            }
        }
        Ok(())
    }

    /// The bounds are as they were when the probe failed, so it fails in the same way.
    fn probe_again(&mut self, assumed: Fact, budget: &Budget) -> Result<(), Halt> {
        let length = self.bounds.trail.len();
        self.bounds.undo_to(length);
        self.bounds.assert(self.index, assumed, Reason::Assumed);
        let read = self.bounds.propagate(self.index, budget)?;
        self.contradiction(read.ok_or_else(|| Error::Internal("a probe did not fail again".into()))?);
        self.unwind(length, budget)
    }

    /// After an event for `fact` was undone, forgets the facts that fell with it. Whether there were any.
    fn release(&mut self, fact: Fact) -> bool {
        let Some(facts) = self.relied_on.get_mut(&(self.index.chain_of[fact.write as usize], fact.side))
        else {
            return false;
        };
        let count = facts.len();
        facts.retain(|&other| self.bounds.implies(other));
        facts.len() < count
    }

    /// Notes the weakest facts that leave `read` with no option, as it is now.
    fn rely_on_no_option(&mut self, read: u32) {
        let (bounds, start) = (&self.bounds, self.index.stretch_start[read as usize]);
        let offers: Vec<_> = bounds.offers(self.index, read).collect();
        // The write that surely lands by the read and latest, and the slot that it must not precede.
        let hider =
            offers.iter().filter_map(|offer| offer.last_landed()).max_by_key(|&write| bounds.earliest(write));
        let mut hides_from = self.index.can_keep[read as usize].then_some(start);
        let mut facts = Vec::new();
        for offer in &offers {
            facts.extend(offer.sources.get(offer.reachable).map(|&source| Fact::after(source, read)));
            let Some(source) = offer.last_reachable() else { continue };
            if bounds.latest(source) < start {
                facts.push(Fact::before(source, start - 1));
            } else if offer.last_landed() > Some(source) {
                facts.push(Fact::before(
                    offer.writes[offer.writes.partition_point(|&write| write <= source)],
                    read,
                ));
            } else {
                facts.push(Fact::before(source, bounds.latest(source)));
                hides_from = hides_from.max(Some(bounds.latest(source) + 1));
            }
        }
        if let Some((hider, slot)) = hider.zip(hides_from) {
            facts.push(Fact::before(hider, read));
            facts.extend(slot.checked_sub(1).map(|op| Fact::after(hider, op)));
        }
        self.ops.extend(start.checked_sub(1).into_iter().chain([read]));
        for fact in facts {
            self.ops.insert(fact.write);
            self.relied_on
                .entry((self.index.chain_of[fact.write as usize], fact.side))
                .or_default()
                .push(fact);
        }
    }
}
