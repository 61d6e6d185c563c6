//! Engines for views in which a read has several sources. There the problem is NP-complete.

mod beam;
mod bounds;
mod failed_states;
mod index;
mod keys;
mod layer;
mod lookahead;
mod nearby;
mod prefixes;
pub(crate) mod presolve;
mod repair;
mod search;
mod search_state;
mod share;
mod tight_keys;
mod whole;

pub(crate) use beam::Beam;
pub(crate) use bounds::{Deducer, refute_by_propagation};
pub(crate) use keys::{KeyGroups, schedule_or_violation};
pub(crate) use nearby::{NearbyFormula, StuckPlaces};
pub(crate) use repair::{Menders, Repair};
pub(crate) use search::Search;
pub(crate) use share::is_tight;
pub(crate) use tight_keys::TightKeys;
pub(crate) use whole::{Whole, is_small};

#[cfg(test)]
pub(super) mod tests;
