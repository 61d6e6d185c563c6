//! 3-Partition traces among other traffic. Effort is counted in states, which no machine changes.

mod common;

use common::{generate, run};

/// The exit status, and the states of the stage that decided p0, or its hardest group of keys.
fn effort(trace: &str) -> (i32, u64) {
    let ran = run("check - --process p0 --engine search --json --no-explain --timeout 0 -v", trace);
    let decided = ran.stderr.lines().filter(|line| line.contains("decided in"));
    let states = decided.filter_map(|line| line.strip_suffix(" states)")?.rsplit_once('(')?.1.parse().ok());
    (ran.code, states.max().unwrap_or_default())
}

#[test]
fn other_traffic_does_not_multiply_a_puzzles_states() {
    let settled = |writer: &str, key: &str| -> String {
        (100..400).map(|value| format!("{writer}: W({key},{value})\np0: R({key},{value})\n")).collect()
    };
    let spare = |writer: &str| format!("{writer}: W(z,0) W(z,1) W(z,0) W(z,1)\n");
    let clutter = [
        (settled("other", "y"), String::new()),
        (settled("other", "x"), String::new()),
        (settled("a0", "y"), String::new()),
        (String::new(), spare("s0") + &spare("s1") + "p0: R(z,1)\n"),
        (spare("a0") + &spare("a1"), "p0: R(z,1)\n".into()),
        ("s0: W(x,1)\ns1: W(x,3)\ns2: W(x,77)\n".into(), String::new()),
    ];
    for (solvable, code) in [("yes", 0), ("no", 1)] {
        let puzzle =
            generate(&format!("three-partition --groups 7 --bound 40 --solvable {solvable} --seed 1"));
        let puzzle = run("convert - --to text", puzzle).stdout;
        let clean = effort(&puzzle);
        assert!(clean.0 == code && (code == 0 || clean.1 > 10_000), "{clean:?}");
        for (index, (before, after)) in clutter.iter().enumerate() {
            let cluttered = effort(&format!("{before}{puzzle}{after}"));
            let is_alike = cluttered.0 == code && cluttered.1 <= 2 * clean.1 + 10_000;
            assert!(is_alike, "clutter {index}: {cluttered:?}, against {clean:?}");
        }
    }
}
