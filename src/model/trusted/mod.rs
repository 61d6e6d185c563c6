//! The checks of a certificate's claims that every model shares. Nothing here runs an engine or a solver.

pub(super) mod core;
pub(super) mod cycle;
pub(super) mod lrat;
