//! Decides a history whose reads have several possible sources.

mod beam;
mod contents;
mod keys;
mod timed;
mod whole;

pub(super) use beam::Beam;
pub(super) use keys::KeyByKey;
pub(super) use timed::AcrossKeys;
pub(super) use whole::Solve;
