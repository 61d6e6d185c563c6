//! The slot encoding. See `encodings/slots.md`.
//!
//! The observer's operations are in order already, so a foreign write only needs a slot: slot `t` is the
//! gap before the observer's operation `t`, and the last slot is the end. Writes are named by their
//! index in [`View::ops`].

use std::ops::Range;

use super::acyclic::Graph;
use crate::model::pram::view::View;
use crate::run::Halt;
use crate::solver::{Formula, Lit, Sink, Size};
use crate::trace::Groups;

/// Finding a next rival takes two binary searches.
const WORK_PER_RIVAL: u64 = 20;

/// The slots in which a foreign write may land, both ends included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Band {
    pub earliest: usize,
    pub latest: usize,
}

/// Bands that rule nothing out.
pub(crate) fn any_slot(view: &View) -> Vec<Band> {
    vec![Band { earliest: 0, latest: view.own().len() }; view.foreign().len()]
}

/// A key's wish, in one slot, for the value that its next read returns.
pub(super) struct Want {
    pub slot: usize,
    pub kept: Lit,
    /// Indices in `Slots::sources`.
    pub sources: Range<usize>,
}

pub(crate) struct Slots<'v> {
    pub(super) view: &'v View,
    bands: Vec<Band>,
    /// For each foreign write, `before[w, earliest]`. The later slots' variables follow it.
    first_before: Vec<Lit>,
    /// Each read, with its wants from its own slot backwards. Slots without a candidate are left out.
    pub(super) reads: Vec<(usize, Vec<Want>)>,
    /// Each `source[w,t]`, beside its write.
    pub(super) sources: Vec<(u32, Lit)>,
    writes_by_key: Groups<usize>,
}

impl<'v> Slots<'v> {
    /// Writes all but [`Slots::acyclicity`]. `bands` has an entry for each foreign write.
    pub fn encode(
        view: &'v View,
        bands: Vec<Band>,
        formula: &mut Formula<impl Sink + ?Sized>,
    ) -> Result<Self, Halt> {
        let cells: usize = bands.iter().map(|band| band.latest - band.earliest).sum();
        formula.expect(Size { variables: cells, clauses: 2 * cells, literals: 4 * cells })?;
        let writes = || {
            view.ops().iter().enumerate().skip(view.own().len()).map(|(write, op)| (op.key as usize, write))
        };
        let writes_by_key = Groups::collect(view.key_count(), writes);
        let mut slots = Self {
            view,
            bands,
            first_before: Vec::new(),
            reads: Vec::new(),
            sources: Vec::new(),
            writes_by_key,
        };
        slots.ordering(formula)?;
        slots.legality(formula)?;
        Ok(slots)
    }

    pub(super) fn band(&self, write: usize) -> Band {
        self.bands[write - self.view.own().len()]
    }

    /// `write` precedes the observer's operation `slot`: it lands in that slot or an earlier one.
    pub(super) fn before(&self, write: usize, slot: usize) -> Lit {
        match self.band(write) {
            Band { latest, .. } if slot >= latest => Lit::TRUE,
            Band { earliest, .. } if slot < earliest => Lit::FALSE,
            Band { earliest, .. } => self.first_before[write - self.view.own().len()].offset(slot - earliest),
        }
    }

    fn landed_earlier(&self, write: usize, slot: usize) -> Lit {
        slot.checked_sub(1).map_or(Lit::FALSE, |previous| self.before(write, previous))
    }

