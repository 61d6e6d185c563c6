//! The text format of PolySI, Plume and AWDIT: `w(key,value,session,txn)` or `r(...)`, one a line.

use super::InputError;
use super::error::{Scan, fault};
use super::pipeline::{Parser, Progress, parse_lines};
use super::rows::{Note, RowBatch, Rows};
use super::value::bare;
use super::words::{Verb, not_null};

/// The transaction of every operation that was aborted.
const ABORTED: i64 = -1;

pub struct Plume;

#[derive(Default)]
pub struct PlumeBatch {
    rows: RowBatch,
    /// Each row's transaction.
    transactions: Vec<i64>,
}

/// A line's op, its key, value and session, and its transaction.
fn split(line: &str) -> Option<(Verb, [&str; 3], i64)> {
    let (op, arguments) = line.trim().strip_suffix(')')?.split_once('(')?;
    let verb = Verb::named(op).filter(|&verb| verb != Verb::Delete)?;
    let mut arguments =
        arguments.split(',').map(str::trim).filter(|argument| !argument.contains(['(', ')', '"']));
    let mut next = || arguments.next().filter(|argument| !argument.is_empty());
    let (names, transaction) = ([next()?, next()?, next()?], next()?.parse().ok()?);
    (line.matches(',').count() == names.len() && line.trim().is_ascii()).then_some((verb, names, transaction))
}

impl Plume {
    pub fn looks_like(line: &str) -> bool {
        split(line).is_some()
    }
}

impl Parser for Plume {
    type State = ();
    type Batch = PlumeBatch;

    fn parse(&self, text: &str, progress: &mut Progress<(), PlumeBatch>) -> Scan<()> {
        parse_lines(text, progress, |text, start, number, Progress { batch, .. }| {
            let (line, span) = (text[start..].trim(), start..text.len());
            if line.is_empty() || line.starts_with('#') {
                return Ok(false);
            }
            let Some((verb, names, transaction)) = split(line) else {
                return fault("expected w(key,value,session,txn) or r(key,value,session,txn)", span);
            };
            let [key, value, session] =
                names.map(|name| bare(name).or_else(|_| fault(TOO_DEEP, span.clone())));
            let (key, session) = (not_null(key?, "key", span.clone())?, not_null(session?, "session", span)?);
            let RowBatch { operations, notes, .. } = &mut batch.rows;
            let value = value?;
            notes.extend((transaction == ABORTED).then(|| Note::failed(operations.len(), verb.kind())));
            operations.push(&session, verb.kind(), &key, &value, number);
            batch.transactions.push(transaction);
            Ok(true)
        })
    }
}

const TOO_DEEP: &str = "a value here is too large or too deeply nested";

/// Each session's latest transaction, to notice one that has several steps.
#[derive(Default)]
pub struct Sessions(Vec<i64>);

impl Sessions {
    pub fn append(&mut self, rows: &mut Rows, batch: PlumeBatch, first_line: u64) -> Result<(), InputError> {
        let before = rows.rows.len();
        rows.append(batch.rows, first_line)?;
        let trace = &mut rows.rows;
        self.0.resize(trace.symbols.process_count(), ABORTED);
        for (operation, transaction) in trace.operations[before..].iter().zip(batch.transactions) {
            if transaction != ABORTED {
                let previous = std::mem::replace(&mut self.0[operation.process.index()], transaction);
                trace.calls.has_transactions |= previous == transaction;
            }
        }
        Ok(())
    }
}
