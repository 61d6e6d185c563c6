//! The only way to "sequential" or "linearizable".

use super::history::{History, Id};
use crate::trace::Position;

/// A schedule that replay has accepted.
#[derive(Debug)]
pub(in crate::model::sequential) struct Legal(Vec<Id>);

impl Legal {
    pub fn order(&self) -> &[Id] {
        &self.0
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(in crate::model::sequential) enum Flaw {
    #[error("operation {0} is repeated or out of its process's order")]
    OutOfOrder(Position),
    #[error("operation {0} does not find the value that it needs")]
    WrongValue(Position),
    #[error("operation {0} comes after one that began after its end")]
    TooLate(Position),
    #[error("operation {0} is missing")]
    Missing(Position),
}

/// `order` lists the calls that take effect.
pub(in crate::model::sequential) fn replay(history: &History, order: Vec<Id>) -> Result<Legal, Flaw> {
    let (mut memory, mut is_listed) = (history.initial.clone(), vec![false; history.len()]);
    let (mut last, mut latest_start) = (vec![None; history.process_count], 0);
    for &id in &order {
        let (call, time) = (history.at(id), history.time(id));
        if last[call.process as usize].replace(id) >= Some(id) {
            return Err(Flaw::OutOfOrder(call.position));
        }
        if time.end < latest_start {
            return Err(Flaw::TooLate(call.position));
        }
        let held = &mut memory[call.key as usize];
        if call.needs.is_some_and(|value| value != *held) {
            return Err(Flaw::WrongValue(call.position));
        }
        *held = call.gives.unwrap_or(*held);
        latest_start = latest_start.max(time.start);
        is_listed[id as usize] = true;
    }
    let is_owed = |id: Id| !history.at(id).is_optional || last[history.at(id).process as usize] > Some(id);
    match history.ids().find(|&id| !is_listed[id as usize] && is_owed(id)) {
        Some(id) => Err(Flaw::Missing(history.at(id).position)),
        None => Ok(Legal(order)),
    }
}
