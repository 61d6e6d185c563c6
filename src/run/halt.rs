//! Why work stops without an answer.

use std::fmt;

use crate::Error;

/// Why a view or a model was left undecided. Displays as the reason and what to try.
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

    /// The reason and what to try, for a trace with or without duplicate values.
    pub(crate) fn reason(&self, has_duplicates: bool) -> String {
        let or_else = if has_duplicates { ", or record unique values" } else { "" };
        match self {
            Limit::Time => format!("the time limit was reached; try a longer --timeout{or_else}"),
            Limit::Memory => format!("the memory limit was reached; try a larger --max-memory{or_else}"),
            Limit::Interrupted => "interrupted; run again to finish".into(),
            Limit::SolverGaveUp => "the solver gave up; raise its own limits, or try another".into(),
        }
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.reason(true))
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
