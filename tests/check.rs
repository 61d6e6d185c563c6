//! `pramcheck check`: its output and exit codes.

mod common;

use common::{Folder, generate, run};
use serde_json::{Value, json};

const GOOD: &str = "ann: W(x,1) W(y,1)\nbob: R(y,1) R(x,1)\n";
const BAD: &str = "ann: W(x,1) W(y,1)\nbob: R(y,1) R(x,null)\n";

#[test]
fn a_consistent_trace_is_reported_with_its_schedules() {
    let ran = run("check --json --witness -", GOOD);
    let processes = json!([
        {"process": "ann", "verdict": "consistent", "engine": "read-centric", "schedule": [0, 1]},
        {"process": "bob", "verdict": "consistent", "engine": "read-centric", "schedule": [0, 1, 2, 3]},
    ]);
    let expected = json!({"file": "-", "verdict": "consistent", "variant": "MU", "operations": 4, "warnings": [], "unchecked": [], "processes": processes});
    assert_eq!((ran.code, ran.json(), ran.stdout.lines().count()), (0, expected, 1));
    assert_eq!(run("check --json -", GOOD).json()["processes"][1].get("schedule"), None);
}

#[test]
fn every_file_is_checked_and_the_worst_status_wins() {
    let hard = generate("three-partition --groups 30 --bound 200 --solvable no");
    let folder = Folder::with(&[("good", GOOD), ("bad", BAD), ("broken", "ann: W(x"), ("hard", &hard)]);
    let cases = [
        ("good good", 0, "consistent consistent"),
        ("hard good", 3, "unknown consistent"),
        ("bad hard", 1, "violation unknown"),
        ("broken bad absent good", 2, "error violation error consistent"),
    ];
    for (files, code, verdicts) in cases {
        let ran = folder.run(&format!("check --json --timeout 0.1 {files}"));
        let reports = ran.stdout.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
        let found: Vec<_> = reports.map(|report| report["verdict"].as_str().unwrap().to_owned()).collect();
        assert_eq!((ran.code, &*found.join(" ")), (code, verdicts));
    }
}

#[test]
fn an_error_names_the_file_and_the_line_on_standard_error() {
    let ran = Folder::with(&[("log.txt", "ann: W(x,1)\nbob: Q(x,1)\n")]).run("check log.txt");
    assert_eq!((ran.code, &*ran.stdout), (2, ""));
    assert!(ran.stderr.contains("log.txt: line 2"), "{}", ran.stderr);
}

#[test]
fn process_picks_observers_and_must_name_one() {
    let ran = run("check --json --process ann --process ann -", BAD);
    assert_eq!((ran.code, ran.json()["processes"].as_array().unwrap().len()), (0, 1));
    let ran = run("check --process eve -", BAD);
    assert!(ran.code == 2 && ran.stderr.contains("\"eve\""), "{}", ran.stderr);
}

#[test]
fn initial_sets_every_keys_first_value() {
    assert_eq!(run("check -", "ann: R(x,0)").code, 1);
    assert_eq!(run("check --initial 0 -", "ann: R(x,0)").code, 0);
    assert_eq!(run("check --initial 0 -", "ann: R(x,null)").code, 1);
}

#[test]
fn options_that_do_not_fit_are_bad_usage() {
    let duplicates = "a: W(x,1) W(x,1)\nb: R(x,1)";
    let cases = [
        ("--engine read-centric", "more than one source"),
        ("--encoding positions", "z3"),
        ("--solver-cmd ''", "empty"),
        ("--timeout=-1", "seconds"),
        ("--max-memory lots", "500M"),
    ];
    for (flags, complaint) in cases {
        let ran = run(&format!("check {flags} -"), duplicates);
        assert!(ran.code == 2 && ran.stderr.contains(complaint), "{flags}: {}", ran.stderr);
    }
}

#[test]
fn z3_works_or_says_how_to_get_it() {
    let ran = run("check --engine sat --solver z3 --encoding positions -", BAD);
    let expected = if cfg!(feature = "z3") { (1, false) } else { (2, true) };
    assert_eq!((ran.code, ran.stderr.contains("--features z3")), expected, "{}", ran.stderr);
}

