//! Recovers an order close to that of time, for a file that has many clients' logs one after another.
//!
//! Any order that keeps causal order gives the same verdict. But the work for a process grows with the stretch from
//! its first source to its last read, and in such a file that can be most of the trace.

use super::graph::Graph;
use crate::model::causal::trusted::Rank;
use crate::trace::Groups;

/// Up to this many processes at an average place, reordering would cost about what it could save.
const FEW: u64 = 24;

/// `graph`, which is sorted, in its own order or a better one.
pub(super) fn compact(graph: Graph, processes: usize) -> Graph {
    let crowding = stretches(&graph, processes);
    if crowding <= FEW * graph.order.len() as u64 {
        return graph;
    }
    let other = graph.in_order(&by_depth(&graph));
    // The file's order is the likelier witness, so it is given up only for a clear gain.
    if 2 * stretches(&other, processes) < crowding { other } else { graph }
}

/// The processes' stretches, added up.
fn stretches(graph: &Graph, processes: usize) -> u64 {
    let mut stretches = vec![(Rank::MAX, 0); processes];
    for (read, vertex) in graph.ranked().filter(|(_, vertex)| vertex.source > 0) {
        let stretch = &mut stretches[vertex.process as usize];
        *stretch = (stretch.0.min(vertex.source), read);
    }
    stretches.into_iter().map(|(first, last)| u64::from(last.saturating_sub(first))).sum()
}

/// Takes the longest chain of causes behind a process's last read for that read's time. A write goes as late as
/// those times allow, and a read then as early as it can.
fn by_depth(graph: &Graph) -> Vec<Rank> {
    let never = graph.vertices.len() as u32;
    let (mut depths, mut times) = (vec![0; never as usize], vec![never; never as usize]);
    for (op, vertex) in graph.ranked() {
        depths[op as usize] = 1 + depths[vertex.previous as usize].max(depths[vertex.source as usize]);
    }
    for (op, vertex) in graph.ranked().rev() {
        if times[op as usize] == never && !vertex.is_write {
            times[op as usize] = depths[op as usize];
        }
        for cause in [vertex.previous, vertex.source] {
            let latest = if times[op as usize] == never { never } else { times[op as usize] - 1 };
            times[cause as usize] = latest.min(times[cause as usize]);
        }
    }
    times[0] = 0;
    for (read, vertex) in graph.ranked().filter(|(_, vertex)| !vertex.is_write) {
        times[read as usize] = 1 + times[vertex.previous as usize].max(times[vertex.source as usize]);
    }
    let by_time = Groups::collect(never as usize + 1, || {
        graph.ranked().map(|(op, _)| (times[op as usize] as usize, op))
    });
    (0..=never as usize).flat_map(|time| by_time.get(time)).copied().collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::causal::history::{History, INITIAL};
    use crate::model::causal::tests::samples::build;
    use crate::model::causal::trusted::Ordered;
    use crate::trace::{Source, Sources};

    #[test]
    fn shuffled_logs_of_short_lived_clients_come_back_together() {
        let (rng, mut memory) = (&mut fastrand::Rng::with_seed(1), [0; 2010]);
        let mut step = |now: u32| {
            let (process, key, is_write) =
                (now / 200 * 4 + rng.u32(..4), now / 20 + rng.u32(..8), rng.bool());
            memory[key as usize] = if is_write { now + 1 } else { memory[key as usize] };
            (process, is_write, key, memory[key as usize])
        };
        let mut rows: Vec<_> = (0..40_000).map(&mut step).collect();
        rows.sort_by_key(|row| row.0.reverse_bits());
        let trace = build(&rows);
        let (history, all) = (History::whole(&trace), Sources::new(&trace));
        let source = |at| match (!trace.at(at).is_write()).then(|| all.of(at)) {
            Some(Source::Write(write)) => write,
            _ => INITIAL,
        };
        let sources: Vec<_> = (0..trace.len() as u32).map(source).collect();
        let mut graph = Graph::new(&history, &sources);
        graph.sort(|_| &[]).unwrap();
        let before = stretches(&graph, history.process_count);
        let graph = compact(graph, history.process_count);
        let after = stretches(&graph, history.process_count);
        assert!(
            Ordered::new(&history, &graph.order, &sources).is_ok() && 3 * after < before,
            "{before}, then {after}"
        );
    }
}
