//! Traces whose verdict is known by construction.
//!
//! The same arguments give the same bytes on every machine and in every release, so a command line is
//! enough to name an instance. Every draw and every constant that steers one is part of that promise.

mod call;
mod channels;
mod clients;
mod fault;
mod log;
mod primary;
mod random;
mod reduction;
mod simulation;
mod sizes;
mod store;

use std::fmt;
use std::io::{self, Write};

use clap::{FromArgMatches, Subcommand};

use crate::Verdict;

/// Keeps every count within 32 bits, and a mistyped number from filling a disk.
const MOST_OPERATIONS: u32 = 1_000_000_000;

/// What to generate, as a command line or a benchmark suite says it.
#[derive(Clone, Debug, Subcommand)]
pub(crate) enum Recipe {
    /// A simulated store, from FIFO replicas to a single copy: it meets its model unless a fault is planted
    Store(store::Store),
    /// The paper's reduction from 3-Partition: consistent exactly when the sizes can be partitioned
    ThreePartition(reduction::Request),
}

/// Why no trace fits a recipe.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Impossible(String);

/// A recipe that can be followed to its end.
#[derive(Clone, Debug)]
pub(crate) enum Generator {
    Store(store::Store),
    ThreePartition(sizes::Instance),
}

impl Recipe {
    /// Reads the arguments that would follow `pramcheck generate`.
    pub fn parse(words: impl IntoIterator<Item = String>) -> Result<Self, clap::Error> {
        let command = clap::Command::new("generate").no_binary_name(true).subcommand_required(true);
        Self::from_arg_matches(&Self::augment_subcommands(command).try_get_matches_from(words)?)
    }

    pub fn prepare(self) -> Result<Generator, Impossible> {
        match self {
            Recipe::Store(store) => store.validate().map(|()| Generator::Store(store)),
            Recipe::ThreePartition(request) => request.instance().map(Generator::ThreePartition),
        }
    }
}

impl Generator {
    /// Streams the trace as JSON Lines. `out` should be buffered.
    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        match self {
            Generator::Store(store) => store.write(out),
            Generator::ThreePartition(instance) => reduction::write(instance, out),
        }
    }

    /// PRAM's verdict of the trace, or of one observer's view, where that is certain without checking it.
    pub fn verdict(&self, observer: Option<&str>) -> Option<Verdict> {
        let is_consistent = match (self, observer) {
            (Generator::Store(store), None) => store.is_consistent(),
            // A fault's victim is drawn only as the trace is written.
            (Generator::Store(store), Some(_)) => store.is_consistent().filter(|&yes| yes),
            (Generator::ThreePartition(instance), None | Some("p0")) => instance.is_solvable,
            (Generator::ThreePartition(_), Some(_)) => None,
        };
        is_consistent.map(|yes| if yes { Verdict::Consistent } else { Verdict::Violation })
    }
}

/// A process, such as `p3`, or a key, such as `k0` or `x`.
#[derive(Clone, Copy)]
struct Name(&'static str, Option<u32>);

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)?;
        self.1.map_or(Ok(()), |number| number.fmt(f))
    }
}

/// A value as JSON.
struct Nullable(Option<u32>);

impl fmt::Display for Nullable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Some(number) => number.fmt(f),
            None => f.write_str("null"),
        }
    }
}

/// The JSON fields that every line has, without the braces.
struct Fields<'f> {
    process: Name,
    op: &'f str,
    key: Name,
    value: Option<u32>,
}

impl fmt::Display for Fields<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let &Fields { process, op, key, value } = self;
        write!(f, r#""process":"{process}","op":"{op}","key":"{key}","value":{}"#, Nullable(value))
    }
}

fn write_line(
    out: &mut impl Write,
    process: Name,
    op: &str,
    key: Name,
    value: Option<u32>,
) -> io::Result<()> {
    writeln!(out, "{{{}}}", Fields { process, op, key, value })
}

#[cfg(test)]
mod tests;
