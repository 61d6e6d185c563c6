//! How to check: which observers, by which engine, within which limits.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::Duration;

use crate::Error;

/// Declares an enum whose variants have the names that flags and reports use.
macro_rules! named {
    ($(#[$doc:meta])* $type:ident { $($(#[$variant_doc:meta])* $variant:ident = $name:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $type { $($(#[$variant_doc])* $variant,)* }

        impl $type {
            pub(crate) const ALL: &[Self] = &[$(Self::$variant),*];

            pub(crate) fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            pub(crate) fn from_name(name: &str) -> Option<Self> {
                Self::ALL.iter().copied().find(|variant| variant.name() == name)
            }
        }

        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.name())
            }
        }
    };
}

named! {
    /// A method of deciding a view.
    Engine {
        /// Read-Centric where each read has one source; otherwise presolve, SAT and the search.
        #[default]
        Auto = "auto",
        /// The linear backward sweep. Needs one source for each read.
        ReadCentric = "read-centric",
        /// The paper's Algorithms 2 to 5. Needs one source for each read.
        ReadCentricPaper = "read-centric-paper",
        /// The paper's Algorithm 1. Needs one source for each read.
        RwClosure = "rw-closure",
        /// A solver alone, on any view.
        Sat = "sat",
        /// The search alone, on any view.
        Search = "search",
    }
}

impl Engine {
    pub(crate) fn needs_unique_values(self) -> bool {
        matches!(self, Engine::ReadCentric | Engine::ReadCentricPaper | Engine::RwClosure)
    }
}

named! {
    /// A way to state a view as a formula.
    Encoding {
        /// A slot between the observer's operations for each foreign write.
        #[default]
        Slots = "slots",
        /// A variable for each pair of operations.
        Pairwise = "pairwise",
        /// An integer for each operation. Needs z3.
        Positions = "positions",
    }
}

named! {
    /// A solver that runs inside this process.
    Solver {
        /// Pure Rust, and always built in.
        #[default]
        Varisat = "varisat",
        /// Needs the cargo feature `z3`.
        Z3 = "z3",
    }
}

/// How many views a running check has, and how many of them are finished.
#[derive(Debug, Default)]
pub(crate) struct Progress {
    pub total: AtomicUsize,
    pub finished: AtomicUsize,
}

/// Settings for [`check`](crate::check). The defaults are those of the command.
#[derive(Clone, Debug)]
pub struct Options {
    pub(crate) processes: Vec<String>,
    pub(crate) engine: Engine,
    pub(crate) encoding: Encoding,
    pub(crate) solver: Solver,
    pub(crate) solver_command: Option<Vec<String>>,
    pub(crate) timeout: Option<Duration>,
    pub(crate) max_memory: Option<usize>,
    pub(crate) jobs: usize,
    pub(crate) witness: bool,
    pub(crate) explains: bool,
    /// Observers whose schedules are kept even without `witness`, ascending.
    pub(crate) sampled: Vec<crate::trace::ProcessId>,
    pub(crate) depth: crate::evidence::Depth,
    pub(crate) interrupt: Arc<AtomicBool>,
    pub(crate) progress: Arc<Progress>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            processes: Vec::new(),
            engine: Engine::Auto,
            encoding: Encoding::Slots,
            solver: Solver::Varisat,
            solver_command: None,
            timeout: Some(Duration::from_secs(60)),
            max_memory: None,
            jobs: 0,
            witness: false,
            explains: true,
            sampled: Vec::new(),
            depth: crate::evidence::Depth::Brief,
            interrupt: Arc::default(),
            progress: Arc::default(),
        }
    }
}

impl Options {
    /// Checks only this observer. Call it again to add another.
    pub fn process(mut self, name: impl Into<String>) -> Self {
        self.processes.push(name.into());
        self
    }

    /// Decides every view with this engine.
    pub fn engine(self, engine: Engine) -> Self {
        Self { engine, ..self }
    }

    /// States views to the solver in this encoding.
    pub fn encoding(self, encoding: Encoding) -> Self {
        Self { encoding, ..self }
    }

    /// Solves formulas with this solver.
    pub fn solver(self, solver: Solver) -> Self {
        Self { solver, solver_command: None, ..self }
    }

    /// Solves formulas with a program that follows the SAT Competition's conventions.
    ///
    /// `words` are the program and its arguments. It runs without a shell, the formula's path last.
    pub fn solver_command(self, words: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { solver_command: Some(words.into_iter().map(Into::into).collect()), ..self }
    }

    /// Limits the time for everything but the linear path. The default is 60 seconds; `None` is no limit.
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

    /// Keeps each legal schedule, for [`Schedule::positions`](crate::Schedule::positions).
    pub fn witness(self, witness: bool) -> Self {
        Self { witness, ..self }
    }

    /// Stops soon after `flag` is set. Views not decided by then are unknown.
    pub fn interrupt(self, flag: Arc<AtomicBool>) -> Self {
        Self { interrupt: flag, ..self }
    }

    pub(crate) fn memory_limit(&self) -> usize {
        self.max_memory.unwrap_or_else(crate::run::memory::half_of_the_machine)
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        let uses_z3 = self.solver == Solver::Z3 && self.solver_command.is_none();
        let fault = if uses_z3 && !cfg!(feature = "z3") {
            "this build has no z3; install libz3 (Debian: libz3-dev) and build with `--features z3`"
        } else if self.encoding == Encoding::Positions && !uses_z3 {
            "the positions encoding needs integers; use it with --solver z3, or export it with `encode --to smt2`"
        } else if self.solver_command.as_ref().is_some_and(Vec::is_empty) {
            "the solver command is empty"
        } else {
            return Ok(());
        };
        Err(Error::Unsupported(fault.into()))
    }
}
