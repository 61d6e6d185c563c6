//! One run of either checker on a trace.

use std::fmt;
use std::fs::File;
use std::io::BufReader;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};

use crate::capped::{Caps, Ended};
use crate::register;

/// The peer starts a thread for each key, and their stacks count against the cap. Its search does not recurse.
const PEER_STACK_BYTES: &str = "131072";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Answer {
    Linearizable,
    Violation,
    OutOfTime,
    OutOfMemory,
    /// pramcheck stopped itself short of a cap.
    Unknown,
}

impl Answer {
    pub fn is_verdict(self) -> bool {
        matches!(self, Answer::Linearizable | Answer::Violation)
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Answer::Linearizable => "linearizable",
            Answer::Violation => "violation",
            Answer::OutOfTime => "out of time",
            Answer::OutOfMemory => "out of memory",
            Answer::Unknown => "unknown",
        })
    }
}

#[derive(Clone, Copy)]
pub struct Run {
    pub answer: Answer,
    pub time: Duration,
    pub peak_bytes: u64,
}

/// Times the whole command.
pub fn run_pramcheck(pramcheck: &Path, trace: &Path, caps: Caps) -> Result<Run> {
    let mut command = Command::new(pramcheck);
    command.args(["check", "--model", "linearizable", "--json"]);
    command.args([format!("--timeout={}", caps.seconds), format!("--max-memory={}", caps.bytes())]);
    let ended = caps.run(command.arg("--").arg(trace))?;
    let report: serde_json::Value = serde_json::from_str(&ended.stdout).unwrap_or_default();
    let answer = match report["verdict"].as_str() {
        Some("consistent") => Answer::Linearizable,
        Some("violation") => Answer::Violation,
        Some("unknown") => Answer::Unknown,
        _ => cap_reached(&ended).context("pramcheck failed")?,
    };
    Ok(Run { answer, time: ended.elapsed, peak_bytes: ended.peak_bytes })
}

/// Starts this program again, to [`act_as_peer`].
pub fn run_peer(trace: &Path, caps: Caps) -> Result<Run> {
    let mut command = Command::new(std::env::current_exe()?);
    command.args(["--as-peer", &format!("--seconds={}", caps.seconds), "--"]).arg(trace);
    let ended = caps.run(command.env("RUST_MIN_STACK", PEER_STACK_BYTES))?;
    let (answer, time) = match serde_json::from_str(&ended.stdout) {
        Ok((true, time)) => (Answer::Linearizable, time),
        Ok((false, time)) => (Answer::Violation, time),
        Err(_) => (cap_reached(&ended).context("porcupine-rs failed")?, ended.elapsed),
    };
    Ok(Run { answer, time, peak_bytes: ended.peak_bytes })
}

/// Prints the peer's verdict, and its time without reading the file.
pub fn act_as_peer(trace: &Path, caps: Caps) -> Result<()> {
    let history = register::read(BufReader::new(File::open(trace)?))?;
    caps.restart_clock();
    let started = Instant::now();
    let is_linearizable = porcupine_rs::check_operations(&history);
    println!("{}", serde_json::to_string(&(is_linearizable, started.elapsed()))?);
    Ok(())
}

fn cap_reached(ended: &Ended) -> Result<Answer> {
    if ended.ran_out_of_memory() {
        Ok(Answer::OutOfMemory)
    } else if ended.ran_out_of_time() {
        Ok(Answer::OutOfTime)
    } else {
        bail!("{}: {}", ended.status, [&ended.stdout, &ended.stderr].map(|text| text.trim()).concat())
    }
}
