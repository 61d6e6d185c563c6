//! Cuts the next window out of a view: some of the observer's operations, the writes that are likely
//! to land among them, and a band for each.

use std::ops::Range;

use super::hints::{Basis, Hints};
use crate::model::pram::encoding::slots::Band;
use crate::model::pram::view::View;
use crate::trace::Groups;

/// A lag of this many narrowest bands is too large to cover from a write's place in the file.
const LARGE_LAG_IN_BANDS: usize = 8;

/// How generous a window is.
#[derive(Clone, Copy)]
pub(super) struct Reach {
    /// The observer's operations in it.
    pub length: usize,
    /// Slots by which a write may miss its hint, now and at the least.
    pub band: usize,
    pub narrowest_band: usize,
    /// Whether to allow for a lagging chain catching up all at once.
    pub allows_catching_up: bool,
}

pub(super) struct Cut {
    /// The window's part of each chain, as indices in [`View::ops`].
    pub parts: Vec<Range<usize>>,
    /// Reads past the window's end that only the window's writes are likely to explain.
    pub later_reads: Vec<usize>,
    /// For each foreign write, in slots of the window's own chain: `parts[0]` and then `later_reads`.
    pub bands: Vec<Band>,
}

impl Cut {
    /// The window's chains, as indices in [`View::ops`].
    pub fn chains(&self) -> impl Iterator<Item = impl Iterator<Item = usize>> {
        let extras = [&self.later_reads[..]].into_iter().chain(std::iter::repeat(&[][..]));
        self.parts.iter().zip(extras).map(|(part, extra)| part.clone().chain(extra.iter().copied()))
    }
}

pub(super) struct Cutter<'v> {
    view: &'v View,
    hints: Hints,
    own_by_key: Groups<u32>,
    foreign_by_value: Groups<u32>,
}

impl<'v> Cutter<'v> {
    pub fn new(view: &'v View) -> Self {
        let own = || (0..).zip(view.own()).map(|(index, op)| (op.key as usize, index));
        let own_by_key = Groups::collect(view.key_count(), own);
        Self { view, hints: Hints::new(view), own_by_key, foreign_by_value: view.foreign_by_value() }
    }

    /// Whether the bands rest on more than the chains' progress.
    pub fn has_good_hints(&self) -> bool {
        self.hints.basis != Basis::Progress
    }

    /// The window at the start of `rest`, which is what remains of each chain.
    pub fn cut(&self, rest: &[Range<usize>], reach: Reach) -> Cut {
        let own = rest[0].start..rest[0].end.min(rest[0].start + reach.length);
        let (mut parts, mut margins, mut slots) = (vec![own.clone()], vec![(0, 0)], Vec::new());
        for rest in &rest[1..] {
            let lag =
                rest.clone().next().map_or(0, |next| own.start as i64 - self.hints.likely_slots(next).1);
            let (early, late) = self.margins(lag, reach);
            let likely = rest.clone().map(|write| self.hints.likely_slots(write));
            let banded = likely.map(|(first, last)| (first + early, last + late));
            let known = slots.len();
            slots.extend(banded.take_while(|&(earliest, _)| earliest < own.end as i64));
            parts.push(rest.start..rest.start + slots.len() - known);
            margins.push((early, late));
        }
        let later_reads = self.later_reads(&parts, &margins);
        let local = |slot: i64| {
            let slot = slot.max(0) as usize;
            slot.clamp(own.start, own.end) - own.start + later_reads.partition_point(|&read| read < slot)
        };
        let bands = slots
            .into_iter()
            .map(|(earliest, latest)| Band { earliest: local(earliest), latest: local(latest) });
        Cut { bands: bands.collect(), parts, later_reads }
    }

    /// What to add to the first and the last likely slot, on a chain whose next write is `lag` overdue.
    ///
    /// A solver lets writes land as late as they may, so a band that followed every small lag would
    /// drift away from the truth. Where the file's order is known, only a large lag is followed.
    fn margins(&self, lag: i64, reach: Reach) -> (i64, i64) {
        let band = reach.band as i64;
        match self.hints.basis {
            Basis::SingleSources => (-band / 2, 0),
            Basis::File if lag < (LARGE_LAG_IN_BANDS * reach.narrowest_band) as i64 => (-band / 4, band),
            Basis::File if reach.allows_catching_up => (-band / 4, lag + band),
            Basis::File | Basis::Progress => (lag - band, lag + band),
        }
    }

    /// With many keys, the order of two writes may show only in a read far beyond any window. Such reads
    /// join the window, so that it does not commit to the wrong order.
    fn later_reads(&self, parts: &[Range<usize>], margins: &[(i64, i64)]) -> Vec<usize> {
        let ops = self.view.ops();
        let next_own = |write: usize| {
            let of_key = self.own_by_key.get(ops[write].key as usize);
            of_key.get(of_key.partition_point(|&op| (op as usize) < parts[0].end)).map(|&op| op as usize)
        };
        let mut reads: Vec<usize> = parts[1..].iter().cloned().flatten().filter_map(next_own).collect();
        reads.sort_unstable();
        reads.dedup();
        reads.retain(|&read| {
            let sources = self.foreign_by_value.get(ops[read].value as usize);
            let has_later_source = |chain: usize| {
                let next = sources.get(sources.partition_point(|&write| (write as usize) < parts[chain].end));
                let next =
                    next.map(|&write| write as usize).filter(|write| self.view.chain(chain).contains(write));
                next.is_some_and(|write| self.hints.likely_slots(write).0 + margins[chain].0 <= read as i64)
            };
            !ops[read].is_write && !(1..parts.len()).any(has_later_source)
        });
        reads
    }
}
