//! What a check finds, as plain data: verdicts, cores, anomalies and explanations.
//!
//! Models make these, and `render` shows them.

pub(crate) mod deduction;
pub(crate) mod derivation;
mod model_report;
mod refutation;
mod report;
mod severity;
pub(crate) mod story;
mod unchecked;
pub(crate) mod witness;
mod words;

pub use model_report::ModelReport;
pub(crate) use model_report::{Decision, Finding, PartReport};
pub use refutation::Refutation;
pub(crate) use refutation::{Core, Grounds, Reached};
pub(crate) use report::GUESSED_STARTS;
pub use report::{Outcome, ProcessReport, Report, Variant, Verdict};
pub use severity::Severity;
pub(crate) use severity::{BadRead, Share};
pub(crate) use story::Anomaly;
pub use unchecked::Unchecked;
pub use witness::Witness;
pub(crate) use words::{Words, subject};
