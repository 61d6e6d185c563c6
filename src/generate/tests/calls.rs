//! The stores whose calls overlap keep their promises, by a search that shares nothing with the checker.

use std::collections::{BTreeMap, HashSet};

use serde::Deserialize;

use super::{prepare, text};
use crate::testing::trace;
use crate::{Model, Options, Verdict, check};

#[derive(Clone, Debug, Deserialize, PartialEq, Eq, PartialOrd, Ord)]
struct Call {
    process: String,
    op: String,
    key: String,
    value: Option<u32>,
    expected: Option<u32>,
    #[serde(default)]
    status: String,
    start: Option<u64>,
    end: Option<u64>,
}

fn log(arguments: &str) -> String {
    text(&prepare(&format!("store {arguments}")).unwrap())
}

fn calls(arguments: &str) -> Vec<Call> {
    log(arguments).lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// Tries every order of the calls in which none comes before one that `precedes` it.
fn has_schedule(calls: &[Call], precedes: impl Fn(usize, usize) -> bool) -> bool {
    let set_of = |is_in: &dyn Fn(usize) -> bool| -> u64 {
        (0..calls.len()).filter(|&call| is_in(call)).map(|call| 1 << call).sum()
    };
    let happened = set_of(&|call| calls[call].status.is_empty());
    let needs: Vec<_> = (0..calls.len()).map(|b| happened & set_of(&|a| precedes(a, b))).collect();
    let (mut open, mut seen) = (vec![(0, BTreeMap::new())], HashSet::new());
    while let Some((done, memory)) = open.pop() {
        if happened & !done == 0 {
            return true;
        }
        for (index, call) in calls.iter().enumerate() {
            let held = memory.get(&call.key).copied().flatten();
            let is_legal = match call.op.as_str() {
                "read" => held == call.value,
                "cas" => held == call.expected && call.status != "fail",
                _ => true,
            };
            if is_legal && done >> index & 1 == 0 && needs[index] & !done == 0 {
                let mut next = (done | 1 << index, memory.clone());
                next.1.insert(&call.key, call.value);
                if seen.insert(next.clone()) {
                    open.push(next);
                }
            }
        }
    }
    false
}

fn is_sequential(calls: &[Call]) -> bool {
    has_schedule(calls, |a, b| a < b && calls[a].process == calls[b].process)
}

fn is_linearizable(calls: &[Call]) -> bool {
    has_schedule(calls, |a, b| {
        a < b && calls[a].process == calls[b].process || calls[a].end.unwrap() < calls[b].start.unwrap()
    })
}

/// Every option that these stores take, at random. All have times.
fn shapes(count: u64, operations: u32) -> impl Iterator<Item = String> {
    (0..count).map(move |seed| {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let options: [&[&str]; 10] = [
            &["--processes 3", "--processes 4"],
            &["--keys 2", "--keys 3"],
            &["", "--values 2", "--values 5"],
            &["", "--cas-share 0.5"],
            &["", "--timeout-share 0.2"],
            &["--clock-tick 1", "--clock-tick 7", "--clock-tick 1000"],
            &["", "--lag 0", "--lag 3"],
            &["", "--reads 0.8"],
            &["", "--skew 1"],
            &["", "--order client", "--order buffered"],
        ];
        let picked = options.map(|choices| choices[rng.usize(..choices.len())]).join(" ");
        let words: Vec<_> = picked.split_whitespace().collect();
        format!("--operations {operations} --seed {seed} {}", words.join(" "))
    })
}

#[test]
fn one_copy_is_linearizable() {
    for shape in shapes(300, 24) {
        let calls = calls(&format!("{shape} --replication one-copy"));
        assert!(calls.len() == 24 && is_linearizable(&calls), "{shape}");
    }
}

#[test]
fn followers_are_sequential_and_often_not_linearizable() {
    let mut stale = 0;
    for (shape, stalls) in shapes(300, 20).zip([0.0, 0.2].into_iter().cycle()) {
        let calls = calls(&format!("{shape} --replication followers --stalls {stalls}"));
        assert!(calls.len() == 20 && is_sequential(&calls), "{shape}");
        stale += usize::from(!is_linearizable(&calls));
    }
    assert!(stale > 30, "{stale}");
}

#[test]
fn only_linearizability_sees_a_missed_write() {
    for (shape, replication) in shapes(300, 18).zip(["one-copy", "followers"].into_iter().cycle()) {
        let calls = calls(&format!("{shape} --replication {replication} --fault missed-write"));
        assert!(calls.len() == 18 && is_sequential(&calls) && !is_linearizable(&calls), "{shape}");
    }
}

#[test]
fn every_fault_is_exactly_one_bad_read_on_one_copy() {
    for fault in ["stale-read", "lost-own-write", "reordered-writes", "reply-before-post", "missed-write"] {
        for shape in shapes(60, 16).filter(|shape| !shape.contains("--values")) {
            let calls = calls(&format!("{shape} --replication one-copy --fault {fault}"));
            let without = |line: usize| [&calls[..line], &calls[line + 1..]].concat();
            let is_culprit = |line: usize| calls[line].op == "read" && is_linearizable(&without(line));
            assert!(!is_linearizable(&calls) && (0..16).any(is_culprit), "{shape} {fault}");
        }
    }
}

#[test]
fn the_checker_agrees_with_the_search_on_short_runs() {
    let stores = ["one-copy", "followers", "one-copy --fault stale-read", "followers --fault missed-write"];
    for (shape, store) in shapes(400, 18).zip(stores.into_iter().cycle()) {
        let arguments = format!("{shape} --replication {store}");
        let (calls, trace) = (calls(&arguments), trace(&log(&arguments)));
        for (model, holds) in
            [(Model::Sequential, is_sequential(&calls)), (Model::Linearizable, is_linearizable(&calls))]
        {
            let expected = if holds { Verdict::Consistent } else { Verdict::Violation };
            let report = check(&trace, &Options::default().model(model)).unwrap();
            assert_eq!(report.verdict(), expected, "{arguments}: {model}");
        }
    }
}

#[test]
fn long_runs_are_read_without_warnings_and_have_the_verdicts_that_are_claimed() {
    let faults = ["stale-read", "lost-own-write", "reordered-writes", "reply-before-post", "missed-write"];
    for shape in shapes(12, 1500).filter(|shape| !shape.contains("--values")) {
        for replication in ["one-copy", "followers --stalls 0.01"] {
            for fault in faults.map(|fault| format!(" --fault {fault}")).into_iter().chain([String::new()]) {
                let arguments = format!("store {shape} --replication {replication}{fault}");
                let generator = prepare(&arguments).unwrap();
                let trace = trace(&text(&generator));
                assert_eq!(trace.warnings(), [""; 0], "{arguments}");
                let verdict = |model| check(&trace, &Options::default().model(model)).unwrap().verdict();
                assert_eq!(Some(verdict(Model::Pram)), generator.verdict(None), "{arguments}");
                let is_sequential = fault.is_empty() || fault.contains("missed-write");
                let expected = if is_sequential { Verdict::Consistent } else { Verdict::Violation };
                assert_eq!(verdict(Model::CausalConvergence), expected, "{arguments}");
                assert_eq!(verdict(Model::Sequential), expected, "{arguments}");
                if !fault.is_empty() {
                    assert_eq!(verdict(Model::Linearizable), Verdict::Violation, "{arguments}");
                } else if replication == "one-copy" {
                    assert_eq!(verdict(Model::Linearizable), Verdict::Consistent, "{arguments}");
                }
            }
        }
    }
}

const BUSY: &str = "--operations 9000 --processes 3 --keys 3 --replication one-copy";

#[test]
fn shares_are_of_the_updates() {
    let calls = calls(&format!("{BUSY} --cas-share 0.4 --timeout-share 0.2"));
    let hundreds = |is_counted: fn(&&Call) -> bool| (calls.iter().filter(is_counted).count() + 50) / 100;
    assert!(hundreds(|call| call.op == "cas").abs_diff(18) <= 1);
    assert!(hundreds(|call| call.status == "unknown").abs_diff(9) <= 1);
    assert!(hundreds(|call| call.status == "fail") > 0);
}

#[test]
fn a_write_that_times_out_is_seen_in_time_or_late_or_never() {
    let calls = calls(&format!("{BUSY} --timeout-share 0.2 --reads 0.8"));
    let fate = |write: &Call| {
        let reads = || calls.iter().filter(|read| read.op == "read" && read.key == write.key);
        let Some(first) = reads().find(|read| read.value == write.value) else { return "never" };
        let missed_it = |read: &Call| read.start > write.end && read.end < first.start;
        if reads().any(missed_it) { "late" } else { "in time" }
    };
    let fates: HashSet<_> = calls.iter().filter(|call| call.status == "unknown").map(fate).collect();
    assert_eq!(fates, HashSet::from(["in time", "late", "never"]));
}

#[test]
fn a_coarse_clock_and_the_order_of_lines_change_nothing_else() {
    let store = format!("{BUSY} --cas-share 0.4 --timeout-share 0.1");
    let exact = calls(&store);
    assert!(exact.is_sorted_by_key(|call| call.end));
    assert!(exact.windows(2).filter(|pair| pair[1].start < pair[0].end).count() > 3000, "calls overlap");

    let round = |time: Option<u64>| time.map(|time| time / 50 * 50);
    let rounded =
        exact.iter().map(|call| Call { start: round(call.start), end: round(call.end), ..call.clone() });
    assert!(rounded.eq(calls(&format!("{store} --clock-tick 50"))));
    for order in ["client", "buffered"] {
        let mut reordered = calls(&format!("{store} --order {order}"));
        assert!(reordered != exact, "{order}");
        reordered.sort_by_key(|call| call.end);
        assert!(reordered == exact, "{order}");
    }
}

#[test]
fn followers_have_times_only_with_a_clock_and_fall_further_behind_in_a_stall() {
    let store = "--operations 9000 --processes 30 --keys 1 --replication followers --reads 0.8 --lag 10";
    assert!(calls(store).iter().all(|call| call.start.is_none() && call.end.is_none()));
    // A value is the number of its call, so the age of what a read returns shows a stall.
    let oldest = |calls: Vec<Call>| {
        let reads = calls.iter().zip(1u32..).filter(|(call, _)| call.op == "read");
        reads.filter_map(|(read, now)| now.checked_sub(read.value?)).max()
    };
    assert!(oldest(calls(store)) < Some(250) && oldest(calls(&format!("{store} --stalls 0.01"))) > Some(300));
}
