//! Sorts a certificate's claims about a causal model, and checks its witnesses as `check` does its own.

use foldhash::HashMap;

use super::order::{Ordered, Rank};
use super::refutation;
use super::witness::Refusal;
use crate::finding::witness::Detour;
use crate::model::causal::history::{History, INITIAL};
use crate::model::claim::{self, Claim, ClaimChecker, Node, Standing};
use crate::model::trusted::core::{Part, WriteCounts, positions};
use crate::run::Allowance;
use crate::text::quoted;
use crate::{Model, Trace};

pub(in crate::model) fn claim_checker(model: Model, trace: &Trace, memory: usize) -> ClaimChecker<'_> {
    Box::new(move |observer, claim| match (observer, claim) {
        (None, Claim::Witness(witness)) => {
            check_witness(model, trace, witness).map(|()| Standing::Consistent)
        }
        (None, Claim::Violation { core, evidence }) => {
            let core = Part::closed(trace, positions(trace, core)?, &mut WriteCounts::default())?;
            refutation::check(model, &core, evidence, memory)
        }
        _ => Err("this model is about the whole trace, and has no claims about one process".into()),
    })
}

fn check_witness(model: Model, trace: &Trace, witness: claim::Witness) -> Result<(), String> {
    let (history, order) = (History::whole(trace), positions(trace, witness.order)?);
    let reads: Vec<_> = history.ids().filter(|&id| !history.at(id).is_write()).collect();
    if reads.len() != witness.sources.len() {
        return Err(format!("it has {} sources for {} reads", witness.sources.len(), reads.len()));
    }
    let mut sources = vec![INITIAL; trace.len()];
    for (read, source) in reads.into_iter().zip(witness.sources) {
        if let Node::Op(write) = source {
            sources[read as usize] = positions(trace, vec![write])?[0];
        }
    }
    let ordered = Ordered::new(&history, &order, &sources).map_err(|flaw| flaw.to_string())?;
    let (unlimited, position) = (Allowance::of_memory(usize::MAX), |rank: Rank| order[rank as usize - 1]);
    let (stale, fault) = match model {
        Model::Causal => (ordered.accept_causal(&unlimited), "which is causally after its source"),
        Model::CausalConvergence => {
            (ordered.accept_convergent(&unlimited), "which is after its source in the order")
        }
        _ => return check_views(trace, &ordered, &order, witness.detours),
    };
    let stale = stale.map_err(|limit| limit.to_string())?;
    stale.map(drop).map_err(|(read, rival)| {
        format!("read {} has seen write {}, {fault}", position(read), position(rival))
    })
}

fn check_views(
    trace: &Trace,
    ordered: &Ordered,
    order: &[u32],
    claimed: Vec<claim::Detour>,
) -> Result<(), String> {
    let mut ranks = vec![0; order.len()];
    (1..).zip(order).for_each(|(rank, &position)| ranks[position as usize] = rank);
    let mut detours = HashMap::default();
    for detour in claimed {
        let order: Vec<Rank> = positions(trace, detour.order)?.iter().map(|&at| ranks[at as usize]).collect();
        // Names can be ambiguous, so a detour belongs to the process of its last operation.
        let last = order.last().ok_or("a detour is empty")?;
        let observer = crate::trace::ProcessId(ordered.at(*last).process);
        let from = Rank::try_from(detour.from).unwrap_or(Rank::MAX).saturating_add(1);
        if trace.symbols().process(observer).to_string() != detour.process {
            return Err(format!(
                "the detour of {} does not end at a read of its own",
                quoted(&detour.process)
            ));
        }
        if detours.insert(observer, Detour { observer, from, order }).is_some() {
            return Err(format!("process {} has two detours", quoted(&detour.process)));
        }
    }
    let offer = |(): &mut (), observer| Ok(detours.get(&observer).cloned().unwrap_or(Detour::none(observer)));
    match ordered.accept_views::<(), std::convert::Infallible>(
        || (),
        offer,
        false,
        &Allowance::of_memory(usize::MAX),
    ) {
        Ok(_) => Ok(()),
        Err(Refusal::Limit(limit)) => Err(limit.to_string()),
        Err(Refusal::Illegal(observer, op)) => Err(format!(
            "the schedule of process {} goes wrong at operation {}",
            quoted(&trace.symbols().process(observer).to_string()),
            order[op as usize - 1]
        )),
    }
}
