//! `pramcheck bench`, run as a user runs it.

use std::fs;
use std::process::Command;

use tempfile::TempDir;

const PARTITION: &str = "[[instance]]\nname = 'partition'\ngenerate = 'three-partition --sizes 1,1,1'\n";
const STALE: &str = "[[instance]]\nname = 'stale'\nseeds = [1]\n\
    generate = 'store --operations 20 --processes 2 --keys 2 --fault stale-read'\n";
const AUTO: &str = "[[setup]]\nname = 'auto'\n";

/// A directory with a suite in it, and a temporary directory for the command.
struct Bench(TempDir);

impl Bench {
    fn new(parts: &[&str]) -> Self {
        let bench = Self(tempfile::tempdir().unwrap());
        fs::create_dir(bench.0.path().join("tmp")).unwrap();
        bench.write("suite.toml", &format!("version = 1\n{}", parts.concat()));
        bench
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap_or_default()
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_pramcheck"));
        command.current_dir(&self.0).env("TMPDIR", self.0.path().join("tmp"));
        command.args(["bench", "suite.toml"]).args(arguments.split_whitespace());
        command
    }

    /// Standard output and then standard error, with runs of spaces as one.
    fn run(&self, arguments: &str, status: i32) -> String {
        let output = self.command(arguments).output().unwrap();
        let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert_eq!(output.status.code(), Some(status), "{said}");
        self.assert_no_temporary_file();
        said.split(' ').filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
    }

    fn assert_no_temporary_file(&self) {
        assert_eq!(fs::read_dir(self.0.path().join("tmp")).unwrap().count(), 0);
    }

    /// These columns of each row of a CSV file.
    fn columns(&self, name: &str, columns: &[usize]) -> Vec<String> {
        let pick = |row: csv::StringRecord| columns.iter().map(|&at| &row[at]).collect::<Vec<_>>().join("|");
        csv::Reader::from_reader(self.read(name).as_bytes()).records().map(|row| pick(row.unwrap())).collect()
    }
}

