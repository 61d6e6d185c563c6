//! The way in: from a file or a stream to a trace.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::Path;
use std::str::FromStr;

use super::blocks::{BLOCK_SIZE, Blocks};
use super::detect::{Layout, detect};
use super::jepsen::{EventBatch, EventLines, Events, History};
use super::limits::MemoryCap;
use super::names::{Given, Names};
use super::pipeline::{Parser, Source};
use super::records::{Operations, Records};
use super::syntax::{Dialect, Edn, Json};
use super::text::{Compact, Labelled};
use super::{Field, Format, InputError, stream};
use crate::trace::{Batch, Trace, TraceBuilder, Value};

/// Reads traces, with settings that [`Trace::load`] leaves at their defaults.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Reader {
    format: Option<Format>,
    initial: Option<Value>,
    names: Given,
    cap: MemoryCap,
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

    /// Refuses a trace that needs more than `bytes` of memory, counting the indexes that checking it
    /// takes. There is no limit otherwise.
    pub fn max_memory(self, bytes: usize) -> Self {
        Self { cap: MemoryCap(bytes), ..self }
    }

    /// Reads the file at `path`.
    pub fn load(&self, path: impl AsRef<Path>) -> Result<Trace, InputError> {
        if path.as_ref().is_dir() {
            return Err(InputError::io(io::Error::new(
                ErrorKind::IsADirectory,
                "this is a directory, not a trace",
            )));
        }
        self.read(File::open(path).map_err(InputError::io)?)
    }

    /// Reads `input` to its end, parsing on the threads of the current rayon pool.
    pub fn read(&self, input: impl Read) -> Result<Trace, InputError> {
        self.read_in_blocks(stream::open(input)?, BLOCK_SIZE)
    }

    pub(super) fn read_in_blocks(&self, stream: stream::Stream, size: usize) -> Result<Trace, InputError> {
        let (mut source, cap) = (Source::new(Blocks::new(stream, size)), self.cap);
        let mut builder = match detect(&mut source, self.format, &self.names)? {
            Layout::Records { is_edn: true, are_events } => self.records::<Edn>(source, are_events),
            Layout::Records { is_edn: false, are_events } => self.records::<Json>(source, are_events),
            Layout::Table(table) => {
                source.skip(table.body);
                self.operations(source, &table)
            }
            Layout::Labelled => self.operations(source, &Labelled(cap)),
            Layout::Compact => self.operations(source, &Compact(cap)),
            Layout::EventLines => self.events(source, &EventLines { is_log: false, cap }),
            Layout::EventLog => self.events(source, &EventLines { is_log: true, cap }),
        }?;
        cap.admit(&builder, 0)?;
        if builder.len() == 0 {
            builder.warnings.push("no record became an operation, so there was nothing to check".into());
        }
        builder.initial(self.initial.clone());
        Ok(builder.build())
    }

    fn records<D: Dialect>(&self, source: Source, are_events: bool) -> Result<TraceBuilder, InputError> {
        if are_events {
            self.events(source, &Records::<D, _>::new(Events(Names::of_events(&self.names), self.cap)))
        } else {
            self.operations(
                source,
                &Records::<D, _>::new(Operations(Names::of_operations(&self.names, self.format))),
            )
        }
    }

    fn operations(
        &self,
        source: Source,
        parser: &impl Parser<Batch = Batch>,
    ) -> Result<TraceBuilder, InputError> {
        let mut builder = Trace::builder();
        let warning = source.run(parser, |batch, first_line| {
            self.cap.admit(&builder, batch.len())?;
            builder.append(&batch, first_line);
            Ok(())
        })?;
        builder.warnings.extend(warning);
        Ok(builder)
    }

    fn events(
        &self,
        source: Source,
        parser: &impl Parser<Batch = EventBatch>,
    ) -> Result<TraceBuilder, InputError> {
        let mut history = History::new(self.cap);
        let warning = source.run(parser, |batch, first_line| history.append(batch, first_line))?;
        let mut builder = history.finish()?;
        builder.warnings.extend(warning);
        Ok(builder)
    }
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
