//! Generated traces have the verdicts that are claimed for them.

mod calls;

use super::{Generator, Impossible, Recipe};
use crate::testing::{is_consistent, trace};
use crate::{Model, Options, Trace, Verdict, check};

fn prepare(arguments: &str) -> Result<Generator, Impossible> {
    Recipe::parse(arguments.split(' ').map(String::from)).unwrap().prepare()
}

fn text(generator: &Generator) -> String {
    let mut bytes = Vec::new();
    generator.write(&mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

fn violators(trace: &Trace) -> usize {
    trace.processes().filter(|&observer| !is_consistent(trace, observer)).count()
}

fn small_stores() -> impl Iterator<Item = (usize, String)> {
    (0..300).map(|seed| {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let (size, processes, keys, lag) = (rng.usize(5..24), rng.u8(2..5), rng.u8(1..4), rng.u8(..30));
        (
            size,
            format!(
                "store --operations {size} --processes {processes} --keys {keys} --lag {lag} --seed {seed}"
            ),
        )
    })
}

#[test]
fn a_store_without_a_fault_is_consistent() {
    for ((size, store), values) in small_stores().zip(["", " --values 1", " --values 3"].into_iter().cycle())
    {
        let generator = prepare(&format!("{store}{values}")).unwrap();
        let trace = trace(&text(&generator));
        assert_eq!((trace.len(), violators(&trace)), (size, 0), "{store}{values}");
        assert_eq!(generator.verdict(None), Some(Verdict::Consistent));
    }
}

#[test]
fn every_shape_of_store_has_the_verdict_that_is_claimed() {
    let shapes = ["--reads 0.8 --skew 1.5", "--stalls 0.3 --order client", "--reads 0.2 --order buffered"];
    for ((size, store), shape) in small_stores().zip(shapes.into_iter().cycle()) {
        for (fault, expected) in [("", 0), (" --fault reordered-writes", 1)] {
            let trace = trace(&text(&prepare(&format!("{store} {shape}{fault}")).unwrap()));
            assert_eq!((trace.len(), violators(&trace)), (size, expected), "{store} {shape}{fault}");
        }
    }
}

#[test]
fn a_causal_store_meets_its_model_and_only_a_causal_model_sees_a_reply_before_its_post() {
    let meets = |model, trace: &Trace| {
        check(trace, &Options::default().model(model)).unwrap().verdict() == Verdict::Consistent
    };
    let kinds = [
        ("fifo", Model::Pram),
        ("causal", Model::CausalMemory),
        ("last-writer-wins", Model::CausalConvergence),
    ];
    let mut failures = std::collections::HashSet::new();
    for (seed, (replication, promised)) in (0..150).zip(kinds.into_iter().cycle()) {
        let store = format!(
            "store --operations 300 --processes {} --keys {} --stalls 0.01 --replication {replication} --seed {seed}",
            3 + seed % 4,
            2 + seed % 5
        );
        let sound = trace(&text(&prepare(&store).unwrap()));
        assert!(meets(promised, &sound), "{store}");
        let models = [Model::Pram, Model::Causal, Model::CausalMemory, Model::CausalConvergence];
        let failed = models.into_iter().filter(|&model| !meets(model, &sound));
        failures.extend(failed.map(|model| (replication, model)));
        let faulty = trace(&text(&prepare(&format!("{store} --fault reply-before-post")).unwrap()));
        assert!(faulty.len() == 300 && !meets(Model::Causal, &faulty), "{store}");
        assert!(promised == Model::CausalConvergence || meets(Model::Pram, &faulty), "{store}");
    }
    for failure in
        [("fifo", Model::Causal), ("causal", Model::CausalConvergence), ("last-writer-wins", Model::Pram)]
    {
        assert!(failures.contains(&failure), "{failure:?}");
    }
}

#[test]
fn reads_skew_stalls_and_order_shape_the_log() {
    let log = |shape: &str| {
        text(&prepare(&format!("store --operations 9000 --processes 3 --keys 3 {shape}")).unwrap())
    };
    let hundreds = |log: &str, word: &str| (log.matches(word).count() + 50) / 100;
    assert!((80..=82).contains(&hundreds(&log("--reads 0.9"), "read")));
    // In proportion to 1, 0.354 and 0.192.
    let skewed = log("--skew 1.5");
    for (key, expected) in [("k0", 58), ("k1", 21), ("k2", 11)] {
        assert!(hundreds(&skewed, key).abs_diff(expected) <= 1, "{key}");
    }
    // A value is the time of its write, so the age of what a read returns shows a stall.
    let oldest = |log: &str| {
        let returned = log.lines().zip(1u32..).filter(|(line, _)| line.contains("read"));
        returned
            .filter_map(|(line, now)| {
                Some(now - line.rsplit_once(':')?.1.trim_end_matches('}').parse::<u32>().ok()?)
            })
            .max()
    };
    assert!(oldest(&log("--lag 10")) < Some(150) && oldest(&log("--lag 10 --stalls 0.01")) > Some(300));

    let blocks = |log: &str| log.lines().collect::<Vec<_>>().chunk_by(|a, b| a[..15] == b[..15]).count();
    let by_process = |log: String| {
        let mut lines: Vec<_> = log.lines().map(String::from).collect();
        lines.sort_by(|a, b| a[..15].cmp(&b[..15]));
        lines
    };
    assert_eq!(blocks(&log("--order client")), 3);
    assert!((50..=73).contains(&blocks(&log("--order buffered"))));
    for order in ["--order client", "--order buffered"] {
        assert_eq!(by_process(log(order)), by_process(log("--order time")), "{order}");
    }
}

#[test]
fn a_fault_is_exactly_one_bad_read() {
    for fault in ["stale-read", "lost-own-write", "reordered-writes"] {
        for (size, store) in small_stores() {
            let generator = prepare(&format!("{store} --fault {fault}")).unwrap();
            let text = text(&generator);
            assert_eq!((trace(&text).len(), violators(&trace(&text))), (size, 1), "{store} {fault}");
            assert_eq!(generator.verdict(None), Some(Verdict::Violation));
            let lines: Vec<_> = text.lines().collect();
            let without = |line: usize| trace(&[&lines[..line], &lines[line + 1..]].concat().join("\n"));
            let is_culprit = |line: usize| lines[line].contains("read") && violators(&without(line)) == 0;
            assert!((0..size).rev().any(is_culprit), "{store} {fault}");
        }
    }
}

#[test]
fn long_stores_have_the_verdict_that_is_claimed() {
    for fault in ["", " --fault stale-read", " --fault lost-own-write", " --fault reordered-writes"] {
        for shape in ["2 --keys 1 --lag 0", "12 --keys 40 --lag 700", "3 --keys 1000000000 --lag 4294967295"]
        {
            let generator = prepare(&format!("store --operations 5000 --processes {shape}{fault}")).unwrap();
            let report = check(&trace(&text(&generator)), &Options::default()).unwrap();
            assert_eq!(Some(report.verdict()), generator.verdict(None), "{shape}{fault}");
        }
    }
}

#[test]
fn a_fault_among_duplicates_has_no_certain_verdict() {
    let generator = prepare("store --operations 50 --processes 3 --keys 2 --values 2 --fault stale-read");
    assert_eq!(generator.unwrap().verdict(None), None);
}

#[test]
fn the_reduction_reproduces_the_papers_figure() {
    let shape = |trace: Trace| -> Vec<_> {
        let value = |op: &crate::trace::Operation| trace.symbols().value(op.value).to_string();
        trace.operations().iter().map(|op| (op.process, op.is_write(), op.key(), value(op))).collect()
    };
    // These sizes touch B/4 and B/2, so the command would refuse them.
    let drawn = super::sizes::Instance { sizes: vec![2, 2, 1, 1, 1, 1], bound: 4, is_solvable: None };
    let generated = trace(&text(&Generator::ThreePartition(drawn)));
    assert_eq!(generated.len(), 24 * 2 + 4 * 4 * 2);
    assert_eq!(shape(generated), shape(trace(include_str!("../../../examples/traces/three-partition.txt"))));
}

#[test]
fn impossible_requests_say_why() {
    let cases = [
        ("three-partition --sizes 3,3,2,2", "multiple of three"),
        ("three-partition --sizes 3,3,2,2,2,3", "sum to 15"),
        ("three-partition --sizes 1,3,3,3,2,2", "size 1 is not"),
        ("three-partition --sizes 0,0,0", "size 0 is not"),
        ("three-partition --sizes 4000000000,4000000000,4000000000", "more than 1000000000"),
        ("three-partition --groups 0 --bound 20 --solvable yes", "at least one group"),
        ("three-partition --groups 2 --bound 8 --solvable yes", "no three sizes"),
        ("three-partition --groups 2 --bound 0 --solvable no", "no three sizes"),
        ("three-partition --groups 1 --bound 20 --solvable no", "is solvable"),
        ("three-partition --groups 9 --bound 14 --solvable no", "is solvable"),
        ("three-partition --groups 4294967295 --bound 4294967295 --solvable no", "more than"),
        ("store --operations 3 --processes 2 --keys 2 --fault stale-read", "4 operations"),
        ("store --operations 9 --processes 1 --keys 2 --fault reordered-writes", "2 processes"),
        ("store --operations 9 --processes 2 --keys 2 --values 1 --fault lost-own-write", "2 values"),
        ("store --operations 9 --processes 1000000000 --keys 2", "of memory"),
        ("store --operations 9 --processes 2 --keys 2 --cas-share 0.1", "--cas-share needs --replication"),
        ("store --operations 9 --processes 2 --keys 2 --timeout-share 0.1", "--timeout-share needs"),
        (
            "store --operations 9 --processes 2 --keys 2 --replication causal --clock-tick 1",
            "--clock-tick needs",
        ),
        ("store --operations 9 --processes 2 --keys 2 --replication one-copy --stalls 0.1", "has none"),
        ("store --operations 9 --processes 2 --keys 2 --fault missed-write", "only times"),
        (
            "store --operations 9 --processes 2 --keys 2 --replication followers --fault missed-write",
            "only times",
        ),
        (
            "store --operations 9 --processes 1 --keys 2 --replication one-copy --fault missed-write",
            "2 processes",
        ),
    ];
    for (arguments, cause) in cases {
        let message = prepare(arguments).unwrap_err().to_string();
        assert!(message.contains(cause), "{arguments}: {message}");
    }
}
