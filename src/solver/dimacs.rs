//! DIMACS CNF, and the answers that SAT Competition solvers print for it.

use std::fmt::{self, Write as _};
use std::io::{self, BufRead, Read, Write};

use super::{Cost, Lit, Model, Sink};

/// A formula held as DIMACS numbers.
#[derive(Debug, Default)]
pub(crate) struct Cnf {
    variables: usize,
    clause_count: usize,
    /// Each clause, and a 0 after it.
    literals: Vec<i32>,
    /// A comment line for each variable, if they are wanted.
    legend: Option<String>,
}

/// What a solver said.
#[derive(Debug)]
pub(crate) enum Reply {
    Satisfiable(Model),
    Unsatisfiable,
    Unknown,
    /// Nothing but comments.
    Silent,
}

/// What is wrong with output that has no status.
pub(crate) const NO_STATUS: &str = "no `s SATISFIABLE` or `s UNSATISFIABLE` line";
/// Literals written between two looks at the clock: about a millisecond's worth.
const LITERALS_PER_CHUNK: usize = 1 << 16;
/// A line may be this long besides a model, which takes at most so much for each variable.
const COMMENT_BYTES: u64 = 1 << 20;
const BYTES_PER_VALUE: u64 = 16;

impl Cnf {
    /// A formula that says what each variable means when it is written.
    pub fn with_legend() -> Self {
        Self { legend: Some(String::new()), ..Self::default() }
    }

    pub fn clauses(&self) -> impl Iterator<Item = &[i32]> {
        self.literals.split(|&literal| literal == 0).take(self.clause_count)
    }

    /// Writes the formula, asking `go_on` now and then whether to continue.
    pub fn write(&self, out: &mut impl Write, mut go_on: impl FnMut() -> bool) -> io::Result<()> {
        out.write_all(self.legend.as_deref().unwrap_or_default().as_bytes())?;
        writeln!(out, "p cnf {} {}", self.variables, self.clause_count)?;
        for literals in self.literals.chunks(LITERALS_PER_CHUNK).take_while(|_| go_on()) {
            for literal in literals {
                if *literal == 0 { out.write_all(b"0\n")? } else { write!(out, "{literal} ")? }
            }
        }
        out.flush()
    }

    /// Reads a solver's output. A model is accepted only if it satisfies every clause.
    pub fn read_reply(&self, mut output: impl BufRead) -> Result<Reply, String> {
        let (mut status, mut without_status) = (None, Some(Reply::Silent));
        let mut values: Vec<Option<bool>> = vec![None; self.variables];
        // The longest useful line lists every variable.
        let (mut bytes, longest) = (Vec::new(), COMMENT_BYTES + BYTES_PER_VALUE * self.variables as u64);
        for number in 1.. {
            bytes.clear();
            match output
                .by_ref()
                .take(longest)
                .read_until(b'\n', &mut bytes)
                .map_err(|error| error.to_string())?
            {
                0 => break,
                length if length as u64 == longest => return Err(format!("line {number} is too long")),
                _ => {}
            }
            let line = String::from_utf8_lossy(&bytes);
            let mut words = line.trim_start_matches('\u{feff}').split_whitespace();
            match words.next() {
                Some("s") => {
                    let said = words.collect::<Vec<_>>().join(" ");
                    if status.replace(said.clone()).is_some_and(|earlier| earlier != said) {
                        return Err(format!("line {number}: a second, different `s` line"));
                    }
                }
                Some("v") => words
                    .try_for_each(|word| assign(&mut values, word))
                    .map_err(|fault| format!("line {number}: {fault}"))?,
                // CaDiCaL's way to give up.
                Some("c") if words.clone().eq(["UNKNOWN"]) => without_status = Some(Reply::Unknown),
                Some(word) if !word.starts_with('c') => without_status = None,
                _ => {}
            }
        }
        match status.as_deref() {
            Some("SATISFIABLE") => self.check_model(&values).map(Reply::Satisfiable),
            Some("UNSATISFIABLE") if values.iter().all(Option::is_none) => Ok(Reply::Unsatisfiable),
            Some("UNSATISFIABLE") => Err("it says UNSATISFIABLE and yet gives a model".into()),
            Some("UNKNOWN" | "INDETERMINATE") => Ok(Reply::Unknown),
            Some(other) => Err(format!("unknown status {other:.40?}")),
            None => without_status.ok_or(NO_STATUS.into()),
        }
    }

    /// The index of the first clause that is false when the variables have these values.
    pub fn first_false(&self, booleans: &[bool]) -> Option<usize> {
        let holds = |literal: &i32| booleans[literal.unsigned_abs() as usize - 1] == (*literal > 0);
        self.clauses().position(|clause| !clause.iter().any(holds))
    }

    fn check_model(&self, values: &[Option<bool>]) -> Result<Model, String> {
        let booleans: Vec<bool> = values.iter().map(|&value| value == Some(true)).collect();
        match self.first_false(&booleans) {
            None => Ok(Model { booleans, integers: Vec::new() }),
            Some(_) if values.iter().all(Option::is_none) => {
                Err("it says SATISFIABLE but has no `v` lines".into())
            }
            Some(index) => Err(format!("its model is wrong: clause {} is false", index + 1)),
        }
    }
}

fn assign(values: &mut [Option<bool>], word: &str) -> Result<(), String> {
    let literal: i64 = word.parse().map_err(|_| format!("{word:.40?} is not a literal"))?;
    let Some(index) = (literal.unsigned_abs() as usize).checked_sub(1) else { return Ok(()) };
    let value = values.get_mut(index).ok_or_else(|| format!("the formula has no variable {}", index + 1))?;
    match value.replace(literal > 0) {
        Some(earlier) if earlier != (literal > 0) => {
            Err(format!("variable {} is both true and false", index + 1))
        }
        _ => Ok(()),
    }
}

impl Sink for Cnf {
    fn cost(&self) -> Cost {
        Cost { variable_bytes: if self.legend.is_some() { 64 } else { 4 }, literal_bytes: 8, work: 10 }
    }

    fn variable(&mut self, meaning: fmt::Arguments) {
        self.variables += 1;
        if let Some(legend) = &mut self.legend {
            writeln!(legend, "c {} {meaning}", self.variables).expect("a string takes any text");
        }
    }

    fn clause(&mut self, literals: &[Lit]) {
        self.clause_count += 1;
        self.literals.extend(literals.iter().map(|literal| literal.dimacs()).chain([0]));
    }
}
