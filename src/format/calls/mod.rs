//! Logs of calls, whatever their syntax: pairing each invocation with its completion, and what becomes of a
//! call that failed or may have. Jepsen's events, and rows that are calls and returns, all come here.

mod assembly;
mod event;
mod history;
mod lists;
mod shapes;

pub use event::{Act, Event, EventBatch, Function, Phase, Shape, Step, Stray, is_integer};
pub use history::{History, NO_VALUE};