#[test]
fn the_output_does_not_depend_on_the_number_of_threads() {
    let traces = [
        "store --operations 20000 --processes 9 --keys 5 --fault stale-read",
        "store --operations 2000 --processes 5 --keys 10 --values 5",
        "store --operations 6000 --processes 4 --keys 6 --values 4 --reads 0.7 --stalls 0.002 --order client",
        "three-partition --groups 4 --bound 20 --solvable yes",
    ];
    for trace in traces.map(generate) {
        let [one, many] = [1, 5].map(|jobs| run(&format!("check --json --witness --jobs {jobs} -"), &*trace));
        assert!(one.code <= 1 && one.stdout == many.stdout, "{}", one.stderr);
    }
}

#[test]
fn the_order_of_the_file_is_only_a_hint() {
    let trace = generate("store --operations 3000 --processes 5 --keys 10 --values 5 --lag 300");
    let mut lines: Vec<&str> = trace.lines().collect();
    lines.sort_by_key(|line| serde_json::from_str::<Value>(line).unwrap()["process"].to_string());
    assert_eq!(run("check -", lines.join("\n")).code, 0);
}

#[test]
fn a_violation_among_duplicates_is_found_in_a_long_trace() {
    let trace = generate("store --operations 6000 --processes 5 --keys 10 --values 5 --lag 10");
    let mut lines: Vec<String> = trace.lines().map(String::from).collect();
    let planted =
        [("p1", "write", 7), ("p1", "write", 7), ("p1", "write", 8), ("p0", "read", 8), ("p0", "read", 7)];
    let line =
        |(process, op, value)| json!({"process": process, "op": op, "key": "k0", "value": value}).to_string();
    lines.splice(2000..2000, planted.map(line));
    for (flags, engine) in [("", "presolve"), ("--engine sat", "sat")] {
        let ran = run(&format!("check --json --process p0 {flags} -"), lines.join("\n"));
        assert_eq!((ran.code, &ran.json()["processes"][0]["engine"]), (1, &json!(engine)));
    }
}

#[test]
fn a_solver_has_the_first_turn_on_a_short_view_and_does_not_hold_it() {
    let engine = |trace: &str| {
        run("check --json --process p0 -", generate(trace)).json()["processes"][0]["engine"].take()
    };
    for seed in 1..=10 {
        assert_eq!(
            engine(&format!("store --operations 1000 --processes 5 --keys 10 --values 5 --seed {seed}")),
            "sat"
        );
    }
    assert_eq!(engine("three-partition --groups 2 --bound 13 --solvable no"), "search");
}

#[test]
fn verbose_tells_which_stage_decided() {
    let ran = run("check -v --json --process b -", "a: W(x,1) W(x,2) W(x,1)\nb: R(x,1) R(x,2)");
    assert_eq!(ran.json()["processes"][0]["engine"], "sat");
    assert!(
        ran.stderr.contains("whole formula: decided") && ran.stderr.contains("clauses"),
        "{}",
        ran.stderr
    );
}

#[test]
fn completions_and_help_are_printed() {
    assert!(run("completions bash", "").stdout.contains("--max-memory"));
    assert!(run("check --help", "").stdout.contains("Examples:"));
}

#[test]
fn the_search_decides_three_partition_whatever_the_keys_and_names() {
    for (groups, bound, seed) in (0..12).map(|seed| (3 + seed % 3, 17 + seed, seed)) {
        for (solvable, code) in [("yes", 0), ("no", 1)] {
            let plain = generate(&format!(
                "three-partition --groups {groups} --bound {bound} --solvable {solvable} --seed {seed}"
            ));
            let disguise = |line: &str| {
                let op: Value = serde_json::from_str(line).unwrap();
                let value = op["value"].as_u64().unwrap();
                let (key, value) = (value.div_ceil(2), format!("v{}", value % 2));
                json!({"process": format!("n{}", op["process"]), "op": op["op"], "key": key, "value": value})
                    .to_string()
                    + "\n"
            };
            for trace in [plain.lines().map(disguise).collect(), plain] {
                assert_eq!(
                    run("check --engine search --json --no-explain -", trace).code,
                    code,
                    "{groups} {bound}"
                );
            }
        }
    }
}
