//! Measures pramcheck's speed and memory as ratios, side by side in one run.
//!
//! `cargo bench --bench ratios [-- DIRECTORY]` uses the workloads in DIRECTORY, and makes those that are
//! missing. It needs `md5sum`, GNU `time` and `z3`.

mod workloads;

use std::error::Error;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

const PRAMCHECK: &str = env!("CARGO_BIN_EXE_pramcheck");
const ROUNDS: usize = 11;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn command(program: &str, arguments: &str, file: &Path) -> Command {
    let mut command = Command::new(program);
    command.args(arguments.split_whitespace()).arg(file).stdout(Stdio::null());
    command
}

/// Runs a command that must succeed, or with `--severity` find a violation, and gives its wall-clock seconds.
fn seconds(command: &mut Command) -> Result<f64> {
    let started = Instant::now();
    let status = command.status().map_err(|error| format!("{command:?}: {error}"))?;
    if status.code() == Some(command.get_args().any(|argument| argument == "--severity").into()) {
        Ok(started.elapsed().as_secs_f64())
    } else {
        Err(format!("{command:?}: {status}").into())
    }
}

fn median(mut numbers: Vec<f64>) -> f64 {
    numbers.sort_by(f64::total_cmp);
    numbers[numbers.len() / 2]
}

/// Alternates the two commands, so that a noisy machine disturbs both alike.
fn compare(measure: &str, mut over: Command, mut under: Command) -> Result<()> {
    let pairs =
        (0..ROUNDS).map(|_| Ok((seconds(&mut over)?, seconds(&mut under)?))).collect::<Result<Vec<_>>>()?;
    let of = |pick: fn(&(f64, f64)) -> f64| median(pairs.iter().map(pick).collect());
    let (ratio, over, under) = (of(|pair| pair.0 / pair.1), of(|pair| pair.0), of(|pair| pair.1));
    println!("| {measure} | {ratio:.2}x | {:.1} ms / {:.1} ms |", over * 1e3, under * 1e3);
    Ok(())
}

fn peak_bytes(arguments: &str, file: &Path) -> Result<f64> {
    let output = Command::new("time")
        .args(["--format=%M", PRAMCHECK])
        .args(arguments.split(' '))
        .arg(file)
        .output()?;
    Ok(String::from_utf8(output.stderr)?.trim().parse::<f64>()? * 1024.0)
}

fn main() -> Result<()> {
    let chosen = std::env::args().skip(1).find(|argument| !argument.starts_with('-'));
    let directory = chosen.map_or_else(|| PathBuf::from(env!("CARGO_TARGET_TMPDIR")), PathBuf::from);
    let [
        unique_1m,
        unique_10m,
        copies,
        counters_1m,
        counters_10m,
        often_stale,
        clients,
        history,
        duplicate,
        memory,
        convergent,
        memory_duplicate,
        convergent_duplicate,
        atomic,
        atomic_duplicate,
        followers,
        followers_duplicate,
    ] = workloads::prepare(&directory)?;
    let check = |file: &Path| command(PRAMCHECK, "check", file);
    let md5sum = |file: &Path| command("md5sum", "", file);
    let formula = tempfile::Builder::new().suffix(".smt2").tempfile()?;
    let mut encode = command(PRAMCHECK, "encode --process p0 --encoding positions --to smt2", &duplicate);
    seconds(encode.stdout(File::create(formula.path())?))?;

    println!("| measure | result | medians |\n|---|---|---|");
    compare("`check unique-1m` over `md5sum` of it", check(&unique_1m), md5sum(&unique_1m))?;
    compare("`check jepsen-unique-1m` over `md5sum` of it", check(&history), md5sum(&history))?;
    compare("`clients-1m` over `unique-1m`", check(&clients), check(&unique_1m))?;
    compare("`unique-10m` over `unique-1m`", check(&unique_10m), check(&unique_1m))?;
    compare("`copies-10m` over `unique-1m`", check(&copies), check(&unique_1m))?;
    compare("`counters-10m` over `counters-1m`", check(&counters_10m), check(&counters_1m))?;
    let severity = command(PRAMCHECK, "check --severity", &often_stale);
    compare("`--severity` on `unique-1m-often-stale`, over `check unique-1m`", severity, check(&unique_1m))?;
    for (name, file) in
        [("unique-10m", &unique_10m), ("copies-10m", &copies), ("counters-10m", &counters_10m)]
    {
        let peak = peak_bytes("check", file)?;
        println!("| peak memory on `{name}` | {:.1} bytes an operation | {:.0} MB |", peak / 1e7, peak / 1e6);
    }
    let check_p0 = command(PRAMCHECK, "check --process p0", &duplicate);
    compare(
        "`z3` on the `positions` export of `duplicate-1k`, over `check --process p0`",
        command("z3", "-T:60", formula.path()),
        check_p0,
    )?;

    println!("\n| model and trace, over `md5sum` of it | result | medians |\n|---|---|---|");
    let cases = [
        ("causal", &memory),
        ("causal-memory", &memory),
        ("causal-convergence", &convergent),
        ("causal", &clients),
        ("causal-memory", &clients),
        ("causal-convergence", &clients),
        ("causal-memory", &memory_duplicate),
        ("causal-convergence", &convergent_duplicate),
        ("sequential", &followers),
        ("sequential", &followers_duplicate),
        ("linearizable", &atomic),
        ("linearizable", &atomic_duplicate),
        ("all", &atomic),
    ];
    for (model, file) in cases {
        let (arguments, name) =
            (format!("check --model {model}"), file.file_stem().unwrap_or_default().display());
        let measure =
            format!("`{model}` on `{name}` ({:.0} MB at its peak)", peak_bytes(&arguments, file)? / 1e6);
        compare(&measure, command(PRAMCHECK, &arguments, file), md5sum(file))?;
    }
    Ok(())
}
