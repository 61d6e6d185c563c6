//! Refutes a long view from the reads around one place.
//!
//! A part of a view that holds every source of its reads has a legal schedule whenever the view has. So
//! a part without one is a proof, whichever reads and rivals were picked for it.

use std::ops::Range;

use super::presolve;
use crate::model::pram::encoding::{self, Sat};
use crate::model::pram::view::{Answer, View};
use crate::run::{Budget, Halt};
use crate::solver::Size;

/// Tests the reads among `own` with all their sources, and with the writes in `nearby`, which has a
/// range for each chain.
///
/// Reads with the fewest sources go in first, up to `most_sources` in all: they say the most and cost
/// the least.
pub(super) fn refute(
    view: &View,
    nearby: &[Range<usize>],
    own: &[usize],
    most_sources: usize,
    sat: &Sat,
    budget: &Budget,
) -> Result<Option<Answer>, Halt> {
    let ops = view.ops();
    budget.spend(20 * ops.len() as u64)?;
    let mut source_count = vec![0; view.value_count()];
    ops.iter().filter(|op| op.is_write).for_each(|write| source_count[write.value as usize] += 1);
    let mut reads: Vec<usize> = own.iter().copied().filter(|&index| !ops[index].is_write).collect();
    reads.sort_unstable_by_key(|&read| (source_count[ops[read].value as usize], ops[read].value));

    let (mut is_tested, mut sources) = (vec![false; view.value_count()], 0);
    reads.retain(|&read| {
        let value = ops[read].value as usize;
        sources += if is_tested[value] { 0 } else { source_count[value] };
        is_tested[value] |= sources <= most_sources;
        is_tested[value]
    });
    reads.sort_unstable();
    reads.dedup();

    let part = presolve::reduce(&view.filter(|index, op| match op.is_write {
        true => is_tested[op.value as usize] || nearby[view.chain_of(index)].contains(&index),
        false => reads.binary_search(&index).is_ok(),
    }));
    let order = encoding::solve(&part, None, sat, budget, &mut Size::default())?;
    Ok(order.is_none().then(|| Answer::Violation { suspects: Some(view.positions(reads)) }))
}
