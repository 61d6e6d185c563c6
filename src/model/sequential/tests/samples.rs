//! Small logs of calls, near the line between consistent and not.

use fastrand::Rng;
use serde_json::json;

use crate::testing::Values;
use crate::{Reader, Trace};

#[derive(Clone, Copy, Debug)]
pub(in crate::model) struct Row {
    process: usize,
    key: usize,
    needs: Option<u32>,
    gives: Option<u32>,
    is_unknown: bool,
    start: Option<u64>,
    end: Option<u64>,
}

/// Up to `size` calls on one copy, some of them served from the past, and then a few changed at random. Keys start
/// at 0. The seed draws the shape: processes, keys, time-outs, compare-and-set, the clock's tick, and whether a
/// process's calls may overlap.
pub(in crate::model) fn rows(seed: u64, size: usize, values: Values) -> Vec<Row> {
    let rng = &mut Rng::with_seed(seed);
    let mut pick = |choices: &[u64]| choices[rng.usize(..choices.len())];
    let (processes, keys, value_count) =
        (pick(&[2, 3, 4, 6]) as usize, pick(&[1, 1, 2, 3]) as usize, pick(&[2, 3, 4]) as u32);
    let (timeouts, swaps, tick) = (pick(&[0, 0, 15, 40]), pick(&[0, 30, 70]), pick(&[1, 1, 10, 30, 100]));
    let (length, lag, overlaps) = (pick(&[5, 25, 60]), pick(&[0, 0, 3]) as usize, pick(&[0, 0, 0, 1]) == 1);
    let (mut log, mut seen, mut rows) = (vec![vec![0; keys]], vec![0; processes], Vec::<Row>::new());
    for now in (1..=rng.usize(size / 2..=size) as u64).map(|step| 100 + 10 * step) {
        let (process, key, is_update) = (rng.usize(..processes), rng.usize(..keys), rng.bool());
        let (mut memory, mut start) = (log[log.len() - 1].clone(), now - rng.u64(..length));
        if let Some(previous) = rows.iter_mut().rfind(|row| row.process == process) {
            start = start.max(previous.start.unwrap() + 1).max(if overlaps {
                0
            } else {
                previous.end.unwrap().min(now)
            });
            previous.end = if overlaps { previous.end } else { previous.end.min(Some(start)) };
        }
        let (start, end) = (Some(start), Some(now + rng.u64(..length)));
        let mut row = Row { process, key, needs: None, gives: None, is_unknown: false, start, end };
        if is_update {
            row.gives = Some(if values == Values::Unique { now as u32 } else { rng.u32(..value_count) });
            (row.needs, row.is_unknown) =
                ((rng.u64(..100) < swaps).then_some(memory[key]), rng.u64(..100) < timeouts);
            if !row.is_unknown || rng.bool() {
                memory[key] = row.gives.unwrap();
                log.push(memory);
            }
        }
        seen[process] =
            seen[process].max((log.len() - 1).saturating_sub(if is_update { 0 } else { rng.usize(..=lag) }));
        row.needs = if is_update { row.needs } else { Some(log[seen[process]][key]) };
        rows.push(row);
    }
    for row in &mut rows {
        (row.start, row.end) = (row.start.map(|time| time / tick), row.end.map(|time| time / tick));
    }
    (0..rng.usize(..3)).for_each(|_| change_a_read(rng, &mut rows));
    if rng.u8(..10) == 0 {
        let row = rng.choice(rows.iter_mut().skip(1).collect::<Vec<_>>()).unwrap();
        *if rng.bool() { &mut row.start } else { &mut row.end } = None;
    }
    if rng.u8(..4) == 0 {
        rows.sort_by_key(|row| row.process);
    }
    rows
}

pub(in crate::model) fn change_a_read(rng: &mut Rng, rows: &mut [Row]) {
    if let Some(read) =
        rng.choice((0..rows.len()).filter(|&row| rows[row].needs.is_some()).collect::<Vec<_>>())
    {
        let near = rows[read.saturating_sub(8)..rows.len().min(read + 4)].iter();
        let written = near.filter(|row| row.key == rows[read].key).filter_map(|row| row.gives);
        rows[read].needs = rng.choice(written.chain([0]).collect::<Vec<_>>());
    }
}

pub(in crate::model) fn build(rows: &[Row]) -> Trace {
    let line = |row: &Row| {
        let op =
            ["write", "read", "cas"][usize::from(row.needs.is_some()) << usize::from(row.gives.is_some())];
        let (expected, status) =
            (row.needs.filter(|_| op == "cas"), if row.is_unknown { "unknown" } else { "ok" });
        json!({"process": row.process, "op": op, "key": row.key, "value": row.gives.or(row.needs), "expected": expected,
               "status": status, "start": row.start, "end": row.end})
        .to_string()
    };
    Reader::default()
        .initial(0)
        .read(rows.iter().map(line).collect::<Vec<_>>().join("\n").as_bytes())
        .unwrap()
}

/// A Jepsen history of transactions, some of which time out, on a store that runs their steps one at a time.
fn transactions(seed: u64, values: Values) -> Trace {
    let rng = &mut Rng::with_seed(seed);
    let (mut memory, mut running, mut text) = ([0; 2], [const { None }; 3], String::new());
    for now in 1..rng.u32(8..18) {
        let process = rng.usize(..running.len());
        let Some(steps) = running[process].take() else {
            let mut step = |index| {
                let value = if values == Values::Unique { 3 * now + index } else { rng.u32(..3) };
                (rng.usize(..2), rng.bool().then_some(value))
            };
            let steps: Vec<_> = (0..1 + now % 3).map(&mut step).collect();
            let told = steps.iter().map(|(key, value)| {
                value.map_or(format!("[:r {key} nil]"), |value| format!("[:w {key} {value}]"))
            });
            text += &format!(
                "{{:process {process} :type :invoke :f :txn :value [{}]}}\n",
                told.collect::<String>()
            );
            running[process] = Some(steps);
            continue;
        };
        let run = |&(key, value): &(usize, Option<u32>)| match value {
            Some(value) => {
                memory[key] = if rng.u8(..5) == 0 { memory[key] } else { value };
                format!("[:w {key} {value}]")
            }
            None => format!("[:r {key} {}]", memory[key]),
        };
        let told: String = steps.iter().map(run).collect();
        let outcome = if rng.u8(..4) == 0 { "info" } else { "ok" };
        text += &format!("{{:process {process} :type :{outcome} :f :txn :value [{told}]}}\n");
    }
    Reader::default().initial(0).read(text.as_bytes()).unwrap()
}

/// `count` traces of each kind.
pub(in crate::model) fn timed(count: u64, size: usize, values: Values) -> impl Iterator<Item = Trace> {
    let both = move |seed| {
        [Some(build(&rows(seed, size, values))), (seed % 4 == 0).then(|| transactions(seed, values))]
    };
    (0..count).flat_map(both).flatten().filter(|trace| super::super::times::survey(trace).is_ok())
}
