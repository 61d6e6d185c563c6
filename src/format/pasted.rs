//! Removes what pasting or capturing has put around a log: terminal colours, code fences and line numbers.
//!
//! Every line stays where it is, so reports name the lines of the file as the user has it.

use memchr::memchr2_iter;

const ESCAPE: u8 = 0x1b;

/// The code with which `grep` follows each of its colours.
const ERASE_LINE: &[u8] = b"\x1b[K";

/// No colour code is longer, even one that sets two colours by their red, green and blue.
pub const MAX_COLOUR: usize = 48;

/// How many lines at the top of a file tell how it was pasted.
const TELLING_LINES: usize = 100;

/// The length of the colour code at the start of `bytes`.
fn colour(bytes: &[u8]) -> Option<usize> {
    let rest = bytes.strip_prefix(b"\x1b[")?;
    let end = rest.iter().take(MAX_COLOUR - 2).position(|byte| !matches!(byte, b'0'..=b'9' | b';' | b':'))?;
    matches!(rest[end], b'm' | b'K').then_some(end + 3)
}

/// Says whether there were any. Those within quotes are a part of the value, unless `grep` put them there.
pub fn remove_colours(bytes: &mut Vec<u8>) -> bool {
    let (mut kept, mut from, mut scanned, mut is_quoted) = (Vec::new(), 0, 0, false);
    for at in memchr::memchr_iter(ESCAPE, bytes) {
        for mark in memchr2_iter(b'"', b'\n', &bytes[scanned..at]) {
            is_quoted = bytes[scanned + mark] == b'"' && !is_quoted;
        }
        scanned = at;
        let Some(length) = colour(&bytes[at..]) else { continue };
        if !is_quoted || [at, at + length].iter().any(|&code| bytes[code..].starts_with(ERASE_LINE)) {
            kept.extend(&bytes[from..at]);
            from = at + length;
        }
    }
    if from > 0 {
        kept.extend(&bytes[from..]);
        *bytes = kept;
    }
    from > 0
}

/// What stands around a file's lines.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Margins {
    pub has_fences: bool,
    pub has_numbers: bool,
}

impl Margins {
    /// `text` without them. Its first line is left alone unless it `starts_line`.
    pub fn remove(self, text: &str, starts_line: bool) -> String {
        let mut kept = String::with_capacity(text.len());
        for (index, mut line) in text.split_inclusive('\n').enumerate() {
            if index > 0 || starts_line {
                if self.has_numbers {
                    line = numbered(line).map_or(line, |(_, rest)| rest);
                }
                if self.has_fences && is_fence(line) {
                    line = "\n";
                }
            }
            kept += line;
        }
        kept
    }
}

fn is_fence(line: &str) -> bool {
    let marks = line.trim();
    let language = marks.trim_start_matches(['`', '~']).trim_start();
    line.ends_with('\n')
        && (marks.starts_with("```") || marks.starts_with("~~~"))
        && language.chars().all(|c| c.is_alphanumeric() || "-+_.".contains(c))
}

/// Where the first fence is, if there is one near the top and it is not within a quoted value.
pub fn first_fence(head: &str) -> Option<usize> {
    let above = head.split_inclusive('\n').take(TELLING_LINES).take_while(|line| !is_fence(line));
    let start = above.map(str::len).sum();
    let is_found = head[start..].split_inclusive('\n').next().is_some_and(is_fence);
    (is_found && head[..start].matches('"').count().is_multiple_of(2)).then_some(start)
}

/// A line's number and the rest of it, as `cat -n`, `nl`, `grep -n` and editors write them.
fn numbered(line: &str) -> Option<(u64, &str)> {
    let line = line.trim_start_matches(' ');
    let (digits, rest) = line.split_at(line.find(|c: char| !c.is_ascii_digit())?);
    let after_mark =
        rest.trim_start_matches(' ').strip_prefix(['\t', '|', '│', '→']).or(rest.strip_prefix(':'));
    let is_blank = rest.trim().is_empty();
    let rest =
        after_mark.or(rest.strip_prefix(". ")).or(rest.strip_prefix(' ')).or(is_blank.then_some(rest))?;
    Some((digits.parse().ok()?, rest))
}

/// Whether the lines at the top begin with rising numbers. Those may still be a part of the log.
pub fn looks_numbered(head: &str) -> bool {
    let lines = head.split_inclusive('\n').filter(|line| line.ends_with('\n') && !line.trim().is_empty());
    let numbers: Vec<_> =
        lines.take(TELLING_LINES).map(|line| numbered(line).map(|(number, _)| number)).collect();
    numbers.first().is_some_and(Option::is_some) && numbers.is_sorted_by(|a, b| a < b)
}
