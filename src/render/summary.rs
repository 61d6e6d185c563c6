//! What every report for people says about the trace as a whole.

use crate::finding::story::Story;
use crate::finding::{Decision, PartReport, Words};
use crate::text::{count, grouped, list};
use crate::trace::ProcessId;
use crate::{Limit, Model, ModelReport, Refutation, Report, Unchecked, Verdict};

/// One violation of a report.
pub(super) struct Violation<'r> {
    /// The models that it violates in just this way.
    pub models: Vec<Model>,
    pub words: Words<'r>,
    pub observer: Option<ProcessId>,
    pub refutation: &'r Refutation,
}

impl Violation<'_> {
    pub fn story(&self) -> Story {
        Story::of(&self.subject(), self.refutation)
    }

    /// Its process, or its key, or both.
    pub fn subject(&self) -> String {
        subject(self.words, self.observer)
    }

    /// Which models it is about, where the report has several.
    pub fn label(&self, report: &Report) -> Option<String> {
        (report.models.len() > 1).then(|| list(self.models.iter().map(Model::to_string)))
    }
}

fn subject(words: Words, observer: Option<ProcessId>) -> String {
    let is_key = !std::ptr::eq(words.0, words.0.whole());
    match (observer.map(|observer| words.process(observer)), is_key.then(|| words.key(0))) {
        (Some(process), Some(key)) => format!("{process} on {key}"),
        (process, key) => process.or(key).unwrap_or("the trace".into()),
    }
}

impl Report {
    /// By model. Those of several models that would be told alike are one, a ladder has only the weakest, and
    /// the examples of bad reads take their place.
    pub(super) fn violations_by_model(&self) -> Vec<Vec<Violation<'_>>> {
        let mut groups: Vec<Vec<Violation>> = Vec::new();
        let is_told = |report: &&ModelReport| {
            let has_examples = report.severity.as_ref().is_some_and(|severity| !severity.examples.is_empty());
            !has_examples && (!self.is_ladder || self.bases_of(report).is_empty())
        };
        for &ModelReport { model, ref parts, .. } in self.models.iter().filter(is_told) {
            let own = parts.iter().flat_map(|PartReport { trace, decision }| {
                let words = Words(trace);
                decision.refutations().map(move |(observer, refutation)| Violation {
                    models: vec![model],
                    words,
                    observer,
                    refutation,
                })
            });
            let own: Vec<_> = own.collect();
            let is_alike = |(a, b): (&Violation, &Violation)| {
                a.refutation.core() == b.refutation.core() && a.story().to_string() == b.story().to_string()
            };
            match groups
                .iter_mut()
                .find(|group| group.len() == own.len() && group.iter().zip(&own).all(is_alike))
            {
                Some(group) => group.iter_mut().for_each(|violation| violation.models.push(model)),
                None => groups.push(own),
            }
        }
        groups.retain(|group| !group.is_empty());
        groups
    }

    /// The reason for each limit that was reached, with what it left undecided.
    pub(super) fn undecided(&self) -> Vec<(String, String)> {
        let mut all = Vec::new();
        for report in &self.models {
            let mut groups: Vec<(&Limit, Vec<_>)> = Vec::new();
            let mut add = |limit, subject| match groups.iter_mut().find(|(known, _)| *known == limit) {
                Some((_, subjects)) => subjects.push(subject),
                None => groups.push((limit, vec![subject])),
            };
            for PartReport { trace, decision } in &report.parts {
                decision.undecided().for_each(|(observer, limit)| add(limit, (Words(trace), observer)));
            }
            let model =
                if self.models.len() > 1 { format!(" under {}", report.model) } else { String::new() };
            let named = |subjects: Vec<_>| {
                list(subjects.into_iter().map(|(words, observer)| subject(words, observer)))
            };
            all.extend(groups.into_iter().map(|(limit, subjects)| {
                (limit.reason(self.variant.has_duplicate_values()), named(subjects) + &model)
            }));
        }
        all
    }

    /// Whether PRAM was checked for only some processes.
    pub(super) fn is_partial(&self) -> bool {
        let checked =
            self.observers.as_ref().map(Vec::len).or(Some(self.processes().len()).filter(|&count| count > 0));
        checked.is_some_and(|count| count < self.trace.processes().len())
    }

    /// One model's verdict, claiming no more than was checked.
    pub(super) fn conclusion(&self, report: &ModelReport) -> String {
        let said = report.model.said(report.verdict()) + if self.is_per_key { " per key" } else { "" };
        match report.verdict() {
            Verdict::Consistent if report.model == Model::Pram && self.is_partial() => {
                said + " as far as checked"
            }
            Verdict::Unknown if self.models.len() == 1 => "unknown".into(),
            _ => said,
        }
    }

    /// What a pass did not look at.
    pub(super) fn caveat(&self) -> Option<String> {
        let unchecked = self.unchecked();
        let phrase = |what: &Unchecked| match what {
            Unchecked::Time => "time",
            Unchecked::CompareAndSet => "the atomicity of compare-and-set",
            Unchecked::Transactions => "the isolation of transactions",
            Unchecked::Lists => "the order within lists",
        };
        let is_needed = self.verdict() == Verdict::Consistent && !unchecked.is_empty();
        let checkable: Vec<_> = unchecked.iter().filter_map(|what| what.checked_by()).collect();
        let advice = checkable.first().filter(|_| !self.is_ladder).map(|model| {
            let what = match (checkable.len(), unchecked.len()) {
                (1, 1) => "that",
                (2, 2) => "both",
                (1, _) => "the first",
                _ => "the first two",
            };
            format!("; --model {model} checks {what}")
        });
        let unchecked = list(unchecked.iter().map(|what| phrase(what).into()));
        is_needed.then(|| format!("not checked: {unchecked}{}", advice.unwrap_or_default()))
    }

    /// How many processes or keys one model's verdict is about, in brackets after a space.
    pub(super) fn tally(&self, report: &ModelReport) -> String {
        let (verdicts, total, unit): (Vec<_>, _, _) = match &report.parts[..] {
            keys if self.is_per_key => {
                (keys.iter().map(|key| key.decision.verdict()).collect(), self.trace.key_count(), "key")
            }
            [PartReport { decision: Decision::Views(views), .. }] => {
                let unit = if self.is_partial() { "checked process" } else { "process" };
                (views.iter().map(|view| view.verdict()).collect(), views.len(), unit)
            }
            _ => return String::new(),
        };
        let with = |wanted| verdicts.iter().filter(|&&verdict| verdict == wanted).count();
        let (violating, undecided, checked) =
            (with(Verdict::Violation), with(Verdict::Unknown), count(total, unit));
        let tally = match (violating, undecided) {
            (0, 0) if self.is_partial() && !self.is_per_key => {
                format!("{} of {}", grouped(total), count(self.trace.processes().len(), "process"))
            }
            (0, 0) => checked,
            (0, _) => format!("{} of {checked} undecided", grouped(undecided)),
            (_, 0) => format!("{} of {checked}", grouped(violating)),
            _ => format!("{} of {checked}; {} undecided", grouped(violating), grouped(undecided)),
        };
        format!(" ({tally})")
    }

    /// The trace's size and class.
    pub(super) fn shape(&self) -> String {
        let values = if self.variant.has_duplicate_values() { "duplicate" } else { "unique" };
        let (operations, keys) = (count(self.trace.len(), "operation"), count(self.trace.key_count(), "key"));
        format!("{operations} on {keys}, {values} values (variant {})", self.variant)
    }
}
