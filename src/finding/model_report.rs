//! What a check found under one model.

use crate::run::{Effort, Halt};
use crate::trace::ProcessId;
use crate::{Error, Limit, Model, Outcome, ProcessReport, Refutation, Severity, Trace, Verdict, Witness};

/// What [`check`](crate::check) found under one model.
#[derive(Clone, Debug)]
pub struct ModelReport {
    pub(crate) model: Model,
    /// The whole trace, or else each key. A consistent key is left out unless its witness is wanted.
    pub(crate) parts: Vec<PartReport>,
    pub(crate) severity: Option<Severity>,
}

/// The trace, or one key of it as a trace of its own.
#[derive(Clone, Debug)]
pub(crate) struct PartReport {
    pub trace: Trace,
    pub decision: Decision,
}

#[derive(Clone, Debug)]
pub(crate) enum Decision {
    /// By a model that judges each observer alone, in order of first appearance.
    Views(Vec<ProcessReport>),
    Whole(Finding, Vec<Effort>),
}

/// A verdict on a trace as a whole, with what backs it.
#[derive(Clone, Debug)]
pub(crate) enum Finding {
    /// The witness has been accepted, and is kept only if it is wanted.
    Consistent(Option<Witness>),
    Violation(Refutation),
    Unknown(Limit),
}

impl Finding {
    /// That of work which stopped without an answer. A limit is a finding, and anything else an error.
    pub fn halted(halt: Halt) -> Result<Self, Error> {
        match halt {
            Halt::Limit(limit) => Ok(Self::Unknown(limit)),
            Halt::Error(error) => Err(error),
            Halt::TurnOver => Err(Error::Internal("a turn ended that had no end".into())),
        }
    }
}

impl Decision {
    pub fn views(&self) -> &[ProcessReport] {
        if let Self::Views(views) = self { views } else { &[] }
    }

    pub fn finding(&self) -> Option<&Finding> {
        if let Self::Whole(finding, _) = self { Some(finding) } else { None }
    }

    /// Each with its observer, if it is about one.
    pub fn refutations(&self) -> impl Iterator<Item = (Option<ProcessId>, &Refutation)> {
        let views = self.views().iter().filter_map(|view| match &view.outcome {
            Outcome::Violation(refutation) => Some((Some(view.observer), refutation)),
            _ => None,
        });
        views.chain(if let Some(Finding::Violation(refutation)) = self.finding() {
            Some((None, refutation))
        } else {
            None
        })
    }

    pub fn refutations_mut(&mut self) -> Vec<(Option<ProcessId>, &mut Refutation)> {
        match self {
            Self::Views(views) => views
                .iter_mut()
                .filter_map(|view| match &mut view.outcome {
                    Outcome::Violation(refutation) => Some((Some(view.observer), refutation)),
                    _ => None,
                })
                .collect(),
            Self::Whole(Finding::Violation(refutation), _) => vec![(None, refutation)],
            Self::Whole(..) => Vec::new(),
        }
    }

    /// What left each undecided view, or the whole, undecided, with its observer if it is about one.
    pub fn undecided(&self) -> impl Iterator<Item = (Option<ProcessId>, &Limit)> {
        let views = self.views().iter().filter_map(|view| match &view.outcome {
            Outcome::Unknown(limit) => Some((Some(view.observer), limit)),
            _ => None,
        });
        views.chain(if let Some(Finding::Unknown(limit)) = self.finding() {
            Some((None, limit))
        } else {
            None
        })
    }

    pub fn limits(&self) -> impl Iterator<Item = &Limit> {
        self.undecided().map(|(_, limit)| limit)
    }

    /// What ran out of its turn would have had another, but for an interrupt.
    pub fn blame_interrupt(&mut self) {
        let blame = |limit: &mut Limit| {
            *limit = if *limit == Limit::Time { Limit::Interrupted } else { limit.clone() }
        };
        match self {
            Self::Views(views) => views.iter_mut().for_each(|view| {
                if let Outcome::Unknown(limit) = &mut view.outcome {
                    blame(limit);
                }
            }),
            Self::Whole(Finding::Unknown(limit), _) => blame(limit),
            Self::Whole(..) => {}
        }
    }

    pub fn verdict(&self) -> Verdict {
        match (self.refutations().next(), self.limits().next()) {
            (Some(_), _) => Verdict::Violation,
            (None, Some(_)) => Verdict::Unknown,
            (None, None) => Verdict::Consistent,
        }
    }
}

impl ModelReport {
    /// Which model.
    pub fn model(&self) -> Model {
        self.model
    }

    /// Whether the trace meets it, or with [`Options::per_key`](crate::Options::per_key), whether every key does.
    pub fn verdict(&self) -> Verdict {
        Verdict::of_all(self.parts.iter().map(|part| part.decision.verdict()))
    }

    /// For a violation, why: that of the first key and process that has one.
    pub fn refutation(&self) -> Option<&Refutation> {
        self.refutations().next()
    }

    pub(crate) fn refutations(&self) -> impl Iterator<Item = &Refutation> {
        self.parts.iter().flat_map(|part| part.decision.refutations()).map(|(_, refutation)| refutation)
    }

    /// Its bad reads, if [`Options::severity`](crate::Options::severity) asked for them.
    pub fn severity(&self) -> Option<&Severity> {
        self.severity.as_ref()
    }

    /// If the verdict is unknown, why.
    pub fn limit(&self) -> Option<&Limit> {
        self.parts
            .iter()
            .flat_map(|part| part.decision.limits())
            .next()
            .filter(|_| self.refutation().is_none())
    }

    /// For any model but PRAM, the trace's witness, or each consistent key's. They need
    /// [`Options::witness`](crate::Options::witness). PRAM's are in [`Report::processes`](crate::Report::processes).
    pub fn witnesses(&self) -> impl Iterator<Item = &Witness> {
        self.parts.iter().filter_map(|part| match part.decision.finding()? {
            Finding::Consistent(witness) => witness.as_ref(),
            _ => None,
        })
    }
}
