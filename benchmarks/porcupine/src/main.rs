//! Runs pramcheck and porcupine-rs on the same calls, and prints their verdicts, times and memory as a table.

mod capped;
mod checkers;
mod register;
mod workloads;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::{Parser, value_parser};

use capped::Caps;
use checkers::{Answer, Run};

const RELEASE_BUILD: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../target/release/pramcheck");

/// Compares pramcheck with porcupine-rs on linearizability, and fails if a verdict is in dispute
#[derive(Parser)]
struct Arguments {
    /// Traces in JSON Lines, in place of the generated ones
    files: Vec<PathBuf>,

    /// Only a few small traces, which both must decide
    #[arg(long, conflicts_with = "files")]
    quick: bool,

    /// How many runs each median is of
    #[arg(long, default_value_t = 3, value_parser = value_parser!(u32).range(1..))]
    runs: u32,

    #[command(flatten)]
    caps: Caps,

    /// The command to measure
    #[arg(long, value_name = "PATH", default_value = RELEASE_BUILD)]
    pramcheck: PathBuf,

    #[arg(long, hide = true, requires = "files")]
    as_peer: bool,
}

fn main() -> Result<()> {
    let arguments = Arguments::parse();
    if arguments.as_peer {
        return checkers::act_as_peer(&arguments.files[0], arguments.caps);
    }
    let pramcheck = &arguments.pramcheck;
    ensure!(pramcheck.is_file(), "there is no {}; run `cargo build --release` first", pramcheck.display());
    if cfg!(debug_assertions) {
        eprintln!("warning: this is a debug build of porcupine-rs, so its times mean nothing");
    }

    println!("| trace | pramcheck | time | memory | porcupine-rs | time | memory |");
    println!("|---|---|--:|--:|---|--:|--:|");
    let mut failed = Vec::new();
    let mut judge = |name: String, trace: &Path, expected| -> Result<()> {
        let answers = arguments.compare(&name, trace).context(name.clone())?;
        let is_undecided = arguments.quick && !answers.iter().all(|answer| answer.is_verdict());
        if is_undecided || is_disputed(answers.into_iter().chain(expected)) {
            failed.push(name);
        }
        Ok(())
    };
    for file in &arguments.files {
        judge(file.display().to_string(), file, None)?;
    }
    if arguments.files.is_empty() {
        let trace = tempfile::NamedTempFile::new()?;
        for workload in if arguments.quick { workloads::quick() } else { workloads::all() } {
            workload.generate(pramcheck, trace.path())?;
            judge(workload.name, trace.path(), Some(workload.expected))?;
        }
    }
    ensure!(failed.is_empty(), "a verdict is wrong, disputed or missing on:\n  {}", failed.join("\n  "));
    Ok(())
}

impl Arguments {
    /// Prints a row of the table, and returns the answers of all its runs.
    fn compare(&self, name: &str, trace: &Path) -> Result<Vec<Answer>> {
        let ours = self.repeat(|| checkers::run_pramcheck(&self.pramcheck, trace, self.caps))?;
        let peers = self.repeat(|| checkers::run_peer(trace, self.caps))?;
        println!("| {name} | {} | {} |", cells(&ours), cells(&peers));
        Ok(ours.iter().chain(&peers).map(|run| run.answer).collect())
    }

    /// The runs, fastest first and those without a verdict last. If the first has none, it is the only one.
    fn repeat(&self, run: impl Fn() -> Result<Run>) -> Result<Vec<Run>> {
        let mut runs = vec![run()?];
        while runs[0].answer.is_verdict() && runs.len() < self.runs as usize {
            runs.push(run()?);
        }
        runs.sort_by_key(|run| (!run.answer.is_verdict(), run.time));
        Ok(runs)
    }
}

fn cells(runs: &[Run]) -> String {
    let Run { answer, time, peak_bytes } = runs[runs.len() / 2];
    format!("{answer} | {:.1} ms | {:.0} MB", time.as_secs_f64() * 1e3, peak_bytes as f64 / 1e6)
}

fn is_disputed(answers: impl Iterator<Item = Answer>) -> bool {
    let verdicts: Vec<_> = answers.filter(|answer| answer.is_verdict()).collect();
    verdicts.windows(2).any(|pair| pair[0] != pair[1])
}
