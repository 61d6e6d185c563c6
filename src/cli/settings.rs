//! The flags that choose models and an engine, and set their limits.

use std::time::Duration;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::failure::Failure;
use crate::run::memory;
use crate::text::parse_size;
use crate::{Encoding, Engine, Model, Options, Solver};

/// A parser for one of the named enums in [`crate::choice`].
macro_rules! one_of {
    ($type:ty) => {
        PossibleValuesParser::new(<$type>::ALL.iter().map(|variant| variant.name()))
            .try_map(|name| <$type>::from_name(&name).ok_or("unknown name"))
    };
}

/// `None` is all of them.
fn model_or_all() -> impl TypedValueParser<Value = Option<Model>> {
    let names = Model::ALL.iter().map(|model| model.name()).chain(["all"]);
    PossibleValuesParser::new(names).map(|name| Model::from_name(&name))
}

#[derive(Args, Clone, Debug)]
pub struct EncodingArg {
    /// How a view becomes a formula; positions needs an SMT solver or SMT-LIB [default: slots]
    #[arg(long, value_parser = one_of!(Encoding), help_heading = "Engine")]
    pub encoding: Option<Encoding>,
}

#[derive(Args, Clone, Debug)]
pub struct MemoryArg {
    /// Memory to use at most, such as 500M [default: half of the machine's]
    #[arg(long, value_name = "SIZE", value_parser = parse_size, help_heading = "Limits")]
    max_memory: Option<usize>,
}

impl MemoryArg {
    pub fn bytes(&self) -> usize {
        self.max_memory.unwrap_or_else(memory::half_of_the_machine)
    }
}

#[derive(Args, Clone, Debug)]
pub struct Settings {
    /// The promise to check; may repeat, and all shows which of them the log keeps. A correct last-writer-wins
    /// store can fail pram, and should meet causal-convergence [default: pram]
    #[arg(long = "model", value_name = "MODEL", value_parser = model_or_all(), help_heading = "Model")]
    models: Vec<Option<Model>>,

    /// Check each key alone, for stores that promise nothing across keys
    #[arg(long, help_heading = "Model")]
    per_key: bool,

    /// What decides each view of pram; the read-centric ones and rw-closure need unique values [default: auto]
    #[arg(long, value_parser = one_of!(Engine), help_heading = "Engine")]
    engine: Option<Engine>,

    #[command(flatten)]
    encoding: EncodingArg,

    /// The built-in solver to use; z3 needs the cargo feature of that name
    #[arg(long, default_value_t, value_parser = one_of!(Solver), help_heading = "Engine")]
    solver: Solver,

    /// A SAT Competition solver, such as 'cadical -q'; run without a shell, the formula's path last. cvc5, and
    /// any solver with --encoding positions, gets SMT-LIB instead of DIMACS
    #[arg(long, value_name = "COMMAND", conflicts_with = "solver", help_heading = "Engine")]
    solver_cmd: Option<String>,

    /// Seconds per file, for everything but reading and pram's linear path; 0 is no limit
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = parse_seconds, help_heading = "Limits")]
    timeout: Duration,

    #[command(flatten)]
    pub memory: MemoryArg,

    /// Threads to use [default: one for each core]
    #[arg(long, short, value_name = "N", value_parser = clap::value_parser!(u16).range(..=1024), help_heading = "Limits")]
    jobs: Option<u16>,
}

pub fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.ok_or("expected a number of seconds, such as 2 or 0.5")
}

impl Settings {
    /// Starts the threads that reading and checking share, and gives the options for a check.
    pub fn apply(&self, processes: &[String]) -> Result<Options, Failure> {
        let options = processes.iter().fold(Options::default(), Options::process);
        let options = self.models.iter().flatten().copied().fold(options, Options::model);
        let options = options.all_models(self.models.contains(&None));
        let options = self.engine.into_iter().fold(options, Options::engine);
        let mut options = (self.encoding.encoding.into_iter().fold(options, Options::encoding))
            .per_key(self.per_key)
            .solver(self.solver)
            .timeout(Some(self.timeout).filter(|timeout| !timeout.is_zero()))
            .max_memory(self.memory.bytes());
        if let Some(command) = &self.solver_cmd {
            let words =
                shlex::split(command).ok_or_else(|| Failure::usage("--solver-cmd has an unclosed quote"))?;
            options = options.solver_command(words);
        }
        options.validate()?;
        let threads = rayon::ThreadPoolBuilder::new().num_threads(self.jobs.unwrap_or(0).into());
        threads
            .build_global()
            .map_err(|error| Failure::usage(format_args!("cannot start threads: {error}")))?;
        Ok(options)
    }
}
