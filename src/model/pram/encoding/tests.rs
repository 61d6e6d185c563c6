//! The slot formula by itself, with no repair or reduction in front of it.

use super::slots::{Slots, any_slot};
use super::{Decoded, Decoder, Sat, complete, solve};
use crate::model::pram::view::View;
use crate::replay::Replay;
use crate::run::Budget;
use crate::solver::{Formula, Size};
use crate::testing::{is_consistent, mixed_traces, planted_cycle, show};
use crate::trace::ProcessId;
use crate::{Encoding, Trace};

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
    let sat = Sat::default();
    let budget = Budget::unlimited();
    assert_decides(mixed_traces(600, 18), |view| {
        solve(view, None, &sat, &budget, &mut Size::default()).unwrap()
    });
}

#[test]
fn the_complete_formulas_are_exact_without_refinement() {
    let (sat, budget) = (Sat::default(), Budget::unlimited());
    for (encoding, count) in [(Encoding::Slots, 600), (Encoding::Pairwise, 100)] {
        assert_decides(mixed_traces(count, 16), |view| {
            let mut solver = sat.solver.backend(&budget);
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
    let (sat, budget, mut cycles) = (Sat::default(), Budget::unlimited(), [0, 0]);
    for trace in (0..600).map(planted_cycle) {
        let (view, mut solver) = (View::whole(&trace, ProcessId(0)), sat.solver.backend(&budget));
        let slots = Slots::encode(&view, any_slot(&view), &mut Formula::new(&mut *solver, &budget)).unwrap();
        if let Some(Decoded::Breaks(_)) = solver.solve().unwrap().map(|model| slots.decode(&model)) {
            cycles[usize::from(is_consistent(&trace, ProcessId(0)))] += 1;
        }
    }
    assert!(cycles.iter().all(|&count| count >= 10), "unavoidable and avoidable cycles: {cycles:?}");
}
