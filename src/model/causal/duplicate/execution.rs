//! A history being run, an operation at a time, with a source chosen for each read as it comes.
//!
//! Every operation that has been taken has vector clocks of the writes that must precede it. Layer 0 is causal
//! order. A further layer adds "a rival that a read has seen precedes the read's source": there is one for
//! `causal-convergence`, and one for each observer under `causal-memory`. A read is refused if it would close a
//! cycle in its layer, so what has been taken always meets the model.

use std::cmp::Reverse;

use super::puzzle::Puzzle;
use crate::Model;
use crate::model::causal::history::{History, INITIAL, Id};
use crate::run::{Budget, Halt, Work};
use crate::trace::Groups;

/// Beyond this size, observers share one layer. That refuses more than `causal-memory` does, and allows no more.
const MOST_CELLS_FOR_OWN_LAYERS: usize = 100_000_000;
/// Everything but the clocks, with the search's own tables.
const BYTES_PER_OPERATION: usize = 100;

/// One process's writes of a key, or of a key and value.
#[derive(Clone, Copy, Default)]
pub(super) struct Run {
    pub process: u32,
    start: u32,
    end: u32,
}

/// A write's place in its process, and the write.
type Placed = (u32, Id);

/// Writes, grouped and then by process.
pub(super) struct Runs {
    runs: Groups<Run>,
    writes: Vec<Placed>,
}

impl Runs {
    fn new(history: &History, places: &[u32], count: usize, group: impl Fn(Id) -> u32) -> Self {
        let writes = history.ids().filter(|&id| history.at(id).is_write());
        let mut writes: Vec<_> = writes.map(|id| (group(id), history.at(id).process.0, id)).collect();
        writes.sort_unstable();
        let runs = Groups::collect(count, || {
            writes.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)).scan(0, |end, run| {
                let start = std::mem::replace(end, *end + run.len() as u32);
                Some((run[0].0 as usize, Run { process: run[0].1, start, end: *end }))
            })
        });
        Self { runs, writes: writes.iter().map(|&(_, _, id)| (places[id as usize], id)).collect() }
    }

    pub fn of(&self, group: u32) -> &[Run] {
        self.runs.get(group as usize)
    }

    /// A run's writes among its process's first `count` operations, and its others.
    pub fn split(&self, run: Run, count: u32) -> (&[Placed], &[Placed]) {
        let writes = &self.writes[run.start as usize..run.end as usize];
        writes.split_at(writes.partition_point(|&(place, _)| place <= count))
    }
}

pub(super) struct Execution {
    pub chains: Groups<Id>,
    /// Each operation's place in its process, from 1.
    pub places: Vec<u32>,
    pub by_key: Runs,
    pub by_content: Runs,
    /// How many operations of each process have been taken.
    pub done: Vec<u32>,
    /// In order, each with the length that `trail` had before it.
    pub taken: Vec<(Id, usize)>,
    pub sources: Vec<Id>,
    /// Counted since it was last collected.
    pub work: Work,
    /// Each writer's entry in a clock.
    columns: Vec<usize>,
    width: usize,
    /// The layer in which each process's reads are judged.
    layers: Vec<usize>,
    layer_count: usize,
    /// Whether a read has seen all that precedes it in its layer, or only its causes.
    sees_layer: bool,
    /// By operation, layer and column: how many operations of that writer precede it, or are it.
    cells: Vec<u32>,
    /// Cells that a later read raised, with what they held.
    trail: Vec<(usize, u32)>,
}

