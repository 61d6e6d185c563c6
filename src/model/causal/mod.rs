//! The causal models: `causal`, `causal-memory` and `causal-convergence`. Each judges the trace as a whole.

mod answer;
pub(super) mod decide;
mod duplicate;
mod history;
pub(super) mod story;
pub(super) mod trusted;
mod unique;

#[cfg(test)]
pub(super) mod tests;
