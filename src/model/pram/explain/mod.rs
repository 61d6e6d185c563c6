//! Finds out why a view is a violation: tests of its parts, cycles, proofs and the words for them.

mod derive;
mod forward_scan;
mod parts;
mod plain_faults;
mod story;

pub(in crate::model) use parts::tester;
pub(in crate::model) use story::tell;

use super::trusted;
use super::view::View;
use crate::Encoding;
use crate::finding::{Core, Grounds};
use crate::model::Check;
use crate::model::claim::MEMORY_PER_BYTE;
use crate::model::narrow::Refuted;
use crate::run::{Allowance, Halt};
use crate::solver::proof;

/// An LRAT refutation of the core's slot formula, unless that is satisfiable.
pub(in crate::model) fn prove(
    _: &Check,
    core: &Core,
    allowance: &Allowance,
) -> Result<Option<Refuted>, Halt> {
    let view = View::part(&core.trace, core.observer(), core.positions.iter().copied());
    let (encoding, budget) = (Encoding::Slots, allowance.budget());
    let formula = trusted::formula(&view, encoding, &budget)?;
    let lrat = proof::refute(&formula, allowance.memory / MEMORY_PER_BYTE, &budget)?;
    Ok(lrat.map(|lrat| (core.positions.clone(), Grounds::Proof { encoding: Some(encoding), lrat })))
}

#[cfg(test)]
pub(crate) mod tests;
