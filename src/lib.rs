//! An exact checker of PRAM (FIFO) consistency.

mod trace;

pub use trace::{Trace, TraceBuilder, Value};
