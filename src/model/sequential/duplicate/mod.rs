//! Decides a history whose reads have several possible sources.

mod beam;
mod contents;
mod keys;
mod retime;
mod timed;
mod whole;

pub(super) use beam::Beam;
pub(super) use keys::Linearizer;
pub(super) use retime::Retime;
#[cfg(test)]
pub(super) use timed::Search;
pub(super) use whole::Solve;
