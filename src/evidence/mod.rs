//! What backs a verdict.

pub(crate) mod replay;

use crate::trace::Position;

/// Why a view has no legal schedule.
#[derive(Clone, Debug)]
pub struct Refutation {
    /// Reads that suffice for the violation, where the engine knows them.
    pub(crate) suspects: Option<Vec<Position>>,
    /// The outside solver on whose word alone the verdict rests.
    pub(crate) on_word_of: Option<String>,
}

impl Refutation {
    pub(crate) fn new(suspects: Option<Vec<Position>>, on_word_of: Option<String>) -> Self {
        Self { suspects, on_word_of }
    }
}
