//! The slot formula by itself, with no window or reduction in front of it.

use super::slots::{Slots, any_slot};
use super::{Decoded, Decoder, complete, solve};
use crate::replay::Replay;
use crate::run::Budget;
use crate::solver::{Formula, Size, backend};
use crate::testing::{is_consistent, mixed_traces, planted_cycle, show};
use crate::trace::ProcessId;
use crate::view::View;
use crate::{Encoding, Options, Trace};

fn assert_decides(traces: impl Iterator<Item = Trace>, decide: impl Fn(&View) -> Option<Vec<usize>>) {
    for trace in traces {
        for observer in trace.processes() {
            let view = View::whole(&trace, observer);
            let order = decide(&view);
            assert_eq!(order.is_some(), is_consistent(&trace, observer), "{}", show(&trace));
            if let Some(order) = order {
                assert_eq!(
                    Replay::new(&trace).whole(observer, &view.positions(order)),
                    Ok(()),
                    "{}",
                    show(&trace)
                );
            }
        }
    }
}

#[test]
fn the_refined_formula_is_exact() {
    let options = Options::default();
    let budget = Budget::unlimited();
    assert_decides(mixed_traces(600, 18), |view| {
        solve(view, None, &options, &budget, &mut Size::default()).unwrap()
    });
}

#[test]
fn the_complete_formulas_are_exact_without_refinement() {
    let (options, budget) = (Options::default(), Budget::unlimited());
    for (encoding, count) in [(Encoding::Slots, 600), (Encoding::Pairwise, 100)] {
        assert_decides(mixed_traces(count, 16), |view| {
            let mut solver = backend(&options, &budget);
            let decoder = complete(view, encoding, &mut Formula::new(&mut *solver, &budget)).unwrap();
            solver.solve().unwrap().map(|model| match decoder.decode(&model) {
                Decoded::Order(order) => order,
                Decoded::Breaks(_) => panic!("a complete formula has no model with a cycle"),
            })
        });
    }
}

#[test]
fn the_planted_traces_have_cycles_both_avoidable_and_not() {
    let (options, budget, mut cycles) = (Options::default(), Budget::unlimited(), [0, 0]);
    for trace in (0..600).map(planted_cycle) {
        let (view, mut solver) = (View::whole(&trace, ProcessId(0)), backend(&options, &budget));
        let slots = Slots::encode(&view, any_slot(&view), &mut Formula::new(&mut *solver, &budget)).unwrap();
        if let Some(Decoded::Breaks(_)) = solver.solve().unwrap().map(|model| slots.decode(&model)) {
            cycles[usize::from(is_consistent(&trace, ProcessId(0)))] += 1;
        }
    }
    assert!(cycles.iter().all(|&count| count >= 10), "unavoidable and avoidable cycles: {cycles:?}");
}
