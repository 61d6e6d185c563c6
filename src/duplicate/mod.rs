//! Engines for views in which a read has several sources. There the problem is NP-complete.

mod beam;
mod cut;
mod failed_states;
mod hints;
mod layer;
mod local;
mod prefixes;
pub(crate) mod presolve;
mod search;
mod search_state;
mod whole;
mod window;

pub(crate) use beam::Beam;
pub(crate) use search::Search;
pub(crate) use whole::Whole;
pub(crate) use window::Window;
