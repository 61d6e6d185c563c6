//! Turns a model of the slot formula into an order, or into clauses against its cycles.
//!
//! The model gives each write a slot, and each read at most one source that it relies on. What is left
//! is to sort each slot so that a key's rivals precede its source.

use super::slots::Slots;
use super::{Decoded, Decoder};
use crate::solver::{Lit, Model};
use crate::trace::Groups;

/// The write that a read relies on.
#[derive(Clone, Copy)]
struct Chosen {
    read: usize,
    write: usize,
    source: Lit,
}

impl Decoder for Slots<'_> {
    fn decode(&self, model: &Model) -> Decoded {
        let own_count = self.view.own().len();
        let slot_of = |write: usize| {
            let lands = |&slot: &usize| model.holds(self.before(write, slot));
            (self.band(write).earliest..).find(lands).expect("a write precedes the end of its band")
        };
        let landings: Vec<_> =
            (own_count..self.view.ops().len()).map(|write| (slot_of(write), write)).collect();
        let landed = Groups::collect(own_count + 1, || landings.iter().copied());

        let (mut order, mut broken) = (Vec::new(), Vec::new());
        for (slot, chosen) in self.chosen_by_slot(model).iter().enumerate() {
            match self.sort_slot(landed.get(slot), chosen) {
                Ok(sorted) => order.extend(sorted),
                Err(cycle) => {
                    let negated =
                        cycle.iter().flat_map(|&(source, rival)| [!source, !self.before(rival, slot)]);
                    broken.push(negated.collect());
                }
            }
            order.extend((slot < own_count).then_some(slot));
        }
        if broken.is_empty() { Decoded::Order(order) } else { Decoded::Breaks(broken) }
    }
}

impl Slots<'_> {
    fn chosen_by_slot(&self, model: &Model) -> Vec<Vec<Chosen>> {
        let mut chosen = vec![Vec::new(); self.view.own().len() + 1];
        for &(read, ref wants) in &self.reads {
            let Some(want) = wants.iter().find(|want| !model.holds(want.kept)) else { continue };
            let source = self.sources[want.sources.clone()].iter().find(|(_, source)| model.holds(*source));
            chosen[want.slot].extend(source.map(|&(write, source)| Chosen {
                read,
                write: write as usize,
                source,
            }));
        }
        chosen
    }

    /// Sorts `writes`, which come in index order, or gives a cycle: for each of its sources, the variable
    /// and the rival behind it that holds up the next.
    fn sort_slot(&self, writes: &[usize], chosen: &[Chosen]) -> Result<Vec<usize>, Vec<(Lit, usize)>> {
        let ops = self.view.ops();
        let mut pending: Vec<&[usize]> =
            writes.chunk_by(|&a, &b| self.view.chain_of(a) == self.view.chain_of(b)).collect();
        let mut unsettled: Vec<Chosen> = chosen.to_vec();
        // The first pending rival of a source, and the index in `pending` of its chain.
        let blocker = |pending: &[&[usize]], source: Chosen| {
            let is_rival = |&&write: &&usize| {
                ops[write].key == ops[source.read].key && ops[write].value != ops[source.read].value
            };
            pending
                .iter()
                .enumerate()
                .find_map(|(chain, writes)| Some((chain, *writes.iter().find(is_rival)?)))
        };
        let mut sorted = Vec::new();
        loop {
            for chain in &mut pending {
                let free = chain
                    .iter()
                    .take_while(|&&write| unsettled.iter().all(|source| source.write != write))
                    .count();
                sorted.extend(&chain[..free]);
                *chain = &chain[free..];
            }
            pending.retain(|chain| !chain.is_empty());
            if pending.is_empty() {
                return Ok(sorted);
            }
            // Every pending chain now starts with a source.
            let head = |chain: usize| {
                unsettled.iter().position(|source| source.write == pending[chain][0]).expect("a source")
            };
            let mut path: Vec<(usize, usize)> = Vec::new();
            let mut chain = 0;
            while let Some((next, rival)) = blocker(&pending, unsettled[head(chain)]) {
                let seen = path.iter().position(|&(earlier, _)| earlier == next);
                path.push((next, rival));
                if let Some(start) = seen {
                    return Err(path[start + 1..]
                        .iter()
                        .map(|&(chain, rival)| (unsettled[head(chain)].source, rival))
                        .collect());
                }
                chain = next;
            }
            let settled = head(chain);
            unsettled.swap_remove(settled);
        }
    }
}
