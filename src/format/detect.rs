//! Tells a file's format from its first records. Its name plays no part.

use super::calls::Phase;
use super::error::{Fault, Scan, Stop, fault};
use super::jepsen;
use super::limits::{MAX_RECORD, RECORD_TOO_LARGE};
use super::names::{Given, Names, Role};
use super::pasted::{Margins, first_fence, looks_numbered};
use super::pipeline::Source;
use super::plume::Plume;
use super::record::each_field;
use super::syntax::{Cursor, Dialect, Edn, Json};
use super::table::{Candidate, SEPARATORS, Table};
use super::text::{Compact, Labelled};
use super::words::Verb;
use super::{Format, InputError};

/// How much text is looked at first. More is read only while that settles nothing.
const FIRST_LOOK: usize = 32 << 10;

/// Which parser a file needs.
pub enum Layout {
    Records { is_edn: bool, are_events: bool },
    Table(Box<Table>),
    Labelled,
    Compact,
    Plume,
    EventLines,
    EventLog,
}

/// Has `source` remove the fences and line numbers that its head shows. Returns any warning.
pub fn remove_margins(
    source: &mut Source,
    format: Option<Format>,
    given: &Given,
) -> Result<Option<String>, InputError> {
    let is_final = !source.fill_head(FIRST_LOOK)?;
    let is_refused = |text: &str| match (Head { text, format, given, is_final }).layout() {
        Ok(Layout::EventLines) => jepsen::lacks_process(text),
        layout => matches!(layout, Err(Stop::Fault(_))),
    };
    let remove_fences = |source: &mut Source| {
        let fence = first_fence(source.head())?;
        source.remove(Margins { has_fences: true, has_numbers: false });
        // Whatever introduces the log would be an error in it, or else is a part of it.
        let (above, below) = source.head().split_at(fence);
        let is_label = above.trim_end().ends_with(':') && !above.contains('(');
        let is_introduced =
            !above.trim().is_empty() && (is_label || is_refused(source.head())) && !is_refused(below);
        is_introduced.then(|| {
            source.skip(fence);
            "the text above the code fence was passed over".into()
        })
    };
    let warning = remove_fences(source);

    // A process or a column may be a rising number too, but then no log is left without it.
    let numbers = Margins { has_fences: false, has_numbers: true };
    if looks_numbered(source.head()) {
        let text = &Margins { has_fences: true, ..numbers }.remove(source.head(), true);
        if let Ok(layout) = (Head { text, format: None, given, is_final }).layout()
            && !is_refused(text)
        {
            source.remove(numbers);
            // A label may hold digits, spaces and colons.
            let doubt = "the numbers before the labels were taken for line numbers";
            return Ok(warning
                .or(remove_fences(source))
                .or(matches!(layout, Layout::Labelled).then(|| doubt.into())));
        }
    }
    Ok(warning)
}

pub fn detect(source: &mut Source, format: Option<Format>, given: &Given) -> Result<Layout, InputError> {
    let mut length = FIRST_LOOK;
    loop {
        let has_more = source.fill_head(length)?;
        let text = source.head();
        let head = Head { text, format, given, is_final: !has_more || text.len() > MAX_RECORD };
        match head.layout() {
            Ok(layout) => return Ok(layout),
            Err(Stop::Fault(fault)) => return Err(fault.locate(text, 1)),
            Err(Stop::Incomplete) if !has_more => return Err(InputError::new("no operations")),
            Err(Stop::Incomplete) if head.is_final => {
                let start = text.rfind('\n').map_or(0, |end| end + 1);
                let message = match text.len() - start > MAX_RECORD / 2 {
                    true => RECORD_TOO_LARGE,
                    false => "no operations within the limit of 64 MiB for finding the first record",
                };
                return Err(Fault::new(message, start..start + 1).locate(text, 1));
            }
            Err(Stop::Incomplete) => length = (4 * text.len()).min(MAX_RECORD + 1),
        }
    }
}

/// The beginning of a file. Its methods are [`Stop::Incomplete`] if they need more of it.
struct Head<'a> {
    text: &'a str,
    format: Option<Format>,
    given: &'a Given,
    /// Whether there is no more to be had.
    is_final: bool,
}

