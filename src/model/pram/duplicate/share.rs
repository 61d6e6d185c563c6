//! The lengths of the stages' first turns. They decide only how time is shared.

use crate::model::pram::view::View;
use crate::run::Work;

/// Repair needs a few microseconds for each operation of an ordinary log, so most take one turn.
const WORK_PER_OPERATION: Work = 10_000;
/// Short views get the turn of one that is this much longer, so that rounds are not mostly overhead.
const LEAST_OPERATIONS: Work = 1000;
/// With these, the likeliest stage has about two thirds of a round, and no stage less than a twentieth.
const MIDDLING_DIVISOR: Work = 5;
const MINOR_DIVISOR: Work = 12;
/// A view is tight if its needs take all but one in this many of its foreign writes.
const SPARE_ONE_IN: usize = 8;

/// For the stage that is likeliest to decide the view.
pub(super) fn major(view: &View) -> Work {
    (view.ops().len() as Work + LEAST_OPERATIONS) * WORK_PER_OPERATION
}

/// For one that decides some views which that stage does not.
pub(super) fn middling(view: &View) -> Work {
    major(view) / MIDDLING_DIVISOR
}

/// For one that rarely does, and then soon.
pub(super) fn minor(view: &View) -> Work {
    major(view) / MINOR_DIVISOR
}

/// Whether hardly a write is to spare, as in a puzzle. Counting then prunes a search, and a local search
/// has no room.
pub(crate) fn is_tight(view: &View) -> bool {
    let mut memory = view.initial().to_vec();
    let changes =
        view.own().iter().filter(|op| std::mem::replace(&mut memory[op.key as usize], op.value) != op.value);
    let spare = view.foreign().len().saturating_sub(changes.filter(|op| !op.is_write).count());
    spare * SPARE_ONE_IN <= view.foreign().len()
}
