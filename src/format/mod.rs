//! Reading and writing traces.
//!
//! A file passes through `stream` (gzip, UTF-16), `blocks` (clean text), `detect` and `pipeline`,
//! which runs one format's parser on all cores. Whatever cannot be understood is an error with its
//! line: a record that was skipped or guessed at would turn into a wrong verdict.

mod blocks;
mod cells;
mod detect;
mod error;
mod jepsen;
mod limits;
mod names;
mod pipeline;
mod reader;
mod record;
mod records;
mod stream;
mod syntax;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod value;
mod write;

pub use error::InputError;
pub use reader::Reader;
pub(crate) use value::{atom_from_json, parse_value};
pub(crate) use write::{Csv, write_jsonl, write_text};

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
}

/// One of the four things that a JSON or CSV record says.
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
}
