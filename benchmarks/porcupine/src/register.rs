//! Keyed registers as a model for porcupine-rs, and a trace's calls as its operations.

use std::collections::HashMap;
use std::io::BufRead;

use anyhow::{Context, Result, bail};
use porcupine_rs::{Model, Operation};
use serde::Deserialize;
use serde_json::Value;

/// Keys and values are numbered as they are read, so that the peer compares and hashes only integers.
type Id = u32;
const NULL: Id = 0;

#[derive(Clone, Debug)]
pub struct Registers;

#[derive(Clone, Copy, Debug)]
pub enum Action {
    Read(Id),
    Write(Id),
    CompareAndSet { expected: Id, value: Id, is_certain: bool },
}

impl Model for Registers {
    type State = Id;
    type Op = (Id, Action);
    type Metadata = ();

    fn partition_operations(history: &[Operation<Self>]) -> Vec<Vec<Operation<Self>>> {
        let mut by_key = Vec::new();
        for operation in history {
            let key = operation.op.0 as usize;
            by_key.resize_with(by_key.len().max(key + 1), Vec::new);
            by_key[key].push(operation.clone());
        }
        by_key.retain(|operations| !operations.is_empty());
        by_key
    }

    fn init() -> Id {
        NULL
    }

    fn step(&held: &Id, &(_, action): &Self::Op) -> (bool, Id) {
        match action {
            Action::Read(value) => (value == held, held),
            Action::Write(value) => (true, value),
            Action::CompareAndSet { expected, value, .. } if expected == held => (true, value),
            Action::CompareAndSet { is_certain, .. } => (!is_certain, held),
        }
    }
}

/// Another field could mean something to pramcheck, and the two would then check different calls.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Line {
    #[serde(rename = "process")]
    _process: Value,
    op: Op,
    key: Value,
    value: Value,
    #[serde(default)]
    expected: Value,
    #[serde(default)]
    status: Status,
    start: i64,
    end: Option<i64>,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Op {
    Read,
    Write,
    Cas,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Status {
    #[default]
    Ok,
    Fail,
    Unknown,
}

#[derive(Default)]
struct Ids(HashMap<String, Id>);

impl Ids {
    /// As in pramcheck, `"7"` equals `7`.
    fn of(&mut self, value: Value) -> Id {
        let text = match value {
            Value::Null => return NULL,
            Value::String(text) => text,
            other => other.to_string(),
        };
        let next = self.0.len() as Id + 1;
        *self.0.entry(text).or_insert(next)
    }
}

pub fn read(trace: impl BufRead) -> Result<Vec<Operation<Registers>>> {
    let (mut keys, mut values, mut history) = (Ids::default(), Ids::default(), Vec::new());
    for line in serde_json::Deserializer::from_reader(trace).into_iter::<Line>() {
        let line =
            line.context("expected JSON Lines with whole-number times, as `pramcheck convert` prints")?;
        let (return_time, is_certain) = match (line.status, &line.op, line.end) {
            (Status::Fail, ..) | (Status::Unknown, Op::Read, _) => continue,
            // It may then take effect after all else, which is as good as never.
            (Status::Unknown, ..) => (i64::MAX, false),
            (Status::Ok, _, Some(end)) if end >= line.start => (end, true),
            (Status::Ok, ..) => bail!("the call that starts at {} has no end, or an earlier one", line.start),
        };
        let value = values.of(line.value);
        let action = match line.op {
            Op::Read => Action::Read(value),
            Op::Write => Action::Write(value),
            Op::Cas => Action::CompareAndSet { expected: values.of(line.expected), value, is_certain },
        };
        let op = (keys.of(line.key), action);
        history.push(Operation { client_id: None, call_time: line.start, return_time, op, metadata: None });
    }
    Ok(history)
}

#[cfg(test)]
mod tests {
    /// Each call is its op, key, value, start, end, status and expected value.
    fn is_linearizable(calls: &[&str]) -> bool {
        let names = ["op", "key", "value", "start", "end", "status", "expected"];
        let line = |call: &&str| {
            let fields = names.iter().zip(call.split(' ')).map(|(name, word)| match word.parse::<u32>() {
                Err(_) if word != "null" => format!(r#","{name}":"{word}""#),
                _ => format!(r#","{name}":{word}"#),
            });
            format!("{{\"process\":0{}}}\n", fields.collect::<String>())
        };
        let trace: String = calls.iter().map(line).collect();
        porcupine_rs::check_operations(&super::read(trace.as_bytes()).unwrap())
    }

    #[test]
    fn equal_times_overlap() {
        assert!(is_linearizable(&["write x 1 0 5", "read x null 5 9"]));
        assert!(!is_linearizable(&["write x 1 0 5", "read x null 6 9"]));
    }

    #[test]
    fn each_key_is_a_register_of_its_own() {
        assert!(is_linearizable(&["write x 1 0 1", "read y null 2 3", "read x 1 4 5"]));
        assert!(!is_linearizable(&["write x 1 0 1", "read y 1 2 3"]));
    }

    #[test]
    fn an_unknown_write_takes_effect_after_its_start_or_never() {
        assert!(is_linearizable(&["write x 1 2 3 unknown", "read x null 4 5", "read x 1 6 7"]));
        assert!(is_linearizable(&["write x 1 2 3 unknown", "read x null 4 5"]));
        assert!(!is_linearizable(&["read x 1 0 1", "write x 1 2 3 unknown"]));
    }

    #[test]
    fn a_compare_and_set_takes_effect_only_on_what_it_expected() {
        assert!(is_linearizable(&["write x 1 0 1", "cas x 2 2 3 unknown 1", "read x 2 4 5"]));
        assert!(is_linearizable(&["write x 1 0 1", "cas x 2 2 3 unknown 7", "read x 1 4 5"]));
        assert!(!is_linearizable(&["write x 1 0 1", "cas x 2 2 3 unknown 7", "read x 2 4 5"]));
        assert!(!is_linearizable(&["write x 1 0 1", "cas x 2 2 3 ok 7"]));
        assert!(!is_linearizable(&["write x 1 0 1", "cas x 2 2 3 fail 1", "read x 2 4 5"]));
    }
}
