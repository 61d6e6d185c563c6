//! A refutation by bounds: steps that each put a foreign write before or after one of the observer's
//! operations, until a read has no source left.

use crate::trace::Position;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Side {
    Before,
    After,
}

/// `write` comes on this side of the observer's operation `op`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Fact {
    pub write: Position,
    pub side: Side,
    pub op: Position,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    /// The opposite of `fact` would leave `read` with no source.
    Forced { fact: Fact, read: Position },
    /// Holds until the next contradiction.
    Assume(Fact),
    /// `read` has no source. So the opposite of the open assumption holds; with none open, this is the end.
    Contradiction { read: Position },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Deduction {
    pub steps: Vec<Step>,
    /// What the steps need, ascending. With the sources of the reads among them, these are a core.
    pub operations: Vec<Position>,
}

impl Fact {
    pub fn before(write: Position, op: Position) -> Self {
        Self { write, side: Side::Before, op }
    }

    pub fn after(write: Position, op: Position) -> Self {
        Self { write, side: Side::After, op }
    }

    pub fn opposite(self) -> Self {
        Self { side: if self.side == Side::Before { Side::After } else { Side::Before }, ..self }
    }
}

impl Step {
    /// The same step about the operations that `rename` gives.
    pub fn renamed(self, rename: impl Fn(Position) -> Position) -> Self {
        let renamed = |fact: Fact| Fact { write: rename(fact.write), op: rename(fact.op), ..fact };
        match self {
            Step::Forced { fact, read } => Step::Forced { fact: renamed(fact), read: rename(read) },
            Step::Assume(fact) => Step::Assume(renamed(fact)),
            Step::Contradiction { read } => Step::Contradiction { read: rename(read) },
        }
    }
}
