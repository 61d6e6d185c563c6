//! The main job: sends each observer's view down its path, and has every schedule replayed.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use rayon::prelude::*;

use crate::replay::Replay;
use crate::report::Variant;
use crate::route::{Decided, Effort};
use crate::run::{Allowance, Limit};
use crate::trace::{Position, ProcessId, Source, Sources};
use crate::unique::linear::{Linear, Swept};
use crate::view::Answer;
use crate::{Engine, Error, Options, Outcome, ProcessReport, Refutation, Report, Trace, evidence, queue};

/// What the trace's groupings and the table of sources take.
const INDEX_BYTES_PER_OPERATION: usize = 16;

/// Decides, for each process of `trace`, whether it could have seen every writer's writes in order.
///
/// # Errors
/// If the options do not suit each other or the trace, or if an outside solver misbehaves. A limit
/// that is reached is no error: it gives [`Outcome::Unknown`].
pub fn check(trace: &Trace, options: &Options) -> Result<Report, Error> {
    options.validate()?;
    if options.jobs == 0 {
        return Judge { trace, options }.check();
    }
    let pool = rayon::ThreadPoolBuilder::new().num_threads(options.jobs).build();
    let pool =
        pool.map_err(|error| Error::Unsupported(format!("cannot start {} threads: {error}", options.jobs)))?;
    pool.install(|| Judge { trace, options }.check())
}

/// The process that `name` stands for.
pub(crate) fn find_observer(trace: &Trace, name: &str) -> Result<ProcessId, Error> {
    trace.symbols().find_process(name).ok_or_else(|| Error::UnknownProcess(name.into()))
}

/// The memory that a check of `trace` takes before any engine starts.
pub(crate) fn bytes_held(trace: &Trace) -> usize {
    trace.bytes() + trace.len() * INDEX_BYTES_PER_OPERATION
}

/// Turns engines' answers about one trace into verdicts.
pub(crate) struct Judge<'c> {
    pub trace: &'c Trace,
    pub options: &'c Options,
}

