//! What repair tries next when it is stuck.
//!
//! Neither alignment suits every log. They share the work, each trying harder every time, and one whose
//! attempts end far from the best so far is charged more for them.

use fastrand::Rng;

use super::alignment::{Alignment, Guess};
use super::matching::Thoroughness;
use crate::run::Work;

/// The most by which a poor attempt's work is multiplied.
const HIGHEST_PENALTY: f64 = 8.0;
/// So many bad reads more or less are luck, and say nothing about a tactic.
const LUCK: usize = 3;
/// With a bad read in this many slots, what lies between them is no better, and is placed afresh too.
const DENSE: usize = 50;
/// Slots around a bad read. Narrow regions are cheap and keep what is right nearby. Wide ones let a chain
/// that has run short get writes back from far away.
const NARROWEST_RADIUS: u32 = 64;
const NARROW_DOUBLINGS: u32 = 4;
const FIRST_WIDE_RADIUS: u32 = 512;
/// A quick first matching settles most logs. Each later one costs about twice the one before.
const FIRST_MATCHING: Thoroughness = Thoroughness { width: 4, passes: 3, tolerance: 0.05 };
const WIDTH_GROWTH: f32 = 1.5;
const PASSES_GROWTH: f32 = 1.3;
const TOLERANCE_DECAY: f32 = 0.6;
const LOWEST_TOLERANCE: f32 = 0.002;
/// Cells, for the first likeness. It doubles each time.
const FIRST_LEEWAY: usize = 200;
/// Steps in which a walk must gain, besides those for its bad reads.
const FIRST_PATIENCE: f32 = 200.0;
const PATIENCE_GROWTH: f32 = 1.3;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Tactic {
    Matching,
    Likeness,
}

/// One attempt: an alignment of the regions around the bad reads, and then a walk.
pub(super) struct Attempt {
    pub alignment: Alignment,
    pub radius: u32,
    pub patience: usize,
}

#[derive(Clone, Copy, Default)]
struct Account {
    attempts: u32,
    charged: f64,
}

pub(super) struct Tactics {
    accounts: [Account; 2],
    /// That of the attempt under way.
    present: Option<Tactic>,
    /// The guess that fitted the whole view best.
    guess: Guess,
    rng: Rng,
}

impl Tactics {
    pub fn new(guess: Guess) -> Self {
        Self { accounts: Default::default(), present: None, guess, rng: Rng::with_seed(0) }
    }

    /// How many attempts there have been.
    pub fn attempts(&self) -> u32 {
        self.accounts.iter().map(|account| account.attempts).sum()
    }

    /// Ends an attempt that took `work` and got to `reached` bad reads, where the best has `best`.
    pub fn charge(&mut self, work: Work, reached: usize, best: usize) {
        let penalty = ((reached + LUCK) as f64 / (best + LUCK) as f64).clamp(1.0, HIGHEST_PENALTY);
        self.present.inspect(|&tactic| self.accounts[tactic as usize].charged += work as f64 * penalty);
    }

    /// The attempt for a view of so many slots, with so many bad reads.
    pub fn next(&mut self, slots: usize, bad: usize) -> Attempt {
        let [matching, likeness] = self.accounts.map(|account| account.charged);
        let tactic =
            *self.present.insert(if matching <= likeness { Tactic::Matching } else { Tactic::Likeness });
        let attempts = &mut self.accounts[tactic as usize].attempts;
        let level = std::mem::replace(attempts, *attempts + 1);

        let doubling = 2u32.saturating_pow(level);
        let radius = match level % 2 == 1 || bad * DENSE > slots {
            true => FIRST_WIDE_RADIUS.saturating_mul(doubling),
            false => NARROWEST_RADIUS << self.rng.u32(..=NARROW_DOUBLINGS.min(level / 2)),
        };
        let grown = |first: f32, growth: f32| first * growth.powi(level as i32);
        let alignment = match tactic {
            Tactic::Matching => {
                let thoroughness = Thoroughness {
                    width: grown(FIRST_MATCHING.width as f32, WIDTH_GROWTH) as usize,
                    passes: grown(FIRST_MATCHING.passes as f32, PASSES_GROWTH) as usize,
                    tolerance: grown(FIRST_MATCHING.tolerance, TOLERANCE_DECAY).max(LOWEST_TOLERANCE),
                };
                // The file's order can fit best by accident, so it is not relied on every time.
                let guess = if level > 0 && self.rng.bool() { Guess::EvenPace } else { self.guess };
                Alignment { guess, matching: Some(thoroughness) }
            }
            Tactic::Likeness => {
                let leeway = FIRST_LEEWAY.saturating_mul(doubling as usize);
                Alignment { guess: Guess::Likeness { leeway }, matching: None }
            }
        };
        Attempt { alignment, radius, patience: grown(FIRST_PATIENCE, PATIENCE_GROWTH) as usize }
    }
}
