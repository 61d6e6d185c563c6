//! Finds a legal schedule by mending one that is nearly legal. It never refutes.
//!
//! It starts from a guess at where each foreign write lands, within the bounds. A walk mends the bad reads,
//! and a solver the last few of them. Where both are stuck, the writes around the bad reads are aligned
//! afresh, and the result is kept wherever it is no worse. Its draws are seeded and its effort is counted,
//! so a view always gets the same schedule.

mod alignment;
mod likeness;
mod matching;
mod neighbourhood;
mod placement;
mod record;
mod region;
mod tactics;
mod walk;
mod wide;

use super::bounds::Bounds;
use super::index::Index;
use super::nearby::{Place, StuckPlaces};
use super::share;
use crate::Limit;
use crate::model::pram::encoding::Sat;
use crate::model::pram::view::{Answer, View};
use crate::run::{Budget, Halt, MILLISECOND, Stage, Work};
use alignment::{Alignment, Guess};
use neighbourhood::Sweeps;
use placement::Placement;
use record::Record;
use region::Region;
use tactics::Tactics;
use walk::Walk;

/// The placement, its record and the index.
const BYTES_PER_OPERATION: usize = 120;
/// Copying the placement for an attempt, and comparing it afterwards.
const WORK_PER_OPERATION: Work = 10;
/// A write reaches the observer some time after it is logged. The guess at that lag doubles from this many
/// slots, for as long as it leaves at most this share of the bad reads.
const FIRST_LAG: u32 = 2;
const WORTH_MORE_LAG: f32 = 0.97;
/// The first walk has one step for so many bad reads to gain in, so it goes on only while nearly every step
/// mends one. If the guess is not that close, an alignment is quicker.
const BAD_READS_PER_FIRST_STEP: usize = 5;
const LEAST_FIRST_STEPS: usize = 30;
/// Later walks have this many steps for each bad read to gain in.
const STEPS_PER_BAD_READ: usize = 2;
/// With more bad reads than this a walk is not stuck but lost, and neither solver nor refutation can help.
const FEW_BAD_READS: usize = 16;
/// Without a walk, the solver's sweeps end at this leeway, which doubles with every attempt.
const FIRST_MOST_LEEWAY: u32 = 16;
/// A solver takes about this many times longer than the walk, so its first turn is as much longer.
const SOLVER_SLOWNESS: Work = 10;
/// Slots on each side of a bad read that a refutation looks at, at first and for each further attempt.
const STUCK_RADIUS: (u32, u32) = (32, 4);

/// What mends bad reads.
#[derive(Clone)]
pub(crate) enum Menders {
    Walk,
    Solver(Sat),
    /// The solver gets the few reads that the walk leaves, and half as much work.
    Both(Sat),
}

pub(crate) struct Repair {
    menders: Menders,
    stuck: StuckPlaces,
    work: Option<Workshop>,
    attempts: u32,
    fewest_bad: usize,
}

/// What a repair keeps between turns.
struct Workshop {
    placement: Placement,
    /// The placement before the present attempt.
    record: Record,
    tactics: Tactics,
    phase: Phase,
    /// What the present attempt has taken, and the fewest bad reads that it had by itself.
    spent: Work,
    reached: usize,
}

enum Phase {
    Walking(Walk),
    /// Until the attempt has taken this much work.
    Solving(Sweeps, Work),
    Stuck,
}

impl Repair {
    /// It leaves in `stuck` the places that it cannot mend.
    pub fn new(menders: Menders, stuck: StuckPlaces) -> Self {
        Self { menders, stuck, work: None, attempts: 0, fewest_bad: 0 }
    }

    /// A legal order, or `None` if it gives up.
    fn mend(&mut self, index: &Index, budget: &Budget) -> Result<Option<Vec<usize>>, Halt> {
        let shop = match &mut self.work {
            Some(shop) => shop,
            None => self.work.insert(Workshop::open(index, &self.menders, budget)?),
        };
        while !shop.placement.bad.is_empty() {
            // With this much leeway, the whole formula costs a solver no more, and can also refute.
            let is_outdone = matches!((&self.menders, &shop.phase), (Menders::Solver(_), Phase::Stuck));
            if is_outdone && self.attempts > 0 && most_leeway(self.attempts) >= index.last_slot() {
                self.stuck.replace(shop.stuck_places(index));
                return Ok(None);
            }
            let left = budget.left();
            let result = shop.step(index, &self.menders, &self.stuck, budget);
            let counted = std::mem::take(&mut shop.placement.work);
            shop.spent += left - budget.left() + counted;
            (self.attempts, self.fewest_bad) = (shop.tactics.attempts(), shop.record.bad_reads());
            result.and_then(|()| budget.spend(counted))?;
        }
        self.fewest_bad = 0;
        Ok(Some(shop.placement.order()))
    }
}

impl Stage<View, Answer> for Repair {
    fn run(&mut self, view: &View, budget: &Budget) -> Result<Option<Answer>, Halt> {
        let bytes = view.ops().len() * BYTES_PER_OPERATION;
        budget.fit(bytes)?;
        let order = self.mend(&Index::new(view), budget);
        if bytes > budget.allowance.kept_memory {
            // Too large to keep while other views are served. The next turn is longer.
            self.work = None;
        }
        Ok(order?.map(|order| Answer::Schedule(view.positions(order))))
    }

    fn share(&self, view: &View, round: u32) -> Work {
        match self.menders {
            Menders::Solver(_) if round == 0 => SOLVER_SLOWNESS * share::major(view),
            _ if share::is_tight(view) => share::minor(view),
            _ => share::major(view),
        }
    }

    fn is_vital(&self) -> bool {
        !matches!(self.menders, Menders::Solver(_))
    }

