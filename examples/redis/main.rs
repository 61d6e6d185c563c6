//! Records clients of a real Redis primary and two replicas, one of which lags, and checks what they saw.

mod servers;

use std::process::ExitCode;
use std::time::Instant;

use pramcheck::{Model, Options, Report, Trace, Value, Verdict, check};
use redis::{Commands, Connection};

use servers::{PATIENCE, Server};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const WRITERS: [&str; 2] = ["ann", "bob"];
const KEYS: [&str; 3] = ["x", "y", "z"];
const ROUNDS: u32 = 100;

/// A way of reading.
struct Scenario<'s> {
    title: &'static str,
    /// Each reader's name, and the servers among which it picks at random.
    readers: [(&'static str, &'s [&'s Server]); 2],
    should_meet: fn(Model) -> bool,
}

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

    let scenarios = [
        Scenario {
            title: "the primary",
            readers: [("cat", &[&primary]), ("dan", &[&primary])],
            should_meet: |_| true,
        },
        Scenario {
            title: "one replica each",
            readers: [("cat", &[&healthy]), ("dan", &[&lagging])],
            should_meet: |model| model != Model::Linearizable,
        },
        Scenario {
            title: "one replica each, by the writers",
            readers: [("ann", &[&healthy]), ("bob", &[&lagging])],
            should_meet: |_| false,
        },
        Scenario {
            title: "either replica",
            readers: [("cat", &[&healthy, &lagging]), ("dan", &[&healthy, &lagging])],
            should_meet: |_| false,
        },
    ];
    let mut results = Vec::new();
    for scenario in scenarios {
        let trace = record(&primary, &lagging, &scenario)?;
        results.push((scenario, check(&trace, &Options::default().all_models(true).severity(true))?));
    }
    print_ladder(&results);
    results.iter().try_for_each(|(scenario, report)| judge(scenario, report))
}

/// In each round a writer writes to `primary`, and then a reader reads.
///
/// The choices are seeded, and each write waits for the replicas that keep up, so only the times vary.
fn record(primary: &Server, lagging: &Server, scenario: &Scenario) -> Result<Trace> {
    let (mut writing, mut control) = (primary.connect()?, lagging.connect()?);
    let mut readers = Vec::new();
    for (name, servers) in scenario.readers {
        readers.push((name, servers.iter().map(|server| server.connect()).collect::<Result<Vec<_>>>()?));
    }
    let (mut trace, mut random) = (Trace::builder(), fastrand::Rng::with_seed(1));
    // All clients must share one clock, and it must never run backwards.
    let began = Instant::now();
    let now = || began.elapsed().as_nanos() as u64;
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
        let start = now();
        writing.set::<_, _, ()>(key, round)?;
        trace.write(writer, key, round).during(start, now());
        wait_for_replicas(&mut writing, keeping_up)?;

        let (reader, connections) = random.choice(&mut readers).expect("there are readers");
        let connection = random.choice(connections).expect("a reader has a server");
        let (key, start) = (KEYS[random.usize(..KEYS.len())], now());
        let value: Option<u32> = connection.get(key)?;
        trace.read(*reader, key, value.map_or(Value::NULL, Value::from)).during(start, now());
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

fn print_ladder(results: &[(Scenario, Report)]) {
    println!("Whether each model holds, or else its share of bad reads:\n");
    let print_row = |title: &str, cells: Vec<String>| println!("{title:34}{}", cells.join("  ").trim_end());
    let names = results[0].1.models().iter().map(|found| found.model().to_string());
    print_row("reading from", names.collect());
    for (scenario, report) in results {
        let cells = report.models().iter().map(|found| {
            let severity = found.severity().expect("the options ask for it");
            let cell = match found.verdict() {
                Verdict::Consistent => "yes".into(),
                Verdict::Violation => {
                    format!("{}%", (100 * severity.bad_reads().len()).div_ceil(severity.reads()))
                }
                Verdict::Unknown => "?".into(),
            };
            format!("{cell:0$}", found.model().to_string().len())
        });
        print_row(scenario.title, cells.collect());
    }
}

/// Explains the first model that fails, and holds each verdict against the scenario's.
fn judge(scenario: &Scenario, report: &Report) -> Result<()> {
    let title = scenario.title;
    if let Some((model, why)) =
        report.models().iter().find_map(|found| Some((found.model(), found.refutation()?)))
    {
        println!("\nReading from {title} fails {model}:\n{}", why.explanation().trim_end());
    }
    for found in report.models() {
        let model = found.model();
        let expected = if (scenario.should_meet)(model) { Verdict::Consistent } else { Verdict::Violation };
        if found.verdict() != expected {
            return Err(format!("reading from {title}, the verdict of {model} should be {expected}").into());
        }
    }
    Ok(())
}
