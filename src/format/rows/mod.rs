//! JSON records, a table's rows and lines of text, each of which is an operation or says more.
//!
//! Every row is stored as an operation, and one that says more than its times also gets a [`Note`]. A file
//! with no notes is then finished. Otherwise what its rows mean depends on all of them, and is settled at
//! the end.

mod doubt;
mod meaning;
mod note;
mod phases;
mod results;
mod stamp;
mod times;
mod whole;
mod wording;

use std::collections::BTreeSet;

use doubt::Doubt;
pub use note::{Fields, Note};
use times::RowTimes;
use wording::Wordings;

use super::InputError;
use super::calls::Phase;
use super::clues::Clues;
use super::names::{Names, Role, Roles, flag};
use super::settings::Settings;
use crate::text::quoted;
use crate::trace::{BYTES_PER_OPERATION, Batch, Symbols, TraceBuilder};

/// Records can be made to disagree in endless ways, and a few warnings about their fields are enough.
const MAX_NAME_WARNINGS: usize = 8;

/// Consecutive rows, with ids and lines that hold only within the batch.
#[derive(Default)]
pub struct RowBatch {
    pub operations: Batch,
    pub notes: Vec<Note>,
    pub times: RowTimes,
    /// The fields of the rows that are not plain.
    pub roles: Roles,
    /// The first row that may not mean what it says: its line, and why.
    pub warning: Option<(u32, &'static str)>,
    pub name_warnings: Vec<String>,
    pub wordings: Wordings,
    pub clues: Clues,
}

pub struct Rows<'a> {
    settings: &'a Settings,
    pub rows: TraceBuilder,
    notes: Vec<Note>,
    times: RowTimes,
    roles: Roles,
    name_warnings: BTreeSet<String>,
    clues: Clues,
}

impl<'a> Rows<'a> {
    pub fn new(settings: &'a Settings) -> Self {
        let (rows, notes) = (settings.builder(Symbols::default()), Vec::new());
        Self {
            settings,
            rows,
            notes,
            times: RowTimes::default(),
            roles: Roles::default(),
            name_warnings: BTreeSet::new(),
            clues: Clues::default(),
        }
    }

    pub fn append(&mut self, batch: RowBatch, first_line: u64) -> Result<(), InputError> {
        let extras = (self.notes.len() + batch.notes.len()) * size_of::<Note>()
            + self.times.bytes()
            + batch.times.bytes();
        self.settings.cap.admit(&self.rows, batch.operations.len() + extras / BYTES_PER_OPERATION)?;
        if let Some((line, warning)) = batch.warning.filter(|_| self.rows.warnings.is_empty()) {
            self.rows.warnings.push(format!("line {}: {warning}", first_line + u64::from(line)));
        }
        self.name_warnings.extend(batch.name_warnings);
        while self.name_warnings.len() > MAX_NAME_WARNINGS {
            self.name_warnings.pop_last();
        }
        self.roles.add(batch.roles);
        self.clues.append(batch.clues, first_line);
        let before = self.rows.len() as u32;
        self.times.append(self.rows.len(), batch.times);
        let renaming = self.rows.append(&batch.operations, first_line);
        self.notes.extend(batch.notes.into_iter().map(|note| note.renamed(before, &renaming)));
        Ok(())
    }

    /// Says so if a field that the user has named is in no record. A misspelt name must not go unnoticed.
    pub fn check_given_names(&mut self) -> Result<(), InputError> {
        let names = Names::of_rows(&self.settings.names);
        let has_reads = self.rows.operations.iter().any(|operation| !operation.is_write());
        for role in [Role::Result, Role::Status, Role::Start, Role::End]
            .into_iter()
            .filter(|&role| !self.roles.has(role))
        {
            let Some((name, flag)) = names.given(role).zip(flag(role)) else { continue };
            let absent = || format!("no record has the field {}, which {flag} names", quoted(name));
            let message = names.clash(role).unwrap_or_else(absent);
            if role == Role::Result && has_reads {
                return Err(InputError::new(message));
            }
            self.rows.warnings.push(message);
        }
        Ok(())
    }

    /// Warns if the rows look like calls and returns, though none is known for a call.
    pub fn check_for_doubles(&mut self) {
        if self.notes.iter().all(|note| note.phase != Some(Phase::Invoke))
            && let Some(row) = phases::first_doubled(&self.rows)
        {
            self.rows.warnings.push(Doubt::Doubled.warning(self.rows.line_of(row)));
        }
    }

    pub fn finish(self) -> Result<TraceBuilder, InputError> {
        let Self { settings, mut rows, mut notes, times, name_warnings, clues, .. } = self;
        rows.warnings.extend(name_warnings);
        let nulls = settings.nulls(&mut rows.symbols);
        if !nulls.is_empty() {
            rows.operations.iter_mut().for_each(|operation| operation.value = nulls.apply(operation.value));
            notes.iter_mut().for_each(|note| note.map_values(|value| nulls.apply(value)));
        }
        rows.calls.times = times.finish(&rows);
        let mut trace = if notes.is_empty() { rows } else { meaning::settle(rows, notes, settings)? };
        trace.warnings.extend(times::backwards(&trace));
        trace.warnings.extend(clues.warning(&trace));
        Ok(trace)
    }
}
