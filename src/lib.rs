//! An exact checker of PRAM (FIFO) consistency.

mod cli;
mod format;
mod trace;

pub use format::{Field, Format, InputError, Reader};
pub use trace::{Trace, TraceBuilder, Value};
