//! Faults for the simulated store: a few honest operations, and then one read that contradicts them.
//!
//! Those operations are a violation by themselves when values are unique, whatever surrounds them. Only
//! the last read is at fault, so the trace without it is consistent.

use std::io;

use clap::ValueEnum;

use super::Impossible;
use super::simulation::Simulation;
use super::store::Store;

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
    /// A process misses a write that had ended before its read began; only linearizable objects
    MissedWrite,
}

impl PlantedFault {
    /// How many operations it takes.
    pub fn length(self, store: &Store) -> u32 {
        match self {
            PlantedFault::LostOwnWrite | PlantedFault::MissedWrite => 3,
            PlantedFault::ReplyBeforePost => 6,
            PlantedFault::ReorderedWrites if store.keys > 1 => 5,
            PlantedFault::StaleRead | PlantedFault::ReorderedWrites => 4,
        }
    }

    pub fn find_room(self, store: &Store) -> Result<(), Impossible> {
        let is_about_time = self == PlantedFault::MissedWrite;
        if is_about_time && store.tick().is_none() {
            let why =
                "only times show this fault; use --replication one-copy, or followers with --clock-tick";
            return Err(Impossible(why.into()));
        }
        let needed = if store.operations < self.length(store) {
            format!("{} operations", self.length(store))
        } else if (self == PlantedFault::ReorderedWrites || is_about_time) && store.processes < 2 {
            "2 processes".into()
        } else if self == PlantedFault::ReplyBeforePost && (store.processes < 3 || store.keys < 2) {
            "3 processes and 2 keys".into()
        } else if store.values == Some(1) && !is_about_time {
            "2 values".into()
        } else {
            return Ok(());
        };
        Err(Impossible(format!("no room for this fault: it needs at least {needed}")))
    }

    pub fn plant<'s>(self, simulation: &mut impl Simulation<'s>) -> io::Result<()> {
        let workload = simulation.workload();
        let (store, random) = (workload.store, &mut workload.random);
        let (observer, key) = (random.below(store.processes), random.below(store.keys));
        let (writer, other_key) =
            (random.other_than(observer, store.processes), random.other_than(key, store.keys));
        if self == PlantedFault::ReplyBeforePost {
            let mut others = (0..store.processes).filter(|process| ![observer, writer].contains(process));
            let replier = others.nth(random.below(store.processes - 2) as usize).expect("there is room");
            return reply_before_post(simulation, [writer, replier, observer], key, other_key);
        }
        if self == PlantedFault::MissedWrite {
            return missed_write(simulation, writer, observer, key);
        }
        let outdated = if self == PlantedFault::LostOwnWrite {
            let seen = simulation.read(observer, key)?;
            simulation.write_other_than(observer, key, seen)?;
            seen
        } else {
            let replaced = Some(simulation.write_other_than(writer, key, None)?);
            simulation.write_other_than(writer, key, replaced)?;
            let last_written = if self == PlantedFault::ReorderedWrites { other_key } else { key };
            if last_written != key {
                simulation.write_other_than(writer, last_written, None)?;
            }
            simulation.flush(writer, observer);
            simulation.read(observer, last_written)?;
            replaced
        };
        simulation.misread(observer, key, outdated)
    }
}

/// The read is legal just before the second write, so the trace stays sequential.
fn missed_write<'s>(
    simulation: &mut impl Simulation<'s>,
    writer: u32,
    observer: u32,
    key: u32,
) -> io::Result<()> {
    // A value that nobody else writes, or a write that timed out long ago would nearly always explain the read.
    let workload = simulation.workload();
    let outdated = workload.store.values.unwrap_or_else(|| workload.value(None));
    simulation.write(writer, key, outdated)?;
    simulation.write_other_than(writer, key, None)?;
    simulation.flush(writer, observer);
    simulation.misread(observer, key, Some(outdated))
}

/// The post may reach the observer just after its last read, with every channel in order, so PRAM still holds.
fn reply_before_post<'s>(
    simulation: &mut impl Simulation<'s>,
    [poster, replier, observer]: [u32; 3],
    key: u32,
    other_key: u32,
) -> io::Result<()> {
    // Nothing older is to arrive in between and hide the post.
    simulation.flush(replier, observer);
    let draft = simulation.write_other_than(poster, key, None)?;
    simulation.flush(poster, observer);
    simulation.write_other_than(poster, key, Some(draft))?;
    simulation.flush(poster, replier);
    simulation.read(replier, key)?;
    simulation.write_other_than(replier, other_key, None)?;
    simulation.flush(replier, observer);
    simulation.read(observer, other_key)?;
    simulation.misread(observer, key, Some(draft))?;
    simulation.flush(poster, observer);
    Ok(())
}
