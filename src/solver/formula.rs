//! The one interface through which every encoding reaches every solver and exporter.

use std::fmt;
use std::ops::Not;

use crate::run::{Budget, Halt, Work};

/// Solvers pack a variable's number with a few flags into 32 bits; varisat leaves it 28.
const MOST_VARIABLES: usize = 1 << 28;

/// A variable or its negation, numbered as in DIMACS, or a constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Lit(i32);

impl Lit {
    pub const TRUE: Self = Self(i32::MAX);
    pub const FALSE: Self = Self(-i32::MAX);

    pub fn dimacs(self) -> i32 {
        self.0
    }

    /// The variable's number, from 0.
    pub fn index(self) -> usize {
        self.0.unsigned_abs() as usize - 1
    }

    pub fn is_positive(self) -> bool {
        self.0 > 0
    }

    /// The variable made `count` variables after this one.
    pub fn offset(self, count: usize) -> Self {
        Self(self.0 + count as i32)
    }
}

impl Not for Lit {
    type Output = Self;

    fn not(self) -> Self {
        Self(-self.0)
    }
}

/// An integer variable's number, from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Int(pub usize);

/// What a sink pays to hold a formula. Rough figures do, as what a solver really takes is measured too.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cost {
    pub variable_bytes: usize,
    pub literal_bytes: usize,
    /// For each variable and for each literal of a clause.
    pub work: Work,
}

/// A formula's variables and the literals in its clauses.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Size {
    pub variables: usize,
    pub clauses: usize,
    pub literals: usize,
}

impl Size {
    fn bytes(self, cost: Cost) -> usize {
        let literals = self.literals.saturating_mul(cost.literal_bytes);
        self.variables.saturating_mul(cost.variable_bytes).saturating_add(literals)
    }

    fn work(self, cost: Cost) -> Work {
        (self.variables.saturating_add(self.literals) as Work).saturating_mul(cost.work)
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} variables, {} clauses", self.variables, self.clauses)
    }
}

/// Receives a formula. Variables of each sort are numbered in the order in which they are declared.
pub(crate) trait Sink {
    fn cost(&self) -> Cost;

    fn variable(&mut self, meaning: fmt::Arguments);

    /// A clause of declared variables, none of them twice. It may be empty.
    fn clause(&mut self, literals: &[Lit]);

    /// `None` if the sink takes only Boolean formulas.
    fn integers(&mut self) -> Option<&mut dyn Integers> {
        None
    }
}

/// Integer difference logic, and the nested terms that SMT solvers work best with.
pub(crate) trait Integers {
    fn integer(&mut self, meaning: fmt::Arguments);

    /// Declares the next Boolean variable, as `left < right`.
    fn less(&mut self, left: Int, right: Int);

    /// Declares the next Boolean variable, as the conjunction of `clauses`.
    fn conjunction(&mut self, meaning: fmt::Arguments, clauses: &[Vec<Lit>]);
}

/// A solver's assignment. What it leaves out is false, or 0.
#[derive(Debug, Default)]
pub(crate) struct Model {
    pub booleans: Vec<bool>,
    pub integers: Vec<i64>,
}

impl Model {
    pub fn holds(&self, literal: Lit) -> bool {
        let value = literal.index() == Lit::TRUE.index() || self.booleans.get(literal.index()) == Some(&true);
        value == literal.is_positive()
    }

    pub fn value(&self, integer: Int) -> i64 {
        self.integers.get(integer.0).copied().unwrap_or(0)
    }
}

/// A formula being written. Folds constants away, and stops at the budget's limits.
pub(crate) struct Formula<'f, S: Sink + ?Sized = dyn Sink + 'f> {
    pub sink: &'f mut S,
    pub budget: &'f Budget,
    cost: Cost,
    size: Size,
    integer_count: usize,
    clause: Vec<Lit>,
}

impl<'f, S: Sink + ?Sized> Formula<'f, S> {
    pub fn new(sink: &'f mut S, budget: &'f Budget) -> Self {
        let cost = sink.cost();
        Self { sink, budget, cost, size: Size::default(), integer_count: 0, clause: Vec::new() }
    }

    pub fn size(&self) -> Size {
        self.size
    }

    /// Refuses, before anything is built, a formula of about this size that cannot fit or be finished.
    pub fn expect(&self, size: Size) -> Result<(), Halt> {
        self.fit(size)?;
        if size.work(self.cost) < self.budget.left() { Ok(()) } else { Err(Halt::TurnOver) }
    }

    pub fn variable(&mut self, meaning: fmt::Arguments) -> Result<Lit, Halt> {
        let literal = self.count_variable()?;
        self.sink.variable(meaning);
        Ok(literal)
    }

    pub fn clause(&mut self, literals: &[Lit]) -> Result<(), Halt> {
        if literals.contains(&Lit::TRUE) {
            return self.budget.spend(2);
        }
        self.clause.clear();
        self.clause.extend(literals.iter().filter(|&&literal| literal != Lit::FALSE));
        self.clause.sort_unstable_by_key(|literal| literal.index());
        self.clause.dedup();
        if self.clause.windows(2).any(|pair| pair[0] == !pair[1]) {
            return Ok(());
        }
        self.size.clauses += 1;
        self.size.literals += self.clause.len();
        self.fit(self.size)?;
        self.budget.spend(self.cost.work * self.clause.len() as Work)?;
        self.sink.clause(&self.clause);
        Ok(())
    }

    pub fn integer(&mut self, meaning: fmt::Arguments) -> Result<Int, Halt> {
        self.budget.spend(self.cost.work)?;
        self.integers()?.integer(meaning);
        self.integer_count += 1;
        Ok(Int(self.integer_count - 1))
    }

    pub fn less(&mut self, left: Int, right: Int) -> Result<Lit, Halt> {
        let literal = self.count_variable()?;
        self.integers()?.less(left, right);
        Ok(literal)
    }

    pub fn conjunction(&mut self, meaning: fmt::Arguments, clauses: &[Vec<Lit>]) -> Result<Lit, Halt> {
        let literals: usize = clauses.iter().map(Vec::len).sum();
        self.size.clauses += clauses.len();
        self.size.literals += literals;
        self.budget.spend(self.cost.work * literals as Work)?;
        let literal = self.count_variable()?;
        self.integers()?.conjunction(meaning, clauses);
        Ok(literal)
    }

    fn integers(&mut self) -> Result<&mut dyn Integers, Halt> {
        let fault =
            || crate::Error::Unsupported("DIMACS has no integers; the positions encoding needs smt2".into());
        Ok(self.sink.integers().ok_or_else(fault)?)
    }

    fn count_variable(&mut self) -> Result<Lit, Halt> {
        self.size.variables += 1;
        self.fit(self.size)?;
        self.budget.spend(self.cost.work)?;
        Ok(Lit(self.size.variables as i32))
    }

    fn fit(&self, size: Size) -> Result<(), Halt> {
        if size.variables >= MOST_VARIABLES {
            return Err(crate::Limit::Memory.into());
        }
        self.budget.fit(size.bytes(self.cost))
    }
}
