//! Assumes that a write lands near one end of its bounds and, if propagation then fails, cuts that end off.
//!
//! A cut moves the write's neighbours too, so the first passes try only a few writes of each chain. Deep
//! cuts are tried before shallow ones, which seldom lead anywhere by themselves.

use super::state::{Bounds, Reason};
use crate::finding::deduction::{Fact, Side};
use crate::model::pram::duplicate::index::Index;
use crate::run::{Budget, Halt};

/// The first pass tries one write in this many, and each further pass twice as many.
const FIRST_STRIDE: u32 = 64;
/// A pass is repeated at the same stride if it cut once for this many writes that it tried.
const WORTH_REPEATING: u32 = 5;
/// The first pass tries to cut off this part of a band, and the nth an nth of that.
const FIRST_DIVISOR: u32 = 3;

#[derive(Default)]
pub(super) struct Prober {
    /// How often the stride has been halved, or would have been.
    fineness: u32,
    passes: u32,
    /// Within the pass: the next write, counted from the first foreign one, and the cuts so far.
    next: u32,
    cuts: u32,
    pub probes: usize,
}

impl Prober {
    /// Probes until a read has no option, or no single slot can be cut. `bounds` must be propagated.
    pub fn run(&mut self, index: &Index, bounds: &mut Bounds, budget: &Budget) -> Result<Option<u32>, Halt> {
        let (first, count) = (index.last_slot(), index.view.foreign().len() as u32);
        loop {
            let stride = self.stride();
            // Once every write is tried, the depth soon falls to a single slot.
            let extra = self.fineness.saturating_sub(FIRST_STRIDE.ilog2());
            let divisor = (FIRST_DIVISOR * (self.fineness + 1)).saturating_mul(2u32.saturating_pow(extra));
            while self.next < count {
                // A write that is too early runs out of room later on, so those cuts spread from a chain's
                // end, and the opposite ones from its start.
                for (write, side) in [(count - 1 - self.next, Side::Before), (self.next, Side::After)] {
                    if let Some(read) = self.cut(index, bounds, first + write, side, divisor, budget)? {
                        return Ok(Some(read));
                    }
                }
                self.next += stride;
            }
            let cuts = std::mem::take(&mut self.cuts);
            if cuts == 0 && stride == 1 && divisor >= index.last_slot() {
                return Ok(None);
            }
            self.fineness += u32::from(cuts * WORTH_REPEATING <= count / stride);
            self.passes += 1;
            // Each pass starts elsewhere, to try other writes.
            self.next = self.passes * (self.stride() / 2 + 1) % self.stride();
        }
    }

    fn stride(&self) -> u32 {
        FIRST_STRIDE >> self.fineness.min(FIRST_STRIDE.ilog2())
    }

    /// Cuts ever deeper into one end of a write's band, for as long as that works.
    fn cut(
        &mut self,
        index: &Index,
        bounds: &mut Bounds,
        write: u32,
        side: Side,
        divisor: u32,
        budget: &Budget,
    ) -> Result<Option<u32>, Halt> {
        let width = |bounds: &Bounds| bounds.latest(write) - bounds.earliest(write);
        let mut depth = (width(bounds) / divisor).max(1);
        while width(bounds) > 0 {
            depth = depth.min(width(bounds).div_ceil(2));
            let op = if side == Side::Before {
                bounds.earliest(write) + depth - 1
            } else {
                bounds.latest(write) - depth
            };
            let (assumed, length) = (Fact { write, side, op }, bounds.trail.len());
            bounds.assert(index, assumed, Reason::Assumed);
            let contradiction = bounds.propagate(index, budget);
            bounds.undo_to(length);
            self.probes += 1;
            if contradiction?.is_none() {
                break;
            }
            self.cuts += 1;
            bounds.assert(index, assumed.opposite(), Reason::Probe);
            if let Some(read) = bounds.propagate(index, budget)? {
                return Ok(Some(read));
            }
            depth *= 2;
        }
        budget.spend(1).map(|()| None)
    }
}
