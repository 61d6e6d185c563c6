//! A simulated store: a replica for each process, and a FIFO channel between each two.
//!
//! A replica applies each writer's writes in order, so the order in which it applied them is a legal
//! schedule of its process's view. Without a fault the trace is therefore PRAM consistent. If a write also waits
//! for all that its writer had applied, that order keeps causal order too.

use std::io::{self, Write};
use std::rc::Rc;

use clap::{Args, ValueEnum, value_parser};
use foldhash::HashMap;

use super::fault::PlantedFault;
use super::log::{Line, Log, Order};
use super::random::{Random, zipf_totals};
use super::{Impossible, MOST_OPERATIONS};
use crate::run::memory::half_of_the_machine;
use crate::text::format_size;

/// A stall lasts this many times the lag.
const STALL_IN_LAGS: u32 = 30;
/// Beyond this, hardly any key but the first is used.
const STEEPEST_SKEW: f64 = 10.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
enum Replication {
    /// Each writer's writes arrive in order; meets pram
    #[default]
    Fifo,
    /// A write also waits for all that its writer had applied; meets causal-memory
    Causal,
    /// The same, but a replica ignores a write that is older than the one it has; meets causal-convergence
    LastWriterWins,
}

#[derive(Args, Clone, Debug)]
pub(crate) struct Store {
    /// How many operations in all
    #[arg(long, value_name = "N", value_parser = count())]
    pub(super) operations: u32,

    /// How many processes, each with a replica of its own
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
    replication: Replication,

    /// The most operations that happen before a write reaches another replica
    #[arg(long, value_name = "L", default_value_t = 50)]
    lag: u32,

    /// The share of operations that are reads, from 0 to 1
    #[arg(long, value_name = "SHARE", default_value_t = 0.5, value_parser = up_to(1.0))]
    reads: f64,

    /// Pick the nth key in proportion to 1/n^S; 0 is evenly, and 1 is Zipf's law
    #[arg(long, value_name = "S", default_value_t = 0.0, value_parser = up_to(STEEPEST_SKEW))]
    skew: f64,

    /// The chance that a write holds up its channel for 30 times the lag, such as 0.0005
    #[arg(long, value_name = "CHANCE", default_value_t = 0.0, value_parser = up_to(1.0))]
    stalls: f64,

    /// The order of the lines
    #[arg(long, value_enum, default_value_t)]
    order: Order,

    /// Plant one bad read; with --values another write may still explain it
    #[arg(long)]
    fault: Option<PlantedFault>,

    /// The same seed gives the same bytes everywhere
    #[arg(long, default_value_t = 1)]
    seed: u64,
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
        self.fault.map_or(Ok(()), |fault| fault.find_room(self))?;
        let [processes, keys, ticks] =
            [self.processes, self.keys.min(self.operations), self.ticks_in_flight()].map(u128::from);
        let bytes = processes * (4 * processes + 12 * keys + 24 * ticks) + 32 * (keys + ticks);
        let held = u128::from(self.operations).min(processes * self.order.block() as u128);
        let weights = if self.skew > 0.0 { u128::from(self.keys) } else { 0 };
        let bytes = bytes + held * size_of::<Line>() as u128 + weights * size_of::<f64>() as u128;
        match usize::try_from(bytes).unwrap_or(usize::MAX) {
            bytes if bytes <= half_of_the_machine() => Ok(()),
            bytes => Err(Impossible(format!(
                "these replicas and channels would take about {} of memory; use fewer processes or keys, or less lag",
                format_size(bytes)
            ))),
        }
    }

    /// Under PRAM.
    pub(super) fn is_consistent(&self) -> Option<bool> {
        match (self.fault, self.values) {
            (None | Some(PlantedFault::ReplyBeforePost), _) => {
                (self.replication != Replication::LastWriterWins).then_some(true)
            }
            (Some(_), None) => Some(false),
            (Some(_), Some(_)) => None,
        }
    }

    pub(super) fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let mut simulation = Simulation::new(self, out);
        let mut ordinary = self.operations;
        if let Some(fault) = self.fault {
            ordinary -= fault.length(self);
            let before = simulation.random.between(ordinary / 2, ordinary);
            simulation.run(before)?;
            // Then flushing a channel lets no write overtake its causes, unless the fault means it to.
            simulation.deliver_early(|_| self.replication != Replication::Fifo);
            fault.plant(&mut simulation)?;
            ordinary -= before;
        }
        simulation.run(ordinary)?;
        simulation.log.finish()
    }

    fn ticks_in_flight(&self) -> u32 {
        let longest = if self.stalls > 0.0 { self.lag.saturating_mul(STALL_IN_LAGS + 1) } else { self.lag };
        longest.min(self.operations) + 2
    }
}

#[derive(Clone)]
struct Message {
    from: u32,
    to: u32,
    row: u32,
    held: Held,
    /// Under causal replication, when it arrives at each replica.
    arrivals: Option<Rc<[u32]>>,
}

#[derive(Clone, Copy)]
struct Held {
    /// Grows with each write.
    stamp: u32,
    value: u32,
}

