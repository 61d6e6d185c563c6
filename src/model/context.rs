//! The state of one running check, which every model works in.

use std::collections::BTreeSet;
use std::sync::OnceLock;

use super::narrow::Refuted;
use crate::choice::Method;
use crate::finding::{Core, Finding, Grounds, Words};
use crate::run::{Allowance, Progress};
use crate::trace::{Position, ProcessId, Sources};
use crate::{
    Engine, Limit, Model, ModelReport, Options, Outcome, ProcessReport, Refutation, Report, Trace, Variant,
    Verdict,
};

/// One check of one trace, or of one key as a trace of its own.
pub(crate) struct Check<'c> {
    pub model: Model,
    pub trace: &'c Trace,
    pub sources: &'c Sources<'c>,
    pub options: &'c Options,
    pub(super) progress: &'c Progress,
    /// Whether it is one of several, so that its observers are not the units of progress.
    is_part: bool,
    allowance: OnceLock<Allowance>,
}

impl<'c> Check<'c> {
    pub fn new(trace: &'c Trace, sources: &'c Sources, options: &'c Options, progress: &'c Progress) -> Self {
        let model = options.chosen_models()[0];
        Self { model, trace, sources, options, progress, is_part: false, allowance: OnceLock::new() }
    }

    /// The check of one model, within limits of its own.
    pub(super) fn under(&self, model: Model, allowance: Allowance) -> Self {
        Self { model, is_part: true, allowance: allowance.into(), ..*self }
    }

    /// The check of one key, as a trace of its own.
    pub(super) fn of_key(&self, trace: &'c Trace, sources: &'c Sources, allowance: Allowance) -> Self {
        Self { trace, sources, ..self.under(self.model, allowance) }
    }

    /// Gives `work` a check of each model on its trace, which is this one's or, with `per_key`, a key of it.
    pub(super) fn with_parts<T>(&self, parts: &[(Model, &Trace)], work: impl FnOnce(&[Check]) -> T) -> T {
        let sources: Vec<_> =
            parts.iter().map(|(_, trace)| self.options.per_key.then(|| Sources::new(trace))).collect();
        let checks = parts.iter().zip(&sources).map(|(&(model, trace), sources)| Check {
            trace,
            sources: sources.as_ref().unwrap_or(self.sources),
            ..self.under(model, self.allowance().clone())
        });
        work(&checks.collect::<Vec<_>>())
    }

    /// The observers to check, in order of first appearance.
    pub fn observers(&self) -> Vec<ProcessId> {
        let named = self.options.processes.iter().filter_map(|name| self.trace.symbols().find_process(name));
        match self.options.processes[..] {
            [] => self.trace.processes().collect(),
            _ => named.collect::<BTreeSet<_>>().into_iter().collect(),
        }
    }

    pub(super) fn expect_observers(&self, count: usize) {
        if !self.is_part {
            self.progress.expect(count, "processes");
        }
    }

    pub(super) fn note_violation(&self, observer: Option<ProcessId>) {
        if self.options.chooses(self.model) {
            self.progress.note_violation(|| {
                let who = observer.map(|observer| format!(" ({})", Words(self.trace).process(observer)));
                self.model.said(Verdict::Violation) + &who.unwrap_or_default()
            });
        }
    }

    /// The limits. The first call starts the clock, so linear work before it is outside the timeout.
    pub fn allowance(&self) -> &Allowance {
        self.allowance.get_or_init(|| self.options.allowance(self.trace.bytes()))
    }

    /// The name of a process, for a message or a report.
    pub fn name(&self, process: ProcessId) -> String {
        self.trace.symbols().process(process).to_string()
    }

    /// Records an observer's outcome.
    pub fn conclude(&self, observer: ProcessId, outcome: Outcome, method: Method) -> ProcessReport {
        if matches!(outcome, Outcome::Violation(_)) {
            self.note_violation(Some(observer));
        }
        if !self.is_part {
            self.progress.note_finished();
        }
        ProcessReport { observer, process: self.name(observer), outcome, method, efforts: Vec::new() }
    }

    /// Records that an observer has no verdict.
    pub fn undecided(&self, observer: ProcessId, limit: Limit) -> ProcessReport {
        self.conclude(observer, Outcome::Unknown(limit), Method::Engine(self.options.engine))
    }

    /// Records a violation of the trace as a whole, given its core and what found it.
    pub(super) fn violation(&self, (positions, grounds): Refuted, method: Method) -> Finding {
        let solver = self.options.solver.outside_program().filter(|_| method == Method::Engine(Engine::Sat));
        let mut refutation = Refutation::new(None, solver.map(Into::into));
        refutation.on_word_of.take_if(|_| !matches!(grounds, Grounds::Exhaustion));
        refutation.core = Some(self.core(positions, grounds));
        self.note_violation(None);
        Finding::Violation(refutation)
    }

    /// A core that is not yet known to be minimal, or to end at the first bad read.
    pub fn core(&self, positions: Vec<Position>, grounds: Grounds) -> Core {
        Core {
            model: self.model,
            trace: self.trace.clone(),
            positions,
            grounds,
            is_first: false,
            is_minimal: false,
        }
    }

    /// `doubts` are what the models find doubtful in the trace.
    pub fn report(&self, models: Vec<ModelReport>, doubts: Vec<String>) -> Report {
        Report {
            trace: self.trace.clone(),
            variant: Variant::of(self.trace, self.sources),
            models,
            is_per_key: self.options.per_key,
            is_ladder: self.options.all_models,
            doubts,
            has_chosen_models: !self.options.models.is_empty() || self.options.severity,
            observers: (!self.options.processes.is_empty()).then(|| self.observers()),
        }
    }
}
