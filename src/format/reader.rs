//! The way in: from a file or a stream to a trace.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::mem;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use super::blocks::{BLOCK_SIZE, Blocks, Encodings};
use super::calls::{EventBatch, History};
use super::clues::Clues;
use super::detect::{Layout, detect, remove_margins};
use super::jepsen::{EventLines, Events, refuse_other_workloads};
use super::limits::MemoryCap;
use super::names::{Names, Role, flag};
use super::namesakes::namesakes;
use super::pipeline::{Parser, Source};
use super::plume::{Plume, Sessions};
use super::records::{Operations, Records};
use super::rows::{RowBatch, Rows};
use super::settings::Settings;
use super::syntax::{Dialect, Edn, Json};
use super::text::{Compact, Labelled};
use super::{Field, Format, InputError, stream};
use crate::trace::{Batch, Symbols, Trace, TraceBuilder, Value};

/// What a Jepsen run's directory may call its history, the most exact form first.
const HISTORIES: [&str; 4] = ["history.edn", "history.json", "history.txt", "jepsen.log"];

/// The file that `path` stands for: itself, or the history in a Jepsen run's directory.
pub fn file_behind(path: &Path) -> PathBuf {
    let names = HISTORIES.into_iter().flat_map(|name| [name.into(), format!("{name}.gz")]);
    names.map(|name| path.join(name)).find(|history| history.is_file()).unwrap_or_else(|| path.into())
}

/// Reads traces, with settings that [`Trace::load`] leaves at their defaults.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Reader(Settings);

impl Reader {
    /// Sets the format, which is otherwise told from the content.
    pub fn format(self, format: Format) -> Self {
        Self(Settings { format: Some(format), ..self.0 })
    }

    /// Sets every key's first value, which is otherwise null, or 0 in [`Format::Plume`].
    pub fn initial(self, value: impl Into<Value>) -> Self {
        Self(Settings { initial: Some(value.into()), ..self.0 })
    }

    /// Whether to guess each key's first value from its reads, for a log that starts midway.
    pub fn any_initial(self, any_initial: bool) -> Self {
        Self(Settings { any_initial, ..self.0 })
    }

    /// Adds another spelling of null, such as `NotFound`.
    pub fn null(mut self, value: impl Into<Value>) -> Self {
        self.0.nulls.push(value.into());
        self
    }

    /// Says what a JSON or CSV log calls `field`. In JSON the name may be a path, such as `Input.Op`.
    pub fn field(mut self, field: Field, name: impl Into<String>) -> Self {
        self.0.names[field as usize] = Some(name.into());
        self
    }

    /// Refuses a trace that needs more than `bytes` of memory, counting the indexes that checking it
    /// takes. There is no limit otherwise.
    pub fn max_memory(self, bytes: usize) -> Self {
        Self(Settings { cap: MemoryCap(bytes), ..self.0 })
    }

    /// Reads the file at `path`. The directory of a Jepsen run stands for its history.
    pub fn load(&self, path: impl AsRef<Path>) -> Result<Trace, InputError> {
        let path = file_behind(path.as_ref());
        if path.is_dir() {
            return Err(InputError::io(io::Error::new(
                ErrorKind::IsADirectory,
                "this is a directory, and holds no Jepsen history such as history.edn; name a file",
            )));
        }
        self.read(File::open(path).map_err(InputError::io)?)
    }

    /// Reads `input` to its end, parsing on the threads of the current rayon pool.
    pub fn read(&self, input: impl Read) -> Result<Trace, InputError> {
        self.read_in_blocks(stream::open(input)?, BLOCK_SIZE)
    }

