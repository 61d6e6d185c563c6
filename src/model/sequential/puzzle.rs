//! A history with what its values say before any search: each call's source, where it has only one.

use std::sync::OnceLock;

use foldhash::{HashMap, HashSet};

use super::trusted::{History, Id, Legal, replay};
use crate::finding::Grounds;
use crate::model::narrow::Refuted;
use crate::run::Halt;
use crate::trace::{Position, Source, Sources, ValueId};
use crate::{Error, Trace};

/// As a source, the initial state.
pub(super) const INITIAL: Id = Id::MAX;
/// As a source, none or one of several. Elsewhere, no call.
pub(super) const NONE: Id = Id::MAX - 1;

#[derive(Debug)]
pub(super) enum Answer {
    Schedule(Legal),
    Violation(Refuted),
}

/// An engine's word.
#[derive(Debug)]
pub(super) enum Ordered {
    Schedule(Vec<Id>),
    /// These calls, with their sources, have none.
    Violation(Vec<Id>),
}

/// Some calls of a history, with sources for those whose values count.
pub(super) struct Reading {
    /// By id.
    pub sources: Vec<Id>,
    /// Ascending.
    pub calls: Vec<Id>,
}

pub(super) struct Puzzle<'t> {
    pub trace: &'t Trace,
    pub history: History,
    /// The calls that surely happen, but for reads with several sources. If these have no schedule, nor has the history.
    pub plain: Reading,
    /// Whether a call that surely happens has several sources.
    pub is_ambiguous: bool,
    /// A call that surely happens, and has no source.
    pub unsourced: Option<Id>,
    /// For an optional call that surely happens, one that cannot happen without it.
    dependents: HashMap<Id, Id>,
    /// Made on first use.
    pub guess: OnceLock<Vec<Id>>,
}

impl<'t> Puzzle<'t> {
    /// `all` are the sources in `trace`, which are those in any part that a history can be made of.
    pub fn new(trace: &'t Trace, all: &Sources, history: History) -> Self {
        let source_of = |id: Id| {
            let call = history.at(id);
            call.needs.map(|value| match call.gives {
                Some(_) => all.of_expected(call.position, value),
                None => all.of(call.position),
            })
        };
        let (mut is_ambiguous, mut unsourced) = (false, None);
        let mut settle = |id: Id| match source_of(id) {
            None => NONE,
            Some(Source::Initial) => INITIAL,
            Some(Source::Write(write)) => history.find(write).expect("a part holds its sources"),
            Some(Source::Several) => {
                is_ambiguous = true;
                NONE
            }
            Some(Source::Nowhere) => {
                unsourced.get_or_insert(id);
                NONE
            }
        };
        let is_optional = |id: Id| history.calls.get(id as usize).is_some_and(|call| call.is_optional);
        let mut sources: Vec<_> =
            history.ids().map(|id| if is_optional(id) { NONE } else { settle(id) }).collect();

        let (mut last, mut previous) = (HashMap::default(), HashMap::default());
        for id in history.ids().filter(|&id| is_optional(id)) {
            previous.insert(id, last.insert(history.at(id).process, id).unwrap_or(NONE));
        }
        let (mut dependents, mut needed) = (HashMap::default(), Vec::new());
        if !previous.is_empty() {
            needed.extend(
                history.ids().map(|id| (sources[id as usize], id)).filter(|pair| is_optional(pair.0)),
            );
        }
        while let Some((id, dependent)) = needed.pop() {
            if is_optional(id) && !dependents.contains_key(&id) {
                dependents.insert(id, dependent);
                sources[id as usize] = settle(id);
                needed.extend([(sources[id as usize], id), (previous[&id], id)]);
            }
        }
        let is_plain = |&id: &Id| match history.at(id) {
            call if call.is_optional => dependents.contains_key(&id),
            call => call.gives.is_some() || sources[id as usize] != NONE,
        };
        let plain = Reading { calls: history.ids().filter(is_plain).collect(), sources };
        Self { trace, history, plain, is_ambiguous, unsourced, dependents, guess: OnceLock::new() }
    }

    /// Has a schedule replayed, or gives a violation its core.
    pub fn conclude(&self, ordered: Ordered) -> Result<Answer, Halt> {
        Ok(match ordered {
            Ordered::Schedule(order) => Answer::Schedule(
                replay(&self.history, order)
                    .map_err(|flaw| Error::Internal(format!("a schedule failed replay: {flaw}")))?,
            ),
            Ordered::Violation(ids) => Answer::Violation((self.closed_core(&ids), Grounds::Exhaustion)),
        })
    }

    /// The core for an argument about these calls, which relies on no read that has several sources.
    pub fn plain_core(&self, ids: impl IntoIterator<Item = Id>) -> Vec<Position> {
        let (mut positions, mut seen) = (Vec::new(), HashSet::default());
        let mut left: Vec<_> = ids.into_iter().collect();
        while let Some(id) = left.pop() {
            if !seen.insert(id) {
                continue;
            }
            let (call, source) = (self.history.at(id), self.plain.sources[id as usize]);
            positions.extend(call.write().into_iter().chain(call.read().filter(|_| source != NONE)));
            positions.extend(self.history.calls.get(source as usize).map(|source| source.position));
            left.extend(self.dependents.get(&id));
        }
        positions.sort_unstable();
        positions.dedup();
        positions
    }

    /// The core that has these calls whole, and every source of theirs.
    pub fn closed_core(&self, ids: &[Id]) -> Vec<Position> {
        let needs = |&id: &Id| Some((self.history.at(id).key, self.history.at(id).needs?));
        let needed: HashSet<(u32, ValueId)> = ids.iter().filter_map(needs).collect();
        let calls = self.history.calls.iter();
        let sources =
            calls.filter(|call| call.gives.is_some_and(|value| needed.contains(&(call.key, value))));
        let mut positions = self.history.positions(ids);
        positions.extend(sources.map(|source| source.position));
        positions.sort_unstable();
        positions.dedup();
        positions
    }

    /// The violation of a call that needs what nobody wrote.
    pub fn refute_unsourced(&self) -> Option<Refuted> {
        let id = self.unsourced?;
        Some(match self.history.at(id).read() {
            Some(read) => (vec![read], Grounds::NoSource),
            None => {
                (self.plain_core([id]), Grounds::Stale { read: self.history.at(id).position, rival: None })
            }
        })
    }
}
