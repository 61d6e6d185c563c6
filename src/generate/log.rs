//! Prints a store's operations in the order in which some logger would have them.

use std::fmt::Display;
use std::io::{self, Write};

use clap::ValueEnum;

/// The lines that a buffered client holds back: about the 8 KiB that standard libraries use.
const BUFFERED_LINES: usize = 128;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub(super) enum Order {
    /// As they happened
    #[default]
    Time,
    /// One process after another, as when the clients' logs are concatenated
    Client,
    /// Each process's in blocks of 128, as when buffered clients share a file
    Buffered,
}

impl Order {
    /// How many lines a process gathers before it prints them.
    pub fn block(self) -> usize {
        match self {
            Order::Time => 1,
            Order::Client => usize::MAX,
            Order::Buffered => BUFFERED_LINES,
        }
    }
}

pub(super) struct Log<W, L> {
    out: W,
    order: Order,
    /// By process.
    held: Vec<Vec<L>>,
}

impl<W: Write, L: Display> Log<W, L> {
    pub fn new(out: W, order: Order, processes: u32) -> Self {
        Self { out, order, held: (0..processes).map(|_| Vec::new()).collect() }
    }

    pub fn add(&mut self, process: u32, line: L) -> io::Result<()> {
        self.held[process as usize].push(line);
        if self.held[process as usize].len() == self.order.block() { self.print(process) } else { Ok(()) }
    }

    pub fn finish(mut self) -> io::Result<()> {
        (0..self.held.len() as u32).try_for_each(|process| self.print(process))
    }

    fn print(&mut self, process: u32) -> io::Result<()> {
        self.held[process as usize].drain(..).try_for_each(|line| writeln!(self.out, "{line}"))
    }
}
