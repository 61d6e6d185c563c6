//! Both tables against a map of every write.

use std::collections::HashMap;

use fastrand::Rng;

use super::*;
use crate::Value;

/// Counters for the trace or for each key, few values or scattered ones. Some reads are old, early or made up,
/// and in half of the traces a few writes repeat a value or write null.
fn random_trace(seed: u64, size: usize) -> Trace {
    let rng = &mut Rng::with_seed(seed);
    let (keys, style, repeats) = (rng.usize(1..=size / 10 + 1), seed % 4, rng.bool());
    let (mut written, mut ops) = (vec![Vec::new(); keys], Vec::new());
    for now in 0..size as u32 {
        let key = rng.usize(..keys);
        let old = |age: usize| written[key].iter().rev().nth(age).copied();
        let (is_write, value) = match rng.usize(..20) {
            0 if repeats && rng.usize(..size) < 40 => (true, old(rng.usize(..8))),
            0 => (false, Some(rng.u32(..20))),
            1..10 => (false, old(rng.usize(..8) / 3)),
            _ => (true, Some([now, written[key].len() as u32, rng.u32(..20), rng.u32(..)][style as usize])),
        };
        written[key].extend(value.filter(|_| is_write));
        ops.push((is_write, key, Value::from(value)));
    }
    if rng.u8(..4) == 0 {
        rng.shuffle(&mut ops);
    }
    let mut builder = Trace::builder();
    if rng.u8(..4) == 0 {
        builder.initial(3);
    }
    for (is_write, key, value) in ops {
        match (is_write, rng.u8(..20)) {
            (true, 0) => builder.compare_and_set(0, key, rng.u32(..20), value),
            (true, 1) => builder.maybe_compare_and_set(builder.len() + 1, key, rng.u32(..20), value),
            (true, _) => builder.write(0, key, value),
            (false, _) => builder.read(0, key, value),
        };
    }
    builder.build()
}

fn assert_exact(sources: &Sources, seed: u64) {
    let (trace, mut writes) = (sources.trace, HashMap::<_, Vec<Position>>::new());
    trace.writes().for_each(|(position, op)| writes.entry((op.key(), op.value)).or_default().push(position));
    let has_duplicates =
        writes.iter().any(|(&(key, value), all)| all.len() > 1 || value == trace.initial_of(key));
    assert_eq!(sources.has_duplicates(), has_duplicates, "seed {seed}");
    sources.warm_up(&(0..trace.len() as Position).collect::<Vec<_>>());
    for (position, op) in trace.positioned() {
        let (value, found) = match trace.expected_by(position) {
            Some(value) => (value, sources.of_expected(position, value)),
            None if op.is_write() => continue,
            None => (op.value, sources.of(position)),
        };
        let all = writes.get(&(op.key(), value)).map_or(&[][..], Vec::as_slice);
        let expected = match (all, value == trace.initial_of(op.key())) {
            ([], false) => Source::Nowhere,
            ([], true) => Source::Initial,
            (&[write], false) => Source::Write(write),
            _ => Source::Several,
        };
        assert_eq!(found, expected, "seed {seed}, position {position}");
    }
}

#[test]
fn matching_in_advance_is_exact_with_tables_of_any_size() {
    for seed in 0..2000 {
        let rng = &mut Rng::with_seed(seed);
        let longest = if seed % 5 == 0 { 3000 } else { 40 };
        let trace = &random_trace(seed, rng.usize(..longest));
        let table = Table::ByPosition(ByPosition::with_sizes(trace, 1 << rng.u8(..14), rng.usize(..9)));
        assert_exact(&Sources { trace, table }, seed);
    }
}

#[test]
fn sources_are_exact_whichever_table_is_chosen() {
    let mut counts = [0, 0];
    for seed in 0..400 {
        let trace = random_trace(seed, if seed < 40 { 6000 } else { seed as usize - 40 });
        let sources = Sources::new(&trace);
        counts[usize::from(matches!(sources.table, Table::ByPosition(_)))] += 1;
        assert_exact(&sources, seed);
    }
    assert!(counts.iter().all(|&count| count >= 10), "{counts:?}");
}
