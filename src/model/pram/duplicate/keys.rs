//! A view's keys in groups, each as a view of its own.

use crate::model::pram::view::{Answer, View};
use crate::trace::{Groups, Position};

/// The operations of a view, by the group that their key is in.
pub(crate) struct KeyGroups {
    pub count: usize,
    /// Indices in [`View::ops`].
    ops: Groups<u32>,
}

impl KeyGroups {
    fn new(view: &View, count: usize, group_of: impl Fn(u32) -> usize) -> Self {
        let ops = || (0..).zip(view.ops()).map(|(index, op)| (group_of(op.key), index));
        Self { count, ops: Groups::collect(count, ops) }
    }

    /// A group for each key.
    pub fn single(view: &View) -> Self {
        Self::new(view, view.key_count(), |key| key as usize)
    }

    /// Groups such that the view has a legal schedule if each of them has.
    ///
    /// Keys that no foreign chain links are ordered only by the observer, so their schedules can be interleaved.
    /// Linked ones are cut wherever every process is done with some before it begins with the others. Then the
    /// earlier group has the lower number, and the schedules can follow each other.
    pub fn independent(view: &View) -> Self {
        // Each key's first and last operation of the observer. A key with none is never cut off.
        let mut spans = vec![None; view.key_count()];
        for (place, op) in view.own().iter().enumerate() {
            spans[op.key as usize].get_or_insert((place, place)).1 = place;
        }
        let mut spans: Vec<_> = spans.into_iter().map(|span| span.unwrap_or((0, usize::MAX))).collect();
        let mut links: Vec<_> = (0..view.key_count()).collect();
        for pair in view.chains().skip(1).flat_map(|chain| view.ops()[chain].windows(2)) {
            let (earlier, later) = (pair[0].key as usize, pair[1].key as usize);
            spans[later].1 = spans[later].1.max(spans[earlier].0);
            let (one, other) = (root(&mut links, earlier), root(&mut links, later));
            links[one] = other;
        }
        let mut keys: Vec<_> =
            (0..view.key_count()).map(|key| (root(&mut links, key), spans[key], key)).collect();
        keys.sort_unstable();
        let (mut groups, mut count, mut reach) = (vec![0; keys.len()], 0, None);
        for (linked, (first, last), key) in keys {
            count += usize::from(Some((linked, first)) > reach);
            (groups[key], reach) = (count - 1, reach.max(Some((linked, last))));
        }
        Self::new(view, count, |key| groups[key as usize])
    }

    pub fn view(&self, view: &View, group: usize) -> View {
        let ops = self.ops.get(group);
        let (own, foreign) = ops.split_at(ops.partition_point(|&op| (op as usize) < view.own().len()));
        let chains = foreign.chunk_by(|&a, &b| view.chain_of(a as usize) == view.chain_of(b as usize));
        let chains = [own].into_iter().chain(chains);
        View::starting_from(
            view.initial(),
            chains.map(|chain| chain.iter().map(|&op| view.ops()[op as usize])),
        )
    }
}

/// The key that stands for all that `key` is linked with.
fn root(links: &mut [usize], mut key: usize) -> usize {
    while links[key] != key {
        links[key] = links[links[key]];
        key = links[key];
    }
    key
}

/// A group's schedule, or else the answer for the whole view.
pub(crate) fn schedule_or_violation(group: &View, answer: Answer) -> Result<Vec<Position>, Answer> {
    match answer {
        Answer::Schedule(order) => Ok(order),
        Answer::Violation { suspects: None } => {
            let reads = group.own().iter().filter(|op| !op.is_write).map(|read| read.position);
            Err(Answer::Violation { suspects: Some(reads.collect()) })
        }
        refuted => Err(refuted),
    }
}
