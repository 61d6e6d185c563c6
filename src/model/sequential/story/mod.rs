//! Tells why a core has no legal schedule.

mod choices;
mod cycle;
mod stale;

use super::trusted::{History, Id};
use crate::finding::derivation::Node;
use crate::finding::story::{Arrow, Bar, Meaning, Step, Story};
use crate::finding::{Anomaly, Core, Grounds, Words};
use crate::model::story::{headline, unwritten};
use crate::trace::Position;

/// The most calls on a time line, and the most that are there only for being near, where the story names no anomaly.
const DRAWN_CALLS: usize = 12;
const NEARBY_CALLS: usize = 6;

pub(in crate::model) fn tell(core: &Core) -> Story {
    let calls =
        Calls { words: Words(&core.trace), history: History::of(&core.trace, core.model, &core.positions) };
    let last = calls.holding(core.last_read());
    let (blamed, steps, anomaly) = match &core.grounds {
        Grounds::NoSource => (last, unwritten(calls.words, core.last_read()), Some(Anomaly::UnwrittenValue)),
        &Grounds::Stale { read, rival } => {
            let (read, rival) = (calls.holding(read), rival.map(|rival| calls.holding(rival)));
            let anomaly = if rival.is_some() { Anomaly::StaleRead } else { Anomaly::FutureRead };
            (read, stale::tell(&calls, read, rival), Some(anomaly))
        }
        Grounds::Cycle(derivation) if cycle::is_causal(&calls, derivation) => {
            let story = crate::model::causal::story::tell(core);
            (calls.holding(story.blamed.unwrap_or(core.last_read())), story.steps, story.anomaly)
        }
        Grounds::Cycle(derivation) => cycle::tell(&calls, derivation, last),
        _ => (last, choices::tell(&calls), None),
    };
    // Nobody claims to have made a call of unknown outcome.
    let blamed = if calls.history.at(blamed).is_optional { last } else { blamed };
    let call = calls.history.at(blamed);
    let read = call.read().unwrap_or(call.position);
    let headline = match call.needs.zip(call.gives) {
        Some(_) if core.is_pinpointed() => {
            format!("{} cannot have {}", calls.words.who(read), calls.deed(blamed))
        }
        _ => headline(core, read),
    };
    let mut story = Story { headline, blamed: Some(read), steps, anomaly, ..Story::default() };
    if !calls.history.times.is_empty() {
        story.time_line = calls.time_line(&story, blamed);
    }
    story
}

/// A core's calls in the user's names.
struct Calls<'c> {
    words: Words<'c>,
    history: History,
}

impl Calls<'_> {
    /// The call that has this operation.
    fn holding(&self, position: Position) -> Id {
        self.history.calls.partition_point(|call| call.position < position) as Id
    }

    fn position(&self, id: Id) -> Position {
        self.history.at(id).position
    }

    fn arrow(&self, from: Id, to: Id, meaning: Meaning) -> Arrow {
        Arrow::to_read(Node::Op(self.position(from)), self.position(to), meaning)
    }

    /// `wrote x = 1`, `read x = 1` or `changed x from 1 to 2`.
    fn act(&self, id: Id) -> String {
        let (call, words) = (self.history.at(id), self.words);
        match call.needs.zip(call.gives) {
            Some((old, new)) => {
                format!(
                    "changed {} from {} to {}",
                    words.key(call.position),
                    words.value_of(old),
                    words.value_of(new)
                )
            }
            None => format!("{} {}", words.verb(call.position), words.content(call.position)),
        }
    }

    /// `wrote x = 1 (line 3)`.
    fn deed(&self, id: Id) -> String {
        format!("{} ({})", self.act(id), self.words.line(self.position(id)))
    }

    /// `ann wrote x = 1 (line 3)`.
    fn sentence(&self, id: Id) -> String {
        format!("{} {}", self.words.who(self.position(id)), self.deed(id))
    }

    fn noun(&self, id: Id) -> &'static str {
        match self.history.at(id) {
            call if call.gives.is_none() => "read",
            call if call.needs.is_none() => "write",
            _ => "compare-and-set",
        }
    }

    /// `ann's write (line 3)`.
    fn name(&self, id: Id) -> String {
        let position = self.position(id);
        format!("{}'s {} ({})", self.words.who(position), self.noun(id), self.words.line(position))
    }

    /// `ann's write of x = 1 (line 3)`.
    fn full_name(&self, id: Id) -> String {
        let position = self.position(id);
        let link = if self.noun(id) == "compare-and-set" { "to" } else { "of" };
        format!("{}'s {} {link} {}", self.words.who(position), self.noun(id), self.words.located(position))
    }

    /// Why a call of unknown outcome counts as made, in a core whose reasoning needs it.
    fn took_effect(&self, id: Id) -> Step {
        let (history, call) = (&self.history, self.history.at(id));
        let needs_it = |&other: &Id| {
            other != id && (history.at(other).key, history.at(other).needs) == (call.key, call.gives)
        };
        let readers = history.ids().filter(needs_it).min_by_key(|&other| history.at(other).is_optional);
        let why = match readers.or_else(|| history.ids().find(|&later| history.is_chained(id, later))) {
            Some(other) => format!(": {}, which depends on it", self.sentence(other)),
            None => String::new(),
        };
        Step::plain(format!("the outcome of {} is unknown, but it took effect{why}", self.name(id)))
    }

    /// `had ended 8.9 ms before {name} began`, with as much of the times as the log tells.
    fn had_ended(&self, earlier: Id, later: Id, name: &str) -> String {
        let (trace, earlier, later) = (self.words.0, self.position(earlier), self.position(later));
        match (trace.lapse(earlier, later), trace.told_end(earlier).zip(trace.told_start(later))) {
            (Some(lapse), _) => format!("had ended {lapse} before {name} began"),
            (None, Some((end, start))) => format!("had ended at {end}, before {name} began at {start}"),
            (None, None) => format!("had ended before {name} began"),
        }
    }

    /// The calls that the story speaks of, and then those nearest in time to the blamed one.
    fn time_line(&self, story: &Story, blamed: Id) -> Vec<Bar> {
        let arrows = story.steps.iter().flat_map(|step| &step.arrows);
        let spoken = arrows.flat_map(|arrow| [arrow.from, arrow.to]).filter_map(Node::position);
        let mut nearest: Vec<_> = self.history.ids().collect();
        nearest.sort_by_key(|&id| self.history.time(id).start.abs_diff(self.history.time(blamed).start));
        let others = if story.anomaly.is_some() { 0 } else { NEARBY_CALLS };
        let mut drawn = vec![blamed];
        for id in spoken.map(|position| self.holding(position)).chain(nearest.into_iter().take(others)) {
            if drawn.len() < DRAWN_CALLS && !drawn.contains(&id) {
                drawn.push(id);
            }
        }
        drawn.sort_unstable();
        let bar = |id: Id| Bar {
            operations: self.history.at(id).read().unwrap_or(self.position(id))..=self.position(id),
            act: self.act(id),
            time: self.history.time(id),
        };
        drawn.into_iter().map(bar).collect()
    }
}
