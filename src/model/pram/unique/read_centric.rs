//! Read-Centric as published: the paper's Algorithms 2 to 5, a method for each of its procedures.
//!
//! It takes the observer's reads in order. After each, the part of the graph that precedes the read (its
//! *downset*) is closed under Rule C, so it ends with the reachability of RW-Closure. In the paper's
//! letters a rival is w', a source is w or D(r), and the current read is r or r_loop.
//! `docs/paper.md` lists where this departs from the pseudocode.

use std::collections::VecDeque;

use super::graph::{Graph, Node, Read, WORK_PER_EDGE};
use super::preceding_write::PrecedingWrite;
use crate::Error;
use crate::model::pram::view::{Answer, View};
use crate::run::{Budget, Halt, Work};

/// The ReachableRead of an operation outside the current downset.
const NO_READ: Node = Node::MAX;
/// Every table here but PrecedingWrite.
const BYTES_PER_NODE: usize = 120;

/// Why the algorithm ends early.
enum Stop {
    Cycle,
    Halt(Halt),
}

impl From<Halt> for Stop {
    fn from(halt: Halt) -> Self {
        Stop::Halt(halt)
    }
}

/// Decides a view in which no read has two sources.
pub(crate) fn decide(view: &View, budget: &Budget) -> Result<Answer, Halt> {
    let Some(ReadCentric { graph, .. }) = ReadCentric::run(view, budget)? else {
        return Ok(Answer::VIOLATION);
    };
    let order = graph.dag_schedule()?.ok_or_else(|| Error::Internal("Read-Centric missed a cycle".into()))?;
    Ok(graph.witness(order))
}

/// An operation's part in one run of Topo-Schedule.
#[derive(Clone, Copy, Default)]
struct Turn {
    /// It is in D(r)'s downset, and not yet DONE.
    is_pending: bool,
    /// COUNT: how many of its direct successors are pending.
    count: u32,
}

pub(super) struct ReadCentric<'v> {
    graph: Graph<'v>,
    /// ReachableRead: the first read that each operation precedes. A read has itself.
    pub reachable_read: Vec<Node>,
    preceding_write: PrecedingWrite,
    /// LocalWrites: each key's writes in the downset, less those known to precede its latest source.
    local_writes: Vec<Vec<Node>>,
    reads_of: Vec<Vec<Read>>,
    turns: Vec<Turn>,
}

impl<'v> ReadCentric<'v> {
    /// Algorithm 2. `None` is a violation.
    pub fn run(view: &'v View, budget: &'v Budget) -> Result<Option<Self>, Halt> {
        let Some(mut graph) = Graph::of_rules_a_and_b(view, budget)? else { return Ok(None) };
        let reads = graph.reads.clone();
        if reads.iter().any(|read| (read.node..view.own().len()).contains(&read.source)) {
            return Ok(None);
        }
        graph.reserve(graph.node_count() * BYTES_PER_NODE)?;
        let mut state = Self {
            reachable_read: vec![NO_READ; graph.node_count()],
            preceding_write: PrecedingWrite::new(&mut graph)?,
            local_writes: vec![Vec::new(); view.key_count()],
            reads_of: vec![Vec::new(); view.key_count()],
            turns: vec![Turn::default(); graph.node_count()],
            graph,
        };
        state.reachable_read[state.graph.initial()] = reads.first().map_or(NO_READ, |first| first.node);
        match reads.into_iter().try_for_each(|read| state.take(read)) {
            Ok(()) => Ok(Some(state)),
            Err(Stop::Cycle) => Ok(None),
            Err(Stop::Halt(halt)) => Err(halt),
        }
    }

    /// The body of Algorithm 2's loop.
    fn take(&mut self, read: Read) -> Result<(), Stop> {
        self.init_reachability(read)?;
        self.reads_of[read.key].push(read);
        let mut has_moved = false;
        for rival in std::mem::take(&mut self.local_writes[read.key]) {
            if rival != read.source {
                has_moved |= self.reachable_read[read.source] < self.reachable_read[rival];
                self.add_rule_c_edge(rival, read.source)?;
            }
        }
        // Every other write of the key now precedes the source, so the source's edges will speak for them.
        self.local_writes[read.key].push(read.source);
        // Nothing can move in the paper's case 1, where the source is new to the downset.
        if has_moved { self.topo_schedule(read) } else { Ok(()) }
    }

