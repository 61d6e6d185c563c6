//! A history as a formula that has a model exactly if the history has a legal schedule.
//! `encodings/order.md` is its specification.

use super::history::{History, Id};
use crate::run::{Budget, Halt, Work};
use crate::solver::dimacs::Cnf;
use crate::solver::{Formula, Lit, Model, Sink};

/// The variables that a schedule is read from.
pub(in crate::model::sequential) struct Order<'h> {
    history: &'h History,
    /// For each pair of calls, that the first precedes the second.
    before: Vec<Lit>,
    happens: Vec<Lit>,
}

impl<'h> Order<'h> {
    pub fn encode<S: Sink + ?Sized>(history: &'h History, formula: &mut Formula<S>) -> Result<Self, Halt> {
        let pairs = history.len() * history.len();
        formula.budget.fit(pairs.saturating_mul(size_of::<Lit>()))?;
        formula.budget.spend(4 * pairs as Work)?;
        let mut order = Self { history, before: vec![Lit::FALSE; pairs], happens: Vec::new() };
        order.declare(formula)?;
        order.prefixes(formula)?;
        order.transitivity(formula)?;
        history.ids().try_for_each(|id| order.source(id, formula))?;
        Ok(order)
    }

    /// The formula that a proof about `history` refutes.
    pub fn cnf(history: &'h History, budget: &Budget) -> Result<Cnf, Halt> {
        let mut cnf = Cnf::default();
        Self::encode(history, &mut Formula::new(&mut cnf, budget))?;
        Ok(cnf)
    }

    pub fn decode(&self, model: &Model) -> Vec<Id> {
        let mut ids: Vec<_> = self.history.ids().filter(|&id| model.holds(self.happens(id))).collect();
        ids.sort_by_cached_key(|&id| {
            self.history.ids().filter(|&other| model.holds(self.before(other, id))).count()
        });
        ids
    }

    fn before(&self, a: Id, b: Id) -> Lit {
        self.before[a as usize * self.history.len() + b as usize]
    }

    fn happens(&self, id: Id) -> Lit {
        self.happens[id as usize]
    }

    fn is_open(&self, a: Id, b: Id) -> bool {
        ![Lit::TRUE, Lit::FALSE].contains(&self.before(a, b))
    }

    fn declare<S: Sink + ?Sized>(&mut self, formula: &mut Formula<S>) -> Result<(), Halt> {
        let history = self.history;
        for a in history.ids() {
            self.happens.push(match history.at(a).is_optional {
                true => formula.variable(format_args!("call {a} happens"))?,
                false => Lit::TRUE,
            });
            for b in a + 1..history.len() as Id {
                let before = match (history.precedes(a, b), history.precedes(b, a)) {
                    (true, _) => Lit::TRUE,
                    (_, true) => Lit::FALSE,
                    _ => formula.variable(format_args!("call {a} precedes call {b}"))?,
                };
                self.before[a as usize * history.len() + b as usize] = before;
                self.before[b as usize * history.len() + a as usize] = !before;
            }
        }
        Ok(())
    }

    /// A call happens only if its process's previous one does.
    fn prefixes<S: Sink + ?Sized>(&self, formula: &mut Formula<S>) -> Result<(), Halt> {
        let mut previous = vec![Lit::TRUE; self.history.process_count];
        self.history.ids().try_for_each(|id| {
            let earlier = &mut previous[self.history.at(id).process as usize];
            formula.clause(&[!self.happens(id), std::mem::replace(earlier, self.happens(id))])
        })
    }

    /// No three calls form a cycle. Those with a fixed pair that has a call fixed in between follow from others.
    fn transitivity<S: Sink + ?Sized>(&self, formula: &mut Formula<S>) -> Result<(), Halt> {
        let (history, ids) = (self.history, || self.history.ids());
        let next: Vec<_> =
            ids().map(|a| (a..history.len() as Id).find(|&b| history.is_chained(a, b))).collect();
        let first_end_after =
            |a| ids().filter(|&b| history.has_ended_before(a, b)).map(|b| history.time(b).end).min();
        let horizons: Vec<_> = ids().map(|a| first_end_after(a).unwrap_or(u64::MAX)).collect();
        let is_distant = |a: Id, b: Id| {
            history.is_chained(a, b) && next[a as usize] != Some(b)
                || horizons[a as usize] < history.time(b).start
        };
        for (a, b) in ids().flat_map(|a| (a..history.len() as Id).map(move |b| (a, b))) {
            if !self.is_open(a, b) {
                continue;
            }
            formula.budget.spend(4 * history.len() as Work)?;
            for c in ids().filter(|&c| c != a && c != b) {
                let is_skipped = |end: Id| match self.is_open(end, c) {
                    true => (end.min(c), end.max(c)) < (a, b),
                    false => is_distant(end, c) || is_distant(c, end),
                };
                if !is_skipped(a) && !is_skipped(b) {
                    formula.clause(&[self.before(a, b), self.before(b, c), self.before(c, a)])?;
                    formula.clause(&[self.before(b, a), self.before(c, b), self.before(a, c)])?;
                }
            }
        }
        Ok(())
    }

    /// A call that needs a value has a source before it, and no rival in between.
    fn source<S: Sink + ?Sized>(&self, reader: Id, formula: &mut Formula<S>) -> Result<(), Halt> {
        let (history, call) = (self.history, self.history.at(reader));
        let Some(value) = call.needs else { return Ok(()) };
        let writes = history.ids().filter(|&id| id != reader && history.at(id).key == call.key);
        let (sources, rivals): (Vec<_>, Vec<_>) = writes
            .filter(|&id| history.at(id).gives.is_some() && self.before(id, reader) != Lit::FALSE)
            .partition(|&id| history.at(id).gives == Some(value));
        let initial = (history.initial[call.key as usize] == value).then_some(None);
        let mut any = vec![!self.happens(reader)];
        for source in initial.into_iter().chain(sources.into_iter().map(Some)) {
            formula.budget.spend(rivals.len() as Work)?;
            let is_harmless = |&rival: &Id| {
                let is_replaced = source.map_or(Lit::FALSE, |source| self.before(rival, source));
                [!self.happens(rival), is_replaced, self.before(reader, rival)]
            };
            if rivals.iter().map(is_harmless).any(|ways| ways == [Lit::FALSE; 3]) {
                continue;
            }
            let chosen = formula.variable(format_args!("a source of call {reader}"))?;
            any.push(chosen);
            if let Some(source) = source {
                formula.clause(&[!chosen, self.happens(source)])?;
                formula.clause(&[!chosen, self.before(source, reader)])?;
            }
            for [unmade, earlier, later] in rivals.iter().map(is_harmless) {
                formula.clause(&[!chosen, unmade, earlier, later])?;
            }
        }
        formula.clause(&any)
    }
}
