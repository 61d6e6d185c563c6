//! A suite file: instances, set-ups and limits.
//!
//! It is a stored format, so it carries a version. Every mistake that can be seen without running anything
//! is reported with its line before the first run starts.

use std::collections::HashSet;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Deserialize;
use toml::Spanned;

use crate::format::file_behind;
use crate::generate::{Generator, Recipe};
use crate::text::parse_size;
use crate::{Encoding, Engine, Solver, Verdict};

const VERSION: i64 = 1;
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);
const DEFAULT_MEMORY: usize = 2 << 30;

pub(crate) struct Suite {
    pub timeout: Duration,
    pub max_memory: usize,
    /// Threads for each run.
    pub jobs: u16,
    /// A set-up that has reached a limit on this many instances skips the rest.
    pub max_misses: Option<usize>,
    pub instances: Vec<Instance>,
    pub setups: Vec<Setup>,
}

pub(crate) struct Instance {
    pub name: String,
    pub origin: Origin,
    /// The only observer to check.
    pub process: Option<String>,
    /// Options of `check` that say how to read the trace.
    pub input: Vec<String>,
    pub expected: Option<Verdict>,
    pub line: usize,
}

pub(crate) enum Origin {
    File(PathBuf),
    Generated(Generator),
}

pub(crate) struct Setup {
    pub name: String,
    pub engine: Engine,
    pub encoding: Encoding,
    pub solver: Solver,
    pub solver_cmd: Option<String>,
}

#[derive(Debug, thiserror::Error)]
#[error("line {line}: {cause}")]
pub(crate) struct SuiteError {
    pub line: usize,
    pub cause: String,
}

type Text = Option<Spanned<String>>;

#[derive(Deserialize)]
struct Versioned {
    version: Spanned<i64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SuiteTable {
    #[serde(rename = "version")]
    _version: i64,
    timeout: Option<Spanned<f64>>,
    max_memory: Text,
    jobs: Option<Spanned<u16>>,
    max_misses: Option<Spanned<usize>>,
    instance: Vec<Spanned<InstanceTable>>,
    setup: Vec<Spanned<SetupTable>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct InstanceTable {
    name: Option<String>,
    file: Text,
    generate: Text,
    seeds: Option<Vec<u64>>,
    process: Option<String>,
    input: Text,
    expect: Text,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SetupTable {
    name: String,
    engine: Text,
    encoding: Text,
    solver: Text,
    solver_cmd: Text,
}

/// A time limit for a run. Unlike that of `check` it cannot be 0, as PAR-2 needs one.
pub(crate) fn time_limit(seconds: f64) -> Result<Duration, &'static str> {
    (0.001..=1e9)
        .contains(&seconds)
        .then(|| Duration::from_secs_f64(seconds))
        .ok_or("expected at least 0.001 seconds, and at most 1e9")
}

/// The first paragraph of a complaint about arguments, on one line.
pub(crate) fn brief(error: &clap::Error) -> String {
    let text = error.to_string();
    let cause = text.trim_start_matches("error: ").lines().take_while(|line| !line.is_empty());
    cause.map(str::trim).collect::<Vec<_>>().join(" ")
}

impl Suite {
    /// Files are relative to `directory`.
    pub fn parse(text: &str, directory: &Path) -> Result<Self, SuiteError> {
        Parser { text, directory }.suite()
    }

    /// The traces that are files.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.instances.iter().filter_map(|instance| match &instance.origin {
            Origin::File(path) => Some(path.as_path()),
            Origin::Generated(_) => None,
        })
    }
}

struct Parser<'p> {
    text: &'p str,
    directory: &'p Path,
}

