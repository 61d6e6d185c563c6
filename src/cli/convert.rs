//! `pramcheck convert`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};

use super::failure::{self, Exit, Failure, warn};
use super::input::InputArgs;
use super::settings::MemoryArg;
use crate::format::{Csv, Output, reminders, write_jsonl, write_text};
use crate::trace::Position;

const EXAMPLES: &str = "\
Examples:
  pramcheck convert history.edn --to text
  pramcheck convert log.csv --field process=client_id --to jsonl > log.jsonl";

#[derive(Args, Debug)]
#[command(after_help = EXAMPLES)]
pub struct ConvertArgs {
    /// The trace; - is standard input
    file: PathBuf,

    /// The format to print
    #[arg(long, value_name = "FORMAT", ignore_case = true)]
    to: Target,

    #[command(flatten)]
    input: InputArgs,

    #[command(flatten)]
    memory: MemoryArg,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Target {
    /// JSON Lines
    Jsonl,
    /// CSV with a header
    Csv,
    /// The notation `ann: W(x,1) R(y,2)`
    Text,
}

pub fn run(args: &ConvertArgs) -> Result<Exit, Failure> {
    let refuse = |error| Failure::input(&args.file, &error);
    let trace = args.input.load(&args.file, args.memory.bytes()).map_err(refuse)?;
    if trace.is_empty() {
        let message = "no record became an operation, so there is nothing to convert";
        return Err(Failure::usage(message).in_file(&args.file));
    }
    match args.to {
        Target::Jsonl => failure::print(|out| write_jsonl(&trace, 0..trace.len() as Position, out)),
        Target::Text => failure::print(|out| write_text(&trace, out)),
        Target::Csv => {
            let csv = Csv::new(&trace).map_err(refuse)?;
            failure::print(|out| csv.write(out))
        }
    }?;

    let output = if matches!(args.to, Target::Text) { Output::Text } else { Output::Records };
    warn(trace.warnings());
    warn(&reminders(&trace, output));
    Ok(Exit::Success)
}
