//! Refutes a long view from the reads around a place where repair is stuck.
//!
//! A part of a view that holds every source of its reads has a legal schedule whenever the view has. So
//! a part without one is a proof, whichever reads and rivals were picked for it. Unlike bounds, a solver
//! also sees the order within a slot.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::share;
use crate::model::pram::encoding::{self, Sat};
use crate::model::pram::view::{Answer, View};
use crate::run::{Budget, Halt, Stage, Work};
use crate::solver::Size;

/// The first part has reads with this many sources in all, which a solver takes a few milliseconds for.
const FEWEST_SOURCES: usize = 64;
/// Counting sources and copying the part out.
const WORK_PER_OPERATION: Work = 20;

/// Some of each chain's operations, the observer's first, as indices in [`View::ops`].
pub(super) type Place = Vec<Range<usize>>;

/// The places where repair was last stuck, which it leaves for [`NearbyFormula`].
#[derive(Clone, Default)]
pub(crate) struct StuckPlaces(Arc<Mutex<Vec<Place>>>);

impl StuckPlaces {
    pub(super) fn replace(&self, places: Vec<Place>) -> Vec<Place> {
        std::mem::replace(&mut self.0.lock().expect("only one stage runs at a time"), places)
    }
}

pub(crate) struct NearbyFormula {
    sat: Sat,
    stuck: StuckPlaces,
    /// The places still to be tested with `most_sources`.
    places: Vec<Place>,
    most_sources: usize,
    tested: usize,
}

impl NearbyFormula {
    pub fn new(sat: Sat, stuck: StuckPlaces) -> Self {
        Self { sat, stuck, places: Vec::new(), most_sources: FEWEST_SOURCES / 2, tested: 0 }
    }

    /// Reads with the fewest sources go in first: they say the most and cost the least.
    fn refute(&self, view: &View, place: &Place, budget: &Budget) -> Result<Option<Answer>, Halt> {
        let ops = view.ops();
        budget.spend(WORK_PER_OPERATION * ops.len() as Work)?;
        let mut source_count = vec![0; view.value_count()];
        ops.iter().filter(|op| op.is_write).for_each(|write| source_count[write.value as usize] += 1);
        let mut reads: Vec<usize> = place[0].clone().filter(|&index| !ops[index].is_write).collect();
        reads.sort_unstable_by_key(|&read| (source_count[ops[read].value as usize], ops[read].value));

        let (mut is_tested, mut sources) = (vec![false; view.value_count()], 0);
        let mut is_read = vec![false; view.key_count()];
        reads.retain(|&read| {
            let value = ops[read].value as usize;
            sources += if is_tested[value] { 0 } else { source_count[value] };
            is_tested[value] |= sources <= self.most_sources;
            is_read[ops[read].key as usize] |= is_tested[value];
            is_tested[value]
        });
        if reads.is_empty() {
            return Ok(None);
        }
        reads.sort_unstable();

        let is_rival =
            |index: usize| is_read[ops[index].key as usize] && place[view.chain_of(index)].contains(&index);
        let part = view.filter(|index, op| match op.is_write {
            true => is_tested[op.value as usize] || is_rival(index),
            false => reads.binary_search(&index).is_ok(),
        });
        let order = encoding::solve(&part, None, &self.sat, budget, &mut Size::default())?;
        Ok(order.is_none().then(|| Answer::Violation { suspects: Some(view.positions(reads)) }))
    }
}

impl Stage<View, Answer> for NearbyFormula {
    fn run(&mut self, view: &View, budget: &Budget) -> Result<Option<Answer>, Halt> {
        if self.places.is_empty() {
            self.places = self.stuck.replace(Vec::new());
            self.most_sources = self.most_sources.saturating_mul(if self.places.is_empty() { 1 } else { 2 });
        }
        while let Some(place) = self.places.last() {
            if let Some(violation) = self.refute(view, place, budget)? {
                return Ok(Some(violation));
            }
            self.places.pop();
            self.tested += 1;
        }
        // With repair gone, no more places can come.
        if Arc::strong_count(&self.stuck.0) == 1 { Ok(None) } else { Err(Halt::TurnOver) }
    }

    fn share(&self, view: &View, _: u32) -> Work {
        share::minor(view)
    }

    fn extent(&self) -> String {
        format!("{} parts", self.tested)
    }
}
