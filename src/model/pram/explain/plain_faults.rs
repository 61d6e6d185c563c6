//! Finds, in one forward pass, every read of an observer that is wrong for a plain reason, given the earlier ones
//! that are not. Nearly every real bad read is of this kind. Nothing depends on it but speed.

use foldhash::HashMap;

use crate::trace::{KeyId, Position, ProcessId, Source, Sources, Trace};

/// A read of an initial value is tried against so many of its key's writes.
const FIRST_WRITES: usize = 64;

struct Pass<'p> {
    trace: &'p Trace,
    observer: ProcessId,
    /// For each writer, the reads that went further along its chain than any before, each after its source.
    seen: HashMap<ProcessId, Vec<(Position, Position)>>,
    /// For each key, the observer's latest operation on it, and the write that it made or returned.
    latest: HashMap<KeyId, (Position, Source)>,
}

/// For each such read, in order, a part that ends with it and is a violation.
pub(super) fn all(trace: &Trace, sources: &Sources, observer: ProcessId) -> Vec<Vec<Position>> {
    let mut pass = Pass { trace, observer, seen: HashMap::default(), latest: HashMap::default() };
    let mut parts = Vec::new();
    for &position in trace.chain(observer).chunks(128).inspect(|batch| sources.warm_up(batch)).flatten() {
        let op = trace.at(position);
        let source = if op.is_write() { Source::Write(position) } else { sources.of(position) };
        if source == Source::Several {
            continue;
        }
        let Some(mut part) = (!op.is_write()).then(|| pass.fault(position, source)).flatten() else {
            pass.keep(position, source);
            continue;
        };
        part.push(position);
        for read in part.clone().into_iter().filter(|&op| !trace.at(op).is_write()) {
            part.extend(if let Source::Write(write) = sources.of(read) { Some(write) } else { None });
        }
        part.sort_unstable();
        part.dedup();
        parts.push(part);
    }
    parts
}

impl Pass<'_> {
    fn keep(&mut self, position: Position, source: Source) {
        self.latest.insert(self.trace.at(position).key(), (position, source));
        if let Source::Write(write) = source {
            let seen = self.seen.entry(self.trace.at(write).process).or_default();
            if seen.last().is_none_or(|&(furthest, _)| furthest < write) {
                seen.push((write, position));
            }
        }
    }

    /// The observer's first operation so far that `write` must precede, or be.
    fn landing(&self, write: Position) -> Option<Position> {
        let seen =
            self.seen.get(&self.trace.at(write).process).filter(|seen| seen[seen.len() - 1].0 >= write)?;
        Some(seen[seen.partition_point(|&(source, _)| source < write)].1)
    }

    /// The other operations that show `read` to be wrong, without their sources.
    fn fault(&self, read: Position, source: Source) -> Option<Vec<Position>> {
        let key = self.trace.at(read).key();
        let other = self.latest.get(&key).filter(|(_, latest)| *latest != source).map(|&(other, _)| other);
        let has_landed = |rival: Position| Some(vec![rival, self.landing(rival)?]);
        match source {
            Source::Write(write) if write > read && self.trace.at(write).process == self.observer => {
                Some(Vec::new())
            }
            Source::Write(write) => {
                let landing = self.landing(write)?;
                let since = other.filter(|&other| landing <= other).map(|other| vec![landing, other]);
                // What it has itself done with the key is the most direct reason, and names the anomaly best.
                let is_newer = |&&(_, latest): &&(Position, Source)| matches!(latest, Source::Write(newer) if newer > write && self.trace.at(newer).process == self.trace.at(write).process);
                let direct = self.latest.get(&key).filter(is_newer).map(|&(other, _)| vec![other]);
                direct.or_else(|| self.trace.replacement_of(write).and_then(has_landed)).or(since)
            }
            Source::Initial => other.map(|other| vec![other]).or_else(|| {
                self.trace.writes_of(key).iter().copied().take(FIRST_WRITES).find_map(has_landed)
            }),
            Source::Nowhere | Source::Several => Some(Vec::new()),
        }
    }
}
