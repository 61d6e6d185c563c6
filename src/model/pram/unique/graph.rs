//! The operation graph that both of the paper's algorithms grow, and the schedule that it yields.
//!
//! Every edge holds in every legal schedule, so a cycle is a violation. The paper has no initial values:
//! here one extra node is the first write of every key, and precedes every chain.

use crate::Error;
use crate::model::pram::view::{Answer, View};
use crate::run::{Budget, Halt, Work};
use crate::trace::Source;

/// An index in [`View::ops`], or [`Graph::initial`].
pub(super) type Node = usize;

/// Both lists of a node, and what a traversal keeps for it.
const BYTES_PER_NODE: usize = 160;
/// Both ends of an edge, in lists that grow by doubling.
const BYTES_PER_EDGE: usize = 16;
/// Following an edge is about one cache hit and a branch.
pub(super) const WORK_PER_EDGE: Work = 8;
/// Adding one costs more, as its lists may have to grow.
const WORK_PER_NEW_EDGE: Work = 4 * WORK_PER_EDGE;

/// A read of the observer, and the paper's D(r).
#[derive(Clone, Copy)]
pub(super) struct Read {
    pub node: Node,
    pub key: usize,
    pub source: Node,
}

pub(super) struct Graph<'v> {
    pub view: &'v View,
    pub budget: &'v Budget,
    /// In program order.
    pub reads: Vec<Read>,
    predecessors: Vec<Vec<u32>>,
    successors: Vec<Vec<u32>>,
    bytes: usize,
}

impl<'v> Graph<'v> {
    /// The graph of Rules A and B, or `None` if a read has no source.
    pub fn of_rules_a_and_b(view: &'v View, budget: &'v Budget) -> Result<Option<Self>, Halt> {
        let nodes = view.ops().len() + 1;
        let bytes = nodes * BYTES_PER_NODE;
        budget.fit(bytes)?;
        let (predecessors, successors) = (vec![Vec::new(); nodes], vec![Vec::new(); nodes]);
        let mut graph = Self { view, budget, reads: Vec::new(), predecessors, successors, bytes };
        // Rule A: program order.
        for chain in view.chains() {
            for node in chain.clone() {
                graph.add_edge(if node == chain.start { graph.initial() } else { node - 1 }, node)?;
            }
        }
        // Rule B: write-to order.
        let sources = view.sources();
        for (node, op) in view.own().iter().enumerate().filter(|(_, op)| !op.is_write) {
            let source = match sources[op.value as usize] {
                Source::Write(write) => write as Node,
                Source::Initial => graph.initial(),
                Source::Nowhere => return Ok(None),
                Source::Several => {
                    return Err(Error::Internal(
                        "a polynomial engine got a read with several sources".into(),
                    )
                    .into());
                }
            };
            graph.add_edge(source, node)?;
            graph.reads.push(Read { node, key: op.key as usize, source });
        }
        Ok(Some(graph))
    }

    pub fn node_count(&self) -> usize {
        self.predecessors.len()
    }

    /// The write of every key's first value.
    pub fn initial(&self) -> Node {
        self.view.ops().len()
    }

    /// The key that `node` writes, unless it is a read or the initial write.
    pub fn key_written(&self, node: Node) -> Option<usize> {
        self.view.ops().get(node).filter(|op| op.is_write).map(|op| op.key as usize)
    }

    pub fn predecessors(&self, node: Node) -> impl DoubleEndedIterator<Item = Node> {
        self.predecessors[node].iter().map(|&other| other as Node)
    }

    pub fn successors(&self, node: Node) -> impl Iterator<Item = Node> {
        self.successors[node].iter().map(|&other| other as Node)
    }

    /// Counts `bytes` more against the memory limit. Ask before allocating.
    pub fn reserve(&mut self, bytes: usize) -> Result<(), Halt> {
        self.bytes = self.bytes.saturating_add(bytes);
        self.budget.fit(self.bytes)
    }

    pub fn add_edge(&mut self, from: Node, to: Node) -> Result<(), Halt> {
        self.reserve(BYTES_PER_EDGE)?;
        self.successors[from].push(to as u32);
        self.predecessors[to].push(from as u32);
        self.budget.spend(WORK_PER_NEW_EDGE)
    }

    /// The DAG-schedule: for each read in turn, what it newly needs before it, in topological order. The
    /// writes that precede no read come last. `None` if the graph has a cycle.
    pub fn dag_schedule(&self) -> Result<Option<Vec<Node>>, Halt> {
        #[derive(Clone, Copy, PartialEq)]
        enum Mark {
            New,
            OnPath,
            Scheduled,
        }
        let (mut marks, mut order) = (vec![Mark::New; self.node_count()], Vec::new());
        let mut path = Vec::new();
        for root in self.reads.iter().map(|read| read.node).chain(0..self.node_count()) {
            let mut next = Some(root);
            loop {
                self.budget.spend(WORK_PER_EDGE)?;
                match next.map(|node| (node, marks[node])) {
                    Some((_, Mark::OnPath)) => return Ok(None),
                    Some((_, Mark::Scheduled)) => {}
                    Some((node, Mark::New)) => {
                        marks[node] = Mark::OnPath;
                        path.push((node, self.predecessors(node)));
                    }
                    None => {
                        let (finished, _) = path.pop().expect("a node whose predecessors ran out");
                        marks[finished] = Mark::Scheduled;
                        order.push(finished);
                    }
                }
                let Some((_, waiting_for)) = path.last_mut() else { break };
                next = waiting_for.next();
            }
        }
        Ok(Some(order))
    }

    /// A DAG-schedule as an engine's answer.
    pub fn witness(&self, order: Vec<Node>) -> Answer {
        Answer::Schedule(self.view.positions(order.into_iter().filter(|&node| node != self.initial())))
    }
}
