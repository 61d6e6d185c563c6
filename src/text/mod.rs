//! Text for people: a user's own made safe to show, and counts, lists and sizes as people write them.

mod escape;
mod size;
mod wording;

pub(crate) use escape::{SHOWN, clipped, is_invisible, printable, quoted, shell_word};
pub(crate) use size::{format_size, parse_size};
pub(crate) use wording::{LISTED, count, grouped, list, percentage};
