//! `--model` and `--per-key` at the command line.

mod common;

use common::{Folder, generate, run};
use serde_json::{Value, json};

const MODELS: [&str; 5] = ["pram", "causal", "causal-memory", "causal-convergence", "sequential"];
const EVERY_MODEL: &str = "--model causal-convergence --model sequential --model causal --model pram --model causal-memory --model causal";
const REPLY: &str = "a: W(x,1)\nb: R(x,1) W(y,1)\nc: R(y,1) R(x,null)";
/// A violation only a solver finds, as it has two cases.
const TWO_CASES: &str = "a: W(x,1) W(y,1)\nb: R(x,1) W(y,1)\nc: R(y,1) R(x,null)";

fn of_each_model(report: &Value, field: &str) -> Vec<Value> {
    report["models"].as_array().unwrap().iter().map(|entry| entry[field].clone()).collect()
}

#[test]
fn the_manuals_table_of_examples_is_true() {
    let page = std::fs::read_to_string("docs/models.md").unwrap();
    let rows: Vec<_> = page.lines().filter(|line| line.starts_with("| [`")).collect();
    assert_eq!(rows.len(), std::fs::read_dir("examples/traces/ladder").unwrap().count());
    for row in rows {
        let path = row.split_once("](../").unwrap().1.split_once(')').unwrap().0;
        let cells = row.split('|').skip(2).take(MODELS.len());
        let expected: Vec<_> =
            cells.map(|cell| if cell.trim() == "yes" { "consistent" } else { "violation" }).collect();
        let ran = run(&format!("check --json {EVERY_MODEL} {path}"), "");
        assert_eq!(of_each_model(&ran.json(), "model"), MODELS);
        assert_eq!(of_each_model(&ran.json(), "verdict"), expected, "{path}");
        assert_eq!(ran.code, i32::from(expected.contains(&"violation")));
    }
}

#[test]
fn json_has_models_only_when_asked_and_processes_only_for_pram_across_keys() {
    let report = |flags: &str| run(&format!("check --json {flags} -"), REPLY).json();
    assert_eq!(report("").get("models"), None);
    assert_eq!(report("--model pram")["processes"], report("")["processes"]);
    assert_eq!(report("--model pram")["models"], json!([{"model": "pram", "verdict": "consistent"}]));
    let causal = report("--model causal");
    assert_eq!(
        causal["models"],
        json!([{"model": "causal", "verdict": "violation", "core": [0, 1, 2, 3, 4], "minimal": true}])
    );
    assert_eq!((&causal["verdict"], &causal["processes"]), (&json!("violation"), &json!([])));
    let per_key = report("--per-key");
    assert_eq!((&per_key["models"][0]["model"], &per_key["processes"]), (&json!("pram"), &json!([])));
}

#[test]
fn a_witness_names_sources_and_schedules() {
    let ran =
        run("check --json --witness --model causal-memory -", "a: W(x,1) R(x,2)\nb: W(x,2) R(x,1) R(y,null)");
    let witness = &ran.json()["models"][0]["witness"];
    assert_eq!(witness["sources"], json!([[1, 2], [3, 0], [4, null]]));
    let schedules =
        json!([{"process": "a", "schedule": [0, 2, 1]}, {"process": "b", "schedule": [2, 0, 3, 4]}]);
    assert_eq!((&witness["schedules"], witness["order"].as_array().unwrap().len()), (&schedules, 5));
    let told = run("check --witness --model causal -", "a: W(x,1)\nb: R(x,1)").stdout;
    assert!(told.contains("b read x = 1 (line 2), from a's write (line 1)"), "{told}");
}

