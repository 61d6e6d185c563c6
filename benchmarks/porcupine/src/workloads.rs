//! The generated traces, whose verdicts are known by construction.

use std::fs::File;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};

use crate::checkers::Answer;

pub struct Workload {
    pub name: String,
    pub expected: Answer,
    options: String,
}

impl Workload {
    pub fn generate(&self, pramcheck: &Path, into: &Path) -> Result<()> {
        let mut command = Command::new(pramcheck);
        command.args(["generate", "store", "--replication", "one-copy"]).args(self.options.split(' '));
        let status = command.stdout(File::create(into)?).status()?;
        ensure!(status.success(), "cannot generate {}: {status}", self.name);
        Ok(())
    }
}

pub fn all() -> Vec<Workload> {
    let spread = [10_000, 100_000, 1_000_000].map(many_keys);
    let busy = [1_000, 10_000, 100_000].map(|calls| [5, 20, 50].map(|clients| busy_key(calls, clients)));
    spread.into_iter().chain(busy.into_iter().flatten()).flat_map(with_and_without_a_stale_read).collect()
}

/// Small enough for a debug build to decide at once.
pub fn quick() -> Vec<Workload> {
    let (name, options) = busy_key(200, 3);
    let coarse = (format!("{name}, coarse clock"), format!("{options} --clock-tick 10"));
    [many_keys(2_000), busy_key(300, 5), coarse].into_iter().flat_map(with_and_without_a_stale_read).collect()
}

/// A name, and options of `generate store`.
type Shape = (String, String);

fn many_keys(calls: u32) -> Shape {
    (
        format!("100 keys, {calls} calls, 20 clients"),
        format!("--operations {calls} --processes 20 --keys 100"),
    )
}

fn busy_key(calls: u32, clients: u32) -> Shape {
    let register = "--keys 1 --values 5 --cas-share 0.3 --timeout-share 0.02";
    (
        format!("1 key, {calls} calls, {clients} clients"),
        format!("--operations {calls} --processes {clients} {register}"),
    )
}

fn with_and_without_a_stale_read((name, options): Shape) -> [Workload; 2] {
    let stale = Workload {
        name: format!("{name}, stale read"),
        expected: Answer::Violation,
        options: format!("{options} --fault missed-write"),
    };
    [Workload { name, expected: Answer::Linearizable, options }, stale]
}
