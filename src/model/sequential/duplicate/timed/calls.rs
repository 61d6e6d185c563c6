//! A history's calls as the search wants them: in order of their starts, and those of unknown outcome in pools.

use foldhash::HashMap;

use crate::model::sequential::duplicate::contents::{Content, Contents, NOTHING};
use crate::model::sequential::puzzle::NONE;
use crate::model::sequential::trusted::{History, Id};
use crate::trace::Groups;

/// A call's place in order of start.
pub(super) type Index = u32;

/// Its times are tightened by its process's order, so that they never run backwards along it.
#[derive(Clone, Copy)]
pub(super) struct Item {
    pub start: u64,
    pub end: u64,
    pub id: Id,
    pub key: u32,
    pub needs: Content,
    pub gives: Content,
    pub previous: Index,
    pub next: Index,
    pub is_optional: bool,
    pub pool: Option<u32>,
}

impl Item {
    pub fn is_plain_write(&self) -> bool {
        self.needs == NOTHING
    }
}

/// Optional calls that need and give the same, and hold no other up. Those that may run are interchangeable for ever.
#[derive(Clone, Copy)]
pub(super) struct Pool {
    pub key: u32,
    pub needs: Content,
    pub gives: Content,
}

pub(super) struct Calls {
    pub items: Vec<Item>,
    pub pools: Vec<Pool>,
    /// By pool, ascending.
    pub members: Groups<Index>,
    /// By the content that they give.
    pub pools_giving: Groups<u32>,
    pub content_count: usize,
    pub key_count: usize,
    /// Whether some call's time here depends on other calls.
    pub is_tightened: bool,
}

impl Calls {
    pub fn new(history: &History) -> Self {
        let contents = Contents::new(history);
        let mut times: Vec<_> = history.ids().map(|id| history.time(id)).collect();
        let (mut last, mut previous) = (vec![NONE; history.process_count], Vec::new());
        for id in history.ids() {
            previous.push(std::mem::replace(&mut last[history.at(id).process as usize], id));
            let floor = times.get(previous[id as usize] as usize).map_or(0, |earlier| earlier.start);
            times[id as usize].start = times[id as usize].start.max(floor);
        }
        let mut next = vec![NONE; history.len()];
        for id in history.ids().rev().filter(|&id| previous[id as usize] != NONE) {
            let earlier = previous[id as usize] as usize;
            (next[earlier], times[earlier].end) = (id, times[earlier].end.min(times[id as usize].end));
        }
        let (mut ids, mut indices): (Vec<_>, _) = (history.ids().collect(), vec![0; history.len()]);
        ids.sort_by_cached_key(|&id| times[id as usize].start);
        (0..).zip(&ids).for_each(|(index, &id)| indices[id as usize] = index);

        let (mut pools, mut pool_ids) = (Vec::new(), HashMap::default());
        let index_of = |id: Id| indices.get(id as usize).copied().unwrap_or(NONE);
        let item = |&id: &Id| {
            let (call, at) = (history.at(id), id as usize);
            let (key, needs, gives) = (call.key, contents.needs[at], contents.gives[at]);
            let follows_optional =
                history.calls.get(previous[at] as usize).is_some_and(|call| call.is_optional);
            let pool = (call.is_optional && next[at] == NONE && !follows_optional).then(|| {
                *pool_ids.entry((needs, gives)).or_insert_with(|| {
                    pools.push(Pool { key, needs, gives });
                    pools.len() as u32 - 1
                })
            });
            let (start, end, is_optional) = (times[at].start, times[at].end, call.is_optional);
            let (previous, next) = (index_of(previous[at]), index_of(next[at]));
            Item { start, end, id, key, needs, gives, previous, next, is_optional, pool }
        };
        let items: Vec<_> = ids.iter().map(item).collect();
        let members = Groups::collect(pools.len(), || {
            (0..).zip(&items).filter_map(|(index, item)| Some((item.pool? as usize, index)))
        });
        let pools_giving = Groups::collect(contents.count, || {
            let changing = (0..).zip(&pools).filter(|(_, pool)| pool.needs != pool.gives);
            changing.map(|(index, pool)| (pool.gives as usize, index))
        });
        let (content_count, key_count) = (contents.count, history.initial.len());
        Self {
            items,
            pools,
            members,
            pools_giving,
            content_count,
            key_count,
            is_tightened: times != history.times,
        }
    }

    #[inline]
    pub fn at(&self, index: Index) -> &Item {
        &self.items[index as usize]
    }
}