impl Judge<'_> {
    fn check(&self) -> Result<Report, Error> {
        let (trace, observers) = (self.trace, self.observers()?);
        let started = Instant::now();
        evidence::ensure_schedules_fit(trace, &observers, self.options)?;
        self.options.progress.total.store(observers.len(), Ordering::Relaxed);
        self.options.progress.finished.store(0, Ordering::Relaxed);
        let (sources, ()) = rayon::join(|| Sources::new(trace), || trace.prepare_chains());
        let variant = Variant::of(trace, &sources);

        let (mut processes, mut left) = (Vec::new(), Vec::new());
        for (observer, result) in self.first_pass(&observers, &sources) {
            match result? {
                Some(report) => processes.push(report),
                None => left.push(observer),
            }
        }
        drop(sources);

        let allowance = Allowance::start(self.options, bytes_held(trace));
        processes.extend(queue::serve(self, left, &allowance)?);
        processes.sort_by_key(|report| report.observer);
        evidence::explain(trace, self.options, &mut processes, started.elapsed(), allowance.deadline)?;
        Ok(Report { trace: trace.clone(), variant, processes })
    }

    /// The observers to check, in order of first appearance.
    fn observers(&self) -> Result<Vec<ProcessId>, Error> {
        let named = self.options.processes.iter().map(|name| find_observer(self.trace, name));
        let mut observers = named.collect::<Result<Vec<_>, _>>()?;
        observers.sort_unstable();
        observers.dedup();
        Ok(if observers.is_empty() { self.trace.processes().collect() } else { observers })
    }

    /// Decides the views that take the linear path, and gives `None` for the others, in `observers`' order.
    fn first_pass(
        &self,
        observers: &[ProcessId],
        sources: &Sources,
    ) -> Vec<(ProcessId, Result<Option<ProcessReport>, Error>)> {
        let (fits, next) = (bytes_held(self.trace) <= self.options.memory_limit(), AtomicUsize::new(0));
        // One job for each thread, so that each makes its tables once.
        let worker = |_| {
            let (mut linear, mut replay) = (Linear::new(self.trace, sources), Replay::new(self.trace));
            let mut decide = move |observer| match self.options.engine {
                _ if !fits => Ok(Some(self.undecided(observer, Limit::Memory))),
                Engine::Auto | Engine::ReadCentric => self.sweep(observer, &mut linear, &mut replay),
                Engine::Sat | Engine::Search => Ok(None),
                _ => self.refuse_ambiguous_reads(observer, sources).map(|()| None),
            };
            let taken = std::iter::from_fn(|| observers.get(next.fetch_add(1, Ordering::Relaxed)));
            taken.map(move |&observer| (observer, decide(observer)))
        };
        let workers = rayon::current_num_threads().min(observers.len());
        let mut results: Vec<_> = (0..workers).into_par_iter().flat_map_iter(worker).collect();
        results.sort_by_key(|&(observer, _)| observer);
        results
    }

    /// The linear path. `None` if the view needs another engine.
    fn sweep(
        &self,
        observer: ProcessId,
        linear: &mut Linear,
        replay: &mut Replay,
    ) -> Result<Option<ProcessReport>, Error> {
        if self.options.interrupt.load(Ordering::Relaxed) {
            return Ok(Some(self.undecided(observer, Limit::Interrupted)));
        }
        let started = Instant::now();
        let outcome = match linear.decide(observer) {
            Swept::Legal(order) => self.replayed(observer, order, replay)?,
            Swept::Violation => Outcome::Violation(Refutation::new(None, None)),
            Swept::Ambiguous(_) if self.options.engine == Engine::Auto => return Ok(None),
            Swept::Ambiguous(read) => return Err(self.refusal(observer, read)),
        };
        let efforts =
            vec![Effort { stage: "sweep", time: started.elapsed(), extent: String::new(), decided: true }];
        Ok(Some(ProcessReport { efforts, ..self.report(observer, outcome, Engine::ReadCentric.name()) }))
    }

    fn refuse_ambiguous_reads(&self, observer: ProcessId, sources: &Sources) -> Result<(), Error> {
        let is_ambiguous = |op: crate::trace::Operation| !op.is_write() && sources.of(op) == Source::Several;
        let read = self.trace.chain(observer).iter().find(|&&position| is_ambiguous(self.trace.at(position)));
        read.map_or(Ok(()), |&read| Err(self.refusal(observer, read)))
    }

    fn refusal(&self, observer: ProcessId, read: Position) -> Error {
        let process = self.trace.symbols().process(observer).to_string();
        Error::SeveralSources { engine: self.options.engine, process, line: self.trace.line_of(read) }
    }

    /// Replays a schedule, or records a violation.
    pub fn conclude(
        &self,
        observer: ProcessId,
        decided: Decided,
        replay: &mut Replay,
    ) -> Result<ProcessReport, Error> {
        let outside_solver =
            self.options.solver_command.as_ref().filter(|_| decided.engine == Engine::Sat.name());
        let outcome = match decided.answer {
            Answer::Schedule(order) => self.replayed(observer, &order, replay)?,
            Answer::Violation { suspects } => {
                Outcome::Violation(Refutation::new(suspects, outside_solver.map(|words| words[0].clone())))
            }
        };
        Ok(self.report(observer, outcome, decided.engine))
    }

    /// An outside solver's model has satisfied every clause by now, so a failure here is always our own.
    fn replayed(
        &self,
        observer: ProcessId,
        order: &[Position],
        replay: &mut Replay,
    ) -> Result<Outcome, Error> {
        replay
            .abridged(observer, order, self.options.keeps_schedule(observer))
            .map(Outcome::Consistent)
            .map_err(|fault| {
                let process = self.trace.symbols().process(observer).to_string();
                Error::Internal(format!("the schedule for process {process:?} failed replay: {fault}"))
            })
    }

    pub fn undecided(&self, observer: ProcessId, limit: Limit) -> ProcessReport {
        self.report(observer, Outcome::Unknown(limit), self.options.engine.name())
    }

    fn report(&self, observer: ProcessId, outcome: Outcome, engine: &'static str) -> ProcessReport {
        self.options.progress.finished.fetch_add(1, Ordering::Relaxed);
        let process = self.trace.symbols().process(observer).to_string();
        ProcessReport { observer, process, outcome, engine, efforts: Vec::new() }
    }
}

#[cfg(test)]
mod tests;
