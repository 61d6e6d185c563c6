//! Finds the fields of one JSON object or EDN map.
//!
//! A program writes its records alike, so the text between one record's values is kept as a shape,
//! and later records are matched against that before they are parsed in full. A match has the same
//! names and separators byte for byte, so it gives the same fields.

use std::collections::BTreeSet;
use std::ops::Range;

use super::error::{Fault, Scan, Stop, fault};
use super::names::{ByRole, Casting, LISTED, Names, Role, Roles};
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
    pub roles: Roles,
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

    /// Whether `value` is that of a field with a use.
    pub fn uses(&self, value: Token) -> bool {
        let is_spare_end = self.roles.is_spare(Role::End) && *self.get(Role::End) == value;
        !is_spare_end
            && self.fields[..Role::Ignored as usize]
                .iter()
                .any(|field| !field.is_missing() && field.start == value.start)
    }

    #[cold]
    pub fn missing<D: Dialect>(&self, role: Role, text: &str, names: &Names) -> Stop {
        let mut found = Vec::new();
        let mut note = |name: String| found.extend((found.len() <= LISTED).then_some(name));
        let listed = each_field::<D>(text, self.span.start, |name, value| {
            let name = name.atom::<D>(text)?;
            note(name.to_string());
            if text[value.span()].starts_with('{') {
                each_field::<D>(text, value.start, |inner, _| {
                    inner.atom::<D>(text).map(|inner| note(format!("{name}.{inner}")))
                })?;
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
    /// What is doubtful about the names of the records so far.
    pub warnings: BTreeSet<String>,
}

impl<'a> RecordReader<'a> {
    pub fn new(text: &'a str, names: Names<'a>) -> Self {
        Self { text, names, shapes: Vec::new(), record: Record::default(), warnings: BTreeSet::new() }
    }

    /// Reads the record at `start`.
    #[inline(always)]
    pub fn read<D: Dialect>(&mut self, start: usize) -> Scan<&Record> {
        let is_alike = match self.shapes.first() {
            Some(last_shape) => last_shape.fill::<D>(self.text, start, &mut self.record).is_some(),
            None => false,
        };
        if !is_alike {
            self.read_unlike::<D>(start)?;
        }
        Ok(&self.record)
    }

    #[inline(never)]
    fn read_unlike<D: Dialect>(&mut self, start: usize) -> Scan<()> {
        for index in 1..self.shapes.len() {
            self.record = Record { roles: self.shapes[index].roles, ..Record::default() };
            if self.shapes[index].fill::<D>(self.text, start, &mut self.record).is_some() {
                self.shapes[..=index].rotate_right(1);
                return Ok(());
            }
        }
        self.record = self.parse::<D>(start)?;
        Ok(())
    }

    fn parse<D: Dialect>(&mut self, start: usize) -> Scan<Record> {
        let (text, names) = (self.text, self.names);
        let mut survey =
            Survey { text, names, casting: Casting::default(), values: Vec::new(), is_regular: true };
        let end = each_field::<D>(text, start, |name, value| {
            survey.add::<D>(name.atom::<D>(text)?.as_str(), name, value, 0)
        })?;
        let Survey { casting, values, is_regular, .. } = survey;
        let cast = casting.decide(&names, text)?;
        self.warnings.extend(cast.warnings.iter().cloned());
        let fields = cast.indexes.map(|index| index.map(|index| values[index]).unwrap_or_default());

        self.shapes.truncate(if is_regular { SHAPES - 1 } else { 0 });
        if is_regular {
            let mut previous_end = start;
            let holes = values.iter().enumerate().map(|(index, value)| {
                let before = &text[std::mem::replace(&mut previous_end, value.end)..value.start];
                (Literal::new(before), cast.role_of(index))
            });
            let holes = holes.collect();
            self.shapes.insert(0, Shape::new(holes, Literal::new(&text[previous_end..end]), cast.roles));
        }
        let line_ends = count_lines(&text[start..end]) as u32;
        Ok(Record { span: start..end, line_ends, roles: cast.roles, fields })
    }
}

/// The fields of one record. One that a given path leads into is replaced by those within it.
struct Survey<'a> {
    text: &'a str,
    names: Names<'a>,
    casting: Casting,
    values: Vec<Token>,
    /// Whether every record with the same text between its values has the same fields.
    is_regular: bool,
}

impl Survey<'_> {
    fn add<D: Dialect>(&mut self, path: &str, name: Token, value: Token, depth: usize) -> Scan<()> {
        let (text, names) = (self.text, self.names);
        // A name that touches its value, as in `:a[1]`, could be the beginning of a longer one.
        self.is_regular &=
            name.end < value.start && name.form != Form::Other && self.values.len() < MAX_FIELDS;
        let has_role = match depth {
            0 => self.casting.offer(&names, path, self.values.len(), name.span()),
            _ => self.casting.offer_nested(&names, path, self.values.len(), name.span()),
        };
        if names.paths_within(path).next().is_none() {
            // In a record with no shape, a field with no role needs no place.
            self.values.extend((has_role || self.is_regular).then_some(value));
            return Ok(());
        }
        // Go leaves out the fields that are empty.
        let is_empty = value.is_null()
            || text[value.span()].strip_prefix('{').is_some_and(|rest| rest.trim_start() == "}");
        let is_map = !is_empty && text[value.span()].ends_with('}') && !text[value.span()].starts_with("#{");
        if has_role || !is_map {
            self.is_regular = false;
            self.values.push(value);
        }
        if is_map {
            each_field::<D>(text, value.start, |name, value| {
                self.add::<D>(&format!("{path}.{}", name.atom::<D>(text)?), name, value, depth + 1)
            })?;
        } else if let Some(mut elements) = value.elements::<D>(text)? {
            for index in 0.. {
                let Some(element) = elements.next_token()? else { break };
                self.add::<D>(&format!("{path}.{index}"), name, element, depth + 1)?;
            }
        } else if is_empty {
            // Whatever is within it is null.
            for within in names.paths_within(path) {
                self.casting.offer_nested(&names, within, self.values.len(), name.span());
                self.values.push(Token { form: Form::Null, ..value });
            }
        }
        Ok(())
    }
}

/// A record with its values cut out.
struct Shape<'a> {
    /// The text before each value, and the value's role.
    holes: Vec<(Literal<'a>, Role)>,
    ending: Literal<'a>,
    roles: Roles,
    line_ends: u32,
}

impl<'a> Shape<'a> {
    fn new(holes: Vec<(Literal<'a>, Role)>, ending: Literal<'a>, roles: Roles) -> Self {
        let literals = holes.iter().map(|(literal, _)| literal).chain([&ending]);
        let line_ends = literals.map(|literal| count_lines(literal.text) as u32).sum();
        Self { holes, ending, roles, line_ends }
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
