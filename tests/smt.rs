//! Outside SMT solvers, through `--solver-cmd`.

#![cfg(unix)]

mod common;

use common::{Folder, Ran, run};

/// In `positions`, the reads are `i1` and `i2`, and the writes `i3` to `i5`.
const CONSISTENT: &str = "a: W(x,1) W(x,2) W(x,1)\nb: R(x,2) R(x,1)\n";
const VIOLATING: &str = "a: W(x,1) W(x,1) W(x,2)\nb: R(x,2) R(x,1)\n";
/// Prints `sat`, and its arguments as the values of the integers.
const SAT: &str = "sat() { echo 'sat ('; n=0; for v; do n=$((n + 1)); echo \"(i$n $v)\"; done; echo ')'; }";

fn with_solver(trace: &str, script: &str, flags: &str) -> (Ran, Folder) {
    let folder = Folder::with(&[("trace", trace), ("solver", &format!("{SAT}\n{script}"))]);
    let ran = folder.run(&format!(
        "check --json --process b --engine sat --encoding positions --solver-cmd 'sh solver' {flags} trace"
    ));
    assert!(folder.names().iter().all(|name| !name.ends_with(".smt2")), "the formula was left behind");
    (ran, folder)
}

#[test]
fn a_model_becomes_the_schedule() {
    let (ran, _) = with_solver(CONSISTENT, "sat 0 20 '(- 7)' '(- 1)' 10", "--witness");
    assert_eq!(ran.json()["processes"][0]["schedule"].to_string(), "[0,1,3,2,4]", "{}", ran.stdout);
}

#[test]
fn a_solver_that_misbehaves_is_an_error() {
    let cases = [
        ("true", "no `sat` or `unsat`"),
        ("echo no licence >&2; exit 1", "no licence"),
        ("echo s UNSATISFIABLE", "no SMT-LIB answer"),
        ("echo '(error \"unknown logic\")'; echo unsat; exit 1", "unknown logic"),
        ("echo unsat; exit 1", "failed"),
        ("echo unsat; kill -KILL $$", "failed"),
        ("echo sat", "no value for i1"),
        ("sat 3 5 1 2", "no value for i5"),
        ("sat 3 5 1 2 4; exit 7", "failed"),
        ("sat 0 0 0 0 0", "model is wrong"),
        // Each chain is in order, but the first read comes after the last write.
        ("sat 4 5 1 2 3", "model is wrong"),
    ];
    for (script, complaint) in cases {
        let (ran, _) = with_solver(CONSISTENT, script, "");
        assert!(ran.code == 2 && ran.stdout.contains(complaint), "{script}: {}", ran.stdout);
    }
}

#[test]
fn a_solver_that_gives_up_leaves_the_view_unknown() {
    for script in ["echo unknown '((i1 0))'", "echo unknown '(error \"no model\")'; exit 1", "echo timeout"] {
        let (ran, _) = with_solver(CONSISTENT, script, "");
        assert!(ran.code == 3 && ran.stdout.contains("gave up"), "{script}: {}", ran.stdout);
    }
}

#[test]
fn unsat_is_reported_as_the_solvers_word() {
    for script in ["echo unsat", "echo unsat '(error \"no model\")'; exit 1"] {
        let (ran, _) = with_solver(VIOLATING, script, "");
        assert_eq!((ran.code, ran.json()["processes"][0]["solver"].as_str()), (1, Some("sh")), "{script}");
        // This view is consistent, so the built-in engines overrule the solver.
        let (ran, _) = with_solver(CONSISTENT, script, "");
        assert!(ran.code == 2 && ran.stdout.contains("has a legal schedule"), "{script}: {}", ran.stdout);
    }
}

#[test]
fn a_solver_that_overruns_is_killed() {
    let (ran, folder) = with_solver(CONSISTENT, "echo $$ > pid; exec sleep 600", "--timeout 1.5");
    assert!(ran.code == 3 && ran.stdout.contains("--timeout"), "{}", ran.stdout);
    let pid = rustix::process::Pid::from_raw(folder.read("pid").trim().parse().unwrap()).unwrap();
    assert!(rustix::process::test_kill_process(pid).is_err());
}

#[test]
#[ignore = "needs cvc5 and z3"]
fn real_solvers_at_their_own_limits_leave_the_view_unknown() {
    let hard = common::generate("three-partition --sizes 1,1,1,1,1,1");
    for solver in ["cvc5 --rlimit-per=1", "z3 rlimit=1"] {
        let flags = format!("--engine sat --encoding positions --solver-cmd '{solver}'");
        let ran = run(&format!("check --json --process p0 {flags} -"), &*hard);
        assert_eq!((ran.code, ran.json()["processes"][0]["limit"].as_str()), (3, Some("solver")), "{solver}");
    }
}
