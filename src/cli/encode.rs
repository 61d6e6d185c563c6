//! `pramcheck encode`.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::{Args, ValueEnum};

use super::failure::{self, Exit, Failure};
use super::input::InputArgs;
use super::settings::{EncodingArg, MemoryArg};
use crate::check::find_observer;
use crate::model::pram::encoding::{self, Decoder};
use crate::model::pram::view::View;
use crate::run::Allowance;
use crate::solver::dimacs::Cnf;
use crate::solver::smtlib::Script;
use crate::solver::{Formula, Sink};
use crate::text::printable;
use crate::trace::ProcessId;
use crate::{Encoding, Trace};

const EXAMPLES: &str = "\
Examples:
  pramcheck encode log.jsonl --process bob --to dimacs > bob.cnf
  pramcheck encode log.jsonl --process bob --to smt2 --encoding positions | z3 -in";

#[derive(Args, Debug)]
#[command(after_help = EXAMPLES)]
pub struct EncodeArgs {
    #[command(flatten)]
    subject: Subject,

    /// The formula's language
    #[arg(long, value_name = "LANGUAGE")]
    to: Language,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum Language {
    /// DIMACS CNF
    Dimacs,
    /// SMT-LIB 2
    Smt2,
}

/// The arguments that name a formula.
#[derive(Args, Debug)]
pub struct Subject {
    /// The trace; - is standard input
    pub file: PathBuf,

    /// The observer
    #[arg(long, allow_negative_numbers = true)]
    process: String,

    #[command(flatten)]
    encoding: EncodingArg,

    #[command(flatten)]
    input: InputArgs,

    #[command(flatten)]
    memory: MemoryArg,
}

impl Subject {
    pub fn load(&self) -> Result<Export, Failure> {
        let memory = self.memory.bytes();
        let trace =
            self.input.load(&self.file, memory).map_err(|error| Failure::input(&self.file, &error))?;
        Export::new(trace, &self.process, self.encoding.encoding.unwrap_or_default(), memory)
    }
}

/// One observer's whole view, to be stated as a complete formula.
pub struct Export {
    pub trace: Trace,
    pub observer: ProcessId,
    pub view: View,
    encoding: Encoding,
    allowance: Allowance,
}

impl Export {
    pub fn new(trace: Trace, process: &str, encoding: Encoding, max_memory: usize) -> Result<Self, Failure> {
        let observer = find_observer(&trace, process)?;
        let allowance = Allowance::of_memory(max_memory.saturating_sub(trace.bytes()));
        Ok(Self { view: View::whole(&trace, observer), trace, observer, encoding, allowance })
    }

    pub fn state_to(&self, sink: &mut impl Sink) -> Result<Box<dyn Decoder + '_>, Failure> {
        if self.encoding == Encoding::Positions && sink.integers().is_none() {
            return Err(Failure::usage("DIMACS has no integers; the positions encoding needs --to smt2"));
        }
        Ok(encoding::complete(&self.view, self.encoding, &mut Formula::new(sink, &self.allowance.budget()))?)
    }

    /// Builds the formula, and gives a function that writes it.
    pub fn build(
        &self,
        language: Language,
    ) -> Result<impl FnOnce(&mut dyn Write) -> io::Result<()>, Failure> {
        let (mut cnf, mut script) = (Cnf::with_legend(), Script::default());
        match language {
            Language::Dimacs => self.state_to(&mut cnf)?,
            Language::Smt2 => self.state_to(&mut script)?,
        };
        Ok(move |mut out: &mut dyn Write| match language {
            Language::Dimacs => self.write_preface(out, "c").and_then(|()| cnf.write(&mut out, || true)),
            Language::Smt2 => self.write_preface(out, ";").and_then(|()| script.write(&mut out)),
        })
    }

    fn write_preface(&self, out: &mut dyn Write, comment: &str) -> io::Result<()> {
        let symbols = self.trace.symbols();
        let mut say = |line: &str| writeln!(out, "{comment} {}", printable(line));
        let observer = symbols.process(self.observer).to_json();
        say(&format!(
            "Satisfiable exactly when process {observer} has a legal schedule. Encoding: {}.",
            self.encoding
        ))?;
        self.encoding.legend().lines().try_for_each(&mut say)?;
        let initial = match self.trace.has_guessed_starts() {
            true => "the values that --any-initial guessed".into(),
            false => symbols.value(self.trace.default_initial()).to_json(),
        };
        say(&format!("Keys start at {initial}. Operations, by position:"))?;
        for in_view in self.view.ops() {
            let op = self.trace.at(in_view.position);
            let [process, key, value] =
                [symbols.process(op.process), symbols.key(op.key()), symbols.value(op.value)]
                    .map(|atom| atom.to_json());
            let verb = if op.is_write() { "writes" } else { "reads" };
            say(&format!("  {}: {process} {verb} {key} (k{}) = {value}", in_view.position, in_view.key))?;
        }
        say("Variables:")
    }
}

pub fn run(args: &EncodeArgs) -> Result<Exit, Failure> {
    let in_file = |failure: Failure| failure.in_file(&args.subject.file);
    let export = args.subject.load().map_err(in_file)?;
    let write = export.build(args.to).map_err(in_file)?;
    failure::print(|out| write(out)).map(|()| Exit::Success)
}
