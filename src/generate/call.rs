//! A client's call, and its line in the trace.

use std::fmt;

use super::{Fields, Name, Nullable};

#[derive(Clone, Copy)]
pub(super) enum Action {
    /// With what it returned, once it has been served.
    Read(Option<u32>),
    Write(u32),
    CompareAndSet {
        expected: Option<u32>,
        value: u32,
    },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Status {
    Ok,
    /// A compare-and-set found another value.
    Failed,
    TimedOut,
}

/// A call that has ended.
pub(super) struct Call {
    pub process: u32,
    pub key: u32,
    pub action: Action,
    pub status: Status,
    /// Its start and end, if the trace has times.
    pub times: Option<[u64; 2]>,
}

impl fmt::Display for Call {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (op, value) = match self.action {
            Action::Read(value) => ("read", value),
            Action::Write(value) => ("write", Some(value)),
            Action::CompareAndSet { value, .. } => ("cas", Some(value)),
        };
        let (process, key) = (Name("p", Some(self.process)), Name("k", Some(self.key)));
        write!(f, "{{{}", Fields { process, op, key, value })?;
        if let Action::CompareAndSet { expected, .. } = self.action {
            write!(f, r#","expected":{}"#, Nullable(expected))?;
        }
        f.write_str(match self.status {
            Status::Ok => "",
            Status::Failed => r#","status":"fail""#,
            Status::TimedOut => r#","status":"unknown""#,
        })?;
        if let Some([start, end]) = self.times {
            write!(f, r#","start":{start},"end":{end}"#)?;
        }
        f.write_str("}")
    }
}
