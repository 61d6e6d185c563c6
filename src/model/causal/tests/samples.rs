//! Traces to try the causal models on. Random ones hardly ever tell the models apart, so most are grown from
//! the examples that do.

use std::sync::LazyLock;

use fastrand::Rng;

use crate::Trace;
use crate::testing::{Values, store};
use crate::trace::ValueId;

/// Process, whether it writes, key, and value, of which 0 is the initial one.
pub(in crate::model) type Row = (u32, bool, u32, u32);

static LADDER: LazyLock<Vec<Vec<Row>>> = LazyLock::new(|| {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/traces/ladder")).unwrap();
    let mut paths: Vec<_> = folder.map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths.iter().map(|path| rows(&Trace::load(path).unwrap())).collect()
});

pub(in crate::model) fn rows(trace: &Trace) -> Vec<Row> {
    trace
        .operations()
        .iter()
        .map(|op| (op.process.0, op.is_write(), op.key().0, op.value.locality() as u32))
        .collect()
}

pub(in crate::model) fn build(rows: &[Row]) -> Trace {
    let mut builder = Trace::builder();
    for &(process, is_write, key, value) in rows {
        let (process, key, value) = (format!("p{process}"), format!("k{key}"), value.checked_sub(1));
        let value = value.map_or(crate::Value::NULL, Into::into);
        _ = if is_write { builder.write(process, key, value) } else { builder.read(process, key, value) };
    }
    builder.build()
}

/// Makes a read return some other write of its key, or the initial value.
pub(in crate::model) fn change_a_read(rng: &mut Rng, rows: &mut [Row], reach: usize) {
    let Some(read) = rng.choice((0..rows.len()).filter(|&row| !rows[row].1).collect::<Vec<_>>()) else {
        return;
    };
    let near = &rows[read.saturating_sub(reach)..rows.len().min(read + reach)];
    let written = near.iter().filter(|row| row.1 && row.2 == rows[read].2).map(|row| row.3);
    rows[read].3 =
        rng.choice(written.chain((read < reach).then_some(0)).collect::<Vec<_>>()).unwrap_or(rows[read].3);
}

/// One or two of the examples, joined, with a few operations added or changed and the processes interleaved.
pub(in crate::model) fn grown(seed: u64, values: Values) -> Trace {
    let rng = &mut Rng::with_seed(seed);
    let mut rows = rng.choice(&*LADDER).unwrap().clone();
    if rng.bool() {
        let (process, key) = (rng.u32(..4), rng.u32(..5));
        let shifted =
            |row: &Row| (row.0 + process, row.1, row.2 + key, if row.3 == 0 { 0 } else { row.3 + 10 });
        rows.extend(rng.choice(&*LADDER).unwrap().iter().map(shifted));
    }
    for fresh in 20..20 + rng.u32(..5) {
        let (process, copied) = (rng.u32(..4), rows[rng.usize(..rows.len())]);
        let value = if values == Values::Duplicate { copied.3 } else { fresh };
        match rng.u8(..6) {
            0 => change_a_read(rng, &mut rows, usize::MAX / 2),
            1 | 2 => rows.insert(rng.usize(..=rows.len()), (process, false, copied.2, copied.3)),
            _ => rows.insert(rng.usize(..=rows.len()), (process, true, copied.2, value)),
        }
    }
    if values == Values::Unique {
        let mut written = std::collections::HashSet::new();
        rows.retain(|row| !row.1 || written.insert((row.2, row.3)));
    }
    let mut shuffled = Vec::new();
    while !rows.is_empty() {
        let process = rows[rng.usize(..rows.len())].0;
        shuffled.push(rows.remove(rows.iter().position(|row| row.0 == process).unwrap()));
    }
    build(&shuffled)
}

/// `count` grown traces with unique values, and as many with duplicates.
pub(in crate::model) fn small(count: u64) -> impl Iterator<Item = Trace> {
    (0..count).flat_map(|seed| [grown(seed, Values::Unique), grown(seed, Values::Duplicate)])
}

/// A simulated store's log of any kind and order, with up to two reads changed. `values` are further options.
pub(in crate::model) fn simulated(seed: u64, size: usize, most_processes: u32, values: &str) -> Trace {
    let rng = &mut Rng::with_seed(seed);
    let (processes, keys, lag) = (rng.u32(2..=most_processes), rng.u32(1..=6), rng.u32(..40));
    let replication = rng.choice(["fifo", "causal", "last-writer-wins"]).unwrap();
    let mut rows = rows(&store(&format!(
        "--operations {size} --processes {processes} --keys {keys} --lag {lag} --replication {replication} --seed {seed}{values}"
    )));
    (0..rng.u8(..3)).for_each(|_| change_a_read(rng, &mut rows, 20));
    if rng.bool() {
        rows.sort_by_key(|row| row.0);
    }
    build(&rows)
}

#[test]
fn rows_stand_for_their_trace() {
    let trace = build(&[(0, true, 0, 3), (1, false, 0, 0)]);
    assert_eq!((rows(&trace), trace.at(1).value), (vec![(0, true, 0, 3), (1, false, 0, 0)], ValueId::NULL));
}
