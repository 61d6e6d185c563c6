//! The syntax of Jepsen histories. Blocks are parsed into events in parallel, for `calls` to pair up.

mod event;
mod lines;
mod registers;
mod steps;

pub use event::Events;
pub use lines::{EventLines, event_in_log, is_event_line, lacks_process};
pub use registers::refuse_other_workloads;
