//! The parts of a story that every model shares.

pub(super) mod cycle;
pub(super) mod hints;

use crate::finding::story::Step;
use crate::finding::{Core, Words};
use crate::text::count;
use crate::trace::Position;

/// For a model that judges the trace as a whole.
pub(super) fn headline(core: &Core, blamed: Position) -> String {
    let words = Words(&core.trace);
    match core.is_pinpointed() {
        true => format!("{} cannot have read {}", words.who(blamed), words.located(blamed)),
        false => format!(
            "{} cannot all have been made, up to {}",
            count(core.reads().count(), "read"),
            words.located(blamed)
        ),
    }
}

pub(super) fn unwritten(words: Words, read: Position) -> Vec<Step> {
    let (key, initial) = (words.key(read), words.value_of(words.0.initial_of(words.0.at(read).key())));
    [
        format!("nobody wrote {}", words.content(read)),
        format!("{key} starts as {initial}, so the value has no source"),
    ]
    .map(Step::plain)
    .into()
}
