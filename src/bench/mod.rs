//! Runs a suite: every instance with every set-up, one child process at a time.
//!
//! A time is worth nothing if its verdict is wrong, so the first contradiction ends the whole run.

pub(crate) mod plot;
pub(crate) mod results;
mod runner;
pub(crate) mod suite;
mod watch;

use std::io;
use std::sync::atomic::AtomicBool;

use crate::{Limit, Verdict};
use results::{Record, Results, SKIPPED};
use runner::{Ending, Runner};
use suite::{Instance, Suite};

/// Why a suite has no results.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Abort {
    #[error("WRONG VERDICT on {instance:?}: {first} says {verdict}, but {second} says the opposite")]
    Contradiction { instance: String, first: String, verdict: Verdict, second: String },
    #[error("interrupted")]
    Interrupted,
    #[error("cannot run the suite: {0}")]
    Io(#[from] io::Error),
}

/// What is said so far about one instance's verdict, and by whom.
pub(crate) struct Agreement<'i> {
    instance: &'i Instance,
    first: Option<(Verdict, String)>,
}

impl<'i> Agreement<'i> {
    pub fn on(instance: &'i Instance) -> Self {
        Self { instance, first: instance.expected.map(|verdict| (verdict, "the known answer".into())) }
    }

    pub fn hear(&mut self, verdict: Verdict, speaker: String) -> Result<(), Abort> {
        match self.first.get_or_insert_with(|| (verdict, speaker.clone())).clone() {
            (agreed, _) if agreed == verdict => Ok(()),
            (verdict, first) => Err(Abort::Contradiction {
                instance: self.instance.name.clone(),
                first,
                verdict,
                second: speaker,
            }),
        }
    }
}

/// Runs `suite`, and gives `tell` a line for each thing that happens.
pub(crate) fn run<'s>(
    suite: &'s Suite,
    interrupt: &AtomicBool,
    tell: impl Fn(String),
) -> Result<Results<'s>, Abort> {
    let runner = Runner::new(suite, interrupt)?;
    let (mut records, mut unavailable) = (Vec::new(), Vec::new());
    for setup in &suite.setups {
        match runner.probe(setup)? {
            None => records.push(Record { setup, runs: Vec::new() }),
            Some(why) => {
                tell(format!("{}: not run: {why}", setup.name));
                unavailable.push((setup, why));
            }
        }
    }
    for (number, instance) in (1..).zip(&suite.instances) {
        tell(format!("[{number}/{}] {}", suite.instances.len(), instance.name));
        let (file, mut agreement) = (runner.file_of(instance)?, Agreement::on(instance));
        let mut options = instance.input.clone();
        options.extend(instance.process.iter().map(|process| format!("--process={process}")));
        for record in &mut records {
            let setup = record.setup;
            if suite.max_misses.is_some_and(|most| record.misses() >= most) {
                tell(format!("  {}: {SKIPPED}", setup.name));
                record.runs.push(None);
                continue;
            }
            let run = runner.run(setup, &options, &file)?;
            match run.ending {
                Ending::Stopped(Limit::Interrupted) => return Err(Abort::Interrupted),
                Ending::Solved(verdict) => agreement.hear(verdict, format!("set-up {:?}", setup.name))?,
                _ => {}
            }
            tell(format!("  {}: {run}", setup.name));
            record.runs.push(Some(run));
        }
    }
    Ok(Results { suite, records, unavailable })
}
