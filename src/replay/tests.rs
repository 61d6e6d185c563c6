use super::{Flaw, Replay};
use crate::testing::{Values, is_consistent, random_trace, show, trace, view_positions};
use crate::trace::{Position, ProcessId};

/// Positions 0 to 2 are ann's, 3 to 5 bob's, 6 and 7 cy's.
const ALBUM: &str = "ann: W(x,1) W(z,1) W(y,1) \n bob: R(x,null) R(y,1) R(x,1) \n cy: W(x,2) R(x,2)";
const BOB: ProcessId = ProcessId(1);

fn whole(order: &[Position]) -> Result<(), Flaw> {
    Replay::new(&trace(ALBUM)).whole(BOB, order)
}

fn abridged(text: &str, order: &[Position]) -> Result<Vec<Position>, Flaw> {
    Ok(Replay::new(&trace(text)).abridged(BOB, order, true)?.order().unwrap())
}

#[test]
fn a_legal_schedule_is_accepted() {
    assert_eq!(whole(&[3, 6, 0, 1, 2, 4, 5]), Ok(()));
}

#[test]
fn a_missing_operation_is_rejected() {
    assert_eq!(whole(&[3, 0, 1, 2, 4, 5]), Err(Flaw::Missing));
    assert_eq!(whole(&[3, 6, 0, 1, 2, 4]), Err(Flaw::Missing));
    assert_eq!(abridged(ALBUM, &[3, 0, 1, 2, 4]), Err(Flaw::Missing));
}

#[test]
fn a_repeated_operation_is_rejected() {
    assert_eq!(whole(&[3, 0, 1, 2, 4, 5, 5]), Err(Flaw::OutOfOrder(5)));
}

#[test]
fn an_operation_out_of_its_chains_order_is_rejected() {
    assert_eq!(whole(&[3, 6, 1, 0, 2, 4, 5]), Err(Flaw::OutOfOrder(0)));
}

#[test]
fn a_wrong_read_is_rejected() {
    assert_eq!(whole(&[3, 0, 1, 2, 6, 4, 5]), Err(Flaw::WrongRead(5)));
    assert_eq!(whole(&[6, 3, 0, 1, 2, 4, 5]), Err(Flaw::WrongRead(3)));
    assert_eq!(whole(&[3, 6, 0, 1, 4, 2, 5]), Err(Flaw::WrongRead(4)));
}

#[test]
fn an_operation_outside_the_view_is_rejected() {
    assert_eq!(whole(&[3, 6, 7, 0, 1, 2, 4]), Err(Flaw::NotInView(7)));
    assert_eq!(whole(&[3, 6, 0, 1, 2, 4, 8]), Err(Flaw::NotInView(8)));
}

#[test]
fn an_abridged_schedule_is_filled_in() {
    assert_eq!(abridged(ALBUM, &[3, 0, 2, 4, 5]), Ok(vec![3, 0, 1, 2, 4, 5, 6]));
}

#[test]
fn a_rival_cannot_be_hidden_in_a_gap_or_at_the_start() {
    assert_eq!(abridged("a: W(x,1) W(x,2) W(y,1) \n b: R(y,1) R(x,1)", &[0, 2, 3, 4]), Err(Flaw::Missing));
    assert_eq!(abridged("a: W(x,1) W(y,1) \n b: R(y,1) R(x,null)", &[1, 2, 3]), Err(Flaw::Missing));
}

#[test]
fn whatever_abridged_order_is_accepted_the_view_is_consistent() {
    let (mut accepted, mut incomplete) = (0, 0);
    for seed in 0..1500 {
        let (trace, mut rng) = (random_trace(seed, 10, Values::Duplicate), fastrand::Rng::with_seed(seed));
        let mut replay = Replay::new(&trace);
        for observer in trace.processes().flat_map(|observer| [observer; 20]) {
            let mut chosen = view_positions(&trace, observer);
            chosen.retain(|&position| trace.at(position).process == observer || rng.u8(..3) > 0);
            let mut turns: Vec<_> = chosen.iter().map(|&position| trace.at(position).process).collect();
            rng.shuffle(&mut turns);
            let take = |process| {
                chosen.remove(chosen.iter().position(|&next| trace.at(next).process == process).unwrap())
            };
            match replay.abridged(observer, &turns.into_iter().map(take).collect::<Vec<_>>(), true) {
                Ok(schedule) => {
                    assert!(is_consistent(&trace, observer), "{}", show(&trace));
                    assert_eq!(schedule.order().unwrap().len(), view_positions(&trace, observer).len());
                    accepted += 1;
                }
                Err(fault) => incomplete += usize::from(fault == Flaw::Missing),
            }
        }
    }
    assert!(accepted > 1000 && incomplete > 1000, "{accepted} accepted, {incomplete} incomplete");
}
