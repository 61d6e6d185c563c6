//! Decides keys that do not interact apart, so that easy ones do not multiply the states of hard ones.

use super::duplicate::{KeyGroups, Search, schedule_or_violation};
use super::stages::ViewPlan;
use super::view::{Answer, View};
use crate::choice::Method;
use crate::run::{Allowance, Effort, Halt, Stage, Work};
use crate::trace::Position;
use crate::{Engine, Limit};

/// For each operation of a group. Most groups need less, and then no plan of their own.
const QUICK_SEARCH: Work = 1000;

/// The work on one view, which is given anew for each round.
#[derive(Default)]
pub(super) struct Plans {
    /// Whether to look for independent groups of keys. Otherwise the view is the only group.
    splits: bool,
    /// The groups before this one have had their quick search.
    searched: usize,
    /// The groups that it left open.
    open: Vec<(usize, ViewPlan)>,
    /// Each group's schedule, once it has one.
    orders: Vec<Vec<Position>>,
    /// What decided the group that took longest.
    method: Option<Method>,
    /// What stopped the work on a group. Another may still be a violation.
    limit: Option<Limit>,
    efforts: Vec<Effort>,
}

impl Plans {
    pub fn new(splits: bool) -> Self {
        Self { splits, ..Self::default() }
    }

    /// Plays a round of each open group's `plan`, as [`ViewPlan::round`] does.
    pub fn round(
        &mut self,
        view: &View,
        plan: impl Fn(&View) -> ViewPlan,
        allowance: &Allowance,
        is_alone: bool,
    ) -> Result<(Answer, Method), Halt> {
        let Some(groups) =
            self.splits.then(|| KeyGroups::independent(view)).filter(|groups| groups.count > 1)
        else {
            self.splits = false;
            if self.open.is_empty() {
                self.open.push((0, plan(view)));
            }
            return self.open[0].1.round(view, allowance, is_alone);
        };
        if let Some(refuted) = self.search_quickly(view, &groups, plan, allowance)? {
            return Ok((refuted, Method::Engine(Engine::Search)));
        }
        let mut index = 0;
        while index < self.open.len() {
            let (count, (group, plan)) = (self.open.len(), &mut self.open[index]);
            let part = groups.view(view, *group);
            let mut allowance = allowance.clone();
            allowance.kept_memory /= count;
            match plan.round(&part, &allowance, is_alone && count == 1) {
                Ok((answer, method)) => match schedule_or_violation(&part, answer) {
                    Ok(order) => {
                        self.orders[*group] = order;
                        self.method = Some(method);
                    }
                    Err(refuted) => return Ok((refuted, method)),
                },
                Err(Halt::TurnOver) => {
                    index += 1;
                    continue;
                }
                Err(Halt::Limit(limit @ (Limit::Memory | Limit::SolverGaveUp))) => self.limit = Some(limit),
                Err(halt) => return Err(halt),
            }
            self.efforts.extend(self.open.swap_remove(index).1.efforts());
        }
        match &self.limit {
            _ if !self.open.is_empty() => Err(Halt::TurnOver),
            Some(limit) => Err(limit.clone().into()),
            None => Ok((merged(view, &self.orders), self.method.unwrap_or(Method::Engine(Engine::Search)))),
        }
    }

    /// Plays rounds until there is an answer or a limit.
    pub fn finish(
        &mut self,
        view: &View,
        plan: fn(&View) -> ViewPlan,
        allowance: &Allowance,
    ) -> Result<Answer, Halt> {
        loop {
            match self.round(view, plan, allowance, true) {
                Err(Halt::TurnOver) => {}
                result => return Ok(result?.0),
            }
        }
    }

    /// A violation, if a quick search of some group finds one.
    fn search_quickly(
        &mut self,
        view: &View,
        groups: &KeyGroups,
        plan: impl Fn(&View) -> ViewPlan,
        allowance: &Allowance,
    ) -> Result<Option<Answer>, Halt> {
        self.orders.resize(groups.count, Vec::new());
        while self.searched < groups.count {
            let part = groups.view(view, self.searched);
            let budget = allowance.turn(QUICK_SEARCH * part.ops().len() as Work);
            match Search::default()
                .run(&part, &budget)
                .map(|answer| answer.map(|answer| schedule_or_violation(&part, answer)))
            {
                Ok(Some(Ok(order))) => self.orders[self.searched] = order,
                Ok(Some(Err(refuted))) => return Ok(Some(refuted)),
                Ok(None) | Err(Halt::TurnOver | Halt::Limit(Limit::Memory)) => {
                    self.open.push((self.searched, plan(&part)));
                }
                Err(halt) => return Err(halt),
            }
            self.searched += 1;
        }
        Ok(None)
    }

    /// What to raise, after `halt`.
    pub fn blame(&self, halt: Halt) -> Halt {
        self.open.iter().fold(halt, |halt, (_, plan)| plan.blame(halt))
    }

    /// What each stage that ran has done.
    pub fn efforts(mut self) -> Vec<Effort> {
        self.efforts.extend(self.open.into_iter().flat_map(|(_, plan)| plan.efforts()));
        self.efforts
    }
}

/// One schedule from those of independent groups. A foreign write goes just before its group's next operation of the
/// observer, or else just after the last.
fn merged(view: &View, orders: &[Vec<Position>]) -> Answer {
    let place_of = |position| view.own().binary_search_by_key(&position, |op| op.position).ok();
    let mut slotted = Vec::with_capacity(view.ops().len());
    for order in orders {
        let last = order.iter().rev().find_map(|&position| place_of(position));
        let (start, mut slot) = (slotted.len(), last.map_or(0, |last| last + 1));
        for &position in order.iter().rev() {
            slot = place_of(position).unwrap_or(slot);
            slotted.push((slot, position));
        }
        slotted[start..].reverse();
    }
    slotted.sort_by_key(|&(slot, _)| slot);
    Answer::Schedule(slotted.into_iter().map(|(_, position)| position).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::pram::duplicate::tests::assert_sound;
    use crate::model::pram::stages;
    use crate::testing::{joined_trace, mixed_traces};

    #[test]
    fn groups_decided_apart_decide_the_view() {
        // Without memory for the quick search, each group gets a plan.
        for memory in [0, 1 << 30] {
            let (allowance, mut split) = (Allowance::of_memory(1 << 30), 0);
            let counts = assert_sound((0..800).map(joined_trace).chain(mixed_traces(100, 16)), |view| {
                let (groups, mut plans) = (KeyGroups::independent(view), Plans::new(true));
                split += usize::from(groups.count > 1 && view.has_ambiguous_read());
                if memory == 0 && groups.count > 1 {
                    let starved = Allowance::of_memory(memory);
                    plans.search_quickly(view, &groups, stages::plan_for_part, &starved).unwrap();
                    assert_eq!(plans.open.len(), groups.count);
                }
                Some(plans.finish(view, stages::plan_for_part, &allowance).unwrap())
            });
            assert!(counts.violations > 200 && split > 500, "{counts:?}, {split} split");
        }
    }
}
