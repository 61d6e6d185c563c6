//! Searches for a schedule of the whole trace, an update at a time, keeping only the likeliest states of each layer.
//!
//! Reads run as soon as they can, which never does harm. An update that would replace a value which is still
//! needed, and never given again, is not tried. Where every state dies, the beam goes back and widens, and it narrows
//! again once it is past that place. One that dies without ever having dropped a state has tried everything.

mod chains;
mod layer;

use crate::model::sequential::puzzle::{Answer, Ordered, Puzzle};
use crate::model::sequential::trusted::{History, Id};
use crate::run::{Budget, Halt, MILLISECOND, Stage, Work};
use chains::Chains;
use layer::{Layer, Step, Taste, state_size};

const BYTES_PER_CALL: usize = 100;
/// One layer in so many is saved, to go back to.
const SAVED_ONE_IN: usize = 16;
const NARROWEST: usize = 4;
/// In layers for each process: how far it goes back at first, and how far past a dead end it must get to narrow.
const RETREAT: f32 = 3.0;
const CLEARANCE: usize = 4;
/// How much further it goes back each time that the width doubles.
const RETREAT_GROWTH: f32 = 1.3;

/// Only a little, as the processes of a log that is not in order of time drift apart; but more under guessed times,
/// which are wrong anyway for such a log.
const PUNCTUALITY: f32 = 0.1;
const PUNCTUALITY_IN_TIME: f32 = 3.0;

#[derive(Default)]
pub(in crate::model::sequential) struct Beam(Option<Progress>);

struct Progress {
    chains: Chains,
    layer: Layer,
    /// For each layer after the first.
    steps: Vec<Vec<Step>>,
    saved: Vec<Layer>,
    bytes: usize,
    /// The first pass is punctual and one state wide, which is all that a log with its updates in order needs.
    taste: Taste,
    doublings: i32,
    /// The depth of the furthest dead end, or of the latest narrowing.
    barrier: usize,
}

impl Progress {
    fn new(chains: Chains) -> Self {
        let (layer, steps, saved) = (Layer::first(&chains), Vec::new(), Vec::new());
        Self { chains, layer, steps, saved, bytes: 0, taste: Taste::Punctual, doublings: 0, barrier: 0 }
    }

    fn width(&self) -> usize {
        if self.taste == Taste::Punctual { 1 } else { NARROWEST << self.doublings.min(28) }
    }

    /// Gives how many states it looked at.
    fn move_on(&mut self) -> usize {
        if self.steps.len().is_multiple_of(SAVED_ONE_IN) {
            self.bytes += self.layer.bytes();
            self.saved.push(self.layer.clone());
        }
        if self.doublings > 0 && self.steps.len() > self.barrier + CLEARANCE * self.chains.firsts.len() {
            (self.doublings, self.barrier) = (self.doublings - 1, self.steps.len());
        }
        let width = self.width();
        let (steps, children) = self.layer.move_on(&self.chains, self.taste, width);
        self.bytes += size_of_val(&steps[..]);
        self.steps.push(steps);
        children
    }

    fn retreat(&mut self, punctuality: f32) {
        let depth = self.steps.len();
        let mut distance = depth;
        if std::mem::replace(&mut self.taste, Taste::Thrifty { punctuality }) != Taste::Punctual {
            (self.doublings, self.barrier) = (self.doublings + 1, self.barrier.max(depth));
            distance =
                (RETREAT * self.chains.firsts.len() as f32 * RETREAT_GROWTH.powi(self.doublings)) as usize;
        }
        let kept = depth.saturating_sub(distance.max(1)) / SAVED_ONE_IN;
        self.bytes -= self.saved[kept..].iter().map(Layer::bytes).sum::<usize>();
        self.bytes -=
            self.steps.drain(kept * SAVED_ONE_IN..).map(|steps| size_of_val(&steps[..])).sum::<usize>();
        self.layer = self.saved.drain(kept..).next().expect("the first layer is saved");
    }

    /// That of the first state of the last layer.
    fn schedule(&self) -> Vec<Id> {
        let (mut processes, mut index) = (Vec::new(), 0);
        for steps in self.steps.iter().rev() {
            processes.push(steps[index].process);
            index = steps[index].parent as usize;
        }
        let mut order = Vec::new();
        let mut frontier = self.chains.start(|_, link| order.push(link.id));
        for &process in processes.iter().rev() {
            self.chains.advance(&mut frontier, Some(process), |_, link| order.push(link.id));
        }
        order
    }
}

impl Beam {
    /// Decides the puzzle's history, or else `retimed`. After a halt, it can go on.
    pub fn decide(
        &mut self,
        puzzle: &Puzzle,
        retimed: Option<&History>,
        budget: &Budget,
    ) -> Result<Ordered, Halt> {
        let (history, processes) = (retimed.unwrap_or(&puzzle.history), puzzle.history.process_count);
        budget.fit(history.len() * BYTES_PER_CALL)?;
        let beam = self.0.get_or_insert_with(|| Progress::new(Chains::new(puzzle, history)));
        while !beam.layer.is_final() {
            if beam.layer.len() == 0 && !beam.layer.has_dropped {
                return Ok(Ordered::Violation(history.ids().collect()));
            }
            if beam.layer.len() == 0 {
                beam.retreat(if retimed.is_some() { PUNCTUALITY_IN_TIME } else { PUNCTUALITY });
            }
            let (states, size) = (beam.layer.len(), state_size(&beam.chains));
            let next_layer = 32 * states * processes + beam.width().min(states * processes) * (8 * size + 64);
            budget.fit(history.len() * BYTES_PER_CALL + beam.bytes + beam.layer.bytes() + next_layer)?;
            budget.spend((200 + states * (size + 10 * processes)) as Work)?;
            let children = beam.move_on();
            budget.spend((children * (40 + 10 * processes)) as Work)?;
        }
        Ok(Ordered::Schedule(beam.schedule()))
    }
}

impl Stage<Puzzle<'_>, Answer> for Beam {
    fn run(&mut self, puzzle: &Puzzle, budget: &Budget) -> Result<Option<Answer>, Halt> {
        puzzle.conclude(self.decide(puzzle, None, budget)?).map(Some)
    }

    fn share(&self, puzzle: &Puzzle, _: u32) -> Work {
        4 * MILLISECOND + 2000 * puzzle.history.len() as Work
    }

    fn is_vital(&self) -> bool {
        true
    }

    fn extent(&self) -> String {
        let extent = |beam: &Progress| format!("{} updates, width {}", beam.steps.len(), beam.width());
        self.0.as_ref().map(extent).unwrap_or_default()
    }
}
