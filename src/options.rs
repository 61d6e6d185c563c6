//! How to check: which models and observers, by which engine, within which limits.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crate::run::Allowance;
use crate::solver::SolverChoice;
use crate::trace::ProcessId;
use crate::{Encoding, Engine, Error, Model, Solver};

/// Settings for [`check`](crate::check). The defaults are those of the command.
#[derive(Clone, Debug)]
pub struct Options {
    /// As they were named, if any were.
    pub(crate) models: Vec<Model>,
    pub(crate) all_models: bool,
    pub(crate) per_key: bool,
    pub(crate) severity: bool,
    /// Whether an engine or an encoding was named, even the default one.
    pub(crate) names_method: bool,
    pub(crate) processes: Vec<String>,
    pub(crate) engine: Engine,
    pub(crate) encoding: Encoding,
    pub(crate) solver: SolverChoice,
    pub(crate) timeout: Option<Duration>,
    pub(crate) max_memory: Option<usize>,
    pub(crate) jobs: usize,
    pub(crate) witness: bool,
    pub(crate) explains: bool,
    /// Observers whose schedules are kept even without `witness`, ascending.
    pub(crate) sampled: Vec<ProcessId>,
    /// Whether narrowing cores may take the whole timeout, and not just about the time that deciding took.
    pub(crate) is_thorough: bool,
    pub(crate) certificate: bool,
    pub(crate) interrupt: Arc<AtomicBool>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            models: Vec::new(),
            all_models: false,
            per_key: false,
            severity: false,
            names_method: false,
            processes: Vec::new(),
            engine: Engine::Auto,
            encoding: Encoding::Slots,
            solver: SolverChoice::default(),
            timeout: Some(Duration::from_secs(60)),
            max_memory: None,
            jobs: 0,
            witness: false,
            explains: true,
            sampled: Vec::new(),
            is_thorough: false,
            certificate: false,
            interrupt: Arc::default(),
        }
    }
}

impl Options {
    /// Checks this model, in place of PRAM. Call it again to add another.
    pub fn model(mut self, model: Model) -> Self {
        self.models.push(model);
        self
    }

    /// Checks every model that the trace allows: all six, or all but linearizability if it has no times.
    pub fn all_models(self, all_models: bool) -> Self {
        Self { all_models, ..self }
    }

    /// Checks each key alone, for stores that promise nothing across keys.
    pub fn per_key(self, per_key: bool) -> Self {
        Self { per_key, ..self }
    }

    /// Finds every bad read, for [`ModelReport::severity`](crate::ModelReport::severity), within the timeout.
    pub fn severity(self, severity: bool) -> Self {
        Self { severity, ..self }
    }

    /// Checks only this observer under PRAM. Call it again to add another.
    pub fn process(mut self, name: impl Into<String>) -> Self {
        self.processes.push(name.into());
        self
    }

    /// Decides each of PRAM's views with this engine.
    pub fn engine(self, engine: Engine) -> Self {
        Self { engine, names_method: true, ..self }
    }

    /// States PRAM's views to the solver in this encoding.
    pub fn encoding(self, encoding: Encoding) -> Self {
        let options = Self { encoding, names_method: true, ..self };
        match options.solver.clone() {
            // The encoding decides the program's language, whichever of the two is set first.
            SolverChoice::Command { words, .. } => options.solver_command(words),
            SolverChoice::BuiltIn(_) => options,
        }
    }

    /// Solves formulas with this solver.
    pub fn solver(self, solver: Solver) -> Self {
        Self { solver: SolverChoice::BuiltIn(solver), ..self }
    }

    /// Solves formulas with a program that follows the SAT Competition's conventions.
    ///
    /// `words` are the program and its arguments. It runs without a shell, the formula's path last.
    /// With [`Encoding::Positions`], or if its name starts with `cvc5`, it is given an SMT-LIB script instead.
    pub fn solver_command(self, words: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let words = words.into_iter().map(Into::into).collect();
        let has_integers = self.encoding == Encoding::Positions;
        Self { solver: SolverChoice::Command { words, has_integers }, ..self }
    }

    /// Limits the time for everything but PRAM's linear path. The default is 60 seconds; `None` is no limit.
    pub fn timeout(self, timeout: impl Into<Option<Duration>>) -> Self {
        Self { timeout: timeout.into(), ..self }
    }

    /// Limits memory, the trace's included. The default is half of the machine's.
    pub fn max_memory(self, bytes: usize) -> Self {
        Self { max_memory: Some(bytes), ..self }
    }

    /// Uses this many threads. The default, 0, is one for each core.
    pub fn jobs(self, jobs: usize) -> Self {
        Self { jobs, ..self }
    }

    /// Keeps each legal schedule, for [`Schedule::positions`](crate::Schedule::positions), and each
    /// [`Witness`](crate::Witness).
    pub fn witness(self, witness: bool) -> Self {
        Self { witness, ..self }
    }

    /// Stops soon after `flag` is set. Views and models not decided by then are unknown.
    pub fn interrupt(self, flag: Arc<AtomicBool>) -> Self {
        Self { interrupt: flag, ..self }
    }

    /// Gathers what [`Report::write_certificate`](crate::Report::write_certificate) needs: every schedule or
    /// witness, and proofs of violations.
    ///
    /// Looking for a proof may take what is left of the timeout.
    pub fn certificate(self, certificate: bool) -> Self {
        Self { certificate, is_thorough: certificate, ..self }
    }

    /// Each once, in the table's order.
    pub(crate) fn chosen_models(&self) -> Vec<Model> {
        Model::ALL.iter().copied().filter(|&model| self.chooses(model)).collect()
    }

    pub(crate) fn chooses(&self, model: Model) -> bool {
        self.models.contains(&model) || model == Model::Pram && (self.models.is_empty() || self.all_models)
    }

    pub(crate) fn keeps_witness(&self) -> bool {
        self.witness || self.certificate
    }

    /// Whether replay is to keep this observer's schedule.
    pub(crate) fn keeps_schedule(&self, observer: ProcessId) -> bool {
        self.keeps_witness() || self.sampled.binary_search(&observer).is_ok()
    }

    pub(crate) fn is_interrupted(&self) -> bool {
        self.interrupt.load(Ordering::Relaxed)
    }

    /// Starts the clock. `held` bytes of the memory limit are taken already.
    pub(crate) fn allowance(&self, held: usize) -> Allowance {
        Allowance::start(self.timeout, self.memory_limit().saturating_sub(held), self.interrupt.clone())
    }

    pub(crate) fn memory_limit(&self) -> usize {
        self.max_memory.unwrap_or_else(crate::run::memory::half_of_the_machine)
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        let uses_z3 = self.solver == SolverChoice::BuiltIn(Solver::Z3);
        let fault = if (self.names_method || !self.processes.is_empty()) && !self.chooses(Model::Pram) {
            "--process, --engine and --encoding belong to the model pram; leave them out, or add --model pram"
        } else if uses_z3 && !cfg!(feature = "z3") {
            "this build has no z3; install libz3 (Debian: libz3-dev) and build with `--features z3`"
        } else if self.encoding == Encoding::Positions
            && self.solver == SolverChoice::BuiltIn(Solver::Varisat)
        {
            "the positions encoding needs integers; use it with --solver z3 or an SMT solver such as \
             --solver-cmd cvc5, or export it with `encode --to smt2`"
        } else if matches!(&self.solver, SolverChoice::Command { words, .. } if words.is_empty()) {
            "the solver command is empty"
        } else {
            return Ok(());
        };
        Err(Error::Unsupported(fault.into()))
    }
}