#[test]
fn per_key_names_operations_as_the_file_has_them() {
    let folder =
        Folder::with(&[("log", "a: W(y,1) W(x,1) W(x,2) W(z,1)\nb: R(y,1) R(x,2) R(y,1) R(x,1) R(z,7)")]);
    for model in MODELS {
        let ran = folder.run(&format!(
            "check log --json --per-key --model {model} --core core --certificate cert --html page"
        ));
        let entry = &ran.json()["models"][0];
        assert_eq!(
            (&entry["core"], &entry["violating_keys"]),
            (&json!([1, 2, 5, 7]), &json!(["x", "z"])),
            "{model}"
        );
        assert_eq!(folder.run("convert core --to text").stdout, "a: W(x,1) W(x,2)\nb: R(x,2) R(x,1)\n");
        assert!(folder.read("page").contains("per key <small>(2 of 3 keys)"));
        let verified = folder.run("verify log cert");
        assert!(verified.code == 0 && verified.stdout.contains("per key"), "{}", verified.stdout);
    }
    assert_eq!(folder.run("check log --per-key --process a").code, 0);
}

#[test]
fn what_belongs_to_pram_is_an_error_without_it() {
    for flag in ["--process a", "--engine auto", "--encoding slots"] {
        let ran = run(&format!("check --model causal {flag} -"), REPLY);
        assert!(ran.code == 2 && ran.stderr.contains("add --model pram"), "{flag}: {}", ran.stderr);
        assert_eq!(run(&format!("check --model causal --model pram {flag} -"), REPLY).code, 1);
    }
}

#[test]
fn a_trace_with_no_operations_meets_every_model() {
    let folder = Folder::with(&[("log", "{:process 0 :type :invoke :f :read}")]);
    for flags in ["", "--per-key"] {
        let ran = folder
            .run(&format!("check log --json --witness {EVERY_MODEL} {flags} --certificate cert --html page"));
        assert_eq!(of_each_model(&ran.json(), "verdict"), ["consistent"; 5], "{}", ran.stdout);
        assert_eq!(folder.run("verify log cert").code, 0);
    }
}

#[test]
fn a_limit_leaves_a_model_unknown() {
    // Causal memory implies PRAM, for which this is out of reach.
    let hard = generate("three-partition --groups 20 --bound 120 --solvable no");
    let ran = run("check --json --timeout 0.5 --model causal-memory --model causal -", &*hard);
    let entry = &ran.json()["models"][1];
    assert_eq!((&entry["verdict"], &entry["limit"]), (&json!("unknown"), &json!("time")), "{}", ran.stdout);
    assert!(entry["reason"].as_str().unwrap().contains("--timeout"));

    // Nor does PRAM, which comes first, take all the time from a model that is easy to refute.
    let cycle = [("a", "read", "y"), ("a", "write", "z"), ("b", "read", "z"), ("b", "write", "y")];
    let cycle = cycle
        .map(|(process, op, key)| json!({"process": process, "op": op, "key": key, "value": 1}).to_string());
    let ran =
        run("check --json --timeout 3 --jobs 1 --model pram --model causal -", hard + &cycle.join("\n"));
    assert_eq!(of_each_model(&ran.json(), "verdict"), ["unknown", "violation"]);

    let long = generate("store --operations 50000 --processes 5 --keys 10 --replication causal");
    let ran = run("check --json --max-memory 4M --model causal -", long);
    assert_eq!((ran.code, &ran.json()["models"][0]["limit"]), (3, &json!("memory")), "{}", ran.stdout);
    assert!(!ran.stdout.contains("record unique values"), "{}", ran.stdout);
}

#[test]
#[cfg(unix)]
fn an_outside_solvers_word_is_checked() {
    let folder = Folder::with(&[("log", TWO_CASES), ("liar", "echo s UNSATISFIABLE; exit 20")]);
    let ran = folder.run("check log --model causal --solver-cmd 'sh liar'");
    assert!(ran.code == 2 && ran.stderr.contains("said UNSATISFIABLE, but"), "{}{}", ran.stdout, ran.stderr);
}

#[test]
#[cfg(unix)]
fn guessing_does_not_go_on_for_ever_once_the_solver_has_given_up() {
    let folder = Folder::with(&[("log", TWO_CASES), ("quitter", "echo s UNKNOWN")]);
    let ran = folder.run("check log --json --model causal --timeout 0 --solver-cmd 'sh quitter'");
    assert_eq!((ran.code, &ran.json()["models"][0]["limit"]), (3, &json!("solver")), "{}", ran.stdout);
}

