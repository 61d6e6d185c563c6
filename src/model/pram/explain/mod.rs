//! Finds out why a view is a violation: tests of its parts, cycles, proofs and the words for them.

mod derive;
mod forward_scan;
mod parts;
mod plain_faults;
mod prove;
mod states;
mod story;

pub(in crate::model) use parts::tester;
pub(in crate::model) use prove::prove;
pub(in crate::model) use story::tell;

#[cfg(test)]
pub(crate) mod tests;
