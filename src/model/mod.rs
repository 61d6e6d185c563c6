//! The consistency models: one table, a folder for each, and what is written once for all of them.

pub(crate) mod claim;
mod context;
mod explain;
mod narrow;
pub(crate) mod pram;

pub(crate) use context::Check;
pub(crate) use explain::explain;

use crate::choice::Model;
use crate::finding::story::Story;
use crate::finding::{Core, Grounds};
use crate::run::{Allowance, Halt};
use crate::trace::ProcessId;
use crate::{Error, ProcessReport, Trace};
use claim::ClaimChecker;
use narrow::Tester;

/// A row of the table: all that the rest of the crate knows of a model.
pub(crate) struct Definition {
    /// Its name in a verdict, as in "not PRAM consistent".
    pub title: &'static str,
    /// Gives each observer a verdict, in any order. A schedule in one has passed replay.
    pub decide: fn(&Check, Vec<ProcessId>) -> Result<Vec<ProcessReport>, Error>,
    /// Decides parts of what one observer saw, which is all that narrowing a core needs.
    tester: for<'c> fn(&'c Check, ProcessId) -> Box<dyn Tester + 'c>,
    /// Grounds for a core that `verify` can check, or `None` if the core turns out to be no violation.
    prove: fn(&Core, &Allowance) -> Result<Option<Grounds>, Halt>,
    /// Why a core is a violation, in the user's names and lines.
    pub tell: fn(&Core) -> Story,
    /// Checks a certificate's claims within so many bytes, with no engine.
    pub claim_checker: fn(&Trace, usize) -> ClaimChecker<'_>,
}

impl Model {
    /// The table.
    pub fn definition(self) -> &'static Definition {
        match self {
            Model::Pram => &Definition {
                title: "PRAM",
                decide: pram::decide::all,
                tester: pram::explain::tester,
                prove: pram::explain::prove,
                tell: pram::explain::tell,
                claim_checker: pram::trusted::claim_checker,
            },
        }
    }
}
