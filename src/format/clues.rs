//! Notices that reads' results are in a field whose name is not known, such as `got`.
//!
//! Other fields are looked at only until some read has a value, which in a plain log is almost at once.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use foldhash::{HashMap, HashSet};

use super::error::Scan;
use super::record::{Record, each_field};
use super::syntax::{Dialect, Token};
use super::words::look_up_loosely;
use crate::text::{clipped, quoted, shell_word};
use crate::trace::{Atom, TraceBuilder};

const MAX_FIELDS: usize = 32;
const MAX_CLUES: usize = 256;

/// Fields that hold small numbers, and so equal a written value by chance.
#[rustfmt::skip]
const COUNTERS: [&str; 30] = [
    "", "id", "opid", "i", "n", "index", "idx", "seq", "step", "line", "row", "t", "time", "timestamp", "ts",
    "start", "end", "latency", "duration", "node", "replica", "server", "shard", "thread", "session", "txn",
    "term", "version", "round", "attempt",
];

/// What the other fields of reads hold, as long as no read has a value.
#[derive(Default)]
pub struct Clues {
    are_moot: bool,
    fields: BTreeMap<String, Vec<Clue>>,
}

/// One field of one read. Its key and value are hashes, since they may be large.
#[derive(Clone, Copy)]
struct Clue {
    line: u64,
    /// None if the read leaves it to its call, or to the shape of the whole history.
    key: Option<u64>,
    value: u64,
}

fn hash(atom: &Atom) -> u64 {
    FixedState::default().hash_one(atom.as_str())
}

/// Programs whose records have a fixed form leave a field null, empty or zero.
pub fn is_blank(value: &Atom) -> bool {
    *value == Atom::Null || matches!(value.as_str(), "" | "0")
}

impl Clues {
    #[inline(always)]
    pub fn are_wanted(&self) -> bool {
        !self.are_moot
    }

    /// Takes a read's own value, and says whether its other fields are of interest.
    pub fn consider(&mut self, value: &Atom) -> bool {
        if !is_blank(value) {
            self.give_up();
        }
        self.are_wanted()
    }

    pub fn give_up(&mut self) {
        *self = Self { are_moot: true, ..Self::default() };
    }

    pub fn add(&mut self, name: &str, key: &Atom, value: &Atom, line: u32) {
        let own_name = name.rsplit('.').next().unwrap_or(name);
        if !is_blank(value) && look_up_loosely(own_name, &COUNTERS.map(|name| (name, ()))).is_none() {
            let key = (*key != Atom::Null && !key.as_str().is_empty()).then(|| hash(key));
            self.extend(name.into(), [Clue { line: line.into(), key, value: hash(value) }]);
        }
    }

    /// Adds the spare fields of a record, and those within them.
    pub fn add_record<D: Dialect>(&mut self, text: &str, record: &Record, key: &Atom, line: u32) {
        let mut add = |name: &str, value: Token| -> Scan<()> {
            if !record.uses(value) {
                self.add(name, key, &value.atom::<D>(text)?, line);
            }
            Ok(())
        };
        // A field that nobody asked for need not make sense.
        _ = each_field::<D>(text, record.span.start, |name, value| {
            let name = name.atom::<D>(text)?;
            _ = add(name.as_str(), value);
            if text[value.span()].starts_with('{') && !record.uses(value) {
                _ = each_field::<D>(text, value.start, |inner, value| {
                    add(&format!("{name}.{}", inner.atom::<D>(text)?), value)
                });
            }
            Ok(())
        });
    }

    /// What is kept does not depend on where batches end.
    fn extend(&mut self, name: String, more: impl IntoIterator<Item = Clue>) {
        let clues = self.fields.entry(name).or_default();
        clues.extend(more.into_iter().take(MAX_CLUES - clues.len()));
        if self.fields.len() > MAX_FIELDS {
            self.fields.pop_last();
        }
    }

    pub fn append(&mut self, later: Self, first_line: u64) {
        if self.are_moot || later.are_moot {
            return self.give_up();
        }
        for (name, clues) in later.fields {
            self.extend(name, clues.into_iter().map(|clue| Clue { line: first_line + clue.line, ..clue }));
        }
    }

    /// Names the field that shows the most writes, unless it has a greater variety of other things.
    pub fn warning(&self, trace: &TraceBuilder) -> Option<String> {
        let TraceBuilder { operations, symbols, .. } = trace;
        let mut written: HashMap<_, _> =
            self.fields.values().flatten().map(|clue| ((clue.key, clue.value), false)).collect();
        if written.is_empty()
            || operations.iter().any(|op| !op.is_write() && !is_blank(&symbols.value(op.value)))
        {
            return None;
        }
        for write in operations.iter().filter(|operation| operation.is_write()) {
            for key in [None, Some(hash(&symbols.key(write.key())))] {
                written.entry((key, hash(&symbols.value(write.value)))).and_modify(|is| *is = true);
            }
        }
        let suspects = self.fields.iter().filter_map(|(name, clues)| {
            let (shown, others): (Vec<&Clue>, Vec<_>) =
                clues.iter().partition(|clue| written[&(clue.key, clue.value)]);
            let others: HashSet<_> = others.iter().map(|clue| clue.value).collect();
            (others.len() <= shown.len()).then_some((shown.len(), shown.first()?.line, name))
        });
        let (_, line, name) = suspects.max()?;
        Some(format!(
            "line {line}: no read has a value, but this one's {} holds one that was written; if that is what it \
             returned, say so with --field result={}",
            quoted(name),
            shell_word(name).unwrap_or_else(|| clipped(name))
        ))
    }
}
