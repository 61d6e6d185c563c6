//! `pramcheck decode`.

use std::fs::File;
use std::io::{self, BufReader};
use std::path::{Path, PathBuf};

use clap::Args;

use super::check::{fail, print_report};
use super::encode::Subject;
use super::failure::{Exit, Failure};
use crate::ModelReport;
use crate::choice::Method;
use crate::finding::{Decision, PartReport};
use crate::model::Check;
use crate::model::pram::decide::conclude;
use crate::model::pram::encoding::Decoded;
use crate::model::pram::view::Answer;
use crate::replay::Replay;
use crate::run::Progress;
use crate::solver::dimacs::{Cnf, NO_STATUS, Reply};
use crate::trace::Sources;
use crate::{Engine, Error, Limit, Options, Report};

const EXAMPLES: &str = "\
Example:
  pramcheck encode log.jsonl --process bob --to dimacs > bob.cnf
  cadical bob.cnf > bob.out
  pramcheck decode log.jsonl bob.out --process bob";

#[derive(Args, Debug)]
#[command(after_help = EXAMPLES)]
pub struct DecodeArgs {
    #[command(flatten)]
    subject: Subject,

    /// The solver's output, with its `s` and `v` lines; - is standard input
    answer: PathBuf,

    /// Print the result as JSON, on one line
    #[arg(long)]
    json: bool,
}

pub fn run(args: &DecodeArgs) -> Result<Exit, Failure> {
    let path = &args.subject.file;
    let printed = decode(args).map(|report| print_report(path, &report, args.json, true));
    Ok(printed.unwrap_or_else(|failure| fail(path, failure, args.json)))
}

fn decode(args: &DecodeArgs) -> Result<Report, Failure> {
    let export = args.subject.load()?;
    let (trace, observer, mut cnf) = (&export.trace, export.observer, Cnf::default());
    let decoder = export.state_to(&mut cnf)?;
    let no_answer = |fault: String| {
        Failure::usage(format_args!("{} is no answer to this formula: {fault}", args.answer.display()))
    };
    let answer = match read_reply(&cnf, &args.answer).map_err(no_answer)? {
        Reply::Satisfiable(model) => match decoder.decode(&model) {
            Decoded::Order(order) => Some(Answer::Schedule(export.view.positions(order))),
            Decoded::Breaks(_) => return Err(Error::Internal("a model stands for no schedule".into()).into()),
        },
        Reply::Unsatisfiable => Some(Answer::VIOLATION),
        Reply::Unknown => None,
        Reply::Silent => return Err(no_answer(NO_STATUS.into())),
    };
    // A violation then rests on the word of whatever wrote this file.
    let options =
        Options::default().engine(Engine::Sat).witness(true).solver_command([args.answer.to_string_lossy()]);
    let (sources, progress) = (Sources::new(trace), Progress::default());
    let check = Check::new(trace, &sources, &options, &progress);
    let process = match answer {
        Some(answer) => {
            conclude(&check, observer, answer, Method::Engine(Engine::Sat), &mut Replay::new(trace))?
        }
        None => check.undecided(observer, Limit::SolverGaveUp),
    };
    let part = PartReport { trace: trace.clone(), decision: Decision::Views(vec![process]) };
    Ok(check.report(vec![ModelReport { model: check.model, parts: vec![part], severity: None }], Vec::new()))
}

fn read_reply(cnf: &Cnf, path: &Path) -> Result<Reply, String> {
    if path == Path::new("-") {
        return cnf.read_reply(io::stdin().lock());
    }
    cnf.read_reply(BufReader::new(File::open(path).map_err(|error| error.to_string())?))
}
