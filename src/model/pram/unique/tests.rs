//! The paper's two algorithms against brute force, against the sweep, and on the paper's figures.

use fastrand::Rng;

use super::read_centric::{self, ReadCentric};
use super::{rw_closure, sweep};
use crate::model::pram::stages::Decide;
use crate::model::pram::view::{Answer, View};
use crate::replay::Replay;
use crate::run::{Budget, Halt};
use crate::testing::{Values, assert_exact, random_trace, show, trace};
use crate::trace::ProcessId;
use crate::{Engine, Limit, Options, Trace, Value, Verdict, check};

const PUBLISHED: [Decide; 2] = [rw_closure::decide, read_centric::decide];
const OBSERVER: ProcessId = ProcessId(0);

/// A view made from a legal schedule, with up to two reads then given a nearby write of their key. With
/// many short chains and sources that are read late, one Rule C edge sets off long cascades.
fn scheduled_view(seed: u64, size: usize) -> Trace {
    let rng = &mut Rng::with_seed(seed);
    let (processes, keys) = (rng.usize(2..=size / 5), rng.usize(1..=size / 5));
    let (size, read_share) = (rng.usize(size / 2..=size), rng.u8(1..=6));
    let spoiled = [rng.usize(size / 2..2 * size), rng.usize(size / 2..size)];
    let (mut written, mut spoils) = (vec![Vec::new(); keys], 0);
    let mut builder = Trace::builder();
    builder.write(0, "first", 0);
    for now in 0..size {
        let key = rng.usize(..keys);
        spoils += spoiled.iter().filter(|&&time| time == now).count();
        if rng.u8(..10) >= read_share {
            written[key].push(now as u32);
            builder.write(rng.usize(..processes) as u32, key as u32, now as u32);
        } else {
            let age = if spoils > 0 { rng.usize(1..=2) } else { 0 };
            spoils = spoils.saturating_sub(1);
            builder.read(
                0,
                key as u32,
                written[key].iter().rev().nth(age).map_or(Value::NULL, |&v| v.into()),
            );
        }
    }
    builder.build()
}

fn scheduled_views() -> impl Iterator<Item = Trace> {
    let sizes = [(6000, 30), (3000, 100), (200, 800)];
    sizes.into_iter().flat_map(|(count, size)| (0..count).map(move |seed| scheduled_view(seed, size)))
}

#[test]
fn both_agree_with_brute_force() {
    for engine in [Engine::RwClosure, Engine::ReadCentricPaper] {
        let random = (0..2500).map(|seed| random_trace(seed, 22, Values::Unique));
        let scheduled = (0..1000).map(|seed| scheduled_view(seed, 20));
        assert_exact(&Options::default().engine(engine), random.chain(scheduled));
    }
}

#[test]
fn both_agree_with_the_sweep_on_long_views() {
    let mut counts = [0, 0];
    for trace in scheduled_views() {
        let view = View::whole(&trace, OBSERVER);
        let is_consistent = sweep::of_single_source_reads(&view).is_some();
        counts[usize::from(is_consistent)] += 1;
        for decide in PUBLISHED {
            let replayed = match decide(&view, &Budget::unlimited()).unwrap() {
                Answer::Schedule(order) => Some(Replay::new(&trace).whole(OBSERVER, &order)),
                Answer::Violation { .. } | Answer::Deduced(_) => None,
            };
            assert_eq!(replayed, is_consistent.then_some(Ok(())), "{}", show(&trace));
        }
    }
    assert!(counts.iter().all(|&count| count > 2000), "{counts:?}");
}

#[test]
fn the_sweep_and_read_centric_compute_the_same_reachable_read_table() {
    let (budget, mut compared) = (Budget::unlimited(), 0);
    for trace in scheduled_views() {
        let view = View::whole(&trace, OBSERVER);
        let Some(order) = sweep::of_single_source_reads(&view) else { continue };
        let (mut swept, mut next_read) = (vec![usize::MAX; order.len()], usize::MAX);
        for &index in order.iter().rev() {
            next_read = if view.ops()[index].is_write { next_read } else { index };
            swept[index] = next_read;
        }
        let published = ReadCentric::run(&view, &budget).unwrap().expect("a consistent view").reachable_read;
        assert_eq!(published[..swept.len()], swept, "{}", show(&trace));
        compared += 1;
    }
    assert!(compared > 2000);
}

#[test]
fn the_papers_figures_give_the_papers_results_on_every_engine() {
    let figures = [
        (include_str!("../../../../examples/traces/closure-example.txt"), Verdict::Consistent, true),
        (include_str!("../../../../examples/traces/cycle-example.txt"), Verdict::Violation, true),
        (include_str!("../../../../examples/traces/three-partition.txt"), Verdict::Consistent, false),
    ];
    for (text, verdict, is_unique) in figures {
        for &engine in Engine::ALL {
            let found =
                check(&trace(text), &Options::default().engine(engine)).map(|report| report.verdict());
            let applies = is_unique || !engine.needs_unique_values();
            assert_eq!(found.ok(), applies.then_some(verdict), "{engine}\n{text}");
        }
    }
}

#[test]
fn the_dag_schedule_of_the_closure_example_has_the_papers_deltas() {
    let figure = trace(include_str!("../../../../examples/traces/closure-example.txt"));
    let name = |position| {
        let (op, symbols) = (figure.at(position), figure.symbols());
        format!(
            "{}{}{}",
            if op.is_write() { 'W' } else { 'R' },
            symbols.key(op.key()),
            symbols.value(op.value)
        )
    };
    // Any topological order will do between two reads.
    let deltas = |mut names: Vec<String>| {
        names.split_mut(|name| name.starts_with('R')).for_each(<[String]>::sort);
        names
    };
    let printed = "Wf2 Wf1 Wz2 Wz1 Wy2 Wy1 Rf1 Wx5 Wx3 Wx2 Wc1 Rc1 Rz1 Ry1 Wa1 Ra1 Wb1 Rb1 Rx2";
    for decide in PUBLISHED {
        let answer = decide(&View::whole(&figure, OBSERVER), &Budget::unlimited()).unwrap();
        let Answer::Schedule(order) = answer else { panic!("the figure is consistent") };
        let expected = printed.split(' ').map(String::from).collect();
        assert_eq!(deltas(order.into_iter().map(name).collect()), deltas(expected));
    }
}

#[test]
fn both_obey_their_limits() {
    let text: String = (0..4000).map(|key| format!("p: W(k{key},1) R(k{key},1)\n")).collect();
    let view = View::whole(&trace(&text), OBSERVER);
    let allowance = |options: Options| options.allowance(0);
    for decide in PUBLISHED {
        let halt = |budget: Budget| decide(&view, &budget).unwrap_err();
        assert!(matches!(halt(allowance(Options::default()).turn(1_000_000)), Halt::TurnOver));
        // Enough for the graph, but not for the quadratic table.
        let small = allowance(Options::default().max_memory(6 << 20));
        assert!(matches!(halt(small.budget()), Halt::Limit(Limit::Memory)));
        let late = allowance(Options::default().timeout(std::time::Duration::ZERO));
        assert!(matches!(halt(late.budget()), Halt::Limit(Limit::Time)));
    }
}
