//! Running work within limits, whatever the work is.

mod budget;
mod child;
mod halt;
pub(crate) mod memory;

pub(crate) use budget::{Allowance, Budget, MILLISECOND, Work};
pub(crate) use child::Child;
pub(crate) use halt::Halt;
pub use halt::Limit;
