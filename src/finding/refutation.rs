//! What backs a violation.

use serde::Deserialize;

use super::deduction::Step;
use super::derivation::Derivation;
use crate::choice::Model;
use crate::trace::{Position, ProcessId};
use crate::{Encoding, Trace};

/// Why a view has no legal schedule, or a trace does not meet a model.
///
/// Operations are named by position: their 0-based place in the trace.
#[derive(Clone, Debug)]
pub struct Refutation {
    /// Reads that suffice for the violation, where the engine knows them.
    pub(crate) suspects: Option<Vec<Position>>,
    /// The outside solver that said "unsatisfiable".
    pub(crate) solver: Option<String>,
    /// That solver, for as long as the verdict rests on its word alone.
    pub(crate) on_word_of: Option<String>,
    pub(crate) core: Option<Core>,
    /// The last core that could be checked, if a smaller one that cannot has taken its place.
    pub(crate) spare: Option<Box<Core>>,
}

/// A part of a view or of a trace that is a violation by itself, and holds every source of its reads.
#[derive(Clone, Debug)]
pub(crate) struct Core {
    /// The model that its grounds are about: the one that was checked, or a weaker one.
    pub model: Model,
    pub trace: Trace,
    /// Ascending.
    pub positions: Vec<Position>,
    pub grounds: Grounds,
    /// Whether its last read is known to be the first bad read.
    pub is_first: bool,
    pub is_minimal: bool,
}

/// Why a core is a violation.
#[derive(Clone, Debug)]
pub(crate) enum Grounds {
    /// Its last read has no source.
    NoSource,
    Cycle(Derivation),
    /// Each source of `read` comes after it, or before `rival`, which precedes it and leaves another value. A
    /// compare-and-set is named by its write.
    Stale {
        read: Position,
        rival: Option<Position>,
    },
    /// Bounds on where each write lands leave a read with no source.
    Bounds(Vec<Step>),
    /// An LRAT refutation of its formula: a view's in this encoding, or else the one for a whole trace.
    Proof {
        encoding: Option<Encoding>,
        lrat: String,
    },
    /// Cycles that each follow from some choices of sources, and an LRAT proof that no choice escapes them all.
    Cases {
        cases: Vec<Derivation>,
        lrat: String,
    },
    /// All the states that a schedule could reach after the first, none of them final.
    States(Vec<Reached>),
    /// A complete engine tried everything.
    Exhaustion,
}

/// A state of a proof, as the move `by` which it is reached `from` an earlier one.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(expecting = "a state")]
pub(crate) struct Reached {
    pub from: u32,
    pub by: Position,
    /// The observer's operation past which it leaps, in place of making its moves.
    #[serde(default)]
    pub leap: Option<Position>,
}

impl Grounds {
    /// Whether a person can follow them.
    pub fn is_plain(&self) -> bool {
        matches!(self, Self::NoSource | Self::Cycle(_) | Self::Stale { .. })
    }
}

impl Core {
    pub fn reads(&self) -> impl DoubleEndedIterator<Item = Position> + Clone {
        self.positions.iter().copied().filter(|&position| !self.trace.at(position).is_write())
    }

    /// Whether it comes down to one read that cannot be.
    pub fn is_pinpointed(&self) -> bool {
        self.is_minimal || self.grounds.is_plain()
    }

    /// The process of its last read. Under PRAM, no other has a read in it.
    pub fn observer(&self) -> ProcessId {
        self.trace.at(self.last_read()).process
    }

    pub fn last_read(&self) -> Position {
        self.reads().next_back().expect("writes alone are never a violation")
    }
}

impl Refutation {
    pub(crate) fn new(suspects: Option<Vec<Position>>, solver: Option<String>) -> Self {
        Self { suspects, on_word_of: solver.clone(), solver, core: None, spare: None }
    }

    /// The same for a model that implies its own. The core holds there, but may have more than it needs.
    pub(crate) fn for_stronger_model(&self) -> Self {
        let core = self.core.clone().map(|core| Core { is_first: false, is_minimal: false, ..core });
        Self { core, spare: None, ..self.clone() }
    }

    /// Whether it has grounds that `verify` can check.
    pub(crate) fn is_checkable(&self) -> bool {
        self.core.as_ref().is_some_and(|core| !matches!(core.grounds, Grounds::Exhaustion))
    }

    /// The earliest read such that the view is a violation even without the observer's later reads.
    ///
    /// `None` if a limit was reached before that was settled, and for any model but PRAM.
    pub fn first_bad_read(&self) -> Option<usize> {
        self.core
            .as_ref()
            .filter(|core| core.is_first)
            .map(|core| core.trace.origin(core.last_read()) as usize)
    }

    /// A part of the view or trace that is a violation by itself and holds every source of its reads, ascending.
    ///
    /// `None` only if a limit left very many violations unexplained.
    pub fn core(&self) -> Option<Vec<usize>> {
        self.core.as_ref().map(|core| core.trace.origins(&core.positions))
    }

    /// Whether the core is known to become consistent without any one of its reads, or of its writes that
    /// are no read's source. Under PRAM it also ends at the first bad read.
    pub fn is_minimal(&self) -> bool {
        self.core.as_ref().is_some_and(|core| core.is_minimal)
    }
}
