//! PRAM: each observer's view has a legal schedule.

mod apart;
pub(crate) mod decide;
mod duplicate;
pub(crate) mod encoding;
pub(crate) mod explain;
mod relevant;
mod stages;
pub(super) mod trusted;
mod unique;
pub(crate) mod view;
