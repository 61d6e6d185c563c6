//! Splits a table's rows into cells, which stay borrowed.
//!
//! A quoted cell must end at its closing quote. One that does not is usually a stray quote that has
//! swallowed the rows up to the next.

use std::borrow::Cow;
use std::ops::Range;

use csv_core::{ReadFieldResult, Terminator};

use super::blocks::LONE_CR;
use super::error::{Scan, Stop, fault};
use crate::trace::Short;

/// Where a cell's text is, without the spaces or quotes around it.
#[derive(Clone, Copy)]
pub struct Cell {
    start: usize,
    end: usize,
    /// Whether it holds doubled quotes or a lone CR.
    pub is_escaped: bool,
}

impl Cell {
    pub const EMPTY: Self = Self { start: 0, end: 0, is_escaped: false };

    pub fn span(&self) -> Range<usize> {
        self.start..self.end
    }

    pub fn is_empty(&self) -> bool {
        self.start == self.end
    }

    /// The cell's text, with any quotes in it still doubled.
    #[inline(always)]
    pub fn raw<'a>(&self, text: &'a str) -> &'a str {
        &text[self.span()]
    }

    pub fn text<'a>(&self, text: &'a str) -> Cow<'a, str> {
        if self.is_escaped {
            self.raw(text).replace("\"\"", "\"").replace(LONE_CR, "\r").into()
        } else {
            self.raw(text).into()
        }
    }

    /// The cell's text, if it is sure to be its own atom: a natural number, or a word that is not null.
    #[inline(always)]
    pub fn plain<'a>(&self, text: &'a str) -> Option<&'a str> {
        let raw = self.raw(text);
        let is_plain = match raw.as_bytes() {
            [b'n' | b'N', ..] => raw.len() > 4,
            digits @ [b'0'..=b'9', ..] => digits.len() < 20 && digits.iter().all(u8::is_ascii_digit),
            other => other.first().is_some_and(u8::is_ascii_alphabetic),
        };
        (is_plain && !self.is_escaped).then_some(raw)
    }

    /// As `plain`, if that is short.
    #[inline(always)]
    pub fn short(&self, text: &str) -> Option<Short> {
        Short::within(text.as_bytes(), self.start, self.plain(text)?.len())
    }
}

pub struct Splitter {
    pub separator: u8,
    /// Finds the ends of quoted cells. It is slow to make, so it is made for the first of them.
    csv: Option<Box<csv_core::Reader>>,
}

impl Splitter {
    pub fn new(separator: u8) -> Self {
        Self { separator, csv: None }
    }

    /// Visits the cells of the row at `start` with their columns. Returns the row's end and its number of lines.
    #[inline(always)]
    pub fn row(
        &mut self,
        text: &str,
        start: usize,
        mut visit: impl FnMut(usize, Cell),
    ) -> Scan<(usize, u32)> {
        let (bytes, mut at, mut lines) = (text.as_bytes(), start, 1);
        for column in 0.. {
            let length = bytes[at..].iter().position(|&byte| byte == self.separator || byte == b'\n');
            let mut end = at + length.ok_or(Stop::Incomplete)?;
            let is_tidy = |byte: u8| byte.is_ascii_graphic() && byte != b'"';
            if end == at || (is_tidy(bytes[at]) && is_tidy(bytes[end - 1])) {
                visit(column, Cell { start: at, end, is_escaped: false });
            } else {
                visit(column, self.untidy_cell(text, at, &mut end, &mut lines)?);
            }
            at = end + 1;
            if bytes[end] == b'\n' {
                break;
            }
        }
        Ok((at, lines))
    }

    /// A cell with spaces or quotes around it. Quotes may move its `end` past separators and `lines`.
    fn untidy_cell(&mut self, text: &str, start: usize, end: &mut usize, lines: &mut u32) -> Scan<Cell> {
        let content = text[start..*end].trim_start();
        let start = *end - content.len();
        if !content.starts_with('"') {
            return Ok(Cell { start, end: start + content.trim_end().len(), is_escaped: false });
        }
        *end = self.quoted_end(text.as_bytes(), start)?;
        match text[start + 1..*end].trim_end().strip_suffix('"') {
            Some(inner) if !inner.contains('"') || !inner.split("\"\"").any(|part| part.contains('"')) => {
                *lines += inner.bytes().filter(|&byte| byte == b'\n').count() as u32;
                Ok(Cell {
                    start: start + 1,
                    end: start + 1 + inner.len(),
                    is_escaped: inner.contains(['"', '\r']),
                })
            }
            _ => fault(
                "this cell goes on after its closing quote; write a quote within a cell as \"\"",
                start..*end,
            ),
        }
    }

    /// Where the separator or line end after the quoted cell at `at` is.
    fn quoted_end(&mut self, bytes: &[u8], mut at: usize) -> Scan<usize> {
        let csv = self.csv.get_or_insert_with(|| {
            let mut builder = csv_core::ReaderBuilder::new();
            Box::new(builder.delimiter(self.separator).terminator(Terminator::Any(b'\n')).build())
        });
        csv.reset();
        while at < bytes.len() {
            let (result, consumed, _) = csv.read_field(&bytes[at..], &mut [0; 64]);
            at += consumed;
            if matches!(result, ReadFieldResult::Field { .. }) {
                return Ok(at - 1);
            }
        }
        Err(Stop::Incomplete)
    }
}
