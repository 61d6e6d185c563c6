//! What can be settled in linear time, before any search.

use crate::model::pram::unique::sweep;
use crate::model::pram::view::{Answer, View};
use crate::run::{Budget, Halt, Stage, Work};
use crate::trace::Source;

/// The stage that runs [`refute`].
pub(crate) struct SingleSources;

impl Stage<View, Answer> for SingleSources {
    fn run(&mut self, view: &View, _: &Budget) -> Result<Option<Answer>, Halt> {
        Ok(refute(view))
    }

    fn share(&self, _: &View, _: u32) -> Work {
        Work::MAX
    }
}

/// A violation, if the reads that have at most one source are one by themselves.
pub(crate) fn refute(view: &View) -> Option<Answer> {
    sweep::of_single_source_reads(view).is_none().then(|| {
        let sources = view.sources();
        let plain =
            view.own().iter().filter(|op| !op.is_write && sources[op.value as usize] != Source::Several);
        Answer::Violation { suspects: Some(plain.map(|read| read.position).collect()) }
    })
}

/// The view without the observer's operations that cannot matter. It has a legal schedule exactly when
/// `view` has.
///
/// Left out are
/// - writes that it does not read back before it writes the key again;
/// - reads that directly follow an operation of the observer with the same key and value.
pub(crate) fn reduce(view: &View) -> View {
    let mut read_comes_next = vec![false; view.key_count()];
    let mut matters = vec![true; view.ops().len()];
    for (index, op) in view.own().iter().enumerate().rev() {
        matters[index] =
            std::mem::replace(&mut read_comes_next[op.key as usize], !op.is_write) || !op.is_write;
    }
    let mut previous = None;
    for (op, matters) in view.own().iter().zip(&mut matters).filter(|(_, matters)| **matters) {
        *matters = previous.replace(op.value) != Some(op.value) || op.is_write;
    }
    view.filter(|index, _| matters[index])
}

/// Carries an answer for the reduced view over to `view`.
///
/// Each of the observer's missing operations goes directly after its predecessor.
pub(crate) fn restore(view: &View, answer: Answer) -> Answer {
    let Answer::Schedule(reduced) = answer else { return answer };
    let own = view.own();
    let own_index = |position| own.binary_search_by_key(&position, |op| op.position).ok();
    let kept: Vec<usize> = reduced.iter().filter_map(|&position| own_index(position)).collect();
    let mut ends = kept.into_iter().chain([own.len()]);
    let mut order = view.positions(0..ends.next().unwrap_or_default());
    for position in reduced {
        match own_index(position) {
            Some(index) => order.extend(view.positions(index..ends.next().unwrap_or_default())),
            None => order.push(position),
        }
    }
    Answer::Schedule(order)
}
