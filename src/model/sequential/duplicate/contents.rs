//! Numbers each pair of key and value, so that the searches can index by them.

use foldhash::HashMap;

use crate::model::sequential::trusted::History;

pub(super) type Content = u32;
/// What a plain write needs, and a read gives.
pub(super) const NOTHING: Content = Content::MAX;

pub(super) struct Contents {
    /// By call.
    pub needs: Vec<Content>,
    pub gives: Vec<Content>,
    /// Each key's initial content has the key's own number.
    pub count: usize,
}

impl Contents {
    pub fn new(history: &History) -> Self {
        let mut ids: HashMap<_, _> =
            (0..).zip(&history.initial).map(|(key, &value)| ((key, value), key)).collect();
        let mut number = |key, value: Option<_>| {
            let unused = ids.len() as Content;
            value.map_or(NOTHING, |value| *ids.entry((key, value)).or_insert(unused))
        };
        let (needs, gives) = history
            .calls
            .iter()
            .map(|call| (number(call.key, call.needs), number(call.key, call.gives)))
            .unzip();
        Self { needs, gives, count: ids.len() }
    }
}
