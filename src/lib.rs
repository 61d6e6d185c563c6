//! An exact checker of PRAM (FIFO) consistency.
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
mod cli;
mod duplicate;
mod encoding;
mod error;
mod evidence;
mod format;
mod generate;
mod options;
mod queue;
mod replay;
mod report;
mod route;
mod run;
mod solver;
#[cfg(test)]
mod testing;
mod text;
mod trace;
mod unique;
mod view;

pub use check::check;
#[doc(hidden)]
pub use cli::run_command;
pub use error::Error;
pub use evidence::Refutation;
pub use evidence::verify::{CertificateError, Verification, verify};
pub use format::{Field, Format, InputError, Reader};
pub use options::{Encoding, Engine, Options, Solver};
pub use replay::Schedule;
pub use report::{Outcome, ProcessReport, Report, Variant, Verdict};
pub use run::Limit;
pub use trace::{Trace, TraceBuilder, Value};

#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct ManualExample;
