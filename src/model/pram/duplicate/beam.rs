//! A beam search for a legal schedule of a long view. It finds schedules, and never refutes.
//!
//! It follows the observer read by read, and keeps the legal prefixes that have used the fewest foreign
//! writes. A wrong guess of a source makes later reads skip ever further ahead, so thrift is what tells
//! the true history from the others, and the order of the file plays no part.
//!
//! When the best prefix uses writes faster than the view can afford, the beam has lost the trail. It goes
//! back to where it last kept pace and tries that stretch wider. If it still runs out of writes, it
//! starts again, wider throughout.

use super::layer::{Layer, Stepper};
use super::prefixes::Prefixes;
use super::share;
use crate::Limit;
use crate::model::pram::view::{Answer, View};
use crate::run::{Budget, Halt, Stage, Work};

/// Most easy views need no more. Widening fourfold keeps the lost passes to a third of the last one.
const FIRST_WIDTH: usize = 4;
const WIDENING: usize = 4;
/// How many times wider than its pass one stretch may be tried.
const MOST_BOOST: usize = 64;
/// The observer's operations between two looks at the pace.
const STRIDE: usize = 128;
/// The pace that counts as kept, relative to the view's average.
const TOLERATED_PACE: f64 = 1.05;
/// The trail is lost when the beam is ahead by the writes that this many operations use on average.
const LOST_WHEN_AHEAD_BY: f64 = 50.0;
/// The present layer, the next, and two checkpoints.
const LAYERS_HELD: usize = 4;
/// Nodes of prefixes: fewer take no memory to speak of. Growth in between keeps collecting linear in all.
const FIRST_COLLECTION: usize = 1 << 16;
const GROWTH_BETWEEN_COLLECTIONS: usize = 3;

pub(crate) struct Beam {
    width: usize,
    widest: usize,
    pass: Option<Pass>,
}

/// One attempt at the view, from its start.
struct Pass {
    prefixes: Prefixes,
    collect_at: usize,
    layer: Layer,
    /// The last two layers that kept pace. The older is the one to go back to, as the newer may be astray already.
    checkpoints: [Layer; 2],
    /// The factor on the width, and the place that both checkpoints must pass before it is halved.
    boost: usize,
    boost_until: usize,
    /// Whether any layer was cut to the width. If none was, a wider pass would be the same.
    was_cut: bool,
}

impl Default for Beam {
    fn default() -> Self {
        Self { width: FIRST_WIDTH, widest: 0, pass: None }
    }
}

impl Stage<View, Answer> for Beam {
    fn run(&mut self, view: &View, budget: &Budget) -> Result<Option<Answer>, Halt> {
        let mut stepper = Stepper::new(view);
        loop {
            let pass = self.pass.get_or_insert_with(|| Pass::new(view));
            if pass.layer.place == view.own().len() {
                return Ok(Some(Answer::Schedule(view.positions(pass.layer.order(view, &pass.prefixes)))));
            }
            let width = self.width * pass.boost;
            let bytes = Layer::bytes(view, LAYERS_HELD * width).saturating_add(pass.prefixes.bytes());
            if bytes > budget.allowance.kept_memory {
                return Err(Limit::Memory.into());
            }
            self.widest = self.widest.max(width);
            pass.layer = stepper.step(&pass.layer, &mut pass.prefixes, width);
            pass.was_cut |= pass.layer.tips.len() == width;
            if pass.watch_pace(view) {
                pass.collect_garbage();
            } else if pass.was_cut {
                (self.width, self.pass) = (self.width * WIDENING, None);
            } else {
                return Ok(None);
            }
            budget.spend(std::mem::take(&mut stepper.work))?;
        }
    }

    fn share(&self, view: &View, _: u32) -> Work {
        if share::is_tight(view) { share::minor(view) } else { share::middling(view) }
    }

    fn extent(&self) -> String {
        format!("up to {} wide", self.widest)
    }
}

/// By how many of the observer's operations a layer's use of writes is ahead of the tolerated pace.
fn lead(view: &View, layer: &Layer) -> f64 {
    let operations_per_write = view.own().len() as f64 / view.foreign().len().max(1) as f64;
    layer.used().map_or(f64::INFINITY, |used| {
        used as f64 * operations_per_write - TOLERATED_PACE * layer.place as f64
    })
}

impl Pass {
    fn new(view: &View) -> Self {
        let (prefixes, layer) = (Prefixes::new(view), Layer::first(view));
        let checkpoints = [layer.clone(), layer.clone()];
        Self {
            prefixes,
            collect_at: FIRST_COLLECTION,
            layer,
            checkpoints,
            boost: 1,
            boost_until: 0,
            was_cut: false,
        }
    }

    /// Takes a checkpoint, or goes back to one. False if no prefix is left and nothing more can be tried.
    fn watch_pace(&mut self, view: &View) -> bool {
        let (place, is_alive) = (self.layer.place, !self.layer.tips.is_empty());
        if is_alive && (place % STRIDE != 0 || place == view.own().len()) {
            return true;
        }
        let gained = lead(view, &self.layer) - lead(view, &self.checkpoints[1]);
        let is_lost = gained > LOST_WHEN_AHEAD_BY;
        if is_lost && self.boost < MOST_BOOST {
            (self.boost, self.boost_until) = (self.boost * WIDENING, self.boost_until.max(place));
            self.layer = self.checkpoints[0].clone();
            self.checkpoints[1] = self.layer.clone();
            return true;
        }
        // If the widest beam is no thriftier, the writes may really have come in a burst.
        if gained <= 0.0 || is_lost {
            self.checkpoints.swap(0, 1);
            self.checkpoints[1] = self.layer.clone();
        }
        if self.checkpoints[0].place >= self.boost_until {
            (self.boost, self.boost_until) = (self.boost.div_ceil(2), place + STRIDE);
        }
        is_alive
    }

    fn collect_garbage(&mut self) {
        if self.prefixes.len() >= self.collect_at {
            let [older, newer] = &mut self.checkpoints;
            self.prefixes.collect_garbage(&mut [&mut self.layer.tips, &mut older.tips, &mut newer.tips]);
            self.collect_at = self.collect_at.max(GROWTH_BETWEEN_COLLECTIONS * self.prefixes.len());
        }
    }
}
