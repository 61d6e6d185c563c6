//! The state of one running check, which every model works in.

use std::sync::OnceLock;

use crate::choice::Method;
use crate::finding::{Core, Grounds, Words};
use crate::run::{Allowance, Progress};
use crate::trace::{Position, ProcessId, Sources};
use crate::{Limit, Options, Outcome, ProcessReport, Report, Trace, Variant};

/// One check of one trace.
pub(crate) struct Check<'c> {
    pub trace: &'c Trace,
    pub sources: &'c Sources<'c>,
    pub options: &'c Options,
    progress: &'c Progress,
    allowance: OnceLock<Allowance>,
}

impl<'c> Check<'c> {
    pub fn new(trace: &'c Trace, sources: &'c Sources, options: &'c Options, progress: &'c Progress) -> Self {
        Self { trace, sources, options, progress, allowance: OnceLock::new() }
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
            self.progress.note_violation(|| Words(self.trace).process(observer));
        }
        self.progress.note_finished();
        ProcessReport { observer, process: self.name(observer), outcome, method, efforts: Vec::new() }
    }

    /// Records that an observer has no verdict.
    pub fn undecided(&self, observer: ProcessId, limit: Limit) -> ProcessReport {
        self.conclude(observer, Outcome::Unknown(limit), Method::Engine(self.options.engine))
    }

    /// A core that is not yet known to be minimal, or to end at the first bad read.
    pub fn core(&self, observer: ProcessId, positions: Vec<Position>, grounds: Grounds) -> Core {
        let (model, trace) = (self.options.model, self.trace.clone());
        Core { model, trace, observer, positions, grounds, is_first: false, is_minimal: false }
    }

    pub fn report(&self, processes: Vec<ProcessReport>) -> Report {
        let variant = Variant::of(self.trace, self.sources);
        let has_chosen_observers = !self.options.processes.is_empty();
        Report {
            trace: self.trace.clone(),
            model: self.options.model,
            variant,
            processes,
            has_chosen_observers,
        }
    }
}
