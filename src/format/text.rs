//! The two notations with a process a line: `ann: W(x,1) R(y,"a b")`, and the compact `wx1 ry2`.

use std::ops::Range;

use super::error::{Scan, fault, or_cut_short};
use super::limits::MemoryCap;
use super::pipeline::{Parser, Progress, parse_lines};
use super::syntax::{Cursor, Json};
use super::value::bare;
use super::words::{Verb, not_null};
use crate::text::quoted;
use crate::trace::{Atom, Batch, Number};

/// The rest of a line, in text that ends with that line's LF.
struct Line<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Line<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn here(&self) -> Range<usize> {
        self.at..self.at + 1
    }

    fn take_until(&mut self, ends: impl Fn(char) -> bool) -> (&'a str, Range<usize>) {
        let (start, rest) = (self.at, self.rest());
        self.at += rest.find(|c| c == '\n' || ends(c)).unwrap_or(rest.len());
        (&self.text[start..self.at], start..self.at)
    }

    fn pass_spaces(&mut self) {
        self.take_until(|c| !c.is_whitespace());
    }

    /// Whether anything but spaces and a comment is left.
    fn has_more(&mut self) -> bool {
        self.pass_spaces();
        !self.rest().starts_with(['\n', '#'])
    }

    fn eat(&mut self, mark: char) -> bool {
        self.pass_spaces();
        let found = self.rest().starts_with(mark);
        self.at += usize::from(found);
        found
    }

    fn expect(&mut self, mark: char, message: &str) -> Scan<()> {
        if self.eat(mark) { Ok(()) } else { fault(message, self.here()) }
    }

    /// A JSON string or document, or else bare text up to one of `ends`.
    fn value(&mut self, what: &str, ends: &[char]) -> Scan<(Atom<'a>, Range<usize>)> {
        self.pass_spaces();
        let start = self.at;
        if self.rest().starts_with(['"', '[', '{']) {
            let mut cursor = Cursor::<Json>::new(self.text, start);
            let atom = or_cut_short(cursor.atom(), "the line ends in the middle of a value", self.here())?;
            self.at = cursor.at;
            return Ok((atom, start..self.at));
        }
        self.take_until(|c| matches!(c, '(' | ')' | '"' | '#') || ends.contains(&c));
        self.bare_from(start, what)
    }

    fn bare_from(&self, start: usize, what: &str) -> Scan<(Atom<'a>, Range<usize>)> {
        match self.text[start..self.at].trim_end() {
            "" => fault(format!("expected a {what}"), self.here()),
            word => Ok((bare(word)?, start..start + word.len())),
        }
    }

    /// Passes `ann:`. A bare label may hold colons, as in `10.0.0.1:6379:`.
    fn label(&mut self) -> Scan<Atom<'a>> {
        let (mut label, mut span) = self.value("process name", &[':'])?;
        if !self.text[span.start..].starts_with(['"', '[', '{']) {
            let rest = self.rest();
            let word = rest.find(|c: char| c.is_whitespace() || matches!(c, '(' | '"' | '#')).unwrap_or(0);
            let ends_apart = rest[word..].trim_start().starts_with(':');
            self.at += if ends_apart { word } else { rest[..word].rfind(':').unwrap_or(0) };
            (label, span) = self.bare_from(span.start, "process name")?;
        }
        if !self.eat(':') {
            return fault("expected a process name and a colon, as in `ann: W(x,1)`", span);
        }
        not_null(label, "process", span)
    }

    /// Passes `W(`.
    fn op_name(&mut self) -> Scan<(&'a str, Range<usize>)> {
        let (name, span) = self.take_until(|c| !c.is_alphanumeric());
        if name.is_empty() || !self.eat('(') {
            return fault(
                "expected an operation, such as W(x,1) or R(x,1)",
                span.start..span.end.max(span.start + 1),
            );
        }
        Ok((name, span))
    }
}

