//! Causal order as a graph, once each read has a source.

use crate::model::causal::history::{History, INITIAL, Id};
use crate::model::causal::trusted::Rank;
use crate::trace::Groups;

#[derive(Clone, Copy, Default)]
pub(super) struct Vertex {
    pub process: u32,
    pub key: u32,
    /// Its process's operation before it, or 0.
    pub previous: Rank,
    /// 0 for a read of the initial state, and for a write.
    pub source: Rank,
    pub is_write: bool,
}

/// Operations by rank. Rank 0 is the initial state.
pub(super) struct Graph {
    pub vertices: Vec<Vertex>,
    /// The operations of ranks 1 and up.
    pub order: Vec<Id>,
}

impl Graph {
    /// In file order.
    pub fn new(history: &History, sources: &[Id]) -> Self {
        let mut last_ops = vec![0; history.process_count];
        let vertices = history.ops.iter().zip(sources).zip(1..).map(|((op, &source), rank)| Vertex {
            process: op.process.0,
            key: op.key().0,
            previous: std::mem::replace(&mut last_ops[op.process.index()], rank),
            source: if op.is_write() || source == INITIAL { 0 } else { source + 1 },
            is_write: op.is_write(),
        });
        Self {
            vertices: [Vertex::default()].into_iter().chain(vertices).collect(),
            order: history.ids().collect(),
        }
    }

    #[inline]
    pub fn at(&self, rank: Rank) -> Vertex {
        self.vertices[rank as usize]
    }

    pub fn id(&self, rank: Rank) -> Id {
        rank.checked_sub(1).map_or(INITIAL, |index| self.order[index as usize])
    }

    pub fn ranked(&self) -> impl DoubleEndedIterator<Item = (Rank, Vertex)> + Clone {
        (1..self.vertices.len() as Rank).map(|rank| (rank, self.at(rank)))
    }

    /// The operations that `group` puts in each of `count` groups, ascending.
    pub fn grouped(&self, count: usize, group: impl Fn(Vertex) -> Option<u32>) -> Groups<Rank> {
        Groups::collect(count, || {
            self.ranked().filter_map(|(rank, vertex)| Some((group(vertex)? as usize, rank)))
        })
    }

    /// Renumbers the operations so that each follows its causes and what is `also_before` it. It changes
    /// little: an operation moves only if an earlier one needs it, and then to just before that.
    ///
    /// Gives each old rank's new one, or an operation on a cycle, in which case nothing has changed.
    pub fn sort<'e>(&mut self, also_before: impl Fn(Rank) -> &'e [Rank]) -> Result<Vec<Rank>, Rank> {
        const WAITING: Rank = Rank::MAX;
        let (mut new_ranks, mut sorted) =
            (vec![0; self.vertices.len()], Vec::with_capacity(self.order.len()));
        let mut stack = Vec::new();
        for root in 1..self.vertices.len() as Rank {
            if new_ranks[root as usize] == 0 {
                stack.push((root, 0));
            }
            while let Some((op, tried)) = stack.last_mut() {
                let (op, Vertex { previous, source, .. }) = (*op, self.at(*op));
                new_ranks[op as usize] = WAITING;
                let need = |index: usize| {
                    [previous, source].get(index).or_else(|| also_before(op).get(index - 2)).copied()
                };
                let is_met = |need: Rank| need == 0 || !matches!(new_ranks[need as usize], 0 | WAITING);
                while need(*tried).is_some_and(is_met) {
                    *tried += 1;
                }
                match need(*tried) {
                    Some(need) if new_ranks[need as usize] == WAITING => return Err(need),
                    Some(need) => stack.push((need, 0)),
                    None => {
                        sorted.push(op);
                        new_ranks[op as usize] = sorted.len() as Rank;
                        stack.pop();
                    }
                }
            }
        }
        if !sorted.is_sorted() {
            *self = self.in_order(&sorted);
        }
        Ok(new_ranks)
    }

    /// The same graph, with the operations of these ranks in turn.
    pub fn in_order(&self, order: &[Rank]) -> Self {
        let mut new_ranks = vec![0; self.vertices.len()];
        (1..).zip(order).for_each(|(new, &old)| new_ranks[old as usize] = new);
        let renumber = |vertex: Vertex| Vertex {
            previous: new_ranks[vertex.previous as usize],
            source: new_ranks[vertex.source as usize],
            ..vertex
        };
        Self {
            vertices: [0].iter().chain(order).map(|&old| renumber(self.at(old))).collect(),
            order: order.iter().map(|&old| self.id(old)).collect(),
        }
    }
}
