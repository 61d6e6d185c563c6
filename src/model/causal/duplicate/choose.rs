//! Chooses a read's source by thrift: what a process does not know cannot contradict it later.

use foldhash::HashMap;

use super::execution::Execution;
use super::puzzle::Puzzle;
use crate::Model;
use crate::model::causal::history::{INITIAL, Id};
use crate::run::Work;

/// A source that was refused, and a rival in its way.
pub(super) type Refusal = (Id, Id);

/// What [`Chooser::age_cost`] can be, in sixteenths. No one of them suits every store.
pub(super) const AGE_COSTS: [u32; 4] = [0, 2, 8, 32];

pub(super) struct Chooser {
    /// When each operation is taken to be made.
    pub times: Vec<u32>,
    /// How often each pair of read and source has been marked down.
    pub marks: HashMap<(Id, Id), u32>,
    /// What a source costs for each tick by which it is older than a write of its key that the reader has seen.
    pub age_cost: u32,
    /// Whether the latest source is best, whatever it tells the reader.
    wants_latest: bool,
}

impl Chooser {
    pub fn new(model: Model, times: Vec<u32>, wants_latest: bool) -> Self {
        // Under one order of writes, an old source turns that order round for everyone.
        let age_cost = if model == Model::CausalConvergence { AGE_COSTS[3] } else { AGE_COSTS[0] };
        Self { times, marks: HashMap::default(), age_cost, wants_latest }
    }

    /// Takes `read` with the best source that suits it. If it `may_wait`, one that is marked down will not do.
    pub fn take(
        &self,
        puzzle: &Puzzle,
        execution: &mut Execution,
        read: Id,
        may_wait: bool,
    ) -> Result<(), Vec<Refusal>> {
        let (offers, mut refused) = (self.offers(puzzle, execution, read), Vec::new());
        for (_, _, source) in offers.into_iter().take_while(|&(marks, ..)| marks == 0 || !may_wait) {
            let Err(rival) = execution.take(puzzle.history, read, source) else { return Ok(()) };
            refused.push((source, rival));
        }
        Err(refused)
    }

    /// The sources that are worth trying, the best first, each after its marks and its cost. Of each writer's,
    /// they are the last that the reader has seen, and the next or the latest ones up to the first with no mark.
    fn offers(&self, puzzle: &Puzzle, execution: &mut Execution, read: Id) -> Vec<(u32, u32, Id)> {
        let history = puzzle.history;
        let (previous, sight) =
            (execution.previous(history, read), execution.sight(history.at(read).process.index()));
        let marks = |source| self.marks.get(&(read, source)).copied().unwrap_or(0);
        let rivals: Vec<_> = match puzzle.model {
            Model::Causal => Vec::new(),
            _ => execution.last_writes(history, read, previous, sight).collect(),
        };
        let newest = rivals.iter().map(|&rival| self.times[rival as usize]).max().unwrap_or(0);
        let offer = |source: Id| {
            if self.wants_latest {
                return (marks(source), !self.times[source as usize], source);
            }
            let age = newest.saturating_sub(self.times[source as usize]);
            (
                marks(source),
                execution.news(previous, source).saturating_add(age.saturating_mul(self.age_cost) / 16),
                source,
            )
        };
        let mut offers = Vec::from_iter(
            (puzzle.sources(read)[0] == INITIAL)
                .then(|| (marks(INITIAL), if self.wants_latest { u32::MAX } else { 0 }, INITIAL)),
        );
        // Under one order of writes, what precedes a rival in it is of no use, seen or not.
        let ordered = if puzzle.model == Model::CausalConvergence { &rivals[..] } else { &[] };
        let runs = execution.by_content.of(puzzle.contents[read as usize]);
        for &run in runs {
            let seen = execution.known(previous, sight, run.process);
            offers.extend(execution.by_content.split(run, seen).0.last().map(|&(_, source)| offer(source)));
            let passed =
                ordered.iter().map(|&rival| execution.known(rival, 1, run.process)).fold(seen, u32::max);
            let unseen = execution.by_content.split(run, passed).1;
            let mut unseen = unseen
                [..unseen.partition_point(|&(place, _)| place <= execution.done[run.process as usize])]
                .iter();
            while let Some(&(_, source)) = if self.wants_latest { unseen.next_back() } else { unseen.next() }
            {
                offers.push(offer(source));
                if marks(source) == 0 {
                    break;
                }
            }
        }
        offers.sort_unstable_by_key(|&(marks, cost, source)| {
            (marks, cost, !self.times.get(source as usize).unwrap_or(&0))
        });
        execution.work += (200 + 40 * rivals.len() + runs.len() * (100 + 3 * ordered.len())) as Work;
        offers
    }
}
