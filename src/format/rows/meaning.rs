//! Decides what became of each row that has a note, now that the whole file is known.

use std::collections::BTreeMap;
use std::mem;

use foldhash::HashSet;

use super::doubt::Doubt;
use super::note::{Note, Status, for_every_row, sounds_like_failure};
use super::phases::{Phases, is_acknowledgement};
use super::results::{Results, Returned};
use super::{times, whole};
use crate::format::InputError;
use crate::format::calls::{Act, Event, Function, History, Phase, Shape, Step};
use crate::format::clues::is_blank;
use crate::format::names::{Names, Role};
use crate::format::settings::Settings;
use crate::text::{clipped, list};
use crate::trace::{
    Atom, BYTES_PER_OPERATION, KeyId, Kind, Operation, ProcessId, Symbols, Times, TraceBuilder, ValueId,
};

/// A row with its note.
#[derive(Clone, Copy)]
pub struct Row {
    pub process: ProcessId,
    pub key: KeyId,
    pub value: ValueId,
    /// Whether it is an invocation, in a file that pairs its rows.
    pub is_call: bool,
    pub note: Note,
}

struct Log<'a> {
    rows: TraceBuilder,
    /// If calls and returns are paired, there is one for each row. Indexes are into these.
    notes: Vec<Note>,
    settings: &'a Settings,
    phases: Phases,
    /// The first note that gives cause for each.
    doubts: BTreeMap<Doubt, usize>,
}

pub fn settle(
    rows: TraceBuilder,
    mut notes: Vec<Note>,
    settings: &Settings,
) -> Result<TraceBuilder, InputError> {
    let phases = Phases::of(&rows, &notes);
    if phases == Phases::CallsAndReturns {
        let bytes = rows.len() * (size_of::<Note>() + History::BYTES_PER_STEP);
        settings.cap.admit(&rows, bytes / BYTES_PER_OPERATION)?;
        if notes.len() < rows.len() {
            notes = for_every_row(&notes, &rows.operations).collect();
        }
    }
    let mut log = Log { phases, rows, notes, settings, doubts: BTreeMap::new() };
    let starts_at_call = log.complete_returns()?;
    let outcomes = log.outcomes()?;
    let mut warnings = mem::take(&mut log.rows.warnings);
    warnings.extend(log.strange_statuses());
    let doubts = log.doubts.iter();
    warnings.extend(doubts.map(|(doubt, &index)| doubt.warning(log.line_of(index))));

    let mut builder = if phases == Phases::CallsAndReturns {
        log.paired(&outcomes, &starts_at_call)?
    } else {
        whole::assemble(log.rows, &log.notes, &outcomes)?
    };
    if builder.len() == 0 {
        builder.calls.times = Times::None;
    }
    builder.warnings.splice(..0, warnings);
    Ok(builder)
}

impl<'a> Log<'a> {
    #[inline]
    fn row(&self, index: usize) -> Row {
        self.row_with(self.notes[index])
    }

    #[inline]
    fn row_with(&self, note: Note) -> Row {
        let operation = self.rows.operations[note.row as usize];
        let is_call = self.phases == Phases::CallsAndReturns && note.phase == Some(Phase::Invoke);
        Row { process: operation.process, key: operation.key(), value: operation.value, is_call, note }
    }

    fn line_of(&self, index: usize) -> u64 {
        self.rows.line_of(self.notes[index].row as usize)
    }

    fn refuse<T>(&self, index: usize, message: &str) -> Result<T, InputError> {
        Err(InputError::new(message).on_line(self.line_of(index)))
    }

    fn doubt(&mut self, doubt: Doubt, index: usize) {
        self.doubts.entry(doubt).or_insert(index);
    }

    fn is_named(&self, role: Role) -> bool {
        Names::of_rows(&self.settings.names).given(role).is_some()
    }

