//! What can be settled in linear time, before any search.

use crate::trace::Source;
use crate::unique::sweep;
use crate::view::{Answer, View};

/// A violation, if the reads that have at most one source are one by themselves.
pub(crate) fn refute(view: &View) -> Option<Answer> {
    sweep::of_single_source_reads(view).is_none().then(|| {
        let sources = view.sources();
        let plain =
            view.own().iter().filter(|op| !op.is_write && sources[op.value as usize] != Source::Several);
        Answer::Violation { suspects: Some(plain.map(|read| read.position).collect()) }
    })
}

/// The view without what cannot matter. It has a legal schedule exactly when `view` has.
///
/// Left out are
/// - foreign writes to keys that the observer never reads;
/// - foreign writes after their chain's last possible source, which can go at the end;
/// - the observer's writes that it does not read back before it writes the key again;
/// - reads that directly follow an operation of the observer with the same key and value.
pub(crate) fn reduce(view: &View) -> View {
    let ops = view.ops();
    let (mut key_is_read, mut value_is_read) =
        (vec![false; view.key_count()], vec![false; view.value_count()]);
    let mut read_comes_next = vec![false; view.key_count()];
    let mut matters = vec![false; ops.len()];
    for (index, op) in view.own().iter().enumerate().rev() {
        matters[index] =
            std::mem::replace(&mut read_comes_next[op.key as usize], !op.is_write) || !op.is_write;
        key_is_read[op.key as usize] |= !op.is_write;
        value_is_read[op.value as usize] |= !op.is_write;
    }
    let mut previous = None;
    for (op, matters) in view.own().iter().zip(&mut matters).filter(|(_, matters)| **matters) {
        *matters = previous.replace(op.value) != Some(op.value) || op.is_write;
    }
    for chain in view.chains().skip(1) {
        for write in chain.rev().skip_while(|&write| !value_is_read[ops[write].value as usize]) {
            matters[write] = key_is_read[ops[write].key as usize];
        }
    }
    view.filter(|index, _| matters[index])
}

/// Carries an answer for the reduced view over to `view`.
///
/// Each of the observer's missing operations goes directly after its predecessor. The missing foreign
/// writes stay out: replay accepts that as an abridged schedule.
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
