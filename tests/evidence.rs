//! Explanations, output files and `verify`, as a user runs them.

mod common;

use std::fs;
use std::path::Path;

use common::{Folder, generate};
use serde_json::{Value, json};

const ALBUM: &str =
    "alice: W(acl,friends)\nalice: W(photo,1)\nbob: R(photo,1)\nbob: R(acl,null)\ncy: R(photo,1)\n";
const FINE: &str = "ann: W(x,1)\nbob: R(x,1)\n";
const DUPLICATE: &str = "a: W(x,1) W(x,1) W(x,2)\nb: R(x,2) R(x,1)\n";

/// A folder that holds `trace` as `log.txt`.
fn desk_with(trace: &str) -> Folder {
    Folder::with(&[("log.txt", trace)])
}

#[test]
fn a_violation_is_explained_by_default() {
    let expected = r#"log.txt: not PRAM consistent (1 of 3 processes)

bob cannot have read acl = null (line 4):
  1. alice wrote acl = "friends" (line 1) and then photo = 1 (line 2)
  2. bob read photo = 1 (line 3), which only that write explains
  3. so acl was already "friends" for bob, and nothing wrote null after it
  anomaly: monotonic writes (a writer's writes must be seen in their order)

5 operations on 2 keys, unique values (variant MU)
"#;
    let run = desk_with(ALBUM).run("check log.txt");
    assert_eq!((run.code, &*run.stdout), (1, expected));
}

#[test]
fn a_pass_claims_no_more_than_was_checked() {
    let whole =
        "log.txt: PRAM consistent (2 processes)\n  2 operations on 1 key, unique values (variant SU)\n";
    assert_eq!(desk_with(FINE).run("check log.txt").stdout, whole);
    let part = desk_with(ALBUM).run("check log.txt --process cy").stdout;
    assert!(part.starts_with("log.txt: PRAM consistent as far as checked (1 of 3 processes)"), "{part}");
}

#[test]
fn a_witness_is_listed_in_words() {
    let out = desk_with(FINE).run("check log.txt --witness").stdout;
    assert!(
        out.contains("a legal schedule for bob:\n  ann wrote x = 1 (line 1)\n  bob read x = 1 (line 2)\n"),
        "{out}"
    );
}

#[test]
fn undecided_processes_are_named_with_the_reason() {
    let run = desk_with(DUPLICATE).run("check log.txt --timeout 0.000000001");
    assert_eq!(run.code, 3);
    assert!(
        run.stdout.starts_with(
            "log.txt: unknown (1 of 2 processes undecided)\n\nno verdict for b:\n  the time limit"
        )
    );
}

#[test]
fn many_violations_are_summarised() {
    let trace: String = (0..1500).map(|n| format!("p{n}: W(k{n},1) R(k{n},null)\n")).collect();
    let out = desk_with(&trace).run("check log.txt").stdout;
    assert!(
        out.contains("(1,500 of 1,500 processes)") && out.contains("1,497 more violations: p3 (line 4)"),
        "{out}"
    );
    assert!(out.lines().count() < 30, "{out}");
}

#[test]
fn json_has_the_first_bad_read_and_the_core() {
    let expected = json!({"process": "bob", "verdict": "violation", "engine": "read-centric",
        "first_bad_read": 3, "core": [0, 1, 2, 3], "minimal": true});
    assert_eq!(desk_with(ALBUM).run("check log.txt --json").json()["processes"][1].take(), expected);
}

#[test]
fn exhaustion_is_declared_until_there_is_a_proof() {
    let desk = desk_with(DUPLICATE);
    assert_eq!(desk.run("check log.txt --json").json()["processes"][1].take()["evidence"], "exhaustion");
    assert!(desk.run("check log.txt --html page").stdout.contains("exhaustion"));
    assert!(desk.read("page").contains("exhaustion"));
    assert_eq!(
        desk.run("check log.txt --json --certificate cert").json()["processes"][1].take()["evidence"],
        "proof"
    );
    assert!(desk.run("verify log.txt cert").stdout.contains("violations proved: b (proof)"));
}

/// The same trace under other names, with the processes' lines shuffled together.
fn disguised(trace: &str, rng: &mut fastrand::Rng) -> String {
    let mut records: Vec<Value> = trace.lines().map(|line| line.parse().unwrap()).collect();
    let mut turns: Vec<_> = records.iter().map(|record| record["process"].clone()).collect();
    rng.shuffle(&mut turns);
    let next_of = |process: Value| {
        let mut record = records.remove(records.iter().position(|next| next["process"] == process).unwrap());
        for field in ["process", "value"] {
            record[field] =
                record[field].to_string().chars().rev().filter(|&c| c != '"').collect::<String>().into();
        }
        format!("{record}\n")
    };
    turns.into_iter().map(next_of).collect()
}

#[test]
fn what_only_the_search_refutes_is_proved_by_states_and_needs_them_all() {
    let plain = generate("three-partition --groups 3 --bound 16 --solvable no --seed 1");
    for trace in [disguised(&plain, &mut fastrand::Rng::with_seed(1)), plain] {
        let desk = desk_with(&trace);
        assert_eq!(desk.run("check log.txt --certificate cert --timeout 600").code, 1);
        let run = desk.run("verify log.txt cert");
        assert!(run.code == 0 && run.stdout.contains("(states)"), "{}", run.stdout);

        let mut certificate: Value = desk.read("cert").parse().unwrap();
        let mut claims = certificate["processes"].as_array_mut().unwrap().iter_mut();
        claims.find_map(|claim| claim.pointer_mut("/evidence/states")?.as_array_mut()).unwrap().pop();
        desk.write("cert", &certificate.to_string());
        let run = desk.run("verify log.txt cert");
        assert!(run.code == 1 && format!("{}{}", run.stdout, run.stderr).contains("leads out of its states"));
    }
}

#[test]
fn a_saved_core_is_a_violating_trace() {
    let desk = desk_with(ALBUM);
    assert_eq!(desk.run("check log.txt --core core.jsonl").code, 1);
    assert_eq!(desk.read("core.jsonl").lines().count(), 4);
    assert_eq!(
        desk.run("check core.jsonl --json").json()["processes"][1].take()["core"],
        json!([0, 1, 2, 3])
    );

    let fine = desk_with(FINE);
    assert_eq!((fine.run("check log.txt --core core.jsonl").code, fine.names().len()), (0, 1));
}

#[test]
fn outputs_that_would_do_harm_are_refused_before_anything_is_written() {
    let desk = desk_with(ALBUM);
    let refusals = [
        ("check log.txt --core log.txt", "it is an input"),
        ("check log.txt --core core --certificate ./log.txt", "it is an input"),
        ("check log.txt --html out --core out", "two outputs"),
        ("check log.txt log.txt --html out", "a single FILE"),
        ("check log.txt --html missing/out", "cannot write missing/out"),
        ("check missing.txt --html out", "missing.txt"),
    ];
    for (arguments, cause) in refusals {
        let run = desk.run(arguments);
        assert!(run.code == 2 && run.stderr.contains(cause), "{arguments}: {}", run.stderr);
        assert_eq!((&*desk.read("log.txt"), desk.names().len()), (ALBUM, 1));
    }
}

#[test]
fn verify_tells_settled_wrong_open_and_malformed_apart() {
    let desk = desk_with(ALBUM);
    desk.write("fine.txt", FINE);
    desk.write("cut", r#"{"version":1,"#);
    desk.run("check log.txt --certificate whole");
    desk.run("check fine.txt --certificate fine");
    desk.run("check log.txt --certificate part --process cy");
    let exits = [
        ("log.txt whole", 0),
        ("fine.txt fine", 0),
        ("log.txt fine", 1),
        ("log.txt whole --initial 0", 1),
        ("log.txt cut", 2),
        ("log.txt missing", 2),
        ("log.txt part", 3),
    ];
    for (arguments, exit) in exits {
        assert_eq!(desk.run(&format!("verify {arguments}")).code, exit, "{arguments}");
    }
}

/// These files stand for certificates that users have stored. They must never be written again: if one
/// fails, an encoding or the numbering of a view has changed, and needs a new name instead.
#[test]
fn stored_certificates_stay_valid() {
    let stored = [
        ("schedule", 0, "schedules replayed: 2 of 2"),
        ("no-source", 0, "bob (no-source)"),
        ("cycle", 0, "p0 (cycle)"),
        ("cycle-from-initial", 0, "bob (cycle)"),
        ("bounds", 0, "b (bounds)"),
        ("proof", 0, "p (proof) and q (proof)"),
        ("proof-pairwise", 0, "b (proof)"),
        ("states", 0, "p0 (states)"),
        ("causal-witnesses", 0, "causally consistent, causal-memory consistent and not causally convergent"),
        ("causal-cases", 0, "the trace (cases)"),
        ("per-key", 0, "not PRAM consistent per key and causally consistent per key"),
        ("stale", 0, "sequentially consistent and not linearizable"),
        ("one-order", 0, "the trace (cycle)"),
        ("order-proof", 0, "the trace (proof)"),
        ("implied", 0, "causal-memory: violations proved"),
        ("exhaustion", 3, "not checked: b (exhaustion"),
    ];
    for (name, exit, said) in stored {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/certificates").join(name);
        let desk = desk_with(&fs::read_to_string(path.with_extension("txt")).unwrap());
        desk.write("cert", &fs::read_to_string(path.with_extension("json")).unwrap());
        let run = desk.run("verify log.txt cert");
        assert!(run.code == exit && run.stdout.contains(said), "{name}: {}{}", run.stdout, run.stderr);
    }
}
