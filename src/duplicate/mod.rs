//! Engines for views in which a read has several sources. There the problem is NP-complete.

pub(crate) mod presolve;
mod whole;

pub(crate) use whole::Whole;