impl<'a> Head<'a> {
    fn layout(&self) -> Scan<Layout> {
        match self.format {
            None => self.any(),
            Some(Format::Json) => self.records(false),
            Some(Format::Csv) => self.table(SEPARATORS),
            Some(Format::Tsv) => self.table(b"\t"),
            Some(Format::Plume) => Ok(Layout::Plume),
            Some(Format::Text) if Plume::looks_like(self.first_line()?.1) => Ok(Layout::Plume),
            Some(Format::Text) => {
                let line = self.first_line()?.1;
                let is_compact = Compact::looks_like(line) || !line.contains([':', '(']);
                Ok(if is_compact && Labelled::first_op(line).is_none() {
                    Layout::Compact
                } else {
                    Layout::Labelled
                })
            }
            Some(Format::Jepsen) => match self.opening()? {
                Some(is_edn) => Ok(Layout::Records { is_edn, are_events: true }),
                None => {
                    self.event_lines()?.map_or(Ok(Layout::Records { is_edn: true, are_events: true }), Ok)
                }
            },
        }
    }

    /// The surest signs are tried first. Near misses come last, for the sake of their error messages.
    fn any(&self) -> Scan<Layout> {
        // A label may be a JSON document, so this goes before the test for records.
        let short_line = self.first_line().ok().filter(|(_, line)| line.len() < FIRST_LOOK);
        if short_line.and_then(|(_, line)| Verb::named(Labelled::first_op(line)??)).is_some() {
            return Ok(Layout::Labelled);
        }
        if short_line.is_some_and(|(_, line)| Plume::looks_like(line)) {
            return Ok(Layout::Plume);
        }
        let opening = self.opening();
        if let Ok(Some(is_edn)) = opening {
            return self.records(is_edn);
        }
        // Where a sheet's first column is empty, its rows look like EDN comments.
        let header = Candidate::best(self.text, SEPARATORS, &Names::of_rows(self.given));
        if header.as_ref().is_some_and(Candidate::is_complete) {
            return self.table(SEPARATORS);
        }
        let (start, line) = opening.and_then(|_| self.first_line())?;
        if let Some(layout) = self.event_lines()? {
            return Ok(layout);
        }
        if Compact::looks_like(line) {
            Ok(Layout::Compact)
        } else if Labelled::first_op(line).is_some() {
            Ok(Layout::Labelled)
        } else if line.trim_start().starts_with('[') && line.trim_end().ends_with([']', ',', '[']) {
            self.records(false)
        } else if header.is_some_and(|header| header.is_plausible()) {
            self.table(SEPARATORS)
        } else {
            let expected =
                "expected JSON, CSV with a header, text such as `ann: W(x,1)`, or a Jepsen history";
            fault(
                format!("unknown format; {expected}; if it is one of these, name it with --format"),
                start..start + line.len(),
            )
        }
    }

    /// The first whole line that is neither blank nor a comment, and its start.
    fn first_line(&self) -> Scan<(usize, &'a str)> {
        let mut rest = self.text;
        loop {
            rest = rest.trim_start();
            let (line, after) = rest.split_at(rest.find('\n').ok_or(Stop::Incomplete)? + 1);
            if !line.starts_with(['#', ';']) {
                return Ok((self.text.len() - rest.len(), line));
            }
            rest = after;
        }
    }

