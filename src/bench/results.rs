//! What a suite's runs came to, as a table and as CSV. Names stay text in both.

use std::io::{self, Write};

use super::runner::{Ending, Run};
use super::suite::{Setup, Suite};
use crate::Limit;
use crate::text::{count, format_size, printable};

/// What stands for the result of a run that `max_misses` left out.
pub(super) const SKIPPED: &str = "skipped";
const FAILED: Ending = Ending::Failed(String::new());
/// The table's columns of runs without a verdict.
const UNSOLVED: [Ending; 4] = [
    Ending::Stopped(Limit::Time),
    Ending::Stopped(Limit::Memory),
    Ending::Stopped(Limit::SolverGaveUp),
    FAILED,
];

pub(crate) struct Results<'s> {
    pub(super) suite: &'s Suite,
    pub(super) records: Vec<Record<'s>>,
    /// Set-ups that could not run at all, and why.
    pub(super) unavailable: Vec<(&'s Setup, String)>,
}

/// One set-up's runs, in the order of the suite's instances. A skipped one is `None`.
pub(super) struct Record<'s> {
    pub setup: &'s Setup,
    pub runs: Vec<Option<Run>>,
}

impl Record<'_> {
    /// The seconds that each solved run took, from the quickest to the slowest.
    pub fn solved_times(&self) -> Vec<f64> {
        let solved = self.runs.iter().flatten().filter(|run| matches!(run.ending, Ending::Solved(_)));
        let mut times: Vec<_> = solved.map(|run| run.time.as_secs_f64()).collect();
        times.sort_by(f64::total_cmp);
        times
    }

    /// The runs that ended like `ending`, whatever an error's message.
    fn count(&self, ending: &Ending) -> usize {
        let is_alike = |run: &&Run| {
            run.ending == *ending || matches!((&run.ending, ending), (Ending::Failed(_), Ending::Failed(_)))
        };
        self.runs.iter().flatten().filter(is_alike).count()
    }

    /// The runs that ended at a limit. An error is no miss, as it says nothing of how hard an instance is.
    pub fn misses(&self) -> usize {
        self.runs.iter().flatten().filter(|run| matches!(run.ending, Ending::Stopped(_))).count()
    }

    pub fn skipped(&self) -> usize {
        self.runs.iter().filter(|run| run.is_none()).count()
    }
}

