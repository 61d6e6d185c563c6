//! Checks witnesses of the causal models, and what a certificate claims about them. Nothing here runs an
//! engine or a solver.

mod claims;
mod order;
mod refutation;
mod rivals;
mod views;
mod witness;

pub(in crate::model) use claims::claim_checker;
pub(super) use order::{Ordered, Rank};
pub(super) use rivals::{Rivals, Sighting};
pub(super) use witness::{Accepted, Refusal};

use super::history::Id;

/// What is wrong with a witness's order or sources.
#[derive(Debug, thiserror::Error)]
pub(super) enum Flaw {
    #[error("its order does not have every operation once")]
    Length,
    #[error("operation {0} is repeated, or comes before one of its causes")]
    TooEarly(Id),
    #[error("read {0} cannot have returned the source that it is given")]
    WrongSource(Id),
}