    /// If the file opens as records in braces do, whether they are EDN.
    fn opening(&self) -> Scan<Option<bool>> {
        let (mut rest, mut brackets) = (self.text, 0);
        loop {
            rest = rest.trim_start();
            match rest.as_bytes() {
                [] if self.is_final && brackets > 0 => return Ok(Some(false)),
                [] | [b'#' | b'/'] => return Err(Stop::Incomplete),
                [b'{', ..] => {
                    let inside = rest[1..].trim_start();
                    let is_known = !inside.is_empty() || self.is_final;
                    return is_known.then(|| Some(inside.starts_with([':', ';']))).ok_or(Stop::Incomplete);
                }
                [b']' | b')', ..] if brackets > 0 => return Ok(Some(self.text.contains(';'))),
                [b'[' | b'(', ..] if brackets > 1 => return Ok(Some(false)),
                [b'[' | b'(', ..] => (rest, brackets) = (&rest[1..], brackets + 1),
                [b'#', b'_', ..] if rest[2..].trim_start().starts_with(['{', '[', '(', '#']) => {
                    return Ok(Some(true));
                }
                [b'#', ..] if is_tagged_map(&rest[1..]) => return Ok(Some(true)),
                [b'#' | b';', ..] | [b'/', b'/', ..] => {
                    rest = rest.split_once('\n').ok_or(Stop::Incomplete)?.1
                }
                _ => return Ok(None),
            }
        }
    }

    fn records(&self, is_edn: bool) -> Scan<Layout> {
        let are_events = match if is_edn { self.has_events::<Edn>() } else { self.has_events::<Json>() } {
            Err(Stop::Incomplete) if !self.is_final => return Err(Stop::Incomplete),
            // The parser will meet the same fault, and report it.
            result => result.unwrap_or(is_edn),
        };
        Ok(Layout::Records { is_edn, are_events })
    }

    /// Whether the first record is a Jepsen event rather than an operation.
    fn has_events<D: Dialect>(&self) -> Scan<bool> {
        let mut cursor = Cursor::<D>::new(self.text, 0);
        while D::pass_filler(&mut cursor)? {}
        cursor.at += usize::from(matches!(cursor.peek()?, b'[' | b'('));
        while D::pass_filler(&mut cursor)? {}
        let (mut has_f, mut has_op, mut has_key, mut kind) = (false, false, false, String::new());
        let names = Names::of_rows(self.given);
        each_field::<D>(self.text, cursor.at, |name, value| {
            let name = name.atom::<D>(self.text)?;
            let is = |expected: &str| name.as_str().trim().eq_ignore_ascii_case(expected);
            let serves = |role, usual: &[&str]| match names.given(role) {
                Some(given) => is(given) || names.paths_within(name.as_str()).any(|path| path == given),
                None => usual.iter().any(|usual| is(usual)),
            };
            has_f |= is("f");
            has_op |= serves(Role::Op, &["op", "operation"]);
            has_key |= serves(Role::Key, &["key"]);
            if is("type") {
                kind = value.atom::<D>(self.text)?.to_string();
            }
            Ok(())
        })?;
        Ok(match Phase::named(&kind) {
            _ if has_op && self.format == Some(Format::Json) => false,
            // Only an event's value can hold its key.
            Some(phase) => {
                has_f || !has_op || (phase == Phase::Invoke && !has_key && names.given(Role::Op).is_some())
            }
            None => has_f && !has_op && Verb::named(&kind).is_none() && Phase::of_row(&kind).is_none(),
        })
    }

    fn table(&self, separators: &[u8]) -> Scan<Layout> {
        let names = Names::of_rows(self.given);
        if let Some(header) = Candidate::best(self.text, separators, &names) {
            return header.into_table(self.text, &names).map(|table| Layout::Table(table.into()));
        }
        let (start, line) = self.first_line()?;
        fault("expected a header such as process,op,key,value", start..start + line.len())
    }

    fn event_lines(&self) -> Scan<Option<Layout>> {
        if jepsen::is_event_line(self.first_line()?.1) {
            Ok(Some(Layout::EventLines))
        } else if self.text.lines().any(|line| jepsen::event_in_log(line).is_some()) {
            Ok(Some(Layout::EventLog))
        } else if self.is_final || !self.text.contains("jepsen.") {
            Ok(None)
        } else {
            // A test logs its set-up before its first event.
            Err(Stop::Incomplete)
        }
    }
}

/// Whether `text`, which follows a `#`, is a tag and a map rather than a comment.
fn is_tagged_map(text: &str) -> bool {
    let after = text.trim_start_matches(|c: char| c.is_alphanumeric() || ".-_/$:".contains(c));
    after.len() < text.len() && after.trim_start_matches(' ').starts_with('{')
}
