//! CSV and TSV: a header, then an operation a row.
//!
//! A row with more or fewer cells than the header is refused, since its cells may have shifted.

use std::borrow::Cow;
use std::ops::Range;

use super::cells::{Cell, Splitter};
use super::error::{Fault, Scan, Stop, fault};
use super::names::{Casting, Names, OPERATION_ROLES, OPTIONAL_ROLES, ROLE_COUNT, Role, Roles};
use super::pipeline::{Parser, Progress};
use super::rows::{Fields, RowBatch};
use super::value::bare;
use super::words::{Verb, not_null};
use crate::trace::{Atom, Operation, Short, Symbols, ValueId};

pub const SEPARATORS: &[u8] = b",\t;|";

/// How many lines that are not blank may stand above the header.
const MAX_TITLE_LINES: usize = 100;

/// A longer line is not taken for a header.
const MAX_HEADER: usize = 1 << 20;

/// A table's header, which is also the parser of its rows.
pub struct Table {
    separator: u8,
    roles: Vec<Role>,
    present: Roles,
    /// The titles of the columns that may hold what reads returned, though their names do not say so.
    spares: Vec<Option<String>>,
    /// The names of the process, op, key and value columns, by which a repeated header is known.
    titles: [String; 4],
    /// How many cells a row has, not counting those under trailing columns with no name.
    width: usize,
    /// Where the rows begin.
    pub body: usize,
    pub warnings: Vec<String>,
    /// The message for a compare-and-set, if there is no column for what it expected.
    lacks_expected: String,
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
            if let Some(&[declared]) = line.trim().trim_matches('"').strip_prefix("sep=").map(str::as_bytes)
                && declared != b'"'
            {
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
        let text = &head[..head.floor_char_boundary(start + MAX_HEADER)];
        // NumPy and others write the header as a comment.
        let first_cell = start + usize::from(head[start..].starts_with("# "));
        let end = splitter.row(text, first_cell, |column, cell| {
            casting.offer(names, &cell.text(text), column, cell.span());
            titles.push(cell.text(text).trim().to_owned());
        });
        let candidate = Self { separator: splitter.separator, span: start..end.ok()?.0, titles, casting };
        (candidate.merit().1 >= 2).then_some(candidate)
    }

    /// How many fields it names; and, to tell a header with other names from a title, its cells up to four.
    fn merit(&self) -> (usize, usize) {
        let fields = OPERATION_ROLES.into_iter().filter(|&role| self.casting.has(role)).count();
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
        let cast = self.casting.decide(names, head)?;
        let missing = |role| names.missing(role, "column in the header", &self.titles);
        let named = OPTIONAL_ROLES.into_iter().filter(|&role| names.given(role).is_some());
        if let Some(role) = OPERATION_ROLES.into_iter().chain(named).find(|&role| !cast.roles.has(role)) {
            return fault(missing(role), self.span);
        }
        let roles: Vec<_> = (0..self.titles.len()).map(|column| cast.role_of(column)).collect();
        let is_spare = |role| cast.roles.is_spare(role) && names.given(Role::Result).is_none();
        let spares = roles
            .iter()
            .zip(&self.titles)
            .map(|(&role, title)| is_spare(role).then(|| title.clone()))
            .collect();
        let title = |role| cast.indexes[role as usize].map(|column| self.titles[column].clone());
        let width = self.titles.iter().rposition(|title| !title.is_empty()).map_or(0, |last| last + 1);
        let table = Table {
            separator: self.separator,
            roles,
            present: cast.roles,
            spares,
            titles: OPERATION_ROLES.map(|role| title(role).unwrap_or_default()),
            width,
            body: self.span.end,
            warnings: cast.warnings,
            lacks_expected: missing(Role::Expected),
        };

        // Sorting a sheet can move its header down, and the rows above it are then no title.
        let mut splitter = Splitter::new(self.separator);
        for (start, line) in filled_lines(&head[..self.span.start]).filter(|(_, line)| !line.starts_with('#'))
        {
            let row = table.row::<PLAIN>(&mut splitter, &head[..start + line.len()], start);
            if row.is_ok_and(|row| {
                row.filled > 2 && Verb::named(row.cells[Role::Op as usize].raw(head)).is_some()
            }) {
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

/// How many roles a plain row has. Keeping no more cells than that is faster.
const PLAIN: usize = OPERATION_ROLES.len();

struct Row<const N: usize> {
    /// Those of the first `N` roles.
    cells: [Cell; N],
    count: usize,
    /// How many cells there are up to the last that is not empty.
    filled: usize,
    span: Range<usize>,
    lines: u32,
}

impl<const N: usize> Row<N> {
    const EMPTY: Self = Self { cells: [Cell::EMPTY; N], count: 0, filled: 0, span: 0..0, lines: 0 };
}

/// Lends `visit` a cell's atom.
#[inline(always)]
fn with_atom<T>(cell: &Cell, text: &str, mut visit: impl FnMut(&Atom) -> Scan<T>) -> Scan<T> {
    if let Some(plain) = cell.plain(text) {
        return visit(&Atom::Scalar(plain.into()));
    }
    visit(&atom(cell, text)?)
}

fn atom<'a>(cell: &Cell, text: &'a str) -> Scan<Atom<'a>> {
    let atom = match cell.text(text) {
        Cow::Borrowed(content) => bare(content),
        Cow::Owned(content) => bare(&content).map(Atom::into_owned),
    };
    match atom {
        Err(Stop::Fault(found)) => fault(found.message, cell.span()),
        other => other,
    }
}

struct RowFields<'a> {
    table: &'a Table,
    row: &'a Row<ROLE_COUNT>,
    text: &'a str,
}

impl Fields for RowFields<'_> {
    fn roles(&self) -> Roles {
        self.table.present
    }

