//! Searches for a schedule of the whole trace, an update at a time, keeping only the likeliest states of each layer.
//!
//! Reads run as soon as they can, which never does harm. An update that would replace a value which is still
//! needed, and never given again, is not tried. The beam widens after each failure, and one that never had to drop a
//! state has tried everything.

mod chains;

use super::contents::{Content, NOTHING};
use crate::finding::Grounds;
use crate::model::sequential::puzzle::{Answer, Puzzle};
use crate::model::sequential::trusted::Id;
use crate::run::{Budget, Halt, MILLISECOND, Stage, Work};
use chains::{Chains, Link, Place};

const BYTES_PER_CALL: usize = 100;

/// What makes a state likely.
#[derive(Clone, Copy)]
struct Taste {
    /// What each read that has run is worth.
    read: i64,
    /// What an update costs for each other that is due before it.
    haste: i64,
    /// What a process costs for each update by which its next call is overdue.
    lag: i64,
}

/// Tried in turn, as no one of them suits every log.
const TASTES: [Taste; 3] = [
    Taste { read: 0, haste: 1, lag: 0 },
    Taste { read: 1000, haste: 1, lag: 0 },
    Taste { read: 20, haste: 1, lag: 2 },
];

/// Each chain's next link, and then each key's content.
type Frontier<'s> = &'s mut [u32];

#[derive(Clone, Copy)]
struct Summary {
    score: i64,
    hash: u64,
    /// How many calls must still run.
    owed: u32,
}

struct Child {
    summary: Summary,
    /// With its lag.
    score: i64,
    parent: u32,
    process: u32,
}

#[derive(Default)]
pub(in crate::model::sequential) struct Beam {
    chains: Option<Chains>,
    attempts: usize,
    attempt: Option<Attempt>,
}

struct Attempt {
    width: usize,
    taste: Taste,
    has_dropped: bool,
    frontiers: Vec<u32>,
    summaries: Vec<Summary>,
    /// For each state of each layer, its parent in the layer before and the process that moved.
    layers: Vec<Box<[(u32, u32)]>>,
    kept: usize,
}

fn scramble(number: u64) -> u64 {
    let product = u128::from(number ^ 0x243f_6a88_85a3_08d3) * 0x9e37_79b9_7f4a_7c15;
    (product as u64 ^ (product >> 64) as u64).wrapping_mul(0xbf58_476d_1ce4_e5b9)
}

/// Runs the update at the head of `process`, if given, and then every read that can. Tells `note` of each link.
#[inline]
fn advance(chains: &Chains, frontier: Frontier, process: Option<u32>, mut note: impl FnMut(Place, &Link)) {
    let (heads, held) = frontier.split_at_mut(chains.firsts.len());
    if let Some(head) = process.map(|process| &mut heads[process as usize]) {
        held[chains.at(*head).key as usize] = chains.at(*head).gives;
        note(*head, chains.at(*head));
        *head += 1;
    }
    for head in heads {
        while let link = chains.at(*head)
            && link.gives == NOTHING
            && link.needs == held[link.key as usize]
        {
            note(*head, link);
            *head += 1;
        }
    }
}

fn first_frontier(chains: &Chains, note: impl FnMut(Place, &Link)) -> Vec<u32> {
    let mut frontier: Vec<_> = chains.firsts.iter().copied().chain(0..chains.key_count as Content).collect();
    advance(chains, &mut frontier, None, note);
    frontier
}

impl Attempt {
    fn new(chains: &Chains, number: usize) -> Self {
        let mut owed = chains.links.iter().filter(|link| !link.is_optional).count() as u32;
        Self {
            width: 1 << (2 * (number / TASTES.len())).min(30),
            taste: TASTES[number % TASTES.len()],
            has_dropped: false,
            frontiers: first_frontier(chains, |_, _| owed -= 1),
            summaries: vec![Summary { score: 0, hash: 0, owed }],
            layers: Vec::new(),
            kept: 0,
        }
    }

    /// Moves on by one layer, and gives the work that it took.
    fn expand(&mut self, chains: &Chains) -> Work {
        let (processes, size) = (chains.firsts.len(), chains.firsts.len() + chains.key_count);
        let (mut children, mut passed) = (Vec::new(), Vec::new());
        for (parent, frontier) in (0..).zip(self.frontiers.chunks_mut(size)) {
            for process in 0..processes as u32 {
                let link = *chains.at(frontier[process as usize]);
                let (cell, mut summary) = (processes + link.key as usize, self.summaries[parent as usize]);
                let replaced = frontier[cell];
                if link.gives == NOTHING || link.needs != NOTHING && link.needs != replaced {
                    continue;
                }
                // One that holds nothing up can wait until it is wanted.
                let is_last = chains.at(frontier[process as usize] + 1).gives == NOTHING;
                if link.is_optional
                    && is_last
                    && !frontier[..processes].iter().any(|&at| chains.at(at).needs == link.gives)
                {
                    continue;
                }
                frontier[process as usize] += 1;
                let is_fatal = link.gives != replaced && chains.is_irreplaceable(replaced, frontier);
                frontier[process as usize] -= 1;
                if is_fatal {
                    continue;
                }
                summary.hash ^= scramble(!u64::from(replaced)) ^ scramble(!u64::from(link.gives));
                advance(chains, frontier, Some(process), |place, link| {
                    summary.score += self.taste.worth(link);
                    summary.hash ^= scramble(place.into());
                    summary.owed -= u32::from(!link.is_optional);
                    passed.push(link.process);
                });
                let score =
                    summary.score - self.taste.lag * lag(chains, &frontier[..processes], self.layers.len());
                passed.drain(..).for_each(|process| frontier[process as usize] -= 1);
                frontier[cell] = replaced;
                children.push(Child { summary, score, parent, process });
            }
        }
        let work =
            (self.summaries.len() * (size + 10 * processes) + children.len() * (100 + 4 * processes)) as Work;
        self.keep(chains, children, size);
        work + 200
    }

