//! For tests: a decider written from the definition, and small traces to try engines on.

use std::collections::HashSet;

use fastrand::Rng;

use crate::trace::{Position, ProcessId, ValueId};
use crate::{Options, Outcome, Trace, Value, Verdict, check};

/// A trace in the text notation.
pub(crate) fn trace(text: &str) -> Trace {
    text.parse().expect("a valid trace")
}

/// What `generate store` prints for these arguments.
pub(crate) fn store(arguments: &str) -> Trace {
    let words = ["store"].into_iter().chain(arguments.split(' ')).map(String::from);
    let mut bytes = Vec::new();
    crate::generate::Recipe::parse(words).unwrap().prepare().unwrap().write(&mut bytes).unwrap();
    crate::Reader::default().read(&bytes[..]).unwrap()
}

/// The positions of an observer's view, in file order.
pub(crate) fn view_positions(trace: &Trace, observer: ProcessId) -> Vec<Position> {
    let visible = trace.positioned().filter(|(_, op)| op.is_write() || op.process == observer);
    visible.map(|(position, _)| position).collect()
}

/// Whether these operations, given in file order, have a legal schedule. Tries every interleaving.
pub(crate) fn has_legal_schedule(trace: &Trace, positions: &[Position]) -> bool {
    type State = (Vec<usize>, Vec<ValueId>);
    fn completes(trace: &Trace, chains: &[Vec<Position>], state: State, seen: &mut HashSet<State>) -> bool {
        let finished = chains.iter().zip(&state.0).all(|(chain, &done)| done == chain.len());
        finished
            || seen.insert(state.clone())
                && (0..chains.len()).any(|chain| {
                    let Some(&position) = chains[chain].get(state.0[chain]) else { return false };
                    let (op, (mut progress, mut memory)) = (trace.at(position), state.clone());
                    progress[chain] += 1;
                    let before = std::mem::replace(&mut memory[op.key().index()], op.value);
                    (op.is_write() || before == op.value)
                        && completes(trace, chains, (progress, memory), seen)
                })
    }
    let mut chains = vec![Vec::new(); trace.processes().len()];
    positions.iter().for_each(|&position| chains[trace.at(position).process.index()].push(position));
    let start = (
        vec![0; chains.len()],
        (0..trace.key_count() as u32)
            .map(|key| trace.initial_of(crate::trace::KeyId(key)))
            .collect::<Vec<_>>(),
    );
    completes(trace, &chains, start, &mut HashSet::new())
}

