//! What a user chooses by name: a model, an engine, an encoding and a solver.

use std::fmt;

/// Declares an enum whose variants have the names that flags and reports use.
macro_rules! named {
    ($(#[$doc:meta])* $type:ident { $($(#[$variant_doc:meta])* $variant:ident = $name:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $type { $($(#[$variant_doc])* $variant,)* }

        impl $type {
            pub(crate) const ALL: &[Self] = &[$(Self::$variant),*];

            pub(crate) fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            pub(crate) fn from_name(name: &str) -> Option<Self> {
                Self::ALL.iter().copied().find(|variant| variant.name() == name)
            }
        }

        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.name())
            }
        }
    };
}

named! {
    /// A method of deciding a view.
    Engine {
        /// Read-Centric where each read has one source; otherwise presolve, bounds, SAT and the search.
        #[default]
        Auto = "auto",
        /// The linear backward sweep. Needs one source for each read.
        ReadCentric = "read-centric",
        /// The paper's Algorithms 2 to 5. Needs one source for each read.
        ReadCentricPaper = "read-centric-paper",
        /// The paper's Algorithm 1. Needs one source for each read.
        RwClosure = "rw-closure",
        /// A solver alone, on any view.
        Sat = "sat",
        /// Repair and the searches, with no solver, on any view.
        Search = "search",
    }
}

impl Engine {
    pub(crate) fn needs_unique_values(self) -> bool {
        matches!(self, Engine::ReadCentric | Engine::ReadCentricPaper | Engine::RwClosure)
    }
}

named! {
    /// A way to state a view as a formula.
    Encoding {
        /// A slot between the observer's operations for each foreign write.
        #[default]
        Slots = "slots",
        /// A variable for each pair of operations.
        Pairwise = "pairwise",
        /// An integer for each operation. Needs z3, or an outside SMT solver.
        Positions = "positions",
    }
}

named! {
    /// A solver that runs inside this process.
    Solver {
        /// Pure Rust, and always built in.
        #[default]
        Varisat = "varisat",
        /// Needs the cargo feature `z3`.
        Z3 = "z3",
    }
}

named! {
    /// A consistency model. The causal ones give each read a *source*, the write that it returned. *Causal order*
    /// is each process's order and "a source precedes its read", closed transitively.
    Model {
        /// Each process could have seen every writer's writes in order. A last-writer-wins store can fail this.
        #[default]
        Pram = "pram",
        /// No read has another write of its key causally between its source and itself.
        Causal = "causal",
        /// Each process could have seen all the writes in some order that keeps causal order.
        CausalMemory = "causal-memory",
        /// All writes have one order that keeps causal order, and a read returns the last that is causally before it.
        CausalConvergence = "causal-convergence",
        /// The whole trace has one legal schedule that keeps each process's order. A compare-and-set is atomic.
        Sequential = "sequential",
        /// That schedule also puts a call after every call that ended before it began. Needs times.
        Linearizable = "linearizable",
    }
}

impl Model {
    /// Whether every trace that meets it meets `other` too. No model implies itself.
    pub(crate) fn implies(self, other: Self) -> bool {
        let directly: &[Self] = match self {
            Self::Linearizable => &[Self::Sequential],
            Self::Sequential => &[Self::CausalMemory, Self::CausalConvergence],
            Self::CausalMemory => &[Self::Causal, Self::Pram],
            Self::CausalConvergence => &[Self::Causal],
            Self::Causal | Self::Pram => &[],
        };
        directly.iter().any(|&weaker| weaker == other || weaker.implies(other))
    }
}

/// What reached a verdict, as reports name it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    Engine(Engine),
    /// Refuted before any solver or search was needed.
    Presolve,
    /// A stronger model holds.
    Implied,
}

impl Method {
    pub fn name(self) -> &'static str {
        match self {
            Method::Engine(engine) => engine.name(),
            Method::Presolve => "presolve",
            Method::Implied => "implied",
        }
    }
}
