//! `pramcheck check`.

use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use clap::Args;

use super::evidence::{OutputArgs, Outputs};
use super::failure::{self, Exit, Failure};
use super::input::InputArgs;
use super::interrupt::{self, Interruptible, blame_interrupt};
use super::progress;
use super::settings::Settings;
use crate::check::check_with_progress;
use crate::finding::Decision;
use crate::render::{json, terminal};
use crate::run::Progress;
use crate::text::printable;
use crate::{Options, Report, Trace};

const EXAMPLES: &str = "\
Examples:
  pramcheck check log.jsonl
  pramcheck check --initial 0 --process 3 history.edn
  pramcheck check --model all log.jsonl
  pramcheck check --model linearizable history.edn
  pramcheck check --severity --html report.html log.jsonl
  pramcheck check log.jsonl --core core.jsonl --html report.html --certificate log.cert
  pramcheck check --json --field process=client_id run-*.csv.gz
  pramcheck check --engine sat --solver-cmd 'cadical -q' --timeout 600 hard.jsonl

Exit status: 0 consistent, 1 violation, 2 bad usage or input, 3 unknown, 4 internal error.";

#[derive(Args, Debug)]
#[command(after_help = EXAMPLES)]
pub struct CheckArgs {
    /// Traces to check; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    /// Check only this observer, under pram; may repeat
    #[arg(long = "process", value_name = "PROCESS", allow_negative_numbers = true)]
    processes: Vec<String>,

    /// Print one JSON object for each file, on one line
    #[arg(long)]
    json: bool,

    /// Include each legal schedule, or other witness
    #[arg(long)]
    witness: bool,

    /// Find every bad read, and count them by anomaly, process and key
    #[arg(long)]
    severity: bool,

    /// For `bench`, which times the verdict alone
    #[arg(long, hide = true, requires = "json", conflicts_with = "OutputArgs")]
    no_explain: bool,

    /// Show on standard error which stage decided each view, with formula sizes and times
    #[arg(long, short)]
    verbose: bool,

    #[command(flatten)]
    outputs: OutputArgs,

    #[command(flatten)]
    input: InputArgs,

    #[command(flatten)]
    settings: Settings,
}

fn prepare(args: &CheckArgs) -> Result<(Options, Outputs), Failure> {
    let options = Options { explains: !args.no_explain, ..args.settings.apply(&args.processes)? };
    Ok((
        options.witness(args.witness).severity(args.severity).interrupt(interrupt::flag()),
        args.outputs.open(&args.files)?,
    ))
}

pub fn run(args: &CheckArgs) -> Result<Exit, Failure> {
    let (options, outputs) = match prepare(args) {
        Ok(prepared) => prepared,
        Err(failure) if args.json => {
            let tell = |path: &PathBuf| fail(path, Failure::new(failure.exit, &failure.message), true);
            return Ok(args.files.iter().map(tell).fold(failure.exit, Exit::max));
        }
        Err(failure) => return Err(failure),
    };
    let mut worst = Exit::Success;
    for path in &args.files {
        if interrupt::has_come() {
            worst = worst.max(skip(path, args.json));
            continue;
        }
        // A fault on one file must not cost the others their verdicts.
        let exit = catch_unwind(AssertUnwindSafe(|| run_on_file(args, &options, &outputs, path)))
            .unwrap_or_else(|_| {
                fail(path, crate::Error::Internal("a panic; see standard error".into()).into(), args.json)
            });
        worst = worst.max(interrupt::note(exit));
    }
    Ok(worst)
}

fn run_on_file(args: &CheckArgs, options: &Options, outputs: &Outputs, path: &Path) -> Exit {
    match args.input.load(path, args.settings.memory.bytes()) {
        Err(error) => fail(path, Failure::input(path, &error), args.json),
        Ok(trace) => interrupt::deferred(|| {
            check_trace(args, options, outputs, path, &trace)
                .unwrap_or_else(|failure| fail(path, failure, args.json))
        }),
    }
}

fn check_trace(
    args: &CheckArgs,
    options: &Options,
    outputs: &Outputs,
    path: &Path,
    trace: &Trace,
) -> Result<Exit, Failure> {
    let options = &outputs.request(options, trace);
    let progress = Progress::default();
    let report = progress::show(&path.to_string_lossy(), &progress, || {
        check_with_progress(trace, options, &progress)
    })?;
    if args.verbose {
        // Diagnostics that cannot be written are no reason to withhold the verdict.
        let _ = write_efforts(&mut io::BufWriter::new(io::stderr().lock()), &report);
    }
    let printed = print_report(path, &report, args.json, args.witness);
    Ok(printed.max(outputs.write(path, &report)))
}

pub(super) fn print_report(path: &Path, report: &Report, as_json: bool, witness: bool) -> Exit {
    let file = path.to_string_lossy();
    let printed = if as_json {
        failure::print(|out| json::write_report(&mut Interruptible::new(out), &file, report, witness))
    } else {
        failure::print_styled(|out| {
            terminal::write_report(&mut Interruptible::new(out), &file, report, witness)
        })
    };
    let exit = printed.map_or_else(|failure| blame_interrupt(failure).tell(), |()| Exit::Success);
    exit.max(report.verdict().into())
}

/// Reports that an interrupt came before `path` was read.
fn skip(path: &Path, as_json: bool) -> Exit {
    if !as_json {
        return Failure::new(Exit::Unknown, "interrupted; not checked").in_file(path).tell();
    }
    failure::print(|out| json::write_unread(out, &path.to_string_lossy()))
        .map_or_else(Failure::tell, |()| Exit::Unknown)
}

/// Reports that `path` got no verdict.
pub(super) fn fail(path: &Path, failure: Failure, as_json: bool) -> Exit {
    if !as_json {
        return failure.in_file(path).tell();
    }
    let printed = failure::print(|out| {
        json::write_error(out, &path.to_string_lossy(), &failure.message, failure.limit.as_ref())
    });
    printed.map_or_else(Failure::tell, |()| failure.exit).max(failure.exit)
}

fn write_efforts(out: &mut impl Write, report: &Report) -> io::Result<()> {
    for process in report.processes() {
        writeln!(out, "{}: {} by {}", printable(process.process()), process.verdict(), process.engine())?;
        process.efforts.iter().try_for_each(|effort| writeln!(out, "  {effort}"))?;
    }
    for model in report.models().iter().filter(|_| !report.is_per_key) {
        if let Decision::Whole(_, efforts) = &model.parts[0].decision {
            writeln!(out, "{}: {}", model.model(), model.verdict())?;
            efforts.iter().try_for_each(|effort| writeln!(out, "  {effort}"))?;
        }
    }
    out.flush()
}
