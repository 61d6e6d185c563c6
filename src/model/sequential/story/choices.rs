//! Tells a violation that has no one reason: what each read could have returned.

use super::Calls;
use crate::finding::derivation::Node;
use crate::finding::story::{Arrow, Meaning, Step};
use crate::model::sequential::trusted::Id;
use crate::text::count;

/// The most reads whose sources are listed, and the most sources that are drawn for each.
const TOLD_READS: usize = 6;
const DRAWN_SOURCES: usize = 4;

pub(super) fn tell(calls: &Calls) -> Vec<Step> {
    let history = &calls.history;
    let reads: Vec<_> = history.ids().filter(|&id| history.at(id).read().is_some()).collect();
    let untold = reads.len().saturating_sub(TOLD_READS);
    let mut steps: Vec<_> = reads[untold..].iter().map(|&read| possible_sources(calls, read)).collect();
    steps.extend(
        (untold > 0).then(|| Step::plain(format!("and the same goes for {}", count(untold, "earlier read")))),
    );
    let kept =
        if history.times.is_empty() { "each process's order" } else { "time and each process's order" };
    steps.push(Step::plain(format!(
        "but in every order of the core's {} that keeps {kept}, one of these finds another value",
        count(history.len(), "call")
    )));
    steps
}

/// Leaves out those that surely come too late, or are surely replaced.
fn possible_sources(calls: &Calls, read: Id) -> Step {
    let (history, call) = (&calls.history, calls.history.at(read));
    let writes = || {
        history
            .ids()
            .filter(|&id| id != read && history.at(id).key == call.key && history.at(id).gives.is_some())
    };
    let mut earlier: Vec<_> =
        writes().filter(|&id| !history.at(id).is_optional && history.precedes(id, read)).collect();
    // The latest few replace the most.
    earlier.sort_by_key(|&id| std::cmp::Reverse((history.time(id).start, id)));
    earlier.truncate(32);
    let is_possible = |&source: &Id| {
        history.at(source).gives == call.needs
            && !history.precedes(read, source)
            && !earlier.iter().any(|&later| history.precedes(source, later))
    };
    let initial = (earlier.is_empty() && call.needs == Some(history.initial[call.key as usize]))
        .then_some(Node::Initial);
    let sources: Vec<_> = initial
        .into_iter()
        .chain(writes().filter(is_possible).map(|id| Node::Op(calls.position(id))))
        .collect();
    let text = match sources.len() {
        0 => format!("{}, which no write that comes in time explains", calls.sentence(read)),
        1 => format!("{}, which only {} can explain", calls.sentence(read), calls.words.sources(&sources)),
        _ => {
            format!("{}, whose possible sources are {}", calls.sentence(read), calls.words.sources(&sources))
        }
    };
    let arrow = |&source: &Node| Arrow::to_read(source, call.position, Meaning::PossibleSource);
    Step { text, arrows: sources.iter().take(DRAWN_SOURCES).map(arrow).collect() }
}
