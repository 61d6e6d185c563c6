//! Makes a trace of rows that are each a whole call, at a cost that depends only on how many have notes.
//!
//! A row means here what a completion with no invocation means in a [`History`].

use super::note::Note;
use crate::format::InputError;
use crate::format::calls::{Function, History, NO_VALUE, Phase};
use crate::trace::{Edit, InternedFailedWrite, Kind, Operation, Position, TraceBuilder};

/// There is an outcome for each note.
pub fn assemble(
    mut rows: TraceBuilder,
    notes: &[Note],
    outcomes: &[Phase],
) -> Result<TraceBuilder, InputError> {
    let (mut edits, mut reads, mut failed) = (Vec::new(), Vec::new(), Vec::new());
    let mut names = vec![None; rows.symbols.process_count()];
    let mut dropped = 0;
    for (note, &outcome) in notes.iter().zip(outcomes) {
        let (row, index) = (rows.operations[note.row as usize], note.row as usize);
        let mut position = note.row - dropped + reads.len() as Position;
        let is_told = note.has_value && (note.function != Some(Function::Cas) || note.expected.is_some());
        if !is_told && outcome != Phase::Fail {
            return Err(InputError::new(NO_VALUE).on_line(rows.line_of(index)));
        }
        match (outcome, row.kind(), note.expected) {
            (Phase::Fail, ..) | (Phase::Info, Kind::Read, _) => {
                if row.is_write() && is_told {
                    let symbols = &mut rows.symbols;
                    let process = *names[row.process.index()].get_or_insert_with(|| {
                        symbols.intern_value(&symbols.process(row.process).into_owned())
                    });
                    let line = History::line(rows.line_of(index))?;
                    failed.push(InternedFailedWrite { process, key: row.key(), value: row.value, line });
                }
                edits.push((note.row, Edit::Drop));
                dropped += 1;
                continue;
            }
            (Phase::Info, ..) => rows.calls.unknown.push(position..position + 1),
            (_, _, Some(expected)) => {
                edits.push((note.row, Edit::Repeat));
                reads.push((position, expected));
                position += 1;
            }
            _ => {}
        }
        rows.calls.expected.extend(note.expected.map(|expected| (position, expected)));
    }

    let keys = rows.respace(&edits);
    for (position, expected) in reads {
        let copy = &mut rows.operations[position as usize];
        *copy = Operation::new(copy.process, Kind::Read, copy.key(), expected);
    }
    let renamed =
        |failed: InternedFailedWrite| Some(InternedFailedWrite { key: keys[failed.key.index()]?, ..failed });
    rows.failed_writes = failed.into_iter().filter_map(renamed).collect();
    Ok(rows)
}
