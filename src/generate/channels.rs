//! A simulated store with a replica for each process, and a FIFO channel between each two.
//!
//! A replica applies each writer's writes in order, so the order in which it applied them is a legal
//! schedule of its process's view. Without a fault the trace is therefore PRAM consistent. If a write also waits
//! for all that its writer had applied, that order keeps causal order too.

use std::fmt;
use std::io::{self, Write};
use std::rc::Rc;

use foldhash::HashMap;

use super::log::Log;
use super::simulation::{Simulation, Workload};
use super::store::{Replication, Store};
use super::{Fields, Name};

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

struct Line {
    process: u32,
    op: &'static str,
    key: u32,
    value: Option<u32>,
}

impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let &Line { process, op, key, value } = self;
        write!(
            f,
            "{{{}}}",
            Fields { process: Name("p", Some(process)), op, key: Name("k", Some(key)), value }
        )
    }
}

pub(super) struct Channels<'s, W> {
    store: &'s Store,
    workload: Workload<'s>,
    log: Log<W, Line>,
    /// Ticks once for each ordinary operation. It stands still while a fault is planted.
    now: u32,
    /// Each written key's row in `replicas`.
    rows: HashMap<u32, u32>,
    /// A row for each key, and in it a value for each process.
    replicas: Vec<Option<Held>>,
    /// The earliest that each channel's next message may arrive, by sender and then receiver.
    last_arrivals: Vec<u32>,
    /// Messages in order of sending, under their time of arrival modulo this ring's length.
    arriving: Vec<Vec<Message>>,
}

/// About how much memory the simulation takes.
pub(super) fn bytes(store: &Store) -> u128 {
    let [processes, keys, ticks] =
        [store.processes, store.keys.min(store.operations), ticks_in_flight(store)].map(u128::from);
    let lines = store.lines_held() * size_of::<Line>() as u128;
    processes * (4 * processes + 12 * keys + 24 * ticks) + 32 * (keys + ticks) + lines
}

fn ticks_in_flight(store: &Store) -> u32 {
    store.longest_lag() + 2
}

impl<'s, W: Write> Channels<'s, W> {
    pub fn new(store: &'s Store, out: W) -> Self {
        Self {
            store,
            workload: Workload::new(store),
            log: Log::new(out, store.order, store.processes),
            now: 0,
            rows: HashMap::default(),
            replicas: Vec::new(),
            last_arrivals: vec![0; (store.processes as usize).pow(2)],
            arriving: vec![Vec::new(); ticks_in_flight(store) as usize],
        }
    }

    fn deliver_early(&mut self, is_wanted: impl Fn(&Message) -> bool) {
        (self.now..self.now + ticks_in_flight(self.store)).for_each(|time| self.deliver(time, &is_wanted));
    }

    fn deliver(&mut self, time: u32, is_wanted: impl Fn(&Message) -> bool) {
        self.arriving[(time % ticks_in_flight(self.store)) as usize].retain(|message| {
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

    fn print(&mut self, process: u32, op: &'static str, key: u32, value: Option<u32>) -> io::Result<()> {
        self.workload.issued += 1;
        self.log.add(process, Line { process, op, key, value })
    }
}

impl<'s, W: Write> Simulation<'s> for Channels<'s, W> {
    fn workload(&mut self) -> &mut Workload<'s> {
        &mut self.workload
    }

    fn run(&mut self, operations: u32) -> io::Result<()> {
        for _ in 0..operations {
            let (process, key) = (self.workload.process(), self.workload.key());
            if self.workload.is_read() {
                self.read(process, key)?;
            } else {
                self.write_other_than(process, key, None)?;
            }
            self.now += 1;
            self.deliver(self.now, |_| true);
        }
        Ok(())
    }

    fn prepare_for_fault(&mut self) {
        // Then flushing a channel lets no write overtake its causes, unless the fault means it to.
        if self.store.replication != Replication::Fifo {
            self.deliver_early(|_| true);
        }
    }

    fn read(&mut self, process: u32, key: u32) -> io::Result<Option<u32>> {
        let value = self.rows.get(&key).and_then(|&row| self.replicas[cell(self.store, row, process)]);
        let value = value.map(|held| held.value);
        self.print(process, "read", key, value).map(|()| value)
    }

    fn misread(&mut self, process: u32, key: u32, value: Option<u32>) -> io::Result<()> {
        self.print(process, "read", key, value)
    }

    fn write(&mut self, process: u32, key: u32, value: u32) -> io::Result<()> {
        let store = self.store;
        let next_row = self.rows.len() as u32;
        let row = *self.rows.entry(key).or_insert(next_row);
        self.replicas.resize(self.rows.len() * store.processes as usize, None);
        let held = Held { stamp: self.workload.issued, value };
        self.replicas[cell(store, row, process)] = Some(held);
        let others = (0..store.processes).filter(|&to| to != process);
        for to in others.clone() {
            let drawn = (self.now + 1).saturating_add(self.workload.lag());
            let stalls = self.workload.stalls();
            let drawn = if stalls { drawn.saturating_add(store.stall()) } else { drawn };
            let arrival = &mut self.last_arrivals[cell(store, process, to)];
            *arrival = drawn.min(store.operations).max(*arrival);
        }
        let channels = &self.last_arrivals[cell(store, process, 0)..cell(store, process + 1, 0)];
        let arrivals = (store.replication != Replication::Fifo).then(|| Rc::from(channels));
        for to in others {
            let slot = channels[to as usize] % ticks_in_flight(store);
            self.arriving[slot as usize].push(Message {
                from: process,
                to,
                row,
                held,
                arrivals: arrivals.clone(),
            });
        }
        self.print(process, "write", key, Some(value))
    }

    fn flush(&mut self, from: u32, to: u32) {
        self.deliver_early(|message| (message.from, message.to) == (from, to));
    }

    fn finish(self) -> io::Result<()> {
        self.log.finish()
    }
}

/// An index in a table that has a column for each process.
fn cell(store: &Store, row: u32, process: u32) -> usize {
    row as usize * store.processes as usize + process as usize
}
