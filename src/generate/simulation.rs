//! What all simulated stores share: the draws that make a workload, and the steps that a fault is made of.

use std::io;

use super::random::{Random, zipf_totals};
use super::store::Store;

pub(super) trait Simulation<'s> {
    fn workload(&mut self) -> &mut Workload<'s>;

    /// Makes this many operations at random. All of them have ended when it returns.
    fn run(&mut self, operations: u32) -> io::Result<()>;

    fn prepare_for_fault(&mut self) {}

    fn read(&mut self, process: u32, key: u32) -> io::Result<Option<u32>>;

    /// Logs a read of `value`, whatever the key holds.
    fn misread(&mut self, process: u32, key: u32, value: Option<u32>) -> io::Result<()>;

    fn write(&mut self, process: u32, key: u32, value: u32) -> io::Result<()>;

    /// Draws a value, writes it and returns it.
    fn write_other_than(&mut self, process: u32, key: u32, unlike: Option<u32>) -> io::Result<u32> {
        let value = self.workload().value(unlike);
        self.write(process, key, value).map(|()| value)
    }

    /// Lets `to` see at once all that `from` has written.
    fn flush(&mut self, from: u32, to: u32);

    /// Prints the lines that are still held back.
    fn finish(self) -> io::Result<()>;
}

pub(super) struct Workload<'s> {
    pub store: &'s Store,
    pub random: Random,
    /// How many operations have begun.
    pub issued: u32,
    /// The running totals of the keys' weights, if they are skewed.
    key_totals: Option<Vec<f64>>,
}

impl<'s> Workload<'s> {
    pub fn new(store: &'s Store) -> Self {
        let key_totals = (store.skew > 0.0).then(|| zipf_totals(store.keys, store.skew));
        Self { store, random: Random::new(store.seed), issued: 0, key_totals }
    }

    pub fn process(&mut self) -> u32 {
        self.random.below(self.store.processes)
    }

    pub fn key(&mut self) -> u32 {
        match &self.key_totals {
            Some(totals) => self.random.weighted(totals),
            None => self.random.below(self.store.keys),
        }
    }

    pub fn is_read(&mut self) -> bool {
        self.random.chance(self.store.reads)
    }

    /// A value other than `unlike` for the operation that is about to begin.
    pub fn value(&mut self, unlike: Option<u32>) -> u32 {
        match (self.store.values, unlike) {
            (None, _) => self.issued + 1,
            (Some(values), None) => self.random.below(values),
            (Some(values), Some(taken)) => self.random.other_than(taken, values),
        }
    }

    /// How many operations something is late by, from 0 to the lag.
    pub fn lag(&mut self) -> u32 {
        self.random.below(self.store.lag.saturating_add(1))
    }

    pub fn stalls(&mut self) -> bool {
        self.store.stalls > 0.0 && self.random.chance(self.store.stalls)
    }
}
