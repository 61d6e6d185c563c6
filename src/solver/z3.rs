//! z3, linked in. It takes integers as well as clauses.

use std::fmt;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use z3::SatResult;
use z3::ast::{self, Bool};

use super::{Backend, Cost, Int, Integers, Lit, Model, Sink};
use crate::Limit;
use crate::run::{Allowance, Budget, Halt, Work};

/// Prompt to a person, and long beside the cost of asking the system about memory.
const POLL: Duration = Duration::from_millis(20);
/// Freeing a large solver takes a while, so it stops this much earlier for each clause.
const TEARDOWN_PER_CLAUSE: Duration = Duration::from_micros(2);

pub(super) struct Z3<'b> {
    budget: &'b Budget,
    solver: z3::Solver,
    booleans: Vec<Bool>,
    integers: Vec<ast::Int>,
    clauses: u32,
}

/// By default z3 takes SIGINT for itself during a check, and restores the handler unsafely among threads.
fn new_solver() -> z3::Solver {
    let (solver, mut parameters) = (z3::Solver::new(), z3::Params::new());
    parameters.set_bool("ctrl_c", false);
    solver.set_params(&parameters);
    solver
}

impl<'b> Z3<'b> {
    pub fn new(budget: &'b Budget) -> Self {
        Self { budget, solver: new_solver(), booleans: Vec::new(), integers: Vec::new(), clauses: 0 }
    }

    fn any_of(&self, literals: &[Lit]) -> Bool {
        let term = |literal: &Lit| {
            let variable = &self.booleans[literal.index()];
            if literal.is_positive() { variable.clone() } else { variable.not() }
        };
        Bool::or(&literals.iter().map(term).collect::<Vec<_>>())
    }

    /// Runs z3 beside a thread that interrupts it at a limit or at the end of its turn.
    fn check(&self) -> Result<SatResult, Halt> {
        let (started, turn) = (Instant::now(), Duration::from_nanos(self.budget.left()));
        let (allowance, margin) = (&self.budget.allowance, TEARDOWN_PER_CLAUSE * self.clauses);
        let watch = |allowance: &Allowance| {
            allowance.check_time(margin).and_then(|()| allowance.check_resident())?;
            if started.elapsed() < turn { Ok(()) } else { Err(Halt::TurnOver) }
        };
        let handle = self.solver.get_context().handle();
        let (finished, running) = mpsc::channel::<()>();
        let (result, halt) = std::thread::scope(|scope| {
            let watcher = scope.spawn(move || {
                let mut halt = None;
                while running.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
                    halt = halt.or_else(|| watch(allowance).err());
                    if halt.is_some() {
                        handle.interrupt();
                    }
                }
                halt
            });
            let result = self.solver.check();
            drop(finished);
            (result, watcher.join().expect("the watcher does not panic"))
        });
        if halt.is_some() {
            // An interrupt that came too late for the solver would cancel this thread's next call.
            new_solver().check();
        }
        let spent = self.budget.spend(started.elapsed().as_nanos() as Work);
        halt.map_or(spent, Err).map(|()| result)
    }
}

impl Sink for Z3<'_> {
    fn cost(&self) -> Cost {
        Cost { variable_bytes: 2000, literal_bytes: 500, work: 1000 }
    }

    fn variable(&mut self, _meaning: fmt::Arguments) {
        self.booleans.push(Bool::new_const(self.booleans.len() as u32));
    }

    fn clause(&mut self, literals: &[Lit]) {
        self.solver.assert(self.any_of(literals));
        self.clauses = self.clauses.saturating_add(1);
    }

    fn integers(&mut self) -> Option<&mut dyn Integers> {
        Some(self)
    }
}

impl Integers for Z3<'_> {
    fn integer(&mut self, _meaning: fmt::Arguments) {
        self.integers.push(ast::Int::new_const(format!("p{}", self.integers.len())));
    }

    fn less(&mut self, left: Int, right: Int) {
        self.booleans.push(self.integers[left.0].lt(&self.integers[right.0]));
    }

    fn conjunction(&mut self, _meaning: fmt::Arguments, clauses: &[Vec<Lit>]) {
        self.booleans.push(Bool::and(&clauses.iter().map(|clause| self.any_of(clause)).collect::<Vec<_>>()));
        self.clauses = self.clauses.saturating_add(clauses.len() as u32);
    }
}

impl Backend for Z3<'_> {
    fn solve(&mut self) -> Result<Option<Model>, Halt> {
        let model = match self.check()? {
            SatResult::Unsat => return Ok(None),
            SatResult::Sat => self.solver.get_model().ok_or(Limit::SolverGaveUp)?,
            SatResult::Unknown => return Err(Limit::SolverGaveUp.into()),
        };
        let boolean = |term| model.eval(term, true).and_then(|value: Bool| value.as_bool()).unwrap_or(false);
        let integer = |term| model.eval(term, true).and_then(|value: ast::Int| value.as_i64()).unwrap_or(0);
        // Where there are integers, they alone are the schedule, and evaluating every term would be slow.
        let booleans = self.booleans.iter().take_while(|_| self.integers.is_empty()).map(boolean);
        let integers = self.integers.iter().map(integer);
        Ok(Some(Model { booleans: booleans.collect(), integers: integers.collect() }))
    }
}
