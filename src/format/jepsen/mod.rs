//! Jepsen histories. Blocks are parsed into events in parallel, and one pass pairs the events up.

mod event;
mod history;
mod lines;
mod operations;

pub use event::{EventBatch, Events, Phase};
pub use history::History;
pub use lines::{EventLines, event_in_log, is_event_line};
