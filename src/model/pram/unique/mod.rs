//! Engines for views in which no read has two sources. There the problem is polynomial.

mod graph;
pub(crate) mod linear;
mod preceding_write;
pub(crate) mod read_centric;
pub(crate) mod rw_closure;
pub(crate) mod sweep;

#[cfg(test)]
mod tests;
