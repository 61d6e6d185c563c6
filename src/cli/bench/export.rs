//! `pramcheck bench --export`: a suite as formulas, for people who write solvers.
//!
//! A formula states one observer's view. Its answer is the instance's known one where that settles it,
//! and otherwise what `check` finds within the suite's limits. Nothing is guessed: it may be `unknown`.

use std::io::Write;
use std::path::Path;

use super::{input_of, tell};
use crate::bench::results::text_cell;
use crate::bench::suite::{Instance, Origin, Suite};
use crate::bench::{Abort, Agreement};
use crate::check::find_observer;
use crate::cli::encode::{Export, Language};
use crate::cli::failure::{self, Exit, Failure};
use crate::cli::interrupt;
use crate::cli::output::OutputFile;
use crate::{Encoding, Options, Reader, Trace, Verdict};

/// Two of these and the rest of a name stay within the 255 bytes that file systems allow.
const LONGEST_SLUG: usize = 80;
const INDEX: &str = "answers.csv";

pub fn run(suite: &Suite, directory: &Path, inputs: &[&Path]) -> Result<Exit, Failure> {
    std::fs::create_dir_all(directory).map_err(|error| Failure::usage(error).in_file(directory))?;
    let index = OutputFile::new(&directory.join(INDEX), inputs)?;
    let mut exporter = Exporter { suite, directory, inputs, views: 0, rows: Vec::new(), left_out: 0 };
    for (number, instance) in (1..).zip(&suite.instances) {
        tell(format!("[{number}/{}] {}", suite.instances.len(), instance.name));
        exporter.instance(instance)?;
    }
    let Exporter { rows, left_out, .. } = exporter;
    index.write(|out| {
        let mut csv = csv::Writer::from_writer(out);
        csv.write_record(["file", "instance", "process", "encoding", "answer"])?;
        rows.iter().try_for_each(|row| csv.write_record(row)).map_err(Into::into).and_then(|()| csv.flush())
    })?;
    let summary = format!(
        "{} formulas written and listed in {INDEX}; {left_out} too large for the memory limit",
        rows.len()
    );
    failure::print(|out| writeln!(out, "{summary}")).map(|()| Exit::Success)
}

struct Exporter<'e> {
    suite: &'e Suite,
    directory: &'e Path,
    inputs: &'e [&'e Path],
    views: usize,
    rows: Vec<[String; 5]>,
    left_out: usize,
}

impl Exporter<'_> {
    fn instance(&mut self, instance: &Instance) -> Result<(), Failure> {
        let trace = self.load(instance)?;
        for (process, verdict) in self.verdicts(instance, &trace)? {
            self.views += 1;
            let is_used =
                |encoding: &&Encoding| self.suite.setups.iter().any(|setup| setup.encoding == **encoding);
            for &encoding in Encoding::ALL.iter().filter(is_used) {
                let export = Export::new(trace.clone(), &process, encoding, self.suite.max_memory)?;
                self.formulas(&export, encoding, [&instance.name, &process], verdict)?;
            }
        }
        Ok(())
    }

    fn load(&self, instance: &Instance) -> Result<Trace, Failure> {
        match &instance.origin {
            Origin::File(path) => input_of(instance)?
                .load(path, self.suite.max_memory)
                .map_err(|error| Failure::input(path, &error)),
            Origin::Generated(generator) => {
                let (reading, writing) = std::io::pipe().map_err(Abort::Io)?;
                std::thread::scope(|scope| {
                    // Writing fails only once the reader has left, and the reader says why.
                    scope.spawn(|| generator.write(&mut std::io::BufWriter::new(writing)));
                    Reader::default().max_memory(self.suite.max_memory).read(reading).map_err(Failure::usage)
                })
            }
        }
    }

    /// The instance's observer, or else each process that reads, with its view's verdict.
    fn verdicts(&self, instance: &Instance, trace: &Trace) -> Result<Vec<(String, Verdict)>, Failure> {
        let observers = match &instance.process {
            Some(name) => vec![find_observer(trace, name)?],
            None => trace.processes().filter(|&process| !trace.keys_read_by(process).is_empty()).collect(),
        };
        let names = observers.iter().map(|&observer| trace.symbols().process(observer).to_string());
        if let Some(known) =
            instance.expected.filter(|&known| known == Verdict::Consistent || observers.len() == 1)
        {
            return Ok(names.map(|name| (name, known)).collect());
        }
        let options = Options { explains: false, ..Options::default() }
            .timeout(self.suite.timeout)
            .max_memory(self.suite.max_memory);
        let report = crate::check(
            trace,
            &instance.process.iter().fold(options, Options::process).interrupt(interrupt::flag()),
        )?;
        if report.verdict() != Verdict::Unknown {
            Agreement::on(instance).hear(report.verdict(), "check".into())?;
        }
        let wanted = report.processes().iter().filter(|process| observers.contains(&process.observer));
        Ok(names.zip(wanted.map(|process| process.verdict())).collect())
    }

    /// Writes one view in one encoding, in each language that can state it.
    fn formulas(
        &mut self,
        export: &Export,
        encoding: Encoding,
        names: [&str; 2],
        verdict: Verdict,
    ) -> Result<(), Failure> {
        let answer = match verdict {
            Verdict::Consistent => "sat",
            Verdict::Violation => "unsat",
            Verdict::Unknown => "unknown",
        };
        let dimacs = (Language::Dimacs, "cnf", format!("c status: {answer}"));
        let smt2 = (Language::Smt2, "smt2", format!("(set-info :status {answer})"));
        let [instance, process] = names;
        for (language, extension, status) in
            (encoding != Encoding::Positions).then_some(dimacs).into_iter().chain([smt2])
        {
            if interrupt::has_come() {
                return Err(Abort::Interrupted.into());
            }
            let file =
                format!("{:03}-{}-{}-{encoding}.{extension}", self.views, slug(instance), slug(process));
            match export.build(language) {
                Ok(write) => {
                    let output = OutputFile::new(&self.directory.join(&file), self.inputs)?;
                    output.write(|out| writeln!(out, "{status}").and_then(|()| write(out)))?;
                    self.rows.push([&file, instance, process, encoding.name(), answer].map(text_cell));
                }
                Err(failure) if failure.exit == Exit::Unknown => {
                    tell(format!("  {file}: left out, as it needs more than --max-memory"));
                    self.left_out += 1;
                }
                Err(failure) => return Err(failure),
            }
        }
        Ok(())
    }
}

/// A name as a short and harmless part of a file's name.
fn slug(name: &str) -> String {
    let words: Vec<_> =
        name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
    words.join("-").chars().take(LONGEST_SLUG).collect()
}
