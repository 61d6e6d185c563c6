//! Every model's verdict in one table, from the strongest down.

use crate::text::list;
use crate::trace::Times;
use crate::{Model, ModelReport, Report, Severity, Verdict};

pub(super) struct Row {
    pub model: Model,
    /// `None` if the trace does not allow the model.
    pub verdict: Option<Verdict>,
    pub note: String,
}

impl Row {
    pub fn answer(&self) -> &'static str {
        match self.verdict {
            Some(Verdict::Consistent) => "yes",
            Some(Verdict::Violation) => "no",
            Some(Verdict::Unknown) => "unknown",
            None => "-",
        }
    }
}

impl Report {
    /// The models from whose verdict this one's follows, and whose own follows from no other's.
    pub(super) fn bases_of(&self, report: &ModelReport) -> Vec<Model> {
        let verdict = report.verdict();
        let follows = |model: Model, basis: Model| match verdict {
            Verdict::Consistent => basis.implies(model),
            Verdict::Violation => model.implies(basis),
            Verdict::Unknown => false,
        };
        let alike = self.models.iter().filter(|other| other.verdict() == verdict).map(ModelReport::model);
        let bases: Vec<_> = alike.filter(|&basis| follows(report.model, basis)).collect();
        bases.iter().copied().filter(|&basis| !bases.iter().any(|&other| follows(basis, other))).collect()
    }

    pub(super) fn rows(&self) -> Vec<Row> {
        let row = |&model| {
            let Some(report) = self.models.iter().find(|report| report.model == model) else {
                let has_none = matches!(self.trace.calls().times, Times::None);
                let note =
                    if has_none { "needs times" } else { "cannot use the log's times; see the warning" };
                return Row { model, verdict: None, note: note.into() };
            };
            let note = match (&self.bases_of(report)[..], report.verdict()) {
                ([], Verdict::Consistent) if model == Model::Pram && self.is_partial() => {
                    "as far as checked".into()
                }
                ([], Verdict::Consistent) => String::new(),
                ([], _) => self.tally(report).trim_matches([' ', '(', ')']).into(),
                ([basis, ..], Verdict::Consistent) => format!("as {basis} holds"),
                ([basis, ..], _) => format!("as {basis} fails"),
            };
            let rate = report
                .severity
                .as_ref()
                .filter(|_| report.verdict() != Verdict::Consistent)
                .map(Severity::rate);
            let note = rate.unwrap_or(note);
            Row { model, verdict: Some(report.verdict()), note }
        };
        Model::ALL.iter().rev().map(row).collect()
    }

    /// Names the strongest models that hold.
    pub(super) fn strongest(&self) -> String {
        let holding = self.models.iter().rev().filter(|report| report.verdict() == Verdict::Consistent);
        let names: Vec<_> = holding
            .filter(|report| self.bases_of(report).is_empty())
            .map(|report| report.model.to_string())
            .collect();
        let is_open = self.models.iter().any(|report| report.verdict() == Verdict::Unknown);
        let scope = if self.is_per_key { " per key" } else { "" };
        match (names.len(), is_open) {
            (0, false) => format!("no model holds{scope}"),
            (0, true) => format!("no model is known to hold{scope}"),
            (1, false) => format!("the strongest model that holds{scope} is {}", names[0]),
            (1, true) => format!("the strongest model known to hold{scope} is {}", names[0]),
            (_, false) => format!("the strongest models that hold{scope} are {}", list(names.into_iter())),
            (_, true) => format!("the strongest models known to hold{scope} are {}", list(names.into_iter())),
        }
    }
}
