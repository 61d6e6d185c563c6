//! Chain order and legality, stated over any strict order of a view's operations.
//!
//! `pairwise` and `positions` differ only in how they represent that order.

use std::fmt;

use crate::model::pram::view::View;
use crate::run::Halt;
use crate::solver::{Formula, Lit, Sink, Size};
use crate::trace::Groups;

/// Operations are indices in [`View::ops`].
pub(super) trait Order {
    /// A literal that holds if `first` precedes `second`.
    fn precedes<S: Sink + ?Sized>(
        &mut self,
        first: usize,
        second: usize,
        formula: &mut Formula<S>,
    ) -> Result<Lit, Halt>;

    /// A literal that implies each of `clauses`.
    fn choice<S: Sink + ?Sized>(
        meaning: fmt::Arguments,
        clauses: &[Vec<Lit>],
        formula: &mut Formula<S>,
    ) -> Result<Lit, Halt>;
}

/// The size of what [`legality`] writes, without the order's own variables.
pub(super) fn legality_size(view: &View) -> Size {
    let (mut of_key, mut of_value) = (vec![0; view.key_count()], vec![0; view.value_count()]);
    for write in view.ops().iter().filter(|op| op.is_write) {
        of_key[write.key as usize] += 1;
        of_value[write.value as usize] += 1;
    }
    let mut size = Size::default();
    for read in view.own().iter().filter(|op| !op.is_write) {
        let sources: usize = of_value[read.value as usize];
        size.variables += sources;
        size.clauses = size.clauses.saturating_add(sources * (1 + of_key[read.key as usize] - sources));
    }
    Size { literals: size.clauses.saturating_mul(3), ..size }
}

pub(super) fn chain_order(
    view: &View,
    order: &mut impl Order,
    formula: &mut Formula<impl Sink + ?Sized>,
) -> Result<(), Halt> {
    for later in view.chains().flat_map(|chain| chain.skip(1)) {
        let in_order = order.precedes(later - 1, later, formula)?;
        formula.clause(&[in_order])?;
    }
    Ok(())
}

/// Each read has a source before it, and no rival between the two.
pub(super) fn legality<O: Order>(
    view: &View,
    order: &mut O,
    formula: &mut Formula<impl Sink + ?Sized>,
) -> Result<(), Halt> {
    let ops = view.ops();
    let writes =
        || ops.iter().enumerate().filter(|(_, op)| op.is_write).map(|(index, op)| (op.key as usize, index));
    let writes_by_key = Groups::collect(view.key_count(), writes);
    for (read, op) in view.own().iter().enumerate().filter(|(_, op)| !op.is_write) {
        let (sources, rivals): (Vec<usize>, Vec<usize>) =
            writes_by_key.get(op.key as usize).iter().partition(|&&write| ops[write].value == op.value);
        formula.budget.spend(1 + rivals.len() as u64)?;
        let mut choices = Vec::new();
        if view.initial()[op.key as usize] == op.value {
            let all_later = rivals.iter().map(|&rival| Ok(vec![order.precedes(read, rival, formula)?]));
            let clauses = all_later.collect::<Result<Vec<_>, Halt>>()?;
            choices.push(O::choice(format_args!("source[{},initial]", op.position), &clauses, formula)?);
        }
        for &source in &sources {
            let mut clauses = vec![vec![order.precedes(source, read, formula)?]];
            for &rival in &rivals {
                clauses.push(vec![
                    order.precedes(rival, source, formula)?,
                    order.precedes(read, rival, formula)?,
                ]);
            }
            choices.push(O::choice(
                format_args!("source[{},{}]", op.position, ops[source].position),
                &clauses,
                formula,
            )?);
        }
        formula.clause(&choices)?;
    }
    Ok(())
}
