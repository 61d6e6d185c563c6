//! Keeps updates of unknown outcome for where they are needed.
//!
//! A depth-first search would spend one on every wrong turn, rather than go back, and have none left later. So they
//! may be drawn only at times where the search has stalled without them. Each further stall at one place permits more
//! and goes back further, until nothing is withheld.

/// How far the search goes back, and how often it fails, before it has stalled for the first time.
const FRAMES: usize = 32;
const FAILURES: usize = 2000;

#[derive(Default)]
pub(super) struct Thrift {
    /// Stretches of time, ascending.
    permitted: Vec<(u64, u64)>,
    /// How often more has been permitted. A failure for want of a draw holds only until the next time.
    pub epoch: u32,
    /// Since the search last got further: its depth there, its stalls, and its failures since the last of those.
    depth: usize,
    stalls: u32,
    failures: usize,
}

impl Thrift {
    pub fn note_progress(&mut self, depth: usize) {
        (self.depth, self.stalls, self.failures) = (depth, 0, 0);
    }

    pub fn permits(&self, now: u64) -> bool {
        let later = &self.permitted[self.permitted.partition_point(|&(_, end)| end < now)..];
        later.first().is_some_and(|&(start, _)| start <= now)
    }

    /// Notes that a state at `depth` and time `now` failed for want of a draw. True if it is to be tried again.
    pub fn relents(&mut self, depth: usize, now: u64, reached: u64) -> bool {
        let patience = |first: usize| first.saturating_mul(2usize.saturating_pow(self.stalls));
        self.failures += 1;
        if depth > self.depth.saturating_sub(patience(FRAMES)) && self.failures < patience(FAILURES) {
            return false;
        }
        let mut start = if self.stalls == 0 { reached } else { now };
        while let Some((earlier, _)) = self.permitted.pop_if(|&mut (_, end)| end >= start) {
            start = start.min(earlier);
        }
        self.permitted.push((start, reached));
        (self.epoch, self.stalls, self.failures) = (self.epoch + 1, self.stalls + 1, 0);
        true
    }
}