    fn extent(&self) -> String {
        format!("{} attempts, {} bad reads", self.attempts, self.fewest_bad)
    }
}

fn most_leeway(attempts: u32) -> u32 {
    FIRST_MOST_LEEWAY.saturating_mul(2u32.saturating_pow(attempts))
}

impl Workshop {
    /// Starts from whichever guess leaves fewer reads bad.
    fn open(index: &Index, menders: &Menders, budget: &Budget) -> Result<Self, Halt> {
        let mut bounds = Bounds::new(index);
        if bounds.propagate(index, budget)?.is_some() {
            // The view is a violation, but that is for another stage to say. Where repair sticks tells it where.
            bounds = Bounds::new(index);
        }
        let bands = bounds.bands();
        let place = |guess| {
            let moves =
                Alignment { guess, matching: None }.moves(index, &bands, &Region::whole(index), budget)?;
            Ok::<_, Halt>((guess, Placement::new(index, &moves, bands.clone())))
        };
        let mut file = place(Guess::FileOrder { lag: 0 })?;
        for lag in (0..).map(|doublings| FIRST_LAG << doublings) {
            let later = place(Guess::FileOrder { lag })?;
            if later.1.bad.len() as f32 >= file.1.bad.len() as f32 * WORTH_MORE_LAG {
                break;
            }
            file = later;
        }
        let even = place(Guess::EvenPace)?;
        let (guess, placement) = if file.1.bad.len() < even.1.bad.len() { file } else { even };
        let (record, reached) = (Record::of(&placement), placement.bad.len());
        let phase = match menders {
            // Only a close guess is worth a solver's time.
            Menders::Solver(_) if matches!(guess, Guess::EvenPace) => Phase::Stuck,
            Menders::Solver(_) => Phase::Solving(Sweeps::new(FIRST_MOST_LEEWAY), Work::MAX),
            _ => Phase::Walking(Walk::new(
                index,
                &placement,
                LEAST_FIRST_STEPS + reached / BAD_READS_PER_FIRST_STEP,
                0,
            )),
        };
        Ok(Self { placement, record, tactics: Tactics::new(guess), phase, spent: 0, reached })
    }

    /// Does a little work. If it halts, it can be called again.
    fn step(
        &mut self,
        index: &Index,
        menders: &Menders,
        stuck: &StuckPlaces,
        budget: &Budget,
    ) -> Result<(), Halt> {
        match (&mut self.phase, menders) {
            (Phase::Walking(walk), _) => {
                if !walk.step(index, &mut self.placement) {
                    self.keep_the_better(index);
                    if matches!(menders, Menders::Both(_)) && self.placement.bad.len() <= FEW_BAD_READS {
                        self.phase =
                            Phase::Solving(Sweeps::new(u32::MAX), self.spent + self.spent / 2 + MILLISECOND);
                    }
                }
            }
            (Phase::Solving(sweeps, until), Menders::Solver(sat) | Menders::Both(sat)) => {
                let work = until.saturating_sub(self.spent).max(1);
                match budget.attempt(work, |budget| sweeps.step(index, &mut self.placement, sat, budget)) {
                    Ok(Some(true)) => {}
                    Ok(_) => self.keep_the_better(index),
                    // The walk needs no formula.
                    Err(Halt::Limit(Limit::Memory)) if matches!(menders, Menders::Both(_)) => {
                        self.keep_the_better(index)
                    }
                    Err(halt) => return Err(halt),
                }
            }
            _ => {
                stuck.replace(self.stuck_places(index));
                self.begin_attempt(index, menders, budget)?;
            }
        }
        Ok(())
    }

    /// Ends a phase.
    fn keep_the_better(&mut self, index: &Index) {
        self.reached = self.reached.min(self.placement.bad.len());
        self.record.restore_where_better(index, &mut self.placement);
        self.placement.work += WORK_PER_OPERATION * index.view.ops().len() as Work;
        (self.record, self.phase) = (Record::of(&self.placement), Phase::Stuck);
    }

    fn begin_attempt(&mut self, index: &Index, menders: &Menders, budget: &Budget) -> Result<(), Halt> {
        let placement = &mut self.placement;
        self.tactics.charge(std::mem::take(&mut self.spent), self.reached, placement.bad.len());
        let attempt = self.tactics.next(index.last_slot() as usize, placement.bad.len());
        // An alignment cannot be resumed, so it runs to its end. It costs about as much as all before it.
        let unhurried = budget.allowance.budget();
        for region in Region::around_bad_reads(index, placement, attempt.radius) {
            placement.commit(index, &attempt.alignment.moves(index, &placement.bands, &region, &unhurried)?);
        }
        placement.work += Work::MAX - unhurried.left();
        let attempts = self.tactics.attempts();
        self.reached = placement.bad.len();
        self.phase = match menders {
            Menders::Solver(_) => Phase::Solving(Sweeps::new(most_leeway(attempts)), Work::MAX),
            _ => {
                let patience = attempt.patience.saturating_add(STEPS_PER_BAD_READ * self.reached);
                Phase::Walking(Walk::new(index, placement, patience, attempts.into()))
            }
        };
        Ok(())
    }

    fn stuck_places(&self, index: &Index) -> Vec<Place> {
        if self.placement.bad.len() > FEW_BAD_READS {
            return Vec::new();
        }
        let radius = STUCK_RADIUS.0 + STUCK_RADIUS.1 * self.tactics.attempts();
        let place = |region: Region| {
            let parts = std::iter::once(region.first..region.last).chain(region.chains);
            parts.map(|part| part.start as usize..part.end as usize).collect()
        };
        Region::around_bad_reads(index, &self.placement, radius).into_iter().map(place).collect()
    }
}

#[cfg(test)]
mod tests;
