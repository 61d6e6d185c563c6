//! The times of calls: how they compare, in what unit they are, and how they are told.

use super::super::stream;
use super::{Reader, read};
use crate::Field;
use crate::trace::{Interval, KeyId, Times, Trace};

/// A table whose `rows` each have the times of a write, by a process of its own.
fn table(columns: &str, rows: &[&str]) -> String {
    let rows = rows.iter().enumerate().map(|(process, times)| format!("{process},put,x,1,{times}\n"));
    format!("process,op,key,value,{columns}\n{}", rows.collect::<String>())
}

/// Each call's start and end, and then the lapse from the first to the last.
fn told(trace: &Trace) -> String {
    if let Times::Unreadable(why) = &trace.calls().times {
        assert_eq!(trace.intervals(), []);
        return why.clone();
    }
    let word = |word: Option<String>| word.unwrap_or("?".into());
    let calls = trace
        .positioned()
        .map(|(at, _)| format!("{} to {}, ", word(trace.told_start(at)), word(trace.told_end(at))));
    calls.collect::<String>() + &word(trace.lapse(0, trace.len() as u32 - 1))
}

fn told_of(columns: &str, rows: &[&str]) -> String {
    told(&read(table(columns, rows)).unwrap())
}

#[test]
fn intervals_compare_as_the_times_do() {
    for [a, b, c] in [["0", "0.5", "7"], ["-3", "1e-30", "1e50"], ["1", "9223372036854775807", "1e19"]] {
        let trace = read(table("start,end", &[&format!("{a},{b}"), &format!("{b},{c}"), ","])).unwrap();
        let &[first, second, untold] = trace.intervals() else { panic!("{trace:?}") };
        assert!(0 < first.start && first.start < first.end && second.start < second.end);
        assert_eq!((first.end, untold), (second.start, Interval { start: 0, end: u64::MAX }));
    }
    assert_eq!(read("a: W(x,1)").unwrap().intervals(), []);
}

#[test]
fn a_unit_is_never_guessed() {
    let rows = ["1700000000000,1700000000005", "1700000001045.50,"];
    assert_eq!(told_of("start,end", &rows), "1700000000000 to 1700000000005, 1700000001045.5 to ?, ?");
}

#[test]
fn a_fields_name_may_give_its_unit() {
    for (columns, lapse) in [
        ("start_s,end_s", "8.9 s"),
        ("start_ms,end_ms", "8.9 ms"),
        ("startTimeMicros,endTimeMicros", "8.9 µs"),
        ("Start (ns),End (ns)", "8.9 ns"),
    ] {
        assert_eq!(told_of(columns, &["1,2", "10.94,12"]), format!("1 to 2, 10.94 to 12, {lapse}"));
    }
    assert_eq!(told_of("start_ms,end_ms", &["1,2", "2,3"]), "1 to 2, 2 to 3, ?");
    assert_eq!(told_of("call_ms,time_ms,starts,end_items", &["1,2,3,4"]), "? to ?, ?");
    assert_eq!(told_of("start_ms,end_ms,start,end", &["1,2,3,4"]), "3 to 4, ?");

    let reader = Reader::default().field(Field::Start, "at.begin_ms").field(Field::End, "at.done_ms");
    let log = r#"{"process":0,"op":"put","key":"x","value":1,"at":{"begin_ms":1,"done_ms":2.5}}
                 {"process":0,"op":"get","key":"x","value":1,"at":{"begin_ms":"4","done_ms":5}}"#;
    assert_eq!(told(&reader.read(log.as_bytes()).unwrap()), "1 to 2.5, 4 to 5, 1.5 ms");
    let log = "process,event,op,key,value,ts_us\na,call,put,x,1,1\na,ok,,,,2\na,call,get,x,,9\na,ok,,,1,10";
    assert_eq!(told(&read(log).unwrap()), "1 to 2, 9 to 10, 7 µs");
}

#[test]
fn one_field_that_is_named_for_both_times_is_not_called_missing() {
    let reader = Reader::default().field(Field::Start, "t").field(Field::End, "t");
    let clash = r#"--field start and --field end both name "t", which can serve only one"#;
    let refusal = reader.read(table("t", &["1"]).as_bytes()).unwrap_err();
    assert_eq!(refusal.to_string(), format!("line 1: {clash}"));
    let log = r#"{"process":0,"op":"put","key":"x","value":1,"t":1}"#;
    assert_eq!(reader.read(log.as_bytes()).unwrap().warnings(), [clash]);
}

#[test]
fn times_in_two_units_are_converted_or_not_used() {
    let trace = read(table("start_s,end_ms", &["1,2000", "2,2001", "3,"])).unwrap();
    assert_eq!(trace.intervals()[0].end, trace.intervals()[1].start);
    assert_eq!(told(&trace), "1 s to 2 s, 2 s to 2.001 s, 3 s to ?, 1 s");
    assert!(told_of("start,end_ms", &["1,", "1,2"]).starts_with("line 3: one field of times has a unit"));
}

