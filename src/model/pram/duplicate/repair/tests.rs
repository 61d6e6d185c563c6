//! Repair and its parts, against brute force and on logs that are long enough to need them.

use super::alignment::{Alignment, Guess};
use super::matching::Thoroughness;
use super::neighbourhood::Sweeps;
use super::placement::Placement;
use super::region::Region;
use super::walk::Walk;
use super::{Menders, Repair, Workshop};
use crate::Trace;
use crate::model::pram::duplicate::index::Index;
use crate::model::pram::duplicate::tests::{assert_sound, long_traces};
use crate::model::pram::duplicate::{NearbyFormula, StuckPlaces};
use crate::model::pram::encoding::Sat;
use crate::model::pram::view::{Answer, View};
use crate::replay::Replay;
use crate::run::{Allowance, Budget, Halt, Stage};
use crate::testing::{mixed_traces, planted_cycle, store, trace};
use crate::trace::ProcessId;

const OBSERVER: ProcessId = ProcessId(0);

fn all_menders() -> [Menders; 3] {
    [Menders::Walk, Menders::Solver(Sat::default()), Menders::Both(Sat::default())]
}

/// A walk never gives up, so it gets turns that double up to two to this power.
fn within(stage: &mut impl Stage<View, Answer>, view: &View, power: u32) -> Option<Answer> {
    let allowance = Allowance::of_memory(usize::MAX);
    let mut results = (8..=power).map(|round| stage.run(view, &allowance.turn(1 << round)));
    results.find(|result| !matches!(result, Err(Halt::TurnOver)))?.unwrap()
}

#[test]
fn repair_finds_only_legal_schedules_and_nearly_all() {
    for menders in all_menders() {
        let counts = assert_sound(mixed_traces(150, 20).chain(long_traces(150)), |view| {
            within(&mut Repair::new(menders.clone(), StuckPlaces::default()), view, 20)
        });
        assert!(counts.violations == 0 && counts.missed * 100 < counts.schedules, "{counts:?}");
    }
}

/// Consistent logs whose file says nothing about time, and whose channels stall.
fn concatenated_logs() -> impl Iterator<Item = Trace> {
    let shapes = [
        "3 --keys 1 --values 20",
        "3 --keys 6 --values 4",
        "5 --keys 3 --values 8",
        "4 --keys 60 --values 3",
    ];
    (0..24).zip(shapes.into_iter().cycle()).map(|(seed, shape)| {
        store(&format!("--operations 1500 --processes {shape} --reads 0.7 --lag 15 --stalls 0.004 --order client --seed {seed}"))
    })
}

#[test]
fn each_mender_finishes_logs_that_take_several_alignments() {
    for menders in all_menders() {
        let mut attempts = 0;
        for trace in concatenated_logs() {
            let mut repair = Repair::new(menders.clone(), StuckPlaces::default());
            let Some(Answer::Schedule(order)) = within(&mut repair, &View::whole(&trace, OBSERVER), 34)
            else {
                panic!("no schedule after {} attempts", repair.attempts)
            };
            assert_eq!(Replay::new(&trace).whole(OBSERVER, &order), Ok(()));
            attempts += repair.attempts;
        }
        assert!(attempts >= 12, "{attempts}");
    }
}

/// The bad reads, found by running the placement's order, which must keep each chain's and the bounds.
fn bad_reads(index: &Index, placement: &Placement) -> Vec<u32> {
    let (view, mut bad) = (index.view, Vec::new());
    let (mut memory, mut next): (_, Vec<_>) =
        (view.initial().to_vec(), view.chains().map(|chain| chain.start).collect());
    for at in placement.order() {
        let (op, band) = (view.ops()[at], placement.bands[at]);
        assert!(at < view.own().len() || (band.earliest..=band.latest).contains(&next[0]));
        assert_eq!(std::mem::replace(&mut next[view.chain_of(at)], at + 1), at);
        if std::mem::replace(&mut memory[op.key as usize], op.value) != op.value && !op.is_write {
            bad.push(at as u32);
        }
    }
    let mut listed = placement.bad.clone();
    listed.sort_unstable();
    assert_eq!(listed, bad);
    bad
}

