//! A history as the beam wants it: each process's calls in a row, with when they are likely to have run.

use crate::model::sequential::duplicate::contents::{Content, Contents, NOTHING};
use crate::model::sequential::puzzle::Puzzle;
use crate::model::sequential::trusted::{History, Id};
use crate::trace::{Groups, Interval};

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
    /// About how many updates precede it, going by the log's times, and then by the file's order or else by
    /// how far along its chain it is.
    pub due: u32,
}

pub(super) const NEVER_HELD: Content = NOTHING - 1;

/// In standard deviations. Beyond this, one replacement is as bad as another.
const MOST_LATENESS: f32 = 10.0;

pub(super) struct Chains {
    pub links: Vec<Link>,
    pub firsts: Vec<Place>,
    pub key_count: usize,
    /// For each link, its start and the first end from it on in its chain. Empty if time plays no part.
    times: Vec<Interval>,
    /// For each content, every process's last link that gives it, and its last that must have it.
    last_givers: Groups<Place>,
    last_needers: Groups<Place>,
    /// Ascending: for each key the links on it, and for each content those that give it.
    on_key: Groups<Place>,
    givers: Groups<Place>,
}

impl Chains {
    /// `history` is the puzzle's, perhaps with other times.
    pub fn new(puzzle: &Puzzle, history: &History) -> Self {
        let (contents, dues) = (Contents::new(history), dues(puzzle));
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
        let (key_count, calls) =
            (history.initial.len(), || (0..).zip(&links).filter(|(_, link)| link.needs != NEVER_HELD));
        let on_key = Groups::collect(key_count, || calls().map(|(place, link)| (link.key as usize, place)));
        let givers = Groups::collect(contents.count, || {
            calls()
                .filter(|(_, link)| link.gives != NOTHING)
                .map(|(place, link)| (link.gives as usize, place))
        });
        let (mut times, mut first_end) = (Vec::new(), u64::MAX);
        for link in links.iter().rev().filter(|_| !history.times.is_empty()) {
            first_end =
                if link.needs == NEVER_HELD { u64::MAX } else { first_end.min(history.time(link.id).end) };
            times.push(Interval { end: first_end, ..history.time(link.id) });
        }
        times.reverse();
        Self { links, firsts, key_count, times, last_givers, last_needers, on_key, givers }
    }

    #[inline]
    pub fn at(&self, place: Place) -> &Link {
        &self.links[place as usize]
    }

    /// How unlikely it is that the key's content can be replaced now: a call needs it soon, and none gives it by then.
    pub fn risk(&self, key: u32, content: Content, heads: &[Place]) -> f32 {
        let distance = |place: Place| {
            self.at(place).due.saturating_sub(self.at(heads[self.at(place).process as usize]).due)
        };
        let needers = self.next_of_each(self.on_key.get(key as usize), heads);
        let needers = needers.filter(|&place| self.at(place).needs == content && !self.at(place).is_optional);
        let Some(needed_in) = needers.map(distance).min() else { return 0.0 };
        let given_in = self.next_of_each(self.givers.get(content as usize), heads).map(distance).min();
        let (needed_in, given_in, pace) =
            (needed_in as f32, given_in.unwrap_or(u32::MAX) as f32, heads.len() as f32);
        // Each distance is a sum of a process's pauses, so it is known only to within about its square root.
        let lateness = (given_in - needed_in) / (pace * (given_in + needed_in + pace)).sqrt();
        (lateness + 1.0).clamp(0.0, MOST_LATENESS).powi(2)
    }

    /// Each process's first of `places` from its head on.
    fn next_of_each(&self, mut places: &[Place], heads: &[Place]) -> impl Iterator<Item = Place> {
        std::iter::from_fn(move || {
            loop {
                let process = self.at(*places.first()?).process as usize;
                let from = |places: &[Place], first: Place| places.partition_point(|&place| place < first);
                places = &places[from(places, heads[process])..];
                let next = *places.first()?;
                if self.at(next).process as usize == process {
                    places =
                        &places[from(places, self.firsts.get(process + 1).copied().unwrap_or(Place::MAX))..];
                    return Some(next);
                }
            }
        })
    }

    /// The first frontier: each chain's next link, and then each key's content.
    pub fn start(&self, note: impl FnMut(Place, &Link)) -> Vec<u32> {
        let mut frontier: Vec<_> = self.firsts.iter().copied().chain(0..self.key_count as Content).collect();
        self.advance(&mut frontier, None, note);
        frontier
    }

    /// Runs the update at the head of `process`, if given, and then every read that can. Tells `note` of each link.
    #[inline]
    pub fn advance(&self, frontier: &mut [u32], process: Option<u32>, mut note: impl FnMut(Place, &Link)) {
        let (heads, held) = frontier.split_at_mut(self.firsts.len());
        if let Some(head) = process.map(|process| &mut heads[process as usize]) {
            held[self.at(*head).key as usize] = self.at(*head).gives;
            note(*head, self.at(*head));
            *head += 1;
        }
        let mut now = self.now(heads);
        loop {
            for head in &mut *heads {
                while let link = self.at(*head)
                    && link.gives == NOTHING
                    && link.needs == held[link.key as usize]
                    && self.has_begun(*head, now)
                {
                    note(*head, link);
                    *head += 1;
                }
            }
            if std::mem::replace(&mut now, self.now(heads)) == now {
                return;
            }
        }
    }

    /// The first end of a call that has not run. Nothing that starts later may run.
    #[inline]
    pub fn now(&self, heads: &[Place]) -> u64 {
        heads
            .iter()
            .map_while(|&head| self.times.get(head as usize))
            .map(|time| time.end)
            .min()
            .unwrap_or(u64::MAX)
    }

    #[inline]
    pub fn has_begun(&self, place: Place, now: u64) -> bool {
        self.times.get(place as usize).is_none_or(|time| time.start <= now)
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
    let moment = |id: Id| match intervals.get(history.at(id).position as usize) {
        Some(time) if history.at(id).is_optional || time.end == u64::MAX => time.start,
        Some(time) => time.start.midpoint(time.end),
        None => 0,
    };
    let mut shares = vec![0; history.len()];
    if runs * LONG_RUN < history.len() {
        let by_process = by_process(puzzle);
        let chains = (0..history.process_count).map(|process| by_process.get(process));
        for chain in chains.flat_map(|chain| chain.chunk_by(|&a, &b| moment(a) == moment(b))) {
            (0u64..)
                .zip(chain)
                .for_each(|(index, &id)| shares[id as usize] = ((2 * index + 1) << 31) / chain.len() as u64);
        }
    }
    order.sort_by_cached_key(|&id| (moment(id), shares[id as usize]));
    let (mut dues, mut updates) = (vec![0; history.len()], 0);
    for id in order {
        dues[id as usize] = updates;
        updates += u32::from(history.at(id).gives.is_some());
    }
    dues
}
