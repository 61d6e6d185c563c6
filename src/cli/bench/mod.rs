//! `pramcheck bench`.

mod export;

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, FromArgMatches};

use super::failure::{self, Exit, Failure};
use super::input::InputArgs;
use super::interrupt;
use super::output::OutputFile;
use crate::bench::suite::{Instance, Suite, SuiteError, brief, time_limit};
use crate::bench::{self, Abort, plot};
use crate::text::{parse_size, printable};

const EXAMPLES: &str = "\
Examples:
  pramcheck bench benchmarks/quick.toml
  pramcheck bench benchmarks/three-partition.toml --timeout 10 --csv ladder.csv --svg ladder.svg
  pramcheck bench benchmarks/three-partition.toml --setup 'cadical slots' --export formulas

Exit status: 0 done, 1 a verdict was contradicted, 2 bad usage, or a set-up or a run failed, 3 interrupted.";

/// Far more than any suite, so that a trace named by mistake is not read whole.
const LARGEST_SUITE: u64 = 4 << 20;

#[derive(Args, Debug)]
#[command(after_help = EXAMPLES)]
pub struct BenchArgs {
    /// A TOML file of instances and set-ups
    suite: PathBuf,

    /// Use only the set-up of this name; may repeat
    #[arg(long = "setup", value_name = "NAME")]
    setups: Vec<String>,

    /// Seconds for each run [default: the suite's]
    #[arg(long, value_name = "SECONDS", value_parser = parse_time_limit)]
    timeout: Option<Duration>,

    /// Memory for each run, such as 500M [default: the suite's]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    max_memory: Option<usize>,

    /// Write every run's result and time
    #[arg(long, value_name = "OUT")]
    csv: Option<PathBuf>,

    /// Draw a cactus plot
    #[arg(long, value_name = "OUT")]
    svg: Option<PathBuf>,

    /// Instead of running, write the instances as DIMACS and SMT-LIB files, with their answers
    #[arg(long, value_name = "DIRECTORY", conflicts_with_all = ["csv", "svg"])]
    export: Option<PathBuf>,
}

fn parse_time_limit(text: &str) -> Result<Duration, &'static str> {
    time_limit(text.parse().map_err(|_| "expected a number of seconds, such as 2 or 0.5")?)
}

impl From<Abort> for Failure {
    fn from(abort: Abort) -> Self {
        let exit = match abort {
            Abort::Contradiction { .. } => Exit::Violation,
            Abort::Interrupted => Exit::Unknown,
            Abort::Io(_) => Exit::BadInput,
        };
        Self::new(exit, abort)
    }
}

pub fn run(args: &BenchArgs) -> Result<Exit, Failure> {
    let suite = load(args).map_err(|failure| failure.in_file(&args.suite))?;
    let inputs: Vec<&Path> = suite.files().chain([args.suite.as_path()]).collect();
    // Ctrl-C does not reach the children, which are in process groups of their own. We must live to end them.
    Ok(interrupt::deferred(|| {
        let result = match &args.export {
            Some(directory) => export::run(&suite, directory, &inputs),
            None => measure(args, &suite, &inputs),
        };
        result.unwrap_or_else(Failure::tell)
    }))
}

fn load(args: &BenchArgs) -> Result<Suite, Failure> {
    let mut bytes = Vec::new();
    let read =
        std::fs::File::open(&args.suite).and_then(|file| file.take(LARGEST_SUITE).read_to_end(&mut bytes));
    let is_whole = (read.map_err(Failure::usage)? as u64) < LARGEST_SUITE;
    let text = String::from_utf8(bytes).ok().filter(|_| is_whole);
    let text = text.ok_or_else(|| Failure::usage("not a suite, which is a short TOML file in UTF-8"))?;
    let mut suite =
        Suite::parse(&text, args.suite.parent().unwrap_or(Path::new(""))).map_err(Failure::usage)?;
    suite.instances.iter().try_for_each(|instance| input_of(instance).map(drop))?;
    suite.timeout = args.timeout.unwrap_or(suite.timeout);
    suite.max_memory = args.max_memory.unwrap_or(suite.max_memory);
    let names: Vec<_> = suite.setups.iter().map(|setup| &setup.name).collect();
    if let Some(unknown) = args.setups.iter().find(|name| !names.contains(name)) {
        return Err(Failure::usage(format_args!("no set-up {unknown:?}; the suite has {names:?}")));
    }
    suite.setups.retain(|setup| args.setups.is_empty() || args.setups.contains(&setup.name));
    Ok(suite)
}

/// An instance's `input`, which may hold nothing but options for reading.
fn input_of(instance: &Instance) -> Result<InputArgs, Failure> {
    let command =
        InputArgs::augment_args(clap::Command::new("input").no_binary_name(true).disable_help_flag(true));
    let input =
        command.try_get_matches_from(&instance.input).and_then(|found| InputArgs::from_arg_matches(&found));
    input.map_err(|error| {
        Failure::usage(SuiteError { line: instance.line, cause: format!("in `input`: {}", brief(&error)) })
    })
}

fn measure(args: &BenchArgs, suite: &Suite, inputs: &[&Path]) -> Result<Exit, Failure> {
    let open = |path: &Option<PathBuf>| path.as_ref().map(|path| OutputFile::new(path, inputs)).transpose();
    let (csv, svg) = (open(&args.csv)?, open(&args.svg)?);
    OutputFile::ensure_distinct(csv.iter().chain(&svg))?;
    let results = bench::run(suite, &interrupt::flag(), tell)?;
    failure::print(|out| results.write_table(out))?;
    if let Some(csv) = csv {
        csv.write(|out| results.write_csv(out))?;
    }
    if let Some(svg) = svg {
        let title = args.suite.file_stem().unwrap_or_default().to_string_lossy();
        svg.write(|out| plot::write(out, &title, &results))?;
    }
    if results.is_complete() {
        Ok(Exit::Success)
    } else {
        Err(Failure::usage("the results are incomplete: a set-up could not run, or a run ended in an error"))
    }
}

/// A line of progress. One that cannot be written is no reason to stop.
fn tell(line: String) {
    let _ = writeln!(io::stderr(), "{}", printable(&line));
}
