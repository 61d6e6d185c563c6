//! The consistency models: one table, a folder for each, and what is written once for all of them.

mod causal;
pub(crate) mod claim;
mod context;
mod explain;
mod ladder;
mod narrow;
mod parts;
pub(crate) mod pram;
mod sequential;
mod severity;
mod story;
#[cfg(test)]
mod testing;
mod trusted;

pub(crate) use context::Check;
pub(crate) use parts::check_all;

use crate::finding::story::Story;
use crate::finding::{Core, Decision};
use crate::run::{Allowance, Halt};
use crate::trace::ProcessId;
use crate::{Error, Model, Trace, Verdict};
use claim::ClaimChecker;
use narrow::{Refuted, Tester};

/// A row of the table: all that the rest of the crate knows of a model.
pub(crate) struct Definition {
    /// What a trace that meets it is called.
    adjective: &'static str,
    /// What it asks for, to follow "A trace is ... if".
    pub condition: &'static str,
    /// Whether each observer gets a verdict of its own, and not the trace as a whole.
    pub has_views: bool,
    /// What it finds doubtful in a trace, or else why it cannot check it.
    pub survey: fn(&Trace) -> Result<Vec<String>, String>,
    /// Models whose engines are worth a brief try when values repeat, as their verdict may imply its own.
    helpers: &'static [Model],
    /// Whatever it calls consistent has been accepted by its trusted code.
    decide: fn(&Check) -> Result<Decision, Error>,
    /// Decides parts of a violation, which is all that narrowing a core needs.
    tester: for<'c> fn(&'c Check, Option<ProcessId>) -> Box<dyn Tester + 'c>,
    /// A core or a part of it, with grounds that `verify` can check. `None` if it turns out to be no violation.
    prove: fn(&Check, &Core, &Allowance) -> Result<Option<Refuted>, Halt>,
    /// Why a core is a violation, in the user's names and lines.
    tell: fn(&Core) -> Story,
    /// Checks a certificate's claims within so many bytes, with no engine.
    pub claim_checker: fn(Model, &Trace, usize) -> ClaimChecker<'_>,
}

const CAUSAL: Definition = Definition {
    adjective: "causally consistent",
    condition: "no read returns a value that one of its causes had replaced",
    has_views: false,
    survey: |_| Ok(Vec::new()),
    helpers: &[Model::Linearizable],
    decide: causal::decide::decide,
    tester: causal::decide::tester,
    prove: causal::decide::prove,
    tell: causal::story::tell,
    claim_checker: causal::trusted::claim_checker,
};

const SEQUENTIAL: Definition = Definition {
    adjective: "sequentially consistent",
    condition: "all its calls have one legal order that keeps each process's own",
    has_views: false,
    survey: |_| Ok(Vec::new()),
    helpers: &[Model::Linearizable, Model::Pram, Model::Causal],
    decide: sequential::decide::decide,
    tester: sequential::decide::tester,
    prove: sequential::decide::prove,
    tell: sequential::story::tell,
    claim_checker: sequential::trusted::claim_checker,
};

/// Why a core is a violation, and what else may have caused it. The hints take a pass over the trace.
pub(crate) fn tell(core: &Core) -> Story {
    Story { hints: story::hints::of(core), ..(core.model.definition().tell)(core) }
}

impl Model {
    /// The table.
    pub(crate) fn definition(self) -> &'static Definition {
        match self {
            Model::Pram => &Definition {
                adjective: "PRAM consistent",
                condition: "each process's reads fit some order of all the writes that keeps every writer's own order",
                has_views: true,
                survey: |_| Ok(Vec::new()),
                helpers: &[],
                decide: pram::decide::all,
                tester: pram::explain::tester,
                prove: pram::explain::prove,
                tell: pram::explain::tell,
                claim_checker: pram::trusted::claim_checker,
            },
            Model::Causal => &CAUSAL,
            Model::CausalMemory => &Definition {
                adjective: "causal-memory consistent",
                condition: "each process's reads fit some order of all the writes that puts causes before their effects",
                ..CAUSAL
            },
            Model::CausalConvergence => &Definition {
                adjective: "causally convergent",
                condition: "all writes have one order that puts causes before their effects, and each read returns \
                            the last write of its key among its causes",
                ..CAUSAL
            },
            Model::Sequential => &SEQUENTIAL,
            Model::Linearizable => &Definition {
                adjective: "linearizable",
                condition: "all its calls have one legal order, in which a call follows every call that ended \
                            before it began",
                survey: sequential::times::survey,
                helpers: &[],
                ..SEQUENTIAL
            },
        }
    }

    /// A verdict in words, as in "not PRAM consistent".
    pub(crate) fn said(self, verdict: Verdict) -> String {
        let adjective = self.definition().adjective;
        match verdict {
            Verdict::Consistent => adjective.into(),
            Verdict::Violation => format!("not {adjective}"),
            Verdict::Unknown => format!("unknown whether {adjective}"),
        }
    }
}
