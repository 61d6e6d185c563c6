//! The command among a shell's signals, redirections and limits.

#![cfg(unix)]

mod common;

use std::process::Command;

use common::{BINARY, Folder, Ran};

const STALE: &str = "a: W(x,1) W(x,2)\nb: R(x,2) R(x,1)\n";
const AMBIGUOUS: &str = "a: W(x,1) W(x,1)\nb: R(x,1)\n";

/// Runs `script` in `folder`, with the command in `$pramcheck`.
fn shell(folder: &Folder, script: &str) -> Ran {
    let mut command = Command::new("sh");
    command.args(["-c", script]).env("pramcheck", BINARY).current_dir(folder.path(""));
    command.output().expect("the shell runs").into()
}

#[test]
fn evidence_sent_to_a_stream_of_ours_is_added_to_it() {
    let redirections =
        ["/dev/stdout >> log", "log >> log", "/dev/stderr >> log 2>&1", "/dev/fd/3 >> log 3>> log"];
    for redirection in redirections {
        let folder = Folder::with(&[("trace", STALE), ("log", "earlier\n")]);
        let ran = shell(&folder, &format!("\"$pramcheck\" check --json trace --core {redirection}"));
        let log = folder.read("log");
        let lines: Vec<_> = log.lines().collect();
        assert_eq!((ran.code, lines.len(), lines[0]), (1, 6, "earlier"), "{redirection}: {log}");
        assert!(lines[1].contains("violation") && lines[5].contains("read"), "{redirection}: {log}");
    }
}

#[test]
fn evidence_follows_the_verdict_in_a_file_that_is_not_appended_to() {
    let folder = Folder::with(&[("trace", STALE)]);
    shell(&folder, "(\"$pramcheck\" check --json trace --core /dev/stdout; echo end) > log");
    let log = folder.read("log");
    assert!(log.starts_with("{\"file\"") && log.ends_with("}\nend\n") && log.lines().count() == 6, "{log}");
}

/// Whether this process ignores hang-ups, which its children would inherit.
#[cfg(target_os = "linux")]
fn runs_under_nohup() -> bool {
    shell(&Folder::with(&[]), "sh -c 'kill -HUP $$; exit 0'").code == 0
}

#[test]
#[cfg(target_os = "linux")]
fn a_hang_up_stops_a_run_unless_it_is_under_nohup() {
    // The solver itself sends the signal, so it surely comes while an engine runs.
    let folder =
        Folder::with(&[("trace", AMBIGUOUS), ("solver", "kill -HUP $PPID; sleep 1; echo s UNKNOWN")]);
    let check = "\"$pramcheck\" check --json --process b --engine sat --solver-cmd 'sh solver' trace";
    let limit = |script: &str| shell(&folder, script).json()["processes"][0]["limit"].clone();
    assert_eq!(limit(&format!("nohup {check}")), "solver");
    assert_eq!(limit(check), if runs_under_nohup() { "solver" } else { "interrupted" });
}

#[test]
#[cfg(feature = "z3")]
fn an_interrupt_stops_z3() {
    let hard = common::generate("three-partition --groups 4 --bound 20 --solvable no");
    let folder =
        Folder::with(&[("trace", &format!("{hard}{}", hard.replace("p0", "p1").replace("\"x\"", "\"y\"")))]);
    let script = "\"$pramcheck\" check --json --engine sat --solver z3 --encoding positions --timeout 100 \
                  --process p0 --process p1 trace & sleep 3; kill -INT $!; wait $!";
    let ran = shell(&folder, script);
    assert_eq!(ran.code, 3, "{}", ran.stderr);
    for process in ran.json()["processes"].as_array().unwrap() {
        assert_eq!(process["limit"], "interrupted");
    }
}

#[test]
fn the_memory_of_a_solver_behind_a_wrapper_counts() {
    let wrapper = "(held=$(head -c 90000000 /dev/zero | tr '\\0' x); sleep 600; true); true";
    let folder = Folder::with(&[("trace", AMBIGUOUS), ("solver", wrapper)]);
    let ran =
        folder.run("check --json --process b --engine sat --max-memory 50M --solver-cmd 'sh solver' trace");
    assert_eq!((ran.code, ran.json()["processes"][0]["limit"].as_str()), (3, Some("memory")));
}

#[test]
#[ignore = "needs unshare"]
fn the_default_memory_limit_is_half_of_the_tightest_control_group() {
    // A mount namespace of its own shows the command a made-up tree of groups.
    let mock = r#"
        mount -t tmpfs none /sys/fs/cgroup && mkdir -p /sys/fs/cgroup/slice/job
        for group in slice slice/job; do
            echo max > /sys/fs/cgroup/$group/memory.max
            echo 0 > /sys/fs/cgroup/$group/memory.current
            echo anon 0 > /sys/fs/cgroup/$group/memory.stat
        done
        echo 204800 > /sys/fs/cgroup/slice/memory.max
        echo 0::/slice/job > membership && mount --bind membership /proc/$$/cgroup
        exec "$pramcheck" check --json trace"#;
    let trace = common::generate("store --operations 10000 --processes 2 --keys 2");
    let ran = shell(&Folder::with(&[("trace", &trace), ("mock", mock)]), "unshare -rm sh -e mock");
    assert!(ran.stdout.contains("the limit of 100K"), "{}{}", ran.stdout, ran.stderr);
    assert_eq!(ran.json()["limit"], "memory");
}

#[test]
fn verify_stops_at_its_timeout() {
    // The certificate never ends, and is too slow to reach the limit on size.
    let script = "while printf ' '; do sleep 0.1; done | \"$pramcheck\" verify trace - --timeout 0.3";
    let folder = Folder::with(&[("trace", STALE)]);
    let ran = shell(&folder, script);
    assert!(ran.code == 3 && ran.stdout.contains("--timeout"), "{}", ran.stdout);
    folder.run("check trace --certificate certificate");
    assert_eq!(folder.run("verify trace certificate --timeout 600").code, 0);
}

#[test]
#[ignore = "needs script"]
fn a_terminal_is_told_of_a_violation_while_the_rest_goes_on() {
    let hard = common::generate("three-partition --groups 20 --bound 120 --solvable no");
    let folder = Folder::with(&[("trace", &(hard + r#"{"process":"ann","op":"read","key":"y","value":1}"#))]);
    let script = r#"TERM=xterm NO_COLOR=1 script -qec '"$pramcheck" check --timeout 0.8 trace' /dev/null"#;
    let screen = shell(&folder, script).stdout;
    let (early, last) = screen.split_once("trace: not PRAM consistent").expect("a report");
    assert!(early.contains("not PRAM consistent (ann); ") && last.contains("no verdict for p0"), "{screen}");
}
