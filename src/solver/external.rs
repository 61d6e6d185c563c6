//! Any program that follows the SAT Competition's conventions.
//!
//! Its files are temporary and go on every path out. It writes to files, not pipes, so neither it nor a
//! child that it leaves behind can block us.

use std::fmt;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek};
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use super::dimacs::{Cnf, NO_STATUS, Reply};
use super::{Backend, Cost, Lit, Model, Sink};
use crate::run::{Budget, Child, Halt, Work};
use crate::{Error, Limit};

/// The SAT Competition's exit statuses.
const SATISFIABLE: i32 = 10;
const UNSATISFIABLE: i32 = 20;
/// Pauses double between these, so that a quick solver is not waited for and a slow one costs little.
const SHORTEST_POLL: Duration = Duration::from_micros(200);
const LONGEST_POLL: Duration = Duration::from_millis(20);
/// Output that no model accounts for. Past it, the solver is taken to be printing without end.
const CHATTER_BYTES: u64 = 256 << 20;
/// About two lines of a terminal.
const EXCERPT_BYTES: u64 = 200;

pub(super) struct External<'b> {
    command: &'b [String],
    budget: &'b Budget,
    cnf: Cnf,
}

impl<'b> External<'b> {
    pub fn new(command: &'b [String], budget: &'b Budget) -> Self {
        Self { command, budget, cnf: Cnf::default() }
    }

    fn fault(&self, what: impl fmt::Display) -> Halt {
        Error::Solver(format!("the solver {:?} {what}", self.command[0])).into()
    }

    fn run(&self, output: &File, errors: &File) -> Result<ExitStatus, Halt> {
        let allowance = &self.budget.allowance;
        let no_file = |error| self.fault(format_args!("needs a temporary file: {error}"));
        let input =
            tempfile::Builder::new().prefix("pramcheck-").suffix(".cnf").tempfile().map_err(no_file)?;
        let in_time = || allowance.check_time(Duration::ZERO).is_ok();
        self.cnf.write(&mut BufWriter::new(input.as_file()), in_time).map_err(no_file)?;
        allowance.check_time(Duration::ZERO)?;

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

impl Sink for External<'_> {
    /// Counts the solver's copy of the formula as well as ours.
    fn cost(&self) -> Cost {
        Cost { variable_bytes: 200, literal_bytes: 32, work: 40 }
    }

    fn variable(&mut self, meaning: fmt::Arguments) {
        self.cnf.variable(meaning);
    }

    fn clause(&mut self, literals: &[Lit]) {
        self.cnf.clause(literals);
    }
}

impl Backend for External<'_> {
    fn solve(&mut self) -> Result<Option<Model>, Halt> {
        let no_file = |error| self.fault(format_args!("needs a temporary file: {error}"));
        let (mut output, errors) =
            (tempfile::tempfile().map_err(no_file)?, tempfile::tempfile().map_err(no_file)?);
        let status = self.run(&output, &errors)?;
        let said = excerpt(&errors).map_err(no_file)?;
        output.rewind().map_err(no_file)?;
        let unusable = |fault: &str| self.fault(format_args!("gave no usable answer: {fault}{said}"));
        match (self.cnf.read_reply(BufReader::new(&output)), status.code()) {
            (Ok(Reply::Satisfiable(model)), Some(0 | SATISFIABLE)) => Ok(Some(model)),
            (Ok(Reply::Unsatisfiable), Some(0 | UNSATISFIABLE)) => Ok(None),
            // Solvers differ in their exit status for this: CryptoMiniSat's is 15.
            (Ok(Reply::Unknown), Some(_)) => Err(Limit::SolverGaveUp.into()),
            // As `cadical -q` gives up.
            (Ok(Reply::Silent), Some(0)) if said.is_empty() => Err(Limit::SolverGaveUp.into()),
            (_, code) if !matches!(code, Some(0 | SATISFIABLE | UNSATISFIABLE)) => {
                Err(self.fault(format_args!("failed ({status}){said}")))
            }
            (Ok(Reply::Silent), _) => Err(unusable(NO_STATUS)),
            (Ok(_), _) => Err(self.fault(format_args!("contradicted its own answer ({status})"))),
            (Err(fault), _) => Err(unusable(&fault)),
        }
    }

    fn is_incremental(&self) -> bool {
        false
    }
}
