//! The complete method: a solver chooses the sources, and each choice that fails teaches it a clause.
//!
//! A choice fails by a cycle, which uses the sources of only a few reads. That *case* rules out every choice
//! that has those. When the cases leave none, they are the evidence, with a proof that they leave none.
//!
//! A long history is first tried without most of its ambiguous reads, keeping those nearest to where guessing
//! stuck. A violation of that part is one of the whole, and otherwise the part doubles.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use super::Focus;
use super::puzzle::Puzzle;
use crate::finding::Grounds;
use crate::finding::derivation::{Derivation, Node};
use crate::model::causal::answer::Answer;
use crate::model::causal::history::{INITIAL, Id};
use crate::model::causal::unique::Settled;
use crate::model::claim::MEMORY_PER_BYTE;
use crate::model::narrow::{Refuted, overruled};
use crate::run::{Budget, Halt, MILLISECOND, Stage, Work};
use crate::solver::dimacs::Cnf;
use crate::solver::{Formula, Lit, Sink, SolverChoice, proof};

/// A history of at most this many operations goes to the solver whole.
const SMALL: usize = 100;
/// The cases sought in each of the solver's choices. A solver that starts afresh each time is worth more.
const CASES_PER_CHOICE: usize = 4;
const CASES_PER_COSTLY_CHOICE: usize = 64;
/// A case's edges, each with its path.
const BYTES_PER_EDGE: usize = 80;

pub(in crate::model::causal) struct Cases {
    solver: SolverChoice,
    focus: Focus,
    /// What proving that the cases leave no choice may take. Without a proof, the grounds are exhaustion.
    proof_work: Work,
    cases: Vec<Derivation>,
    bytes: usize,
    /// The read that the part is around, and how many ambiguous reads it has.
    part: (Option<Id>, usize),
}

/// A variable for each possible source of some reads.
struct Variables {
    firsts: HashMap<Id, Lit>,
}

impl Variables {
    /// Also adds, for each read, that it has a source.
    fn new<S: Sink + ?Sized>(puzzle: &Puzzle, reads: &[Id], formula: &mut Formula<S>) -> Result<Self, Halt> {
        let mut firsts = HashMap::default();
        for &read in reads {
            let variable = |_| formula.variable(format_args!("a source of read {read}"));
            let any = puzzle.sources(read).iter().map(variable).collect::<Result<Vec<_>, _>>()?;
            formula.clause(&any)?;
            firsts.insert(read, any[0]);
        }
        Ok(Self { firsts })
    }

    /// That some source of the case is not chosen. `None` if it has an ambiguous read without variables.
    fn against(&self, puzzle: &Puzzle, case: &Derivation) -> Option<Vec<Lit>> {
        let literal = |(read, source): (Id, Id)| {
            // The initial state, which is the greatest id, comes first.
            let index =
                puzzle.sources(read).partition_point(|other| other.wrapping_add(1) < source.wrapping_add(1));
            Some(!self.firsts.get(&read)?.offset(index))
        };
        choices(puzzle, case).map(literal).collect()
    }
}

/// The ambiguous reads of a case, each with the source that it assumes.
fn choices(puzzle: &Puzzle, case: &Derivation) -> impl Iterator<Item = (Id, Id)> {
    let id = |node: Node| node.position().map_or(INITIAL, |position| puzzle.history.id(position));
    let choices = case.sources().map(move |(read, source)| (puzzle.history.id(read), id(source)));
    choices.filter(|&(read, _)| puzzle.is_ambiguous(read))
}

impl Cases {
    pub(super) fn new(solver: SolverChoice, focus: Focus, proof_work: Work) -> Self {
        Self { solver, focus, proof_work, cases: Vec::new(), bytes: 0, part: (None, 1) }
    }

    /// Decides the writes, the reads that have one source, and `open`. `None` is a consistent part.
    fn decide(
        &mut self,
        puzzle: &Puzzle,
        open: &[Id],
        is_whole: bool,
        budget: &Budget,
    ) -> Result<Option<Answer>, Halt> {
        let solver = self.solver.clone();
        let mut backend = solver.backend(budget);
        let wanted = if backend.is_incremental() { CASES_PER_CHOICE } else { CASES_PER_COSTLY_CHOICE };
        let mut formula = Formula::new(&mut *backend, budget);
        let variables = Variables::new(puzzle, open, &mut formula)?;
        let mut stated = 0;
        loop {
            for clause in self.cases[stated..].iter().filter_map(|case| variables.against(puzzle, case)) {
                formula.clause(&clause)?;
            }
            stated = self.cases.len();
            let Some(model) = formula.sink.solve()? else {
                self.cases.retain(|case| variables.against(puzzle, case).is_some());
                return self.refuted(puzzle, budget).map(|refuted| Some(Answer::Violation(refuted)));
            };
            let mut sources: Vec<_> = puzzle
                .history
                .ids()
                .map(|id| (!puzzle.is_ambiguous(id)).then(|| puzzle.sources(id)[0]))
                .collect();
            for &read in open {
                let mut possible = puzzle.sources(read).iter().enumerate();
                let chosen = possible.find(|&(index, _)| model.holds(variables.firsts[&read].offset(index)));
                sources[read as usize] = Some(*chosen.expect("a model satisfies every clause").1);
            }
            while self.cases.len() < stated + wanted {
                match puzzle.judge(|read| sources[read as usize], budget)? {
                    Settled::Violation(case) => {
                        let last = choices(puzzle, &case).map(|(read, _)| read).max();
                        self.bytes += case.edges.len() * BYTES_PER_EDGE;
                        self.cases.push(case);
                        budget.fit(self.bytes)?;
                        let Some(read) = last else { break };
                        sources[read as usize] = None;
                    }
                    _ if self.cases.len() > stated => break,
                    settled => {
                        return Ok(
                            is_whole.then(|| Answer::of(settled, sources.into_iter().flatten().collect()))
                        );
                    }
                }
            }
        }
    }

