//! A history in which some read has several possible sources.

use crate::finding::Grounds;
use crate::model::causal::answer::Answer;
use crate::model::causal::history::{History, INITIAL, Id};
use crate::model::causal::unique::{Settled, settle};
use crate::run::{Budget, Halt, Work};
use crate::trace::{Groups, Numbering};
use crate::{Model, Trace};

/// What [`settle`] takes for each operation, with making the part.
const WORK_PER_OPERATION: Work = 150;

pub(in crate::model::causal) struct Puzzle<'h> {
    pub model: Model,
    pub history: &'h History<'h>,
    /// Whether the whole witness is wanted.
    keeps: bool,
    /// For each operation, how many were made before it, as far as the log tells.
    pub(super) times: Vec<u32>,
    /// Whether those are from the times of calls.
    pub(super) has_clock: bool,
    /// For each operation, the number of its key and value.
    pub(super) contents: Vec<u32>,
    pub(super) content_count: usize,
    /// For each content, `INITIAL` if that is one, and then its writes.
    sources: Groups<Id>,
}

impl<'h> Puzzle<'h> {
    pub fn new(model: Model, history: &'h History, keeps: bool) -> Self {
        let (mut numbers, mut initial) = (Numbering::default(), Vec::new());
        let number = |op: &crate::trace::Operation| {
            let is_initial = op.value == history.initial[op.key().index()];
            numbers.noting((op.key(), op.value), |new| {
                initial.extend(is_initial.then_some((new as usize, INITIAL)))
            })
        };
        let contents: Vec<u32> = history.ops.iter().map(number).collect();
        let sources = Groups::collect(numbers.count(), || {
            let writes = history.ids().filter(|&id| history.at(id).is_write());
            initial.iter().copied().chain(writes.map(|id| (contents[id as usize] as usize, id)))
        });
        Self {
            model,
            history,
            keeps,
            times: history.ids().collect(),
            has_clock: false,
            contents,
            content_count: numbers.count(),
            sources,
        }
    }

    /// Takes the times from `trace`, if it has one for every operation. A write counts from its start and a read
    /// from its end, so that a source comes first.
    pub fn with_times_of(mut self, trace: &Trace) -> Self {
        let timed = |id: Id| {
            let span = trace.span_of(self.history.position(id));
            let is_read = !self.history.at(id).is_write();
            Some((span.end().filter(|_| is_read).or(span.start()).or(span.end())?, is_read, id))
        };
        if let Some(mut timed) = self.history.ids().map(timed).collect::<Option<Vec<_>>>() {
            self.has_clock = true;
            timed.sort_unstable();
            (0..).zip(timed).for_each(|(time, (_, _, id))| self.times[id as usize] = time);
        }
        self
    }

    pub(super) fn sources(&self, read: Id) -> &[Id] {
        self.sources.get(self.contents[read as usize] as usize)
    }

    pub(super) fn is_ambiguous(&self, id: Id) -> bool {
        !self.history.at(id).is_write() && self.sources(id).len() > 1
    }

    /// Judges the writes and the reads to which `source_of` gives a source. If those are not all the reads,
    /// what it finds consistent is only that part.
    pub(super) fn judge(
        &self,
        source_of: impl Fn(Id) -> Option<Id>,
        budget: &Budget,
    ) -> Result<Settled, Halt> {
        let history = self.history;
        let views = if self.model == Model::CausalMemory { history.process_count.isqrt() } else { 1 };
        budget.spend((history.len() * views) as Work * WORK_PER_OPERATION)?;
        let (mut kept, mut new_ids, mut sources) = (Vec::new(), Vec::new(), Vec::new());
        for id in history.ids() {
            new_ids.push(kept.len() as Id);
            if let Some(source) = if history.at(id).is_write() { Some(INITIAL) } else { source_of(id) } {
                kept.push(id);
                sources.push(source);
            }
        }
        if kept.len() == history.len() {
            return settle(self.model, history, &sources, self.keeps, &budget.allowance);
        }
        sources
            .iter_mut()
            .filter(|source| **source != INITIAL)
            .for_each(|source| *source = new_ids[*source as usize]);
        settle(self.model, &history.part(&kept), &sources, false, &budget.allowance)
    }

    /// The answer, if these sources for all reads are a witness.
    pub(super) fn try_sources(&self, sources: Vec<Id>, budget: &Budget) -> Result<Option<Answer>, Halt> {
        Ok(match self.judge(|read| Some(sources[read as usize]), budget)? {
            Settled::Violation(_) => None,
            settled => Some(Answer::of(settled, sources)),
        })
    }

    /// A violation among the reads that have one source.
    pub(super) fn presolve(&self, budget: &Budget) -> Result<Option<Answer>, Halt> {
        Ok(match self.judge(|read| (!self.is_ambiguous(read)).then(|| self.sources(read)[0]), budget)? {
            Settled::Violation(cycle) => Some(Answer::Violation((cycle.positions(), Grounds::Cycle(cycle)))),
            Settled::Consistent(..) => None,
        })
    }

    /// Tries giving each read the last source before it in the file, which is right for a log of one copy.
    pub(super) fn try_latest(&self, budget: &Budget) -> Result<Option<Answer>, Halt> {
        let mut latest = vec![None; self.content_count];
        let source = |id: Id| {
            let latest = &mut latest[self.contents[id as usize] as usize];
            if self.history.at(id).is_write() {
                *latest = Some(id);
            }
            latest.unwrap_or_else(|| self.sources(id)[0])
        };
        self.try_sources(self.history.ids().map(source).collect(), budget)
    }
}
