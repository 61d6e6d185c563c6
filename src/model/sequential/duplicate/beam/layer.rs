//! The states that the beam holds after so many updates, and how the next layer follows from them.

use foldhash::HashMap;

use super::chains::{Chains, Link};
use crate::model::sequential::duplicate::contents::NOTHING;

/// What makes a state likely.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Taste {
    /// Its updates are in the order in which they are due.
    Punctual,
    /// It has replaced few values that are needed soon, and kept no process waiting for long.
    /// An update also gains `punctuality` for each round of all the processes by which it is overdue.
    Thrifty { punctuality: f32 },
}

#[derive(Clone, Copy)]
struct Summary {
    score: f32,
    hash: u64,
    /// How many calls must still run.
    owed: u32,
}

/// A state's parent in the layer before, and the process whose update led from there.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub parent: u32,
    pub process: u32,
}

#[derive(Clone, Default)]
pub(super) struct Layer {
    /// For each state its frontier, and then for each process the layer in which it last moved.
    states: Vec<u32>,
    /// The best first.
    summaries: Vec<Summary>,
    pub depth: u32,
    /// Whether any state was dropped on the way here.
    pub has_dropped: bool,
}

impl Layer {
    pub fn first(chains: &Chains) -> Self {
        let mut owed = chains.links.iter().filter(|link| !link.is_optional).count() as u32;
        let mut states = chains.start(|_, _| owed -= 1);
        states.resize(state_size(chains), 0);
        Self { states, summaries: vec![Summary { score: 0.0, hash: 0, owed }], ..Self::default() }
    }

    pub fn len(&self) -> usize {
        self.summaries.len()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.states[..]) + size_of_val(&self.summaries[..])
    }

    /// Whether its first state has run every call that must.
    pub fn is_final(&self) -> bool {
        self.summaries.first().is_some_and(|summary| summary.owed == 0)
    }

    /// Becomes the next layer, of at most `width` states, and gives the step to each and how many there were to choose from.
    pub fn move_on(&mut self, chains: &Chains, taste: Taste, width: usize) -> (Vec<Step>, usize) {
        let mut children = self.children(chains, taste);
        children.sort_unstable_by(|(a, _), (b, _)| {
            (a.owed > 0).cmp(&(b.owed > 0)).then(b.score.total_cmp(&a.score)).then(a.hash.cmp(&b.hash))
        });
        let (size, best) = (state_size(chains), children.first().map_or(0.0, |(best, _)| best.score));
        let (mut states, mut steps, mut seen) = (Vec::new(), Vec::new(), HashMap::default());
        let count = children.len();
        self.summaries.clear();
        self.depth += 1;
        for (summary, step) in children {
            let (start, length) = (states.len(), size - chains.firsts.len());
            states.extend_from_slice(&self.states[step.parent as usize * size..][..size]);
            let (frontier, moved) = states[start..].split_at_mut(length);
            chains.advance(frontier, Some(step.process), |_, link| moved[link.process as usize] = self.depth);
            let twin: usize = *seen.entry(summary.hash).or_insert(start);
            if twin < start && states[twin..][..length] == states[start..][..length] {
                states.truncate(start);
            } else if steps.len() == width {
                states.truncate(start);
                self.has_dropped = true;
                break;
            } else {
                self.summaries.push(Summary { score: summary.score - best, ..summary });
                steps.push(step);
            }
        }
        self.states = states;
        (steps, count)
    }

    /// Each is scored in its parent's place, so that only those that are kept are copied.
    fn children(&mut self, chains: &Chains, taste: Taste) -> Vec<(Summary, Step)> {
        let (processes, mut children, mut passed) = (chains.firsts.len(), Vec::new(), Vec::new());
        for (parent, state) in (0..).zip(self.states.chunks_mut(state_size(chains))) {
            let (frontier, moved) = state.split_at_mut(processes + chains.key_count);
            let now = chains.now(&frontier[..processes]);
            for process in 0..processes as u32 {
                if !chains.has_begun(frontier[process as usize], now) {
                    continue;
                }
                let link = chains.at(frontier[process as usize]);
                let (cell, mut summary) = (processes + link.key as usize, self.summaries[parent as usize]);
                let Some(risk) = risk(chains, frontier, link, taste) else { continue };
                let replaced = frontier[cell];
                summary.hash ^= scramble(!u64::from(replaced)) ^ scramble(!u64::from(link.gives));
                chains.advance(frontier, Some(process), |place, link| {
                    summary.hash ^= scramble(place.into());
                    summary.owed -= u32::from(!link.is_optional);
                    passed.push(link.process);
                });
                let overdue = (i64::from(self.depth) - i64::from(link.due)) as f32;
                summary.score += match taste {
                    Taste::Punctual => overdue,
                    Taste::Thrifty { punctuality } => {
                        let owing = (0..processes).filter(|&other| !chains.at(frontier[other]).is_optional);
                        let waiting = owing.filter(|&other| !passed.contains(&(other as u32)));
                        let waits: u64 = waiting.map(|other| u64::from(self.depth - moved[other])).sum();
                        (punctuality * overdue - waits as f32 / processes as f32) / processes as f32 - risk
                    }
                };
                passed.drain(..).for_each(|process| frontier[process as usize] -= 1);
                frontier[cell] = replaced;
                children.push((summary, Step { parent, process }));
            }
        }
        children
    }
}

pub(super) fn state_size(chains: &Chains) -> usize {
    2 * chains.firsts.len() + chains.key_count
}

/// The risk of running `link`, which is at its chain's head. `None` if it is no update that is worth trying.
fn risk(chains: &Chains, frontier: &mut [u32], link: &Link, taste: Taste) -> Option<f32> {
    let (heads, held) = frontier.split_at_mut(chains.firsts.len());
    let (own, replaced) = (link.process as usize, *held.get(link.key as usize)?);
    if link.gives == NOTHING || link.needs != NOTHING && link.needs != replaced {
        return None;
    }
    // An optional update that holds nothing up can wait until it is wanted.
    let can_wait = link.is_optional && chains.at(heads[own] + 1).gives == NOTHING;
    if can_wait && heads.iter().all(|&head| chains.at(head).needs != link.gives) {
        return None;
    }
    heads[own] += 1;
    let risk = match taste {
        _ if link.gives == replaced => Some(0.0),
        _ if chains.is_irreplaceable(replaced, heads) => None,
        Taste::Punctual => Some(0.0),
        Taste::Thrifty { .. } => Some(chains.risk(link.key, replaced, heads)),
    };
    heads[own] -= 1;
    risk
}

fn scramble(number: u64) -> u64 {
    std::hash::BuildHasher::hash_one(&foldhash::quality::FixedState::default(), number)
}
