//! Runs a solver's program on one formula, within the limits.
//!
//! Its files are temporary and go on every path out. It writes to files, not pipes, so neither it nor a
//! child that it leaves behind can block us.

use std::fmt;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek};
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use tempfile::NamedTempFile;

use crate::Error;
use crate::run::{Budget, Child, Halt, Work};

/// Pauses double between these, so that a quick solver is not waited for and a slow one costs little.
const SHORTEST_POLL: Duration = Duration::from_micros(200);
const LONGEST_POLL: Duration = Duration::from_millis(20);
/// Output that no model accounts for. Past it, the solver is taken to be printing without end.
const CHATTER_BYTES: u64 = 256 << 20;
/// About two lines of a terminal.
const EXCERPT_BYTES: u64 = 200;

pub(super) struct Program<'b> {
    command: &'b [String],
    pub budget: &'b Budget,
}

/// What a program left behind.
pub(super) struct Ended {
    pub status: ExitStatus,
    pub output: BufReader<File>,
    /// The start of its standard error, to end a message with. Empty if it wrote none.
    pub said: String,
}

impl<'b> Program<'b> {
    pub fn new(command: &'b [String], budget: &'b Budget) -> Self {
        Self { command, budget }
    }

    pub fn fault(&self, what: impl fmt::Display) -> Halt {
        Error::Solver(format!("the solver {:?} {what}", self.command[0])).into()
    }

    pub fn failed(&self, ended: &Ended) -> Halt {
        self.fault(format_args!("failed ({}){}", ended.status, ended.said))
    }

    pub fn unusable(&self, fault: &str, ended: &Ended) -> Halt {
        self.fault(format_args!("gave no usable answer: {fault}{}", ended.said))
    }

    /// Runs it on the file that `write` fills. Solvers tell the language by the file's `suffix`.
    pub fn run(
        &self,
        suffix: &str,
        write: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>,
    ) -> Result<Ended, Halt> {
        let no_file = |error| self.no_file(error);
        let input =
            tempfile::Builder::new().prefix("pramcheck-").suffix(suffix).tempfile().map_err(no_file)?;
        write(&mut BufWriter::new(input.as_file())).map_err(no_file)?;
        self.budget.allowance.check_time(Duration::ZERO)?;
        let (mut output, errors) =
            (tempfile::tempfile().map_err(no_file)?, tempfile::tempfile().map_err(no_file)?);
        let status = self.supervise(&input, &output, &errors)?;
        output.rewind().map_err(no_file)?;
        Ok(Ended { status, output: BufReader::new(output), said: excerpt(&errors).map_err(no_file)? })
    }

    fn no_file(&self, error: io::Error) -> Halt {
        self.fault(format_args!("needs a temporary file: {error}"))
    }

    fn supervise(&self, input: &NamedTempFile, output: &File, errors: &File) -> Result<ExitStatus, Halt> {
        let no_file = |error| self.no_file(error);
        let mut command = Command::new(&self.command[0]);
        command.args(&self.command[1..]).arg(input.path()).stdin(Stdio::null());
        command.stdout(output.try_clone().map_err(no_file)?).stderr(errors.try_clone().map_err(no_file)?);
        let mut child = Child::spawn(&mut command)
            .map_err(|error| self.fault(format_args!("could not be started: {error}")))?;
        let most_output = CHATTER_BYTES + input.as_file().metadata().map_err(no_file)?.len();
        let mut pause = SHORTEST_POLL;
        loop {
            let paused = Instant::now();
            if let Some(status) =
                child.try_wait().map_err(|error| self.fault(format_args!("was lost: {error}")))?
            {
                return Ok(status);
            }
            std::thread::sleep(pause);
            pause = (pause * 2).min(LONGEST_POLL);
            if pause == LONGEST_POLL {
                self.budget.fit(child.resident())?;
            }
            if [output, errors]
                .iter()
                .any(|file| file.metadata().is_ok_and(|about| about.len() > most_output))
            {
                return Err(self.fault("prints without end"));
            }
            self.budget.spend(paused.elapsed().as_nanos() as Work)?;
        }
    }
}

/// The start of what a program wrote to `file`, to quote in a message.
fn excerpt(mut file: &File) -> io::Result<String> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.take(EXCERPT_BYTES).read_to_end(&mut bytes)?;
    let text = String::from_utf8_lossy(&bytes);
    Ok(if text.trim().is_empty() { String::new() } else { format!("; it said {:?}", text.trim()) })
}
