//! Why work stops without an answer.

use std::fmt;

use crate::Error;

/// Why a view was left undecided. Displays as the reason and what to try.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// The timeout passed.
    Time,
    /// Going on would take more memory than allowed.
    Memory,
    /// The check was interrupted.
    Interrupted,
    /// The solver answered "unknown".
    SolverGaveUp,
}

impl Limit {
    /// As JSON has it.
    pub(crate) fn name(&self) -> &'static str {
        match self {
            Limit::Time => "time",
            Limit::Memory => "memory",
            Limit::Interrupted => "interrupted",
            Limit::SolverGaveUp => "solver",
        }
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Limit::Time => "the time limit was reached; try a longer --timeout, or record unique values",
            Limit::Memory => {
                "the memory limit was reached; try a larger --max-memory, or record unique values"
            }
            Limit::Interrupted => "interrupted; run again to finish",
            Limit::SolverGaveUp => "the solver gave up; raise its own limits, or try another",
        })
    }
}

/// Why an engine stopped without an answer.
#[derive(Debug)]
pub(crate) enum Halt {
    /// Its turn is over, and it may be given a longer one.
    TurnOver,
    Limit(Limit),
    Error(Error),
}

impl From<Limit> for Halt {
    fn from(limit: Limit) -> Self {
        Halt::Limit(limit)
    }
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Halt::Error(error)
    }
}

impl fmt::Display for Halt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Halt::TurnOver => f.write_str("no answer in this turn"),
            Halt::Limit(limit) => limit.fmt(f),
            Halt::Error(error) => error.fmt(f),
        }
    }
}
