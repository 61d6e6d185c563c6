//! Faults for the simulated store: a few honest operations, and then one read that contradicts them.
//!
//! Those operations are a violation by themselves when values are unique, whatever surrounds them. Only
//! the last read is made up, so the trace without it is consistent.

use std::io::{self, Write};

use clap::ValueEnum;

use super::Impossible;
use super::store::{Simulation, Store};

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(super) enum PlantedFault {
    /// A process reads a value after it has read that value's replacement
    StaleRead,
    /// A process writes a key, and then reads what it had read before
    LostOwnWrite,
    /// A process sees a write but not the same writer's previous one
    ReorderedWrites,
}

impl PlantedFault {
    /// How many operations it takes.
    pub fn length(self, store: &Store) -> u32 {
        match self {
            PlantedFault::LostOwnWrite => 3,
            PlantedFault::ReorderedWrites if store.keys > 1 => 5,
            PlantedFault::StaleRead | PlantedFault::ReorderedWrites => 4,
        }
    }

    pub fn find_room(self, store: &Store) -> Result<(), Impossible> {
        let needed = if store.operations < self.length(store) {
            format!("{} operations", self.length(store))
        } else if self == PlantedFault::ReorderedWrites && store.processes < 2 {
            "2 processes".into()
        } else if store.values == Some(1) {
            "2 values".into()
        } else {
            return Ok(());
        };
        Err(Impossible(format!("no room for this fault: it needs at least {needed}")))
    }

    pub fn plant(self, simulation: &mut Simulation<impl Write>) -> io::Result<()> {
        let (store, random) = (simulation.store, &mut simulation.random);
        let (observer, key) = (random.below(store.processes), random.below(store.keys));
        let (writer, other_key) =
            (random.other_than(observer, store.processes), random.other_than(key, store.keys));
        let outdated = if self == PlantedFault::LostOwnWrite {
            let seen = simulation.read(observer, key)?;
            simulation.write(observer, key, seen)?;
            seen
        } else {
            let replaced = Some(simulation.write(writer, key, None)?);
            simulation.write(writer, key, replaced)?;
            let last_written = if self == PlantedFault::ReorderedWrites { other_key } else { key };
            if last_written != key {
                simulation.write(writer, last_written, None)?;
            }
            simulation.flush(writer, observer);
            simulation.read(observer, last_written)?;
            replaced
        };
        simulation.print(observer, "read", key, outdated)
    }
}
