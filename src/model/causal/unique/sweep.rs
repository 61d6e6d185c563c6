//! Finds an observer's schedule for causal memory, in linear time.
//!
//! It is PRAM's sweep on a graph in place of chains. The schedule is built from its end, and an operation is
//! placed as soon as all that it causes is, unless it writes a key that a passed read has locked. Placing it
//! holds nothing else back, so the sweep never backtracks.
//!
//! Where the graph's own order suits the observer, it is kept. So only a window of it is swept, which ends at
//! the observer's last read and starts near the first read that the order gets wrong.

use super::graph::Graph;
use crate::finding::witness::Detour;
use crate::model::causal::history::History;
use crate::model::causal::trusted::Rank;
use crate::trace::{Groups, ProcessId};

/// A window that proves too short grows by this factor, so all the attempts cost a third more than the last.
const WIDENING: Rank = 4;
const UNLOCKED: Rank = Rank::MAX;

/// What the sweeps of all observers share.
pub(super) struct Views<'g> {
    pub graph: &'g Graph,
    chains: Groups<Rank>,
    /// For each read, the first write of its key after its source, or `Rank::MAX`.
    replaced: Vec<Rank>,
    key_count: usize,
}

/// A sweep that could not go on.
pub(super) struct Stuck {
    pub observer: ProcessId,
    /// The observer's operation that could not be passed, or 0 if all were.
    pub at: Rank,
    pub window: std::ops::RangeInclusive<Rank>,
    /// What was placed, from the end.
    pub placed: Vec<Rank>,
}

impl<'g> Views<'g> {
    pub fn new(history: &History, graph: &'g Graph) -> Self {
        let key_count = history.initial.len();
        let (mut replaced, mut next_writes) =
            (vec![Rank::MAX; graph.vertices.len()], vec![Rank::MAX; key_count]);
        for (write, vertex) in graph.ranked().rev().filter(|(_, vertex)| vertex.is_write) {
            replaced[write as usize] = std::mem::replace(&mut next_writes[vertex.key as usize], write);
        }
        for (read, vertex) in graph.ranked().filter(|(_, vertex)| !vertex.is_write) {
            replaced[read as usize] = match vertex.source {
                0 => next_writes[vertex.key as usize],
                source => replaced[source as usize],
            };
        }
        Self {
            graph,
            chains: graph.grouped(history.process_count, |op| Some(op.process)),
            replaced,
            key_count,
        }
    }

    pub fn reads_by(&self, observer: ProcessId) -> impl DoubleEndedIterator<Item = Rank> + Clone {
        self.chains.get(observer.index()).iter().copied().filter(|&op| !self.graph.at(op).is_write)
    }

    /// The first operation whose place matters to `read`.
    fn reach(&self, read: Rank) -> Rank {
        Some(self.graph.at(read).source).filter(|&source| source > 0).unwrap_or(self.replaced[read as usize])
    }
}

#[derive(Clone, Copy)]
struct Lock {
    /// The write that must be the next one placed on this key.
    source: Rank,
    /// The first of the writes that wait for the key, or 0. They are linked through `Sweep::unplaced_effects`.
    waiting: Rank,
}

const FREE: Lock = Lock { source: UNLOCKED, waiting: 0 };

/// The tables of one thread.
pub(super) struct Sweep<'v> {
    views: &'v Views<'v>,
    locks: Vec<Lock>,
    /// For each operation of the window, how many of those that it directly causes are not placed.
    unplaced_effects: Vec<u32>,
    ready: Vec<Rank>,
    placed: Vec<Rank>,
    observer: u32,
    from: Rank,
}

impl<'v> Sweep<'v> {
    pub fn new(views: &'v Views) -> Self {
        let (locks, unplaced_effects, ready, placed) =
            (vec![FREE; views.key_count], Vec::new(), Vec::new(), Vec::new());
        Self { views, locks, unplaced_effects, ready, placed, observer: 0, from: 0 }
    }

