//! Reading and writing traces.
//!
//! A file passes through `stream` (gzip, UTF-16), `blocks` (clean text), `detect` and `pipeline`,
//! which runs one format's parser on all cores. `rows` and `calls` then settle what depends on the whole
//! file. Whatever cannot be understood is an error with its
//! line: a record that was skipped or guessed at would turn into a wrong verdict.

mod blocks;
mod calls;
mod cells;
mod clues;
mod detect;
mod entries;
mod error;
mod jepsen;
mod limits;
mod names;
mod namesakes;
mod pasted;
mod pipeline;
mod plume;
mod reader;
mod record;
mod records;
mod rows;
mod settings;
mod stream;
mod syntax;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod units;
mod value;
mod words;
mod write;

pub(crate) use entries::{Output, reminders};
pub use error::InputError;
pub use reader::Reader;
pub(crate) use reader::file_behind;
pub(crate) use value::{atom_from_json, parse_value};
pub(crate) use write::{Csv, write_core, write_jsonl, write_text};

/// A family of file formats. Within a family, the content tells which member a file is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// JSON Lines, JSON objects in a row, or one JSON array.
    Json,
    /// A table with a header, separated by commas, semicolons, tabs or bars.
    Csv,
    /// A table with a header, separated by tabs.
    Tsv,
    /// A process a line, as `ann: W(x,1) R(y,2)` or as `wx1 ry2`.
    Text,
    /// A Jepsen history: EDN, JSON, `history.txt` or a log.
    Jepsen,
    /// The text format of PolySI, Plume and AWDIT: `w(key,value,session,txn)`, one a line.
    Plume,
}

/// Something that a JSON or CSV record says. It needs the first four.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Field {
    /// Who issued the operation.
    Process,
    /// Whether it reads, writes or deletes.
    Op,
    /// The key that it touches.
    Key,
    /// The value that it read or wrote.
    Value,
    /// What a read returned, if that is not its value.
    Result,
    /// Whether it happened, failed or may have happened.
    Status,
    /// When it began.
    Start,
    /// When it ended.
    End,
    /// The value that a compare-and-set expected.
    Expected,
}