    /// Makes the best of `children` the next layer.
    fn keep(&mut self, chains: &Chains, mut children: Vec<Child>, size: usize) {
        children.sort_unstable_by_key(|child| (child.summary.owed > 0, !child.score, child.summary.hash));
        let (mut frontiers, mut steps, mut seen) = (Vec::new(), Vec::new(), foldhash::HashMap::default());
        self.summaries.clear();
        for Child { summary, parent, process, .. } in children {
            let start = frontiers.len();
            frontiers.extend_from_slice(&self.frontiers[parent as usize * size..][..size]);
            advance(chains, &mut frontiers[start..], Some(process), |_, _| {});
            let twin: usize = *seen.entry(summary.hash).or_insert(start);
            let is_repeat = twin < start && frontiers[twin..][..size] == frontiers[start..];
            if is_repeat || steps.len() == self.width {
                frontiers.truncate(start);
                self.has_dropped |= !is_repeat;
                if is_repeat { continue } else { break }
            }
            self.summaries.push(summary);
            steps.push((parent, process));
        }
        self.kept += steps.len() + 4;
        self.layers.push(steps.into());
        self.frontiers = frontiers;
    }

    /// That of the first state of the last layer.
    fn schedule(&self, chains: &Chains) -> Vec<Id> {
        let (mut processes, mut index) = (Vec::new(), 0);
        for layer in self.layers.iter().rev() {
            processes.push(layer[index].1);
            index = layer[index].0 as usize;
        }
        let mut order = Vec::new();
        let mut frontier = first_frontier(chains, |_, link| order.push(link.id));
        for &process in processes.iter().rev() {
            advance(chains, &mut frontier, Some(process), |_, link| order.push(link.id));
        }
        order
    }
}

impl Taste {
    fn worth(self, link: &Link) -> i64 {
        if link.gives == NOTHING { self.read } else { -self.haste * i64::from(link.due) }
    }
}

fn lag(chains: &Chains, heads: &[Place], layer: usize) -> i64 {
    let owed = heads.iter().map(|&head| chains.at(head)).filter(|link| !link.is_optional);
    owed.map(|link| layer.saturating_sub(link.due as usize) as i64).sum()
}

impl Stage<Puzzle<'_>, Answer> for Beam {
    fn run(&mut self, puzzle: &Puzzle, budget: &Budget) -> Result<Option<Answer>, Halt> {
        let history = &puzzle.history;
        budget.fit(history.len() * BYTES_PER_CALL)?;
        let chains = self.chains.get_or_insert_with(|| Chains::new(puzzle));
        loop {
            let attempt = self.attempt.get_or_insert_with(|| Attempt::new(chains, self.attempts));
            match attempt.summaries.first() {
                Some(Summary { owed: 0, .. }) => return puzzle.accept(attempt.schedule(chains)).map(Some),
                Some(_) => {
                    let children = attempt.summaries.len() * history.process_count;
                    let next_layer =
                        children.min(attempt.width) * (history.process_count + history.initial.len() + 16);
                    let layers = 4 * (attempt.frontiers.len() + 2 * next_layer) + 64 * children;
                    budget.fit(history.len() * BYTES_PER_CALL + 8 * attempt.kept + layers)?;
                    budget.spend(attempt.expand(chains))?;
                }
                None if attempt.has_dropped => {
                    if std::env::var("DBG").is_ok() {
                        eprintln!("attempt {} died at {}", self.attempts, attempt.layers.len());
                    }
                    (self.attempts, self.attempt) = (self.attempts + 1, None)
                }
                None => {
                    let core = history.positions(&history.ids().collect::<Vec<_>>());
                    return Ok(Some(Answer::Violation((core, Grounds::Exhaustion))));
                }
            }
        }
    }

    fn share(&self, puzzle: &Puzzle, _: u32) -> Work {
        4 * MILLISECOND + 1000 * puzzle.history.len() as Work
    }

    fn is_vital(&self) -> bool {
        true
    }

    fn extent(&self) -> String {
        self.attempt.as_ref().map(|attempt| format!("width {}", attempt.width)).unwrap_or_default()
    }
}
