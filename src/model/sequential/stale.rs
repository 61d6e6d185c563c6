//! Finds a stale read, whatever the number of its sources: each either ended before a rival began, which ended
//! before the read began, or began after the read ended. This is the usual violation of linearizability.

use foldhash::HashMap;

use super::puzzle::{NONE, Puzzle};
use super::trusted::{History, Id};
use crate::finding::Grounds;
use crate::model::narrow::Refuted;
use crate::trace::Groups;

/// The stale read that ends first, if there is one.
pub(super) fn refute(puzzle: &Puzzle) -> Option<Refuted> {
    let history = &puzzle.history;
    if history.times.is_empty() {
        return None;
    }
    let by_key =
        Groups::collect(history.initial.len(), || history.ids().map(|id| (history.at(id).key as usize, id)));
    let found = (0..history.initial.len()).filter_map(|key| on_key(history, by_key.get(key)));
    let (read, rival) = found.min_by_key(|&(read, _)| history.time(read).end)?;
    let mut core = puzzle.closed_core(&[read]);
    match rival.map(|rival| (rival, history.at(rival).write())) {
        Some((_, Some(write))) => core.push(write),
        Some((rival, None)) => core.extend(puzzle.closed_core(&[rival])),
        None => {}
    }
    core.sort_unstable();
    core.dedup();
    let position = |id| history.at(id).position;
    Some((core, Grounds::Stale { read: position(read), rival: rival.map(position) }))
}

fn on_key(history: &History, calls: &[Id]) -> Option<(Id, Option<Id>)> {
    let (start, end) = (|id: Id| history.time(id).start, |id: Id| history.time(id).end);
    let mut by_end: Vec<_> = calls.iter().copied().filter(|&id| !history.at(id).is_optional).collect();
    by_end.sort_by_key(|&id| end(id));
    let mut writes: Vec<_> = calls.iter().copied().filter(|&id| history.at(id).gives.is_some()).collect();
    writes.sort_by_key(|&id| start(id));

    // Of the calls up to each, the write and the read that began last.
    let mut latest = vec![[NONE; 2]];
    // For each value, the two writes that end last of those that have begun, as the first may be the read itself.
    let (mut begun, mut lasting) = (writes.into_iter().peekable(), HashMap::<_, [Id; 2]>::default());
    for (index, &id) in by_end.iter().enumerate() {
        while let Some(write) = begun.next_if(|&write| start(write) <= end(id)) {
            let [first, second] = lasting.entry(history.at(write).gives).or_insert([NONE; 2]);
            let mut three = [*first, *second, write];
            three.sort_by_key(|&write| std::cmp::Reverse((write != NONE, end(write))));
            [*first, *second, _] = three;
        }
        let call = history.at(id);
        if let Some(value) = call.needs {
            let source = lasting
                .get(&call.needs)
                .and_then(|two| two.iter().find(|&&write| write != id && write != NONE));
            if source.is_none() && value != history.initial[call.key as usize] {
                return Some((id, None));
            }
            let is_rival = |&rival: &Id| {
                let other = history.calls.get(rival as usize);
                other.is_some_and(|other| other.gives.or(other.needs) != call.needs)
                    && source.is_none_or(|&source| history.has_ended_before(source, rival))
            };
            let ended = by_end[..index].partition_point(|&other| end(other) < start(id));
            if let Some(rival) = latest[ended].into_iter().find(is_rival) {
                return Some((id, Some(rival)));
            }
        }
        let mut next = latest[index];
        let own = &mut next[usize::from(call.gives.is_none())];
        *own = if *own != NONE && start(*own) > start(id) { *own } else { id };
        latest.push(next);
    }
    None
}
