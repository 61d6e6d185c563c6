//! Records clients of a real Redis primary and two replicas, one of which lags, and checks what they saw.

mod servers;

use std::process::ExitCode;

use pramcheck::{Options, Outcome, Trace, Value, Verdict, check};
use redis::{Commands, Connection};

use servers::{PATIENCE, Server};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const WRITERS: [&str; 2] = ["ann", "bob"];
const READERS: [&str; 2] = ["cat", "dan"];
const KEYS: [&str; 3] = ["x", "y", "z"];
const ROUNDS: u32 = 100;

fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run() -> Result<()> {
    // A signal must not end this short run before it has stopped its servers.
    ctrlc::set_handler(|| {})?;
    let primary = Server::start(None)?;
    let (healthy, lagging) = (Server::start(Some(&primary))?, Server::start(Some(&primary))?);

    let trace = record(&primary, &lagging, &[&primary])?;
    judge("Reading from the primary", &trace, Verdict::Consistent)?;

    let trace = record(&primary, &lagging, &[&healthy, &lagging])?;
    judge("Reading from either replica while one lags", &trace, Verdict::Violation)
}

/// In each round a writer writes to `primary`, and a reader reads from one of `read_from` at random.
///
/// The choices are seeded, and each write waits for the replicas that keep up, so every run is the same.
fn record(primary: &Server, lagging: &Server, read_from: &[&Server]) -> Result<Trace> {
    let (mut writing, mut control) = (primary.connect()?, lagging.connect()?);
    let mut reading = read_from.iter().map(|server| server.connect()).collect::<Result<Vec<_>>>()?;
    let (mut trace, mut random) = (Trace::builder(), fastrand::Rng::with_seed(1));
    // The checker takes every key to start at null.
    redis::cmd("FLUSHALL").exec(&mut writing)?;
    let mut keeping_up = 2;
    wait_for_replicas(&mut writing, keeping_up)?;

    for round in 1..=ROUNDS {
        if round == ROUNDS / 2 {
            // The replica goes on serving reads, but applies no more of the primary's writes.
            redis::cmd("CLIENT").arg(&["PAUSE", "3600000", "WRITE"]).exec(&mut control)?;
            keeping_up = 1;
        }
        // The round's number is a unique value, which makes the check fast and sharp.
        let (writer, key) = (WRITERS[random.usize(..WRITERS.len())], KEYS[random.usize(..KEYS.len())]);
        writing.set::<_, _, ()>(key, round)?;
        trace.write(writer, key, round);
        wait_for_replicas(&mut writing, keeping_up)?;

        let (reader, key) = (READERS[random.usize(..READERS.len())], KEYS[random.usize(..KEYS.len())]);
        let value: Option<u32> = reading[random.usize(..read_from.len())].get(key)?;
        trace.read(reader, key, value.map_or(Value::NULL, Value::from));
    }
    redis::cmd("CLIENT").arg("UNPAUSE").exec(&mut control)?;
    Ok(trace.build())
}

/// Waits until `count` replicas have applied this connection's writes.
fn wait_for_replicas(primary: &mut Connection, count: u32) -> Result<()> {
    let caught_up: u32 = redis::cmd("WAIT").arg(count).arg(PATIENCE.as_millis() as u64).query(primary)?;
    if caught_up >= count {
        Ok(())
    } else {
        Err(format!("only {caught_up} of {count} replicas caught up").into())
    }
}

fn judge(title: &str, trace: &Trace, expected: Verdict) -> Result<()> {
    let report = check(trace, &Options::default())?;
    println!("{title}: {} ({} operations)\n", report.verdict(), trace.len());
    for process in report.processes() {
        if let Outcome::Violation(refutation) = process.outcome() {
            println!("{}\n", refutation.explanation().trim_end());
        }
    }
    if report.verdict() == expected {
        Ok(())
    } else {
        Err(format!("the verdict should be {expected}").into())
    }
}