    fn text(&self) -> &str {
        self.text
    }

    #[inline(always)]
    fn spelling(&self, role: Role) -> (Range<usize>, bool) {
        let cell = &self.row.cells[role as usize];
        (cell.span(), cell.is_escaped)
    }

    #[inline(always)]
    fn short(&self, role: Role) -> Option<Short> {
        self.row.cells[role as usize].short(self.text)
    }

    #[inline(always)]
    fn value_id(&self, role: Role, symbols: &mut Symbols) -> Scan<Option<ValueId>> {
        if !self.roles().has(role) {
            return Ok(None);
        }
        with_atom(&self.row.cells[role as usize], self.text, |value| Ok(Some(symbols.intern_value(value))))
    }

    fn atom(&self, role: Role) -> Scan<Option<Atom<'_>>> {
        self.roles().has(role).then(|| atom(&self.row.cells[role as usize], self.text)).transpose()
    }

    fn span(&self, role: Role) -> Range<usize> {
        self.row.cells[role as usize].span()
    }

    /// The header has every other column that a row can need.
    fn missing(&self, _: Role) -> Stop {
        Stop::Fault(Box::new(Fault::new(&self.table.lacks_expected, self.row.span.clone())))
    }
}

impl Table {
    fn row<const N: usize>(&self, splitter: &mut Splitter, text: &str, start: usize) -> Scan<Row<N>> {
        let mut row = Row::EMPTY;
        self.refill(&mut row, splitter, text, start).map(|()| row)
    }

    /// Reads the row at `start` over an earlier one, which is faster than making another.
    #[inline(always)]
    fn refill<const N: usize>(
        &self,
        row: &mut Row<N>,
        splitter: &mut Splitter,
        text: &str,
        start: usize,
    ) -> Scan<()> {
        let (mut count, mut filled) = (0, 0);
        let mut set = |column: usize, cell| {
            if let Some(slot) = self.roles.get(column).and_then(|&role| row.cells.get_mut(role as usize)) {
                *slot = cell;
            }
        };
        let (end, lines) = splitter.row(text, start, |column, cell| {
            count = column + 1;
            if !cell.is_empty() {
                filled = count;
            }
            set(column, cell);
        })?;
        (count..self.roles.len()).for_each(|column| set(column, Cell::EMPTY));
        (row.count, row.filled, row.span, row.lines) = (count, filled, start..end, lines);
        Ok(())
    }

    #[inline(always)]
    fn check<const N: usize>(&self, row: &Row<N>, text: &str, line: u32, batch: &mut RowBatch) -> Scan<()> {
        let op = &row.cells[Role::Op as usize];
        let is_delete = || Verb::named(op.raw(text)) == Some(Verb::Delete);
        let lacks_only_value = || row.count + 1 == self.width && self.roles[row.count] == Role::Value;
        if row.filled > self.roles.len() || (row.count < self.width && !(lacks_only_value() && is_delete())) {
            let (count, width) = (row.count, self.width);
            let advice = if count > width { "; quote a cell that holds the separator" } else { "" };
            return fault(
                format!("the header has {width} cells, but this row has {count}{advice}"),
                row.span.clone(),
            );
        }
        let holds_row = |cell: &Cell| cell.raw(text).lines().skip(1).any(|line| self.looks_like_row(line));
        if row.lines > 1 && row.cells.iter().any(holds_row) {
            batch.warning.get_or_insert((
                line,
                "a quoted cell holds what looks like another row; check for a stray quote",
            ));
        }
        Ok(())
    }

