//! Faults for the simulated store: a few honest operations, and then one read that contradicts them.
//!
//! Those operations are a violation by themselves when values are unique, whatever surrounds them. Only
//! the last read is at fault, so the trace without it is consistent.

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
    /// A process sees a write but not what its writer had read; only a causal model objects
    ReplyBeforePost,
}

impl PlantedFault {
    /// How many operations it takes.
    pub fn length(self, store: &Store) -> u32 {
        match self {
            PlantedFault::LostOwnWrite => 3,
            PlantedFault::ReplyBeforePost => 6,
            PlantedFault::ReorderedWrites if store.keys > 1 => 5,
            PlantedFault::StaleRead | PlantedFault::ReorderedWrites => 4,
        }
    }

    pub fn find_room(self, store: &Store) -> Result<(), Impossible> {
        let needed = if store.operations < self.length(store) {
            format!("{} operations", self.length(store))
        } else if self == PlantedFault::ReorderedWrites && store.processes < 2 {
            "2 processes".into()
        } else if self == PlantedFault::ReplyBeforePost && (store.processes < 3 || store.keys < 2) {
            "3 processes and 2 keys".into()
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
        if self == PlantedFault::ReplyBeforePost {
            let mut others = (0..store.processes).filter(|process| ![observer, writer].contains(process));
            let replier = others.nth(random.below(store.processes - 2) as usize).expect("there is room");
            return reply_before_post(simulation, [writer, replier, observer], key, other_key);
        }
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

/// Every channel stays in order and every read is honest, so PRAM still holds.
fn reply_before_post(
    simulation: &mut Simulation<impl Write>,
    [poster, replier, observer]: [u32; 3],
    key: u32,
    other_key: u32,
) -> io::Result<()> {
    // Nothing older is to arrive in between and hide the post.
    simulation.flush(replier, observer);
    let draft = simulation.write(poster, key, None)?;
    simulation.flush(poster, observer);
    simulation.write(poster, key, Some(draft))?;
    simulation.flush(poster, replier);
    simulation.read(replier, key)?;
    simulation.write(replier, other_key, None)?;
    simulation.flush(replier, observer);
    simulation.read(observer, other_key)?;
    simulation.read(observer, key)?;
    simulation.flush(poster, observer);
    Ok(())
}
