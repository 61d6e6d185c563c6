//! The paper's PrecedingWrite table: for each operation and key, the last source that precedes it.
//!
//! Rule C orders a key's sources as their first reads are ordered. So a source is stored as its rank in
//! that order, "later" is a comparison of numbers, and the initial write is the paper's NILWRITE.

use super::graph::{Graph, Node};
use crate::run::{Halt, Work};

const NIL_WRITE: u32 = 0;
/// Fetching the two rows of an update, besides a unit for each column.
const WORK_PER_ROW: Work = 10;

/// A write that some read returns.
#[derive(Clone, Copy)]
struct Ranked {
    column: usize,
    rank: u32,
}

pub(super) struct PrecedingWrite {
    ranked: Vec<Option<Ranked>>,
    /// One for each key that has a source other than the initial write.
    columns: usize,
    /// A row for each node.
    ranks: Vec<u32>,
}

impl PrecedingWrite {
    pub fn new(graph: &mut Graph) -> Result<Self, Halt> {
        let (mut ranked, mut column_of) =
            (vec![None; graph.node_count()], vec![None; graph.view.key_count()]);
        let mut columns = 0;
        for (rank, read) in
            (NIL_WRITE + 1..).zip(&graph.reads).filter(|(_, read)| read.source != graph.initial())
        {
            let column = *column_of[read.key].get_or_insert(columns);
            columns = columns.max(column + 1);
            ranked[read.source].get_or_insert(Ranked { column, rank });
        }
        graph.reserve(graph.node_count().saturating_mul(columns * size_of::<u32>()))?;
        Ok(Self { ranked, columns, ranks: vec![NIL_WRITE; graph.node_count() * columns] })
    }

    /// What one [`Self::pw_update`] costs.
    pub fn work(&self) -> Work {
        WORK_PER_ROW + self.columns as Work
    }

    /// PW-Update: records that `earlier`, and so all that precedes it, precedes `later`. Whether that is news.
    pub fn pw_update(&mut self, earlier: Node, later: Node) -> bool {
        let rows = [earlier, later].map(|node| node * self.columns..(node + 1) * self.columns);
        let [known, row] = self.ranks.get_disjoint_mut(rows).expect("no operation precedes itself");
        let mut has_changed = false;
        let mut keep_later = |entry: &mut u32, rank: u32| {
            has_changed |= rank > *entry;
            *entry = rank.max(*entry);
        };
        row.iter_mut().zip(known).for_each(|(entry, rank)| keep_later(entry, *rank));
        if let Some(Ranked { column, rank }) = self.ranked[earlier] {
            keep_later(&mut row[column], rank);
        }
        has_changed
    }

    /// Whether `source` is, or precedes, the last source of its key that precedes `rival`.
    pub fn is_at_or_before_entry(&self, source: Node, rival: Node) -> bool {
        // The only source without a rank is the initial write.
        self.ranked[source]
            .is_none_or(|Ranked { column, rank }| rank <= self.ranks[rival * self.columns + column])
    }
}
