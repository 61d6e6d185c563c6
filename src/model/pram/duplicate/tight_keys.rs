//! Searches each key alone that has hardly a write to spare, as other keys would hide that from the search.
//!
//! A key with no legal schedule refutes the view. Otherwise the reads of the larger keys are pinned to the sources
//! that were found, which leaves an ordinary log. A schedule of that is one of the view, and the lack of one
//! shows nothing.

use foldhash::HashMap;

use super::keys::{KeyGroups, schedule_or_violation};
use super::search::Search;
use super::share;
use super::whole::is_small;
use crate::model::pram::view::{Answer, Op, View};
use crate::run::{Budget, Halt, Plan, Stage, Work};
use crate::trace::Position;

/// Copying an operation into a view, with numbering its key and its value.
const WORK_PER_OPERATION: Work = 50;

pub(crate) struct TightKeys {
    /// The keys before this one have legal schedules, or are not worth a search.
    next: usize,
    search: Search,
    /// Those of the earlier keys' searches.
    states: u64,
    /// Whether a key's sources are better left for the other stages to choose.
    is_easy: fn(&View) -> bool,
    /// For each pinned operation, its source or itself.
    pins: HashMap<Position, Position>,
    plan_for: fn(&View) -> Plan<View, Answer>,
    plan: Option<Plan<View, Answer>>,
}

impl TightKeys {
    /// `plan_for` gives the stages for a pinned view.
    pub fn new(plan_for: fn(&View) -> Plan<View, Answer>) -> Self {
        Self {
            next: 0,
            search: Search::default(),
            states: 0,
            is_easy: is_small,
            pins: HashMap::default(),
            plan_for,
            plan: None,
        }
    }

    /// A violation, if some key is one.
    fn search_keys(&mut self, view: &View, budget: &Budget) -> Result<Option<Answer>, Halt> {
        let keys = KeyGroups::single(view);
        while self.next < keys.count {
            let alone = keys.view(view, self.next);
            if share::is_tight(&alone) && alone.has_ambiguous_read() {
                match self.search.run(&alone, budget)?.map(|answer| schedule_or_violation(&alone, answer)) {
                    Some(Err(refuted)) => return Ok(Some(refuted)),
                    Some(Ok(order)) if !(self.is_easy)(&alone) => self.pin(&alone, &order),
                    _ => {}
                }
            }
            self.next += 1;
            self.states += std::mem::take(&mut self.search).states;
            budget.spend(WORK_PER_OPERATION * alone.ops().len() as Work)?;
        }
        Ok(None)
    }

    fn pin(&mut self, alone: &View, order: &[Position]) {
        let mut source = None;
        for &position in order {
            let own = alone.own().binary_search_by_key(&position, |op| op.position);
            if own.ok().is_none_or(|place| alone.own()[place].is_write) {
                source = Some(position);
            }
            self.pins.extend(source.map(|source| (position, source)));
        }
    }

    /// The view in which each pinned write has a value of its own.
    fn pinned(&self, view: &View) -> View {
        let renamed = |op: &Op| match self.pins.get(&op.position) {
            Some(source) => Op { value: view.value_count() as u32 + source, ..*op },
            None => *op,
        };
        View::starting_from(view.initial(), view.chains().map(|chain| view.ops()[chain].iter().map(renamed)))
    }
}

impl Stage<View, Answer> for TightKeys {
    fn run(&mut self, view: &View, budget: &Budget) -> Result<Option<Answer>, Halt> {
        let refuted = self.search_keys(view, budget)?;
        if refuted.is_some() || self.pins.is_empty() {
            return Ok(refuted);
        }
        let pinned = self.pinned(view);
        let plan = self.plan.get_or_insert_with(|| (self.plan_for)(&pinned));
        let (answer, _) = plan.round(&pinned, &budget.allowance, false)?;
        Ok(matches!(answer, Answer::Schedule(_)).then_some(answer))
    }

    fn share(&self, view: &View, _: u32) -> Work {
        share::major(view)
    }

    fn extent(&self) -> String {
        format!("{} states", self.states + self.search.states)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::choice::Method;
    use crate::model::pram::duplicate::tests::{assert_sound, in_short_turns};
    use crate::testing::{joined_trace, tight_trace};

    #[test]
    fn keys_by_themselves_refute_only_violations_and_lead_only_to_legal_schedules() {
        let plan_for = |_: &View| {
            let mut plan = Plan::default();
            plan.add("depth-first", Method::Presolve, Search::default());
            plan
        };
        let allowance = Budget::unlimited().allowance;
        let traces = (0..1000).flat_map(|seed| [tight_trace(seed), joined_trace(seed)]);
        let counts = assert_sound(traces, |view| {
            in_short_turns(
                &mut TightKeys { is_easy: |_| false, ..TightKeys::new(plan_for) },
                view,
                &allowance,
            )
        });
        assert!(counts.schedules > 200 && counts.violations > 200, "{counts:?}");
    }
}
