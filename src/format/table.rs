//! CSV and TSV: a header, then an operation a row.
//!
//! A row with more or fewer cells than the header is refused, as is a stray quote. Either would
//! shift or swallow cells without a sign.

use std::borrow::Cow;
use std::ops::Range;

use csv_core::{ReadFieldResult, Terminator};

use super::error::{Scan, Stop, fault};
use super::names::{Casting, Names, OPERATION_ROLES, Role, Verb, not_null};
use super::pipeline::{Parser, Progress, count_lines};
use super::value::bare;
use crate::trace::{Atom, Batch};

pub const SEPARATORS: &[u8] = b",\t;|";

/// How many lines that are not blank may stand above the header.
const MAX_TITLE_LINES: usize = 100;

/// A longer line is not taken for a header.
const MAX_HEADER: usize = 1 << 20;

/// A cell, without the spaces around it or its quotes.
#[derive(Clone, Default)]
struct Cell<'a> {
    text: Cow<'a, str>,
    span: Range<usize>,
}

impl Cell<'_> {
    #[inline]
    fn atom(&self) -> Scan<Atom<'_>> {
        bare(&self.text).map_err(|mut stop| {
            if let Stop::Fault(fault) = &mut stop {
                fault.span = self.span.clone();
            }
            stop
        })
    }

    #[inline]
    fn name(&self, what: &str) -> Scan<Atom<'_>> {
        not_null(self.atom()?, what, self.span.clone())
    }
}

/// Splits rows into cells.
struct Splitter {
    csv: csv_core::Reader,
    separator: u8,
    /// Where `csv` copies cells. Only their extent is used, so that they can be borrowed.
    scratch: [u8; 256],
}

impl Splitter {
    fn new(separator: u8) -> Self {
        let csv =
            csv_core::ReaderBuilder::new().delimiter(separator).terminator(Terminator::Any(b'\n')).build();
        Self { csv, separator, scratch: [0; 256] }
    }

    /// Visits the cells of the row at `start` with their columns, and returns the row's end.
    #[inline]
    fn row<'a>(
        &mut self,
        text: &'a str,
        start: usize,
        mut visit: impl FnMut(usize, Cell<'a>),
    ) -> Scan<usize> {
        let (bytes, mut at) = (text.as_bytes(), start);
        for column in 0.. {
            let is_padding = |&&byte: &&u8| matches!(byte, b' ' | b'\t' | b'\r') && byte != self.separator;
            at += bytes[at..].iter().take_while(is_padding).count();
            if column == 0 && bytes.get(at) == Some(&b'\n') {
                return Ok(at + 1);
            }
            let cell_start = at;
            let is_last = self.pass_cell(bytes, &mut at)?;
            visit(column, cell(text, cell_start..at - 1)?);
            if is_last {
                break;
            }
        }
        Ok(at)
    }

    /// Passes a cell and the byte that ends it. Says whether that ends the row too.
    #[inline]
    fn pass_cell(&mut self, bytes: &[u8], at: &mut usize) -> Scan<bool> {
        while *at < bytes.len() {
            let (result, consumed, _) = self.csv.read_field(&bytes[*at..], &mut self.scratch);
            *at += consumed;
            if let ReadFieldResult::Field { record_end } = result {
                return Ok(record_end);
            }
        }
        Err(Stop::Incomplete)
    }
}

#[inline]
fn cell(text: &str, span: Range<usize>) -> Scan<Cell<'_>> {
    let raw = &text[span.clone()];
    let Some(opened) = raw.strip_prefix('"') else { return Ok(Cell { text: raw.trim().into(), span }) };
    match opened.trim_end().strip_suffix('"') {
        Some(inner) if !inner.contains('"') => Ok(Cell { text: inner.into(), span }),
        Some(inner) if !inner.split("\"\"").any(|part| part.contains('"')) => {
            Ok(Cell { text: inner.replace("\"\"", "\"").into(), span })
        }
        _ => fault("this cell goes on after its closing quote; write a quote within a cell as \"\"", span),
    }
}

/// A table's header, which is also the parser of its rows.
pub struct Table {
    separator: u8,
    roles: Vec<Role>,
    /// The names of the process, op, key and value columns, by which a repeated header is known.
    titles: [String; 4],
    /// How many cells a row has, not counting those under trailing columns with no name.
    width: usize,
    /// Where the rows begin.
    pub body: usize,
}

/// A line that might be the header.
pub struct Candidate {
    separator: u8,
    span: Range<usize>,
    titles: Vec<String>,
    casting: Casting,
}

impl Candidate {
    /// The first line of `head` that names most of the fields. It has at least two cells.
    pub fn best(head: &str, separators: &[u8], names: &Names) -> Option<Self> {
        let mut splitters: Vec<_> = separators.iter().map(|&separator| Splitter::new(separator)).collect();
        let mut best: Option<Self> = None;
        for (start, line) in filled_lines(head).take(MAX_TITLE_LINES + 1) {
            if let Some(&[declared]) = line.trim().trim_matches('"').strip_prefix("sep=").map(str::as_bytes) {
                splitters = vec![Splitter::new(declared)];
                continue;
            }
            for splitter in &mut splitters {
                let candidate = Self::at(head, start, splitter, names);
                best = [candidate, best].into_iter().flatten().max_by_key(Self::merit);
            }
            if best.as_ref().is_some_and(Self::is_complete) {
                break;
            }
        }
        best
    }