    pub fn detour(&mut self, observer: ProcessId) -> Result<Detour, Stuck> {
        let (views, reads) = (self.views, self.views.reads_by(observer));
        let misplaced = reads.clone().filter(|&read| views.replaced[read as usize] < read);
        let Some((mut from, last)) =
            misplaced.map(|read| views.reach(read)).min().zip(reads.clone().next_back())
        else {
            return Ok(Detour::none(observer));
        };
        // Nothing before this matters to any of the reads, so a sweep that sticks there shows a violation.
        let floor = reads.map(|read| views.reach(read)).fold(from, Rank::min);
        loop {
            match self.run(observer, from, last) {
                Ok(order) => return Ok(Detour { observer, from, order }),
                Err(at) if from == floor => {
                    return Err(Stuck {
                        observer,
                        at,
                        window: from..=last,
                        placed: std::mem::take(&mut self.placed),
                    });
                }
                Err(_) => from = last.saturating_sub((last - from + 1).saturating_mul(WIDENING)).max(floor),
            }
        }
    }

    fn run(&mut self, observer: ProcessId, from: Rank, last: Rank) -> Result<Vec<Rank>, Rank> {
        let (graph, chain) = (self.views.graph, self.views.chains.get(observer.index()));
        let own = &chain[chain.partition_point(|&op| op < from)..chain.partition_point(|&op| op <= last)];
        self.open(observer, from, last);
        self.place_ready();
        let after_the_last_read = self.placed.len();
        let stuck = own.iter().rev().copied().find(|&op| !self.pass(op));
        own.iter().for_each(|&op| self.locks[graph.at(op).key as usize] = FREE);
        match stuck {
            None if self.placed.len() == self.unplaced_effects.len() => {
                Ok(self.placed[after_the_last_read..].iter().rev().copied().collect())
            }
            stuck => Err(stuck.unwrap_or(0)),
        }
    }

    fn open(&mut self, observer: ProcessId, from: Rank, last: Rank) {
        (self.observer, self.from) = (observer.0, from);
        self.placed.clear();
        self.ready.clear();
        self.unplaced_effects.clear();
        self.unplaced_effects.resize((last - from) as usize + 1, 0);
        for op in (from..=last).rev() {
            let vertex = self.views.graph.at(op);
            if self.unplaced_effects[(op - from) as usize] == 0 && vertex.process != observer.0 {
                self.ready.push(op);
            }
            for cause in [vertex.previous, vertex.source] {
                if let Some(effects) = self.unplaced_effects.get_mut(cause.wrapping_sub(from) as usize) {
                    *effects += 1;
                }
            }
        }
    }

    /// Passes the observer's last remaining operation, and places all that this sets free.
    fn pass(&mut self, op: Rank) -> bool {
        let vertex = self.views.graph.at(op);
        let lock = &mut self.locks[vertex.key as usize];
        let wanted = if vertex.is_write { op } else { vertex.source };
        if self.unplaced_effects[(op - self.from) as usize] > 0 || ![UNLOCKED, wanted].contains(&lock.source)
        {
            return false;
        }
        lock.source = wanted;
        self.ready.push(op);
        self.place_ready();
        true
    }

    fn place_ready(&mut self) {
        let (graph, from) = (self.views.graph, self.from);
        while let Some(op) = self.ready.pop() {
            let vertex = graph.at(op);
            let lock = &mut self.locks[vertex.key as usize];
            if vertex.is_write && lock.source != UNLOCKED {
                if lock.source != op {
                    self.unplaced_effects[(op - from) as usize] = std::mem::replace(&mut lock.waiting, op);
                    continue;
                }
                // Only the observer locks a key, so each write woken here is placed before it could wait again.
                let mut waiting = std::mem::replace(lock, FREE).waiting;
                while waiting != 0 {
                    self.ready.push(waiting);
                    waiting = self.unplaced_effects[(waiting - from) as usize];
                }
            }
            self.placed.push(op);
            for cause in [vertex.source, vertex.previous] {
                if let Some(effects) = self.unplaced_effects.get_mut(cause.wrapping_sub(from) as usize) {
                    *effects -= 1;
                    if *effects == 0 && graph.at(cause).process != self.observer {
                        self.ready.push(cause);
                    }
                }
            }
        }
    }
}