impl Execution {
    pub fn new(puzzle: &Puzzle, budget: &Budget) -> Result<Self, Halt> {
        let (history, processes) = (puzzle.history, puzzle.history.process_count);
        let (mut columns, mut layers, mut lengths) =
            (vec![usize::MAX; processes], vec![0; processes], vec![0; processes]);
        let (mut width, mut readers, mut places) = (0, 0, Vec::with_capacity(history.len()));
        for op in history.ops.iter() {
            let process = op.process.index();
            lengths[process] += 1;
            places.push(lengths[process]);
            if op.is_write() && columns[process] == usize::MAX {
                (columns[process], width) = (width, width + 1);
            } else if !op.is_write() && layers[process] == 0 {
                (layers[process], readers) = (readers + 1, readers + 1);
            }
        }
        let cells = |layers: usize| (history.len() * width).saturating_mul(layers + 1);
        let most_cells = MOST_CELLS_FOR_OWN_LAYERS.min(budget.allowance.memory / 8);
        let further_layers = match puzzle.model {
            Model::CausalMemory if cells(readers) <= most_cells => readers,
            Model::Causal => 0,
            _ => 1,
        };
        layers.iter_mut().for_each(|layer| *layer = further_layers.min(*layer));
        budget.fit(
            cells(further_layers).saturating_mul(4).saturating_add(history.len() * BYTES_PER_OPERATION),
        )?;
        Ok(Self {
            chains: Groups::collect(processes, || {
                history.ids().map(|id| (history.at(id).process.index(), id))
            }),
            by_key: Runs::new(history, &places, history.initial.len(), |id| history.at(id).key().0),
            by_content: Runs::new(history, &places, puzzle.content_count, |id| puzzle.contents[id as usize]),
            places,
            done: vec![0; processes],
            taken: Vec::new(),
            sources: vec![INITIAL; history.len()],
            work: 0,
            columns,
            width,
            layers,
            layer_count: further_layers + 1,
            sees_layer: puzzle.model == Model::CausalMemory,
            cells: vec![0; cells(further_layers)],
            trail: Vec::new(),
        })
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.cells[..])
            + 2 * size_of_val(&self.trail[..])
            + self.places.len() * BYTES_PER_OPERATION
    }

    /// A process's first operation that has not been taken.
    pub fn next_of(&self, process: usize) -> Option<Id> {
        self.chains.get(process).get(self.done[process] as usize).copied()
    }

    /// Its process's operation before `op`, or `INITIAL`.
    pub fn previous(&self, history: &History, op: Id) -> Id {
        let place = self.places[op as usize] as usize;
        place.checked_sub(2).map_or(INITIAL, |index| self.chains.get(history.at(op).process.index())[index])
    }

    fn row(&self, op: Id, layer: usize) -> std::ops::Range<usize> {
        let start = (op as usize * self.layer_count + layer) * self.width;
        start..start + self.width
    }

    /// How many operations of `writer` precede `op` in a layer, or are `op`.
    pub fn known(&self, op: Id, layer: usize, writer: u32) -> u32 {
        if op == INITIAL { 0 } else { self.cells[self.row(op, layer).start + self.columns[writer as usize]] }
    }

    pub fn knows(&self, history: &History, op: Id, layer: usize, write: Id) -> bool {
        self.known(op, layer, history.at(write).process.0) >= self.places[write as usize]
    }

    /// The layer that says what a process's reads have seen.
    pub fn sight(&self, process: usize) -> usize {
        if self.sees_layer { self.layers[process] } else { 0 }
    }

    /// How many operations of writers are causally before `op`, or are it, and not causally before `known`.
    pub fn news(&self, known: Id, op: Id) -> u32 {
        let clock = |op| if op == INITIAL { &[] } else { &self.cells[self.row(op, 0)] };
        let known = clock(known).iter().chain(std::iter::repeat(&0));
        clock(op).iter().zip(known).map(|(all, &known)| all.saturating_sub(known)).sum()
    }

    /// Takes a process's next operation, with a source that has been taken if it is a read. A read that is
    /// refused changes nothing, and gives a rival that is in its way.
    pub fn take(&mut self, history: &History, op: Id, source: Id) -> Result<(), Id> {
        let (process, size) = (history.at(op).process.index(), self.layer_count * self.width);
        let start = op as usize * size;
        match self.previous(history, op) {
            INITIAL => self.cells[start..start + size].fill(0),
            previous => {
                self.cells.copy_within(previous as usize * size..(previous as usize + 1) * size, start)
            }
        }
        self.work += 40 + size as Work;
        self.taken.push((op, self.trail.len()));
        self.done[process] += 1;
        self.sources[op as usize] = source;
        if history.at(op).is_write() {
            let own =
                self.cells[start..start + size].iter_mut().skip(self.columns[process]).step_by(self.width);
            own.for_each(|cell| *cell = self.places[op as usize]);
            return Ok(());
        }
        if source != INITIAL {
            let rows = [start..start + size, source as usize * size..(source as usize + 1) * size];
            let [own, learnt] = self.cells.get_disjoint_mut(rows).expect("a read is not its source");
            own.iter_mut().zip(learnt).for_each(|(own, learnt)| *own = (*learnt).max(*own));
        }
        self.order_rivals(history, op).inspect_err(|_| self.go_back_to(history, self.taken.len() - 1))
    }

    /// Keeps only the first `count` operations that were taken.
    pub fn go_back_to(&mut self, history: &History, count: usize) {
        let Some(&(_, mark)) = self.taken.get(count) else { return };
        self.trail.drain(mark..).rev().for_each(|(cell, held)| self.cells[cell] = held);
        self.taken.drain(count..).for_each(|(op, _)| self.done[history.at(op).process.index()] -= 1);
    }

    /// Each writer's last write of the key of `read` that precedes `op` in a layer.
    fn last_writes(&self, history: &History, read: Id, op: Id, layer: usize) -> impl Iterator<Item = Id> {
        let last = move |&run: &Run| self.by_key.split(run, self.known(op, layer, run.process)).0.last();
        self.by_key.of(history.at(read).key().0).iter().filter_map(last).map(|&(_, write)| write)
    }

    /// Of the writes of its key that `read` is sure to see, about those that no other is known to replace. Also,
    /// for each process, how many of its operations precede one of them in the reader's layer, or are one.
    pub fn front(&self, history: &History, read: Id, times: &[u32]) -> (Vec<Id>, impl Fn(u32) -> u32) {
        let (process, mut passed) = (history.at(read).process.index(), vec![0; self.width]);
        let mut front: Vec<_> =
            self.last_writes(history, read, self.previous(history, read), self.sight(process)).collect();
        front.sort_unstable_by_key(|&write| Reverse(times[write as usize]));
        front.retain(|&write| {
            let is_new =
                passed[self.columns[history.at(write).process.index()]] < self.places[write as usize];
            let clock = if is_new { &self.cells[self.row(write, self.layers[process])] } else { &[] };
            passed.iter_mut().zip(clock).for_each(|(all, &one)| *all = one.max(*all));
            is_new
        });
        (front, move |writer: u32| passed[self.columns[writer as usize]])
    }

    /// Puts the rivals that `read` has seen before its source, and so on for reads that see more as a result.
    fn order_rivals(&mut self, history: &History, read: Id) -> Result<(), Id> {
        let process = history.at(read).process.index();
        let (layer, sight, mut reads) = (self.layers[process], self.sight(process), vec![read]);
        while let Some(read) = reads.pop() {
            let (source, mut before) = (self.sources[read as usize], Vec::new());
            self.work += 30 * self.by_key.of(history.at(read).key().0).len() as Work;
            for rival in self.last_writes(history, read, read, sight).filter(|&write| write != source) {
                if source == INITIAL || self.knows(history, rival, layer, source) {
                    return Err(rival);
                }
                if layer > 0 && !self.knows(history, source, layer, rival) {
                    before.resize(self.width, 0);
                    let clock = &self.cells[self.row(rival, layer)];
                    before.iter_mut().zip(clock).for_each(|(all, &one)| *all = one.max(*all));
                }
            }
            if !before.is_empty() {
                self.raise_from(history, source, layer, &before, &mut reads);
            }
        }
        Ok(())
    }

    /// Raises the clocks of `write` and of all that follows it, and adds to `reads` those that now see more.
    fn raise_from(&mut self, history: &History, write: Id, layer: usize, clock: &[u32], reads: &mut Vec<Id>) {
        for process in 0..self.done.len() {
            let chain = &self.chains.get(process)[..self.done[process] as usize];
            self.work += 10;
            if chain.last().is_none_or(|&last| !self.knows(history, last, layer, write)) {
                continue;
            }
            for &op in &chain[chain.partition_point(|&op| !self.knows(history, op, layer, write))..] {
                let length = self.trail.len();
                for (cell, &least) in self.row(op, layer).zip(clock) {
                    if self.cells[cell] < least {
                        self.trail.push((cell, std::mem::replace(&mut self.cells[cell], least)));
                    }
                }
                self.work += 20 + 2 * self.width as Work;
                if self.trail.len() == length {
                    break;
                }
                reads.extend((self.sight(process) == layer && !history.at(op).is_write()).then_some(op));
            }
        }
    }
}
