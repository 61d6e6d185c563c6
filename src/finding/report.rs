//! The result of a check.

use std::fmt;

use crate::choice::Method;
use crate::run::Effort;
use crate::trace::{ProcessId, Sources};
use crate::{Limit, Model, ModelReport, Refutation, Schedule, Trace, Unchecked};

/// The doubt about any violation under `--any-initial`.
pub(crate) const GUESSED_STARTS: &str =
    "each key's start was guessed; a write from before the log may explain a violation";

/// The answer for a process, for a model, or for a whole check.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Verdict {
    /// There is a legal schedule, or another model's [`Witness`](crate::Witness), and a separate check has accepted it.
    Consistent,
    /// There is none.
    Violation,
    /// A limit was reached first.
    Unknown,
}

impl Verdict {
    /// A violation if any is one; otherwise unknown if any is; otherwise consistent.
    pub(crate) fn of_all(verdicts: impl Iterator<Item = Self>) -> Self {
        let weight = |verdict: &Self| (*verdict == Self::Violation, *verdict == Self::Unknown);
        verdicts.max_by_key(weight).unwrap_or(Self::Consistent)
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Verdict::Consistent => "consistent",
            Verdict::Violation => "violation",
            Verdict::Unknown => "unknown",
        })
    }
}

/// The verdict on one of PRAM's views, with what backs it.
#[derive(Clone, Debug)]
pub enum Outcome {
    /// The view has this legal schedule.
    Consistent(Schedule),
    /// The view has no legal schedule, for this reason.
    Violation(Refutation),
    /// This limit was reached first.
    Unknown(Limit),
}

/// The paper's class of a trace. Displays as `SU`, `MU`, `SD` or `MD`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Variant {
    multiple_keys: bool,
    duplicate_values: bool,
}

impl Variant {
    pub(crate) fn of(trace: &Trace, sources: &Sources) -> Self {
        Self { multiple_keys: trace.key_count() > 1, duplicate_values: sources.has_duplicates() }
    }

    /// Whether the trace has more than one key.
    pub fn has_multiple_keys(self) -> bool {
        self.multiple_keys
    }

    /// Whether a key is given the same value twice, counting its initial value.
    pub fn has_duplicate_values(self) -> bool {
        self.duplicate_values
    }
}

impl fmt::Display for Variant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(
            ["SU", "SD", "MU", "MD"]
                [2 * usize::from(self.multiple_keys) + usize::from(self.duplicate_values)],
        )
    }
}

/// What [`check`](crate::check) found for one observer.
#[derive(Clone, Debug)]
pub struct ProcessReport {
    pub(crate) observer: ProcessId,
    pub(crate) process: String,
    pub(crate) outcome: Outcome,
    pub(crate) method: Method,
    pub(crate) efforts: Vec<Effort>,
}

impl ProcessReport {
    /// The observer's name.
    pub fn process(&self) -> &str {
        &self.process
    }

    /// Whether its view has a legal schedule.
    pub fn verdict(&self) -> Verdict {
        match self.outcome {
            Outcome::Consistent(_) => Verdict::Consistent,
            Outcome::Violation(_) => Verdict::Violation,
            Outcome::Unknown(_) => Verdict::Unknown,
        }
    }

    /// The verdict with its evidence.
    pub fn outcome(&self) -> &Outcome {
        &self.outcome
    }

    /// What decided: the name of an [`Engine`](crate::Engine), `presolve`, or `implied` where a stronger model holds.
    /// If nothing did, the engine that was asked for.
    pub fn engine(&self) -> &str {
        self.method.name()
    }
}

/// What [`check`](crate::check) found.
#[derive(Clone, Debug)]
pub struct Report {
    pub(crate) trace: Trace,
    pub(crate) variant: Variant,
    pub(crate) models: Vec<ModelReport>,
    pub(crate) is_per_key: bool,
    /// Whether all models were asked for.
    pub(crate) is_ladder: bool,
    /// What the models find doubtful in the trace.
    pub(crate) doubts: Vec<String>,
    /// Whether any model was named, even if only the default one.
    pub(crate) has_chosen_models: bool,
    /// PRAM's observers, if they were chosen, even if that chose them all.
    pub(crate) observers: Option<Vec<ProcessId>>,
}

impl Report {
    /// A violation if any process or model has one; otherwise unknown if any is undecided; otherwise consistent.
    pub fn verdict(&self) -> Verdict {
        Verdict::of_all(self.models.iter().map(ModelReport::verdict))
    }

    /// The [trace's warnings](Trace::warnings), and what else puts the verdict in doubt.
    pub fn warnings(&self) -> Vec<String> {
        let has_reads = match &self.observers {
            Some(observers) if self.models.len() == 1 => {
                observers.iter().any(|&observer| self.trace.reads_by(observer).next().is_some())
            }
            _ => self.trace.operations().iter().any(|op| !op.is_write()),
        };
        let doubts = [
            (!has_reads && !self.trace.is_empty(), "no read was checked, so nothing could have failed"),
            (self.trace.has_guessed_starts() && self.verdict() == Verdict::Violation, GUESSED_STARTS),
        ];
        let doubts = doubts.into_iter().filter(|&(holds, _)| holds).map(|(_, doubt)| doubt.into());
        self.trace.warnings().iter().chain(&self.doubts).cloned().chain(doubts).collect()
    }

    /// What the log holds that played no part in the verdict.
    pub fn unchecked(&self) -> Vec<Unchecked> {
        let is_checked =
            |by: Model| self.models.iter().any(|report| report.model == by || report.model.implies(by));
        Unchecked::held_by(&self.trace)
            .into_iter()
            .filter(|what| !what.checked_by().is_some_and(is_checked))
            .collect()
    }

    /// The paper's class of the whole trace.
    pub fn variant(&self) -> Variant {
        self.variant
    }

    /// The processes that were checked under PRAM across keys, in order of first appearance. There are none if
    /// PRAM was not checked, or only [per key](crate::Options::per_key).
    pub fn processes(&self) -> &[ProcessReport] {
        if self.is_per_key { &[] } else { self.models[0].parts[0].decision.views() }
    }

    /// Each model that was checked, in the order of [`Model`]'s variants.
    pub fn models(&self) -> &[ModelReport] {
        &self.models
    }
}
