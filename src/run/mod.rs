//! Running work within limits, whatever the work is.

mod budget;
mod child;
mod halt;
pub(crate) mod memory;
mod plan;
mod progress;
pub(crate) mod scheduler;

pub(crate) use budget::{Allowance, Budget, MILLISECOND, Work};
pub(crate) use child::Child;
pub(crate) use halt::Halt;
pub use halt::Limit;
pub(crate) use plan::{Effort, Once, Plan, Stage};
pub(crate) use progress::Progress;
