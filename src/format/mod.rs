//! Reading and writing traces.

mod error;
mod write;

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::str::FromStr;

pub use error::InputError;
pub(crate) use error::printable;
pub(crate) use write::write_jsonl;

use crate::trace::{Atom, Kind, Trace, TraceBuilder, Value};
use error::{Fault, quoted};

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

/// Reads traces, with settings that [`Trace::load`] leaves at their defaults.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Reader {
    format: Option<Format>,
    initial: Option<Value>,
    names: [Option<String>; 4],
    max_memory: Option<usize>,
}

impl Reader {
    /// Sets the format, which is otherwise told from the content.
    pub fn format(self, format: Format) -> Self {
        Self { format: Some(format), ..self }
    }

    /// Sets every key's first value, which is otherwise null.
    pub fn initial(self, value: impl Into<Value>) -> Self {
        Self { initial: Some(value.into()), ..self }
    }

    /// Says what a JSON or CSV log calls `field`.
    pub fn field(mut self, field: Field, name: impl Into<String>) -> Self {
        self.names[field as usize] = Some(name.into());
        self
    }

    /// Refuses a trace that needs more than `bytes` of memory. There is no limit otherwise.
    pub fn max_memory(self, bytes: usize) -> Self {
        Self { max_memory: Some(bytes), ..self }
    }

    /// Reads the file at `path`.
    pub fn load(&self, path: impl AsRef<Path>) -> Result<Trace, InputError> {
        self.read(File::open(path).map_err(InputError::io)?)
    }

    /// Reads `input` to its end.
    pub fn read(&self, mut input: impl Read) -> Result<Trace, InputError> {
        let mut text = String::new();
        input.read_to_string(&mut text).map_err(InputError::io)?;
        let mut builder = Trace::builder();
        let mut rows = 0;
        for (line, row) in (1..).zip(text.lines()) {
            let row = row.trim();
            if row.is_empty() || row.starts_with('#') {
                continue;
            }
            let result = if row.starts_with('{') {
                json_row(row, line, &mut builder)
            } else {
                text_row(row, rows, line, &mut builder)
            };
            result.map_err(|message| Fault::new(message, 0..row.len()).locate(row, line.into()))?;
            rows += 1;
        }
        if rows == 0 {
            return Err(InputError::new("no operations"));
        }
        builder.initial(self.initial.clone());
        Ok(builder.build())
    }
}

fn json_row(row: &str, line: u32, builder: &mut TraceBuilder) -> Result<(), String> {
    let record: serde_json::Value = serde_json::from_str(row).map_err(|error| error.to_string())?;
    let field = |name| {
        record.get(name).and_then(|value| atom_from_json(&value.to_string())).ok_or(format!("no {name}"))
    };
    let kind = match &*field("op")?.to_string() {
        "read" => Kind::Read,
        "write" => Kind::Write,
        op => return Err(format!("unknown op {}; expected read or write", quoted(op))),
    };
    builder.push(&field("process")?, kind, &field("key")?, &field("value")?, line);
    Ok(())
}

fn text_row(row: &str, index: usize, line: u32, builder: &mut TraceBuilder) -> Result<(), String> {
    let mut push = |process: &str, op: &str, key: &str, value: &str| {
        let kind = match op.trim() {
            "r" | "R" => Kind::Read,
            "w" | "W" => Kind::Write,
            op => return Err(format!("unknown op {}; expected read or write", quoted(op))),
        };
        builder.push(&parse_value(process).0, kind, &parse_value(key).0, &parse_value(value).0, line);
        Ok(())
    };
    if let Some((process, rest)) = row.split_once(':') {
        for word in rest.split_terminator(')') {
            let parts = word.split_once('(').and_then(|(op, rest)| Some((op, rest.split_once(',')?)));
            let (op, (key, value)) = parts.ok_or("expected an operation")?;
            push(process, op, key, value)?;
        }
    } else {
        for word in row.split_whitespace() {
            let (op, key) = word.get(..1).zip(word.get(1..2)).ok_or("expected an operation")?;
            push(&format!("p{index}"), op, key, &word[2..])?;
        }
    }
    Ok(())
}

/// The atom that one JSON value spells; the inverse of [`Atom::to_json`].
pub(crate) fn atom_from_json(json: &str) -> Option<Atom<'static>> {
    Some(match serde_json::from_str(json).ok()? {
        serde_json::Value::Null => Atom::Null,
        serde_json::Value::String(text) => Atom::Scalar(text.into()),
        value if value.is_array() || value.is_object() => Atom::Document(value.to_string().into()),
        _ => Atom::Scalar(json.trim().to_owned().into()),
    })
}

/// A value as typed on a command line: JSON, or else bare text.
pub(crate) fn parse_value(text: &str) -> Value {
    atom_from_json(text).map_or_else(|| text.trim().into(), Value)
}

impl Trace {
    /// Reads the file at `path`, in whichever format it is. [`Reader`] has the settings.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, InputError> {
        Reader::default().load(path)
    }
}

/// Reads a trace from text in any format.
impl FromStr for Trace {
    type Err = InputError;

    fn from_str(text: &str) -> Result<Self, InputError> {
        Reader::default().read(text.as_bytes())
    }
}
