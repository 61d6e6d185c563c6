//! Looks for a proof that a core has no legal schedule: from a solver, or by listing states, in turns.

use super::states::Closure;
use crate::choice::Method;
use crate::finding::{Core, Grounds};
use crate::model::Check;
use crate::model::claim::MEMORY_PER_BYTE;
use crate::model::narrow::Refuted;
use crate::model::pram::duplicate::is_tight;
use crate::model::pram::trusted;
use crate::model::pram::view::View;
use crate::run::{Allowance, Budget, Halt, MILLISECOND, Plan, Stage, Work};
use crate::solver::proof;
use crate::{Encoding, Engine};

/// The solver's first turn, which is enough for most minimal cores.
const TURN: Work = 100 * MILLISECOND;
/// Where few writes are to spare, the states are few and the formula is hard. Elsewhere it is the other way round.
const ODDS: Work = 8;

/// The core with a proof, unless it has a legal schedule.
pub(in crate::model) fn prove(
    _: &Check,
    core: &Core,
    allowance: &Allowance,
) -> Result<Option<Refuted>, Halt> {
    let view = View::part(&core.trace, core.observer(), core.positions.iter().copied());
    let share = if is_tight(&view) { TURN * ODDS } else { TURN / ODDS };
    let mut plan = Plan::default();
    plan.add("solver", Method::Engine(Engine::Sat), Lrat(view));
    let closure = Closure::new(&core.trace, core.observer(), &core.positions, share);
    plan.add("states", Method::Engine(Engine::Search), closure);
    let (grounds, _) = plan.finish(&(), allowance)?;
    Ok(grounds.map(|grounds| (core.positions.clone(), grounds)))
}

/// Refutes a core's slot formula.
struct Lrat(View);

impl Stage<(), Option<Grounds>> for Lrat {
    fn run(&mut self, (): &(), budget: &Budget) -> Result<Option<Option<Grounds>>, Halt> {
        let encoding = Encoding::Slots;
        let formula = trusted::formula(&self.0, encoding, budget)?;
        let lrat = proof::refute(&formula, budget.allowance.memory / MEMORY_PER_BYTE, budget)?;
        Ok(Some(lrat.map(|lrat| Grounds::Proof { encoding: Some(encoding), lrat })))
    }

    fn share(&self, (): &(), _: u32) -> Work {
        TURN
    }
}
