//! Files of JSON objects or EDN maps: in a row, on one line each or not, or in one array or list.

use std::collections::BTreeSet;
use std::marker::PhantomData;
use std::ops::Range;

use super::blocks::{Cutter, cut_at_line};
use super::error::{Scan, Stop, fault};
use super::names::{Names, Role, Roles};
use super::pipeline::{Parser, Progress, count_lines};
use super::record::{Record, RecordReader};
use super::rows::{Fields, RowBatch};
use super::syntax::{Cursor, Dialect, Form};
use super::words::{Verb, not_null};
use crate::trace::{Atom, Operation, Short, Symbols, ValueId};

/// What a file's records stand for.
pub trait Meaning: Sync {
    type Batch: Default + Send;

    fn names(&self) -> Names<'_>;

    /// Adds a record of `text` that begins on `line`.
    fn add<D: Dialect>(&self, text: &str, record: &Record, line: u32, batch: &mut Self::Batch) -> Scan<()>;

    /// Takes warnings about the names of optional fields, which it may have no use for.
    fn warn(_warnings: BTreeSet<String>, _batch: &mut Self::Batch) {}
}

/// Each record is a row.
pub struct Operations<'a>(pub Names<'a>);

impl Meaning for Operations<'_> {
    type Batch = RowBatch;

    fn names(&self) -> Names<'_> {
        self.0
    }

    #[inline(always)]
    fn add<D: Dialect>(&self, text: &str, record: &Record, line: u32, batch: &mut RowBatch) -> Scan<()> {
        self.add_row::<D>(text, record, line, batch)?;
        if batch.clues.are_wanted() {
            self.add_clues::<D>(text, record, line, batch);
        }
        Ok(())
    }

    fn warn(warnings: BTreeSet<String>, batch: &mut RowBatch) {
        batch.name_warnings.extend(warnings);
    }
}

impl Operations<'_> {
    #[inline(never)]
    fn add_clues<D: Dialect>(&self, text: &str, record: &Record, line: u32, batch: &mut RowBatch) {
        if self.0.given(Role::Result).is_some() {
            batch.clues.give_up();
        } else if let Some(key) = batch.blank_read() {
            batch.clues.add_record::<D>(text, record, &key, line);
        }
    }

    #[inline(always)]
    fn add_row<D: Dialect>(&self, text: &str, record: &Record, line: u32, batch: &mut RowBatch) -> Scan<()> {
        let require = |role| record.require::<D>(role, text, &self.0);
        let short = |role| record.get(role).short(text);
        let verb = || {
            let proper = short(Role::Op).and_then(Verb::proper);
            proper.or_else(|| Verb::named(record.get(Role::Op).plain(text)?))
        };
        let Some(verb) = record.roles.are_plain().then(verb).flatten() else {
            return batch
                .add(&RecordFields::<D> { text, record, names: &self.0, dialect: PhantomData }, line);
        };
        let symbols = &mut batch.operations.symbols;
        let process = match short(Role::Process).and_then(|name| symbols.known_process(name)) {
            Some(known) => known,
            None => {
                let token = require(Role::Process)?;
                token.with_atom::<D, _>(text, |name| {
                    Ok(symbols.intern_process(not_null(name, "process", token.span())?))
                })?
            }
        };
        let key = match short(Role::Key).and_then(|name| symbols.known_key(name)) {
            Some(known) => known,
            None => {
                let token = require(Role::Key)?;
                token.with_atom::<D, _>(text, |name| {
                    Ok(symbols.intern_key(not_null(name, "key", token.span())?))
                })?
            }
        };
        let value = match verb {
            Verb::Delete => ValueId::NULL,
            _ => require(Role::Value)?.value_id::<D>(text, symbols)?,
        };
        batch.operations.push_interned(Operation::new(process, verb.kind(), key, value), line);
        Ok(())
    }
}

struct RecordFields<'a, D> {
    text: &'a str,
    record: &'a Record,
    names: &'a Names<'a>,
    dialect: PhantomData<D>,
}

