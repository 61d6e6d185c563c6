//! Checks a cycle, edge by edge. Each accepted edge holds in every legal schedule of the core, so a
//! cycle of them shows that there is none. A causal model says besides how Rule C may be used.

use super::core::Part;
use crate::model::claim::{Case, Edge, Node, Rule};

/// Whether an edge may take this for the source of the read at this position.
pub(in crate::model) type IsSource<'s> = &'s mut dyn FnMut(Node, u64) -> Result<bool, String>;

/// Whether an edge follows from the earlier ones.
type Follows<'f> = &'f mut dyn FnMut(&Edge, &[Edge]) -> Result<(), String>;

/// By Rules A, B and C.
pub(in crate::model) fn check(core: &Part, case: &Case, is_source: IsSource) -> Result<(), String> {
    check_by(case, &mut |edge, earlier| follows(core, edge, earlier, is_source))
}

pub(in crate::model) fn check_by(Case { edges, cycle }: &Case, follows: Follows) -> Result<(), String> {
    for (index, edge) in edges.iter().enumerate() {
        follows(edge, &edges[..index]).map_err(|fault| format!("edge {index} does not follow: {fault}"))?;
    }
    match ends(edges, cycle) {
        Ok((start, end)) if start == end => Ok(()),
        Ok(_) => Err("its cycle does not close".into()),
        Err(fault) => Err(format!("its cycle is broken: {fault}")),
    }
}

pub(in crate::model) fn ensure(holds: bool, fault: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(fault.into()) }
}

fn follows(core: &Part, edge: &Edge, earlier: &[Edge], is_source: IsSource) -> Result<(), String> {
    match (&edge.rule, edge.from, edge.to) {
        (Rule::A, Node::Initial(_), Node::Op(to)) => core.operation(to).map(drop),
        (Rule::A, Node::Op(from), Node::Op(to)) => {
            let is_one_chain = core.operation(from)?.process == core.operation(to)?.process;
            ensure(is_one_chain && from < to, "Rule A needs two operations of one process, in order")
        }
        (Rule::B, source, Node::Op(read)) => {
            ensure(is_source(source, read)?, "Rule B leads from a read's only source")
        }
        (Rule::C { read, path }, Node::Op(rival), source) => {
            ensure(is_source(source, *read)?, "Rule C leads to its read's only source")?;
            let (write, wanted) = (core.operation(rival)?, core.operation(*read)?);
            let is_rival = write.is_write() && write.key() == wanted.key() && edge.from != source;
            ensure(is_rival, "Rule C leads from another write of its read's key")?;
            ensure(
                ends(earlier, path)? == (edge.from, Node::Op(*read)),
                "its path does not lead from the rival to the read",
            )
        }
        (Rule::D { .. } | Rule::T, ..) => Err("that rule needs one order of all calls".into()),
        _ => Err("the rule does not apply to the initial state".into()),
    }
}

/// Where an unbroken path of `edges` starts and ends.
pub(in crate::model) fn ends(edges: &[Edge], path: &[u64]) -> Result<(Node, Node), String> {
    let mut ends = None;
    for &index in path {
        let edge = usize::try_from(index).ok().and_then(|index| edges.get(index));
        let edge = edge.ok_or_else(|| format!("edge {index} is not derived before it"))?;
        ends = match ends {
            None => Some((edge.from, edge.to)),
            Some((start, end)) if end == edge.from => Some((start, edge.to)),
            Some(_) => return Err(format!("edge {index} does not start where the one before it ends")),
        };
    }
    ends.ok_or_else(|| "a path has no edge".into())
}