/// Whether an observer's view is consistent, by brute force.
pub(crate) fn is_consistent(trace: &Trace, observer: ProcessId) -> bool {
    has_legal_schedule(trace, &view_positions(trace, observer))
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Values {
    Unique,
    Duplicate,
}

/// Process, whether it writes, key, value.
type Row = (usize, bool, usize, Option<u32>);

fn build(rng: &mut Rng, mut rows: Vec<Row>) -> Trace {
    if rng.u8(..4) == 0 {
        rows.sort_by_key(|row| row.0);
    }
    let mut builder = Trace::builder();
    let initial = if rng.u8(..4) == 0 { Value::from("start") } else { Value::NULL };
    builder.initial(initial.clone());
    for (process, is_write, key, value) in rows {
        let (process, key, value) =
            (format!("p{process}"), format!("k{key}"), value.map_or(initial.clone(), Value::from));
        if is_write {
            builder.write(process, key, value)
        } else {
            builder.read(process, key, value)
        };
    }
    builder.build()
}

/// Up to `size` operations of a FIFO store, some of whose reads are then changed at random.
pub(crate) fn random_trace(seed: u64, size: usize, values: Values) -> Trace {
    let rng = &mut Rng::with_seed(seed);
    let (processes, keys, value_count) = (rng.usize(2..=4), rng.usize(1..=4), rng.u32(1..=4));
    let mut replicas = vec![vec![None; keys]; processes];
    let mut delivered = vec![vec![0; processes]; processes];
    let mut logs: Vec<Vec<(usize, Option<u32>)>> = vec![Vec::new(); processes];
    let mut rows = Vec::new();
    for now in 0..rng.usize(size / 2..=size) {
        let (process, key) = (rng.usize(..processes), rng.usize(..keys));
        for _ in 0..rng.usize(..5) {
            let from = rng.usize(..processes);
            if let Some(&(key, value)) = logs[from].get(delivered[process][from]).filter(|_| from != process)
            {
                replicas[process][key] = value;
                delivered[process][from] += 1;
            }
        }
        let is_write = rng.u8(..10) < if process == 0 { 2 } else { 7 };
        if is_write {
            replicas[process][key] = match values {
                Values::Unique => Some(now as u32),
                Values::Duplicate => rng.u32(..=value_count).checked_sub(1),
            };
            logs[process].push((key, replicas[process][key]));
        }
        rows.push((process, is_write, key, replicas[process][key]));
    }
    for _ in 0..rng.usize(..=4) {
        let Some(read) = rng.choice((0..rows.len()).filter(|&row| !rows[row].1).collect::<Vec<_>>()) else {
            break;
        };
        let written = rows.iter().filter(|row| row.1 && row.2 == rows[read].2).map(|row| row.3);
        let unwritten = if rng.u8(..20) == 0 { Some(999) } else { None };
        rows[read].3 = rng.choice(written.chain([unwritten]).collect::<Vec<_>>()).flatten();
    }
    build(rng, rows)
}

/// A trace in which keys' sources hold each other up in a ring within one slot. Spare sources and a
/// choice of where the flags are make the ring avoidable in some traces and not in others.
pub(crate) fn planted_cycle(seed: u64) -> Trace {
    let rng = &mut Rng::with_seed(seed);
    let ring = rng.usize(2..=3);
    let (mut rows, mut reads): (Vec<Row>, Vec<Row>) = (Vec::new(), Vec::new());
    for key in 0..ring {
        let (writer, flag) = (key + 1, ring + key);
        let mut chain = vec![(writer, true, key, Some(1)), (writer, true, (key + 1) % ring, Some(0))];
        chain.insert(if rng.u8(..5) == 0 { 1 } else { 2 }, (writer, true, flag, Some(1)));
        if rng.bool() {
            chain.insert(0, (writer, true, key, Some(1)));
        }
        if rng.u8(..6) == 0 {
            chain.push((writer, true, rng.usize(..ring), Some(1)));
        }
        rows.extend(chain);
        reads.push((0, false, flag, Some(1)));
    }
    let mut keys: Vec<usize> = (0..ring).collect();
    rng.shuffle(&mut keys);
    reads.extend(keys.into_iter().map(|key| (0, false, key, Some(1))));
    if rng.u8(..4) == 0 {
        rng.shuffle(&mut reads);
    }
    build(rng, [reads, rows].concat())
}

/// A trace with almost no write to spare: the writes that p0's reads need, dealt out to a few chains, and
/// then slightly disordered. Counting arguments bite here, and hardly ever on other random traces.
pub(crate) fn tight_trace(seed: u64) -> Trace {
    let rng = &mut Rng::with_seed(seed);
    let (keys, values, writers) = (rng.usize(1..=3), rng.u32(2..=4), rng.usize(2..=5));
    let (mut memory, mut own, mut foreign) = (vec![None; keys], Vec::new(), Vec::new());
    for _ in 0..rng.usize(6..=16) {
        let (key, value, is_write) = (rng.usize(..keys), Some(rng.u32(..values)), rng.u8(..10) == 0);
        if std::mem::replace(&mut memory[key], value) != value && !is_write || rng.u8(..12) == 0 {
            foreign.push((rng.usize(1..=writers), true, key, value));
        }
        own.push((0, is_write, key, value));
    }
    for _ in 0..rng.usize(..=3).min(foreign.len()) {
        let (from, to) = (rng.usize(..foreign.len()), rng.usize(..foreign.len()));
        foreign.swap(from, to);
    }
    build(rng, [own, foreign].concat())
}

/// Short stories on keys of their own, with some writes to spare. p0 follows them in turns or one after another.
/// Most writers keep to one story, and most stories to one key.
pub(crate) fn joined_trace(seed: u64) -> Trace {
    let rng = &mut Rng::with_seed(seed);
    let (mut own, mut foreign, takes_turns) = (Vec::new(), Vec::new(), rng.bool());
    for story in 0..rng.usize(1..=3) {
        let (keys, values, spare) = (2 * story..=2 * story + rng.usize(..4) / 3, rng.u32(2..=4), rng.u8(..4));
        let first_writer = if rng.u8(..3) == 0 { 1 } else { 1 + 2 * story };
        let (writers, start, mut memory) =
            (first_writer..=first_writer + rng.usize(..3), foreign.len(), [None; 6]);
        for _ in 0..rng.usize(2..=8 - 2 * story) {
            let (key, value) = (rng.usize(keys.clone()), Some(rng.u32(..values)));
            if rng.u8(..8) < spare {
                foreign.push((rng.usize(writers.clone()), true, key, Some(rng.u32(..=values))));
            }
            let is_write = rng.u8(..10) == 0;
            if std::mem::replace(&mut memory[key], value) != value && !is_write {
                foreign.push((rng.usize(writers.clone()), true, key, value));
            }
            own.push((0, is_write, key, value));
        }
        for _ in 0..rng.usize(..=2).min(foreign.len() - start) {
            let from = rng.usize(start..foreign.len());
            let earliest = if rng.u8(..4) == 0 { 0 } else { start };
            let to = rng.usize(earliest..foreign.len());
            foreign.swap(from, to);
        }
    }
    if takes_turns {
        let mut moments = [0; 3];
        own.sort_by_cached_key(|&(_, _, key, _)| {
            moments[key / 2] += rng.u32(..10);
            moments[key / 2]
        });
    }
    build(rng, [own, foreign].concat())
}

/// `count` traces of each kind that the general engines must handle.
pub(crate) fn mixed_traces(count: u64, size: usize) -> impl Iterator<Item = Trace> {
    (0..count).flat_map(move |seed| {
        [
            random_trace(seed, size, Values::Duplicate),
            random_trace(seed, size, Values::Unique),
            planted_cycle(seed),
            tight_trace(seed),
        ]
    })
}

/// A trace in the text notation, or as JSON Lines if that would lose something, for failure messages.
pub(crate) fn show(trace: &Trace) -> String {
    let calls = trace.calls();
    if calls.times.exist() || !calls.expected.is_empty() || !calls.unknown.is_empty() {
        let mut lines = Vec::new();
        crate::format::write_jsonl(trace, 0..trace.len() as Position, &mut lines).unwrap();
        return String::from_utf8(lines).unwrap();
    }
    let symbols = trace.symbols();
    let line = |(_, op): (Position, crate::trace::Operation)| {
        let kind = if op.is_write() { 'W' } else { 'R' };
        format!(
            "{}: {kind}({},{})\n",
            symbols.process(op.process),
            symbols.key(op.key()),
            symbols.value(op.value)
        )
    };
    trace.positioned().map(line).collect()
}

/// Checks each trace with `options`, and compares every process's verdict with brute force.
pub(crate) fn assert_exact(options: &Options, traces: impl Iterator<Item = Trace>) {
    let (options, mut verdicts) = (options.clone().witness(true), Vec::new());
    for trace in traces {
        let report = check(&trace, &options).unwrap_or_else(|error| panic!("{error}\n{}", show(&trace)));
        for process in report.processes() {
            let expected = if is_consistent(&trace, process.observer) {
                Verdict::Consistent
            } else {
                Verdict::Violation
            };
            assert_eq!(process.verdict(), expected, "{} in\n{}", process.process(), show(&trace));
            if let Outcome::Consistent(schedule) = process.outcome() {
                let mut listed = schedule.order().expect("a witness");
                listed.sort_unstable();
                assert_eq!(listed, view_positions(&trace, process.observer));
            }
        }
        verdicts.push(report.verdict());
    }
    for verdict in [Verdict::Consistent, Verdict::Violation] {
        let count = verdicts.iter().filter(|&&found| found == verdict).count();
        assert!(count * 6 >= verdicts.len(), "only {count} of {} traces are {verdict}", verdicts.len());
    }
}
