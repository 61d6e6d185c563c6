//! Matches each chain's writes with the reads that need one.
//!
//! A read *needs* a write if its key had another value before. For one chain, every matching that rises in
//! both read and write is a way to serve some needs. Summing over all of them, forwards and backwards, gives
//! each pair's chance of being matched. A need counts for less the more the other chains claim it, so a
//! few passes divide the needs among the chains. Rivals play no part: the walk sees to them.

use std::ops::Range;

use super::placement::NONE;
use super::region::Region;
use super::wide::{Prefixes, Wide};
use crate::model::pram::duplicate::index::Index;
use crate::model::pram::encoding::slots::Band;
use crate::run::{Budget, Halt, Work};

/// The claim on a need that a chain has settled on, which leaves it worth nothing to the others.
const SETTLED_CLAIM: f32 = 1e3;
/// These keep a claim finite where a chain is sure to serve the need.
const HIGHEST_CHANCE: f64 = 0.9999;
const HIGHEST_CLAIM: f64 = 1e4;
/// Less likely pairs are not worth considering as anchors.
const LEAST_CHANCE: f32 = 0.002;
/// Two walks down a tree of sums and two up it, and three binary searches for an offer.
const WORK_PER_PAIR: Work = 70;
const WORK_PER_OFFER: Work = 60;
const BYTES_PER_PAIR: usize = size_of::<Wide>() + size_of::<f32>();

/// How hard a matching tries.
#[derive(Clone, Copy, Debug)]
pub(super) struct Thoroughness {
    /// A need is offered this many of a chain's sources on each side of the guess.
    pub width: usize,
    pub passes: usize,
    /// The odds of leaving a need unserved. The lower, the further the chains go to serve it.
    pub tolerance: f32,
}

/// A write, and the read that it is to serve.
pub(super) type Anchor = (u32, u32);

/// The sources that one chain has for one need.
struct Offer<'i> {
    read: u32,
    sources: &'i [u32],
    /// The odds that the chain serves it, whatever the other chains do.
    claim: f32,
}

struct Chain<'i> {
    writes: Range<u32>,
    offers: Vec<Offer<'i>>,
}

/// The sum of the chains' claims on each of a region's reads.
struct Claims {
    first: u32,
    totals: Vec<f32>,
    tolerance: f32,
}

impl Claims {
    /// What serving the need is worth to the chain that makes `offer`.
    fn worth(&self, offer: &Offer) -> f64 {
        let others = self.totals[(offer.read - self.first) as usize] - offer.claim;
        f64::from(1.0 / (self.tolerance + others.max(0.0)))
    }

    fn set(&mut self, offer: &mut Offer, claim: f32) {
        self.totals[(offer.read - self.first) as usize] += claim - std::mem::replace(&mut offer.claim, claim);
    }
}

/// For each of the region's chains, its anchors from the last to the first. `guessed` has their slots.
pub(super) fn anchors(
    index: &Index,
    bands: &[Band],
    region: &Region,
    guessed: &[Vec<u32>],
    thoroughness: Thoroughness,
    budget: &Budget,
) -> Result<Vec<Vec<Anchor>>, Halt> {
    let Thoroughness { width, passes, tolerance } = thoroughness;
    let mut chains: Vec<_> =
        region.chains.iter().map(|writes| Chain { writes: writes.clone(), offers: Vec::new() }).collect();
    let mut claims = Claims { first: region.first, totals: vec![0.0; region.span() as usize], tolerance };
    let (first_claim, mut offered) = (1.0 / chains.len() as f32, 0);
    for read in
        (region.first..region.last).filter(|&op| !index.op(op).is_write && !index.can_keep[op as usize])
    {
        let stretch = index.stretch_start[read as usize] as usize..=read as usize;
        let by_chain = index.by_value.get(index.op(read).value);
        offered += by_chain.len();
        budget.spend(WORK_PER_OFFER * by_chain.len() as Work)?;
        budget.fit(offered * size_of::<Offer>())?;
        for (chain, sources) in by_chain {
            let (Chain { writes, offers }, guessed) =
                (&mut chains[chain as usize - 1], &guessed[chain as usize - 1]);
            let is_early =
                |&write: &u32| write < writes.start || bands[write as usize].latest < *stretch.start();
            let is_in_time =
                |&write: &u32| write < writes.end && bands[write as usize].earliest <= *stretch.end();
            let sources = &sources[sources.partition_point(is_early)..];
            let sources = &sources[..sources.partition_point(is_in_time)];
            let centre = sources.partition_point(|&write| guessed[(write - writes.start) as usize] <= read);
            let sources =
                &sources[centre.saturating_sub(width)..sources.len().min(centre.saturating_add(width))];
            if !sources.is_empty() {
                claims.set(offers.push_mut(Offer { read, sources, claim: 0.0 }), first_claim);
            }
        }
    }
    for _ in 1..passes {
        chains.iter_mut().try_for_each(|chain| chain.weigh(&mut claims, budget).map(drop))?;
    }
    // The chains settle one after another, so that each knows what the earlier ones have left to it.
    let settle = |chain: &mut Chain| {
        chain.weigh(&mut claims, budget).map(|chances| chain.settle(&chances, &mut claims))
    };
    chains.iter_mut().map(settle).collect()
}

