//! Guesses the order of a schedule. The engines only start from it, so a bad guess costs time and nothing else.

use rayon::prelude::*;

use crate::model::sequential::puzzle::{INITIAL, NONE, Puzzle, Reading};
use crate::model::sequential::trusted::{History, Id};
use crate::trace::{Groups, Interval};

/// A file is taken to be in order of time unless one read in so many comes before its source.
const EARLY_ONE_IN: usize = 50;

impl Puzzle<'_> {
    /// The plain calls, in a likely order.
    pub fn guess(&self) -> &[Id] {
        self.guess.get_or_init(|| {
            let (history, plain, intervals) = (&self.history, &self.plain, self.trace.intervals());
            if !history.times.is_empty() {
                return by_zones(history, plain, |id| history.time(id));
            }
            if !intervals.is_empty() {
                let logged = |id| intervals[history.at(id).position as usize];
                return by_zones(history, plain, logged);
            }
            let is_early = |&&id: &&Id| (id..NONE).contains(&plain.sources[id as usize]);
            match plain.calls.iter().filter(is_early).count() * EARLY_ONE_IN > plain.calls.len() / 2 {
                true => by_depth(history, plain),
                false => plain.calls.clone(),
            }
        })
    }
}

/// A write and the calls that read it, through any compare-and-sets, are a block that nothing of their key can
/// interrupt. It must begin by its first end, and last until its last start. Putting each block at the earlier of
/// those two leaves little to mend (Gibbons and Korach's zones).
fn by_zones(history: &History, reading: &Reading, time: impl Fn(Id) -> Interval + Sync) -> Vec<Id> {
    let sources = &reading.sources;
    // For each write, its block's first write, and how many come before it in the block.
    let (mut places, mut path) = (vec![(NONE, 0); history.len()], Vec::new());
    let mut zones = vec![Interval { start: 0, end: u64::MAX }; history.len()];
    for &id in &reading.calls {
        let mut next = id;
        while next < NONE && places[next as usize].0 == NONE {
            // This also ends a ring of compare-and-sets.
            places[next as usize].0 = next;
            path.push(next);
            next = sources[next as usize];
        }
        while let Some(call) = path.pop() {
            places[call as usize] = match sources[call as usize] {
                NONE => (call, 0),
                INITIAL => (INITIAL, 1),
                source => (places[source as usize].0, places[source as usize].1 + 1),
            };
        }
        if let Some(zone) = zones.get_mut(places[id as usize].0 as usize) {
            *zone = Interval { start: zone.start.max(time(id).start), end: zone.end.min(time(id).end) };
        }
    }
    // A write waits for its source's readers, and a call for its source.
    let mut moments: Vec<_> = history.ids().map(|id| time(id).start).collect();
    let mut swaps: Vec<_> =
        reading.calls.iter().copied().filter(|&id| is_swap(history, sources, id)).collect();
    if !swaps.is_empty() {
        let slot = |id: Id| match sources[id as usize] {
            INITIAL => history.len() + history.at(id).key as usize,
            source => source as usize,
        };
        let mut read_until = vec![0; history.len() + history.initial.len()];
        for &id in reading.calls.iter().filter(|&&id| sources[id as usize] != NONE) {
            read_until[slot(id)] = time(id).start.max(read_until[slot(id)]);
        }
        swaps.iter().for_each(|&swap| moments[swap as usize] = read_until[slot(swap)]);
        swaps.sort_by_key(|&swap| places[swap as usize].1);
    }
    for &id in reading.calls.iter().filter(|&&id| sources[id as usize] == NONE) {
        moments[id as usize] = zones[id as usize].start.min(zones[id as usize].end);
    }
    let reads = reading.calls.iter().copied().filter(|&id| history.at(id).gives.is_none());
    for id in swaps.into_iter().chain(reads) {
        let after = moments.get(sources[id as usize] as usize).copied().unwrap_or(0);
        moments[id as usize] = moments[id as usize].max(after);
    }
    let key = |&id: &Id| {
        let is_write = history.at(id).gives.is_some();
        (moments[id as usize], 2 * places[id as usize].1 + u32::from(is_write), id)
    };
    let mut keyed: Vec<_> = reading.calls.par_iter().map(key).collect();
    keyed.par_sort_unstable();
    keyed.into_iter().map(|(.., id)| id).collect()
}

fn is_swap(history: &History, sources: &[Id], id: Id) -> bool {
    sources[id as usize] != NONE && history.at(id).gives.is_some()
}

/// Puts each call midway between the earliest and the latest place that chains and sources leave it.
fn by_depth(history: &History, reading: &Reading) -> Vec<Id> {
    let (mut last, mut causes) = (vec![NONE; history.process_count], vec![[NONE; 2]; history.len()]);
    for &id in &reading.calls {
        let previous = std::mem::replace(&mut last[history.at(id).process as usize], id);
        causes[id as usize] = [previous, reading.sources[id as usize]];
    }
    let causes_of = |id: Id| causes[id as usize].into_iter().filter(|&cause| cause < NONE);
    let effects = Groups::collect(history.len(), || {
        reading.calls.iter().flat_map(|&id| causes_of(id).map(move |cause| (cause as usize, id)))
    });
    let mut awaited: Vec<_> = history.ids().map(|id| causes_of(id).count() as u8).collect();
    let mut sorted: Vec<_> = reading.calls.iter().copied().filter(|&id| awaited[id as usize] == 0).collect();
    let (mut depths, mut heights, mut next) = (vec![0i64; history.len()], vec![0; history.len()], 0);
    while let Some(&id) = sorted.get(next) {
        for &effect in effects.get(id as usize) {
            depths[effect as usize] = depths[effect as usize].max(depths[id as usize] + 1);
            awaited[effect as usize] -= 1;
            sorted.extend((awaited[effect as usize] == 0).then_some(effect));
        }
        next += 1;
    }
    for &id in sorted.iter().rev() {
        causes_of(id).for_each(|cause| {
            heights[cause as usize] = heights[cause as usize].max(heights[id as usize] + 1)
        });
    }
    let mut order = reading.calls.clone();
    order.sort_by_cached_key(|&id| depths[id as usize] - heights[id as usize]);
    order
}
