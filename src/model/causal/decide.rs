//! Sends a trace, or a part of one, down its path.

use std::time::Instant;

use super::answer::Answer;
use super::duplicate::{self, Puzzle};
use super::history::{History, INITIAL};
use super::unique;
use crate::choice::Method;
use crate::finding::witness::Detour;
use crate::finding::{Core, Decision, Finding, Grounds};
use crate::model::Check;
use crate::model::narrow::{Refuted, Tester};
use crate::run::{Allowance, Effort, Halt, MILLISECOND, Work};
use crate::solver::SolverChoice;
use crate::trace::{Position, ProcessId, Source, Sources};
use crate::{Engine, Error, Model, Witness};

/// What proving a violation may take unless a certificate is wanted. It trims the core, so it is worth a try.
const BRIEF_PROOF: Work = 500 * MILLISECOND;
/// A part, its sources, its times and their groupings.
const BYTES_PER_OPERATION: usize = 80;

struct Solving<'s> {
    model: Model,
    /// Of the trace. They hold for any part that has every source of its reads.
    sources: &'s Sources<'s>,
    solver: SolverChoice,
    keeps_witness: bool,
    proof_work: Work,
    efforts: Vec<Effort>,
}

impl<'s> Solving<'s> {
    /// With only what is built in, so that a core does not depend on what decided the trace.
    fn of_part(check: &Check<'s>, proof_work: Work) -> Self {
        let (model, sources, solver) = (check.model, check.sources, SolverChoice::default());
        Self { model, sources, solver, keeps_witness: false, proof_work, efforts: Vec::new() }
    }

    fn solve(
        &mut self,
        check: &Check,
        history: &History,
        allowance: &Allowance,
    ) -> Result<(Answer, Method), Halt> {
        let (started, mut sources, mut is_ambiguous) = (Instant::now(), vec![INITIAL; history.len()], false);
        for read in history.ids().filter(|&id| !history.at(id).is_write()) {
            match self.sources.of(history.position(read)) {
                Source::Write(write) => sources[read as usize] = history.id(write),
                Source::Initial => {}
                Source::Several => is_ambiguous = true,
                Source::Nowhere => {
                    return Ok((
                        Answer::Violation((vec![history.position(read)], Grounds::NoSource)),
                        Method::Presolve,
                    ));
                }
            }
        }
        if !is_ambiguous {
            let settled = unique::settle(self.model, history, &sources, self.keeps_witness, allowance)?;
            self.efforts.push(Effort {
                stage: "causal order",
                time: started.elapsed(),
                extent: String::new(),
                decided: true,
            });
            return Ok((Answer::of(settled, sources), Method::Engine(Engine::ReadCentric)));
        }
        let allowance = &allowance.less(history.len() * BYTES_PER_OPERATION)?;
        let puzzle = Puzzle::new(self.model, history, self.keeps_witness).with_times_of(check.trace);
        let mut plan = duplicate::plan(self.solver.clone(), self.proof_work);
        let result = plan.finish(&puzzle, allowance).map_err(|halt| plan.blame(halt));
        self.efforts = plan.efforts();
        result
    }

    fn refute(
        mut self,
        check: &Check,
        part: Vec<Position>,
        allowance: &Allowance,
    ) -> Result<Option<Refuted>, Halt> {
        Ok(match self.solve(check, &History::of(check.trace, part), allowance)?.0 {
            Answer::Violation(refuted) => Some(refuted),
            Answer::Consistent { .. } => None,
        })
    }
}

pub(in crate::model) fn decide(check: &Check) -> Result<Decision, Error> {
    let (solver, keeps_witness) = (check.options.solver.clone(), check.options.keeps_witness());
    let mut solving = Solving { solver, keeps_witness, ..Solving::of_part(check, BRIEF_PROOF) };
    let finding = match solving.solve(check, &History::whole(check.trace), check.allowance()) {
        Ok((Answer::Consistent { order, sources, detours, .. }, _)) => {
            Finding::Consistent(keeps_witness.then(|| witness(check, order, sources, detours)))
        }
        Ok((Answer::Violation(refuted), method)) => check.violation(refuted, method),
        Err(halt) => Finding::halted(halt)?,
    };
    Ok(Decision::Whole(finding, solving.efforts))
}

/// `detours` are in ranks.
fn witness(check: &Check, order: Vec<Position>, sources: Vec<Position>, detours: Vec<Detour>) -> Witness {
    let in_positions = |detour: Detour| Detour {
        from: detour.from - 1,
        order: detour.order.iter().map(|&rank| order[rank as usize - 1]).collect(),
        ..detour
    };
    let detours = detours.into_iter().map(in_positions).collect();
    Witness { trace: check.trace.clone(), model: check.model, order, sources, detours }
}

struct Parts<'c>(&'c Check<'c>);

impl Tester for Parts<'_> {
    fn refute(&self, part: Vec<Position>, allowance: &Allowance) -> Result<Option<Refuted>, Halt> {
        Solving::of_part(self.0, BRIEF_PROOF).refute(self.0, part, allowance)
    }
}

pub(in crate::model) fn tester<'c>(check: &'c Check, _: Option<ProcessId>) -> Box<dyn Tester + 'c> {
    Box::new(Parts(check))
}

/// The core, or a part of it, with a proof if that can be had.
pub(in crate::model) fn prove(
    check: &Check,
    core: &Core,
    allowance: &Allowance,
) -> Result<Option<Refuted>, Halt> {
    Solving { model: core.model, ..Solving::of_part(check, Work::MAX) }.refute(
        check,
        core.positions.clone(),
        allowance,
    )
}
