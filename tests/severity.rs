//! `--severity` at the command line.

mod common;

use common::{Folder, generate, run};
use serde_json::json;

/// ann counts up, and `readers` clients read each new value. During a partition, client 0 then reads the first one.
fn history(rounds: usize, readers: usize, partition: std::ops::Range<usize>, name: &str) -> String {
    let (mut text, mut time) = (String::new(), 0u64);
    let mut call = |process: &str, function: &str, value: usize| {
        for kind in if process == ":nemesis" { ["info"; 2] } else { ["invoke", "ok"] } {
            time += 500_000;
            text +=
                &format!("{{:time {time} :process {process} :type :{kind} :f {function} :value {value}}}\n");
        }
    };
    for round in 1..=rounds {
        if round == partition.start || round == partition.end {
            call(":nemesis", if round == partition.start { name } else { ":heal" }, 0);
        }
        call("1000", ":write", round);
        (0..readers).for_each(|reader| call(&reader.to_string(), ":read", round));
        if partition.contains(&round) {
            call("0", ":read", 1);
        }
    }
    text
}

#[test]
fn json_has_every_bad_read_and_its_pattern() {
    let report = run("check --json --severity -", history(4, 2, 3..5, ":cut")).json();
    assert_eq!(
        report["models"][0],
        json!({"model": "pram", "verdict": "violation", "core": [0, 6, 7, 9], "minimal": true,
            "reads": 10, "bad_reads": [9, 13],
            "by_anomaly": [{"anomaly": "monotonic reads", "bad": 2, "example": 9, "core": [0, 6, 7, 9]}],
            "by_process": [{"process": "0", "bad": 2, "reads": 6}],
            "by_key": [{"key": "register", "bad": 2, "reads": 10}],
            "bad_period": {"first": 9, "last": 13, "start": "0.0105 s", "end": "0.015 s"}})
    );
    assert_eq!(report["processes"].as_array().unwrap().len(), 3);
    let clean = run("check --json --severity -", history(4, 2, 0..0, "")).json();
    assert_eq!((&clean["models"][0]["bad_reads"], clean["models"][0].get("bad_period")), (&json!([]), None));
}

#[test]
fn the_ladder_has_a_rate_for_each_model() {
    let ran = run("check --severity --model all examples/traces/replica.csv", "");
    assert!(
        ran.stdout
            .contains("linearizable        no   1 of 1 read is bad (100%)\n  sequential          yes\n"),
        "{}",
        ran.stdout
    );
    assert!(ran.stdout.contains("from time 10:00:00.015") && ran.code == 1, "{}", ran.stdout);
}

#[test]
fn a_count_that_a_limit_cut_short_says_so() {
    let hard = generate("three-partition --groups 20 --bound 120 --solvable no");
    let stale = r#"{"process":"z","op":"read","key":"y","value":7}"#;
    let log = format!("{stale}\n{hard}\n{stale}");
    let entry = run("check --json --severity --timeout 1 -", &*log).json()["models"][0].take();
    assert_eq!(entry["verdict"], "violation");
    assert!(
        entry["bad_reads"].as_array().unwrap().len() < 2 && entry["judged_until"].as_u64().unwrap() < 100,
        "{entry}"
    );
    let told = run("check --severity --timeout 1 -", log).stdout;
    assert!(told.contains("not judged") && !told.contains("reads are bad"), "{told}");
}

#[test]
fn the_chart_marks_the_nemesis_and_does_not_grow_with_the_bad_reads() {
    let page = |log: String| {
        let folder = Folder::with(&[("log", &log)]);
        assert_eq!(folder.run("check log --severity --html page").code, 1);
        let page = folder.read("page");
        page.split_once(r#"<svg class="chart""#).unwrap().1.split_once("</figure>").unwrap().0.to_owned()
    };
    let small = page(history(100, 2, 40..60, r#""<script>cut""#));
    assert!(
        small.contains(">&lt;script&gt;cut</text>")
            && small.contains(">heal</text>")
            && !small.contains("<script")
    );
    assert_eq!(small.matches(r#"class="lane""#).count(), 2);
    let large = page(history(3000, 20, 2..3000, ":cut"));
    assert!(large.contains("5 others") && large.len() < 120_000, "{} bytes", large.len());
}
