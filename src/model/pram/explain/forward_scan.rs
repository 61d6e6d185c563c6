//! Finds, in one forward pass, the first read that is wrong for a simple reason.
//!
//! Nearly every real violation is of this kind, so the read is usually the first bad read, and the few
//! reads that show it make the smallest core. Nothing depends on it but speed and brevity.

use crate::model::pram::view::View;
use crate::trace::Source;

/// A few reads, as indices in [`View::ops`], that are a violation together. Only the last can lack a source.
///
/// The last one returns a value that nobody wrote, that the observer writes only later, or whose one
/// source the observer has seen replaced. `sources` are the view's.
pub(super) fn violation(view: &View, sources: &[Source]) -> Option<Vec<usize>> {
    let ops = view.ops();
    let overwritten = overwritten_values(view);
    let mut unseen: Vec<_> = view.chains().map(|chain| chain.start).collect();
    // By value: the observer's operation that first showed it to be gone, and its latest read.
    let mut gone_since: Vec<Option<u32>> = vec![None; view.value_count()];
    let mut latest_read = gone_since.clone();
    let mut latest_on_key: Vec<Option<u32>> = vec![None; view.key_count()];

    for (now, op) in (0u32..).zip(view.own()) {
        let (key, value) = (op.key as usize, op.value as usize);
        let source = if op.is_write { Source::Write(now) } else { sources[value] };
        match source {
            Source::Several => continue,
            Source::Nowhere => return Some(vec![now as usize]),
            Source::Write(write) if write > now && (write as usize) < view.own().len() => {
                return Some(vec![now as usize]);
            }
            _ if !op.is_write && gone_since[value].is_some() => {
                let involved = [gone_since[value], latest_read[value], latest_on_key[key], Some(now)];
                let involved = involved.into_iter().flatten().map(|index| index as usize);
                return Some(involved.filter(|&index| !ops[index].is_write).collect());
            }
            _ => {}
        }
        let mut note_gone = |value: u32| _ = gone_since[value as usize].get_or_insert(now);
        if let Some(previous) =
            latest_on_key[key].replace(now).filter(|&at| ops[at as usize].value != op.value)
        {
            note_gone(ops[previous as usize].value);
        }
        if let Source::Write(write) = source {
            let unseen = &mut unseen[view.chain_of(write as usize)];
            (*unseen..=write as usize)
                .for_each(|index| overwritten[index].into_iter().for_each(&mut note_gone));
            *unseen = (write as usize + 1).max(*unseen);
        }
        if !op.is_write {
            latest_read[value] = Some(now);
        }
    }
    None
}

/// For each write, the value that its chain gave the key before, or else the initial one.
fn overwritten_values(view: &View) -> Vec<Option<u32>> {
    let mut overwritten = vec![None; view.ops().len()];
    let mut latest: Vec<Option<usize>> = vec![None; view.key_count()];
    for chain in view.chains() {
        for index in chain.clone().filter(|&index| view.ops()[index].is_write) {
            let key = view.ops()[index].key as usize;
            let previous = latest[key].replace(index).filter(|previous| chain.contains(previous));
            overwritten[index] =
                Some(previous.map_or(view.initial()[key], |previous| view.ops()[previous].value));
        }
    }
    overwritten
}
