//! Tells why a core has no legal schedule.

mod bounds;
mod sources;

use crate::finding::story::Story;
use crate::finding::{Anomaly, Core, Grounds, Words};
use crate::model::story::cycle::{self, Ending};
use crate::model::story::unwritten;

pub(in crate::model) fn tell(core: &Core) -> Story {
    let (words, read) = (Words(&core.trace), core.last_read());
    let observer = words.process(core.observer());
    let mut headline = format!("{observer} cannot have read {}", words.located(read));
    let (steps, anomaly) = match &core.grounds {
        Grounds::NoSource => (unwritten(words, read), Some(Anomaly::UnwrittenValue)),
        Grounds::Cycle(derivation) => (
            cycle::tell(&core.trace, derivation, read, Ending::Overwritten),
            cycle::anomaly(core, derivation),
        ),
        _ => {
            if !core.is_first {
                headline = format!("{observer} cannot have made all its reads up to {}", words.located(read));
            }
            sources::tell(core)
        }
    };
    Story { headline, steps, anomaly, ..Story::default() }
}

#[cfg(test)]
mod tests;
