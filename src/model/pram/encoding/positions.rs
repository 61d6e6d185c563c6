//! An integer for each operation, in difference logic. See `encodings/positions.md`.

use std::fmt;

use foldhash::HashMap;

use super::sourced::{self, Order};
use super::{Decoded, Decoder};
use crate::model::pram::view::View;
use crate::run::Halt;
use crate::solver::{Formula, Int, Lit, Model, Sink, Size};

pub(super) struct Positions {
    places: Vec<Int>,
    comparisons: HashMap<(usize, usize), Lit>,
}

impl Positions {
    pub fn encode(view: &View, formula: &mut Formula<impl Sink + ?Sized>) -> Result<Self, Halt> {
        let legality = sourced::legality_size(view);
        formula.expect(Size { variables: legality.variables + view.ops().len(), ..legality })?;
        let places = view.ops().iter().map(|op| formula.integer(format_args!("place[{}]", op.position)));
        let mut order = Self { places: places.collect::<Result<_, _>>()?, comparisons: HashMap::default() };
        sourced::chain_order(view, &mut order, formula)?;
        sourced::legality(view, &mut order, formula)?;
        Ok(order)
    }
}

impl Order for Positions {
    fn precedes<S: Sink + ?Sized>(
        &mut self,
        first: usize,
        second: usize,
        formula: &mut Formula<S>,
    ) -> Result<Lit, Halt> {
        if let Some(&known) = self.comparisons.get(&(first, second)) {
            return Ok(known);
        }
        let literal = formula.less(self.places[first], self.places[second])?;
        self.comparisons.insert((first, second), literal);
        Ok(literal)
    }

    /// A term, not a variable: z3 then ignores the comparisons under sources that it has not chosen.
    fn choice<S: Sink + ?Sized>(
        meaning: fmt::Arguments,
        clauses: &[Vec<Lit>],
        formula: &mut Formula<S>,
    ) -> Result<Lit, Halt> {
        formula.conjunction(meaning, clauses)
    }
}

impl Decoder for Positions {
    /// Ties may fall either way: the clauses only ever ask for one place to be strictly less than another.
    fn decode(&self, model: &Model) -> Decoded {
        let mut order: Vec<usize> = (0..self.places.len()).collect();
        order.sort_by_key(|&op| model.value(self.places[op]));
        Decoded::Order(order)
    }
}
