//! Decides a history whose reads have each been given a source, in near-linear time.
//!
//! "Consistent" comes with a witness that has been accepted, and a violation with a cycle.

mod convergence;
mod graph;
mod paths;
mod stuck;
mod sweep;
mod timeline;

use super::history::{History, Id};
use super::trusted::{Accepted, Ordered, Refusal, Sighting};
use crate::finding::derivation::Derivation;
use crate::finding::witness::Detour;
use crate::run::{Allowance, Halt};
use crate::{Error, Model};
use graph::Graph;
use paths::{Paths, Scope};
use sweep::{Sweep, Views};

/// The graph, the checker's copy of it, the order and the clocks.
const BYTES_PER_OPERATION: usize = 100;

#[derive(Debug)]
pub(super) enum Settled {
    /// With the witness's order, and its detours in ranks.
    Consistent(Accepted, Vec<Id>, Vec<Detour>),
    Violation(Derivation),
}

/// `keeps` asks for the detours of causal memory, which can be as many as processes times operations.
pub(super) fn settle(
    model: Model,
    history: &History,
    sources: &[Id],
    keeps: bool,
    allowance: &Allowance,
) -> Result<Settled, Halt> {
    let allowance = &allowance.less(history.len() * BYTES_PER_OPERATION)?;
    let mut graph = Graph::new(history, sources);
    if let Err(op) = graph.sort(|_| &[]) {
        let paths = Paths::new(history, &graph);
        let cycle = paths.shortest(op, op, &Scope { holds: &|_| true, seen_by: &|_| &[] });
        return cycle
            .and_then(|cycle| paths.plain_derivation(&cycle))
            .map(Settled::Violation)
            .ok_or_else(unfounded);
    }
    let graph = timeline::compact(graph, history.process_count);
    match model {
        Model::CausalConvergence => convergence::settle(history, sources, graph, allowance),
        Model::CausalMemory => settle_views(history, sources, graph, keeps, allowance),
        _ => match ordered(history, &graph, sources)?.accept_causal(allowance)? {
            Ok(accepted) => Ok(Settled::Consistent(accepted, graph.order, Vec::new())),
            Err(stale) => stale_read_cycle(history, &graph, stale),
        },
    }
}

fn settle_views(
    history: &History,
    sources: &[Id],
    graph: Graph,
    keeps: bool,
    allowance: &Allowance,
) -> Result<Settled, Halt> {
    let (ordered, views) = rayon::join(|| ordered(history, &graph, sources), || Views::new(history, &graph));
    let (ordered, kept) = (ordered?, std::sync::atomic::AtomicUsize::new(0));
    let offer = |sweep: &mut Sweep, observer| {
        let detour = sweep.detour(observer).map_err(Ok)?;
        let bytes = if keeps { size_of_val(&detour.order[..]) } else { 0 };
        allowance.less(bytes + kept.fetch_add(bytes, std::sync::atomic::Ordering::Relaxed)).map_err(Err)?;
        Ok(detour)
    };
    let stuck = match ordered.accept_views(|| Sweep::new(&views), offer, keeps, allowance) {
        Ok((accepted, detours)) => return Ok(Settled::Consistent(accepted, graph.order, detours)),
        Err(Refusal::Missing(Ok(stuck))) => stuck,
        Err(Refusal::Limit(limit) | Refusal::Missing(Err(limit))) => return Err(limit.into()),
        Err(Refusal::Illegal(..)) => return Err(Error::Internal("a schedule failed replay".into()).into()),
    };
    // The weaker model's reason is the simpler one.
    if let Err(stale) = ordered.accept_causal(allowance)? {
        return stale_read_cycle(history, &graph, stale);
    }
    let derivation = stuck::derive(&views, &stuck, &Paths::new(history, &graph), allowance)?;
    derivation.map(Settled::Violation).ok_or_else(unfounded)
}

fn ordered(history: &History, graph: &Graph, sources: &[Id]) -> Result<Ordered, Error> {
    Ordered::new(history, &graph.order, sources)
        .map_err(|flaw| Error::Internal(format!("a witness failed: {flaw}")))
}

/// The violation of a read whose source is causally before a rival that it has seen.
fn stale_read_cycle(history: &History, graph: &Graph, (read, rival): Sighting) -> Result<Settled, Halt> {
    let paths = Paths::new(history, graph);
    let hop = paths.rival_hop(rival, read);
    let cycle = match hop.to {
        0 => Some(Paths::before_the_start(hop)),
        source => paths.causal(source, rival).map(|path| [path, vec![hop]].concat()),
    };
    cycle.and_then(|cycle| paths.plain_derivation(&cycle)).map(Settled::Violation).ok_or_else(unfounded)
}

fn unfounded() -> Halt {
    Error::Internal("no cycle backs a violation of a causal model".into()).into()
}