    /// Gives each return what it leaves to its call. Says of each row whether it has one.
    fn complete_returns(&mut self) -> Result<Vec<bool>, InputError> {
        let mut latest = vec![None; self.rows.symbols.process_count()];
        let mut has_call = vec![false; self.notes.len()];
        for (index, has_call) in has_call.iter_mut().enumerate() {
            let Row { process, mut key, mut value, is_call, mut note } = self.row(index);
            let previous = latest[process.index()].replace(index).map(|previous| self.row(previous));
            // A row with no phase has its delete noted as a write.
            let is_repeated = |call: Row| {
                let asked = call
                    .note
                    .function
                    .map(|asked| if value == ValueId::NULL { asked.without_delete() } else { asked });
                call.is_call && (asked, call.key) == (note.function, key)
            };
            if note.phase.is_none() && previous.is_some_and(is_repeated) {
                self.doubt(Doubt::OddReturn, index);
            }
            if let Some(call) =
                previous.filter(|previous| previous.is_call && !is_call && note.phase.is_some())
            {
                if note.has_key && key != call.key {
                    self.doubt(Doubt::OtherKey, index);
                }
                // What a write returns is what it wrote only if it repeats the op, and is no acknowledgement.
                let returned = || self.rows.symbols.value(value);
                let is_silent = || {
                    value == ValueId::NULL
                        || (value != call.value
                            && call.value != ValueId::NULL
                            && is_acknowledgement(&returned()))
                        || (note.function.is_none() && call.note.has_value)
                };
                if call.note.function != Some(Function::READ) && is_silent() {
                    let is_empty = value == ValueId::NULL || returned().as_str().is_empty();
                    note.result = note.result.or((!is_empty).then_some(value));
                    (value, note.has_value) = (call.value, call.note.has_value || note.has_value);
                }
                key = if note.has_key { key } else { call.key };
                note.expected = note.expected.filter(|&value| value != ValueId::NULL).or(call.note.expected);
                (note.function, note.has_key) = (note.function.or(call.note.function), true);
                self.notes[index] = note;
                self.rows.operations[index] =
                    Operation::new(process, self.rows.operations[index].kind(), key, value);
                *has_call = true;
            } else if self.phases == Phases::CallsAndReturns && !is_call && note.phase.is_some() {
                self.doubt(Doubt::NoCall, index);
            }
            // With no call to take one from, "" is a key like any other.
            let has_key = note.has_key || self.rows.symbols.key(key) != Atom::Null;
            if note.function.is_none() || !has_key {
                let lacking = if has_key { "op" } else { "key" };
                return self
                    .refuse(index, &format!("this row has no {lacking}, and no call to take one from"));
            }
            if note.says_invoke && note.is_typed && !is_call && self.settings.format.is_none() {
                return self.refuse(
                    index,
                    "this looks like an invocation, but no row completes one; if each row is a whole \
                     operation, say so by giving --format",
                );
            }
        }
        Ok(has_call)
    }

    /// Each noted row's phase as an event. Reads get the values that they returned.
    fn outcomes(&mut self) -> Result<Vec<Phase>, InputError> {
        let results = self.results();
        let is_uniform = self.notes.len() == self.rows.len()
            && self.notes.iter().all(|note| note.phase == self.notes[0].phase);
        let mut outcomes = Vec::with_capacity(self.notes.len());
        for index in 0..self.notes.len() {
            let (row, mut doubt) = (self.row(index), None);
            let counts = self.phases == Phases::CallsAndReturns
                || (self.phases == Phases::Outcomes && row.note.is_typed);
            let phase = row.note.phase.filter(|_| counts);
            let mut outcome = match (phase, row.note.status) {
                _ if row.is_call => Phase::Invoke,
                (Some(Phase::Fail), _) | (_, Status::Outcome(Phase::Fail)) => Phase::Fail,
                (Some(Phase::Info), _) => Phase::Info,
                (_, Status::Outcome(outcome)) => outcome,
                (_, Status::False) => Phase::Info,
                (_, Status::Other(_)) => Phase::Ok,
            };
            match row.note.phase.filter(|_| outcome == Phase::Ok) {
                Some(Phase::Fail | Phase::Info) if !is_uniform => doubt = Some(Doubt::PhaseIsStatus),
                Some(Phase::Invoke) if !is_uniform || row.note.says_invoke => doubt = Some(Doubt::NoReturns),
                _ => {}
            }
            if outcome == Phase::Ok && row.note.has_error {
                self.doubt(Doubt::Error, index);
            }
            if outcome == Phase::Ok && row.note.is_denied && row.note.function != Some(Function::READ) {
                self.doubt(Doubt::PhaseIsStatus, index);
            }
            if row.note.function == Some(Function::READ) {
                let may_be_not_found = row.note.status == Status::False
                    && !self.is_named(Role::Status)
                    && matches!(phase, None | Some(Phase::Ok));
                match (outcome, results.returned_by(&row, &self.rows.symbols)) {
                    (Phase::Info, Returned::Value(ValueId::NULL)) if may_be_not_found => {
                        (outcome, doubt) = (Phase::Ok, Some(Doubt::NotFound));
                        self.rows.operations[row.note.row as usize].value = ValueId::NULL;
                    }
                    (Phase::Info, Returned::Value(value))
                        if may_be_not_found && self.may_be_nothing(value) =>
                    {
                        doubt = Some(Doubt::BlankNotFound);
                    }
                    (Phase::Ok, Returned::Value(value)) => {
                        self.rows.operations[row.note.row as usize].value = value
                    }
                    (Phase::Ok, Returned::Own(why)) => doubt = Some(why),
                    (Phase::Ok, Returned::Nothing(why)) => (outcome, doubt) = (Phase::Info, Some(why)),
                    (Phase::Ok, Returned::Untold) => return self.refuse(index, READ_LACKS_VALUE),
                    _ => {}
                }
                self.notes[index].has_value = true;
            } else if outcome == Phase::Ok && self.may_have_failed(&row) {
                doubt = Some(Doubt::ResultIsStatus);
            }
            doubt.into_iter().for_each(|doubt| self.doubt(doubt, index));
            outcomes.push(outcome);
        }
        Ok(outcomes)
    }

