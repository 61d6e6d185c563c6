//! Time, memory and interrupts give `unknown`, and keep the verdicts that were reached.

mod common;

use common::{generate, run};
use serde_json::Value;

/// p0's view is out of any engine's reach.
fn hard_trace() -> String {
    generate("three-partition --groups 20 --bound 120 --solvable no")
}

fn process<'r>(report: &'r Value, name: &str) -> &'r Value {
    report["processes"].as_array().unwrap().iter().find(|process| process["process"] == name).unwrap()
}

fn set_ups() -> Vec<&'static str> {
    let mut set_ups = vec!["", "--engine sat", "--engine search", "--engine sat --encoding pairwise"];
    if cfg!(feature = "z3") {
        set_ups.extend(["--engine sat --solver z3", "--engine sat --solver z3 --encoding positions"]);
    }
    set_ups
}

#[test]
fn a_timeout_leaves_the_hard_view_unknown() {
    let trace = hard_trace();
    for flags in set_ups() {
        let ran =
            run(&format!("check --json --timeout 0.3 --max-memory 1000T --process p0 {flags} -"), &*trace);
        assert!(ran.code == 3 && ran.stdout.contains("--timeout"), "{flags}: {}", ran.stdout);
        assert_eq!(process(&ran.json(), "p0")["limit"], "time");
    }
}

#[test]
fn a_formula_that_cannot_fit_is_not_built() {
    let trace = hard_trace();
    for flags in set_ups().into_iter().filter(|flags| flags.contains("sat")) {
        let ran = run(&format!("check --json --max-memory 12M --process p0 {flags} -"), &*trace);
        assert!(ran.code == 3 && ran.stdout.contains("--max-memory"), "{flags}: {}", ran.stdout);
    }
    let ran = run("encode - --process p0 --to dimacs --encoding pairwise", trace);
    assert!(ran.code == 3 && ran.stdout.is_empty() && ran.stderr.contains("--max-memory"), "{}", ran.stderr);
}

#[test]
fn a_view_too_large_for_a_threads_share_of_the_memory_gets_all_of_it() {
    let trace = generate("store --operations 20000 --processes 10 --keys 100 --values 5 --order client");
    // With three threads, a share of 8M holds the view but not its repair.
    for jobs in [1, 3] {
        assert_eq!(run(&format!("check --max-memory 8M --jobs {jobs} -"), &*trace).code, 0);
        let ran = run(&format!("check --json --max-memory 3M --timeout 0.2 --jobs {jobs} -"), &*trace);
        assert_eq!(process(&ran.json(), "p0")["limit"], "memory");
    }
}

#[test]
fn the_timeout_does_not_apply_to_the_linear_path() {
    let trace = generate("store --operations 50000 --processes 5 --keys 10");
    assert_eq!(run("check --timeout 0.000001 -", trace).code, 0);
}

#[test]
#[cfg(unix)]
fn an_interrupt_still_reports_what_was_decided() {
    // The solver itself sends the signal, so it surely comes while an engine runs.
    let trace = "a: W(x,1) W(x,1)\nb: R(x,1)\nc: R(y,5)";
    let folder = common::Folder::with(&[("trace", trace), ("solver", "kill -INT $PPID; sleep 100")]);
    let ran = folder.run("check --json --timeout 0 --solver-cmd 'sh solver' trace trace");
    let reports: Vec<Value> = ran.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let [report, unread] = &reports[..] else { panic!("not one object for each file: {}", ran.stdout) };
    assert_eq!(unread["verdict"], "unknown");
    assert_eq!(unread["limit"], "interrupted");
    assert_eq!(
        ["a", "b", "c"].map(|name| process(report, name)["verdict"].clone()),
        ["consistent", "unknown", "violation"]
    );
    assert!(ran.code == 1 && ran.stdout.contains("interrupted"), "{}", ran.stdout);
    assert_eq!(folder.names(), ["solver", "trace"]);
}