fn assert_refuted_by(solver: &str) {
    let folder = Folder::with(&[("log", TWO_CASES)]);
    for model in &MODELS[1..4] {
        let ran = folder.run(&format!("check log --json --model {model} {solver} --certificate cert"));
        assert_eq!(of_each_model(&ran.json(), "evidence"), ["cases"], "{}", ran.stdout);
        assert!(folder.run("verify log cert").stdout.contains("the trace (cases)"));
    }
}

#[test]
#[ignore = "needs cadical"]
fn an_outside_solver_refutes_every_choice_of_sources() {
    assert_refuted_by("--solver-cmd 'cadical -q'");
}

#[test]
#[ignore = "needs cvc5"]
fn an_outside_smt_solver_refutes_every_choice_of_sources() {
    assert_refuted_by("--solver-cmd cvc5");
}

#[test]
fn each_built_in_solver_refutes_every_choice_of_sources() {
    assert_refuted_by("--solver varisat");
    if cfg!(feature = "z3") {
        assert_refuted_by("--solver z3");
    }
}

#[test]
fn all_is_every_model_that_the_log_allows_and_explains_the_weakest_that_fail() {
    let ran = run("check --model all -", REPLY);
    let table = "-: the strongest model that holds is pram\n\n  \
        linearizable        -    needs times\n  \
        sequential          no   as causal fails\n  \
        causal-convergence  no   as causal fails\n  \
        causal-memory       no   as causal fails\n  \
        causal              no\n  \
        pram                yes\n\ncausal:\n";
    assert!(
        ran.stdout.starts_with(table) && ran.stdout.matches("cannot have").count() == 1,
        "{}",
        ran.stdout
    );
    let report = run("check --json --model all -", REPLY).json();
    assert_eq!(of_each_model(&report, "model"), MODELS);
    assert_eq!(of_each_model(&report, "minimal")[1..], [true; 4]);
    assert_eq!((ran.code, &report["warnings"]), (1, &json!([])));

    let named = run("check --model all --model linearizable -", REPLY);
    assert!(
        named.code == 2 && named.stderr.contains("record when each call began and ended"),
        "{}",
        named.stderr
    );
    let two = run("check --model all examples/traces/ladder/neither-sees-the-other.txt", "").stdout;
    assert!(two.contains("the strongest models that hold are causal-convergence and causal-memory"), "{two}");
}

#[test]
fn a_stale_read_has_a_core_that_fails_again_and_a_page_with_the_ladder() {
    let log = generate(
        "store --replication one-copy --operations 2000 --processes 8 --keys 2 --values 3 --cas-share 0.3 --timeout-share 0.02 --fault missed-write",
    );
    let folder = Folder::with(&[("log", &log)]);
    let ran = folder.run("check log --model all --json --witness --core core --html page --certificate cert");
    let verdicts = of_each_model(&ran.json(), "verdict");
    assert_eq!(
        (&verdicts[4], &verdicts[5], &ran.json()["unchecked"]),
        (&json!("consistent"), &json!("violation"), &json!([]))
    );
    assert!(ran.json()["models"][4]["witness"]["schedule"].as_array().unwrap().len() > 1000);
    assert_eq!(
        ["linearizable", "sequential"].map(|model| folder.run(&format!("check core --model {model}")).code),
        [1, 0]
    );
    let page = folder.read("page");
    assert!(
        page.contains("<h1>The strongest model that holds is sequential") && page.contains("on a time line")
    );
    assert!(folder.run("verify log cert").stdout.contains("sequentially consistent and not linearizable"));
}

#[test]
fn a_limit_leaves_the_strongest_models_unknown() {
    let hard = generate("three-partition --groups 20 --bound 120 --solvable no");
    let ran = run("check --json --timeout 0.5 --model sequential -", hard);
    assert_eq!((ran.code, &ran.json()["models"][0]["limit"]), (3, &json!("time")), "{}", ran.stdout);
    let long = generate("store --operations 50000 --processes 5 --keys 10 --replication one-copy");
    let ran = run("check --json --max-memory 6M --model linearizable -", long);
    assert_eq!((ran.code, &ran.json()["models"][0]["limit"]), (3, &json!("memory")), "{}", ran.stdout);
}