#[test]
fn the_bad_reads_are_known_after_every_step() {
    let (menders, budget, mut steps) = (Menders::Both(Sat::default()), Budget::unlimited(), 0);
    for trace in concatenated_logs().take(4).chain(long_traces(40)) {
        let view = View::whole(&trace, OBSERVER);
        let index = Index::new(&view);
        let mut shop = Workshop::open(&index, &menders, &budget).unwrap();
        for _ in 0..1000 {
            if bad_reads(&index, &shop.placement).is_empty() {
                break;
            }
            shop.step(&index, &menders, &StuckPlaces::default(), &budget).unwrap();
            steps += 1;
        }
    }
    assert!(steps > 5000, "{steps}");
}

#[test]
fn the_solver_mends_reads_and_spoils_none() {
    let (budget, mut mended) = (Budget::unlimited(), 0);
    let in_time =
        |seed| store(&format!("--operations 2000 --processes 4 --keys 8 --values 4 --lag 40 --seed {seed}"));
    for trace in (0..6).map(in_time).chain(concatenated_logs().take(4)).chain(long_traces(200)) {
        let view = View::whole(&trace, OBSERVER);
        let index = Index::new(&view);
        let mut placement = Workshop::open(&index, &Menders::Walk, &budget).unwrap().placement;
        let (mut sweeps, mut before) = (Sweeps::new(8), bad_reads(&index, &placement));
        while sweeps.step(&index, &mut placement, &Sat::default(), &budget).unwrap() {
            let after = bad_reads(&index, &placement);
            assert!(after.iter().all(|read| before.contains(read)));
            mended += before.len() - after.len();
            before = after;
        }
    }
    assert!(mended > 400, "{mended}");
}

#[test]
fn each_alignment_lets_a_walk_come_far_closer_than_an_even_pace_does() {
    let matching = Some(Thoroughness { width: 30, passes: 6, tolerance: 0.05 });
    let cases = [
        ("4 --keys 1 --values 30", Alignment { guess: Guess::EvenPace, matching }),
        ("3 --keys 8 --values 3", Alignment { guess: Guess::Likeness { leeway: 500 }, matching: None }),
    ];
    for (shape, alignment) in cases {
        let shape = format!("--operations 8000 --processes {shape} --reads 0.7 --lag 20 --stalls 0.003");
        let (view, budget) =
            (View::whole(&store(&format!("{shape} --order client")), OBSERVER), Budget::unlimited());
        let index = Index::new(&view);
        let left_after = |alignment: Alignment| {
            let mut placement = Workshop::open(&index, &Menders::Walk, &budget).unwrap().placement;
            let moves = alignment.moves(&index, &placement.bands, &Region::whole(&index), &budget).unwrap();
            placement.commit(&index, &moves);
            let mut walk = Walk::new(&index, &placement, 500, 0);
            while !placement.bad.is_empty() && walk.step(&index, &mut placement) {}
            bad_reads(&index, &placement).len()
        };
        let (even, aligned) =
            (left_after(Alignment { guess: Guess::EvenPace, matching: None }), left_after(alignment));
        assert!(10 * aligned < even, "{shape}: {aligned} bad reads, and {even} from an even pace");
    }
}

/// Lets repair stick, and then tests the places where it did.
fn refute_where_stuck(view: &View, power: u32) -> Option<Answer> {
    let stuck = StuckPlaces::default();
    let (mut repair, mut nearby) =
        (Repair::new(Menders::Walk, stuck.clone()), NearbyFormula::new(Sat::default(), stuck));
    within(&mut repair, view, power).or_else(|| within(&mut nearby, view, 30))
}

#[test]
fn the_nearby_formula_refutes_only_violations() {
    let counts =
        assert_sound(mixed_traces(150, 20).chain(long_traces(150)), |view| refute_where_stuck(view, 18));
    assert!(counts.violations > 200, "{counts:?}");
}

#[test]
fn a_cycle_within_one_slot_of_a_long_log_is_found_where_repair_sticks() {
    let log = crate::testing::show(&store("--operations 3000 --processes 4 --keys 5 --values 4 --lag 10"));
    let violations = (0..).map(planted_cycle).filter(|small| !crate::testing::is_consistent(small, OBSERVER));
    for small in violations.take(5) {
        let planted = crate::testing::show(&small).replace("(k", "(c").replace("start", "null");
        let (head, tail) = log.split_at(log[..log.len() / 2].rfind('\n').unwrap() + 1);
        let whole = trace(&[head, &planted, tail].concat());
        let view = View::whole(&whole, whole.symbols().find_process("p0").unwrap());
        assert!(matches!(refute_where_stuck(&view, 25), Some(Answer::Violation { .. })), "{planted}");
    }
}
