//! Events a line each: `history.txt`, and the same lines among a test's other logging.

use super::event::{Parts, is_nemesis};
use crate::format::blocks::{Cutter, cut_at_line};
use crate::format::calls::{EventBatch, Phase, is_integer};
use crate::format::error::{Scan, fault, or_cut_short};
use crate::format::limits::MemoryCap;
use crate::format::pipeline::{Parser, Progress, parse_lines};
use crate::format::syntax::{Cursor, Edn, Token};

/// The loggers that print events.
const LOGGERS: [&str; 2] = ["util", "print"];

/// A logger's name comes early in its line. Looking no further keeps the work on a long line linear.
const MAX_MENTIONS: usize = 8;

pub struct EventLines {
    /// Whether lines that hold no event are other logging, rather than errors.
    pub is_log: bool,
    pub cap: MemoryCap,
}

fn is_phase(word: &str) -> bool {
    word.strip_prefix(':').and_then(Phase::named).is_some()
}

/// Whether `line` begins like an event, even a damaged one, which must be reported rather than skipped.
pub fn is_event_line(line: &str) -> bool {
    let mut words = line.split_ascii_whitespace();
    let Some(process) = words.next() else { return false };
    let (second, third) = (words.next(), words.next());
    let is_usual_process = process == ":nemesis" || process.bytes().all(|byte| byte.is_ascii_digit());
    let has_event_word = [second, third]
        .into_iter()
        .flatten()
        .any(|word| word.starts_with(':') || Phase::named(word).is_some());
    is_phase(process)
        || second.is_some_and(is_phase)
        || (is_usual_process && (has_event_word || second.is_none()))
}

/// Whether `line` begins with what should be its second column.
pub fn lacks_process(line: &str) -> bool {
    line.split_ascii_whitespace().next().is_some_and(is_phase)
}

/// Whether `line`, which comes after free text, is more of that. Such text may well have keywords.
fn continues_text(line: &str) -> bool {
    let mut words = line.split_ascii_whitespace();
    let is_usual_process = words.next().is_some_and(|process| process == ":nemesis" || is_integer(process));
    let is_indented = line.starts_with(char::is_whitespace);
    let is_event = words.next().is_some() && is_event_line(line) && (is_usual_process || !is_indented);
    !is_event && event_in_log(line).is_none()
}

/// Where the event begins in a line such as `INFO  jepsen.util - 0 :ok :read 3`.
pub fn event_in_log(line: &str) -> Option<usize> {
    line.match_indices("jepsen.").take(MAX_MENTIONS).find_map(|(at, prefix)| {
        let after = LOGGERS.iter().find_map(|logger| line[at + prefix.len()..].strip_prefix(logger))?;
        let message = skip_punctuation(after);
        if after.starts_with(|c: char| c.is_alphanumeric() || matches!(c, '$' | '.' | '/')) {
            return None;
        }
        is_event_line(message).then_some(line.len() - message.len())
    })
}

/// Passes what layouts put between a logger's name and its message.
fn skip_punctuation(mut text: &str) -> &str {
    loop {
        text = match text.as_bytes() {
            [b' ' | b'\t' | b']', ..] | [b':' | b'-' | b'|', b' ' | b'\t', ..] => &text[1..],
            _ => return text,
        };
    }
}

impl Parser for EventLines {
    /// Whether the last event ended in free text, such as an error, which may go on for several lines.
    type State = bool;
    type Batch = EventBatch;
    const CUTTER: Cutter = cut_after_invocation;

    fn parse(&self, text: &str, progress: &mut Progress<bool, EventBatch>) -> Scan<()> {
        parse_lines(text, progress, |text, start, line, Progress { batch, state: is_in_text, .. }| {
            let rest = &text[start..];
            let is_blank = || rest.trim_start().is_empty() || rest.starts_with(['#', ';']);
            let is_event = || !(is_blank() || (*is_in_text && continues_text(rest)));
            let offset = if self.is_log { event_in_log(rest) } else { is_event().then_some(0) };
            let Some(offset) = offset else { return Ok(false) };
            *is_in_text = self.add(text, start + offset, line, batch)? && !self.is_log;
            Ok(true)
        })
    }
}

/// An invocation has no free text, so the block after one begins in the usual state.
fn cut_after_invocation(bytes: &[u8]) -> Option<usize> {
    let end = cut_at_line(bytes)?;
    let invocation = memchr::memmem::rfind(&bytes[end / 2..end], b":invoke").map(|at| end / 2 + at);
    invocation.and_then(|at| Some(at + memchr::memchr(b'\n', &bytes[at..end])? + 1)).or(Some(end))
}

impl EventLines {
    /// Adds the event at `start`, and says whether it ends in free text.
    fn add(&self, text: &str, start: usize, line: u32, batch: &mut EventBatch) -> Scan<bool> {
        let mut columns = Columns { cursor: Cursor::new(text, start), start };
        let mut parts = Parts { process: columns.next()?, ..Parts::default() };
        if is_nemesis::<Edn>(text, parts.process)? {
            batch.note_nemesis::<Edn>(text, columns.next().and_then(|_phase| columns.next()).ok(), line);
            return Ok(true);
        }
        if is_phase(&text[parts.process.span()]) {
            return fault("this event has no process", parts.process.span());
        }
        (parts.phase, parts.function) = (columns.next()?, columns.next()?);
        let Some(phase) = parts.phase.named::<Edn, _>(text, Phase::named)? else {
            return batch.add::<Edn>(text, &parts, line, self.cap).map(|()| false);
        };
        let added = match columns.value() {
            // These often have an error's text in place of the value.
            value if matches!(phase, Phase::Info | Phase::Fail) => Ok((value.unwrap_or_default().0, true)),
            value => value,
        };
        let added = added.and_then(|(value, has_text)| {
            parts.value = value;
            batch.add::<Edn>(text, &parts, line, self.cap).map(|()| has_text)
        });
        added.or_else(|stop| batch.excuse::<Edn>(text, &parts, line, stop).map(|()| true))
    }
}

/// The columns of the line that ends the cursor's text.
struct Columns<'a> {
    cursor: Cursor<'a, Edn>,
    start: usize,
}

impl Columns<'_> {
    #[inline]
    fn next(&mut self) -> Scan<Token> {
        let Self { cursor, start } = self;
        let (text, line) = (cursor.text, *start..cursor.text.len());
        cursor.at += text[cursor.at..].bytes().take_while(|byte| matches!(byte, b' ' | b'\t')).count();
        let expected = "expected a process, a type, a kind and a value, as in `0 :ok :read 3`";
        if text[cursor.at..].trim_start().is_empty() {
            return fault(expected, line);
        }
        or_cut_short(cursor.token(), expected, line)
    }

    /// The fourth column, and whether a fifth follows.
    fn value(&mut self) -> Scan<(Token, bool)> {
        let (value, text) = (self.next()?, self.cursor.text);
        // Where tabs have become spaces, it takes two to set the fifth apart.
        match &text[value.end..] {
            rest if rest.trim_start().is_empty() => Ok((value, false)),
            rest if rest.starts_with("  ") || rest.trim_start_matches(' ').starts_with('\t') => {
                Ok((value, true))
            }
            _ => fault("expected one value", value.start..text.len()),
        }
    }
}
