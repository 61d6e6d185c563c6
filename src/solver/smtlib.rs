//! SMT-LIB 2 text, in integer difference logic.

use std::fmt::{self, Write as _};
use std::io::{self, Write};

use super::{Cost, Int, Integers, Lit, Sink};

/// A variable, by its number from 0. In a script, Booleans are `b1`, `b2`, ..., and integers `i1`, `i2`, ...
#[derive(Clone, Copy, Debug)]
pub(super) enum Name {
    Boolean(usize),
    Integer(usize),
}

impl Name {
    pub fn parse(word: &str) -> Option<Self> {
        let (sort, number) = word.split_at_checked(1)?;
        let index = number.parse::<usize>().ok()?.checked_sub(1)?;
        match sort {
            "b" => Some(Self::Boolean(index)),
            "i" => Some(Self::Integer(index)),
            _ => None,
        }
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Boolean(index) => write!(f, "b{}", index + 1),
            Self::Integer(index) => write!(f, "i{}", index + 1),
        }
    }
}

/// A script being written.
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
            Some((left, right)) => self.put(format_args!(
                " {open}(< {} {}){close}",
                Name::Integer(left.0),
                Name::Integer(right.0)
            )),
            None => self.put(format_args!(" {open}{}{close}", Name::Boolean(literal.index()))),
        }
    }
}

impl Sink for Script {
    fn cost(&self) -> Cost {
        Cost { variable_bytes: 100, literal_bytes: 24, work: 30 }
    }

    fn variable(&mut self, meaning: fmt::Arguments) {
        let name = Name::Boolean(self.comparisons.len());
        self.comparisons.push(None);
        self.put(format_args!("(declare-const {name} Bool) ; {meaning}\n"));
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
        let name = Name::Integer(self.integers);
        self.integers += 1;
        self.put(format_args!("(declare-const {name} Int) ; {meaning}\n"));
    }

    fn less(&mut self, left: Int, right: Int) {
        self.comparisons.push(Some((left, right)));
    }

    fn conjunction(&mut self, meaning: fmt::Arguments, clauses: &[Vec<Lit>]) {
        let name = Name::Boolean(self.comparisons.len());
        self.comparisons.push(None);
        self.put(format_args!("(define-fun {name} () Bool"));
        self.join("and", "true", clauses, |script, clause| {
            script.join("or", "false", clause, |script, &literal| script.literal(literal))
        });
        self.put(format_args!(") ; {meaning}\n"));
    }
}
