//! Why an input was refused, and where.
//!
//! A message is one line with every control character escaped, so text from a file stays text.

use std::io;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::text::{SHOWN, clipped, printable};

/// A trace that could not be read. Its message gives the line and the cause, but not the file's name.
#[derive(Debug, thiserror::Error)]
#[error("{}{cause}", place.as_ref().map(|place| format!("line {}: ", place.line)).unwrap_or_default())]
pub struct InputError {
    cause: Cause,
    place: Option<Box<Place>>,
}

#[derive(Debug, thiserror::Error)]
enum Cause {
    #[error(transparent)]
    Io(io::Error),
    #[error("{0}")]
    Content(String),
    #[error("{0}")]
    OutOfMemory(String),
}

#[derive(Debug)]
struct Place {
    line: u64,
    /// The line, or the part of it around the fault, and the fault's place in that.
    excerpt: Option<(String, Range<usize>)>,
}

impl InputError {
    /// The 1-based line at fault, if the fault is in one line.
    pub fn line(&self) -> Option<u64> {
        self.place.as_ref().map(|place| place.line)
    }

    /// The kind of failure, if it was opening or reading that failed and not the content.
    pub fn io_error_kind(&self) -> Option<io::ErrorKind> {
        match &self.cause {
            Cause::Io(error) => Some(error.kind()),
            Cause::Content(_) | Cause::OutOfMemory(_) => None,
        }
    }

    pub(crate) fn new(message: impl AsRef<str>) -> Self {
        Self { cause: Cause::Content(printable(message.as_ref())), place: None }
    }

    pub(crate) fn out_of_memory(message: String) -> Self {
        Self { cause: Cause::OutOfMemory(message), place: None }
    }

    /// Whether the trace is too large for the memory limit, and may be fine otherwise.
    pub(crate) fn is_out_of_memory(&self) -> bool {
        matches!(self.cause, Cause::OutOfMemory(_))
    }

    pub(crate) fn io(error: io::Error) -> Self {
        Self { cause: Cause::Io(error), place: None }
    }

    pub(crate) fn on_line(self, line: u64) -> Self {
        Self { place: Some(Box::new(Place { line, excerpt: None })), ..self }
    }

    /// The error for a terminal, with no final newline. It is styled, so print it through `anstream`.
    pub(crate) fn render(&self, file: &str) -> String {
        let file = printable(file);
        let group = match self.place.as_deref() {
            Some(Place { line, excerpt: Some((text, span)) }) => {
                let snippet = Snippet::source(text).line_start(*line as usize);
                let snippet = snippet.annotation(AnnotationKind::Primary.span(span.clone()));
                Level::ERROR.primary_title(format!("{file}: {self}")).element(snippet)
            }
            _ => Group::with_title(Level::ERROR.primary_title(format!("{file}: {self}"))),
        };
        Renderer::styled().render(&[group])
    }
}

/// Why a parser stopped before the end of its text.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    /// The text ended within a record. More text may complete it.
    Incomplete,
    Fault(Box<Fault>),
}

pub(crate) type Scan<T> = Result<T, Stop>;

/// Stops with `message`, pointing at `span`.
#[cold]
pub(crate) fn fault<T>(message: impl Into<String>, span: Range<usize>) -> Scan<T> {
    Err(Stop::Fault(Box::new(Fault::new(message, span))))
}

/// Turns running out of text into a fault, where no more text can come.
pub(crate) fn or_cut_short<T>(scan: Scan<T>, message: &str, span: Range<usize>) -> Scan<T> {
    match scan {
        Err(Stop::Incomplete) => fault(message, span),
        other => other,
    }
}

/// A fault at a range of bytes in some text, whose lines are not yet known.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Fault {
    pub message: String,
    pub span: Range<usize>,
    /// Set if the text is well formed so far, but past a limit.
    pub excess: Option<Excess>,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Excess {
    /// Of a fixed limit on one record.
    Size,
    Memory,
}

impl Fault {
    pub fn new(message: impl Into<String>, span: Range<usize>) -> Self {
        Self { message: message.into(), span, excess: None }
    }

    /// Places the fault in `text`, which begins on `first_line`.
    pub fn locate(self, text: &str, first_line: u64) -> InputError {
        let start = text.floor_char_boundary(self.span.start);
        let (before, after) = text.split_at(start);
        let line = first_line + memchr::memchr_iter(b'\n', before.as_bytes()).count() as u64;
        let before = before.rsplit('\n').next().unwrap_or_default();
        let after = after.lines().next().unwrap_or_default().trim_end_matches('\r');
        let (marked, after) = after.split_at(after.ceil_char_boundary(self.span.len()));

        let mut excerpt = match before.char_indices().rev().nth(SHOWN) {
            Some((cut, _)) => format!("...{}", printable(&before[cut..])),
            None => printable(before),
        };
        let start = excerpt.len();
        excerpt += &printable(&clipped(marked));
        let span = start..excerpt.len();
        excerpt += &printable(&clipped(after));
        let place = Place { line, excerpt: Some((excerpt, span)) };
        let error = match self.excess {
            Some(Excess::Memory) => InputError::out_of_memory(self.message),
            _ => InputError::new(self.message),
        };
        InputError { place: Some(Box::new(place)), ..error }
    }
}
