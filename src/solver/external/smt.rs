//! Any program that runs an SMT-LIB 2 script.
//!
//! It is asked only for the values of the declared variables. Comparisons and conjunctions are worked out
//! from those, so that it cannot claim one that does not hold.

use std::fmt;
use std::io::{self, Write};

use super::program::Program;
use super::smt_reply::{self, Reply, Values};
use crate::Limit;
use crate::run::Halt;
use crate::solver::dimacs::Cnf;
use crate::solver::smtlib::{Name, Script};
use crate::solver::{Backend, Cost, Int, Integers, Lit, Model, Sink};

/// z3's exit status after any `(error ...)`, even the one that says that `unsat` has no model.
const AFTER_AN_ERROR: i32 = 1;

/// What a Boolean variable stands for. It mentions only earlier ones.
enum Term {
    Declared,
    Less(Int, Int),
    Conjunction(Box<Cnf>),
}

pub(super) struct SmtSolver<'b> {
    program: Program<'b>,
    script: Script,
    /// The rest is the script again, in a form that can be evaluated.
    integers: usize,
    terms: Vec<Term>,
    assertions: Cnf,
}

impl<'b> SmtSolver<'b> {
    pub fn new(program: Program<'b>) -> Self {
        Self {
            program,
            script: Script::default(),
            integers: 0,
            terms: Vec::new(),
            assertions: Cnf::default(),
        }
    }

    fn declared(&self) -> impl Iterator<Item = Name> {
        let booleans = (0..self.terms.len()).filter(|&index| matches!(self.terms[index], Term::Declared));
        (0..self.integers).map(Name::Integer).chain(booleans.map(Name::Boolean))
    }

    /// A script cannot ask for values only if there are any, so after `unsat` its last command is an error.
    fn write(&self, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "(set-option :produce-models true)")?;
        self.script.write(out)?;
        // The standard allows no empty list here.
        if self.declared().next().is_some() {
            writeln!(out, "(get-value (")?;
            self.declared().try_for_each(|name| writeln!(out, "{name}"))?;
            writeln!(out, "))")?;
        }
        out.flush()
    }

    fn check_model(&self, values: &Values) -> Result<Model, String> {
        let missing = |name| format!("it says sat but gives no value for {name}");
        let integer = |index: usize| values.integers[index].ok_or_else(|| missing(Name::Integer(index)));
        let integers = (0..self.integers).map(integer).collect::<Result<_, _>>()?;
        let mut model = Model { booleans: Vec::new(), integers };
        for (index, term) in self.terms.iter().enumerate() {
            model.booleans.push(match term {
                Term::Declared => values.booleans[index].ok_or_else(|| missing(Name::Boolean(index)))?,
                Term::Less(left, right) => model.value(*left) < model.value(*right),
                Term::Conjunction(clauses) => clauses.first_false(&model.booleans).is_none(),
            });
        }
        match self.assertions.first_false(&model.booleans) {
            None => Ok(model),
            Some(index) => Err(format!("its model is wrong: assertion {} is false", index + 1)),
        }
    }
}

impl Sink for SmtSolver<'_> {
    /// Counts the solver's copy of the formula as well as ours.
    fn cost(&self) -> Cost {
        Cost { variable_bytes: 1000, literal_bytes: 100, work: 100 }
    }

    fn variable(&mut self, meaning: fmt::Arguments) {
        self.script.variable(meaning);
        self.terms.push(Term::Declared);
    }

    fn clause(&mut self, literals: &[Lit]) {
        self.script.clause(literals);
        self.assertions.clause(literals);
    }

    fn integers(&mut self) -> Option<&mut dyn Integers> {
        Some(self)
    }
}

impl Integers for SmtSolver<'_> {
    fn integer(&mut self, meaning: fmt::Arguments) {
        self.script.integer(meaning);
        self.integers += 1;
    }

    fn less(&mut self, left: Int, right: Int) {
        self.script.less(left, right);
        self.terms.push(Term::Less(left, right));
    }

    fn conjunction(&mut self, meaning: fmt::Arguments, clauses: &[Vec<Lit>]) {
        self.script.conjunction(meaning, clauses);
        let mut conjunction = Box::<Cnf>::default();
        clauses.iter().for_each(|clause| conjunction.clause(clause));
        self.terms.push(Term::Conjunction(conjunction));
    }
}

impl Backend for SmtSolver<'_> {
    fn solve(&mut self) -> Result<Option<Model>, Halt> {
        let program = &self.program;
        let mut ended = program.run(".smt2", |out| self.write(out))?;
        let reply = smt_reply::read(&mut ended.output, Values::unset(self.terms.len(), self.integers));
        let unusable = |fault: String| program.unusable(&fault, &ended);
        match (reply, ended.status.code()) {
            (Ok(Reply::Sat(values)), Some(0)) => self.check_model(&values).map(Some).map_err(unusable),
            (Ok(Reply::Unsat { .. }), Some(0))
            | (Ok(Reply::Unsat { then_error: true }), Some(AFTER_AN_ERROR)) => Ok(None),
            (Ok(Reply::Unknown), Some(_)) => Err(Limit::SolverGaveUp.into()),
            (Err(fault), Some(0 | AFTER_AN_ERROR)) => Err(unusable(fault)),
            _ => Err(program.failed(&ended)),
        }
    }

    fn is_incremental(&self) -> bool {
        false
    }
}
