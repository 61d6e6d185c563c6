//! An invocation or a completion, as the reads and writes that it mentions.
//!
//! Whether Jepsen's `[1 2]` is a key and a value or one register's value depends on the whole file. Such a
//! step is recorded as keyed, with enough in its [`Shape`] to undo that.

use crate::format::clues::Clues;
use crate::format::words::{Verb, look_up, look_up_loosely};
use crate::trace::{Kind, NemesisEvent, Stopwatch, Symbols, ValueId};

/// That a call began, or how it ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    Invoke,
    Ok,
    Fail,
    /// It may have happened.
    Info,
}

impl Phase {
    /// By Jepsen's names.
    #[inline]
    pub fn named(name: &str) -> Option<Self> {
        const PHASES: [(&str, Phase); 4] =
            [("invoke", Phase::Invoke), ("ok", Phase::Ok), ("fail", Phase::Fail), ("info", Phase::Info)];
        PHASES
            .into_iter()
            .find(|&(known, _)| known == name)
            .map(|(_, phase)| phase)
            .or_else(|| look_up(name.trim_start_matches(':'), &PHASES))
    }

    /// The outcome that a status stands for.
    pub fn of_status(status: &str) -> Option<Self> {
        use Phase::{Fail, Info, Ok};
        #[rustfmt::skip]
        const STATUSES: [(&str, Phase); 14] = [
            ("ok", Ok), ("success", Ok), ("true", Ok),
            ("fail", Fail), ("failed", Fail), ("failure", Fail), ("aborted", Fail), ("rejected", Fail),
            ("unknown", Info), ("info", Info), ("timeout", Info), ("timedout", Info), ("error", Info),
            ("false", Info),
        ];
        look_up_loosely(status, &STATUSES)
    }

    /// What a row's `type` or the like says, if it is about calls at all.
    pub fn of_row(word: &str) -> Option<Self> {
        use Phase::{Invoke, Ok};
        let calls = ["invoke", "invocation", "inv", "call", "request", "req"].map(|word| (word, Invoke));
        let returns = ["return", "ret", "response", "resp", "res", "reply", "completion", "completed"]
            .map(|word| (word, Ok));
        look_up_loosely(word, &calls)
            .or_else(|| look_up_loosely(word, &returns))
            .or_else(|| Self::of_status(word))
    }
}

/// What a call asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    Plain(Verb),
    Cas,
    /// Whatever its steps say.
    Txn,
    /// A transaction if it has steps, under a name that does not say so.
    Other,
}

impl Function {
    pub const READ: Self = Self::Plain(Verb::Read);
    pub const WRITE: Self = Self::Plain(Verb::Write);

    pub fn is_made_of_steps(self) -> bool {
        matches!(self, Self::Txn | Self::Other)
    }

    /// A delete is a write of null.
    pub fn without_delete(self) -> Self {
        if self == Self::Plain(Verb::Delete) { Self::WRITE } else { self }
    }

    /// A read, a write, a delete or a compare-and-set.
    #[inline]
    pub fn named(name: &str) -> Option<Self> {
        let others = || {
            let swaps = ["cas", "compareandset", "compareandswap"].map(|word| (word, Self::Cas));
            look_up_loosely(name, &swaps).or_else(|| look_up_loosely(name, &[("readinit", Self::READ)]))
        };
        match name {
            "cas" => Some(Self::Cas),
            _ => Verb::named(name.strip_prefix(':').unwrap_or(name)).map(Self::Plain).or_else(others),
        }
    }
}

/// Where a step's key came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// It has none.
    Bare,
    /// The value was `[k v]`.
    Pair,
    /// The value was `[k [a b]]`.
    PairedCas,
    /// A read completed with a bare `nil`, and its invocation had `[k _]`.
    Inherited,
    /// The event has a `:key` field.
    Field,
    /// It has a place of its own, as in `[:r k v]`, in `[k a b]` or in a row.
    Named,
}

/// What a step is besides a read or a write.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Act {
    Plain,
    /// Half of a compare-and-set, whose write comes straight after its read.
    Cas,
    /// A write that adds its value to a list.
    Append,
}

/// A read or write. Its key is interned as a value, since it may turn out to be part of one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step {
    pub key: ValueId,
    pub value: ValueId,
    pub kind: Kind,
    pub act: Act,
    pub shape: Shape,
    /// Whether the event has a `:key` field, and the value was a pair that begins with that key.
    pub repeats_key: bool,
}

impl Step {
    /// Whether it tells neither a key nor a value, as an invocation need not.
    pub(super) fn is_blank(&self) -> bool {
        (self.shape, self.value, self.act) == (Shape::Bare, ValueId::NULL, Act::Plain)
    }
}

#[derive(Clone, Copy)]
pub struct Event {
    /// The process's name, interned as a value.
    pub process: ValueId,
    pub line: u32,
    pub phase: Phase,
    pub function: Function,
}

/// Consecutive events, with ids and lines that hold only within the batch.
#[derive(Default)]
pub struct EventBatch {
    /// Each with how many of the steps are its own. None if it does not tell them.
    pub events: Vec<(Event, Option<u32>)>,
    pub steps: Vec<Step>,
    /// Of use only if it has a time for every event.
    pub stopwatch: Stopwatch,
    pub symbols: Symbols,
    /// Events that make no sense for a client, by processes that need not be clients.
    pub strays: Vec<Stray>,
    /// The first line of a read that returned null beside a field that may hold its real result.
    pub unused_result: Option<u32>,
    pub clues: Clues,
    pub nemesis: Vec<NemesisEvent>,
}

pub struct Stray {
    pub process: ValueId,
    pub line: u32,
    pub is_ok: bool,
    /// What is wrong with the event if the process is a client.
    pub fault: String,
}

/// Only a process with such a name is sure to be a client.
pub fn is_integer(name: &str) -> bool {
    name.parse::<i64>().is_ok()
}
