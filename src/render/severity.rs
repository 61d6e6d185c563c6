//! Bad reads in words, for the terminal and the page alike.

use crate::finding::{Anomaly, Share, Words};
use crate::text::{count, grouped, list, percentage};
use crate::trace::Position;
use crate::{ModelReport, Refutation, Report, Severity, Verdict};

pub(super) fn name(anomaly: Option<Anomaly>) -> &'static str {
    anomaly.map_or("other", Anomaly::name)
}

impl Severity {
    /// Each anomaly's name, how many bad reads show it, and why the first of them is bad. The commonest comes first.
    /// Those that have no name are `other`. A read can be wrong in several ways, and counts once.
    pub(crate) fn by_anomaly(&self) -> Vec<(&'static str, usize, &Refutation)> {
        self.anomalies().into_iter().map(|(read, why, count)| (name(read.anomaly), count, why)).collect()
    }

    /// Such as `12 of 400 reads are bad (3.0%)`, which says so if that is only how far it got.
    pub(super) fn rate(&self) -> String {
        let (bad, judged) = (self.bad.len(), self.judged_reads().count());
        let verb = if bad == 1 || judged == 1 { "is" } else { "are" };
        let share = if bad == 0 { String::new() } else { format!(" ({})", percentage(bad, judged)) };
        match self.stop {
            None => format!("{} of {} {verb} bad{share}", grouped(bad), count(judged, "read")),
            Some(_) if judged == 0 => "no read was judged".into(),
            Some(_) if bad == 0 => format!("only {} judged, and none of those is bad", count(judged, "read")),
            Some(_) => format!("{} of the first {} {verb} bad{share}", grouped(bad), count(judged, "read")),
        }
    }

    /// What there is to say besides the rate, each with its label.
    pub(super) fn facts(&self) -> Vec<(&'static str, String)> {
        let (words, mut facts) = (Words(&self.trace), Vec::new());
        if let Some((stop, limit)) = &self.stop {
            let left = count(self.reads() - self.judged_reads().count(), "read");
            facts.push((
                "not judged",
                format!("{left}, from {} on: {}", words.line(*stop), limit.reason(false)),
            ));
        }
        let Some((first, last)) = self.period() else { return facts };
        let anomalies =
            self.by_anomaly().into_iter().map(|(name, count, _)| format!("{name} ({})", grouped(count)));
        let moment = |time: Option<String>, read: Position| match time {
            Some(time) => format!("time {time} ({})", words.line(read)),
            None => words.line(read),
        };
        let (began, ended) =
            (moment(self.trace.told_start(first), first), moment(self.trace.told_end(last), last));
        facts.extend([
            ("by anomaly", list(anomalies)),
            ("by process", listed(self.processes(), |process| words.process(process))),
            ("by key", listed(self.keys(), |key| words.key_named(key))),
            ("when", if began == ended { began } else { format!("from {began} to {ended}") }),
        ]);
        facts
    }
}

fn listed<Of>(shares: Vec<Share<Of>>, name: impl Fn(Of) -> String) -> String {
    list(shares.into_iter().map(|Share { of, bad, reads }| {
        format!("{} ({}, or {})", name(of), grouped(bad), percentage(bad, reads))
    }))
}

impl Report {
    /// The bad reads that are told in full, each with its models if there are several. Of a ladder, those are the
    /// weakest that fail.
    pub(super) fn severities(&self) -> Vec<(Option<String>, &Severity)> {
        let is_told = |report: &&ModelReport| {
            !self.is_ladder || report.verdict() == Verdict::Violation && self.bases_of(report).is_empty()
        };
        let mut groups: Vec<(Vec<String>, &Severity)> = Vec::new();
        for report in self.models.iter().filter(is_told) {
            let Some(severity) = &report.severity else { continue };
            let is_alike = |other: &Severity| {
                (other.bad_reads(), &other.stop, &other.observers)
                    == (severity.bad_reads(), &severity.stop, &severity.observers)
            };
            match groups.iter_mut().find(|(_, other)| is_alike(other)) {
                Some((models, _)) => models.push(report.model.to_string()),
                None => groups.push((vec![report.model.to_string()], severity)),
            }
        }
        let label = |models: Vec<String>| (self.models.len() > 1).then(|| list(models.into_iter()));
        groups.into_iter().map(|(models, severity)| (label(models), severity)).collect()
    }
}
