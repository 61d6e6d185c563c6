//! Each engine alone against the definitions.

use super::samples::timed;
use crate::finding::Grounds;
use crate::model::sequential::duplicate::{Beam, Linearizer, Retime, Search, Solve};
use crate::model::sequential::puzzle::{Answer, Ordered, Puzzle};
use crate::model::sequential::stages::OrderWrites;
use crate::model::sequential::trusted::History;
use crate::model::sequential::unique::{Ordering, derive};
use crate::model::sequential::{stale, tests::MODELS};
use crate::model::testing::{holds, meets};
use crate::model::trusted::core::{Part, WriteCounts};
use crate::run::{Allowance, Budget, Halt, Once, Stage};
use crate::testing::{Values, show};
use crate::trace::Sources;
use crate::{Model, Trace};

/// How many traces the stage left open, found consistent and refuted. It gets short turns, so it must go on rightly.
fn outcomes<S>(model: Model, traces: impl Iterator<Item = Trace>, new: impl Fn() -> S) -> [usize; 3]
where
    S: for<'t> Stage<Puzzle<'t>, Answer>,
{
    let mut counts = [0; 3];
    for trace in traces {
        let puzzle = Puzzle::new(&trace, &Sources::new(&trace), History::whole(&trace, model));
        if puzzle.unsourced.is_some() {
            continue;
        }
        let (mut stage, allowance) = (new(), Allowance::of_memory(usize::MAX));
        let mut turns = (9..).map(|round| stage.run(&puzzle, &allowance.turn(1 << round)));
        match turns.find(|result| !matches!(result, Err(Halt::TurnOver))).unwrap().unwrap() {
            None => counts[0] += 1,
            Some(Answer::Schedule(_)) => {
                assert!(holds(model, &trace), "{model}\n{}", show(&trace));
                counts[1] += 1;
            }
            Some(Answer::Violation((core, _))) => {
                assert!(
                    !holds(model, &trace) && !meets(model, &trace, &core),
                    "{model} {core:?}\n{}",
                    show(&trace)
                );
                Part::closed(&trace, core, &mut WriteCounts::default()).unwrap();
                counts[2] += 1;
            }
        }
    }
    counts
}

fn mixed(count: u64, size: usize) -> impl Iterator<Item = Trace> {
    timed(count, size, Values::Duplicate).chain(timed(count / 4, size, Values::Unique))
}

#[track_caller]
fn assert_complete([open, consistent, refuted]: [usize; 3]) {
    assert!(
        open == 0 && consistent.min(refuted) * 12 > consistent + refuted,
        "{open} {consistent} {refuted}"
    );
}

#[test]
fn ordering_decides_unique_values_and_refutes_only_what_it_may_of_others() {
    for model in MODELS {
        assert_complete(outcomes(model, timed(2000, 24, Values::Unique), OrderWrites::default));
        assert!(outcomes(model, timed(1000, 12, Values::Duplicate), OrderWrites::default)[2] > 10);
    }
}

/// Few writes that many processes read, so that choices must be tried both ways, asked for in any order.
#[test]
fn ordering_learns_its_way_out_of_any_order_of_goals() {
    let (mut lemmas, mut refuted) = (0, 0);
    for seed in 0..4000 {
        let (rng, mut builder) = (&mut fastrand::Rng::with_seed(seed), Trace::builder());
        let (keys, values) = (rng.u32(2..=3), rng.u32(2..=3));
        for write in 0..keys * values {
            builder.write(rng.u32(..12), write % keys, write / keys);
        }
        for _ in 0..rng.usize(6..=13) {
            builder.read(rng.u32(..7), rng.u32(..keys), rng.u32(..values));
        }
        let trace = builder.build();
        let Puzzle { history, plain, .. } =
            Puzzle::new(&trace, &Sources::new(&trace), History::whole(&trace, Model::Sequential));
        let (mut goals, budget) = (plain.calls.clone(), Budget::unlimited());
        rng.shuffle(&mut goals);
        let mut ordering = Ordering::new(&history, &plain, &budget).unwrap();
        match ordering.run(&history, &plain.sources, &goals, &budget).unwrap() {
            Ordered::Schedule(order) => {
                drop(crate::model::sequential::trusted::replay(&history, order).unwrap())
            }
            Ordered::Violation(_) => {
                assert!(!holds(Model::Sequential, &trace), "{}", show(&trace));
                refuted += 1;
            }
        }
        lemmas += ordering.lemma_count();
    }
    assert!(lemmas > 4000 && (400..3600).contains(&refuted), "{lemmas} {refuted}");
}

#[test]
fn the_search_in_order_of_time_is_exact_on_all_keys_at_once_and_with_no_memory() {
    for memory in [usize::MAX, 0] {
        let search = move |puzzle: &Puzzle, _: &Budget| {
            let budget = Budget::unlimited();
            puzzle.conclude(Search::new(&puzzle.history, &budget)?.run(memory, &budget)?).map(Some)
        };
        assert_complete(outcomes(
            Model::Linearizable,
            mixed(6000, if memory == 0 { 10 } else { 24 }),
            || Once(search),
        ));
    }
}

#[test]
fn key_by_key_is_exact() {
    assert_complete(outcomes(Model::Linearizable, mixed(2000, 24), Linearizer::default));
}

#[test]
fn guessed_times_find_most_schedules_and_refute_nothing() {
    let untimed = (0..500).map(|seed| crate::testing::random_trace(seed, 14, Values::Duplicate));
    let [open, consistent, refuted] =
        outcomes(Model::Sequential, mixed(500, 14).chain(untimed), Retime::default);
    assert!(refuted == 0 && consistent > open && open > 50, "{open} {consistent}");
    let [open, consistent, refuted] = outcomes(Model::Linearizable, mixed(500, 14), Retime::default);
    assert!(refuted == 0 && consistent > 100 && open > 100, "{open} {consistent}");
}

#[test]
fn the_beam_is_exact() {
    for model in MODELS {
        assert_complete(outcomes(model, mixed(2000, 16), Beam::default));
    }
}

#[test]
fn the_formula_is_exact() {
    for model in MODELS {
        assert_complete(outcomes(model, mixed(1200, 16), || Solve::new(Default::default())));
    }
}

#[test]
fn stale_reads_and_cycles_are_found_only_in_violations() {
    let stale = |puzzle: &Puzzle, _: &Budget| Ok(stale::refute(puzzle).map(Answer::Violation));
    assert!(outcomes(Model::Linearizable, mixed(1500, 20), || Once(stale))[2] > 300);
    let cycle = |puzzle: &Puzzle, budget: &Budget| {
        let refuted = derive::refute(puzzle, budget)?;
        assert!(matches!(refuted, None | Some((_, Grounds::Cycle(_)))));
        Ok(refuted.map(Answer::Violation))
    };
    for model in MODELS {
        assert!(outcomes(model, timed(1000, 20, Values::Unique), || Once(cycle))[2] > 200);
    }
}
