//! RW-Closure, the paper's Algorithm 1: applies Rule C to the transitive closure until it adds nothing.
//!
//! Rule C says that a rival which precedes a read also precedes that read's source. A graph that is closed
//! under it and has no cycle has a legal DAG-schedule.

use super::graph::{Graph, Node, WORK_PER_EDGE};
use crate::model::pram::view::{Answer, View};
use crate::run::{Budget, Halt, Work};

/// Decides a view in which no read has two sources.
pub(crate) fn decide(view: &View, budget: &Budget) -> Result<Answer, Halt> {
    let Some(mut graph) = Graph::of_rules_a_and_b(view, budget)? else { return Ok(Answer::VIOLATION) };
    let mut matrix = OpMatrix::new(&mut graph)?;
    let mut writes_of = vec![Vec::new(); view.key_count()];
    for (key, write) in (0..graph.node_count()).filter_map(|node| Some((graph.key_written(node)?, node))) {
        writes_of[key].push(write);
    }
    // The paper looks for a cycle only at the end. No later round could remove one.
    while let Some(order) = graph.dag_schedule()? {
        matrix.compute_transitive_closure(&graph, &order)?;
        if !apply_rule_c(&mut graph, &mut matrix, &writes_of)? {
            return Ok(graph.witness(order));
        }
    }
    Ok(Answer::VIOLATION)
}

/// Whether it added an edge.
fn apply_rule_c(graph: &mut Graph, matrix: &mut OpMatrix, writes_of: &[Vec<Node>]) -> Result<bool, Halt> {
    let mut has_added = false;
    for read in graph.reads.clone() {
        graph.budget.spend(2 * writes_of[read.key].len() as Work)?;
        for &rival in writes_of[read.key].iter().filter(|&&write| write != read.source) {
            if matrix.precedes(rival, read.node) && !matrix.precedes(rival, read.source) {
                matrix.set(rival, read.source);
                graph.add_edge(rival, read.source)?;
                has_added = true;
            }
        }
    }
    Ok(has_added)
}

/// For each operation, the bit set of those that precede it.
struct OpMatrix {
    rows: Vec<Vec<u64>>,
    words: usize,
}

impl OpMatrix {
    fn new(graph: &mut Graph) -> Result<Self, Halt> {
        let (nodes, words) = (graph.node_count(), graph.node_count().div_ceil(64));
        graph.reserve(nodes.saturating_mul(words * size_of::<u64>()))?;
        Ok(Self { rows: vec![Vec::new(); nodes], words })
    }

    fn precedes(&self, earlier: Node, later: Node) -> bool {
        self.rows[later][earlier / 64] >> (earlier % 64) & 1 == 1
    }

    fn set(&mut self, earlier: Node, later: Node) {
        self.rows[later][earlier / 64] |= 1 << (earlier % 64);
    }

    /// `order` is topological, so each row is a union of finished rows.
    fn compute_transitive_closure(&mut self, graph: &Graph, order: &[Node]) -> Result<(), Halt> {
        for &node in order {
            self.rows[node].clear();
            self.rows[node].resize(self.words, 0);
            // Later operations of a chain come first, and their rows cover the earlier ones.
            for predecessor in graph.predecessors(node).rev() {
                graph.budget.spend(WORK_PER_EDGE)?;
                if !self.precedes(predecessor, node) {
                    graph.budget.spend(self.words as Work)?;
                    let [row, known] = self.rows.get_disjoint_mut([node, predecessor]).expect("no cycle");
                    row.iter_mut().zip(known).for_each(|(word, known)| *word |= *known);
                    self.set(predecessor, node);
                }
            }
        }
        Ok(())
    }
}
