//! The options of every command that reads a trace.

use std::io;
use std::path::Path;

use clap::{Args, ValueEnum};

use crate::format::parse_value;
use crate::{Field, Format, InputError, Reader, Trace};

#[derive(Args, Clone, Debug, Default)]
pub struct InputArgs {
    /// The trace's format [default: told from the content]
    #[arg(long, value_name = "FORMAT", ignore_case = true, help_heading = "Input")]
    format: Option<FormatName>,

    /// Every key's first value, as JSON or bare text [default: null]
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true, help_heading = "Input")]
    initial: Option<String>,

    /// Guess each key's first value from its reads, for a log that starts midway
    #[arg(long, help_heading = "Input")]
    any_initial: bool,

    /// Another spelling of null, such as NotFound; may repeat
    #[arg(long = "null", value_name = "VALUE", allow_negative_numbers = true, help_heading = "Input")]
    nulls: Vec<String>,

    /// What a JSON or CSV log calls process, op, key, value, result, status, start, end or expected, as in
    /// process=client_id or op=Input.Op; may repeat
    #[arg(long = "field", value_name = "FIELD=NAME", value_parser = field_name, help_heading = "Input")]
    fields: Vec<(Field, String)>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum FormatName {
    /// JSON Lines, JSON objects in a row, or one JSON array
    #[value(aliases = ["json", "ndjson"])]
    Jsonl,
    /// A table separated by commas, semicolons, tabs or bars
    Csv,
    /// A table separated by tabs
    Tsv,
    /// A process a line: `ann: W(x,1) R(y,2)`, or `wx1 ry2`
    #[value(alias = "txt")]
    Text,
    /// A Jepsen history: EDN, JSON, history.txt or a log
    #[value(alias = "edn")]
    Jepsen,
    /// The text of PolySI, Plume and AWDIT: `w(key,value,session,txn)`
    #[value(aliases = ["polysi", "awdit"])]
    Plume,
}

impl From<FormatName> for Format {
    fn from(name: FormatName) -> Self {
        match name {
            FormatName::Jsonl => Self::Json,
            FormatName::Csv => Self::Csv,
            FormatName::Tsv => Self::Tsv,
            FormatName::Text => Self::Text,
            FormatName::Jepsen => Self::Jepsen,
            FormatName::Plume => Self::Plume,
        }
    }
}

fn field_name(argument: &str) -> Result<(Field, String), &'static str> {
    let (field, name) = argument
        .split_once('=')
        .filter(|(_, name)| !name.trim().is_empty())
        .ok_or("expected FIELD=NAME, such as process=client_id")?;
    let field = match &*field.trim().to_lowercase() {
        "process" => Field::Process,
        "op" => Field::Op,
        "key" => Field::Key,
        "value" => Field::Value,
        "result" => Field::Result,
        "status" => Field::Status,
        "start" => Field::Start,
        "end" => Field::End,
        "expected" => Field::Expected,
        _ => {
            return Err(
                "the part before = must be process, op, key or value, or else result, status, start, end or expected",
            );
        }
    };
    Ok((field, name.to_owned()))
}

impl InputArgs {
    /// Reads the trace at `path`, or on standard input if that is `-`.
    pub fn load(&self, path: &Path, max_memory: usize) -> Result<Trace, InputError> {
        let reader = Reader::default().max_memory(max_memory).any_initial(self.any_initial);
        let mut reader = self.nulls.iter().map(|null| parse_value(null)).fold(reader, Reader::null);
        if let Some(initial) = &self.initial {
            reader = reader.initial(parse_value(initial));
        }
        if let Some(format) = self.format {
            reader = reader.format(format.into());
        }
        for (field, name) in &self.fields {
            reader = reader.field(*field, name);
        }
        if path == Path::new("-") { reader.read(io::stdin().lock()) } else { reader.load(path) }
    }
}
