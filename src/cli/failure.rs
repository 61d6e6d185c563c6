//! How a command ends: its exit status, and what it says when it fails.

use std::fmt;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::process::ExitCode;

use anstream::AutoStream;
use anstyle::AnsiColor;

use crate::run::Halt;
use crate::text::printable;
use crate::{Error, InputError, Limit, Verdict};

/// Exit statuses, from the weakest to the one that wins over all others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exit {
    Success,
    Unknown,
    Violation,
    BadInput,
    Internal,
}

impl Exit {
    pub fn code(self) -> u8 {
        match self {
            Exit::Success => 0,
            Exit::Violation => 1,
            Exit::BadInput => 2,
            Exit::Unknown => 3,
            Exit::Internal => 4,
        }
    }
}

impl From<Exit> for ExitCode {
    fn from(exit: Exit) -> Self {
        exit.code().into()
    }
}

impl From<Verdict> for Exit {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Consistent => Exit::Success,
            Verdict::Violation => Exit::Violation,
            Verdict::Unknown => Exit::Unknown,
        }
    }
}

/// Why a command, or its work on one file, ended without a result.
#[derive(Debug)]
pub struct Failure {
    pub exit: Exit,
    /// One line, without the file's name.
    pub message: String,
    /// The limit that was reached, if that is the cause.
    pub limit: Option<Limit>,
    /// The whole text for a terminal, if there is more to show than the message.
    rendered: Option<String>,
}

impl Failure {
    pub fn new(exit: Exit, message: impl fmt::Display) -> Self {
        Self { exit, message: message.to_string(), limit: None, rendered: None }
    }

    /// Bad usage or bad input.
    pub fn usage(message: impl fmt::Display) -> Self {
        Self::new(Exit::BadInput, message)
    }

    pub fn input(path: &Path, error: &InputError) -> Self {
        let limit = error.is_out_of_memory().then_some(Limit::Memory);
        Self { limit, rendered: Some(error.render(&path.to_string_lossy())), ..Self::usage(error) }
    }

    /// Names the file that the failure is about.
    pub fn in_file(mut self, path: &Path) -> Self {
        self.rendered.get_or_insert_with(|| error_line(&format!("{}: {}", path.display(), self.message)));
        self
    }

    /// Writes the failure to standard error.
    pub fn tell(self) -> Exit {
        // With standard error gone, the exit status is all that is left to say it.
        let _ =
            writeln!(anstream::stderr(), "{}", self.rendered.unwrap_or_else(|| error_line(&self.message)));
        self.exit
    }
}

fn error_line(message: &str) -> String {
    let style = AnsiColor::BrightRed.on_default().bold();
    format!("{style}error{style:#}: {}", printable(message))
}

/// Warns of a trace that has been written, so a closed standard error is no reason to fail.
pub fn warn(warnings: &[String]) {
    for warning in warnings {
        let _ = writeln!(io::stderr(), "warning: {}", printable(warning));
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::new(if matches!(error, Error::Internal(_)) { Exit::Internal } else { Exit::BadInput }, error)
    }
}

impl From<Halt> for Failure {
    fn from(halt: Halt) -> Self {
        match halt {
            Halt::Error(error) => error.into(),
            limit => Self::new(Exit::Unknown, limit),
        }
    }
}

/// As much as a pipe holds on Linux.
pub const BUFFER_BYTES: usize = 1 << 16;

pub type Stdout = BufWriter<Box<dyn Write>>;

/// Writes data to standard output, byte for byte. A reader that has left, as `head` does, is no failure.
pub fn print(write: impl FnOnce(&mut Stdout) -> io::Result<()>) -> Result<(), Failure> {
    print_to(Box::new(io::stdout().lock()), write)
}

/// As [`print`], for text whose styles are dropped in a pipe or under `NO_COLOR`.
pub fn print_styled(write: impl FnOnce(&mut Stdout) -> io::Result<()>) -> Result<(), Failure> {
    print_to(Box::new(AutoStream::auto(io::stdout().lock())), write)
}

fn print_to(out: Box<dyn Write>, write: impl FnOnce(&mut Stdout) -> io::Result<()>) -> Result<(), Failure> {
    let mut out = BufWriter::with_capacity(BUFFER_BYTES, out);
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::usage(format_args!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}
