//! Bad reads against their definition.

use super::judge::Judge;
use crate::model::Check;
use crate::model::causal::tests::samples::{build, change_a_read, grown, rows};
use crate::model::sequential::tests::samples::timed;
use crate::model::testing::meets;
use crate::testing::{Values, has_legal_schedule, mixed_traces, show, store};
use crate::trace::{Position, Sources};
use crate::{Limit, Model, Options, Severity, Trace, Verdict, check};

/// Adds the reads one at a time. `holds` is given a part, and the read that was added last.
fn by_definition(trace: &Trace, holds: impl Fn(&[Position], Position) -> bool) -> Vec<usize> {
    let (mut part, mut bad): (Vec<_>, _) = (trace.writes().map(|(write, _)| write).collect(), Vec::new());
    for (read, _) in trace.positioned().filter(|(_, op)| !op.is_write()) {
        let index = part.partition_point(|&other| other < read);
        part.insert(index, read);
        if !holds(&part, read) {
            bad.push(part.remove(index) as usize);
        }
    }
    bad
}

fn by_brute_force(model: Model, trace: &Trace, per_key: bool) -> Vec<usize> {
    by_definition(trace, |part, read| {
        let counts = |&op: &Position| {
            let (op, read) = (trace.at(op), trace.at(read));
            (!per_key || op.key() == read.key())
                && (model != Model::Pram || op.is_write() || op.process == read.process)
        };
        let part: Vec<_> = part.iter().copied().filter(counts).collect();
        if model == Model::Pram { has_legal_schedule(trace, &part) } else { meets(model, trace, &part) }
    })
}

fn severity(trace: &Trace, options: Options) -> Severity {
    let report =
        check(trace, &options.severity(true)).unwrap_or_else(|error| panic!("{error}\n{}", show(trace)));
    report.models()[0].severity().unwrap().clone()
}

fn spoilt(trace: &Trace, seed: u64, changes: usize) -> Trace {
    let (rng, mut rows) = (&mut fastrand::Rng::with_seed(seed), rows(trace));
    (0..changes).for_each(|_| change_a_read(rng, &mut rows, 60));
    build(&rows)
}

#[test]
fn every_model_finds_the_bad_reads_of_the_definition() {
    let mut several = [0; 6];
    for values in [Values::Unique, Values::Duplicate] {
        let traces = timed(350, 12, values).chain((0..250).map(|seed| spoilt(&grown(seed, values), seed, 3)));
        for (trace, per_key) in traces.zip([false, false, true].into_iter().cycle()) {
            let options = Options::default().all_models(true).per_key(per_key).severity(true);
            let report = check(&trace, &options).unwrap_or_else(|error| panic!("{error}\n{}", show(&trace)));
            for (found, several) in report.models().iter().zip(&mut several) {
                let (severity, expected) =
                    (found.severity().unwrap(), by_brute_force(found.model(), &trace, per_key));
                assert_eq!(severity.bad_reads(), expected, "{} {per_key}\n{}", found.model(), show(&trace));
                assert_eq!(expected.is_empty(), found.verdict() == Verdict::Consistent);
                let by_process: Vec<_> = severity.processes().iter().map(|share| share.bad).collect();
                for counts in [by_process, severity.keys().iter().map(|share| share.bad).collect()] {
                    assert!(counts.is_sorted_by(|a, b| a >= b));
                    assert_eq!(counts.iter().sum::<usize>(), expected.len());
                }
                assert_eq!(
                    severity.by_anomaly().iter().map(|(_, count, _)| count).sum::<usize>(),
                    expected.len()
                );
                *several += usize::from(expected.len() > 1);
            }
        }
    }
    assert!(several.iter().all(|&count| count > 30), "{several:?}");
}

#[test]
fn the_views_of_pram_get_the_same_with_and_without_the_shortcut() {
    for trace in mixed_traces(250, 30) {
        let (expected, options) = (by_brute_force(Model::Pram, &trace, false), Options::default());
        assert_eq!(severity(&trace, options.clone()).bad_reads(), expected, "{}", show(&trace));
        let (sources, progress, mut found) = (Sources::new(&trace), Default::default(), Vec::new());
        let check = Check::new(&trace, &sources, &options, &progress);
        for observer in trace.processes() {
            let mut judge = Judge::new(&check, Some(observer));
            judge.run_in_batches(trace.len(), check.allowance()).unwrap();
            found.extend(judge.bad.iter().map(|read| read.position as usize));
        }
        found.sort_unstable();
        assert_eq!(found, expected, "{}", show(&trace));
    }
}

/// Too long for brute force, and long enough for several batches and for faults beyond a read's neighbours.
#[test]
fn long_logs_get_what_adding_one_read_at_a_time_gives() {
    let mut bad = 0;
    for (seed, order) in [(1, "time"), (2, "client"), (3, "buffered")] {
        let shape = format!(
            "--operations 900 --processes 3 --keys 6 --lag 8 --reads 0.7 --replication followers --order {order}"
        );
        let trace = spoilt(&store(&shape), seed, 12);
        for &model in Model::ALL.iter().filter(|&&model| model != Model::Linearizable) {
            let options = Options { explains: false, ..Options::default() }.model(model);
            let all = rows(&trace);
            let expected = by_definition(&trace, |part, _| {
                let part = build(&part.iter().map(|&op| all[op as usize]).collect::<Vec<_>>());
                check(&part, &options).unwrap().verdict() == Verdict::Consistent
            });
            assert_eq!(severity(&trace, options).bad_reads(), expected, "{model} {order}");
            bad += expected.len();
        }
    }
    assert!(bad > 150, "{bad}");
}

#[test]
fn the_write_of_a_compare_and_set_stays_when_its_read_is_bad() {
    let mut builder = Trace::builder();
    builder
        .write("a", "x", 1)
        .compare_and_set("b", "x", 1, 2)
        .compare_and_set("c", "x", 1, 3)
        .read("d", "x", 3);
    assert_eq!(severity(&builder.build(), Options::default().model(Model::Sequential)).bad_reads(), [3]);
}

#[test]
fn at_a_limit_only_a_prefix_is_reported() {
    let trace = crate::testing::trace("a: W(x,1) W(x,2)\nb: R(x,2) R(x,1)\nc: R(x,2) R(x,1)");
    let stopped = severity(&trace, Options::default().timeout(std::time::Duration::ZERO));
    assert_eq!(
        (stopped.bad_reads(), stopped.judged_until(), stopped.reads()),
        (vec![], Some((2, &Limit::Time)), 4)
    );
    let chosen = severity(&trace, Options::default().process("c"));
    assert_eq!((chosen.bad_reads(), chosen.judged_until(), chosen.reads()), (vec![5], None, 2));
}
