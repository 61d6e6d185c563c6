//! Finds the one order of writes that `causal-convergence` asks for.
//!
//! Each rival that a read has seen must precede the read's source, so the order exists exactly when those
//! edges and causal order have no cycle. Most of the edges come from rivals long before the source, and hold in
//! any order near the file's. So only the nearest are added at first, and more whenever the result is rejected.

use super::graph::Graph;
use super::paths::{Paths, Scope};
use super::{Settled, ordered, stale_read_cycle, unfounded};
use crate::model::causal::history::{History, Id};
use crate::model::causal::trusted::{Rank, Rivals, Sighting};
use crate::run::{Allowance, Halt};
use crate::trace::Groups;

/// How many writes of its key before a read's source are first looked at, and the factor for each further round.
const FIRST_DEPTH: usize = 4;
const DEEPENING: usize = 8;
/// A sighting, its copy while the list grows, and its place in a grouping.
const BYTES_PER_SIGHTING: usize = 20;

pub(super) fn settle(
    history: &History,
    sources: &[Id],
    mut graph: Graph,
    allowance: &Allowance,
) -> Result<Settled, Halt> {
    let (mut sightings, mut depth) = (Vec::<Sighting>::new(), FIRST_DEPTH);
    loop {
        let ordered = ordered(history, &graph, sources)?;
        if let Ok(accepted) = ordered.accept_convergent(allowance)? {
            return Ok(Settled::Consistent(accepted, graph.order, Vec::new()));
        }
        // This also covers reads of the initial state, whose rivals have no source to precede.
        if sightings.is_empty()
            && let Err(stale) = ordered.accept_causal(allowance)?
        {
            return stale_read_cycle(history, &graph, stale);
        }
        let since = writes_before(history, &graph, depth);
        let mut rivals = Rivals::new(&ordered, |read| since[graph.at(read).source as usize]);
        for pass in 0..rivals.pass_count() {
            // Process order has those of the source's own writer already, unless they come after it.
            let is_news = |&(read, rival): &Sighting| {
                let source = graph.at(read).source;
                rival > source || graph.at(rival).process != graph.at(source).process
            };
            sightings.extend(rivals.seen(pass, allowance)?.into_iter().filter(is_news));
            allowance.less(sightings.len() * BYTES_PER_SIGHTING)?;
        }
        let grouped = |by: &dyn Fn(Sighting) -> (Rank, Rank)| {
            let entries =
                || sightings.iter().map(|&sighting| by(sighting)).map(|(group, op)| (group as usize, op));
            Groups::collect(since.len(), entries)
        };
        let before = grouped(&|(read, rival)| (graph.at(read).source, rival));
        match graph.sort(|source| before.get(source as usize)) {
            Ok(new) => {
                sightings.iter_mut().for_each(|pair| *pair = (new[pair.0 as usize], new[pair.1 as usize]))
            }
            Err(op) => {
                let (paths, readers) = (Paths::new(history, &graph), grouped(&|(read, rival)| (rival, read)));
                let scope = Scope { holds: &|_| true, seen_by: &|rival| readers.get(rival as usize) };
                let derivation =
                    paths.shortest(op, op, &scope).and_then(|cycle| paths.plain_derivation(&cycle));
                return derivation.map(Settled::Violation).ok_or_else(unfounded);
            }
        }
        depth = depth.checked_mul(DEEPENING).ok_or_else(unfounded)?;
    }
}

/// For each write, the one of its key that is `depth` writes before it, or 0.
fn writes_before(history: &History, graph: &Graph, depth: usize) -> Vec<Rank> {
    let writes = graph.grouped(history.initial.len(), |op| op.is_write.then_some(op.key));
    let mut before = vec![0; graph.vertices.len()];
    for writes in (0..history.initial.len()).map(|key| writes.get(key)) {
        writes.iter().skip(depth).zip(writes).for_each(|(&write, &earlier)| before[write as usize] = earlier);
    }
    before
}
