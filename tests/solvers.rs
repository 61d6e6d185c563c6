//! Outside solvers: `--solver-cmd`, `encode` and `decode`.

mod common;

use std::process::Command;

use common::{Folder, Ran, run};

const CONSISTENT: &str = "a: W(x,1) W(x,2) W(x,1)\nb: R(x,1) R(x,2) R(x,1)\n";
const VIOLATING: &str = "a: W(x,1) W(x,1) W(x,2)\nb: R(x,2) R(x,1)\n";
/// A violation only because of a cycle within one slot.
const CYCLIC: &str = "a: W(x,1) W(y,0) W(f,1)\nc: W(y,1) W(x,0) W(g,1)\nb: R(f,1) R(g,1) R(x,1) R(y,1)\n";
const PARTITION: &str = include_str!("../examples/traces/three-partition.txt");

#[cfg(unix)]
fn with_solver(script: &str, flags: &str) -> (Ran, Folder) {
    let folder = Folder::with(&[("trace", CONSISTENT), ("solver", script)]);
    let ran = folder.run(&format!("check --json --engine sat --solver-cmd 'sh solver' {flags} trace"));
    assert!(folder.names().iter().all(|name| !name.ends_with(".cnf")), "the formula was left behind");
    (ran, folder)
}

#[test]
fn a_missing_solver_is_an_error() {
    let ran = run("check --solver-cmd no-such-solver -", CONSISTENT);
    assert!(
        ran.code == 2 && ran.stderr.contains("\"no-such-solver\" could not be started"),
        "{}",
        ran.stderr
    );
}

#[test]
#[cfg(unix)]
fn a_solver_that_misbehaves_is_an_error() {
    let cases = [
        ("echo out of luck >&2; exit 1", "out of luck"),
        ("echo s UNSATISFIABLE; kill -KILL $$", "failed"),
        ("echo no licence >&2", "no licence"),
        ("exit 10", "no `s SATISFIABLE`"),
        ("echo hello", "no `s SATISFIABLE`"),
        ("echo s SATISFIABLE; exit 10", "no `v` lines"),
        ("echo s SATISFIABLE; echo v 1 -2 0; exit 10", "model is wrong"),
        ("echo s SATISFIABLE; echo v one 0; exit 10", "not a literal"),
        ("echo s SATISFIABLE; echo v 99999999999 0; exit 10", "no variable"),
        ("echo s SATISFIABLE; echo v 1 -1 0; exit 10", "both true and false"),
        ("echo s UNSATISFIABLE; exit 10", "contradicted"),
        ("echo s SATISFIABLE; echo s UNSATISFIABLE", "second"),
    ];
    for (script, complaint) in cases {
        let (ran, _) = with_solver(script, "");
        assert!(
            ran.code == 2 && ran.json()["error"].as_str().unwrap().contains(complaint),
            "{script}: {}",
            ran.stdout
        );
    }
}

#[test]
#[cfg(unix)]
fn a_solver_that_gives_up_leaves_the_view_unknown() {
    for script in ["echo s UNKNOWN", "echo s INDETERMINATE; exit 15", "echo c UNKNOWN", "true"] {
        let (ran, _) = with_solver(script, "");
        assert!(ran.code == 3 && ran.stdout.contains("gave up"), "{script}: {}", ran.stdout);
    }
}

#[test]
#[ignore = "needs cadical and cryptominisat5"]
fn real_solvers_at_their_own_limits_leave_the_view_unknown() {
    let hard = common::generate("three-partition --groups 2 --bound 13 --solvable no");
    for solver in ["cadical -c 1", "cadical -q -c 1", "cryptominisat5 --maxconfl 1"] {
        let ran = run(&format!("check --json --engine sat --process p0 --solver-cmd '{solver}' -"), &*hard);
        assert_eq!((ran.code, ran.json()["processes"][0]["limit"].as_str()), (3, Some("solver")), "{solver}");
    }
}

#[test]
#[cfg(unix)]
fn unsatisfiable_is_reported_as_the_solvers_word() {
    let folder = Folder::with(&[("trace", VIOLATING), ("solver", "echo s UNSATISFIABLE; exit 20")]);
    let ran = folder.run("check --json --solver-cmd 'sh solver' --process b trace");
    assert_eq!((ran.code, ran.json()["processes"][0]["solver"].as_str()), (1, Some("sh")));
    assert!(folder.run("check --solver-cmd 'sh solver' trace").stdout.contains("sh said UNSATISFIABLE"));
    // This view is consistent, so the built-in engines overrule the solver.
    let (ran, _) = with_solver("echo s UNSATISFIABLE; exit 20", "");
    assert!(ran.code == 2 && ran.stdout.contains("has a legal schedule"), "{}", ran.stdout);
}