    fn at(head: &str, start: usize, splitter: &mut Splitter, names: &Names) -> Option<Self> {
        let (mut titles, mut casting) = (Vec::new(), Casting::default());
        splitter.csv.reset();
        let text = &head[..head.floor_char_boundary(start + MAX_HEADER)];
        // NumPy and others write the header as a comment.
        let first_cell = start + usize::from(head[start..].starts_with("# "));
        let end = splitter.row(text, first_cell, |column, cell| {
            casting.offer(names, &cell.text, column, cell.span);
            titles.push(cell.text.trim().to_owned());
        });
        let candidate = Self { separator: splitter.separator, span: start..end.ok()?, titles, casting };
        (candidate.merit().1 >= 2).then_some(candidate)
    }

    /// How many fields it names; and, to tell a header with other names from a title, its cells up to four.
    fn merit(&self) -> (usize, usize) {
        let fields = OPERATION_ROLES.into_iter().filter_map(|role| self.casting.index_of(role)).count();
        (fields, self.titles.iter().filter(|title| !title.is_empty()).count().min(4))
    }

    pub fn is_complete(&self) -> bool {
        self.merit().0 == OPERATION_ROLES.len()
    }

    /// Whether a file with this line is better taken for a table than for anything unknown.
    pub fn is_plausible(&self) -> bool {
        matches!(self.merit(), (2.., _) | (_, 4))
    }

    pub fn into_table(self, head: &str, names: &Names) -> Scan<Table> {
        self.casting.check(names)?;
        let (mut roles, mut titles) = (vec![Role::Ignored; self.titles.len()], <[String; 4]>::default());
        for role in OPERATION_ROLES {
            let Some(column) = self.casting.index_of(role) else {
                return fault(names.missing(role, "column in the header", &self.titles), self.span);
            };
            (roles[column], titles[role as usize]) = (role, self.titles[column].clone());
        }
        let width = self.titles.iter().rposition(|title| !title.is_empty()).map_or(0, |last| last + 1);
        let table = Table { separator: self.separator, roles, titles, width, body: self.span.end };

        // Sorting a sheet can move its header down, and the rows above it are then no title.
        let mut splitter = Splitter::new(self.separator);
        for (start, line) in filled_lines(&head[..self.span.start]).filter(|(_, line)| !line.starts_with('#'))
        {
            splitter.csv.reset();
            let row = table.row(&mut splitter, &head[..start + line.len()], start);
            if row.is_ok_and(|row| Verb::named(&row.cells[Role::Op as usize].text).is_some()) {
                return fault("this operation is above the header", start..start + line.len());
            }
        }
        Ok(table)
    }
}

/// The whole lines that hold more than separators, with their starts.
fn filled_lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let lines = text.split_inclusive('\n').scan(0, |start, line| {
        *start += line.len();
        Some((*start - line.len(), line))
    });
    let is_filler = |byte: u8| byte.is_ascii_whitespace() || SEPARATORS.contains(&byte);
    lines.filter(move |(_, line)| line.ends_with('\n') && !line.bytes().all(is_filler))
}

struct Row<'a> {
    /// The process, op, key and value.
    cells: [Cell<'a>; 4],
    count: usize,
    /// How many cells there are up to the last that is not empty.
    filled: usize,
    end: usize,
}

impl Table {
    #[inline]
    fn row<'a>(&self, splitter: &mut Splitter, text: &'a str, start: usize) -> Scan<Row<'a>> {
        let mut row = Row { cells: Default::default(), count: 0, filled: 0, end: start };
        row.end = splitter.row(text, start, |column, cell| {
            row.count = column + 1;
            if !cell.text.is_empty() {
                row.filled = column + 1;
            }
            if let Some(slot) = self.roles.get(column).and_then(|&role| row.cells.get_mut(role as usize)) {
                *slot = cell;
            }
        })?;
        Ok(row)
    }

    fn add(&self, row: &Row, start: usize, line: u32, batch: &mut Batch) -> Scan<()> {
        let [process, op, key, value] = &row.cells;
        let is_delete = || Verb::named(&op.text) == Some(Verb::Delete);
        let lacks_only_value = || row.count + 1 == self.width && self.roles[row.count] == Role::Value;
        if row.filled > self.roles.len() || (row.count < self.width && !(lacks_only_value() && is_delete())) {
            let (count, width) = (row.count, self.width);
            let advice = if count > width { "; quote a cell that holds the separator" } else { "" };
            return fault(
                format!("the header has {width} cells, but this row has {count}{advice}"),
                start..row.end,
            );
        }
        let verb = Verb::parse(&op.text, op.span.clone())?;
        let value = if verb == Verb::Delete { Atom::Null } else { value.atom()? };
        batch.push(&process.name("process")?, verb.kind(), &key.name("key")?, &value, line);
        Ok(())
    }

    fn is_header(&self, row: &Row) -> bool {
        row.cells.iter().zip(&self.titles).all(|(cell, title)| cell.text.eq_ignore_ascii_case(title))
    }
}

impl Parser for Table {
    type State = ();
    type Batch = Batch;
    const CUT_SHORT: &str = "a quote in this row is never closed";

    fn parse(&self, text: &str, progress: &mut Progress<(), Batch>) -> Scan<()> {
        let (mut splitter, mut line) = (Splitter::new(self.separator), 0);
        loop {
            let start = progress.consumed;
            let row = self.row(&mut splitter, text, start)?;
            let raw = &text[start..row.end];
            let is_comment = row.filled == 1 && raw.starts_with('#');
            if row.filled > 0 && !is_comment && !self.is_header(&row) {
                self.add(&row, start, line, &mut progress.batch)?;
                progress.has_records = true;
            }
            line += count_lines(raw) as u32;
            progress.consumed = row.end;
        }
    }
}