impl Parser<'_> {
    fn suite(&self) -> Result<Suite, SuiteError> {
        // First, so that a newer suite is refused for its version and not for a new field.
        let Versioned { version } = self.table()?;
        if *version.get_ref() != VERSION {
            return Err(
                self.error(&version, format!("this pramcheck reads only suites of version {VERSION}"))
            );
        }
        let table: SuiteTable = self.table()?;
        let (mut instances, mut setups) = (Vec::new(), Vec::new());
        let (mut instance_names, mut setup_names) = (HashSet::new(), HashSet::new());
        for entry in &table.instance {
            for instance in self.instances(entry)? {
                self.claim(&mut instance_names, &instance.name, entry)?;
                instances.push(instance);
            }
        }
        for entry in &table.setup {
            self.claim(&mut setup_names, &entry.get_ref().name, entry)?;
            setups.push(self.setup(entry)?);
        }
        if instances.is_empty() || setups.is_empty() {
            return Err(self.error(&version, "a suite needs an [[instance]] and a [[setup]]"));
        }
        let threads =
            |&jobs: &u16| (1..=1024).contains(&jobs).then_some(jobs).ok_or("expected 1 to 1024 threads");
        let misses = |&misses: &usize| (misses > 0).then_some(misses).ok_or("expected at least 1 miss");
        Ok(Suite {
            timeout: self.field(&table.timeout, |&seconds| time_limit(seconds))?.unwrap_or(DEFAULT_TIMEOUT),
            max_memory: self.field(&table.max_memory, |size| parse_size(size))?.unwrap_or(DEFAULT_MEMORY),
            jobs: self.field(&table.jobs, threads)?.unwrap_or(1),
            max_misses: self.field(&table.max_misses, misses)?,
            instances,
            setups,
        })
    }

    /// One instance for each seed.
    fn instances(&self, entry: &Spanned<InstanceTable>) -> Result<Vec<Instance>, SuiteError> {
        let table = entry.get_ref();
        let input = self.field(&table.input, |options| words(options))?.unwrap_or_default();
        let stated = self.choice(&table.expect, &[Verdict::Consistent, Verdict::Violation])?;
        let instance = |name, origin, expected| {
            let (process, line) = (table.process.clone(), self.line(entry.span().start));
            Instance { name, origin, process, input: input.clone(), expected, line }
        };
        let name_or = |text: &Spanned<String>| table.name.as_ref().unwrap_or(text.get_ref()).clone();
        match (&table.file, &table.generate, table.seeds.as_deref()) {
            (Some(file), None, None) => {
                let path = file_behind(&self.directory.join(file.get_ref()));
                if !path.is_file() {
                    return Err(self.error(file, format!("there is no file {}", path.display())));
                }
                Ok(vec![instance(name_or(file), Origin::File(path), stated)])
            }
            (None, Some(_), Some([])) => Err(self.error(entry, "`seeds` is empty")),
            (None, Some(_), _) if table.input.is_some() => {
                Err(self.error(entry, "`input` is only for a `file`"))
            }
            (None, Some(arguments), seeds) => {
                let seeds = seeds.map_or(vec![None], |seeds| seeds.iter().copied().map(Some).collect());
                let seeded = |seed: Option<u64>| {
                    let generator =
                        generator(arguments.get_ref(), seed).map_err(|why| self.error(arguments, why))?;
                    let known = generator.verdict(table.process.as_deref());
                    if let Some(known) = known.filter(|&known| stated.is_some_and(|stated| stated != known)) {
                        return Err(self.error(
                            entry,
                            format!("`expect` is wrong: by construction the verdict is {known}"),
                        ));
                    }
                    let name = name_or(arguments) + &seed.map_or(String::new(), |seed| format!(" #{seed}"));
                    Ok(instance(name, Origin::Generated(generator), known.or(stated)))
                };
                seeds.into_iter().map(seeded).collect()
            }
            _ => Err(self.error(entry, "an instance has either `file`, or `generate` and perhaps `seeds`")),
        }
    }

    fn setup(&self, entry: &Spanned<SetupTable>) -> Result<Setup, SuiteError> {
        let table = entry.get_ref();
        if table.solver.is_some() && table.solver_cmd.is_some() {
            return Err(self.error(entry, "a set-up has `solver` or `solver_cmd`, not both"));
        }
        Ok(Setup {
            name: table.name.clone(),
            engine: self.choice(&table.engine, Engine::ALL)?.unwrap_or_default(),
            encoding: self.choice(&table.encoding, Encoding::ALL)?.unwrap_or_default(),
            solver: self.choice(&table.solver, Solver::ALL)?.unwrap_or_default(),
            solver_cmd: self.field(&table.solver_cmd, |command| words(command).map(|_| command.clone()))?,
        })
    }

    fn table<T: serde::de::DeserializeOwned>(&self) -> Result<T, SuiteError> {
        toml::from_str(self.text).map_err(|error| SuiteError {
            line: self.line(error.span().map_or(0, |span| span.start)),
            cause: error.message().into(),
        })
    }

    fn field<F, T, E: Display>(
        &self,
        field: &Option<Spanned<F>>,
        parse: impl Fn(&F) -> Result<T, E>,
    ) -> Result<Option<T>, SuiteError> {
        field.as_ref().map(|field| parse(field.get_ref()).map_err(|why| self.error(field, why))).transpose()
    }

    fn choice<T: Copy + Display>(&self, field: &Text, choices: &[T]) -> Result<Option<T>, SuiteError> {
        let names: Vec<_> = choices.iter().map(T::to_string).collect();
        self.field(field, |name| match names.iter().position(|known| known == name) {
            Some(index) => Ok(choices[index]),
            None => Err(format!("unknown {name:?}; expected one of {}", names.join(", "))),
        })
    }

    fn claim<T>(
        &self,
        taken: &mut HashSet<String>,
        name: &str,
        entry: &Spanned<T>,
    ) -> Result<(), SuiteError> {
        if taken.insert(name.into()) {
            Ok(())
        } else {
            Err(self.error(entry, format!("the name {name:?} is used twice")))
        }
    }

    fn error<T>(&self, at: &Spanned<T>, cause: impl Display) -> SuiteError {
        SuiteError { line: self.line(at.span().start), cause: cause.to_string() }
    }

    fn line(&self, offset: usize) -> usize {
        1 + self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
    }
}

