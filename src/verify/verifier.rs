//! Takes each claim to its model's checker, with the trace or the key that it is about.

use foldhash::{HashMap, HashSet};

use super::tally::Tally;
use crate::format::atom_from_json;
use crate::model::claim::{Claim, ClaimChecker, Subject};
use crate::text::{clipped, quoted};
use crate::trace::{Groups, KeyId, Position, ProcessId};
use crate::{Model, Trace};

/// Processes by name, or else `None` for the whole. Null and the text `null` are two processes with one name.
type Subjects = HashMap<Option<String>, Vec<Option<ProcessId>>>;

pub(super) struct Verifier<'t> {
    trace: &'t Trace,
    memory: usize,
    /// For the whole trace.
    checkers: HashMap<Model, ClaimChecker<'t>>,
    /// Whether the trace has what each model needs.
    surveys: HashMap<Model, Result<(), String>>,
    /// Each key's id by its JSON, and its positions. Made on first use.
    keys: Option<(HashMap<String, KeyId>, Groups<Position>)>,
    /// What no claim has named yet.
    unclaimed: HashMap<(Model, Option<KeyId>), Subjects>,
    /// By model, and by whether its claims are about keys.
    pub tallies: HashMap<(Model, bool), Tally>,
    /// The first claim that does not hold.
    pub wrong: Option<String>,
}

impl<'t> Verifier<'t> {
    pub fn new(trace: &'t Trace, memory: usize) -> Self {
        let (checkers, surveys, unclaimed, tallies) = Default::default();
        Self { trace, memory, checkers, surveys, keys: None, unclaimed, tallies, wrong: None }
    }

    /// Fails for an error of form, which a second claim about one subject is.
    pub fn take(&mut self, subject: Subject, claim: Claim) -> Result<(), String> {
        let Subject { model, key, process, by } = &subject;
        let name = |quote: &dyn Fn(&str) -> String| {
            let key = key.as_ref().map(|key| format!("key {}", clipped(key)));
            [process.as_deref().map(quote), key]
                .into_iter()
                .flatten()
                .reduce(|process, key| format!("{process} on {key}"))
        };
        let place = [
            (*model != Model::Pram).then(|| model.to_string()),
            name(&|name| format!("process {}", quoted(name))),
        ];
        let place = place.into_iter().flatten().collect::<Vec<_>>().join(", ");
        let mut fail = |fault: &str| _ = self.wrong.get_or_insert_with(|| format!("{place}: {fault}"));

        let part = match key {
            None => None,
            Some(key) => {
                let (ids, positions) = self.keys.get_or_insert_with(|| index_keys(self.trace));
                let Some(&id) = atom_from_json(key).and_then(|key| ids.get(&key.to_json())) else {
                    fail("it is not in the trace");
                    return Ok(());
                };
                Some((id, self.trace.only_key(id, positions.get(id.index()))))
            }
        };
        let trace = part.as_ref().map_or(self.trace, |(_, trace)| trace);
        let unclaimed = self.unclaimed.entry((*model, part.as_ref().map(|&(id, _)| id)));
        let Some(left) = unclaimed.or_insert_with(|| subjects(*model, trace)).get_mut(process) else {
            fail("it is not in the trace");
            return Ok(());
        };
        let observer = left.pop().ok_or_else(|| format!("{place} has two entries"))?;
        if self.wrong.is_some() {
            return Ok(());
        }
        let checked = judge(*model, *by, observer, &claim, trace).and_then(|(judge, observer)| {
            self.surveys
                .entry(judge)
                .or_insert_with(|| (judge.definition().survey)(self.trace).map(drop))
                .clone()?;
            let new_checker = |trace| (judge.definition().claim_checker)(judge, trace, self.memory);
            match &part {
                Some((_, trace)) => {
                    (judge.definition().claim_checker)(judge, trace, self.memory)(observer, claim)
                }
                None => {
                    self.checkers.entry(judge).or_insert_with(|| new_checker(self.trace))(observer, claim)
                }
            }
        });
        match checked {
            Ok(standing) => {
                let subject = name(&|name| name.into()).unwrap_or("the trace".into());
                self.tallies.entry((*model, key.is_some())).or_default().add(subject, standing);
            }
            Err(fault) => self.wrong = Some(format!("{place}: {fault}")),
        }
        Ok(())
    }

    /// Takes out the claims about `model`, and says how many would cover the trace.
    pub fn tally(&mut self, model: Model, is_per_key: bool) -> Tally {
        let mut tally = self.tallies.remove(&(model, is_per_key)).unwrap_or_default();
        let views =
            || self.trace.operations().iter().map(|op| (op.process, op.key())).collect::<HashSet<_>>().len();
        tally.model = model;
        (tally.subjects, tally.subject) = match (model.definition().has_views, is_per_key) {
            (true, false) => (self.trace.processes().len(), "process"),
            (true, true) => (views(), "view"),
            (false, false) => (1, "trace"),
            (false, true) => (self.trace.key_count(), "key"),
        };
        tally
    }
}

/// The model whose checker takes a claim, and the observer that it is about.
fn judge(
    model: Model,
    by: Option<Model>,
    observer: Option<ProcessId>,
    claim: &Claim,
    trace: &Trace,
) -> Result<(Model, Option<ProcessId>), String> {
    match (by, claim) {
        (None, _) => Ok((model, observer)),
        (Some(weaker), Claim::Violation { core, .. }) if model.implies(weaker) => {
            let ops =
                core.iter().filter_map(|&position| trace.operations().get(usize::try_from(position).ok()?));
            let reader = { ops }.find(|op| !op.is_write()).map(|read| read.process);
            Ok((weaker, reader.filter(|_| weaker.definition().has_views)))
        }
        (Some(other), _) => Err(format!("it does not follow from a violation of {other}")),
    }
}

fn index_keys(trace: &Trace) -> (HashMap<String, KeyId>, Groups<Position>) {
    let ids = (0..trace.key_count() as u32).map(|id| (trace.symbols().key(KeyId(id)).to_json(), KeyId(id)));
    (ids.collect(), trace.positions_by_key())
}

/// What a model has claims about in `trace`: each process, or the whole.
fn subjects(model: Model, trace: &Trace) -> Subjects {
    if !model.definition().has_views {
        return [(None, vec![None])].into_iter().collect();
    }
    let mut subjects = HashMap::<_, Vec<_>>::default();
    for process in trace.processes() {
        subjects
            .entry(Some(trace.symbols().process(process).to_string()))
            .or_default()
            .insert(0, Some(process));
    }
    subjects
}