    /// A write stays behind once passed, and follows its chain predecessor.
    fn ordering(&mut self, formula: &mut Formula<impl Sink + ?Sized>) -> Result<(), Halt> {
        for chain in self.view.chains().skip(1) {
            for write in chain.clone() {
                let (Band { earliest, latest }, position) =
                    (self.band(write), self.view.ops()[write].position);
                let mut first = None;
                for slot in earliest..latest {
                    first = first.or(Some(formula.variable(format_args!("before[{position},{slot}]"))?));
                }
                self.first_before.push(first.unwrap_or(Lit::TRUE));
                for slot in earliest..=latest {
                    formula.clause(&[!self.before(write, slot), self.before(write, slot + 1)])?;
                    if write > chain.start {
                        formula.clause(&[!self.before(write, slot), self.before(write - 1, slot)])?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Each read's value is held from a source, or from the observer's previous operation on the key.
    fn legality(&mut self, formula: &mut Formula<impl Sink + ?Sized>) -> Result<(), Halt> {
        // For each key, the slot after the observer's latest operation on it, and the value then.
        let mut previous: Vec<(usize, u32)> = self.view.initial().iter().map(|&value| (0, value)).collect();
        for (read, op) in self.view.own().iter().enumerate() {
            let (first_slot, value) = std::mem::replace(&mut previous[op.key as usize], (read + 1, op.value));
            if op.is_write {
                continue;
            }
            let of_key = self.writes_by_key.get(op.key as usize);
            formula.budget.spend((of_key.len() * (read + 1 - first_slot)) as u64)?;
            let in_reach =
                |&&write: &&usize| self.band(write).earliest <= read && self.band(write).latest >= first_slot;
            let (candidates, rivals): (Vec<usize>, Vec<usize>) =
                of_key.iter().filter(in_reach).partition(|&&write| self.view.ops()[write].value == op.value);

            let (mut held, mut wants) = (Lit::TRUE, Vec::new());
            for slot in (first_slot..=read).rev() {
                let sources = self.sources(&candidates, read, slot, formula)?;
                let kept = if slot == first_slot && value != op.value {
                    Lit::FALSE
                } else if sources.is_empty() {
                    held
                } else {
                    formula.variable(format_args!("kept[k{},{slot}]", op.key))?
                };
                self.keeping(kept, &rivals, slot, formula)?;
                self.holding(held, kept, sources.clone(), formula)?;
                if !sources.is_empty() {
                    wants.push(Want { slot, kept, sources });
                }
                held = kept;
            }
            self.reads.push((read, wants));
        }
        Ok(())
    }

    /// A source lands in its slot, and the next rival on its own chain does not.
    fn sources(
        &mut self,
        candidates: &[usize],
        read: usize,
        slot: usize,
        formula: &mut Formula<impl Sink + ?Sized>,
    ) -> Result<Range<usize>, Halt> {
        let start = self.sources.len();
        for &write in candidates {
            let Band { earliest, latest } = self.band(write);
            if (earliest..=latest).contains(&slot) {
                let source =
                    formula.variable(format_args!("source[{},{slot}]", self.view.ops()[write].position))?;
                formula.clause(&[!source, self.before(write, slot)])?;
                formula.clause(&[!source, !self.landed_earlier(write, slot)])?;
                if let Some(rival) = self.next_rival(write, read) {
                    formula.clause(&[!source, !self.before(rival, slot)])?;
                }
                self.sources.push((write as u32, source));
            }
        }
        Ok(start..self.sources.len())
    }

    /// No rival lands in a slot through which the value is kept.
    fn keeping(
        &self,
        kept: Lit,
        rivals: &[usize],
        slot: usize,
        formula: &mut Formula<impl Sink + ?Sized>,
    ) -> Result<(), Halt> {
        rivals.iter().try_for_each(|&rival| {
            formula.clause(&[!kept, !self.before(rival, slot), self.landed_earlier(rival, slot)])
        })
    }

    /// A value that is held after a slot was kept through it, or has a source in it.
    fn holding(
        &self,
        held: Lit,
        kept: Lit,
        sources: Range<usize>,
        formula: &mut Formula<impl Sink + ?Sized>,
    ) -> Result<(), Halt> {
        let sources = self.sources[sources].iter().map(|&(_, source)| source);
        formula.clause(&[!held, kept].into_iter().chain(sources).collect::<Vec<_>>())
    }

    /// The first write after `write`, on its chain, that would give `read` a wrong value.
    pub(super) fn next_rival(&self, write: usize, read: usize) -> Option<usize> {
        let (ops, chain_end) = (self.view.ops(), self.view.chain(self.view.chain_of(write)).end);
        let of_key = self.writes_by_key.get(ops[read].key as usize);
        let later = of_key[of_key.partition_point(|&other| other <= write)..].iter().copied();
        later.take_while(|&other| other < chain_end).find(|&other| ops[other].value != ops[read].value)
    }

    /// Within each slot, the keys can settle on their sources in some order.
    pub fn acyclicity(&self, formula: &mut Formula<impl Sink + ?Sized>) -> Result<(), Halt> {
        let mut by_slot = vec![Vec::new(); self.view.own().len()];
        for (read, wants) in &self.reads {
            wants.iter().for_each(|want| by_slot[want.slot].push((*read, want)));
        }
        let key = |read: usize| self.view.ops()[read].key;
        for (slot, wants) in by_slot.iter().enumerate() {
            let mut graph = Graph::of_slot(slot);
            for &(read, want) in wants {
                for &(write, source) in &self.sources[want.sources.clone()] {
                    if write as usize + 1 == self.view.chain(self.view.chain_of(write as usize)).end {
                        continue;
                    }
                    formula.budget.spend(WORK_PER_RIVAL * wants.len() as u64)?;
                    for &(other, _) in wants.iter().filter(|(other, _)| *other != read) {
                        let rival =
                            self.next_rival(write as usize, other).map(|rival| self.before(rival, slot));
                        if let Some(landed) = rival.filter(|&landed| landed != Lit::FALSE) {
                            let settles_first = graph.edge(key(read), key(other), formula)?;
                            formula.clause(&[!source, !landed, settles_first])?;
                        }
                    }
                }
            }
            graph.forbid_cycles(formula)?;
        }
        Ok(())
    }
}
