//! The command.

mod input;
