//! Engines for views in which no read has two sources. There the problem is polynomial.

pub(crate) mod linear;
pub(crate) mod sources;
pub(crate) mod sweep;
