//! What the user has said about a file.

use super::Format;
use super::limits::MemoryCap;
use super::names::Given;
use crate::trace::{Symbols, TraceBuilder, Value, ValueId};

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub format: Option<Format>,
    pub initial: Option<Value>,
    pub any_initial: bool,
    pub nulls: Vec<Value>,
    pub names: Given,
    pub cap: MemoryCap,
}

impl Settings {
    /// A trace with no operations yet, whose ids are from `symbols`.
    pub fn builder(&self, symbols: Symbols) -> TraceBuilder {
        let mut builder = TraceBuilder::default();
        (builder.symbols, builder.known_starts) = (symbols, self.any_initial.then(Vec::new));
        builder.initial(self.initial.clone().filter(|initial| !self.nulls.contains(initial)));
        builder
    }

    pub fn nulls(&self, symbols: &mut Symbols) -> Nulls {
        Nulls(self.nulls.iter().map(|null| symbols.intern_value(&null.0)).collect())
    }
}

/// The log's own spellings of null.
pub struct Nulls(Vec<ValueId>);

impl Nulls {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    #[inline]
    pub fn apply(&self, value: ValueId) -> ValueId {
        if self.0.contains(&value) { ValueId::NULL } else { value }
    }
}
