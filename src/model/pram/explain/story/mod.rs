//! Tells why a core has no legal schedule.

mod bounds;
mod cycle;
mod hints;
mod sources;

use crate::finding::story::{Step, Story};
use crate::finding::{Anomaly, Core, Grounds, Words};
use crate::trace::Position;

pub(in crate::model) fn tell(core: &Core) -> Story {
    let (words, read) = (Words(&core.trace), core.last_read());
    let observer = words.process(core.observer);
    let mut headline = format!("{observer} cannot have read {}", words.located(read));
    let (steps, anomaly) = match &core.grounds {
        Grounds::NoSource => (unwritten(words, read), Some(Anomaly::UnwrittenValue)),
        Grounds::Cycle(derivation) => (cycle::tell(core, derivation), cycle::anomaly(core, derivation)),
        Grounds::Bounds(_) | Grounds::Proof { .. } | Grounds::Exhaustion => {
            if !core.is_first {
                headline = format!("{observer} cannot have made all its reads up to {}", words.located(read));
            }
            sources::tell(core)
        }
    };
    Story { headline, steps, anomaly, hints: hints::of(core), caveats: Vec::new() }
}
fn unwritten(words: Words, read: Position) -> Vec<Step> {
    let (key, initial) = (words.key(read), words.value_of(words.0.initial_of(words.0.at(read).key())));
    [
        format!("nobody wrote {}", words.content(read)),
        format!("{key} starts as {initial}, so the value has no source"),
    ]
    .map(Step::plain)
    .into()
}

#[cfg(test)]
mod tests;
