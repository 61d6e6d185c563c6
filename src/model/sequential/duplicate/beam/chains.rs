//! A history as the beam wants it: each process's calls in a row, with when they are likely to have run.

use crate::model::sequential::duplicate::contents::{Content, Contents, NOTHING};
use crate::model::sequential::puzzle::Puzzle;
use crate::model::sequential::trusted::Id;
use crate::trace::Groups;

/// A link's place among all the chains.
pub(super) type Place = u32;

/// Each chain ends with a link that is no call, and needs what no key holds.
#[derive(Clone, Copy)]
pub(super) struct Link {
    pub id: Id,
    pub process: u32,
    pub key: u32,
    pub needs: Content,
    pub gives: Content,
    /// Whether its chain may stop before it.
    pub is_optional: bool,
    /// About how many updates precede it, going by the log's times, by the file's order, or by its share of its chain.
    pub due: u32,
}

pub(super) const NEVER_HELD: Content = NOTHING - 1;

pub(super) struct Chains {
    pub links: Vec<Link>,
    pub firsts: Vec<Place>,
    pub key_count: usize,
    /// For each content, every process's last link that gives it, and its last that must have it.
    last_givers: Groups<Place>,
    last_needers: Groups<Place>,
}

impl Chains {
    pub fn new(puzzle: &Puzzle) -> Self {
        let (history, contents, dues) = (&puzzle.history, Contents::new(&puzzle.history), dues(puzzle));
        let by_process = by_process(puzzle);
        let (mut links, mut firsts) = (Vec::new(), Vec::new());
        for process in 0..history.process_count as u32 {
            firsts.push(links.len() as Place);
            links.extend(by_process.get(process as usize).iter().map(|&id| {
                let (call, at) = (history.at(id), id as usize);
                let (needs, gives, due) = (contents.needs[at], contents.gives[at], dues[at]);
                Link { id, process, key: call.key, needs, gives, is_optional: call.is_optional, due }
            }));
            links.push(Link {
                id: 0,
                process,
                key: 0,
                needs: NEVER_HELD,
                gives: NOTHING,
                is_optional: true,
                due: 0,
            });
        }
        let lasts = |content_of: &dyn Fn(&Link) -> Content| {
            let (mut seen_in, mut lasts) = (vec![u32::MAX; contents.count], Vec::new());
            for (place, link) in links.iter().enumerate().rev() {
                let content = content_of(link) as usize;
                if seen_in
                    .get_mut(content)
                    .is_some_and(|seen| std::mem::replace(seen, link.process) != link.process)
                {
                    lasts.push((content, place as Place));
                }
            }
            Groups::collect(contents.count, || lasts.iter().copied())
        };
        let last_givers = lasts(&|link| link.gives);
        let last_needers = lasts(&|link| if link.is_optional { NOTHING } else { link.needs });
        Self { links, firsts, key_count: history.initial.len(), last_givers, last_needers }
    }

    #[inline]
    pub fn at(&self, place: Place) -> &Link {
        &self.links[place as usize]
    }

    /// Whether a call from `heads` on must have the content, and none gives it.
    pub fn is_irreplaceable(&self, content: Content, heads: &[Place]) -> bool {
        let is_ahead = |&place: &Place| place >= heads[self.at(place).process as usize];
        !self.last_givers.get(content as usize).iter().any(is_ahead)
            && self.last_needers.get(content as usize).iter().any(is_ahead)
    }
}

fn by_process(puzzle: &Puzzle) -> Groups<Id> {
    let history = &puzzle.history;
    Groups::collect(history.process_count, || history.ids().map(|id| (history.at(id).process as usize, id)))
}

/// Where one process has this many calls in a row on average, the file is not in order of time.
const LONG_RUN: usize = 8;

fn dues(puzzle: &Puzzle) -> Vec<u32> {
    let (history, intervals) = (&puzzle.history, puzzle.trace.intervals());
    let runs = history.calls.chunk_by(|a, b| a.process == b.process).count();
    let mut order: Vec<_> = history.ids().collect();
    if !intervals.is_empty() {
        order.sort_by_cached_key(|&id| {
            let (call, time) = (history.at(id), intervals[history.at(id).position as usize]);
            if call.is_optional || time.end == u64::MAX { time.start } else { time.start.midpoint(time.end) }
        });
    } else if runs * LONG_RUN < history.len() {
        let (by_process, mut shares) = (by_process(puzzle), vec![0; history.len()]);
        for chain in (0..history.process_count).map(|process| by_process.get(process)) {
            (0u64..)
                .zip(chain)
                .for_each(|(index, &id)| shares[id as usize] = ((2 * index + 1) << 31) / chain.len() as u64);
        }
        order.sort_by_key(|&id| shares[id as usize]);
    }
    let (mut dues, mut updates) = (vec![0; history.len()], 0);
    for id in order {
        dues[id as usize] = updates;
        updates += u32::from(history.at(id).gives.is_some());
    }
    dues
}
