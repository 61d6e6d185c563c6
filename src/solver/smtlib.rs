//! SMT-LIB 2 text, in integer difference logic.

use std::fmt::{self, Write as _};
use std::io::{self, Write};

use super::{Cost, Int, Integers, Lit, Sink};

/// A script being written. Booleans are `b1`, `b2`, ..., and integers `i1`, `i2`, ...
#[derive(Debug, Default)]
pub(crate) struct Script {
    text: String,
    /// For each Boolean variable, the comparison that it stands for, if any.
    comparisons: Vec<Option<(Int, Int)>>,
    integers: usize,
}

impl Script {
    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let logic = if self.integers == 0 { "QF_UF" } else { "QF_IDL" };
        writeln!(out, "(set-logic {logic})\n{}(check-sat)", self.text)?;
        out.flush()
    }

    fn put(&mut self, text: fmt::Arguments) {
        self.text.write_fmt(text).expect("a string takes any text");
    }

    /// The standard's connectives take at least two arguments, so fewer are written without one.
    fn join<T>(&mut self, connective: &str, empty: &str, terms: &[T], write: impl Fn(&mut Self, &T)) {
        match terms {
            [] => self.text.extend([" ", empty]),
            [only] => write(self, only),
            _ => {
                self.text.extend([" (", connective]);
                terms.iter().for_each(|term| write(self, term));
                self.text.push(')');
            }
        }
    }

    fn literal(&mut self, literal: Lit) {
        let (open, close) = if literal.is_positive() { ("", "") } else { ("(not ", ")") };
        match self.comparisons[literal.index()] {
            Some((left, right)) => {
                self.put(format_args!(" {open}(< i{} i{}){close}", left.0 + 1, right.0 + 1))
            }
            None => self.put(format_args!(" {open}b{}{close}", literal.index() + 1)),
        }
    }
}

impl Sink for Script {
    fn cost(&self) -> Cost {
        Cost { variable_bytes: 100, literal_bytes: 24, work: 30 }
    }

    fn variable(&mut self, meaning: fmt::Arguments) {
        self.comparisons.push(None);
        let number = self.comparisons.len();
        self.put(format_args!("(declare-const b{number} Bool) ; {meaning}\n"));
    }

    fn clause(&mut self, literals: &[Lit]) {
        self.text.push_str("(assert");
        self.join("or", "false", literals, |script, &literal| script.literal(literal));
        self.text.push_str(")\n");
    }

    fn integers(&mut self) -> Option<&mut dyn Integers> {
        Some(self)
    }
}

impl Integers for Script {
    fn integer(&mut self, meaning: fmt::Arguments) {
        self.integers += 1;
        let number = self.integers;
        self.put(format_args!("(declare-const i{number} Int) ; {meaning}\n"));
    }

    fn less(&mut self, left: Int, right: Int) {
        self.comparisons.push(Some((left, right)));
    }

    fn conjunction(&mut self, meaning: fmt::Arguments, clauses: &[Vec<Lit>]) {
        self.comparisons.push(None);
        let number = self.comparisons.len();
        self.put(format_args!("(define-fun b{number} () Bool"));
        self.join("and", "true", clauses, |script, clause| {
            script.join("or", "false", clause, |script, &literal| script.literal(literal))
        });
        self.put(format_args!(") ; {meaning}\n"));
    }
}