impl<D: Dialect> Fields for RecordFields<'_, D> {
    fn roles(&self) -> Roles {
        self.record.roles
    }

    fn text(&self) -> &str {
        self.text
    }

    #[inline(always)]
    fn spelling(&self, role: Role) -> (Range<usize>, bool) {
        let token = self.record.get(role);
        let quote = usize::from(token.form == Form::Quoted);
        (token.start + quote..token.end - quote, quote == 1)
    }

    #[inline(always)]
    fn short(&self, role: Role) -> Option<Short> {
        self.record.get(role).short(self.text)
    }

    #[inline(always)]
    fn value_id(&self, role: Role, symbols: &mut Symbols) -> Scan<Option<ValueId>> {
        let token = self.record.get(role);
        if token.is_missing() { Ok(None) } else { token.value_id::<D>(self.text, symbols).map(Some) }
    }

    fn atom(&self, role: Role) -> Scan<Option<Atom<'_>>> {
        let token = self.record.get(role);
        (!token.is_missing()).then(|| token.atom::<D>(self.text)).transpose()
    }

    fn span(&self, role: Role) -> Range<usize> {
        self.record.get(role).span()
    }

    fn missing(&self, role: Role) -> Stop {
        self.record.missing::<D>(role, self.text, self.names)
    }
}

pub struct Records<D, M>(M, PhantomData<D>);

impl<D, M> Records<D, M> {
    pub fn new(meaning: M) -> Self {
        Self(meaning, PhantomData)
    }
}

impl<D: Dialect, M: Meaning> Parser for Records<D, M> {
    /// The bracket that will close the array or list that the records are in.
    type State = Option<u8>;
    type Batch = M::Batch;
    const CUTTER: Cutter = cut_between_records;

    fn parse(&self, text: &str, progress: &mut Progress<Option<u8>, M::Batch>) -> Scan<()> {
        let mut reader = RecordReader::new(text, self.0.names());
        let stop = self.parse_with(&mut reader, text, progress);
        M::warn(reader.warnings, &mut progress.batch);
        stop
    }

    fn unfinished(closer: Option<u8>) -> Option<&'static str> {
        closer.map(|_| "the file ends before the bracket around its records is closed")
    }
}

impl<D: Dialect, M: Meaning> Records<D, M> {
    #[inline(always)]
    fn parse_with(
        &self,
        reader: &mut RecordReader,
        text: &str,
        progress: &mut Progress<Option<u8>, M::Batch>,
    ) -> Scan<()> {
        let mut line = 0;
        loop {
            let start = progress.consumed;
            let mut cursor = Cursor::<D>::new(text, start);
            match (cursor.peek()?, progress.state) {
                (b'{', _) => {}
                (byte @ (b'\n' | b'\r' | b' ' | b','), _) => {
                    line += u32::from(byte == b'\n');
                    progress.consumed += 1;
                    continue;
                }
                (opener @ (b'[' | b'('), None) => {
                    progress.state = Some(if opener == b'[' { b']' } else { b')' });
                    progress.consumed += 1;
                    continue;
                }
                (closer @ (b']' | b')'), state) => {
                    if state != Some(closer) {
                        return fault("this bracket closes nothing", cursor.here());
                    }
                    progress.state = None;
                    progress.consumed += 1;
                    continue;
                }
                _ if D::pass_filler(&mut cursor)? => {
                    line += count_lines(&text[start..cursor.at]) as u32;
                    progress.consumed = cursor.at;
                    continue;
                }
                _ => {}
            }
            let record = reader.read::<D>(start)?;
            self.0.add::<D>(text, record, line, &mut progress.batch)?;
            line += record.line_ends;
            progress.consumed = record.span.end;
            progress.has_records = true;
        }
    }
}

/// Records usually begin lines, and are indented less than anything within them.
fn cut_between_records(bytes: &[u8]) -> Option<usize> {
    const CANDIDATES: usize = 32;
    let line_starts = memchr::memrchr_iter(b'\n', bytes).map(|at| at + 1).take(4 * CANDIDATES);
    let openings = line_starts.filter_map(|start| {
        let indent = bytes[start..].iter().position(|byte| !matches!(byte, b' ' | b'\t'))?;
        matches!(bytes[start + indent], b'{' | b'#').then_some((indent, start))
    });
    let least_indented = openings.take(CANDIDATES).min_by_key(|&(indent, _)| indent);
    least_indented.map(|(_, start)| start).or_else(|| cut_at_line(bytes)).or_else(|| {
        let follows_record =
            |&at: &usize| bytes[..at].iter().rfind(|byte| !b", ".contains(byte)) == Some(&b'}');
        memchr::memrchr_iter(b'{', bytes).take(CANDIDATES).find(follows_record)
    })
}
