//! Views as formulas. Each encoding is specified, with its proof, in `encodings/`.

mod acyclic;
mod pairwise;
mod positions;
pub(crate) mod slots;
mod slots_decoder;
mod sourced;

use super::view::View;
use crate::run::{Budget, Halt};
use crate::solver::{Formula, Lit, Model, Sink, Size, SolverChoice};
use crate::{Encoding, Error};

/// What a model stands for.
pub(crate) enum Decoded {
    /// An order of the view, as indices in [`View::ops`].
    Order(Vec<usize>),
    /// Nothing: it breaks these clauses, which a formula built for refinement leaves unsaid.
    Breaks(Vec<Vec<Lit>>),
}

/// The variables of a formula that has been written.
pub(crate) trait Decoder {
    /// `model` must satisfy the formula.
    fn decode(&self, model: &Model) -> Decoded;
}

impl Encoding {
    /// What each family of variables means, for the comments of an export.
    pub(crate) fn legend(self) -> &'static str {
        match self {
            Encoding::Slots => {
                "Slot t is the gap before the observer's operation number t, counted from 0.\n\
                 before[w,t]: write w lands in slot t or earlier.\n\
                 source[w,t]: w lands in slot t and gives its key the value that the key's next read returns.\n\
                 kept[k,t]: key k has that value from the start of slot t until that read.\n\
                 settles[k,j,t]: in slot t, key k's source precedes key j's."
            }
            Encoding::Pairwise => {
                "precedes[a,b]: operation a precedes operation b.\nsource[r,w]: read r returns write w."
            }
            Encoding::Positions => {
                "place[a]: where operation a is in the schedule.\nsource[r,w]: read r returns write w."
            }
        }
    }
}

/// Writes a formula that is satisfiable exactly when `view` has a legal schedule.
///
/// Certificates hold proofs about this formula, so for a given view its clauses and their order must
/// never change. A better formula needs a new name.
pub(crate) fn complete<'v>(
    view: &'v View,
    encoding: Encoding,
    formula: &mut Formula<impl Sink + ?Sized>,
) -> Result<Box<dyn Decoder + 'v>, Halt> {
    Ok(match encoding {
        Encoding::Slots => {
            let slots = slots::Slots::encode(view, slots::any_slot(view), formula)?;
            slots.acyclicity(formula)?;
            Box::new(slots)
        }
        Encoding::Pairwise => Box::new(pairwise::Pairwise::encode(view, formula)?),
        Encoding::Positions => Box::new(positions::Positions::encode(view, formula)?),
    })
}

/// How views are stated and solved.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Sat {
    pub encoding: Encoding,
    pub solver: SolverChoice,
}

/// Finds a legal order of `view`, as indices in [`View::ops`].
///
/// With `bands`, uses the slot formula and considers only orders within them. `size` is set to the size
/// of the formula, as far as it was built.
pub(crate) fn solve(
    view: &View,
    bands: Option<Vec<slots::Band>>,
    sat: &Sat,
    budget: &Budget,
    size: &mut Size,
) -> Result<Option<Vec<usize>>, Halt> {
    let mut backend = sat.solver.backend(budget);
    let mut formula = Formula::new(&mut *backend, budget);
    let solve = || {
        let decoder = if bands.is_none() && sat.encoding != Encoding::Slots {
            complete(view, sat.encoding, &mut formula)?
        } else {
            let slots =
                slots::Slots::encode(view, bands.unwrap_or_else(|| slots::any_slot(view)), &mut formula)?;
            if !formula.sink.is_incremental() {
                slots.acyclicity(&mut formula)?;
            }
            Box::new(slots)
        };
        while let Some(model) = formula.sink.solve()? {
            match decoder.decode(&model) {
                Decoded::Order(order) => return Ok(Some(order)),
                Decoded::Breaks(clauses) if clauses.is_empty() => {
                    return Err(Error::Internal("a model stands for no schedule".into()).into());
                }
                Decoded::Breaks(clauses) => clauses.iter().try_for_each(|clause| formula.clause(clause))?,
            }
        }
        Ok(None)
    };
    let result = solve();
    *size = formula.size();
    result
}

#[cfg(test)]
mod tests;
