//! Checks what a certificate claims about a view. Nothing here runs an engine or a solver.

mod bounds;
mod core;
mod cycle;
mod proof;

pub(super) use proof::formula;

use self::core::{Part, WriteCounts};
use crate::Trace;
use crate::model::claim::{Claim, ClaimChecker, Evidence, Standing};
use crate::replay::Replay;
use crate::trace::Position;

/// A checker that takes about `memory` bytes at most.
pub(in crate::model) fn claim_checker(trace: &Trace, memory: usize) -> ClaimChecker<'_> {
    let (mut replay, mut write_counts) = (Replay::new(trace), WriteCounts::default());
    Box::new(move |observer, claim| match claim {
        Claim::Consistent { schedule } => {
            let replayed = replay.whole(observer, &positions(trace, schedule)?);
            replayed
                .map(|()| Standing::Consistent)
                .map_err(|flaw| format!("its schedule is not legal: {flaw}"))
        }
        Claim::Violation { core, evidence } => {
            let core = Part::closed(trace, observer, positions(trace, core)?, &mut write_counts)?;
            check_evidence(&core, evidence, memory)
        }
    })
}

fn check_evidence(core: &Part, evidence: Evidence, memory: usize) -> Result<Standing, String> {
    match evidence {
        Evidence::NoSource { read } => core.check_no_source(read).map(|()| Standing::Refuted("no-source")),
        Evidence::Cycle { edges, cycle } => {
            cycle::check(core, &edges, &cycle).map(|()| Standing::Refuted("cycle"))
        }
        Evidence::Bounds { steps } => bounds::check(core, &steps).map(|()| Standing::Refuted("bounds")),
        Evidence::Proof { encoding, lrat } => proof::check(core, encoding, &lrat, memory),
        Evidence::Exhaustion => Ok(Standing::Unchecked("exhaustion: only an engine's word")),
    }
}

fn positions(trace: &Trace, numbers: Vec<u64>) -> Result<Vec<Position>, String> {
    let position = |number| match number < trace.len() as u64 {
        true => Ok(number as Position),
        false => Err(format!("the trace has no operation {number}")),
    };
    numbers.into_iter().map(position).collect()
}