    /// The core and its grounds, once the cases leave no choice.
    fn refuted(&mut self, puzzle: &Puzzle, budget: &Budget) -> Result<Refuted, Halt> {
        let mut cases = std::mem::take(&mut self.cases);
        if cases.is_empty() {
            return Err(overruled(None, self.solver.outside_program()).into());
        }
        // The verdict is known, so this may outlast the turn.
        let budget = budget.allowance.turn(self.proof_work);
        let lrat = loop {
            let (formula, reads) = formula(puzzle, &cases, &budget.allowance.budget())?;
            let lrat = match proof::refute(&formula, budget.allowance.memory / MEMORY_PER_BYTE, &budget) {
                Ok(lrat) => lrat.ok_or_else(|| overruled(None, self.solver.outside_program()))?,
                Err(Halt::Error(error)) => return Err(error.into()),
                Err(_) => break None,
            };
            // Clauses are numbered from 1, and those of the cases follow those of the reads.
            let (used, count, mut number) = (proof::hints(&lrat).collect::<HashSet<_>>(), cases.len(), reads);
            cases.retain(|_| {
                number += 1;
                used.contains(&number)
            });
            if cases.len() == count {
                break Some(lrat);
            }
        };
        let history = puzzle.history;
        let mut positions: BTreeSet<_> = cases.iter().flat_map(Derivation::positions).collect();
        for read in reads_of(puzzle, &cases) {
            positions
                .extend(puzzle.sources(read).iter().filter_map(|&source| history.node(source).position()));
        }
        Ok((
            positions.into_iter().collect(),
            lrat.map_or(Grounds::Exhaustion, |lrat| Grounds::Cases { cases, lrat }),
        ))
    }
}

/// The ambiguous reads of `cases`, ascending.
fn reads_of(puzzle: &Puzzle, cases: &[Derivation]) -> Vec<Id> {
    let reads: BTreeSet<_> =
        cases.iter().flat_map(|case| choices(puzzle, case)).map(|(read, _)| read).collect();
    reads.into_iter().collect()
}

/// The formula that a certificate's proof refutes, and how many reads it has.
fn formula(puzzle: &Puzzle, cases: &[Derivation], budget: &Budget) -> Result<(Cnf, usize), Halt> {
    let (mut cnf, reads) = (Cnf::default(), reads_of(puzzle, cases));
    let mut formula = Formula::new(&mut cnf, budget);
    let variables = Variables::new(puzzle, &reads, &mut formula)?;
    cases
        .iter()
        .filter_map(|case| variables.against(puzzle, case))
        .try_for_each(|clause| formula.clause(&clause))?;
    Ok((cnf, reads.len()))
}

impl Stage<Puzzle<'_>, Answer> for Cases {
    fn run(&mut self, puzzle: &Puzzle, budget: &Budget) -> Result<Option<Answer>, Halt> {
        let mut reads: Vec<_> = puzzle.history.ids().filter(|&id| puzzle.is_ambiguous(id)).collect();
        let centre = self.focus.sort(&mut reads).filter(|_| puzzle.history.len() > SMALL);
        if centre.is_none() || centre != self.part.0 {
            self.part = (centre, if centre.is_some() { 1 } else { reads.len() });
        }
        loop {
            let open = &reads[..self.part.1.min(reads.len())];
            match self.decide(puzzle, open, open.len() == reads.len(), budget)? {
                None => self.part.1 *= 2,
                answer => return Ok(answer),
            }
        }
    }

    fn share(&self, puzzle: &Puzzle, _: u32) -> Work {
        if puzzle.history.len() <= SMALL {
            20 * MILLISECOND
        } else {
            MILLISECOND + 1000 * puzzle.history.len() as Work
        }
    }

    fn is_vital(&self) -> bool {
        true
    }

    fn extent(&self) -> String {
        format!("{} reads, {} kB of cases", self.part.1, self.bytes / 1000)
    }
}