impl Chain<'_> {
    /// Brings this chain's claims up to date, and gives the chance of each pair of a need and a source.
    fn weigh(&mut self, claims: &mut Claims, budget: &Budget) -> Result<Vec<f32>, Halt> {
        let pairs: usize = self.offers.iter().map(|offer| offer.sources.len()).sum();
        budget.fit(pairs * BYTES_PER_PAIR)?;
        let new_sums = || Prefixes::new(self.writes.len(), Wide::ZERO, |a, b| a + b);

        // The weight of all matchings that end with each pair.
        let (mut sums, mut ending) = (new_sums(), Vec::with_capacity(pairs));
        for offer in &self.offers {
            let (known, worth) = (ending.len(), claims.worth(offer));
            let places = offer.sources.iter().map(|&write| (write - self.writes.start) as usize);
            ending.extend(places.clone().map(|place| sums.below(place, Wide::ONE).scaled(worth)));
            places.zip(&ending[known..]).for_each(|(place, &sum)| sums.put(place, sum));
            budget.spend(WORK_PER_PAIR * offer.sources.len() as Work)?;
        }
        let all = sums.below(self.writes.len(), Wide::ONE);

        let (mut sums, mut chances, mut first_pair) = (new_sums(), vec![0.0; pairs], pairs);
        for offer in self.offers.iter_mut().rev() {
            let (worth, mut served) = (claims.worth(offer), 0.0);
            first_pair -= offer.sources.len();
            // In this order, no pair of the read counts as following another.
            for (pair, &write) in (first_pair..).zip(offer.sources) {
                let place = (self.writes.end - 1 - write) as usize;
                let following = sums.below(place, Wide::ONE);
                sums.put(place, following.scaled(worth));
                let chance = (ending[pair] * following).share_of(all);
                (chances[pair], served) = (chance as f32, served + chance);
            }
            let served = f64::min(served, HIGHEST_CHANCE);
            claims.set(offer, (served / (1.0 - served) / worth).min(HIGHEST_CLAIM) as f32);
        }
        Ok(chances)
    }

    /// Takes the rising matching whose chances have the greatest sum, and gives up every other need.
    fn settle(&mut self, chances: &[f32], claims: &mut Claims) -> Vec<Anchor> {
        let better = |a: (f32, u32), b: (f32, u32)| if b.0 > a.0 { b } else { a };
        let mut best = Prefixes::new(self.writes.len(), (0.0, NONE), better);
        // A write, the offer that it is in, and the link before it in the best matching that ends with it.
        let (mut links, mut chances) = (Vec::new(), chances);
        for (number, offer) in self.offers.iter_mut().enumerate() {
            let pairs = offer.sources.iter().zip(&chances[..offer.sources.len()]);
            for (&write, chance) in pairs.rev().filter(|&(_, &chance)| chance > LEAST_CHANCE) {
                let place = (write - self.writes.start) as usize;
                let (sum, previous) = best.below(place, (0.0, NONE));
                best.put(place, (sum + chance, links.len() as u32));
                links.push((write, number, previous));
            }
            chances = &chances[offer.sources.len()..];
            claims.set(offer, 0.0);
        }
        let (mut anchors, mut link) = (Vec::new(), best.below(self.writes.len(), (0.0, NONE)).1);
        while let Some(&(write, offer, previous)) = links.get(link as usize) {
            claims.set(&mut self.offers[offer], SETTLED_CLAIM);
            anchors.push((write, self.offers[offer].read));
            link = previous;
        }
        anchors
    }
}
