//! The parts of a story that every model shares.

pub(super) mod cycle;
pub(super) mod hints;

use crate::finding::Words;
use crate::finding::story::Step;
use crate::trace::Position;

pub(super) fn unwritten(words: Words, read: Position) -> Vec<Step> {
    let (key, initial) = (words.key(read), words.value_of(words.0.initial_of(words.0.at(read).key())));
    [
        format!("nobody wrote {}", words.content(read)),
        format!("{key} starts as {initial}, so the value has no source"),
    ]
    .map(Step::plain)
    .into()
}
