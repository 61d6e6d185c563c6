//! Events a line each: `history.txt`, and the same lines among a test's other logging.

use super::event::{EventBatch, Parts, Phase, is_nemesis};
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

/// Passes what layouts put between a logger's name and its message, colour codes included.
fn skip_punctuation(mut text: &str) -> &str {
    loop {
        text = match text.as_bytes() {
            [b' ' | b'\t' | b']', ..] | [b':' | b'-' | b'|', b' ' | b'\t' | 0x1b, ..] => &text[1..],
            [0x1b, b'[', ..] if let Some((_, rest)) = text.split_once('m') => rest,
            _ => return text,
        };
    }
}

impl Parser for EventLines {
    type State = ();
    type Batch = EventBatch;

    fn parse(&self, text: &str, progress: &mut Progress<(), EventBatch>) -> Scan<()> {
        parse_lines(text, progress, |text, start, line, Progress { batch, .. }| {
            let rest = &text[start..];
            let is_blank = || rest.trim_start().is_empty() || rest.starts_with(['#', ';']);
            let offset = if self.is_log { event_in_log(rest) } else { (!is_blank()).then_some(0) };
            let Some(offset) = offset else { return Ok(false) };
            if let Some(parts) = split(text, start + offset)? {
                batch.add::<Edn>(text, &parts, line, self.cap)?;
            }
            Ok(true)
        })
    }
}

/// The parts of the event at `start`, unless it is the nemesis's.
fn split(text: &str, start: usize) -> Scan<Option<Parts>> {
    let mut cursor = Cursor::<Edn>::new(text, start);
    let mut column = || {
        cursor.at += text[cursor.at..].bytes().take_while(|byte| matches!(byte, b' ' | b'\t')).count();
        let expected = "expected a process, a type, a kind and a value, as in `0 :ok :read 3`";
        if text[cursor.at..].trim_start().is_empty() {
            return fault(expected, start..text.len());
        }
        or_cut_short(cursor.token(), expected, start..text.len())
    };
    let process = column()?;
    if is_nemesis::<Edn>(text, process)? {
        return Ok(None);
    }
    if is_phase(&text[process.span()]) {
        return fault("this event has no process", process.span());
    }
    let (phase, function) = (column()?, column()?);
    let value = column().and_then(|value| {
        // A fifth column is free text. Where tabs have become spaces, it takes two to set it apart.
        let rest = &text[value.end..];
        let is_apart = rest.trim_start().is_empty()
            || rest.starts_with("  ")
            || rest.trim_start_matches(' ').starts_with('\t');
        if is_apart { Ok(value) } else { fault("expected one value", value.start..text.len()) }
    });
    let value = match Phase::named(phase.atom::<Edn>(text)?.as_str()) {
        // These often have an error's text in place of the value.
        Some(Phase::Info | Phase::Fail) => value.unwrap_or_default(),
        _ => value?,
    };
    Ok(Some(Parts { process, phase, function, key: Token::default(), value }))
}
