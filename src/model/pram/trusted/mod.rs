//! Checks what a certificate claims about a view. Nothing here runs an engine or a solver.

mod bounds;
mod proof;
pub(super) mod states;

pub(super) use proof::formula;

use crate::model::claim::{Claim, ClaimChecker, Evidence, Standing};
use crate::model::trusted::core::{Part, WriteCounts, positions};
use crate::model::trusted::cycle;
use crate::replay::Replay;
use crate::trace::ProcessId;
use crate::{Model, Trace};

/// A checker that takes about `memory` bytes at most.
pub(in crate::model) fn claim_checker(_: Model, trace: &Trace, memory: usize) -> ClaimChecker<'_> {
    let (mut replay, mut write_counts) = (Replay::new(trace), WriteCounts::default());
    Box::new(move |observer, claim| match (observer, claim) {
        (Some(observer), Claim::Consistent { schedule }) => {
            let replayed = replay.whole(observer, &positions(trace, schedule)?);
            replayed
                .map(|()| Standing::Consistent)
                .map_err(|flaw| format!("its schedule is not legal: {flaw}"))
        }
        (Some(observer), Claim::Violation { core, evidence }) => {
            let core = positions(trace, core)?;
            if let Some(read) =
                core.iter().find(|&&at| !trace.at(at).is_write() && trace.at(at).process != observer)
            {
                return Err(format!("operation {read} of its core is another process's read"));
            }
            check_evidence(&Part::closed(trace, core, &mut write_counts)?, observer, evidence, memory)
        }
        _ => Err("PRAM has claims only about one process".into()),
    })
}

fn check_evidence(
    core: &Part,
    observer: ProcessId,
    evidence: Evidence,
    memory: usize,
) -> Result<Standing, String> {
    match evidence {
        Evidence::NoSource { read } => core.check_no_source(read).map(|()| Standing::Refuted("no-source")),
        Evidence::Cycle(case) => {
            cycle::check(core, &case, &mut |source, read| core.is_only_source(source, read))?;
            Ok(Standing::Refuted("cycle"))
        }
        Evidence::Bounds { steps } => {
            bounds::check(core, observer, &steps).map(|()| Standing::Refuted("bounds"))
        }
        Evidence::Proof { encoding: Some(encoding), lrat } => {
            proof::check(core, observer, encoding, &lrat, memory)
        }
        Evidence::States(listed) => {
            states::check(&states::Rules::new(core.trace, observer, &core.positions), &listed, memory)
        }
        Evidence::Cases { .. } | Evidence::Proof { .. } | Evidence::Stale { .. } => {
            Err(Evidence::MISPLACED.into())
        }
        Evidence::Exhaustion => Ok(Standing::EXHAUSTION),
    }
}