    #[inline(always)]
    fn add_plain(&self, row: &Row<PLAIN>, text: &str, line: u32, batch: &mut RowBatch) -> Scan<()> {
        let (process, op, key, value) = (&row.cells[0], &row.cells[1], &row.cells[2], &row.cells[3]);
        let Some(verb) = Verb::named(op.raw(text)) else {
            let row = self.row(&mut Splitter::new(self.separator), text, row.span.start)?;
            return batch.add(&RowFields { table: self, row: &row, text }, line);
        };
        let symbols = &mut batch.operations.symbols;
        let process = with_atom(process, text, |name| {
            Ok(symbols.intern_process(not_null(name, "process", process.span())?))
        })?;
        let key = with_atom(key, text, |name| Ok(symbols.intern_key(not_null(name, "key", key.span())?)))?;
        let value = match verb {
            Verb::Delete => ValueId::NULL,
            _ => with_atom(value, text, |value| Ok(symbols.intern_value(value)))?,
        };
        batch.operations.push_interned(Operation::new(process, verb.kind(), key, value), line);
        Ok(())
    }

    /// Gives `add` each row that is neither empty, a comment nor the header again.
    #[inline(always)]
    fn each_row<const N: usize>(
        &self,
        text: &str,
        progress: &mut Progress<(), RowBatch>,
        add: impl Fn(&Row<N>, u32, &mut RowBatch) -> Scan<()>,
    ) -> Scan<()> {
        let (mut splitter, mut row, mut line) = (Splitter::new(self.separator), Row::EMPTY, 0);
        loop {
            self.refill(&mut row, &mut splitter, text, progress.consumed)?;
            let is_comment = row.filled == 1 && text[row.span.clone()].starts_with('#');
            if row.filled > 0 && !is_comment && !self.is_header(&row, text) {
                self.check(&row, text, line, &mut progress.batch)?;
                add(&row, line, &mut progress.batch)?;
                if progress.batch.clues.are_wanted() {
                    self.add_clues(&mut splitter, text, row.span.start, line, &mut progress.batch);
                }
                progress.has_records = true;
            }
            line += row.lines;
            progress.consumed = row.span.end;
        }
    }

    #[inline(never)]
    fn add_clues(&self, splitter: &mut Splitter, text: &str, start: usize, line: u32, batch: &mut RowBatch) {
        if self.spares.iter().all(Option::is_none) {
            batch.clues.give_up();
        } else if let Some(key) = batch.blank_read() {
            _ = splitter.row(text, start, |column, cell| {
                if let (Some(Some(title)), Ok(value)) = (self.spares.get(column), atom(&cell, text)) {
                    batch.clues.add(title, &key, &value, line);
                }
            });
        }
    }

    /// Two stray quotes swallow the rows between them.
    fn looks_like_row(&self, line: &str) -> bool {
        let mut cells = line.split(char::from(self.separator)).zip(&self.roles);
        cells.clone().count() > 2
            && cells.any(|(cell, &role)| role == Role::Op && Verb::named(cell).is_some())
    }

    #[inline(always)]
    fn is_header<const N: usize>(&self, row: &Row<N>, text: &str) -> bool {
        let is_title = |(cell, title): (&Cell, &String)| cell.raw(text).eq_ignore_ascii_case(title);
        row.cells.iter().zip(&self.titles).all(is_title)
    }
}

impl Parser for Table {
    type State = ();
    type Batch = RowBatch;
    const CUT_SHORT: &str = "a quote in this row is never closed";

    fn parse(&self, text: &str, progress: &mut Progress<(), RowBatch>) -> Scan<()> {
        if self.present.are_plain() {
            self.each_row::<PLAIN>(text, progress, |row, line, batch| self.add_plain(row, text, line, batch))
        } else {
            self.each_row::<ROLE_COUNT>(text, progress, |row, line, batch| {
                batch.add(&RowFields { table: self, row, text }, line)
            })
        }
    }
}
