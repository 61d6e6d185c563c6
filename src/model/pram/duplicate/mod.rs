//! Engines for views in which a read has several sources. There the problem is NP-complete.

mod beam;
mod cut;
mod failed_states;
mod hints;
mod layer;
mod lookahead;
mod nearby_refutation;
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

/// Whether a view looks like a recorded log, not a puzzle. It decides only how stages share the time.
fn is_long(view: &crate::model::pram::view::View) -> bool {
    view.own().len() > 3000
}

#[cfg(test)]
mod tests;