pub(super) struct Simulation<'s, W> {
    pub store: &'s Store,
    pub random: Random,
    log: Log<W>,
    /// The running totals of the keys' weights, if they are skewed.
    key_totals: Option<Vec<f64>>,
    /// Ticks once for each ordinary operation. It stands still while a fault is planted.
    now: u32,
    printed: u32,
    /// Each written key's row in `replicas`.
    rows: HashMap<u32, u32>,
    /// A row for each key, and in it a value for each process.
    replicas: Vec<Option<Held>>,
    /// The earliest that each channel's next message may arrive, by sender and then receiver.
    last_arrivals: Vec<u32>,
    /// Messages in order of sending, under their time of arrival modulo this ring's length.
    arriving: Vec<Vec<Message>>,
}

impl<'s, W: Write> Simulation<'s, W> {
    fn new(store: &'s Store, out: W) -> Self {
        Self {
            store,
            random: Random::new(store.seed),
            log: Log::new(out, store.order, store.processes),
            key_totals: (store.skew > 0.0).then(|| zipf_totals(store.keys, store.skew)),
            now: 0,
            printed: 0,
            rows: HashMap::default(),
            replicas: Vec::new(),
            last_arrivals: vec![0; (store.processes as usize).pow(2)],
            arriving: vec![Vec::new(); store.ticks_in_flight() as usize],
        }
    }

    fn run(&mut self, operations: u32) -> io::Result<()> {
        for _ in 0..operations {
            let process = self.random.below(self.store.processes);
            let key = match &self.key_totals {
                Some(totals) => self.random.weighted(totals),
                None => self.random.below(self.store.keys),
            };
            if self.random.chance(self.store.reads) {
                self.read(process, key)?;
            } else {
                self.write(process, key, None)?;
            }
            self.now += 1;
            self.deliver(self.now, |_| true);
        }
        Ok(())
    }

    pub fn read(&mut self, process: u32, key: u32) -> io::Result<Option<u32>> {
        let value = self.rows.get(&key).and_then(|&row| self.replicas[cell(self.store, row, process)]);
        let value = value.map(|held| held.value);
        self.print(process, "read", key, value).map(|()| value)
    }

    /// Writes a value other than `unlike`, and sends it to every other replica.
    pub fn write(&mut self, process: u32, key: u32, unlike: Option<u32>) -> io::Result<u32> {
        let store = self.store;
        let value = match (store.values, unlike) {
            (None, _) => self.printed + 1,
            (Some(values), None) => self.random.below(values),
            (Some(values), Some(taken)) => self.random.other_than(taken, values),
        };
        let next_row = self.rows.len() as u32;
        let row = *self.rows.entry(key).or_insert(next_row);
        self.replicas.resize(self.rows.len() * store.processes as usize, None);
        let held = Held { stamp: self.printed, value };
        self.replicas[cell(store, row, process)] = Some(held);
        let others = (0..store.processes).filter(|&to| to != process);
        for to in others.clone() {
            let drawn = (self.now + 1).saturating_add(self.random.below(store.lag.saturating_add(1)));
            let stalls = store.stalls > 0.0 && self.random.chance(store.stalls);
            let drawn =
                if stalls { drawn.saturating_add(store.lag.saturating_mul(STALL_IN_LAGS)) } else { drawn };
            let arrival = &mut self.last_arrivals[cell(store, process, to)];
            *arrival = drawn.min(store.operations).max(*arrival);
        }
        let channels = &self.last_arrivals[cell(store, process, 0)..cell(store, process + 1, 0)];
        let arrivals = (store.replication != Replication::Fifo).then(|| Rc::from(channels));
        for to in others {
            let slot = channels[to as usize] % store.ticks_in_flight();
            self.arriving[slot as usize].push(Message {
                from: process,
                to,
                row,
                held,
                arrivals: arrivals.clone(),
            });
        }
        self.print(process, "write", key, Some(value)).map(|()| value)
    }

    /// Delivers at once all that is on its way through one channel.
    pub fn flush(&mut self, from: u32, to: u32) {
        self.deliver_early(|message| (message.from, message.to) == (from, to));
    }

    fn deliver_early(&mut self, is_wanted: impl Fn(&Message) -> bool) {
        (self.now..self.now + self.store.ticks_in_flight()).for_each(|time| self.deliver(time, &is_wanted));
    }

    fn deliver(&mut self, time: u32, is_wanted: impl Fn(&Message) -> bool) {
        self.arriving[(time % self.store.ticks_in_flight()) as usize].retain(|message| {
            if !is_wanted(message) {
                return true;
            }
            let held = &mut self.replicas[cell(self.store, message.row, message.to)];
            let is_older = held.is_some_and(|held| message.held.stamp < held.stamp);
            if !is_older || self.store.replication != Replication::LastWriterWins {
                *held = Some(message.held);
            }
            let channels = &mut self.last_arrivals[cell(self.store, message.to, 0)..];
            let causes = message.arrivals.as_deref().unwrap_or_default();
            channels.iter_mut().zip(causes).for_each(|(earliest, &cause)| *earliest = cause.max(*earliest));
            false
        });
    }

    pub fn print(&mut self, process: u32, op: &'static str, key: u32, value: Option<u32>) -> io::Result<()> {
        self.printed += 1;
        self.log.add(process, Line { op, key, value })
    }
}

/// An index in a table that has a column for each process.
fn cell(store: &Store, row: u32, process: u32) -> usize {
    row as usize * store.processes as usize + process as usize
}
