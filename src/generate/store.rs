//! What a simulated store is asked to be, and which of its settings go together.

use std::io::{self, Write};

use clap::{Args, ValueEnum, value_parser};

use super::channels::{self, Channels};
use super::clients::{self, Clients};
use super::fault::PlantedFault;
use super::log::Order;
use super::simulation::Simulation;
use super::{Impossible, MOST_OPERATIONS};
use crate::run::memory::half_of_the_machine;
use crate::text::format_size;

/// A stall lasts this many times the lag.
const STALL_IN_LAGS: u32 = 30;
/// Beyond this, hardly any key but the first is used.
const STEEPEST_SKEW: f64 = 10.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub(super) enum Replication {
    /// Each writer's writes arrive in order; meets pram
    #[default]
    Fifo,
    /// A write also waits for all that its writer had applied; meets causal-memory
    Causal,
    /// The same, but a replica ignores a write that is older than the one it has; meets causal-convergence
    LastWriterWins,
    /// Updates go into one ordered log, and each process reads a copy that lags behind it; meets sequential
    Followers,
    /// Overlapping calls on a single copy, with their times; meets linearizable
    OneCopy,
}

#[derive(Args, Clone, Debug)]
pub(crate) struct Store {
    /// How many operations in all, which is how many lines
    #[arg(long, value_name = "N", value_parser = count())]
    pub(super) operations: u32,

    /// How many processes run at once
    #[arg(long, value_name = "P", value_parser = count())]
    pub(super) processes: u32,

    /// How many keys
    #[arg(long, value_name = "K", value_parser = count())]
    pub(super) keys: u32,

    /// Draw values from 0 to V-1 [default: every write has a value of its own]
    #[arg(long, value_name = "V", value_parser = count())]
    pub(super) values: Option<u32>,

    /// How writes reach the other replicas
    #[arg(long, value_enum, default_value_t)]
    pub(super) replication: Replication,

    /// The most operations that happen before a write reaches another replica
    #[arg(long, value_name = "L", default_value_t = 50)]
    pub(super) lag: u32,

    /// The share of operations that are reads, from 0 to 1
    #[arg(long, value_name = "SHARE", default_value_t = 0.5, value_parser = up_to(1.0))]
    pub(super) reads: f64,

    /// Pick the nth key in proportion to 1/n^S; 0 is evenly, and 1 is Zipf's law
    #[arg(long, value_name = "S", default_value_t = 0.0, value_parser = up_to(STEEPEST_SKEW))]
    pub(super) skew: f64,

    /// The chance that a write holds up its channel for 30 times the lag, such as 0.0005
    #[arg(long, value_name = "CHANCE", default_value_t = 0.0, value_parser = up_to(1.0))]
    pub(super) stalls: f64,

    /// The share of updates that are compare-and-set; for one-copy and followers
    #[arg(long, value_name = "SHARE", default_value_t = 0.0, value_parser = up_to(1.0))]
    pub(super) cas_share: f64,

    /// The share of updates that time out, and take effect in time, late or never; for one-copy and followers
    #[arg(long, value_name = "SHARE", default_value_t = 0.0, value_parser = up_to(1.0))]
    pub(super) timeout_share: f64,

    /// Round times down to a multiple of N, so that some are equal [default: 1 for one-copy, no times for followers]
    #[arg(long, value_name = "N", value_parser = count())]
    clock_tick: Option<u32>,

    /// The order of the lines
    #[arg(long, value_enum, default_value_t)]
    pub(super) order: Order,

    /// Plant one bad read; with --values another write may still explain it
    #[arg(long)]
    fault: Option<PlantedFault>,

    /// The same seed gives the same bytes everywhere
    #[arg(long, default_value_t = 1)]
    pub(super) seed: u64,
}

fn count() -> clap::builder::RangedI64ValueParser<u32> {
    value_parser!(u32).range(1..=i64::from(MOST_OPERATIONS))
}

fn up_to(most: f64) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        let number = text.parse().ok().filter(|number| (0.0..=most).contains(number));
        number.ok_or_else(|| format!("expected a number from 0 to {most}"))
    }
}

impl Store {
    pub(super) fn validate(&self) -> Result<(), Impossible> {
        self.refuse_idle_options()?;
        self.fault.map_or(Ok(()), |fault| fault.find_room(self))?;
        let simulation = if self.has_one_log() { clients::bytes(self) } else { channels::bytes(self) };
        let weights = if self.skew > 0.0 { u128::from(self.keys) } else { 0 };
        match usize::try_from(simulation + weights * size_of::<f64>() as u128).unwrap_or(usize::MAX) {
            bytes if bytes <= half_of_the_machine() => Ok(()),
            bytes => Err(Impossible(format!(
                "this store would take about {} of memory; use fewer processes or keys, or less lag",
                format_size(bytes)
            ))),
        }
    }

    fn refuse_idle_options(&self) -> Result<(), Impossible> {
        let about_calls = [
            ("--cas-share", self.cas_share > 0.0),
            ("--timeout-share", self.timeout_share > 0.0),
            ("--clock-tick", self.clock_tick.is_some()),
        ];
        let why = match about_calls.iter().find(|(_, is_given)| *is_given) {
            Some((option, _)) if !self.has_one_log() => {
                format!("{option} needs --replication one-copy or followers")
            }
            _ if self.replication == Replication::OneCopy && self.stalls > 0.0 => {
                "--stalls holds up replicas, and one-copy has none; try --replication followers".into()
            }
            _ => return Ok(()),
        };
        Err(Impossible(why))
    }

    /// Under PRAM.
    pub(super) fn is_consistent(&self) -> Option<bool> {
        match (self.fault, self.values) {
            (None | Some(PlantedFault::ReplyBeforePost | PlantedFault::MissedWrite), _) => {
                (self.replication != Replication::LastWriterWins).then_some(true)
            }
            (Some(_), None) => Some(false),
            (Some(_), Some(_)) => None,
        }
    }

    pub(super) fn write(&self, out: &mut impl Write) -> io::Result<()> {
        if self.has_one_log() {
            self.simulate(Clients::new(self, out))
        } else {
            self.simulate(Channels::new(self, out))
        }
    }

    fn simulate<'s>(&self, mut simulation: impl Simulation<'s>) -> io::Result<()> {
        let mut ordinary = self.operations;
        if let Some(fault) = self.fault {
            ordinary -= fault.length(self);
            let before = simulation.workload().random.between(ordinary / 2, ordinary);
            simulation.run(before)?;
            simulation.prepare_for_fault();
            fault.plant(&mut simulation)?;
            ordinary -= before;
        }
        simulation.run(ordinary)?;
        simulation.finish()
    }

    fn has_one_log(&self) -> bool {
        matches!(self.replication, Replication::Followers | Replication::OneCopy)
    }

    /// The clock's resolution, if the trace has times.
    pub(super) fn tick(&self) -> Option<u64> {
        self.clock_tick.map(u64::from).or((self.replication == Replication::OneCopy).then_some(1))
    }

    /// How many operations a stall lasts.
    pub(super) fn stall(&self) -> u32 {
        self.lag.saturating_mul(STALL_IN_LAGS)
    }

    /// The most operations that a replica can be behind.
    pub(super) fn longest_lag(&self) -> u32 {
        let longest = if self.stalls > 0.0 { self.lag.saturating_add(self.stall()) } else { self.lag };
        longest.min(self.operations)
    }

    /// The most lines that wait to be printed.
    pub(super) fn lines_held(&self) -> u128 {
        u128::from(self.operations).min(u128::from(self.processes) * self.order.block() as u128)
    }
}
