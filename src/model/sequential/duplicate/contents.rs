//! Numbers each pair of key and value, so that the searches can index by them.

use crate::model::sequential::trusted::History;
use crate::trace::Numbering;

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
        let mut ids = Numbering::default();
        (0..).zip(&history.initial).for_each(|(key, &value)| _ = ids.of((key, value)));
        let mut number = |key, value: Option<_>| value.map_or(NOTHING, |value| ids.of((key, value)));
        let (needs, gives) = history
            .calls
            .iter()
            .map(|call| (number(call.key, call.needs), number(call.key, call.gives)))
            .unzip();
        Self { needs, gives, count: ids.count() }
    }
}
