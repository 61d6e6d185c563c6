//! Tells a violation that has no one reason: what each read could have returned.

use std::collections::VecDeque;

use super::Calls;
use crate::finding::derivation::Node;
use crate::finding::story::{Arrow, Meaning, Step};
use crate::model::sequential::trusted::{Call, History, Id};
use crate::text::{count, list};

/// The most calls whose sources are listed, and the most sources that are drawn for each.
const TOLD_CALLS: usize = 6;
const DRAWN_SOURCES: usize = 3;
/// Of the writes before a read, the latest few replace the most.
const REPLACERS: usize = 32;

pub(super) fn tell(calls: &Calls) -> Vec<Step> {
    let history = &calls.history;
    let reads: Vec<_> = history.ids().filter(|&id| history.at(id).read().is_some()).collect();
    let untold = reads.len().saturating_sub(TOLD_CALLS);
    // Each call that needs a value, with the read that it must come before.
    let mut needy: VecDeque<_> = reads[untold..].iter().map(|&read| (read, read)).collect();
    let (mut steps, mut told) = (Vec::new(), Vec::new());
    while let Some((id, read)) = needy.pop_front().filter(|_| told.len() < TOLD_CALLS) {
        if told.contains(&id) {
            continue;
        }
        let sources = possible_sources(history, id, read);
        let is_conditional =
            |&source: &Id| history.at(source).is_optional && history.at(source).needs.is_some();
        needy.extend(sources.iter().flatten().copied().filter(is_conditional).map(|source| (source, read)));
        let latest = replacers(history, read).first().copied().filter(|_| id == read && reads.len() == 1);
        steps.extend(latest.map(|write| Step {
            text: format!(
                "{} before {}, which leaves nothing older to read",
                calls.sentence(write),
                calls.name(read)
            ),
            arrows: vec![calls.arrow(
                write,
                read,
                if history.has_ended_before(write, read) { Meaning::Time } else { Meaning::Chain },
            )],
        }));
        steps.push(step(calls, id, &sources));
        told.push(id);
    }
    steps.extend(
        (untold > 0).then(|| Step::plain(format!("and the core has {}", count(untold, "earlier read")))),
    );
    let kept =
        if history.times.is_empty() { "each process's order" } else { "time and each process's order" };
    steps.push(Step::plain(format!(
        "but no order of the core's {} that keeps {kept} gives every read its value",
        count(history.len(), "call")
    )));
    steps
}

/// Writes of its key that surely precede `read`, the latest first.
fn replacers(history: &History, read: Id) -> Vec<Id> {
    let is_write = |call: Call| call.key == history.at(read).key && call.gives.is_some() && !call.is_optional;
    let mut earlier: Vec<_> =
        history.ids().filter(|&id| is_write(history.at(id)) && history.precedes(id, read)).collect();
    earlier.sort_by_key(|&write| std::cmp::Reverse((history.time(write).start, write)));
    earlier.truncate(REPLACERS);
    earlier
}

/// Leaves out those that are surely replaced before `read`, or surely come after it. `None` is the initial state.
fn possible_sources(history: &History, id: Id, read: Id) -> Vec<Option<Id>> {
    let call = history.at(id);
    let writes = history.ids().filter(|&other| other != id && history.at(other).key == call.key);
    let writes = writes.filter(|&other| history.at(other).gives.is_some());
    let earlier = replacers(history, read);
    let is_possible = |&source: &Id| {
        history.at(source).gives == call.needs
            && !history.precedes(read, source)
            && !earlier.iter().any(|&later| history.precedes(source, later))
    };
    let is_initial = earlier.is_empty() && call.needs == Some(history.initial[call.key as usize]);
    is_initial.then_some(None).into_iter().chain(writes.filter(is_possible).map(Some)).collect()
}

fn step(calls: &Calls, id: Id, sources: &[Option<Id>]) -> Step {
    let call = calls.history.at(id);
    let subject = match call.needs.filter(|_| call.is_optional) {
        Some(value) => format!(
            "{}, whose outcome is unknown, needs {} = {}",
            calls.name(id),
            calls.words.key(call.position),
            calls.words.value_of(value)
        ),
        None => calls.sentence(id),
    };
    let names = list(
        sources.iter().map(|source| source.map_or("the initial value".into(), |source| calls.name(source))),
    );
    let text = match sources.len() {
        0 => format!("{subject}, which has no possible source"),
        1 => format!("{subject}, whose only possible source is {names}"),
        _ => format!("{subject}, whose possible sources are {names}"),
    };
    let arrow = |source: &Option<Id>| {
        let from = source.map_or(Node::Initial, |source| Node::Op(calls.position(source)));
        Arrow::to_read(from, call.position, Meaning::PossibleSource)
    };
    Step { text, arrows: sources.iter().take(DRAWN_SOURCES).map(arrow).collect() }
}
