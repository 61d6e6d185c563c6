//! Decides calls that have each been given a source. What is left to choose is the order of each key's writes.

pub(super) mod derive;
pub(super) mod guess;
mod lemmas;
mod ordering;

pub(super) use ordering::Ordering;
