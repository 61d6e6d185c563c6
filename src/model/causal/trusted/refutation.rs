//! Checks that a core violates a causal model.
//!
//! Rules A and B give causal order. Rule C puts a rival that a read has seen before the read's source, and the
//! models differ only in how freely such edges may be combined.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use crate::Model;
use crate::model::claim::{Case, Evidence, MEMORY_PER_BYTE, Node, Rule, Standing};
use crate::model::trusted::core::Part;
use crate::model::trusted::{cycle, lrat};

pub(super) fn check(
    model: Model,
    core: &Part,
    evidence: Evidence,
    memory: usize,
) -> Result<Standing, String> {
    match evidence {
        Evidence::NoSource { read } => core.check_no_source(read).map(|()| Standing::Refuted("no-source")),
        Evidence::Cycle(case) => {
            check_case(model, core, &case, &mut |source, read| core.is_only_source(source, read))?;
            Ok(Standing::Refuted("cycle"))
        }
        Evidence::Cases { cases, lrat } => check_cases(model, core, &cases, &lrat, memory),
        Evidence::Exhaustion => Ok(Standing::EXHAUSTION),
        _ => Err(Evidence::MISPLACED.into()),
    }
}

fn check_case(model: Model, core: &Part, case: &Case, is_source: cycle::IsSource) -> Result<(), String> {
    cycle::check(core, case, is_source)?;
    let is_forced = |&index: &u64| matches!(case.edges[index as usize].rule, Rule::C { .. });
    let (mut observers, mut is_nested) = (HashSet::default(), false);
    for edge in &case.edges {
        if let Rule::C { read, path } = &edge.rule {
            observers.insert(core.operation(*read)?.process);
            is_nested |= path.iter().any(is_forced);
        }
    }
    let fault = match model {
        // Each observer has an order of its own, in which it has seen all that precedes its read.
        Model::CausalMemory if observers.len() > 1 => "Rule C is used for the reads of two processes",
        Model::CausalMemory => return Ok(()),
        // A read has seen only its causes.
        _ if is_nested => "a path of Rule C is not in causal order alone",
        // Without one order of writes, only a rival that is causally after the source does harm.
        Model::Causal if case.cycle.iter().filter(|index| is_forced(index)).count() > 1 => {
            "its cycle uses Rule C twice"
        }
        _ => return Ok(()),
    };
    Err(fault.into())
}

/// Each case is a cycle if its reads have the sources that it gives them, so some read of it has another. The
/// proof shows that no choice of sources escapes all the cases.
fn check_cases(
    model: Model,
    core: &Part,
    cases: &[Case],
    lrat: &str,
    memory: usize,
) -> Result<Standing, String> {
    let mut assumed = Vec::new();
    for (number, case) in cases.iter().enumerate() {
        let mut choices = BTreeSet::new();
        let mut assume = |source: Node, read: u64| {
            let index = core.sources(read)?.position(|possible| possible == source);
            if !core.is_only_source(source, read)? {
                choices.extend(index.map(|index| (read, index)));
            }
            Ok(index.is_some())
        };
        check_case(model, core, case, &mut assume).map_err(|fault| format!("case {number}: {fault}"))?;
        assumed.push(choices);
    }
    let reads: BTreeSet<u64> = assumed.iter().flatten().map(|&(read, _)| read).collect();
    let (mut clauses, mut firsts, mut variables) = (Vec::new(), HashMap::default(), 0);
    for read in reads {
        let first = variables + 1;
        variables += core.sources(read)?.count();
        if variables > (memory / MEMORY_PER_BYTE / 8).min(i32::MAX as usize) {
            return Ok(Standing::TOO_LARGE);
        }
        firsts.insert(read, first);
        clauses.push((first as i32..=variables as i32).collect());
    }
    let against = |choices: BTreeSet<(u64, usize)>| {
        choices.iter().map(|(read, index)| -((firsts[read] + index) as i32)).collect()
    };
    clauses.extend(assumed.into_iter().map(against));
    lrat::check(&clauses, lrat).map(|()| Standing::Refuted("cases"))
}
