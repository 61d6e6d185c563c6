//! What a person is told.

use super::MODELS;
use super::samples::timed;
use crate::model::testing::certified;
use crate::testing::{Values, show};
use crate::{Model, check};

fn told(model: Model, text: &str) -> Vec<String> {
    let report = check(&text.parse().unwrap(), &certified(&[model])).unwrap();
    report.models()[0].refutation().unwrap().explanation().lines().map(|line| line.trim().into()).collect()
}

#[test]
fn a_stale_read_of_a_repeated_value_is_told_with_its_times() {
    let rows = [
        ("a,write,x,1", 0, 10),
        ("b,write,x,1", 20, 30),
        ("a,write,x,2", 50, 61),
        ("c,read,x,1", 150, 160),
        ("b,write,x,1", 170, 180),
    ];
    let time = |tenths: u32| format!("2026-01-05T10:00:00.{tenths:04}Z");
    let rows = rows.map(|(call, start, end)| format!("{call},{},{}\n", time(start), time(end))).concat();
    assert_eq!(
        told(Model::Linearizable, &format!("process,op,key,value,start,end\n{rows}")),
        [
            "c cannot have read x = 1 (line 5):",
            "1. a wrote x = 2 (line 4), and that write had ended 8.9 ms before c's read (line 5) began",
            "2. the last write of 1 before it, b's write (line 3), had ended 2 ms before that write began",
            "3. c's read (line 5) had ended 1 ms before the next write of 1, b's write (line 6), began",
            "4. so x no longer held 1 at any moment of the read",
            "anomaly: stale read (a read must not miss what ended before it began)",
        ]
    );
}

#[test]
fn two_processes_that_miss_each_others_writes_have_no_one_order() {
    assert_eq!(
        told(Model::Sequential, "a: W(x,1) R(y,null)\nb: W(y,1) R(x,null)"),
        [
            "b cannot have read x = null (line 2):",
            "1. a wrote x = 1 (line 1), and then read y = null (line 1)",
            "2. a's read of y = null (line 1) comes before b's write of y = 1 (line 2), which replaces the initial value",
            "3. b wrote y = 1 (line 2), and then read x = null (line 2)",
            "4. b's read of x = null (line 2) comes before a's write of x = 1 (line 1), which replaces the initial value",
            "5. but no one order keeps steps 1, 2, 3 and 4",
            "anomaly: no one order (all processes must agree on the order of all calls)",
        ]
    );
}

#[test]
fn two_compare_and_sets_of_one_write_are_a_lost_update() {
    let rows = "process,op,key,expected,value\na,write,x,,1\nb,cas,x,1,2\nc,cas,x,1,3";
    assert_eq!(
        told(Model::Sequential, rows),
        [
            "c cannot have changed x from 1 to 3 (line 4):",
            "1. c changed x from 1 to 3 (line 4), which only a's write (line 2) explains",
            "2. so b's compare-and-set to x = 2 (line 3) comes before c's compare-and-set to x = 3 (line 4), which replaces a's write (line 2)",
            "3. b changed x from 1 to 2 (line 3), which only a's write (line 2) explains",
            "4. so c's compare-and-set to x = 3 (line 4) comes before b's compare-and-set to x = 2 (line 3), which replaces a's write (line 2)",
            "5. but no one order keeps steps 2 and 4",
            "anomaly: lost update (only one compare-and-set can replace a write)",
        ]
    );
}

#[test]
fn a_call_that_timed_out_counts_only_with_the_read_that_shows_it() {
    let rows = "process,op,key,expected,value,status\na,write,x,,0,ok\nb,cas,x,0,1,timeout\nc,cas,x,0,2,ok\nd,read,x,,1,ok";
    assert_eq!(
        told(Model::Sequential, rows)[1],
        "1. the outcome of b's compare-and-set (line 3) is unknown, but it took effect: d read x = 1 (line 5), which depends on it"
    );
}

#[test]
fn every_violation_has_steps_and_a_drawing_and_time_has_a_line() {
    let mut drawn = 0;
    for trace in timed(450, 12, Values::Unique).chain(timed(700, 12, Values::Duplicate)) {
        for model in MODELS {
            let (report, mut page) = (check(&trace, &certified(&[model])).unwrap(), Vec::new());
            let Some(refutation) = report.models()[0].refutation() else { continue };
            crate::render::html::write_report(&mut page, "trace", &report).unwrap();
            let (page, story) = (String::from_utf8(page).unwrap(), refutation.explanation());
            assert!(story.contains(" 2. "), "{story}\n{}", show(&trace));
            assert_eq!(page.contains("on a time line"), model == Model::Linearizable, "{}", show(&trace));
            assert!(page.contains(" bad"), "{}", show(&trace));
            drawn += 1;
        }
    }
    assert!(drawn > 400, "{drawn}");
}
