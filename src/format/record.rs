//! Finds the fields of one JSON object or EDN map.
//!
//! A program writes its records alike, so the text between one record's values is kept as a shape,
//! and later records are matched against that before they are parsed in full. A match has the same
//! names and separators byte for byte, so it gives the same fields.

use std::ops::Range;

use super::error::{Fault, Scan, Stop, fault};
use super::names::{ByRole, Casting, LISTED, Names, OPERATION_ROLES, Role};
use super::pipeline::count_lines;
use super::syntax::{Cursor, Dialect, Form, Item, Kind, Token, value_end};

/// How many shapes are remembered.
const SHAPES: usize = 4;

/// Records with more fields are always parsed in full.
const MAX_FIELDS: usize = 64;

#[derive(Debug, Default)]
pub struct Record {
    pub span: Range<usize>,
    /// How many line ends are within it.
    pub line_ends: u32,
    fields: ByRole<Token>,
}

impl Record {
    #[inline(always)]
    pub fn get(&self, role: Role) -> &Token {
        &self.fields[role as usize]
    }

    #[inline(always)]
    pub fn require<D: Dialect>(&self, role: Role, text: &str, names: &Names) -> Scan<&Token> {
        let token = self.get(role);
        if token.is_missing() { Err(self.missing::<D>(role, text, names)) } else { Ok(token) }
    }

    #[cold]
    fn missing<D: Dialect>(&self, role: Role, text: &str, names: &Names) -> Stop {
        let mut found = Vec::new();
        let listed = each_field::<D>(text, self.span.start, |name, _| {
            if found.len() <= LISTED {
                found.push(name.atom::<D>(text)?.to_string());
            }
            Ok(())
        });
        let missing = Fault::new(names.missing(role, "field", &found), self.span.clone());
        listed.err().unwrap_or(Stop::Fault(Box::new(missing)))
    }
}

/// Visits the name and value of each field of the record at `start`, and returns its end.
pub fn each_field<D: Dialect>(
    text: &str,
    start: usize,
    mut visit: impl FnMut(Token, Token) -> Scan<()>,
) -> Scan<usize> {
    let mut cursor = Cursor::<D>::new(text, start);
    let mut map = match D::begin(&mut cursor)? {
        Item::Open(map) if map.kind == Kind::Map => map,
        _ => {
            let token = Cursor::<D>::new(text, start).token()?;
            return fault("expected a record in braces", token.span());
        }
    };
    while cursor.next_in(&mut map)? {
        let name = cursor.token()?;
        if text[name.span()].ends_with('}') {
            return fault("this record is not closed before the next begins", start..name.start);
        }
        if !cursor.next_in(&mut map)? {
            return fault("a field of this record has no value", start..cursor.at);
        }
        visit(name, cursor.token()?)?;
    }
    Ok(cursor.at)
}

/// Reads the records of one text.
pub struct RecordReader<'a> {
    text: &'a str,
    names: Names<'a>,
    /// The most recently used is first.
    shapes: Vec<Shape<'a>>,
    /// The last record. It has no field that the first shape lacks, so filling it needs no clearing.
    record: Record,
}

impl<'a> RecordReader<'a> {
    pub fn new(text: &'a str, names: Names<'a>) -> Self {
        Self { text, names, shapes: Vec::new(), record: Record::default() }
    }

    /// Reads the record at `start`.
    #[inline(always)]
    pub fn read<D: Dialect>(&mut self, start: usize) -> Scan<&Record> {
        let last_shape = self.shapes.first();
        if last_shape.and_then(|shape| shape.fill::<D>(self.text, start, &mut self.record)).is_none() {
            self.read_unlike::<D>(start)?;
        }
        Ok(&self.record)
    }

    #[inline(never)]
    fn read_unlike<D: Dialect>(&mut self, start: usize) -> Scan<()> {
        for index in 1..self.shapes.len() {
            self.record = Record::default();
            if self.shapes[index].fill::<D>(self.text, start, &mut self.record).is_some() {
                self.shapes[..=index].rotate_right(1);
                return Ok(());
            }
        }
        self.record = self.parse::<D>(start)?;
        Ok(())
    }

