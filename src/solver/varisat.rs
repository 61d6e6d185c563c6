//! The built-in solver.
//!
//! varisat has no limits of its own, but it stops when it cannot write its proof. So it is given a proof
//! writer that keeps nothing, counts the bytes as work, and fails when the budget does.

use std::cell::Cell;
use std::rc::Rc;
use std::time::Duration;
use std::{fmt, io};

use varisat::{ExtendFormula, ProofFormat};

use super::{Backend, Cost, Lit, Model, Sink};
use crate::Error;
use crate::run::{Budget, Halt, Work};

/// The proof grows with the conflicts, so its length stands in for the time.
const WORK_PER_PROOF_BYTE: Work = 100;
/// Asking the system is slow, and the solver grows by only a few megabytes meanwhile.
const WORK_BETWEEN_MEMORY_CHECKS: Work = 50_000_000;
/// Freeing a large solver takes a while, so it stops this much earlier for each variable.
const TEARDOWN_PER_VARIABLE: Duration = Duration::from_nanos(150);

#[derive(Default)]
struct Shared {
    variables: Cell<u32>,
    halt: Cell<Option<Halt>>,
}

pub(super) struct Varisat<'b> {
    solver: varisat::Solver<'b>,
    shared: Rc<Shared>,
    clause: Vec<varisat::Lit>,
}

impl<'b> Varisat<'b> {
    pub fn new(budget: &'b Budget) -> Self {
        let (mut solver, shared) = (varisat::Solver::new(), Rc::<Shared>::default());
        solver.write_proof(Meter { budget, shared: shared.clone(), unmeasured: 0 }, ProofFormat::Varisat);
        Self { solver, shared, clause: Vec::new() }
    }
}

impl Sink for Varisat<'_> {
    fn cost(&self) -> Cost {
        Cost { variable_bytes: 300, literal_bytes: 24, work: 40 }
    }

    fn variable(&mut self, _meaning: fmt::Arguments) {
        self.shared.variables.update(|count| count + 1);
    }

    fn clause(&mut self, literals: &[Lit]) {
        self.clause.clear();
        self.clause
            .extend(literals.iter().map(|lit| varisat::Lit::from_index(lit.index(), lit.is_positive())));
        self.solver.add_clause(&self.clause);
    }
}

impl Backend for Varisat<'_> {
    fn solve(&mut self) -> Result<Option<Model>, Halt> {
        let result = self.solver.solve();
        if let Some(halt) = self.shared.halt.take() {
            return Err(halt);
        }
        if !result.map_err(|error| Error::Internal(format!("varisat: {error}")))? {
            return Ok(None);
        }
        let mut booleans = vec![false; self.shared.variables.get() as usize];
        for literal in self.solver.model().into_iter().flatten() {
            booleans[literal.index()] = literal.is_positive();
        }
        Ok(Some(Model { booleans, integers: Vec::new() }))
    }
}

struct Meter<'b> {
    budget: &'b Budget,
    shared: Rc<Shared>,
    unmeasured: Work,
}

impl Meter<'_> {
    fn charge(&mut self, work: Work) -> Result<(), Halt> {
        self.budget.allowance.check_time(TEARDOWN_PER_VARIABLE * self.shared.variables.get())?;
        self.unmeasured += work;
        if self.unmeasured >= WORK_BETWEEN_MEMORY_CHECKS {
            self.unmeasured = 0;
            self.budget.allowance.check_resident()?;
        }
        self.budget.spend(work)
    }
}

impl io::Write for Meter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.charge(bytes.len() as Work * WORK_PER_PROOF_BYTE).map(|()| bytes.len()).map_err(|halt| {
            self.shared.halt.set(Some(halt));
            io::Error::other("out of budget")
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
