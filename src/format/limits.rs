//! The limits on input, and the messages that name them.

use std::ops::Range;

use super::InputError;
use super::error::{Excess, Fault, Stop};
use crate::text::format_size;
use crate::trace::{BYTES_PER_OPERATION, MAX_OPERATIONS, TraceBuilder};

/// How many collections may be open at once within one value.
pub const MAX_DEPTH: usize = 128;

/// The most bytes in one record, and in one value's canonical form.
pub const MAX_RECORD: usize = 64 << 20;

pub const RECORD_TOO_LARGE: &str = "the record is larger than the limit of 64 MiB";

pub fn too_deep(span: Range<usize>) -> Stop {
    exceeded(Excess::Size, format!("nesting is deeper than the limit of {MAX_DEPTH} levels"), span)
}

pub fn value_too_large(span: Range<usize>) -> Stop {
    exceeded(Excess::Size, "spelled out, the value is larger than a record's limit of 64 MiB".into(), span)
}

fn exceeded(excess: Excess, message: String, span: Range<usize>) -> Stop {
    Stop::Fault(Box::new(Fault { message, span, excess: Some(excess) }))
}

/// The bytes of memory that a trace may take.
#[derive(Clone, Copy, Debug)]
pub struct MemoryCap(pub usize);

impl Default for MemoryCap {
    fn default() -> Self {
        Self(usize::MAX)
    }
}

impl MemoryCap {
    /// Checks that `builder` has room for `more` operations.
    pub fn admit(self, builder: &TraceBuilder, more: usize) -> Result<(), InputError> {
        let operations = builder.len() + more;
        // A margin, as the record that crosses the limit has been interned by the time it is counted.
        if operations.max(builder.symbols.interned_value_count()) > MAX_OPERATIONS - MAX_RECORD {
            let limit = MAX_OPERATIONS - MAX_RECORD;
            return Err(InputError::new(format!("more than the limit of {limit} operations or values")));
        }
        if operations.saturating_mul(BYTES_PER_OPERATION).saturating_add(builder.overhead()) > self.0 {
            return Err(InputError::out_of_memory(self.refusal()));
        }
        Ok(())
    }

    /// Checks the operations of one long record while it is being read.
    pub fn admit_at(self, operations: usize, span: Range<usize>) -> Result<(), Stop> {
        if operations > self.0 / BYTES_PER_OPERATION {
            Err(exceeded(Excess::Memory, self.refusal(), span))
        } else {
            Ok(())
        }
    }

    fn refusal(self) -> String {
        format!("the trace needs more memory than the limit of {}; raise --max-memory", format_size(self.0))
    }
}
