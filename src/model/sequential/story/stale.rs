//! Tells a stale read, with its times.

use super::Calls;
use crate::finding::derivation::Node;
use crate::finding::story::{Arrow, Meaning, Step};
use crate::model::sequential::trusted::Id;
use crate::text::count;

pub(super) fn tell(calls: &Calls, read: Id, rival: Option<Id>) -> Vec<Step> {
    let (history, words, call) = (&calls.history, calls.words, calls.history.at(read));
    let needed = call.needs.expect("a stale read needs a value");
    let (key, value) = (words.key(call.position), words.value_of(needed));
    let is_source =
        |&id: &Id| id != read && (history.at(id).key, history.at(id).gives) == (call.key, call.needs);
    let (late, early): (Vec<_>, Vec<_>) =
        history.ids().filter(is_source).partition(|&source| history.precedes(read, source));
    let mut steps: Vec<_> = call.is_optional.then(|| calls.took_effect(read)).into_iter().collect();
    let mut say =
        |text: String, arrow: Option<Arrow>| steps.push(Step { text, arrows: arrow.into_iter().collect() });

    if let Some(rival) = rival {
        let (that, last) =
            (format!("that {}", calls.noun(rival)), early.iter().max_by_key(|&&id| history.time(id).end));
        say(
            format!(
                "{}, and {that} {}",
                calls.sentence(rival),
                calls.had_ended(rival, read, &calls.name(read))
            ),
            Some(calls.arrow(rival, read, Meaning::Time)),
        );
        match last {
            Some(&last) => {
                let which = match early.len() + late.len() {
                    1 => format!("the only write of {value}"),
                    _ => format!("the last write of {value} before it"),
                };
                let (name, ended) = (calls.name(last), calls.had_ended(last, rival, &that));
                say(format!("{which}, {name}, {ended}"), Some(calls.arrow(last, rival, Meaning::Time)));
            }
            None if needed == history.initial[call.key as usize] => say(
                format!("{value} is the initial value"),
                Some(Arrow::to_read(Node::Initial, call.position, Meaning::PossibleSource)),
            ),
            None => {}
        }
    }
    if let Some(&next) = late.iter().min_by_key(|&&id| history.time(id).start) {
        let which = match (early.len(), late.len()) {
            (0, 1) => format!("the only write of {value}"),
            (0, _) => format!("the first of {} of {value}", count(late.len(), "write")),
            _ => format!("the next write of {value}"),
        };
        let name = format!("{which}, {},", calls.name(next));
        say(
            format!("{} {}", calls.name(read), calls.had_ended(read, next, &name)),
            Some(calls.arrow(read, next, Meaning::Time)),
        );
    }
    if rival.is_none() && late.is_empty() {
        say(format!("no other call wrote {key} = {value}"), None);
    }
    let since = if rival.is_some() {
        "no longer held"
    } else if late.is_empty() {
        "never held"
    } else {
        "did not yet hold"
    };
    say(format!("so {key} {since} {value} at any moment of the {}", calls.noun(read)), None);
    steps
}
