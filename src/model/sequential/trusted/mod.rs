//! Checks schedules of a whole trace, and what a certificate claims about them. Nothing here runs an engine or
//! a solver.

mod formula;
mod history;
mod refutation;
mod replay;

pub(super) use formula::Order;
pub(super) use history::{Call, History, Id};
pub(super) use replay::{Legal, replay};

use crate::model::claim::{Claim, ClaimChecker, Standing};
use crate::model::trusted::core::{Part, WriteCounts, positions};
use crate::{Model, Trace};

pub(in crate::model) fn claim_checker(model: Model, trace: &Trace, memory: usize) -> ClaimChecker<'_> {
    Box::new(move |observer, claim| match (observer, claim) {
        (None, Claim::Consistent { schedule }) => {
            let (history, schedule) = (History::whole(trace, model), positions(trace, schedule)?);
            let order: Vec<_> = schedule.iter().filter_map(|&position| history.find(position)).collect();
            if history.positions(&order) != schedule {
                return Err("its schedule parts the halves of a compare-and-set".into());
            }
            let legal = replay(&history, order).map_err(|flaw| format!("its schedule is not legal: {flaw}"));
            legal.map(|_| Standing::Consistent)
        }
        (None, Claim::Violation { core, evidence }) => {
            let core = Part::closed(trace, positions(trace, core)?, &mut WriteCounts::default())?;
            refutation::check(&core, &History::of(trace, model, &core.positions), evidence, memory)
        }
        _ => Err("this model needs one schedule of the whole trace".into()),
    })
}