    fn parse<D: Dialect>(&mut self, start: usize) -> Scan<Record> {
        let text = self.text;
        let (mut casting, mut fields) = (Casting::default(), ByRole::<Token>::default());
        let (mut holes, mut index, mut previous_end) = (Vec::new(), 0, start);
        let mut type_value = Token::default();
        let end = each_field::<D>(text, start, |name, value| {
            if let Some(role) = casting.offer(&self.names, name.atom::<D>(text)?.as_str(), index, name.span())
            {
                fields[role as usize] = value;
            }
            if casting.type_field() == Some(index) {
                type_value = value;
            }
            // A name that touches its value, as in `:a[1]`, could be the beginning of a longer one.
            if index < MAX_FIELDS && name.end < value.start && name.form != Form::Other {
                holes.push((Literal::new(&text[previous_end..value.start]), Role::Ignored));
            }
            (index, previous_end) = (index + 1, value.end);
            Ok(())
        })?;
        casting.check(&self.names)?;
        if casting.spare_type().is_some() {
            fields[Role::Phase as usize] = type_value;
        }

        self.shapes.truncate(if holes.len() == index { SHAPES - 1 } else { 0 });
        if holes.len() == index {
            for role in OPERATION_ROLES.into_iter().chain([Role::Phase]) {
                casting.index_of(role).into_iter().for_each(|index| holes[index].1 = role);
            }
            casting.spare_type().into_iter().for_each(|index| holes[index].1 = Role::Phase);
            self.shapes.insert(0, Shape::new(holes, Literal::new(&text[previous_end..end])));
        }
        Ok(Record { span: start..end, line_ends: count_lines(&text[start..end]) as u32, fields })
    }
}

/// A record with its values cut out.
struct Shape<'a> {
    /// The text before each value, and the value's role.
    holes: Vec<(Literal<'a>, Role)>,
    ending: Literal<'a>,
    line_ends: u32,
}

impl<'a> Shape<'a> {
    fn new(holes: Vec<(Literal<'a>, Role)>, ending: Literal<'a>) -> Self {
        let literals = holes.iter().map(|(literal, _)| literal).chain([&ending]);
        let line_ends = literals.map(|literal| count_lines(literal.text) as u32).sum();
        Self { holes, ending, line_ends }
    }

    /// Sets the fields that this shape has, and leaves the others alone.
    #[inline(always)]
    fn fill<D: Dialect>(&self, text: &str, start: usize, record: &mut Record) -> Option<()> {
        let bytes = text.as_bytes();
        let (mut at, mut line_ends) = (start, self.line_ends);
        for (literal, role) in &self.holes {
            at = literal.pass(bytes, at)?;
            let (end, form) = match D::quick(bytes, at) {
                Some(token) => (token.end, token.form),
                None => {
                    let (end, within) = value_end::<D>(text, at)?;
                    line_ends += within;
                    (end, Form::Other)
                }
            };
            record.fields[*role as usize] = Token { start: at, end, form };
            at = end;
        }
        (record.span, record.line_ends) = (start..self.ending.pass(bytes, at)?, line_ends);
        Some(())
    }
}

/// Text to match, with its first sixteen bytes in a form that compares at once.
struct Literal<'a> {
    text: &'a str,
    head: u128,
    mask: u128,
}

impl<'a> Literal<'a> {
    fn new(text: &'a str) -> Self {
        let (mut head, mut mask, length) = ([0; 16], [0; 16], text.len().min(16));
        head[..length].copy_from_slice(&text.as_bytes()[..length]);
        mask[..length].fill(0xff);
        Self { text, head: u128::from_le_bytes(head), mask: u128::from_le_bytes(mask) }
    }

    /// Where the literal ends, if it is at `at`.
    #[inline(always)]
    fn pass(&self, bytes: &[u8], at: usize) -> Option<usize> {
        let rest = bytes.get(at..)?;
        let matches = match rest.first_chunk() {
            Some(head) if self.text.len() <= 16 => u128::from_le_bytes(*head) & self.mask == self.head,
            _ => rest.starts_with(self.text.as_bytes()),
        };
        matches.then_some(at + self.text.len())
    }
}