#[test]
fn iso_times_are_told_as_the_time_of_day() {
    for (first, second, expected) in [
        ("T10:00:01.25", "T10:00:01.2589", "10:00:01.250, 10:00:01.258900 to ?, 8.9 ms"),
        ("T00:30:00+02:00", "T00:30:01+02:00", "00:30:00, 00:30:01 to ?, 1 s"),
        ("T00:30:00+02:00", "T00:30:00Z", "22:30:00 UTC, 00:30:00 UTC to ?, 2 h"),
    ] {
        let rows = [&*format!(",2024-01-31{first}"), &format!("2024-01-31{second},")];
        assert_eq!(told_of("start,end", &rows), format!("? to {expected}"));
    }
}

/// A write and then a read, whose four events have `times`.
fn history(times: [&str; 4]) -> String {
    let events = [":invoke :f :write", ":ok :f :write", ":invoke :f :read", ":ok :f :read"];
    let event = |(event, time)| format!("{{:process 0 :type {event} :value 1 :time {time}}}\n");
    events.into_iter().zip(times).map(event).collect::<String>() + "{:process :nemesis :type :info :time 0}\n"
}

#[test]
fn jepsens_times_are_told_but_its_order_is_the_time() {
    let nothing = "? to ?, ? to ?, ?";
    for (times, expected) in [
        (
            ["5", "12345600000", "12354500000", "99000000000"],
            "0.000000005 s to 12.3456 s, 12.3545 s to 99 s, 8.9 ms",
        ),
        (["0", "0", "0", "0"], "0 s to 0 s, 0 s to 0 s, ?"),
        (["1", "3", "2", "4"], nothing),
        (["1", "2", "nil", "4"], nothing),
        (["1", "2", "3.5", "4"], nothing),
        (["1", "2", "3", "99999999999999999999"], nothing),
    ] {
        for block in [16, 100, 1000] {
            let log = history(times);
            let trace =
                Reader::default().read_in_blocks(stream::open(log.as_bytes()).unwrap(), block).unwrap();
            assert_eq!(told(&trace), expected);
            assert_eq!(trace.intervals(), [Interval { start: 1, end: 2 }, Interval { start: 3, end: 4 }]);
        }
    }
    let json = r#"{"process":0,"type":"invoke","f":"write","value":1,"time":1500000000}"#;
    assert_eq!(told(&read(json).unwrap()), "1.5 s to ?, ?");
    let uninvoked = history(["1", "2", "3", "4"]) + "{:process 0 :type :ok :f :read :value 1 :time 5}";
    assert_eq!(read(uninvoked).unwrap().told_start(2), None);
}

#[test]
fn one_key_keeps_its_times() {
    let rows = "process,op,key,value,start_ms,end_ms\na,put,y,1,0,1e-40\na,put,x,1,1,2\na,get,x,1,5,6";
    let events = "{:process 1 :type :invoke :f :write :key y :value 1 :time 0}\n".to_owned()
        + &history(["1000", "2000", "5000", "6000"]).replace(":value", ":key x :value");
    for (log, expected) in [
        (rows, "1 to 2, 5 to 6, 3 ms"),
        (&events, "0.000001 s to 0.000002 s, 0.000005 s to 0.000006 s, 3 µs"),
    ] {
        let whole = read(log).unwrap();
        let part = whole.only_key(KeyId(1), &[1, 2]);
        assert_eq!((told(&part).as_str(), part.intervals()), (expected, &whole.intervals()[1..]));
    }
}

#[test]
fn times_and_lines_stay_with_their_calls_when_rows_are_dropped_or_split() {
    let log = "process,op,key,expected,value,status,start,end\nz,put,y,,1,fail,1,2\na,cas,x,,1,,3,4\n\n\
               a,get,x,,1,timeout,5,6\nb,put,x,,7,fail,5,6\na,cas,x,1,2,timeout,7,8";
    let trace = read(log).unwrap();
    assert_eq!(super::shown(&trace), "a: R(x,null) W(x,1) W(x,2)");
    assert_eq!(
        (told(&trace).as_str(), super::lines_of(&trace)),
        ("3 to 4, 3 to 4, 7 to 8, ?", vec![3, 3, 7])
    );
    assert_eq!((trace.processes().len(), trace.key_count(), trace.has_failed_writes()), (1, 1, true));
}

#[test]
fn rows_keep_their_meaning_among_very_many_words() {
    let row = |n| format!("a,put,x,{n},word{n},{}\n", if n % 2 == 0 { "ok" } else { "fail" });
    let trace =
        read(format!("process,op,key,value,kind,status\n{}", (0..300).map(row).collect::<String>())).unwrap();
    assert!(super::lines_of(&trace).into_iter().eq((2..302).step_by(2)));
}

#[test]
fn times_recorded_in_code_may_be_any_u64() {
    let mut builder = Trace::builder();
    builder.write("a", "x", 1).during(7, 7).during(0, u64::MAX).read("b", "x", 1);
    assert_eq!(told(&builder.build()), "0 to 18446744073709551615, ? to ?, ?");
}
