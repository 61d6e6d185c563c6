//! The traces that the ratios are measured on. All but the stale one meet the models that they are checked for.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::Command;

use super::{PRAMCHECK, Result, seconds};

const MILLION: usize = 1_000_000;

/// The path of each, in the order of the list at the end.
pub fn prepare(directory: &Path) -> Result<[PathBuf; 17]> {
    let file = |name: &str, write: &dyn Fn(File) -> Result<()>| -> Result<PathBuf> {
        let path = directory.join(name);
        if !path.exists() {
            let unfinished = tempfile::NamedTempFile::new_in(directory)?;
            write(unfinished.reopen()?)?;
            unfinished.persist(&path)?;
        }
        Ok(path)
    };
    let store = |arguments: &'static str| {
        move |out: File| {
            seconds(
                Command::new(PRAMCHECK).args(["generate", "store"]).args(arguments.split(' ')).stdout(out),
            )
            .map(drop)
        }
    };
    let unique = |name: &str| std::fs::read_to_string(directory.join(name));
    Ok([
        file("unique-1m.jsonl", &store("--operations 1000000 --processes 10 --keys 100 --lag 100"))?,
        file("unique-10m.jsonl", &store("--operations 10000000 --processes 10 --keys 100 --lag 100"))?,
        file("copies-10m.jsonl", &|out| Ok(write_copies(&unique("unique-1m.jsonl")?, BufWriter::new(out))?))?,
        file("counters-1m.jsonl", &|out| {
            Ok(write_with_counters(&unique("unique-1m.jsonl")?, BufWriter::new(out))?)
        })?,
        file("counters-10m.jsonl", &|out| {
            Ok(write_with_counters(&unique("unique-10m.jsonl")?, BufWriter::new(out))?)
        })?,
        file("unique-1m-often-stale.jsonl", &|out| {
            Ok(write_with_stale_reads(&unique("unique-1m.jsonl")?, BufWriter::new(out))?)
        })?,
        file("clients-1m.jsonl", &|out| Ok(write_clients(BufWriter::new(out))?))?,
        file("jepsen-unique-1m.edn", &|out| Ok(write_history(BufWriter::new(out))?))?,
        file("duplicate-1k.jsonl", &store("--operations 1000 --processes 5 --keys 10 --values 5 --lag 50"))?,
        file(
            "memory-1m.jsonl",
            &store("--operations 1000000 --processes 10 --keys 100 --lag 100 --replication causal"),
        )?,
        file(
            "convergent-1m.jsonl",
            &store("--operations 1000000 --processes 10 --keys 100 --lag 100 --replication last-writer-wins"),
        )?,
        file(
            "memory-20k-duplicate.jsonl",
            &store("--operations 20000 --processes 5 --keys 10 --values 5 --replication causal"),
        )?,
        file(
            "convergent-20k-duplicate.jsonl",
            &store("--operations 20000 --processes 5 --keys 10 --values 5 --replication last-writer-wins"),
        )?,
        file(
            "atomic-1m.jsonl",
            &store("--operations 1000000 --processes 20 --keys 100 --replication one-copy"),
        )?,
        file(
            "atomic-100k-duplicate.jsonl",
            &store(
                "--operations 100000 --processes 20 --keys 1 --values 5 --cas-share 0.5 --timeout-share 0.01 --replication one-copy",
            ),
        )?,
        file(
            "followers-1m.jsonl",
            &store(
                "--operations 1000000 --processes 10 --keys 100 --reads 0.7 --order client --replication followers",
            ),
        )?,
        file(
            "followers-20k-duplicate.jsonl",
            &store("--operations 20000 --processes 5 --keys 10 --values 5 --lag 20 --replication followers"),
        )?,
    ])
}

/// Ten copies of a log, each on keys of its own, so that every value is written to ten keys.
fn write_copies(log: &str, mut out: impl Write) -> io::Result<()> {
    for copy in 0..10 {
        out.write_all(log.replace(r#""key":""#, &format!(r#""key":"{copy}"#)).as_bytes())?;
    }
    out.flush()
}

/// Numbers the values of each key 1, 2, 3 and so on. The value must be the last field of its line.
fn write_with_counters(log: &str, mut out: impl Write) -> io::Result<()> {
    let mut counters = HashMap::<&str, HashMap<&str, usize>>::new();
    for line in log.lines() {
        let (head, value) = line.split_once(r#""value":"#).ok_or(io::ErrorKind::InvalidData)?;
        let (_, key) = head.split_once(r#""key":"#).ok_or(io::ErrorKind::InvalidData)?;
        if value == "null}" {
            writeln!(out, "{line}")?;
            continue;
        }
        let numbers = counters.entry(key).or_default();
        let next = numbers.len() + 1;
        writeln!(out, r#"{head}"value":{}}}"#, numbers.entry(value).or_insert(next))?;
    }
    out.flush()
}

/// Follows one read in a hundred by a read of what its value's writer had written to the key before.
fn write_with_stale_reads(log: &str, mut out: impl Write) -> io::Result<()> {
    let (mut rng, mut latest, mut before) = (fastrand::Rng::with_seed(1), HashMap::new(), HashMap::new());
    for line in log.lines() {
        writeln!(out, "{line}")?;
        let mut op: serde_json::Value = serde_json::from_str(line)?;
        let value = op["value"].take();
        if op["op"] == "write" {
            before.extend(latest.insert(op.to_string(), value.clone()).map(|older| (value, older)));
        } else if let Some(older) = before.get(&value).filter(|_| rng.u8(..100) == 0) {
            op["value"] = older.clone();
            writeln!(out, "{op}")?;
        }
    }
    out.flush()
}

/// A million operations on one copy of the data, by 5,000 processes of which ten are alive at a time,
/// on keys that drift. Each is a process, `read` or `write`, a key and a value.
fn sessions() -> impl Iterator<Item = (usize, &'static str, usize, Option<usize>)> {
    let (mut rng, mut memory) = (fastrand::Rng::with_seed(1), HashMap::new());
    (0..MILLION).map(move |step| {
        let (process, key) = (step / 2000 * 10 + rng.usize(..10), step / 200 + rng.usize(..10));
        if rng.bool() {
            return (process, "read", key, memory.get(&key).copied());
        }
        memory.insert(key, step);
        (process, "write", key, Some(step))
    })
}

fn write_clients(mut out: impl Write) -> io::Result<()> {
    for (process, op, key, value) in sessions() {
        let value = value.map_or("null".into(), |value| value.to_string());
        writeln!(out, r#"{{"process":"p{process}","op":"{op}","key":"k{key}","value":{value}}}"#)?;
    }
    out.flush()
}

/// The same operations as Jepsen logs them: an invocation and a completion for each.
fn write_history(mut out: impl Write) -> io::Result<()> {
    for (step, (process, op, key, value)) in sessions().enumerate() {
        for (index, kind, value) in
            [(2 * step, "invoke", value.filter(|_| op == "write")), (2 * step + 1, "ok", value)]
        {
            let value = value.map_or("nil".into(), |value| value.to_string());
            writeln!(
                out,
                "{{:index {index}, :time {index}000, :type :{kind}, :process {process}, :f :{op}, :value [{key} {value}]}}"
            )?;
        }
    }
    out.flush()
}
