//! What the claims of a certificate add up to.

use std::fmt;

use crate::finding::GUESSED_STARTS;
use crate::model::claim::Standing;
use crate::text::{clipped, count, list, printable};
use crate::{Model, Verdict};

/// What a certificate without a wrong claim shows. Displays as a summary of what was checked.
#[derive(Clone, Debug, Default)]
pub struct Verification {
    pub(super) tallies: Vec<Tally>,
    pub(super) is_per_key: bool,
    pub(super) has_guessed_starts: bool,
}

/// The claims about one model.
#[derive(Clone, Debug, Default)]
pub(super) struct Tally {
    pub model: Model,
    /// How many claims would cover the trace, and what each is about.
    pub subjects: usize,
    pub subject: &'static str,
    witnesses: usize,
    /// Each subject with a checked refutation, and that evidence's kind.
    refuted: Vec<(String, &'static str)>,
    /// Each subject with a claim that is not checked, and why not.
    unchecked: Vec<(String, &'static str)>,
}

impl Tally {
    pub fn add(&mut self, subject: String, standing: Standing) {
        match standing {
            Standing::Consistent => self.witnesses += 1,
            Standing::Refuted(kind) => self.refuted.push((subject, kind)),
            Standing::Unchecked(why) => self.unchecked.push((subject, why)),
        }
    }

    fn verdict(&self) -> Verdict {
        if !self.refuted.is_empty() {
            Verdict::Violation
        } else if self.witnesses == self.subjects {
            Verdict::Consistent
        } else {
            Verdict::Unknown
        }
    }

    fn lines(&self) -> Vec<String> {
        let named = |claims: &[(String, &str)]| {
            list(claims.iter().map(|(name, how)| format!("{} ({how})", printable(&clipped(name)))))
        };
        let accepted = if self.model == Model::Pram { "schedules replayed" } else { "witnesses accepted" };
        let silent = self.subjects - self.witnesses - self.refuted.len() - self.unchecked.len();
        let lines = [
            (self.model == Model::Pram || self.witnesses > 0)
                .then(|| format!("{accepted}: {} of {}", self.witnesses, count(self.subjects, self.subject))),
            (!self.refuted.is_empty()).then(|| format!("violations proved: {}", named(&self.refuted))),
            (!self.unchecked.is_empty())
                .then(|| format!("violations claimed but not checked: {}", named(&self.unchecked))),
            (silent > 0).then(|| format!("no claim about {}", count(silent, self.subject))),
        ];
        lines.into_iter().flatten().collect()
    }
}

impl Verification {
    /// What the checked claims settle about the certificate's [models](Self::models): a violation if one is
    /// refuted, consistent if every one has all its witnesses, and otherwise unknown.
    pub fn verdict(&self) -> Verdict {
        Verdict::of_all(self.tallies.iter().map(Tally::verdict))
    }

    /// The models that the certificate is about, each with what is settled. For most, that is PRAM alone.
    pub fn models(&self) -> Vec<(Model, Verdict)> {
        self.tallies.iter().map(|tally| (tally.model, tally.verdict())).collect()
    }

    /// Whether it is about each key alone.
    pub fn is_per_key(&self) -> bool {
        self.is_per_key
    }

    /// What is settled, as in "PRAM consistent and not causally consistent".
    pub(crate) fn conclusion(&self) -> String {
        let settled = self.tallies.iter().filter(|tally| tally.verdict() != Verdict::Unknown);
        let scope = if self.is_per_key { " per key" } else { "" };
        list(settled.map(|tally| tally.model.said(tally.verdict()) + scope).collect::<Vec<_>>().into_iter())
    }
}

impl fmt::Display for Verification {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines = Vec::new();
        for tally in &self.tallies {
            let prefix = if self.tallies.len() > 1 { format!("{}: ", tally.model) } else { String::new() };
            lines.extend(tally.lines().into_iter().map(|line| prefix.clone() + &line));
        }
        if self.has_guessed_starts && self.verdict() == Verdict::Violation {
            lines.push(format!("warning: {GUESSED_STARTS}"));
        }
        f.write_str(&lines.join("\n"))
    }
}
