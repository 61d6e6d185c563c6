//! Each stage alone, against the definitions.

use super::cases::Cases;
use super::execution::Execution;
use super::guess::{Guess, Timing};
use super::{Focus, Puzzle};
use crate::finding::Grounds;
use crate::model::causal::answer::Answer;
use crate::model::causal::history::{History, INITIAL};
use crate::model::causal::tests::CAUSAL_MODELS;
use crate::model::causal::tests::definitions::meets;
use crate::model::causal::tests::samples::{grown, rows, simulated};
use crate::model::causal::unique::Settled;
use crate::model::testing::all;
use crate::run::{Allowance, Budget, Halt, MILLISECOND, Stage, Work};
use crate::solver::SolverChoice;
use crate::testing::{Values, show, store};
use crate::{Model, Trace};

/// Gives `test` each model's puzzle of each trace whose reads all have a source.
fn each_puzzle(traces: impl Iterator<Item = Trace>, mut test: impl FnMut(&Trace, &Puzzle)) {
    for trace in traces {
        let history = History::whole(&trace);
        for puzzle in CAUSAL_MODELS.map(|model| Puzzle::new(model, &history, false)) {
            if history.ids().all(|id| !puzzle.sources(id).is_empty()) {
                test(&trace, &puzzle);
            }
        }
    }
}

fn small_traces(count: u64) -> impl Iterator<Item = Trace> {
    (0..count).flat_map(|seed| [grown(seed, Values::Duplicate), simulated(seed, 14, 3, " --values 2")])
}

fn in_one_turn<'h>(
    stage: &mut impl Stage<Puzzle<'h>, Answer>,
    puzzle: &Puzzle<'h>,
    work: Work,
) -> Option<Answer> {
    match stage.run(puzzle, &Allowance::of_memory(usize::MAX).turn(work)) {
        Err(Halt::TurnOver) => None,
        result => result.unwrap(),
    }
}

#[test]
fn the_solver_alone_is_exact() {
    let mut counts = [0; 2];
    each_puzzle(small_traces(400), |trace, puzzle| {
        let mut cases = Cases::new(SolverChoice::default(), Focus::default(), Work::MAX);
        let answer = in_one_turn(&mut cases, puzzle, Work::MAX).unwrap();
        let holds = meets(puzzle.model, trace, &all(trace));
        assert_eq!(matches!(answer, Answer::Consistent { .. }), holds, "{}\n{}", puzzle.model, show(trace));
        if let Answer::Violation((core, grounds)) = answer {
            assert!(!meets(puzzle.model, trace, &core), "{}\n{}", puzzle.model, show(trace));
            counts[1] += usize::from(matches!(grounds, Grounds::Cases { cases, .. } if cases.len() > 1));
        }
        counts[0] += usize::from(holds);
    });
    assert!(counts.iter().all(|&count| count > 100), "{counts:?}");
}

#[test]
fn the_solver_reaches_the_same_verdict_from_any_dead_end() {
    let mut violations = 0;
    let padded = |trace: Trace| crate::testing::trace(&(show(&trace) + &"idle: W(unread,1)\n".repeat(100)));
    each_puzzle(small_traces(100).map(padded), |trace, puzzle| {
        let (focus, own) = (Focus::default(), &all(trace)[..trace.len() - 100]);
        focus.offer(0, own[trace.key_count() % own.len()], &all(trace));
        let answer =
            in_one_turn(&mut Cases::new(SolverChoice::default(), focus, Work::MAX), puzzle, Work::MAX)
                .unwrap();
        assert_eq!(
            matches!(answer, Answer::Consistent { .. }),
            meets(puzzle.model, trace, own),
            "{}",
            show(trace)
        );
        violations += usize::from(matches!(answer, Answer::Violation(_)));
    });
    assert!(violations > 100, "{violations}");
}