#[test]
fn every_instance_meets_every_setup() {
    let file = "[[instance]]\nfile = 'zero.txt'\ninput = '--initial 0'\nprocess = 'a'\n";
    let bench = Bench::new(&[PARTITION, STALE, file, AUTO, "[[setup]]\nname = 'sat'\nengine = 'sat'\n"]);
    bench.write("zero.txt", "a: R(x,0)\nb: R(x,1)");
    let said = bench.run("--csv out.csv --svg out.svg", 0);
    assert!(said.contains("\nauto 3 ") && said.contains("\nsat 3 "), "{said}");
    let expected = [
        "partition|auto|consistent|consistent",
        "partition|sat|consistent|consistent",
        "stale #1|auto|violation|violation",
        "stale #1|sat|violation|violation",
        "zero.txt|auto||consistent",
        "zero.txt|sat||consistent",
    ];
    assert_eq!(bench.columns("out.csv", &[0, 1, 2, 3]), expected);
    assert!(bench.read("out.svg").contains(">sat (3)</text>"));

    assert!(!bench.run("--setup sat", 0).contains("auto"));
    assert!(bench.run("--setup sta", 2).contains(r#"the suite has ["auto", "sat"]"#));
    assert!(bench.run("--csv zero.txt", 2).contains("it is an input"));
}

#[test]
fn names_stay_text() {
    let bench =
        Bench::new(&[&PARTITION.replace("'partition'", "'=1+1'"), "[[setup]]\nname = \"@<b>&\\u001b\"\n"]);
    assert!(!bench.run("--csv out.csv --svg out.svg", 0).contains('\u{1b}'));
    assert_eq!(bench.columns("out.csv", &[0, 1]), [r"'=1+1|'@<b>&\u{1b}"]);
    let svg = bench.read("out.svg");
    assert!(svg.contains(r"@&lt;b&gt;&amp;\u{1b}") && !svg.contains("<b>"));
}

#[test]
fn a_verdict_against_the_known_answer_fails_the_run() {
    let bench = Bench::new(&["[[instance]]\nfile = 'a.txt'\nexpect = 'violation'\n", AUTO]);
    bench.write("a.txt", "a: W(x,1)");
    let said = bench.run("--csv out.csv", 1);
    assert!(
        said.contains(r#"WRONG VERDICT on "a.txt": the known answer says violation, but set-up "auto""#),
        "{said}"
    );
    assert_eq!(bench.read("out.csv"), "");
}

#[test]
fn what_cannot_run_is_not_a_timeout() {
    let missing = "[[setup]]\nname = 'gone'\nsolver_cmd = './no-such-solver'\n";
    let unsuited = "[[setup]]\nname = 'closure'\nengine = 'rw-closure'\n";
    let z3 = "[[setup]]\nname = 'z3'\nsolver = 'z3'\n";
    let bench = Bench::new(&[PARTITION, AUTO, missing, unsuited, z3]);
    let said = bench.run("--csv out.csv", 2);
    assert!(said.contains(r#"gone not run: the solver "./no-such-solver" could not be started"#), "{said}");
    assert!(said.contains("more than one source"), "{said}");
    assert_eq!(said.contains("z3 not run: this build has no z3"), !cfg!(feature = "z3"), "{said}");
    let results = bench.columns("out.csv", &[1, 3]);
    assert!(
        ["auto|consistent", "closure|error", "gone|not-run"].iter().all(|&row| results.contains(&row.into()))
    );
}

#[test]
fn a_run_past_the_memory_limit_is_unsolved() {
    let large = "[[instance]]\ngenerate = 'store --operations 60000 --processes 2 --keys 9'\n";
    let bench = Bench::new(&[large, "[[setup]]\nname = 'closure'\nengine = 'rw-closure'\n"]);
    for limit in ["100M", "100K"] {
        assert!(
            bench.run(&format!("--max-memory {limit}"), 0).contains("closure 0 120.000 0 1 0 0"),
            "{limit}"
        );
    }
}

#[test]
fn mistakes_name_the_suite_and_the_line() {
    let said = Bench::new(&[PARTITION, AUTO, "solvr = 'z3'"]).run("", 2);
    assert!(said.contains("suite.toml: line 7: unknown field `solvr`"), "{said}");
    let said = Bench::new(&[AUTO, "[[instance]]\nfile = 'suite.toml'\ninput = '--core x'"]).run("", 2);
    assert!(said.contains("suite.toml: line 4: in `input`: unexpected argument '--core'"), "{said}");
}

fn exported() -> Bench {
    let positions = "[[setup]]\nname = 'z3'\nsolver = 'z3'\nencoding = 'positions'\n";
    let bench =
        Bench::new(&[PARTITION, "[[instance]]\nname = '../two'\nfile = 'two.txt'\n", AUTO, positions]);
    bench.write("two.txt", "w: W(x,1) W(x,2)\na: R(x,1) R(x,2)\nb: R(x,2) R(x,1)");
    assert!(bench.run("--export out", 0).contains("9 formulas"));
    bench
}

#[test]
fn an_export_has_each_readers_formula_and_its_answer() {
    let bench = exported();
    let mut expected = Vec::new();
    for (view, answer) in [("001-partition-p0", "sat"), ("002-two-a", "sat"), ("003-two-b", "unsat")] {
        expected.extend(
            ["slots.cnf", "slots.smt2", "positions.smt2"].map(|kind| format!("{view}-{kind}|{answer}")),
        );
        assert!(bench.read(&format!("out/{view}-slots.cnf")).starts_with(&format!("c status: {answer}\n")));
    }
    assert_eq!(bench.columns("out/answers.csv", &[0, 4]), expected);
}

#[test]
#[ignore = "needs cadical and z3"]
fn solvers_confirm_the_exported_answers() {
    let bench = exported();
    for row in bench.columns("out/answers.csv", &[0, 4]) {
        let (file, answer) = row.split_once('|').unwrap();
        let solver = if file.ends_with(".cnf") { "cadical" } else { "z3" };
        let output = Command::new(solver).arg(bench.0.path().join("out").join(file)).output().unwrap();
        let said = String::from_utf8_lossy(&output.stdout).to_lowercase();
        let is_answer = |line: &str| line == answer || line == format!("s {answer}isfiable");
        assert!(said.lines().any(is_answer), "{file}: {said}");
    }
}

#[test]
#[ignore = "needs cvc5"]
fn a_setup_can_be_an_outside_smt_solver() {
    let setup = |encoding| {
        format!(
            "[[setup]]\nname = '{encoding}'\nengine = 'sat'\nencoding = '{encoding}'\nsolver_cmd = 'cvc5'\n"
        )
    };
    let said = Bench::new(&[PARTITION, STALE, &setup("positions"), &setup("slots")]).run("", 0);
    assert!(said.contains("\npositions 2 ") && said.contains("\nslots 2 "), "{said}");
}

#[cfg(unix)]
mod with_a_script_as_solver {
    use std::process::Stdio;
    use std::time::Duration;

    use rustix::process::{Pid, Signal, kill_process, test_kill_process};

    use super::*;

    const SCRIPT: &str = "[[setup]]\nname = 'script'\nengine = 'sat'\nsolver_cmd = 'sh solver.sh'\n";
    /// Gives up on the probe, and then hangs.
    const HANGS: &str =
        "[ -e probed ] || { : > probed; echo 's UNKNOWN'; exit; }; echo $$ > pid; exec sleep 600";

    fn assert_solver_is_gone(bench: &Bench) {
        let pid = Pid::from_raw(bench.read("pid").trim().parse().unwrap()).unwrap();
        assert!(test_kill_process(pid).is_err());
    }

    #[test]
    fn setups_that_disagree_fail_the_run() {
        let bench = Bench::new(&["[[instance]]\nfile = 'a.txt'\n", AUTO, SCRIPT]);
        bench.write("a.txt", "a: W(x,1) W(x,1)\nb: R(x,1)");
        bench.write("solver.sh", "echo 's UNSATISFIABLE'; exit 20");
        let said = bench.run("", 1);
        assert!(
            said.contains(r#"set-up "auto" says consistent, but set-up "script" says the opposite"#),
            "{said}"
        );
    }

    #[test]
    fn a_setup_skips_the_remaining_instances_once_it_has_missed_enough() {
        let rungs = "[[instance]]\nname = 'rung'\nseeds = [1, 2, 3, 4, 5]\n\
            generate = 'three-partition --groups 1 --bound 3 --solvable yes'\n";
        let bench = Bench::new(&["max_misses = 2\n", rungs, SCRIPT, AUTO]);
        // Fails on the first rung, which is no miss, and otherwise gives up.
        bench.write("solver.sh", "echo >> calls; [ $(wc -l < calls) = 2 ] && exit 1; echo 's UNKNOWN'");
        let said = bench.run("--csv out.csv --svg out.svg", 2);
        assert!(said.contains("error skipped\n") && said.contains("script 0 120.000 0 0 2 1 2\n"), "{said}");
        assert!(said.contains("\nauto 5 ") && said.contains("Skipped instances were not run"), "{said}");
        let mut skipped = bench.columns("out.csv", &[0, 1, 3, 4]);
        skipped.retain(|row| row.contains("skipped"));
        assert_eq!(skipped, ["rung #4|script|skipped|", "rung #5|script|skipped|"]);
        assert!(bench.read("out.svg").contains(">script (0; 2 skipped)</text>"));
        assert_eq!(bench.read("calls").lines().count(), 1 + 3, "the probe, and each run");

        bench.write("solver.sh", "echo 's UNKNOWN'");
        assert!(bench.run("--setup script", 0).contains("script 0 120.000 0 0 2 0 3\n"));
    }

    #[test]
    fn a_timeout_ends_the_solver() {
        let bench = Bench::new(&[PARTITION, SCRIPT]);
        bench.write("solver.sh", HANGS);
        assert!(bench.run("--timeout 2", 0).contains("script 0 4.000 1 0 0 0"));
        assert_solver_is_gone(&bench);
    }

    #[test]
    fn an_interrupt_ends_the_solver() {
        let bench = Bench::new(&[PARTITION, SCRIPT]);
        bench.write("solver.sh", HANGS);
        let mut running = bench.command("").stderr(Stdio::null()).spawn().unwrap();
        while bench.read("pid").is_empty() && running.try_wait().unwrap().is_none() {
            std::thread::sleep(Duration::from_millis(10));
        }
        kill_process(Pid::from_child(&running), Signal::INT).unwrap();
        assert_eq!(running.wait().unwrap().code(), Some(3));
        assert_solver_is_gone(&bench);
        bench.assert_no_temporary_file();
    }
}
