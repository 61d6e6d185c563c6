//! The models with one schedule for the whole trace: `sequential`, and `linearizable`, where it also keeps time.

pub(super) mod decide;
mod duplicate;
mod puzzle;
mod stages;
mod stale;
pub(super) mod story;
pub(super) mod times;
pub(super) mod trusted;
mod unique;

#[cfg(test)]
pub(super) mod tests;
