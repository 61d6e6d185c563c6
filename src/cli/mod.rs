//! The command. It lives in the library so that what it needs does not have to be public.

mod bench;
mod check;
mod convert;
mod decode;
mod encode;
mod evidence;
mod failure;
mod generate;
mod input;
mod interrupt;
mod output;
mod progress;
mod settings;
mod verify;

use std::io::Write;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use failure::{Exit, Failure};

const EXAMPLES: &str = "\
Examples:
  pramcheck check log.jsonl
  pramcheck check --model all log.jsonl
  pramcheck check --model linearizable --json history.edn
  pramcheck check log.csv --html report.html --certificate log.cert
  pramcheck verify log.csv log.cert
  pramcheck generate three-partition --sizes 3,3,2,2,2,2 | pramcheck check -

Exit status: 0 consistent, 1 violation, 2 bad usage or input, 3 unknown, 4 internal error.";

/// Checks a log of reads and writes for PRAM (FIFO), causal or sequential consistency, or linearizability
#[derive(Parser)]
#[command(name = "pramcheck", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Decide whether each trace meets a consistency model, by default PRAM
    Check(check::CheckArgs),
    /// Check a certificate against its trace, without running any engine
    Verify(verify::VerifyArgs),
    /// Print a formula that is satisfiable exactly when a process's view is PRAM consistent
    Encode(encode::EncodeArgs),
    /// Turn a SAT solver's answer to that formula into a replayed schedule
    Decode(decode::DecodeArgs),
    /// Print a trace as it was understood, in another format
    Convert(convert::ConvertArgs),
    /// Print a trace whose verdict is known, as JSON Lines
    Generate(generate::GenerateArgs),
    /// Time engines, encodings and solvers on a suite of instances
    Bench(bench::BenchArgs),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(pramcheck completions bash)")]
    Completions { shell: clap_complete::Shell },
}

/// The command's entry point. It is no part of the library's interface.
pub fn run_command() -> ExitCode {
    let command = Cli::parse().command;
    let exit = match std::panic::catch_unwind(|| run(command)) {
        Ok(result) => result.unwrap_or_else(|failure| failure.tell()),
        Err(_) => Exit::Internal,
    };
    exit.into()
}

fn run(command: Command) -> Result<Exit, Failure> {
    match command {
        Command::Check(args) => check::run(&args),
        Command::Verify(args) => verify::run(&args),
        Command::Encode(args) => encode::run(&args),
        Command::Decode(args) => decode::run(&args),
        Command::Convert(args) => convert::run(&args),
        Command::Generate(args) => generate::run(args),
        Command::Bench(args) => bench::run(&args),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "pramcheck", &mut script);
            failure::print(|out| out.write_all(&script)).map(|()| Exit::Success)
        }
    }
}