#[test]
#[cfg(target_os = "linux")]
fn a_solver_that_overruns_is_killed_with_its_children() {
    let (ran, folder) = with_solver("sleep 1000 & echo $! > child; wait", "--timeout 1.5");
    assert!(ran.code == 3 && ran.stdout.contains("--timeout"), "{}", ran.stdout);
    let child = std::fs::read_to_string(folder.path("child")).unwrap();
    let is_gone = || {
        std::fs::read_to_string(format!("/proc/{}/stat", child.trim()))
            .map_or(true, |stat| stat.contains(") Z "))
    };
    let waits = (0..1000).map(|_| std::thread::sleep(std::time::Duration::from_millis(10)));
    assert!(waits.into_iter().any(|()| is_gone()), "the solver's child still runs");
}

#[test]
fn the_golden_exports_are_current() {
    let exports = [
        ("slots", "dimacs", "cnf"),
        ("slots", "smt2", "smt2"),
        ("pairwise", "dimacs", "cnf"),
        ("positions", "smt2", "smt2"),
    ];
    for (encoding, language, extension) in exports {
        let command =
            format!("encode encodings/example.txt --process p --to {language} --encoding {encoding}");
        let path = format!("encodings/{encoding}.{extension}");
        let golden = std::fs::read_to_string(&path).unwrap();
        assert!(
            run(&command, "").stdout.lines().eq(golden.lines()),
            "{path} is not what `pramcheck {command}` prints"
        );
    }
}

#[test]
fn names_stay_inside_comments() {
    let trace = r#"{"process":"p\n(assert false)","op":"write","key":"k\r\n0","value":"\u2028\n1 0"}
                   {"process":"q","op":"read","key":"k\r\n0","value":null}"#;
    let dimacs = run("encode - --process q --to dimacs", trace).stdout;
    let (header, clauses) = dimacs.split_once("\np cnf ").unwrap();
    assert!(header.split(['\n', '\r']).all(|line| line.starts_with("c ")), "{header}");
    assert!(clauses.split_whitespace().all(|word| word.parse::<i32>().is_ok()), "{clauses}");
    let script = run("encode - --process q --to smt2", trace).stdout;
    assert!(script.contains("(check-sat)") && !script.contains("\n(assert false)"), "{script}");
}

#[test]
fn dimacs_cannot_hold_positions() {
    let ran = run("encode - --process b --to dimacs --encoding positions", CONSISTENT);
    assert!(ran.code == 2 && ran.stderr.contains("smt2"), "{}", ran.stderr);
}

#[test]
fn decode_takes_only_an_answer_to_its_formula() {
    let cases = [
        ("s UNSATISFIABLE", 1, "violation"),
        ("c tired\ns UNKNOWN", 3, "unknown"),
        ("c tired\nc UNKNOWN", 3, "unknown"),
        ("s SATISFIABLE\nv -1 0", 2, "error"),
        ("", 2, "error"),
    ];
    for (answer, code, verdict) in cases {
        let ran = Folder::with(&[("trace", VIOLATING), ("answer", answer)])
            .run("decode trace answer --process b --json");
        assert_eq!((ran.code, ran.json()["verdict"].as_str()), (code, Some(verdict)), "{answer}");
    }
}

/// Exports a formula, and gives what `program` prints for it.
fn solve_export(folder: &Folder, flags: &str, program: &str) -> String {
    let name = if program == "z3" { "formula.smt2" } else { "formula.cnf" };
    folder.write(name, &folder.run(&format!("encode trace {flags}")).stdout);
    let output = Command::new(program).arg(folder.path(name)).output().expect("the solver is installed");
    String::from_utf8(output.stdout).unwrap()
}

#[test]
#[ignore = "needs cadical"]
fn encode_cadical_and_decode_decide_a_view() {
    for (trace, process, length) in
        [(PARTITION, "p0", Some(80)), (CONSISTENT, "b", Some(6)), (VIOLATING, "b", None), (CYCLIC, "b", None)]
    {
        for encoding in ["slots", "pairwise"] {
            let (folder, flags) =
                (Folder::with(&[("trace", trace)]), format!("--process {process} --encoding {encoding}"));
            folder.write("answer", &solve_export(&folder, &format!("{flags} --to dimacs"), "cadical"));
            let ran = folder.run(&format!("decode trace answer {flags} --json"));
            assert_eq!(ran.code, i32::from(length.is_none()), "{}", ran.stdout);
            assert_eq!(ran.json()["processes"][0]["schedule"].as_array().map(Vec::len), length);
        }
    }
}

#[test]
#[ignore = "needs z3"]
fn the_z3_program_answers_exported_smtlib() {
    let cases = [
        (CONSISTENT, "sat"),
        (VIOLATING, "unsat"),
        (CYCLIC, "unsat"),
        ("b: R(x,1)", "unsat"),
        ("b: W(x,1)", "sat"),
    ];
    for (trace, answer) in cases {
        for encoding in ["slots", "pairwise", "positions"] {
            let flags = format!("--process b --encoding {encoding} --to smt2");
            assert_eq!(
                solve_export(&Folder::with(&[("trace", trace)]), &flags, "z3").trim(),
                answer,
                "{encoding}: {trace}"
            );
        }
    }
}