#[test]
fn guessing_finds_nearly_every_small_witness_and_nothing_else() {
    for timing in [Timing::Logged, Timing::OneCopy, Timing::Causes] {
        let (mut found, mut possible) = (0, 0);
        each_puzzle(small_traces(300), |trace, puzzle| {
            let holds = meets(puzzle.model, trace, &all(trace));
            // On a violation it uses all that it is given.
            let turn = if holds { 20 * MILLISECOND } else { MILLISECOND };
            let answer = in_one_turn(&mut Guess::new(timing, Focus::default()), puzzle, turn);
            assert!(
                matches!((&answer, holds), (None, _) | (Some(Answer::Consistent { .. }), true)),
                "{}",
                show(trace)
            );
            (found, possible) = (found + answer.iter().count(), possible + usize::from(holds));
        });
        assert!(found > 500 && found * 100 >= possible * 98, "{found} of {possible}");
    }
}

#[test]
fn guessing_backs_out_of_dead_ends_in_a_long_log() {
    for (replication, model) in
        [("causal", Model::CausalMemory), ("last-writer-wins", Model::CausalConvergence)]
    {
        let trace = store(&format!(
            "--operations 3000 --processes 5 --keys 10 --values 5 --replication {replication}"
        ));
        let (history, mut guess) = (History::whole(&trace), Guess::new(Timing::Logged, Focus::default()));
        let answer = in_one_turn(&mut guess, &Puzzle::new(model, &history, false), 5000 * MILLISECOND);
        assert!(answer.is_some() && !guess.extent().contains(" 0 dead ends"), "{model}: {}", guess.extent());
    }
}

#[test]
fn a_guess_follows_the_times_of_calls_wherever_they_are_in_the_file() {
    let in_time =
        store("--operations 2000 --processes 8 --keys 10 --values 20 --lag 5 --replication last-writer-wins");
    let mut rows: Vec<_> = rows(&in_time).into_iter().zip(0..).collect();
    rows.sort_by_key(|(row, _)| row.0);
    let mut builder = Trace::builder();
    for &((process, is_write, key, value), time) in &rows {
        let builder =
            if is_write { builder.write(process, key, value) } else { builder.read(process, key, value) };
        builder.initial(0).during(2 * time, 2 * time + 1);
    }
    let trace = builder.build();
    let history = History::whole(&trace);
    let puzzle = Puzzle::new(Model::CausalConvergence, &history, false).with_times_of(&trace);
    assert!(puzzle.times.iter().map(|&time| u64::from(time)).eq(rows.iter().map(|&(_, time)| time)));
    assert!(
        in_one_turn(&mut Guess::new(Timing::Logged, Focus::default()), &puzzle, 500 * MILLISECOND).is_some()
    );
}

/// The two share no code, and these logs are far too long for brute force.
#[test]
fn an_execution_refuses_a_read_exactly_when_the_unique_engines_find_a_violation() {
    let (budget, mut counts) = (Budget::unlimited(), [0; 2]);
    each_puzzle((0..300).map(|seed| simulated(seed, 300, 25, "")), |trace, puzzle| {
        let (history, mut execution) = (puzzle.history, Execution::new(puzzle, &budget).unwrap());
        let source = |op| if history.at(op).is_write() { INITIAL } else { puzzle.sources(op)[0] };
        let ready = |execution: &Execution| {
            let is_taken =
                |op| execution.places[op as usize] <= execution.done[history.at(op).process.index()];
            let mut next_ops = (0..history.process_count).filter_map(|process| execution.next_of(process));
            next_ops.find(|&op| source(op) == INITIAL || is_taken(source(op)))
        };
        while ready(&execution).is_some_and(|op| execution.take(history, op, source(op)).is_ok()) {}
        let holds =
            matches!(puzzle.judge(|read| Some(source(read)), &budget).unwrap(), Settled::Consistent(..));
        assert_eq!(execution.taken.len() == history.len(), holds, "{}\n{}", puzzle.model, show(trace));
        counts[usize::from(holds)] += 1;
    });
    assert!(counts.iter().all(|&count| count > 150), "{counts:?}");
}