fn words(text: &str) -> Result<Vec<String>, &'static str> {
    shlex::split(text).ok_or("a quote is not closed")
}

fn generator(arguments: &str, seed: Option<u64>) -> Result<Generator, String> {
    let words = words(arguments)?.into_iter().chain(seed.map(|seed| format!("--seed={seed}")));
    Recipe::parse(words).map_err(|error| brief(&error))?.prepare().map_err(|why| why.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    const STORE: &str = "[[instance]]\ngenerate = 'store --operations 9 --processes 2 --keys 2";
    const SETUP: &str = "[[setup]]\nname = 's'";

    #[test]
    fn each_mistake_is_reported_with_its_line() {
        let cases = [
            (format!("{STORE}'\n{SETUP}"), 1, "missing field `version`"),
            ("\nversion = 2\nnew_field = 1".into(), 2, "version 1"),
            (format!("version = 1\ntimeuot = 3\n{STORE}'\n{SETUP}"), 2, "unknown field `timeuot`"),
            (format!("version = 1\ntimeout = 0\n{STORE}'\n{SETUP}"), 2, "at least 0.001"),
            (format!("version = 1\ntimeout = nan\n{STORE}'\n{SETUP}"), 2, "at least 0.001"),
            (format!("version = 1\nmax_memory = 'big'\n{STORE}'\n{SETUP}"), 2, "such as 500M"),
            (format!("version = 1\nmax_misses = 0\n{STORE}'\n{SETUP}"), 2, "at least 1"),
            (format!("version = 1\n{STORE}'\nseed = 1\n{SETUP}"), 4, "unknown field `seed`"),
            (format!("version = 1\n{STORE} --lags 3'\n{SETUP}"), 3, "--lags"),
            (format!("version = 1\n{STORE} --seed 3'\nseeds = [1]\n{SETUP}"), 3, "multiple times"),
            (format!("version = 1\n{STORE}'\nseeds = [1, 1]\n{SETUP}"), 2, "used twice"),
            (format!("version = 1\n{STORE}'\nseeds = []\n{SETUP}"), 2, "is empty"),
            (format!("version = 1\n{STORE}'\nexpect = 'violation'\n{SETUP}"), 2, "by construction"),
            (format!("version = 1\n{STORE}'\nfile = 'x'\n{SETUP}"), 2, "either `file`"),
            (format!("version = 1\n[[instance]]\nfile = 'nowhere'\n{SETUP}"), 3, "no file"),
            (format!("version = 1\n{STORE}'\n{SETUP}\nengine = 'fast'"), 6, "one of auto, "),
            (format!("version = 1\n{STORE}'\n{SETUP}\nsolver_cmd = '\"a'"), 6, "not closed"),
            (format!("version = 1\n{STORE}'\n{SETUP}\n{SETUP}"), 6, "used twice"),
            (format!("version = 1\n{STORE}'"), 1, "missing field `setup`"),
            (format!("version = 1\n{STORE}"), 3, "string"),
        ];
        for (text, line, cause) in cases {
            let error = Suite::parse(&text, Path::new("")).err().expect(&text);
            assert!(error.line == line && error.cause.contains(cause), "{error}\n{text}");
        }
    }

    #[test]
    fn a_planted_violation_is_not_expected_of_a_single_process() {
        let faulty = format!("{STORE} --fault stale-read'\nseeds = [4, 5]");
        let text =
            format!("version = 1\n{faulty}\nname = 'all'\n{faulty}\nname = 'one'\nprocess = 'p0'\n{SETUP}");
        let suite = Suite::parse(&text, Path::new("")).unwrap();
        let found: Vec<_> = suite.instances.iter().map(|one| (one.name.as_str(), one.expected)).collect();
        let violation = Some(Verdict::Violation);
        assert_eq!(found, [("all #4", violation), ("all #5", violation), ("one #4", None), ("one #5", None)]);
    }

    #[test]
    fn the_shipped_suites_are_valid_and_have_known_answers() {
        let directory = Path::new(env!("CARGO_MANIFEST_DIR")).join("benchmarks");
        for name in ["quick", "three-partition", "duplicate", "unique"] {
            let text = std::fs::read_to_string(directory.join(name).with_extension("toml")).unwrap();
            let suite = Suite::parse(&text, &directory).unwrap_or_else(|error| panic!("{name}: {error}"));
            assert!(suite.instances.iter().all(|instance| instance.expected.is_some()), "{name}");
        }
    }
}