impl Results<'_> {
    /// Whether every set-up could run, and each run ended with a verdict or at a limit.
    pub fn is_complete(&self) -> bool {
        self.unavailable.is_empty() && self.records.iter().all(|record| record.count(&FAILED) == 0)
    }

    pub(super) fn conditions(&self) -> String {
        let Suite { timeout, max_memory, jobs, instances, .. } = self.suite;
        let (instances, threads) = (count(instances.len(), "instance"), count((*jobs).into(), "thread"));
        format!(
            "{instances}; {} s, {} and {threads} for each run",
            timeout.as_secs_f64(),
            format_size(*max_memory)
        )
    }

    /// The mean time of a run, where an unsolved or skipped one counts as twice the limit.
    fn par2(&self, record: &Record) -> f64 {
        let times = record.solved_times();
        let penalty = (record.runs.len() - times.len()) as f64 * 2.0 * self.suite.timeout.as_secs_f64();
        (times.iter().sum::<f64>() + penalty) / record.runs.len() as f64
    }

    /// A row for each set-up, the best first.
    pub fn write_table(&self, out: &mut impl Write) -> io::Result<()> {
        let mut ranked: Vec<_> = self.records.iter().map(|record| (self.par2(record), record)).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        let widths = self.suite.setups.iter().map(|setup| printable(&setup.name).chars().count());
        let width = widths.fold("set-up".len(), usize::max);
        let unsolved = |cells: [String; 4], skipped: String| -> String {
            let cells = cells.into_iter().chain(self.suite.max_misses.map(|_| skipped));
            cells.map(|cell| format!("  {cell:>7}")).collect()
        };

        writeln!(out, "{}\n", self.conditions())?;
        writeln!(
            out,
            "{:width$}  solved  PAR-2 (s){}",
            "set-up",
            unsolved(UNSOLVED.map(|ending| ending.name()), SKIPPED.into())
        )?;
        for (par2, record) in ranked {
            let (name, solved) = (printable(&record.setup.name), record.solved_times().len());
            let counts = unsolved(
                UNSOLVED.map(|ending| record.count(&ending).to_string()),
                record.skipped().to_string(),
            );
            writeln!(out, "{name:width$}  {solved:>6}  {par2:>9.3}{counts}")?;
        }
        self.unavailable.iter().try_for_each(|(setup, why)| {
            writeln!(out, "{:width$}  not run: {}", printable(&setup.name), printable(why))
        })?;
        if self.records.iter().any(|record| record.skipped() > 0) {
            writeln!(out, "\nSkipped instances were {}. PAR-2 counts them as unsolved.", self.why_skipped())?;
        }
        Ok(())
    }

    fn why_skipped(&self) -> String {
        let misses = count(self.suite.max_misses.unwrap_or_default(), "earlier instance");
        format!("not run, as the set-up had missed {misses}")
    }

    /// A row for each instance and set-up.
    pub fn write_csv(&self, out: impl Write) -> io::Result<()> {
        let mut csv = csv::Writer::from_writer(out);
        csv.write_record(["instance", "setup", "expected", "result", "seconds", "detail"])?;
        for (index, instance) in self.suite.instances.iter().enumerate() {
            let expected = instance.expected.map_or(String::new(), |verdict| verdict.to_string());
            let mut row = |setup: &Setup, result: &str, seconds: &str, detail: &str| {
                csv.write_record(
                    [&instance.name, &setup.name, &expected, result, seconds, detail].map(text_cell),
                )
            };
            for Record { setup, runs } in &self.records {
                let Some(Run { ending, time }) = &runs[index] else {
                    row(setup, SKIPPED, "", &self.why_skipped())?;
                    continue;
                };
                let detail = if let Ending::Failed(message) = ending { message } else { "" };
                row(setup, &ending.name(), &format!("{:.4}", time.as_secs_f64()), detail)?;
            }
            self.unavailable.iter().try_for_each(|(setup, why)| row(setup, "not-run", "", why))?;
        }
        csv.flush()
    }
}

/// A CSV cell that no spreadsheet takes for a formula.
pub(crate) fn text_cell(text: &str) -> String {
    let text = printable(text);
    if text.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{text}") } else { text }
}

#[cfg(test)]
mod tests {
    use std::path::Path;
    use std::time::Duration;

    use super::*;
    use crate::Verdict;

    #[test]
    fn an_unsolved_run_counts_as_twice_the_limit_and_the_best_comes_first() {
        let text = "version = 1\ntimeout = 10\nsetup = [{ name = 'slow' }, { name = 'fast' }]\n\
            instance = [{ generate = 'store --operations 1 --processes 1 --keys 1', seeds = [1, 2] }]";
        let suite = Suite::parse(text, Path::new("")).unwrap();
        let run = |ending, seconds| Some(Run { ending, time: Duration::from_secs(seconds) });
        let solved = |seconds| run(Ending::Solved(Verdict::Consistent), seconds);
        let records = vec![
            Record { setup: &suite.setups[0], runs: vec![solved(1), run(Ending::Stopped(Limit::Memory), 3)] },
            Record { setup: &suite.setups[1], runs: vec![solved(4), solved(2)] },
        ];
        let mut table = Vec::new();
        Results { suite: &suite, records, unavailable: Vec::new() }.write_table(&mut table).unwrap();
        assert_eq!(
            String::from_utf8(table).unwrap(),
            "2 instances; 10 s, 2048M and 1 thread for each run\n\n\
             set-up  solved  PAR-2 (s)  timeout   memory  gave-up    error\n\
             fast         2      3.000        0        0        0        0\n\
             slow         1     10.500        0        1        0        0\n"
        );
    }
}
