//! The textbook encoding: a variable for each pair of operations. See `encodings/pairwise.md`.

use std::fmt;

use super::sourced::{self, Order};
use super::{Decoded, Decoder};
use crate::model::pram::view::View;
use crate::run::Halt;
use crate::solver::{Formula, Lit, Model, Sink, Size};

pub(super) struct Pairwise {
    /// `precedes[b][a]`, for `a < b`: operation `a` comes before `b`.
    precedes: Vec<Vec<Lit>>,
}

impl Pairwise {
    pub fn encode(view: &View, formula: &mut Formula<impl Sink + ?Sized>) -> Result<Self, Halt> {
        let (ops, legality) = (view.ops(), sourced::legality_size(view));
        let pairs = ops.len().saturating_mul(ops.len()) / 2;
        let literals = pairs.saturating_mul(2 * ops.len()).saturating_add(legality.literals);
        formula.expect(Size { variables: pairs + legality.variables, clauses: literals / 3, literals })?;

        let mut order = Self { precedes: Vec::new() };
        for (index, b) in ops.iter().enumerate() {
            let row = ops[..index]
                .iter()
                .map(|a| formula.variable(format_args!("precedes[{},{}]", a.position, b.position)));
            order.precedes.push(row.collect::<Result<_, _>>()?);
        }
        order.transitivity(formula)?;
        sourced::chain_order(view, &mut order, formula)?;
        sourced::legality(view, &mut order, formula)?;
        Ok(order)
    }

    fn literal(&self, first: usize, second: usize) -> Lit {
        if first < second { self.precedes[second][first] } else { !self.precedes[first][second] }
    }

    /// No three operations form a cycle, in either direction.
    fn transitivity(&self, formula: &mut Formula<impl Sink + ?Sized>) -> Result<(), Halt> {
        for c in 0..self.precedes.len() {
            for (a, b) in (0..c).flat_map(|b| (0..b).map(move |a| (a, b))) {
                let cycle = [self.literal(a, b), self.literal(b, c), self.literal(c, a)];
                formula.clause(&cycle)?;
                formula.clause(&cycle.map(|edge| !edge))?;
            }
        }
        Ok(())
    }
}

impl Order for Pairwise {
    fn precedes<S: Sink + ?Sized>(
        &mut self,
        first: usize,
        second: usize,
        _: &mut Formula<S>,
    ) -> Result<Lit, Halt> {
        Ok(self.literal(first, second))
    }

    fn choice<S: Sink + ?Sized>(
        meaning: fmt::Arguments,
        clauses: &[Vec<Lit>],
        formula: &mut Formula<S>,
    ) -> Result<Lit, Halt> {
        let chosen = formula.variable(meaning)?;
        clauses.iter().try_for_each(|clause| formula.clause(&[&[!chosen], &clause[..]].concat()))?;
        Ok(chosen)
    }
}

impl Decoder for Pairwise {
    fn decode(&self, model: &Model) -> Decoded {
        let ops = 0..self.precedes.len();
        let mut order: Vec<usize> = ops.clone().collect();
        order.sort_by_cached_key(|&op| {
            ops.clone().filter(|&other| other != op && model.holds(self.literal(other, op))).count()
        });
        Decoded::Order(order)
    }
}
