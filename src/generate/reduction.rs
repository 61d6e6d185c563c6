//! The paper's reduction: a trace of 24m + 4Bm operations on one key, consistent exactly when 3m sizes
//! can be split into m groups of sum B.
//!
//! The observer's reads alternate values and there are exactly as many writes as reads, so no write can
//! be wasted. Each round of reads therefore uses up three whole size processes, whose sizes sum to B.

use std::io::{self, Write};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{ArgAction, Args};

use super::random::Random;
use super::sizes::Instance;
use super::{Impossible, Name, write_line};

/// The paper's a', b' and c'. Each is read just after the number below it, which a helper process writes.
const OPEN: u32 = 2;
const UNIT: u32 = 4;
const CLOSE: u32 = 6;

#[derive(Args, Clone, Debug)]
pub(crate) struct Request {
    /// The 3m sizes, each strictly between a quarter and a half of a group's sum
    #[arg(long, value_name = "A,B,...", value_delimiter = ',', action = ArgAction::Set)]
    #[arg(required_unless_present = "groups", conflicts_with_all = ["groups", "bound", "solvable", "seed"])]
    sizes: Vec<u32>,

    /// Draw sizes at random, for this many groups of three
    #[arg(long, value_name = "M", requires_all = ["bound", "solvable"])]
    groups: Option<u32>,

    /// Each group's sum
    #[arg(long, value_name = "B")]
    bound: Option<u32>,

    /// Whether the drawn sizes can be partitioned, which makes the trace consistent
    #[arg(long, value_parser = PossibleValuesParser::new(["yes", "no"]).map(|answer| answer == "yes"))]
    solvable: Option<bool>,

    /// The same seed gives the same bytes everywhere
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

impl Request {
    pub(super) fn instance(self) -> Result<Instance, Impossible> {
        match (self.groups, self.bound, self.solvable) {
            (Some(groups), Some(bound), Some(solvable)) => {
                Instance::draw(groups, bound, solvable, &mut Random::new(self.seed))
            }
            _ => Instance::of(self.sizes),
        }
    }
}

pub(super) fn write(instance: &Instance, out: &mut impl Write) -> io::Result<()> {
    let (groups, key) = (instance.sizes.len() as u32 / 3, Name("x", None));
    let round = [(OPEN, 3), (UNIT, instance.bound), (CLOSE, 3)];
    for (value, count) in (0..groups).flat_map(|_| round) {
        for value in (0..count).flat_map(|_| [value - 1, value]) {
            write_line(out, Name("p", Some(0)), "read", key, Some(value))?;
        }
    }
    let mut write = |process, value, count| {
        (0..count).try_for_each(|_| write_line(out, process, "write", key, Some(value)))
    };
    for (index, &size) in (0..).zip(&instance.sizes) {
        for (value, count) in [(OPEN, 1), (UNIT, size), (CLOSE, 1)] {
            write(Name("a", Some(index)), value, count)?;
        }
    }
    (1..)
        .zip(round)
        .try_for_each(|(index, (value, count))| write(Name("c", Some(index)), value - 1, groups * count))
}
