//! One run: `pramcheck check` as a child process, on one instance with one set-up.
//!
//! Whatever a run leaves in its temporary directory goes with that directory, even if it had to be killed.

use std::fmt;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use serde::Deserialize;
use tempfile::TempDir;

use super::suite::{Instance, Origin, Setup, Suite};
use super::watch::Watch;
use crate::{Limit, Verdict};

/// How a run ended.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Ending {
    Solved(Verdict),
    Stopped(Limit),
    Failed(String),
}

impl Ending {
    pub fn name(&self) -> String {
        match self {
            Ending::Solved(verdict) => verdict.to_string(),
            Ending::Stopped(Limit::Time) => "timeout".into(),
            Ending::Stopped(Limit::Memory) => "memory".into(),
            Ending::Stopped(_) => "gave-up".into(),
            Ending::Failed(_) => "error".into(),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Run {
    pub ending: Ending,
    /// From start to exit, by the clock on the wall.
    pub time: Duration,
}

impl fmt::Display for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.ending {
            Ending::Failed(message) => write!(f, "error: {message}"),
            ending => write!(f, "{} in {:.3} s", ending.name(), self.time.as_secs_f64()),
        }
    }
}

pub(super) struct Runner<'r> {
    suite: &'r Suite,
    watch: Watch<'r>,
    directory: TempDir,
}

impl<'r> Runner<'r> {
    pub fn new(suite: &'r Suite, interrupt: &'r AtomicBool) -> io::Result<Self> {
        let watch = Watch { timeout: suite.timeout, max_memory: suite.max_memory, interrupt };
        Ok(Self { suite, watch, directory: tempfile::Builder::new().prefix("pramcheck-bench-").tempdir()? })
    }

    /// Why `setup` cannot run at all, if it fails on a trace that needs its engine and solver.
    pub fn probe(&self, setup: &Setup) -> io::Result<Option<String>> {
        let second = if setup.engine.needs_unique_values() { 2 } else { 1 };
        let path = self.directory.path().join("probe.txt");
        fs::write(&path, format!("a: W(x,1)\nb: W(x,{second})\nc: R(x,1)\n"))?;
        Ok(match self.run(setup, &[], &path)?.ending {
            Ending::Failed(message) => Some(message),
            _ => None,
        })
    }

    /// The instance's file. A generated one lasts until the next call.
    pub fn file_of(&self, instance: &Instance) -> io::Result<PathBuf> {
        match &instance.origin {
            Origin::File(path) => std::path::absolute(path),
            Origin::Generated(generator) => {
                let path = self.directory.path().join("instance.jsonl");
                let mut out = BufWriter::new(File::create(&path)?);
                generator.write(&mut out).and_then(|()| out.flush()).map(|()| path)
            }
        }
    }

    pub fn run(&self, setup: &Setup, options: &[String], file: &Path) -> io::Result<Run> {
        let scratch = tempfile::tempdir_in(&self.directory)?;
        let [output, errors] = ["output", "errors"].map(|name| scratch.path().join(name));
        let mut command = Command::new(std::env::current_exe()?);
        command.args(["check", "--json", "--no-explain"]).args(options).args([
            format!("--engine={}", setup.engine),
            format!("--encoding={}", setup.encoding),
            setup
                .solver_cmd
                .as_ref()
                .map_or(format!("--solver={}", setup.solver), |line| format!("--solver-cmd={line}")),
            format!("--jobs={}", self.suite.jobs),
            // The child's own limits let it plan its memory, and end it if we are killed.
            format!("--timeout={}", self.suite.timeout.as_secs_f64()),
            format!("--max-memory={}", self.suite.max_memory),
        ]);
        command.arg(file).env("TMPDIR", scratch.path()).stdin(Stdio::null());
        command.stdout(File::create(&output)?).stderr(File::create(&errors)?);
        let (end, time) = self.watch.run(&mut command)?;
        let ending = match end {
            Ok(status) => ending(status, &fs::read(output)?, &fs::read(errors)?),
            Err(limit) => Ending::Stopped(limit),
        };
        Ok(Run { ending, time })
    }
}

/// What is needed of the output of `check --json`.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Reply {
    verdict: String,
    error: String,
    limit: Option<String>,
    processes: Vec<ProcessReply>,
}

#[derive(Deserialize)]
struct ProcessReply {
    limit: Option<String>,
}

fn ending(status: ExitStatus, output: &[u8], errors: &[u8]) -> Ending {
    let reply: Reply = serde_json::from_slice(output).unwrap_or_default();
    let was_reached = |limit: &Limit| {
        let mut named = reply.processes.iter().map(|process| &process.limit).chain([&reply.limit]).flatten();
        named.any(|name| name == limit.name())
    };
    match (status.code(), reply.verdict.as_str()) {
        (Some(0), "consistent") => Ending::Solved(Verdict::Consistent),
        (Some(1), "violation") => Ending::Solved(Verdict::Violation),
        (Some(3), "unknown") => Ending::Stopped(
            [Limit::Time, Limit::Memory].into_iter().find(was_reached).unwrap_or(Limit::SolverGaveUp),
        ),
        // A trace that is too large to read.
        (Some(2), "error") if was_reached(&Limit::Memory) => Ending::Stopped(Limit::Memory),
        (_, "error") => Ending::Failed(reply.error),
        _ => {
            let said = String::from_utf8_lossy(errors);
            Ending::Failed(format!(
                "check gave no verdict ({status}) {}",
                said.trim().lines().next().unwrap_or("")
            ))
        }
    }
}
