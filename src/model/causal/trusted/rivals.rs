//! Finds the rivals that a read has seen: writes of its key that are causally before it.
//!
//! Only those after the read's source in the order can do harm, and of each process only the last. Vector
//! clocks find them, for a few writers at a time and only over the ranks where those are in question. So the
//! memory does not grow with the processes, and a short-lived one costs only what it touches.

use super::order::{NEVER, Ordered, Rank};
use crate::Limit;
use crate::run::Allowance;

/// The writers of one pass. More would save passes, and take 4 bytes an operation each.
const LANES: usize = 8;
type Clock = [Rank; LANES];

/// A read, and a rival that is causally before it.
pub(in crate::model::causal) type Sighting = (Rank, Rank);

/// A few writers, and those of their writes that are in question.
#[derive(Default)]
struct Pass {
    /// Key, lane and rank, ascending.
    writes: Vec<(u32, u32, Rank)>,
    first: Rank,
    /// The last read that may have seen one of them.
    last: Rank,
}

pub(in crate::model::causal) struct Rivals<'o, Since> {
    ordered: &'o Ordered,
    since: Since,
    /// For each process, `LANES` times its pass plus its lane.
    columns: Vec<usize>,
    passes: Vec<Pass>,
    clocks: Vec<Clock>,
}

impl<'o, Since: Fn(Rank) -> Rank> Rivals<'o, Since> {
    /// Looks for each read's rivals after `since(read)`, which is its source, an earlier write of its key or 0.
    pub fn new(ordered: &'o Ordered, since: Since) -> Self {
        let steps = || (0..).zip(&ordered.steps).skip(1);
        // For each write, the last read for which it is the first in question.
        let mut last_reads = vec![0; ordered.steps.len()];
        for (read, step) in steps().filter(|(_, step)| step.source.is_some()) {
            let first = ordered.write_after(since(read), step.key);
            if first < read {
                last_reads[first as usize] = read;
            }
        }
        let (mut columns, mut used) = (vec![usize::MAX; ordered.process_count], 0);
        let (mut passes, mut horizons) = (Vec::new(), vec![0; ordered.first_writes.len()]);
        for (write, step) in steps().filter(|(_, step)| step.source.is_none()) {
            let (horizon, column) = (&mut horizons[step.key as usize], &mut columns[step.process as usize]);
            *horizon = last_reads[write as usize].max(*horizon);
            if *horizon < write {
                continue;
            }
            if *column == usize::MAX {
                passes.extend((used % LANES == 0).then(|| Pass { first: write, ..Pass::default() }));
                (*column, used) = (used, used + 1);
            }
            let pass = &mut passes[*column / LANES];
            pass.writes.push((step.key, (*column % LANES) as u32, write));
            pass.last = pass.last.max(*horizon);
        }
        passes.iter_mut().for_each(|pass| pass.writes.sort_unstable());
        Self { ordered, since, columns, passes, clocks: Vec::new() }
    }

    pub fn pass_count(&self) -> usize {
        self.passes.len()
    }

    fn lane(&self, pass: usize, op: Rank) -> Option<usize> {
        let column = self.columns[self.ordered.at(op).process as usize];
        (column / LANES == pass).then_some(column % LANES)
    }

    /// The sightings of one pass's writers, by read.
    pub fn seen(&mut self, pass: usize, allowance: &Allowance) -> Result<Vec<Sighting>, Limit> {
        allowance.check_time(Default::default())?;
        let (&Pass { ref writes, first, last }, mut seen) = (&self.passes[pass], Vec::new());
        self.clocks.clear();
        self.clocks.reserve_exact((last - first) as usize + 1);
        for op in first..=last {
            // Each lane's last operation that is causally before `op`, or is `op`.
            let step = self.ordered.at(op);
            let of = |cause: Rank| cause.checked_sub(first).map_or([0; LANES], |at| self.clocks[at as usize]);
            let (own, learnt) = (of(step.previous), of(step.source.unwrap_or(0)));
            let mut clock: Clock = std::array::from_fn(|lane| own[lane].max(learnt[lane]));
            if let Some(source) = step.source {
                let earliest = self.ordered.write_after((self.since)(op), step.key);
                for (lane, &known) in (0..).zip(&clock).filter(|&(_, &known)| known >= earliest) {
                    let latest =
                        writes[..writes.partition_point(|&write| write <= (step.key, lane, known))].last();
                    let rival =
                        latest.filter(|&&write| write >= (step.key, lane, earliest) && write.2 != source);
                    seen.extend(rival.map(|&(_, _, rival)| (op, rival)));
                }
            } else if let Some(lane) = self.lane(pass, op) {
                clock[lane] = op;
            }
            self.clocks.push(clock);
        }
        Ok(seen)
    }

    /// The first of a pass's sightings whose rival is also causally after the read's source.
    pub(super) fn first_overwritten(&mut self, pass: usize, seen: &[Sighting]) -> Option<Sighting> {
        let source = |read| self.ordered.at(read).source.unwrap_or(0);
        let first = seen.iter().map(|&(read, _)| source(read)).min()?;
        let last = seen.iter().map(|&(_, rival)| rival).max()?;
        self.clocks.clear();
        self.clocks.resize((last - first) as usize + 1, [NEVER; LANES]);
        for op in (first.max(1)..=last).rev() {
            // Each lane's first operation that is causally after `op`, or is `op`.
            if let Some(lane) = self.lane(pass, op) {
                self.clocks[(op - first) as usize][lane] = op;
            }
            let (step, clock) = (self.ordered.at(op), self.clocks[(op - first) as usize]);
            for at in
                [step.previous, step.source.unwrap_or(0)].into_iter().filter_map(|op| op.checked_sub(first))
            {
                let cause = &mut self.clocks[at as usize];
                *cause = std::array::from_fn(|lane| cause[lane].min(clock[lane]));
            }
        }
        seen.iter().copied().find(|&(read, rival)| {
            let after = self.clocks[(source(read) - first) as usize];
            source(read) == 0 || self.lane(pass, rival).is_none_or(|lane| after[lane] <= rival)
        })
    }
}

impl Ordered {
    /// An early read that has seen a rival which is later in the order than its source. If `is_causally_later`,
    /// only one that is also causally after the source counts.
    pub fn stale_read(
        &self,
        is_causally_later: bool,
        allowance: &Allowance,
    ) -> Result<Option<Sighting>, Limit> {
        let mut rivals = Rivals::new(self, |read| self.at(read).source.unwrap_or(0));
        for pass in 0..rivals.pass_count() {
            let seen = rivals.seen(pass, allowance)?;
            let stale =
                if is_causally_later { rivals.first_overwritten(pass, &seen) } else { seen.first().copied() };
            if stale.is_some() {
                return Ok(stale);
            }
        }
        Ok(None)
    }
}