    fn results(&self) -> Results {
        let has_result =
            |row: Row| row.note.result.is_some() && row.note.function == Some(Function::READ) && !row.is_call;
        if !self.notes.iter().any(|&note| has_result(self.row_with(note))) {
            return Results::default();
        }
        let rows = for_every_row(&self.notes, &self.rows.operations).map(|note| self.row_with(note));
        Results::new(rows, self.is_named(Role::Result), &self.rows.symbols)
    }

    /// Whether a read that found nothing might give `value`.
    fn may_be_nothing(&self, value: ValueId) -> bool {
        value == self.rows.initial || is_blank(&self.rows.symbols.value(value))
    }

    /// Whether a write's result may say so. A compare-and-set has too many ways of saying it to list.
    fn may_have_failed(&self, write: &Row) -> bool {
        let Some(result) = write.note.result.filter(|&result| result != ValueId::NULL) else { return false };
        let text = self.rows.symbols.value(result);
        let is_strange = |expected| result != expected && result != write.value;
        sounds_like_failure(text.as_str())
            || (Phase::of_status(text.as_str()).is_none() && write.note.expected.is_some_and(is_strange))
    }

    fn strange_statuses(&self) -> Option<String> {
        let mut seen = HashSet::default();
        let words = (0..self.notes.len()).filter_map(|index| match self.notes[index].status {
            Status::Other(word) if !self.row(index).is_call && seen.insert(word) => Some((index, word)),
            _ => None,
        });
        let words: Vec<_> = words.collect();
        let line = self.line_of(words.first()?.0);
        let words = list(words.iter().map(|&(_, word)| clipped(&self.rows.symbols.value(word).to_json())));
        Some(format!(
            "line {line}: rows with the status {words} were taken to have happened; write fail for one that did \
             not, and unknown for one that may have"
        ))
    }

    /// Each row is one event. The rows' own times count if they have any, and otherwise their order does.
    fn paired(mut self, outcomes: &[Phase], has_call: &[bool]) -> Result<TraceBuilder, InputError> {
        let history = self.history(outcomes)?;
        let row_times = mem::take(&mut self.rows.calls.times);
        drop(self);
        let mut builder = history.finish()?;
        match (row_times, &builder.calls.times) {
            (Times::Clock(rows), Times::Order(order)) => {
                builder.calls.times = Times::Clock(times::of_calls(&rows, &order.ticks, has_call));
            }
            (unreadable @ Times::Unreadable(_), _) => builder.calls.times = unreadable,
            _ => {}
        }
        Ok(builder)
    }

    fn history(&mut self, outcomes: &[Phase]) -> Result<History<'a>, InputError> {
        let mut values: Symbols = self.rows.symbols.split_off_values();
        let names = &self.rows.symbols;
        let processes: Vec<_> = (0..names.process_count() as u32)
            .map(|id| values.intern_value(&names.process(ProcessId(id))))
            .collect();
        let keys: Vec<_> =
            (0..names.key_count() as u32).map(|id| values.intern_value(&names.key(KeyId(id)))).collect();

        let mut history = History::new(self.settings, values);
        for ((index, &phase), line) in outcomes.iter().enumerate().zip(self.rows.lines()) {
            let Row { process, key, value, note, .. } = self.row(index);
            let (process, key) = (processes[process.index()], keys[key.index()]);
            let step =
                |kind, value, act| Step { key, value, kind, act, shape: Shape::Named, repeats_key: false };
            let function = note.function.unwrap_or(Function::WRITE);
            let steps: Option<&mut [Step]> = match (function, note.expected) {
                _ if !note.has_value => None,
                (Function::Plain(verb), _) => Some(&mut [step(verb.kind(), value, Act::Plain)]),
                (_, Some(old)) => {
                    Some(&mut [step(Kind::Read, old, Act::Cas), step(Kind::Write, value, Act::Cas)])
                }
                (_, None) => None,
            };
            if note.phase.is_none() {
                history.abandon(process);
            }
            let line = History::line(line)?;
            history.record(Event { process, line, phase, function }, steps)?;
        }
        Ok(history)
    }
}

const READ_LACKS_VALUE: &str = "this read has no \"value\" field; one that found nothing needs \"value\":null, \
                                and --field result=NAME says which field holds what reads returned";