    /// Algorithm 3, Init-Reachability. What is new to the downset is the rr-group, which leads up to the
    /// read in its own chain, and the ww-group, which leads up to the source in the source's chain.
    fn init_reachability(&mut self, read: Read) -> Result<(), Halt> {
        let (view, budget) = (self.graph.view, self.graph.budget);
        for last in [read.node, read.source] {
            if self.reachable_read[last] != NO_READ {
                continue;
            }
            let chain = view.chain(view.chain_of(last));
            let known = (chain.start..last).rfind(|&node| self.reachable_read[node] != NO_READ);
            let mut previous = known.unwrap_or(self.graph.initial());
            for node in known.map_or(chain.start, |known| known + 1)..=last {
                budget.spend(self.preceding_write.work())?;
                self.reachable_read[node] = read.node;
                if let Some(key) = self.graph.key_written(node) {
                    self.local_writes[key].push(node);
                }
                self.preceding_write.pw_update(previous, node);
                previous = node;
            }
        }
        self.preceding_write.pw_update(read.source, read.node);
        Ok(())
    }

    /// Algorithm 4, Apply-Rule-C, for a write whose ReachableRead was `old`. Gives the new edge's end.
    fn apply_rule_c(&mut self, rival: Node, old: Node) -> Result<Option<Node>, Stop> {
        let Some(source) = self.identify_rule_c(rival, old) else { return Ok(None) };
        self.add_rule_c_edge(rival, source)?;
        Ok(Some(source))
    }

    fn add_rule_c_edge(&mut self, rival: Node, source: Node) -> Result<(), Stop> {
        self.graph.add_edge(rival, source)?;
        if self.cycle_detection(rival, source) {
            return Err(Stop::Cycle);
        }
        Ok(self.update_reachability(rival, source)?)
    }

    /// Identify-Rule-C: the source of the first read of its key that `rival` has newly come to precede.
    /// That is never `rival` itself, as none of its own reads is before `old`.
    fn identify_rule_c(&self, rival: Node, old: Node) -> Option<Node> {
        let new = Some(self.reachable_read[rival]).filter(|&new| new < old)?;
        let reads = &self.reads_of[self.graph.key_written(rival)?];
        let first = reads.get(reads.partition_point(|read| read.node < new))?;
        (first.node < old).then_some(first.source)
    }

    /// Cycle-Detection: whether the edge from `rival` to `source` closes a cycle.
    fn cycle_detection(&self, rival: Node, source: Node) -> bool {
        self.preceding_write.is_at_or_before_entry(source, rival)
    }

    /// Update-Reachability. An operation that learns nothing has no successor that would.
    fn update_reachability(&mut self, rival: Node, source: Node) -> Result<(), Halt> {
        self.reachable_read[rival] = self.reachable_read[rival].min(self.reachable_read[source]);
        let mut stack = vec![source];
        while let Some(node) = stack.pop() {
            self.graph.budget.spend(self.preceding_write.work())?;
            if self.preceding_write.pw_update(rival, node) {
                stack
                    .extend(self.graph.successors(node).filter(|&next| self.reachable_read[next] != NO_READ));
            }
        }
        Ok(())
    }

    /// Algorithm 5, Topo-Schedule: applies Rule C in reverse topological order of the source's downset.
    fn topo_schedule(&mut self, read: Read) -> Result<(), Stop> {
        self.count_successors_in_downset(read.source)?;
        let mut queue_zero = VecDeque::from([read.source]);
        while let Some(node) = queue_zero.pop_front() {
            let old = self.reachable_read[node];
            let reached = self.graph.successors(node).map(|successor| self.reachable_read[successor]);
            self.reachable_read[node] = reached.fold(old, Node::min);
            if self.apply_rule_c(node, old)?.is_some_and(|source| self.turns[source].is_pending) {
                self.turns[node].count += 1;
                continue;
            }
            self.turns[node].is_pending = false;
            for predecessor in self.graph.predecessors(node) {
                self.turns[predecessor].count -= 1;
                if self.turns[predecessor].count == 0 {
                    queue_zero.push_back(predecessor);
                }
            }
            self.graph.budget.spend(WORK_PER_EDGE)?;
        }
        Ok(())
    }

    /// Marks all that precedes `last` as pending. The graph's own lists serve as PRELIST and SUCLIST.
    fn count_successors_in_downset(&mut self, last: Node) -> Result<(), Halt> {
        self.turns[last].is_pending = true;
        let mut stack = vec![last];
        while let Some(node) = stack.pop() {
            let mut edges: Work = 0;
            for predecessor in self.graph.predecessors(node) {
                let turn = &mut self.turns[predecessor];
                turn.count += 1;
                if !std::mem::replace(&mut turn.is_pending, true) {
                    stack.push(predecessor);
                }
                edges += 1;
            }
            self.graph.budget.spend(edges * WORK_PER_EDGE)?;
        }
        Ok(())
    }
}
