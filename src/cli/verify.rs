//! `pramcheck verify`.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use clap::Args;

use super::failure::{self, Exit, Failure};
use super::input::InputArgs;
use super::settings::{MemoryArg, parse_seconds};
use crate::render::terminal::style;
use crate::text::printable;
use crate::verify::verify_within;
use crate::{CertificateError, Verdict};

const EXAMPLES: &str = "\
Example:
  pramcheck check log.jsonl --certificate log.cert
  pramcheck verify log.jsonl log.cert

Exit status: 0 the certificate settles the trace, either way; 1 it makes a wrong claim; 2 it is malformed,
or bad usage or input; 3 its claims leave the trace open, or the time ran out.";

#[derive(Args, Debug)]
#[command(after_help = EXAMPLES)]
pub struct VerifyArgs {
    /// The trace; - is standard input
    trace: PathBuf,

    /// What `check --certificate` wrote for it; - is standard input
    certificate: PathBuf,

    #[command(flatten)]
    input: InputArgs,

    /// Seconds for checking the certificate; 0 is no limit
    #[arg(long, value_name = "SECONDS", default_value = "0", value_parser = parse_seconds, help_heading = "Limits")]
    timeout: Duration,

    #[command(flatten)]
    memory: MemoryArg,
}

pub fn run(args: &VerifyArgs) -> Result<Exit, Failure> {
    let is_stdin = |path: &Path| path == Path::new("-");
    if is_stdin(&args.trace) && is_stdin(&args.certificate) {
        return Err(Failure::usage("the trace and the certificate cannot both be standard input"));
    }
    let trace = args
        .input
        .load(&args.trace, args.memory.bytes())
        .map_err(|error| Failure::input(&args.trace, &error))?;
    let memory = args.memory.bytes().saturating_sub(trace.bytes());
    let path = args.certificate.clone();
    let verified = within(args.timeout, move || match is_stdin(&path) {
        true => verify_within(&trace, io::stdin().lock(), memory),
        false => verify_within(&trace, File::open(path).map_err(CertificateError::Io)?, memory),
    });
    let (exit, tone, finding, details) = match verified {
        None => (
            Exit::Unknown,
            Verdict::Unknown,
            "incomplete: the time limit was reached".into(),
            "try a longer --timeout".into(),
        ),
        Some(Ok(verification)) => {
            let (exit, tone, finding) = match verification.verdict() {
                Verdict::Unknown => (
                    Exit::Unknown,
                    Verdict::Unknown,
                    "incomplete: what could be checked leaves the trace open".into(),
                ),
                _ => (
                    Exit::Success,
                    Verdict::Consistent,
                    format!("verified: the trace is {}", verification.conclusion()),
                ),
            };
            (exit, tone, finding, verification.to_string())
        }
        Some(Err(CertificateError::Wrong(fault))) => {
            (Exit::Violation, Verdict::Violation, "rejected: a claim is wrong".into(), fault)
        }
        Some(Err(error)) => return Err(Failure::usage(error).in_file(&args.certificate)),
    };
    failure::print_styled(|out| {
        let style = style(tone);
        writeln!(out, "{}: {style}{finding}{style:#}", printable(&args.certificate.to_string_lossy()))?;
        details.lines().try_for_each(|line| writeln!(out, "  {line}"))
    })?;
    Ok(exit)
}

/// The result of `job`, unless `timeout` passes first. The proof checker cannot be stopped, so it runs on
/// a thread that ends with the process.
fn within<T: Send + 'static>(timeout: Duration, job: impl FnOnce() -> T + Send + 'static) -> Option<T> {
    if timeout.is_zero() {
        return Some(job());
    }
    let (finish, finished) = mpsc::channel();
    std::thread::spawn(move || finish.send(job()).is_ok());
    match finished.recv_timeout(timeout) {
        Err(RecvTimeoutError::Timeout) => None,
        result => Some(result.expect("verifying does not panic")),
    }
}
