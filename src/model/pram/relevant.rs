//! The part of a view that matters to some of its reads, at a cost of about what it holds.
//!
//! It has the same verdict as the view without the other reads, because what it leaves out has a
//! harmless place: writes to keys that those reads never touch go anywhere; a chain's writes after its
//! last source go at the end; and those before its first source go at the start, up to the first one to
//! a key whose initial value a read could return.

use foldhash::{HashMap, HashSet};

use crate::finding::Grounds;
use crate::finding::deduction::Deduction;
use crate::trace::{KeyId, Position, ProcessId, Source, Sources, Trace, Write};

/// `reads`, which are one observer's, with all their sources and the writes that could get in the way. Ascending.
pub(super) fn to_reads(trace: &Trace, sources: &Sources, reads: &[Position]) -> Vec<Position> {
    // For each process, its first and last operation that is one of the reads or a source.
    let mut stretches = HashMap::<ProcessId, (Position, Position)>::default();
    let mut include = |position: Position| {
        let (first, last) = stretches.entry(trace.at(position).process).or_insert((position, position));
        (*first, *last) = (position.min(*first), position.max(*last));
    };
    // For each key that is read, whether a read returns its initial value.
    let mut keys = HashMap::<KeyId, bool>::default();
    let (mut repeated, mut first_noticed) = (HashSet::default(), Position::MAX);
    for &position in reads {
        let read = trace.at(position);
        include(position);
        *keys.entry(read.key()).or_default() |= read.value == trace.initial_of(read.key());
        if read.value == trace.initial_of(read.key()) {
            first_noticed = first_noticed.min(trace.first_write_of(read.key()));
        }
        match sources.of(position) {
            Source::Write(source) => include(source),
            Source::Several => _ = repeated.insert((read.key(), read.value)),
            Source::Initial | Source::Nowhere => {}
        }
    }
    for key in repeated.iter().map(|&(key, _)| key).collect::<HashSet<_>>() {
        let writes = trace.writes_of(key).iter().copied();
        writes.filter(|&write| repeated.contains(&(key, trace.at(write).value))).for_each(&mut include);
    }

    let mut positions = reads.to_vec();
    for (process, (first, last)) in stretches {
        let writes = trace.writes_by(process);
        let start = writes.partition_point(|write| write.position < first.min(first_noticed));
        let in_reach = writes[start..].iter().take_while(|write| write.position <= last);
        let goes_first = |write: &&Write| write.position < first && keys.get(&write.key) != Some(&true);
        let matter = in_reach.skip_while(goes_first).filter(|write| keys.contains_key(&write.key));
        positions.extend(matter.map(|write| write.position));
    }
    positions.sort();
    positions
}

/// What a deduction needs with every source of the reads among that, ascending, and the grounds that it gives.
pub(super) fn core_of(trace: &Trace, deduction: Deduction) -> (Vec<Position>, Grounds) {
    let Deduction { steps, mut operations } = deduction;
    let reads = operations.iter().map(|&position| trace.at(position)).filter(|op| !op.is_write());
    let returned: HashSet<_> = reads.map(|read| (read.key(), read.value)).collect();
    for key in returned.iter().map(|&(key, _)| key).collect::<HashSet<_>>() {
        let is_source = |write: &&Position| returned.contains(&(key, trace.at(**write).value));
        operations.extend(trace.writes_of(key).iter().filter(is_source));
    }
    operations.sort_unstable();
    operations.dedup();
    (operations, Grounds::Bounds(steps))
}

/// All of the observer's operations, and the foreign writes that matter to its reads, in any order.
///
/// Replay accepts a schedule of these as an abridged one of the view.
pub(super) fn to_observer(trace: &Trace, sources: &Sources, observer: ProcessId) -> Vec<Position> {
    let reads: Vec<_> = trace.reads_by(observer).collect();
    let mut positions = to_reads(trace, sources, &reads);
    positions.retain(|&position| trace.at(position).process != observer);
    positions.extend(trace.chain(observer));
    positions
}
