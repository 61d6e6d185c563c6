//! `pramcheck generate`, run as a user runs it.

mod common;

use common::{generate, pramcheck};
use serde_json::Value;

/// People name instances by their arguments, so a change that fails this test must not be made.
#[test]
fn a_seed_gives_the_same_bytes_for_ever() {
    let store = "store --operations 3000 --processes 5 --keys 7";
    let pinned = [
        (store.into(), 0x99d5_9cf4),
        (format!("{store} --values 3 --lag 200 --seed 18446744073709551615"), 0x9ba6_2b0e),
        (format!("{store} --fault stale-read --seed 2"), 0x8014_57bd),
        (format!("{store} --fault lost-own-write --values 4 --seed 3"), 0xf058_6c7f),
        (format!("{store} --fault reordered-writes --lag 0 --seed 4"), 0x21d9_2c04),
        (format!("{store} --values 5 --reads 0.9 --skew 1.3 --stalls 0.01 --order buffered"), 0x698a_ce3e),
        (format!("{store} --replication causal --fault reply-before-post"), 0x490d_efad),
        (format!("{store} --replication last-writer-wins --values 4"), 0xf8f5_3e26),
        (format!("{store} --replication one-copy --cas-share 0.3 --timeout-share 0.1"), 0xe675_7077),
        (
            format!("{store} --replication one-copy --values 5 --clock-tick 9 --fault missed-write"),
            0xbeab_0241,
        ),
        (
            format!("{store} --replication followers --stalls 0.01 --cas-share 0.3 --order buffered"),
            0xcbd4_1f98,
        ),
        ("three-partition --sizes 3,3,2,2,2,2".into(), 0x10dd_b87a),
        ("three-partition --groups 5 --bound 26 --solvable yes --seed 5".into(), 0x3cab_849e),
        ("three-partition --groups 10 --bound 60 --solvable no --seed 6".into(), 0x4f6b_251c),
        ("three-partition --groups 30 --bound 200 --solvable no --seed 7".into(), 0xf4ce_57e5),
        ("three-partition --groups 50 --bound 21 --solvable no --seed 8".into(), 0x1a92_5e90),
    ];
    for (arguments, checksum) in pinned {
        let mut crc = flate2::Crc::new();
        crc.update(generate(&arguments).as_bytes());
        assert_eq!(crc.sum(), checksum, "{arguments}");
    }
}

#[test]
fn generated_traces_are_decided_as_promised() {
    let cases = [
        ("store --operations 2000 --processes 4 --keys 5", 0),
        ("store --operations 200 --processes 3 --keys 5 --values 3", 0),
        ("store --operations 2000 --processes 4 --keys 5 --fault lost-own-write", 1),
        ("three-partition --groups 2 --bound 10 --solvable yes", 0),
    ];
    for (arguments, status) in cases {
        pramcheck("check -").write_stdin(generate(arguments)).assert().code(status);
    }
}

#[test]
fn the_two_strongest_models_tell_the_stores_apart() {
    let store = "store --operations 1000 --processes 4 --keys 3 --cas-share 0.3 --timeout-share 0.02";
    let cases = [
        ("one-copy", 0),
        ("one-copy --values 5 --clock-tick 20", 0),
        ("one-copy --values 5 --fault missed-write", 1),
        ("followers --clock-tick 1", 1),
    ];
    for (replication, status) in cases {
        let trace = generate(&format!("{store} --replication {replication}"));
        pramcheck("check --model sequential -").write_stdin(trace.clone()).assert().code(0);
        pramcheck("check --model linearizable -").write_stdin(trace).assert().code(status);
    }
}

#[test]
fn the_witness_spells_out_the_partition() {
    let sizes = [3, 3, 2, 2, 2, 2];
    let trace = generate("three-partition --sizes 3,3,2,2,2,2");
    let operations: Vec<Value> =
        serde_json::Deserializer::from_str(&trace).into_iter().map(Result::unwrap).collect();
    assert_eq!(operations.len(), 24 * 2 + 4 * 7 * 2);

    let checked = pramcheck("check --json --witness --process p0 -").write_stdin(trace).assert().success();
    let report: Value = serde_json::from_slice(&checked.get_output().stdout).unwrap();
    let schedule = report["processes"][0]["schedule"].as_array().unwrap();
    let opened: Vec<u32> = schedule
        .iter()
        .map(|position| &operations[position.as_u64().unwrap() as usize])
        .filter(|op| op["op"] == "write" && op["value"] == 2)
        .map(|op| sizes[op["process"].as_str().unwrap()[1..].parse::<usize>().unwrap()])
        .collect();
    assert_eq!(opened.chunks(3).map(|group| group.iter().sum()).collect::<Vec<u32>>(), [7, 7]);
}

#[test]
fn a_bad_request_prints_its_cause_and_no_trace() {
    let cases = [
        ("three-partition --sizes 1,2,3,4", "multiple of three"),
        ("three-partition --sizes 3,3,2,2,2,2 --groups 2", "cannot be used with"),
        ("three-partition --groups 2", "--bound"),
        ("three-partition", "--sizes"),
        ("store --operations 10 --processes 0 --keys 1", "--processes"),
        ("store --operations 2 --processes 2 --keys 1 --fault stale-read", "no room"),
    ];
    for (arguments, cause) in cases {
        let failed = pramcheck(&format!("generate {arguments}")).assert().code(2).stdout("");
        let message = String::from_utf8_lossy(&failed.get_output().stderr);
        assert!(message.contains(cause), "{arguments}: {message}");
    }
}
