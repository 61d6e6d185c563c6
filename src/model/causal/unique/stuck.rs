//! Turns a sweep that stuck into a cycle.
//!
//! Just before the observer's operation t is passed, everything else that is unplaced waits for something
//! unplaced: an operation that it causes, or the source of a later read that has locked its key. Following
//! those waits leads either to t, which shows that it precedes t, or round a cycle.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::paths::{Hop, Paths, Reason, Scope};
use super::sweep::{Stuck, Views};
use crate::finding::derivation::Derivation;
use crate::model::causal::trusted::Rank;
use crate::run::{Allowance, Halt};

struct Waits<'w> {
    views: &'w Views<'w>,
    stuck: &'w Stuck,
    /// For each operation of the window, the observer's that was passed last before it was placed. It is 0 for
    /// one that never was placed.
    set_free_by: Vec<Rank>,
    /// The observer's, by key.
    reads: HashMap<u32, Vec<Rank>>,
}

impl<'w> Waits<'w> {
    fn new(views: &'w Views, stuck: &'w Stuck) -> Self {
        let (mut set_free_by, mut passed) = (vec![0; stuck.window.clone().count()], Rank::MAX);
        for &op in &stuck.placed {
            passed = if views.graph.at(op).process == stuck.observer.0 { op } else { passed };
            set_free_by[(op - stuck.window.start()) as usize] = passed;
        }
        let mut reads = HashMap::<_, Vec<_>>::default();
        views
            .reads_by(stuck.observer)
            .for_each(|read| reads.entry(views.graph.at(read).key).or_default().push(read));
        Self { views, stuck, set_free_by, reads }
    }

    fn is_unplaced(&self, op: Rank, at: Rank) -> bool {
        self.stuck.window.contains(&op) && self.set_free_by[(op - self.stuck.window.start()) as usize] <= at
    }

    /// The observer's first read after `at` of the key of `op`, if there is one.
    fn next_read(&self, op: Rank, at: Rank) -> &[Rank] {
        let reads = self.reads.get(&self.views.graph.at(op).key).map_or(&[][..], Vec::as_slice);
        let later = &reads[reads.partition_point(|&read| read <= at)..];
        &later[..later.len().min(1)]
    }

    /// Searches among the waits just before `at` is passed.
    fn at<T>(&self, at: Rank, search: impl FnOnce(&Scope) -> T) -> T {
        let seen_by = |op| if self.views.graph.at(op).is_write { self.next_read(op, at) } else { &[] };
        search(&Scope { holds: &|op| self.is_unplaced(op, at), seen_by: &seen_by })
    }

    fn first_cycle(&self, paths: &Paths) -> Option<Vec<Hop>> {
        let (graph, at) = (self.views.graph, self.stuck.at);
        if at == 0 || graph.at(at).is_write {
            let start =
                if at > 0 { at } else { self.stuck.window.clone().rfind(|&op| self.is_unplaced(op, 0))? };
            return self.at(at, |scope| paths.cycle_after(start, scope));
        }
        // Two reads of one key, each of which has seen the other's source.
        let later = *self.next_read(at, at).first()?;
        let hops = [paths.rival_hop(graph.at(at).source, later), paths.rival_hop(graph.at(later).source, at)];
        Some(hops.into_iter().find(|hop| hop.to == 0).map_or(hops.into(), Paths::before_the_start))
    }
}

/// `None` only if the sweep stuck without cause.
pub(super) fn derive(
    views: &Views,
    stuck: &Stuck,
    paths: &Paths,
    allowance: &Allowance,
) -> Result<Option<Derivation>, Halt> {
    let waits = Waits::new(views, stuck);
    let mut found = waits.first_cycle(paths);
    'cycles: while let Some(cycle) = found.take() {
        // A path to a read has only the rivals of later reads on it.
        let (mut sightings, mut unexplained) = (BTreeMap::new(), cycle.clone());
        while let Some(hop) = unexplained.pop() {
            let Reason::Rival(read) = hop.reason else { continue };
            if sightings.contains_key(&(Reverse(read), hop.from)) {
                continue;
            }
            allowance.check_time(Default::default())?;
            let Some(path) = waits.at(read, |scope| paths.shortest(hop.from, read, scope)) else {
                // It was held back by a cycle that was there already.
                found = waits.at(read, |scope| paths.cycle_after(hop.from, scope));
                continue 'cycles;
            };
            unexplained.extend(&path);
            sightings.insert((Reverse(read), hop.from), (hop, path));
        }
        // The story ends on the last of these, and is plainest if that is about the latest read.
        let mut sightings: Vec<_> = sightings.into_values().collect();
        let used: HashSet<_> = sightings.iter().flat_map(|(_, path)| path).collect();
        if let Some(latest) = sightings.iter().position(|(hop, _)| !used.contains(hop)) {
            sightings[latest..].rotate_left(1);
        }
        return Ok(Some(paths.derivation(&cycle, sightings.into_iter())));
    }
    Ok(None)
}
