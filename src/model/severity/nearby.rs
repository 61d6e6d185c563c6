//! A small part of a trace in which some reads are likely to show their faults.

use std::ops::Range;

use crate::model::Check;
use crate::trace::{Position, Source};

/// The writes of a key, after a source, that are taken for its likeliest rivals.
const RIVALS: usize = 2;
/// Where the reads are further apart than so many operations each, the writes between them are left out.
const DENSE: usize = 8;

/// `reads`, none of which has several sources, with those sources, their likeliest rivals, and the writes in `stretch`.
pub(super) fn part(check: &Check, reads: &[Position], stretch: Range<Position>) -> Vec<Position> {
    let (trace, mut part) = (check.trace, reads.to_vec());
    for &read in reads {
        let source = if let Source::Write(source) = check.sources.of(read) { Some(source) } else { None };
        let writes = trace.writes_of(trace.at(read).key());
        part.extend(writes[writes.partition_point(|&write| Some(write) <= source)..].iter().take(RIVALS));
        part.extend(source.into_iter().chain(source.and_then(|source| trace.replacement_of(source))));
    }
    if stretch.len() <= DENSE * reads.len() {
        part.extend(stretch.filter(|&position| trace.at(position).is_write()));
    } else if let Some(&last) = reads.last() {
        let own = trace.writes_by(trace.at(last).process);
        let own = &own[own.partition_point(|write| write.position < stretch.start)..];
        part.extend(own.iter().map(|write| write.position).take_while(|&write| write < stretch.end));
    }
    part.sort_unstable();
    part.dedup();
    part
}
