//! Chooses a read's source by thrift: what a process does not know cannot contradict it later.

use foldhash::HashMap;

use super::execution::Execution;
use super::puzzle::Puzzle;
use crate::Model;
use crate::model::causal::history::{INITIAL, Id};
use crate::run::Work;

/// A source that was refused, and a rival in its way.
pub(super) type Refusal = (Id, Id);

/// Blame seldom looks further back than this many.
const MOST_REFUSALS: usize = 4;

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

    /// Takes `read` with the best source that suits it, if there is one. If it `may_wait`, one that is marked down
    /// will not do.
    pub fn take(&self, puzzle: &Puzzle, execution: &mut Execution, read: Id, may_wait: bool) -> bool {
        let offers = self.offers(puzzle, execution, read).into_iter();
        let mut offers = offers.take_while(|&(marks, ..)| marks == 0 || !may_wait);
        offers.any(|(_, _, source)| execution.take(puzzle.history, read, source).is_ok())
    }

    /// Why the latest sources do not suit `read`, the latest first.
    pub fn refusals(&self, puzzle: &Puzzle, execution: &mut Execution, read: Id) -> Vec<Refusal> {
        let (history, taken) = (puzzle.history, execution.taken.len());
        let runs = execution.by_content.of(puzzle.contents[read as usize]).iter();
        let latest = runs.filter_map(|&run| {
            execution.by_content.split(run, execution.done[run.process as usize]).0.last()
        });
        let mut sources: Vec<_> = latest.map(|&(_, source)| source).collect();
        sources.sort_unstable_by_key(|&source| !self.times[source as usize]);
        sources.extend(puzzle.sources(read).first().filter(|&&first| first == INITIAL));
        let refusal = |source| {
            let rival = execution.take(history, read, source).err();
            execution.go_back_to(history, taken);
            Some((source, rival?))
        };
        sources.into_iter().take(MOST_REFUSALS).filter_map(refusal).collect()
    }

    /// The sources that are worth trying, the best first, each after its marks and its cost. They are those that the
    /// reader has seen and not seen replaced, and each writer's next or latest ones up to the first with no mark.
    fn offers(&self, puzzle: &Puzzle, execution: &mut Execution, read: Id) -> Vec<(u32, u32, Id)> {
        let (history, content) = (puzzle.history, puzzle.contents[read as usize]);
        let (previous, sight) =
            (execution.previous(history, read), execution.sight(history.at(read).process.index()));
        let marks = |source| self.marks.get(&(read, source)).copied().unwrap_or(0);
        let (front, passed) = execution.front(history, read, &self.times);
        let newest = front
            .first()
            .filter(|_| puzzle.model != Model::Causal)
            .map_or(0, |&write| self.times[write as usize]);
        let offer = |source: Id| {
            let time = self.times.get(source as usize).copied().unwrap_or(0);
            let age_cost = newest.saturating_sub(time).saturating_mul(self.age_cost) / 16;
            let cost = if self.wants_latest {
                !time
            } else {
                execution.news(previous, source).saturating_add(age_cost)
            };
            (marks(source), cost, source)
        };
        let initial = puzzle.sources(read).first().filter(|&&first| first == INITIAL && front.is_empty());
        let seen = front.iter().filter(|&&write| puzzle.contents[write as usize] == content);
        let mut offers: Vec<_> = initial.into_iter().chain(seen).map(|&source| offer(source)).collect();
        let runs = execution.by_content.of(content);
        for &run in runs {
            let (known, done) =
                (execution.known(previous, sight, run.process), execution.done[run.process as usize]);
            let unseen = execution.by_content.split(run, known.max(passed(run.process))).1;
            let mut unseen = unseen[..unseen.partition_point(|&(place, _)| place <= done)].iter();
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
        let work = 200 + 70 * runs.len() + (front.len() + offers.len()) * (30 + history.process_count / 2);
        drop(passed);
        execution.work += work as Work;
        offers
    }
}