/// The notation with labels.
pub struct Labelled(pub MemoryCap);

impl Labelled {
    /// What a line looks like, if it begins with a label: the name of its first op, or none if it has none.
    pub fn first_op(line: &str) -> Option<Option<&str>> {
        let mut line = Line { text: line, at: 0 };
        line.label().ok()?;
        line.has_more().then(|| line.op_name().map(|(name, _)| name)).transpose().ok()
    }
}

impl Parser for Labelled {
    type State = ();
    type Batch = Batch;

    fn parse(&self, text: &str, progress: &mut Progress<(), Batch>) -> Scan<()> {
        parse_lines(text, progress, |text, at, number, Progress { batch, .. }| {
            let mut line = Line { text, at };
            if !line.has_more() {
                return Ok(false);
            }
            let process = line.label()?;
            while line.has_more() {
                let (name, span) = line.op_name()?;
                let verb = Verb::parse(name, span.clone())?;
                let (key, key_span) = line.value("key", &[','])?;
                let mut value = Atom::Null;
                if verb != Verb::Delete {
                    line.expect(',', "expected a comma and a value")?;
                    value = line.value("value", &[','])?.0;
                }
                line.expect(')', "expected `)`; quote a value that has commas, brackets or `#`")?;
                batch.push(&process, verb.kind(), &not_null(key, "key", key_span)?, &value, number);
                self.0.admit_at(batch.len(), span)?;
                _ = line.eat(',') || line.eat(';');
            }
            Ok(true)
        })
    }
}

/// The notation of the paper's authors.
pub struct Compact(pub MemoryCap);

impl Compact {
    /// Words such as `run` are in this notation too, so a line needs more than one of those to count.
    pub fn looks_like(line: &str) -> bool {
        let mut values = line.split_whitespace().map(|word| split_word(word).map(|(_, _, value)| value));
        let Some(Some(first)) = values.next() else { return false };
        let is_letter = |value: &str| value.chars().count() == 1;
        matches!(first, "null" | "nil")
            || Number::parse(first).is_some()
            || (is_letter(first) && values.next().flatten().is_some_and(is_letter))
    }
}

/// A word's op, key and value. It refuses what is more likely another notation, or two words run together.
fn split_word(word: &str) -> Option<(Verb, &str, &str)> {
    let (op, rest) = word.split_at_checked(1)?;
    let (key, value) = rest.split_at(rest.chars().next()?.len_utf8());
    let is_numeric = value.starts_with(|c: char| c.is_ascii_digit() || c == '-');
    let is_sound = if is_numeric {
        value.bytes().all(|byte| byte.is_ascii_digit()) || Number::parse(value).is_some()
    } else {
        !value.is_empty() && value.chars().all(|c| c.is_alphanumeric() || c == '_')
    };
    Some((Verb::named(op).filter(|&verb| verb != Verb::Delete && is_sound)?, key, value))
}

impl Parser for Compact {
    /// How many rows have gone before.
    type State = u64;
    type Batch = Batch;

    fn parse(&self, text: &str, progress: &mut Progress<u64, Batch>) -> Scan<()> {
        parse_lines(text, progress, |text, at, number, Progress { batch, state: rows, .. }| {
            let mut line = Line { text, at };
            if !line.has_more() {
                return Ok(false);
            }
            let process = Atom::text(format!("p{rows}"));
            *rows += 1;
            while line.has_more() {
                let (word, span) = line.take_until(char::is_whitespace);
                let Some((verb, key, value)) = split_word(word) else {
                    let expected = "expected r or w, one character for the key, and a value, as in wx1";
                    return fault(format!("{} is not an operation; {expected}", quoted(word)), span);
                };
                batch.push(&process, verb.kind(), &Atom::text(key), &bare(value)?, number);
                self.0.admit_at(batch.len(), span)?;
            }
            Ok(true)
        })
    }
}
