//! Reads lists as registers: an append writes its element, and a read returns the list's last.
//!
//! Any schedule that explains the lists also explains these registers, so every violation is a true one.
//! The order of the earlier elements is lost, and with it some violations.

use foldhash::{HashMap, HashSet};

use super::Act;
use super::history::{Fate, Slot};
use crate::format::InputError;
use crate::format::settings::Nulls;
use crate::format::value::elements;
use crate::text::clipped;
use crate::trace::{Kind, Symbols, TraceBuilder, ValueId};

/// Replaces each list that was read by one element. Returns each list's guessed start, by its key.
pub fn reduce_to_registers(
    slots: &mut [Slot],
    builder: &mut TraceBuilder,
    nulls: &Nulls,
) -> Result<HashMap<ValueId, ValueId>, InputError> {
    if !slots.iter().any(|slot| slot.step.act == Act::Append) {
        return Ok(HashMap::default());
    }
    builder.calls.has_lists = true;
    let is_empty_at_first = builder.symbols.value(builder.initial).as_str() == "[]";
    let mut lists = Lists {
        empty: if is_empty_at_first { builder.initial } else { ValueId::NULL },
        has_leftovers: builder.known_starts.is_some(),
        ..Lists::default()
    };
    let mut registers = HashSet::default();
    for Slot { step, fate, .. } in slots.iter().filter(|slot| slot.step.kind == Kind::Write) {
        if step.act == Act::Append {
            lists.keys.insert(step.key);
            *lists.appended.entry((step.key, step.value)).or_default() |= *fate != Fate::Failed;
        } else if *fate != Fate::Dropped {
            registers.insert(step.key);
        }
    }

    let (symbols, mut reduced) = (&mut builder.symbols, HashMap::default());
    for Slot { step, fate, line, .. } in slots {
        let refuse = |symbols: &Symbols, what: &str| {
            let key = clipped(&symbols.value(step.key).to_json());
            Err(InputError::new(format!("key {key} is appended to, but {what}")).on_line((*line).into()))
        };
        if registers.contains(&step.key) {
            if step.act == Act::Append {
                return refuse(symbols, "also written whole, so it is neither a list nor a register");
            }
        } else if (step.kind, *fate) == (Kind::Read, Fate::Kept) {
            if let Some(&element) = reduced.get(&(step.key, step.value)) {
                step.value = element;
            } else if let Some(list) = elements_of(step.value, symbols, nulls) {
                let element = lists.stand_in(step.key, &list);
                reduced.insert((step.key, step.value), element);
                step.value = element;
            } else if lists.keys.contains(&step.key) {
                return refuse(symbols, "this read of it returns no list");
            }
        }
    }
    Ok(lists.into_starts())
}

/// Null is a list with no elements.
fn elements_of(list: ValueId, symbols: &mut Symbols, nulls: &Nulls) -> Option<Vec<ValueId>> {
    if list == ValueId::NULL {
        return Some(Vec::new());
    }
    let list = symbols.value(list).into_owned();
    Some(elements(&list)?.iter().map(|element| nulls.apply(symbols.intern_value(element))).collect())
}

#[derive(Default)]
struct Lists {
    /// What a read of an empty list returns.
    empty: ValueId,
    /// Whether lists may begin with elements from before the log.
    has_leftovers: bool,
    /// The keys that are appended to.
    keys: HashSet<ValueId>,
    /// For each key and element, whether some append of it may have happened.
    appended: HashMap<(ValueId, ValueId), bool>,
    /// The last leftover in each key's first read that has any, and in its first that has nothing else.
    first_leftovers: HashMap<ValueId, ValueId>,
    only_leftovers: HashMap<ValueId, ValueId>,
}

impl Lists {
    /// The element that a read of `list` is taken to return: one that has no source, or else the last.
    fn stand_in(&mut self, key: ValueId, list: &[ValueId]) -> ValueId {
        let append = |element: ValueId| self.appended.get(&(key, element)).copied();
        let count =
            list.iter().take_while(|&&element| self.has_leftovers && append(element).is_none()).count();
        let (leftovers, rest) = list.split_at(count);
        if let Some(&last) = leftovers.last() {
            let starts = if rest.is_empty() { &mut self.only_leftovers } else { &mut self.first_leftovers };
            starts.entry(key).or_insert(last);
        }
        let unexplained = rest.iter().find(|&&element| append(element) != Some(true));
        unexplained.or(list.last()).copied().unwrap_or(self.empty)
    }

    fn into_starts(self) -> HashMap<ValueId, ValueId> {
        let empty = self.keys.into_iter().map(|key| (key, self.empty));
        // Later entries replace earlier ones.
        empty.chain(self.first_leftovers).chain(self.only_leftovers).collect()
    }
}