    pub(super) fn read_in_blocks(&self, stream: stream::Stream, size: usize) -> Result<Trace, InputError> {
        let Settings { format, ref names, cap, .. } = self.0;
        let mut source = Source::new(Blocks::new(stream, size));
        let pasting = remove_margins(&mut source, format, names)?;
        let layout = detect(&mut source, format, names)?;
        let are_events = matches!(
            layout,
            Layout::Records { are_events: true, .. } | Layout::EventLines | Layout::EventLog
        );
        let (mut builder, encodings) = match layout {
            Layout::Records { is_edn: true, are_events } => self.records::<Edn>(source, are_events),
            Layout::Records { is_edn: false, are_events } => self.records::<Json>(source, are_events),
            Layout::Table(table) => {
                source.skip(table.body);
                self.rows(source, &*table, table.warnings.clone())
            }
            Layout::Labelled => self.text(source, &Labelled(cap)),
            Layout::Compact => self.text(source, &Compact(cap)),
            Layout::Plume => self.plume(source),
            Layout::EventLines => self.events(source, &EventLines { is_log: false, cap }),
            Layout::EventLog => self.events(source, &EventLines { is_log: true, cap }),
        }?;
        cap.admit(&builder, 0)?;
        let doubts = [
            (builder.len() == 0, "no record became an operation, so there was nothing to check"),
            (encodings.are_mixed(), NOT_UTF8),
            // In Jepsen's syntax no unquoted value can hold one.
            (encodings.colours && !are_events, "terminal colour codes were removed"),
        ];
        let doubts = doubts.into_iter().filter(|&(holds, _)| holds).map(|(_, doubt)| doubt.into());
        builder.warnings.extend(pasting.into_iter().chain(doubts).chain(namesakes(&builder.symbols)));
        let trace = builder.build();
        if are_events {
            refuse_other_workloads(&trace)?;
        }
        Ok(trace)
    }

    fn records<D: Dialect>(&self, source: Source, are_events: bool) -> Parsed {
        let names = &self.0.names;
        if are_events {
            self.events(source, &Records::<D, _>::new(Events(Names::of_events(names), self.0.cap)))
        } else {
            self.rows(source, &Records::<D, _>::new(Operations(Names::of_rows(names))), Vec::new())
        }
    }

    fn rows(&self, source: Source, parser: &impl Parser<Batch = RowBatch>, warnings: Vec<String>) -> Parsed {
        let mut rows = Rows::new(&self.0);
        rows.append(RowBatch { name_warnings: warnings, ..RowBatch::default() }, 0)?;
        let encodings = source.run(parser, |batch, first_line| rows.append(batch, first_line))?;
        rows.check_given_names()?;
        rows.check_for_doubles();
        Ok((rows.finish()?, encodings))
    }

    fn text(&self, source: Source, parser: &impl Parser<Batch = Batch>) -> Parsed {
        let mut rows = Rows::new(&self.0);
        let encodings = source.run(parser, |operations, first_line| {
            rows.append(RowBatch { operations, ..RowBatch::default() }, first_line)
        })?;
        Ok((rows.finish()?, encodings))
    }

    fn plume(&self, source: Source) -> Parsed {
        let settings = Settings { initial: self.0.initial.clone().or(Some(0.into())), ..self.0.clone() };
        let (mut rows, mut sessions) = (Rows::new(&settings), Sessions::default());
        let encodings =
            source.run(&Plume, |batch, first_line| sessions.append(&mut rows, batch, first_line))?;
        Ok((rows.finish()?, encodings))
    }

    fn events(&self, source: Source, parser: &impl Parser<Batch = EventBatch>) -> Parsed {
        let mut history = History::new(&self.0, Symbols::default());
        let mut clues = Clues::default();
        let encodings = source.run(parser, |mut batch, first_line| {
            clues.append(mem::take(&mut batch.clues), first_line);
            history.append(batch, first_line)
        })?;
        let mut builder = history.finish()?;
        builder.warnings.extend(clues.warning(&builder));
        let is_given = |&role: &Role| Names::of_events(&self.0.names).given(role).is_some();
        let unused = [Role::Status, Role::Start, Role::End, Role::Expected].into_iter().filter(is_given);
        builder
            .warnings
            .extend(unused.filter_map(flag).map(|flag| format!("{flag} has no effect on Jepsen events")));
        Ok((builder, encodings))
    }
}

type Parsed = Result<(TraceBuilder, Encodings), InputError>;

/// Text in other encodings has stretches that are UTF-8 by chance, so this claims nothing of those.
const NOT_UTF8: &str = "the file has bytes that are not UTF-8, and those were read as Windows-1252; if it is in \
                        another encoding, such as GBK or Shift JIS, save it as UTF-8";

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
