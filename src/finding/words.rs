//! A trace's operations in the user's own names, safe for a terminal and short enough for a sentence.

use super::derivation::Node;
use crate::Trace;
use crate::text::{LISTED, clipped, count, list, printable};
use crate::trace::{Atom, KeyId, Position, ProcessId, ValueId};

/// The most operations on a line that the eye can search.
const CROWDED: usize = 30;

/// Names for the parts of one trace.
#[derive(Clone, Copy)]
pub(crate) struct Words<'t>(pub &'t Trace);

/// A process or a key: bare if it is one word, else in quotes.
fn name(atom: &Atom) -> String {
    let is_word =
        |text: &str| !text.is_empty() && !text.contains(|c: char| c.is_whitespace() || "\",=()".contains(c));
    match atom {
        Atom::Scalar(text) if is_word(text) => printable(&clipped(text)),
        _ => value(atom),
    }
}

/// A value as JSON. A long one keeps both ends, since either may be what tells it from another.
fn value(atom: &Atom) -> String {
    /// The characters kept at each end, so that a sentence with two values fits a line or two.
    const END: usize = 24;
    let is_number = matches!(atom, Atom::Scalar(text) if text.parse::<serde_json::Number>().is_ok());
    let text = if is_number { atom.to_string() } else { atom.to_json() };
    let (head, tail) = (text.char_indices().nth(END), text.char_indices().nth_back(END));
    printable(&match head.zip(tail) {
        Some(((head, _), (tail, _))) if head + END / 2 < tail => {
            format!("{}...{}", &text[..head], &text[tail..])
        }
        _ => text,
    })
}

/// A process as the subject of a sentence. Jepsen's are numbers, which would not read as names.
pub(crate) fn subject(atom: &Atom) -> String {
    let name = name(atom);
    if name.parse::<i64>().is_ok() { format!("process {name}") } else { name }
}

impl Words<'_> {
    pub fn process(self, process: ProcessId) -> String {
        subject(&self.0.symbols().process(process))
    }

    /// The process that issued an operation.
    pub fn who(self, position: Position) -> String {
        self.process(self.0.at(position).process)
    }

    pub fn key(self, position: Position) -> String {
        self.key_named(self.0.at(position).key())
    }

    pub fn key_named(self, key: KeyId) -> String {
        let key = name(&self.0.symbols().key(key));
        if key.parse::<i64>().is_ok() { format!("key {key}") } else { key }
    }

    pub fn value(self, position: Position) -> String {
        self.value_of(self.0.at(position).value)
    }

    pub fn value_of(self, id: ValueId) -> String {
        value(&self.0.symbols().value(id))
    }

    /// What every key starts at.
    pub fn initial(self) -> String {
        if self.0.has_guessed_starts() { "a guess".into() } else { self.value_of(self.0.default_initial()) }
    }

    pub fn verb(self, position: Position) -> &'static str {
        if self.0.at(position).is_write() { "wrote" } else { "read" }
    }

    /// `x = 1`.
    pub fn content(self, position: Position) -> String {
        format!("{} = {}", self.key(position), self.value(position))
    }

    /// `line 3`; or `line 3, op 2`, if the line is crowded or says the same thing twice.
    pub fn line(self, position: Position) -> String {
        let (trace, line, position) = (self.0.whole(), self.0.line_of(position), self.0.origin(position));
        let is_on_line = |other: &Position| trace.line_of(*other) == line;
        // A line's operations are in a row, and can be millions.
        let mut first = position;
        for stride in (0..Position::BITS).rev().map(|bit| 1 << bit) {
            first = first.checked_sub(stride).filter(is_on_line).unwrap_or(first);
        }
        let mut neighbours = (first..trace.len() as Position).take_while(is_on_line).enumerate();
        let is_unclear =
            |(index, other)| index >= CROWDED || other != position && trace.at(other) == trace.at(position);
        if neighbours.any(is_unclear) {
            format!("line {line}, op {}", position - first + 1)
        } else {
            format!("line {line}")
        }
    }

    /// `line 3`, or `lines 3, 5 and 8`, `lines 3 to 5`, or for many, `from line 3 to line 80`.
    pub fn lines(self, positions: impl IntoIterator<Item = Position>) -> String {
        let mut lines: Vec<_> = positions.into_iter().map(|position| self.0.line_of(position)).collect();
        lines.dedup();
        match lines[..] {
            [line] => format!("line {line}"),
            [first, _, .., last] if lines.windows(2).all(|pair| pair[0] + 1 == pair[1]) => {
                format!("lines {first} to {last}")
            }
            [first, .., last] if lines.len() > LISTED => format!("from line {first} to line {last}"),
            _ => format!("lines {}", list(lines.iter().map(u64::to_string))),
        }
    }

    /// `x = 1 (line 3)`.
    pub fn located(self, position: Position) -> String {
        format!("{} ({})", self.content(position), self.line(position))
    }

    /// `ann wrote x = 1 (line 3)`.
    pub fn sentence(self, position: Position) -> String {
        format!("{} {} {}", self.who(position), self.verb(position), self.located(position))
    }

    /// `ann's write (line 3)`.
    pub fn write(self, position: Position) -> String {
        format!("{}'s write ({})", self.who(position), self.line(position))
    }

    /// `the initial value and ann's write (line 3)`.
    pub fn sources(self, sources: &[Node]) -> String {
        let initial = sources.contains(&Node::Initial).then(|| "the initial value".to_owned());
        let writes = self.writes(sources.iter().filter_map(|source| source.position()));
        list(initial.into_iter().chain(writes).collect::<Vec<_>>().into_iter())
    }

    /// `ann's write (line 3)` or `bob's 2 writes (lines 4 and 9)`, for each writer.
    pub fn writes(self, positions: impl IntoIterator<Item = Position>) -> Vec<String> {
        let mut sorted: Vec<_> = positions.into_iter().collect();
        sorted.sort_by_key(|&position| (self.0.at(position).process, position));
        let describe = |writes: &[Position]| match *writes {
            [only] => self.write(only),
            _ => format!(
                "{}'s {} ({})",
                self.who(writes[0]),
                count(writes.len(), "write"),
                self.lines(writes.iter().copied())
            ),
        };
        sorted.chunk_by(|&a, &b| self.0.at(a).process == self.0.at(b).process).map(describe).collect()
    }
}
