//! An exact checker of PRAM (FIFO), causal and sequential consistency, and linearizability.
//!
//! Build a [`Trace`] or [load](Trace::load) one, [`check`] it, and read the [`Report`]:
//!
//! ```
//! use pramcheck::{Options, Trace, Value, Verdict, check};
//!
//! let mut trace = Trace::builder();
//! trace.write("alice", "acl", "friends").write("alice", "photo", 1);
//! trace.read("bob", "photo", 1).read("bob", "acl", Value::NULL);
//!
//! let report = check(&trace.build(), &Options::default())?;
//! let verdicts: Vec<_> = report.processes().iter().map(|p| (p.process(), p.verdict())).collect();
//! assert_eq!(verdicts, [("alice", Verdict::Consistent), ("bob", Verdict::Violation)]);
//! # Ok::<(), pramcheck::Error>(())
//! ```

mod bench;
mod check;
mod choice;
mod cli;
mod error;
mod finding;
mod format;
mod generate;
mod model;
mod options;
mod render;
mod replay;
mod run;
mod solver;
#[cfg(test)]
mod testing;
mod text;
mod trace;
mod verify;

pub use check::check;
pub use choice::{Encoding, Engine, Model, Solver};
#[doc(hidden)]
pub use cli::run_command;
pub use error::Error;
pub use finding::{
    ModelReport, Outcome, ProcessReport, Refutation, Report, Severity, Unchecked, Variant, Verdict, Witness,
};
pub use format::{Field, Format, InputError, Reader};
pub use options::Options;
pub use replay::Schedule;
pub use run::Limit;
pub use trace::{Trace, TraceBuilder, Value};
pub use verify::{CertificateError, Verification, verify};

#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct ManualExample;
