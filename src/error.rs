//! Why a trace could not be checked.

/// A failure that is no verdict.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An observer was asked for that is not in the trace.
    #[error("no process {0:?} in the trace")]
    UnknownProcess(String),
    /// A polynomial engine was chosen for a view that it cannot decide.
    #[error(
        "line {line}: this read by process {process:?} has more than one source, and {engine} needs unique \
         values; use --engine auto"
    )]
    #[non_exhaustive]
    SeveralSources {
        /// The engine that refused.
        engine: crate::Engine,
        /// The observer.
        process: String,
        /// The line of the read.
        line: u64,
    },
    /// The options contradict each other, or need something that this build lacks.
    #[error("{0}")]
    Unsupported(String),
    /// An outside solver is missing, crashed, or gave an answer that does not hold up.
    #[error("{0}")]
    Solver(String),
    /// A fault in pramcheck itself, such as a schedule that fails replay.
    #[error("internal error, please report it: {0}")]
    Internal(String),
}
