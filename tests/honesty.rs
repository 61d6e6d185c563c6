//! A report says what it did not check and what it guessed, and evidence keeps what the log said.

mod common;

use common::{Folder, run};
use serde_json::json;

const HISTORY: &str = "\
0\t:invoke\t:write\t[:x 1]\n0\t:ok\t:write\t[:x 1]\n1\t:invoke\t:cas\t[:x [1 2]]\n1\t:ok\t:cas\t[:x [1 2]]\n";

#[test]
fn a_pass_says_what_it_did_not_look_at() {
    assert_eq!(run("check --json -", HISTORY).json()["unchecked"], json!(["time", "compare-and-set"]));
    assert!(run("check -", HISTORY).stdout.contains(
        "\n  not checked: time and the atomicity of compare-and-set; --model linearizable checks both\n"
    ));
    assert_eq!(run("check --json -", "a: W(x,1) R(x,1)").json()["unchecked"], json!([]));
}

#[test]
fn a_check_of_chosen_processes_is_partial() {
    let chosen = run("check --json --process 0 -", HISTORY).json();
    assert_eq!(chosen["partial"], true);
    assert_eq!(chosen["warnings"], json!(["no read was checked, so nothing could have failed"]));
    assert!(run("check --json -", HISTORY).json().get("partial").is_none());
}

#[test]
fn a_log_that_starts_midway_is_offered_a_guess_that_every_engine_and_verify_follow() {
    let folder = Folder::with(&[
        ("log", "a: R(x,5) R(y,6) W(x,7) \n b: R(x,5) R(x,7)"),
        ("stale", "a: R(x,5) W(x,7) R(x,5)"),
    ]);
    assert!(folder.run("check log").stdout.contains("try --any-initial"));
    for engine in ["auto", "read-centric-paper", "rw-closure", "sat", "search"] {
        for (file, code) in [("log", 0), ("stale", 1)] {
            let checked =
                folder.run(&format!("check {file} --any-initial --engine {engine} --certificate cert"));
            assert_eq!(
                (checked.code, checked.stdout.contains("start was guessed")),
                (code, code == 1),
                "{engine}"
            );
            let verified = folder.run(&format!("verify {file} cert --any-initial"));
            assert_eq!((verified.code, verified.stdout.contains("start was guessed")), (0, code == 1));
        }
    }
    assert!(folder.read("cert").starts_with(r#"{"version":2,"#));
    assert!(folder.run("verify stale cert").stdout.contains("made with --any-initial"));
}

#[test]
fn a_core_keeps_times_outcomes_and_compare_and_set_and_names_the_flag_that_it_needs() {
    let log = "client,op,key,old,value,status,start,end\na,put,x,,1,ok,1,2\na,cas,x,1,2,timeout,3,4.5\n\
               b,cas,x,2,3,ok,5,6\nb,get,x,,1,ok,7,8\n";
    let folder = Folder::with(&[("log", log)]);
    assert!(folder.run("check log --initial 0 --core core").stderr.contains("check it with --initial 0"));
    let core = folder.read("core");
    let unknown = r#"{"process":"a","op":"cas","key":"x","expected":1,"value":2,"status":"unknown","start":3,"end":4.5}"#;
    assert_eq!(core.lines().nth(1), Some(unknown), "{core}");
    assert_eq!(folder.run("check core --initial 0").code, 1);
}

#[test]
fn the_writes_of_a_timed_out_transaction_keep_their_order_when_converted() {
    let history = "0 :invoke :txn [[:w :x 1] [:w :y 1]]\n1 :ok :txn [[:r :y 1] [:r :x nil]]";
    let converted = run("convert - --to jsonl", history);
    assert_eq!(converted.stderr, "warning: the output drops the log's transactions\n");
    assert_eq!(run("check -", converted.stdout).code, 1);
}

#[test]
fn a_runs_directory_stands_for_its_history_which_no_output_may_replace() {
    let folder = Folder::with(&[("history.txt", HISTORY), ("jepsen.log", "not this one")]);
    assert_eq!(folder.run("check --json .").json()["operations"], 3);
    assert!(folder.run("check . --html history.txt").stderr.contains("it is an input"));
}
