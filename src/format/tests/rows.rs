//! Rows that say more than an operation: results, statuses, calls and returns, times and paths.

use super::*;
use crate::Field;
use crate::trace::Times;

/// A table whose rows `|` separates.
fn table(rows: &str) -> String {
    rows.split('|').map(|row| row.trim().to_owned() + "\n").collect()
}

#[track_caller]
fn assert_read_by(reader: &Reader, text: &str, expected: &str, warnings: &[&str]) {
    let trace = reader.read(text.as_bytes()).unwrap();
    assert_eq!(shown(&trace), expected);
    assert_eq!(trace.warnings().len(), warnings.len(), "{:?}", trace.warnings());
    for (found, expected) in trace.warnings().iter().zip(warnings) {
        assert!(found.contains(expected), "{found}");
    }
}

#[track_caller]
fn assert_table(rows: &str, expected: &str, warnings: &[&str]) {
    assert_read_by(&Reader::default(), &table(rows), expected, warnings);
}

#[test]
fn a_result_is_believed_only_if_reads_have_nothing_else_and_it_shows_a_write() {
    let log = "client,op,key,value,Response | a,put,x,1,OK";
    assert_table(
        &format!("{log} | a,get,x,,1 | a,get,y,,miss | a,get,x,,7"),
        "a: W(x,1) R(x,1) R(y,null) R(x,7)",
        &[],
    );
    assert_table(&format!("{log} | a,get,x,1,200 | a,get,y,,OK"), "a: W(x,1) R(x,1) R(y,null)", &[]);
    assert_table(
        &format!("{log} | a,get,x,,7"),
        "a: W(x,1) R(x,null)",
        &["line 3: this read has a result, which"],
    );
    assert_table(
        &format!("{log} | a,get,x,1, | a,get,x,,1"),
        "a: W(x,1) R(x,1) R(x,null)",
        &["--field result="],
    );
    assert_table(&format!("{log} | a,get,x,,hit"), "a: W(x,1)", &["is a hit but does not tell its value"]);
    let named = Reader::default().field(Field::Result, "response");
    assert_read_by(&named, &table(&format!("{log} | a,get,x,5,7")), "a: W(x,1) R(x,7)", &[]);
}

#[test]
fn a_json_read_needs_a_value_or_a_result_that_is_believed() {
    let read = |rest: &str| format!(r#"{}{{"process":"a","op":"get","key":"x",{rest}}}"#, json_write("1"));
    assert_eq!(understood(read(r#""output":1"#)), "a: W(x,1) R(x,1)");
    assert_eq!(understood(read(r#""value":"","output":1"#)), "a: W(x,1) R(x,1)");
    assert_eq!(understood(read(r#""output":null"#)), "a: W(x,1) R(x,null)");
    assert_refused(read(r#""output":2"#), "line 2: this read has no \"value\" field");
    let misspelt = Reader::default().field(Field::Result, "outptu").read(read(r#""value":null"#).as_bytes());
    assert_eq!(
        misspelt.unwrap_err().to_string(),
        "no record has the field \"outptu\", which --field result names"
    );
}

#[test]
fn a_status_says_whether_a_write_happened() {
    let log = |status: &str| format!("client,op,key,value,outcome | a,put,x,1,{status} | a,get,x,1,");
    for status in ["OK", "Success", "true", ""] {
        assert_table(&log(status), "a: W(x,1) R(x,1)", &[]);
    }
    for status in ["fail", "FAILED", "failure", "aborted", ":rejected"] {
        assert_table(&log(status), "a: R(x,1)", &[]);
    }
    for status in ["unknown", "info", "Timeout", "timed out", "TIMED_OUT", "error", "False"] {
        assert_table(&log(status), r#""a~1": W(x,1) | a: R(x,1)"#, &["line 2: process \"a\" went on"]);
    }
    assert_table(&(log("201") + "pending"), "a: W(x,1) R(x,1)", &["the status 201 and \"pending\" were"]);
    assert_refused(
        r#"{"client":"a","op":"put","key":"x","status":"timeout"}"#,
        "line 1: this event has no usable",
    );
    assert_table("client,op,key,value,result | a,put,x,1,failed", "a: W(x,1)", &["--field status="]);
}

#[test]
fn false_on_a_read_of_null_means_not_found_unless_the_field_is_named() {
    let log = table("client,op,key,value,ok | a,put,x,1,true | a,get,x,,false | a,get,x,2,false");
    assert_read_by(&Reader::default(), &log, "a: W(x,1) R(x,null)", &["line 3: a read of null has"]);
    assert_read_by(&Reader::default().field(Field::Status, "ok"), &log, "a: W(x,1)", &[]);
}

#[test]
fn two_fields_that_fit_an_optional_one_give_a_warning() {
    assert_table(
        "client,op,key,value,ok,status | a,put,x,1,true,fail | a,get,x,,,",
        "a: R(x,null)",
        &["\"status\" was taken"],
    );
    assert_table("client,op,key,value,Start,start | a,put,x,1,1,2", "a: W(x,1)", &["could be \"start\""]);
    assert_read_by(
        &Reader::default(),
        &json_write(r#"1,"old":1,"from":2"#).repeat(2),
        "a: W(x,1) W(x,1)",
        &["both"],
    );
}

#[test]
fn a_return_takes_from_its_call_what_it_leaves_out() {
    let log = r#"{"client":"a","phase":"Invocation","op":"put","key":"x","value":1}
                 {"client":"b","phase":"invocation","op":"get","key":"x"}
                 {"client":"a","phase":"Response","value":"OK"}
                 {"client":"c","op":"put","key":"y","value":2}
                 {"client":"b","phase":"response","result":1}
                 {"client":"b","phase":"invocation","op":"cas","key":"x","old":1,"new":3}
                 {"client":"b","phase":"timeout"}"#;
    let trace = read(log).unwrap();
    assert_eq!(shown(&trace), "a: W(x,1) | b: R(x,1) | c: W(y,2) | b: W(x,3)");
    assert_eq!((lines_of(&trace), trace.warnings()), (vec![3, 5, 4, 6], &[][..]));
    assert_refused(log.split_once('\n').unwrap().1, "line 2: this row has no key, and no call");
}

#[test]
fn type_may_say_call_where_another_field_holds_the_op() {
    for op in ["operation", "f"] {
        let log = format!(
            "process,type,{op},key,value | 0,call,write,x,1 | 0,ok,write,x, | 0,call,read,x, | 0,ok,read,x,1"
        );
        assert_table(&log, "0: W(x,1) R(x,1)", &[]);
    }
}

#[test]
fn rows_are_paired_only_if_the_file_has_both_kinds() {
    assert_table("client,kind,op,key,value | a,call,put,x,1 | a,call,get,x,1", "a: W(x,1) R(x,1)", &[]);
    assert_table("client,type,op,key,value | a,info,put,x,1 | a,info,get,x,1", "a: W(x,1) R(x,1)", &[]);
    assert_table(
        "client,type,op,key,value | a,debug,put,x,1 | a,error,get,x,1",
        "a: W(x,1) R(x,1)",
        &["line 3: this row"],
    );
}

#[test]
fn a_word_that_may_be_a_status_but_was_not_taken_for_one_is_pointed_out() {
    assert_table(
        "client,phase,op,key,value | a,ok,put,x,1 | a,failure,get,x,1",
        "a: W(x,1) R(x,1)",
        &["line 3: this row was"],
    );
    assert_table("client,phase,op,key,value | a,start,put,x,1 | a,end,get,x,1", "a: W(x,1) R(x,1)", &[]);
    assert_table(
        "client,event,op,key,value | a,call,get,x, | a,back,get,x,1",
        "a: R(x,null) R(x,1)",
        &["none says that it is a return"],
    );
    assert_table(
        "client,event,op,key,value | a,start,get,x, | b,end,get,x,1",
        "b: R(x,1)",
        &["follows no call"],
    );
    assert_table(
        "client,event,op,key,old,value | a,call,cas,x,1,2 | a,return,,,,mismatch",
        "a: R(x,1) W(x,2)",
        &["may say that it failed"],
    );
    let log = "client,op,key,value,result | a,put,x,1,";
    assert_table(
        &format!("{log} | a,get,x,,1 | a,get,x,,timeout"),
        "a: W(x,1) R(x,1)",
        &["may say that it failed"],
    );
    assert_table(&format!("{log} | a,get,x,0,1"), "a: W(x,1) R(x,0)", &["--field result="]);
}

#[test]
fn a_compare_and_set_says_what_it_expected() {
    assert_table("client,op,key,from,value | a,Compare-And-Swap,x,,2", "a: R(x,null) W(x,2)", &[]);
    assert_table("client,op,key,value | a,cas,x,\"[1,2]\"", "a: R(x,1) W(x,2)", &[]);
    assert_refused(table("client,op,key,value | a,cas,x,2"), "line 2: no \"expected\" column");
}

#[test]
fn a_name_may_be_a_path() {
    let reader = Reader::default().field(Field::Op, "in.op").field(Field::Key, "in.args.0");
    let reader = reader.field(Field::Value, "in.v").field(Field::Result, "result.v");
    let log = r#"{"client":"a","in":{"op":"put","args":["x"],"v":1},"result":null}
                 {"client":"a","in":{"op":"get","args":["x"],"v":0},"result":null}
                 {"client":"a","in":{"op":"get","args":["x"],"v":0},"result":{"v":1}}
                 {"client":"a","in":{"op":"get","args":["y"],"v":2},"in.op":"put"}"#;
    assert_read_by(&reader, log, "a: W(x,1) R(x,null) R(x,1) W(y,2)", &[]);
    assert_refused(log, r#"line 1: no "op" field (found "client", "in", "in.op", "#);
}

#[test]
fn times_are_kept_if_they_can_be_compared() {
    let spans = |rows: &str| {
        let trace = read(table(rows)).unwrap();
        if let Times::Unreadable(why) = &trace.calls().times {
            return why.clone();
        }
        let spell = |time: Option<_>| time.map_or("?".into(), |time| format!("{time}"));
        let spans = trace.positioned().map(|(position, _)| trace.span_of(position));
        spans
            .map(|span| format!("{}-{}", spell(span.start()), spell(span.end())))
            .collect::<Vec<_>>()
            .join(" ")
    };
    let timed = "client,op,key,value,call,return | a,put,x,1,0.5,1e3";
    assert_eq!(spans(&format!("{timed} | a,get,x,1,1001,")), "0.5-1000 1001-?");
    assert!(spans(&format!("{timed} | a,get,x,1,soon,")).starts_with("line 3: a time is neither"));
    assert!(
        spans(&format!("{timed} | a,get,x,1,2024-01-01T00:00Z,")).starts_with("line 3: a time is not in")
    );
    let paired = |time| {
        format!("client,event,op,key,value,{time} | a,call,put,x,1,10 | b,call,put,x,2,20 | a,ok,,,,30")
    };
    assert_eq!(spans(&paired("time")), "10-30 20-?");
    assert_eq!(spans(&paired("start")), "10-30 20-?");
    assert_eq!(spans(&paired("size")), "1-3 2-?");
    assert_table(
        &format!("{timed} | b,get,x,1,0,0 | a,get,x,1,0,0"),
        "a: W(x,1) | b: R(x,1) | a: R(x,1)",
        &["line 4: the start"],
    );
}

#[test]
fn null_may_have_other_spellings() {
    let reader = Reader::default().null("NotFound").null(-1).initial(-1);
    for log in [
        "a: W(x,1) R(x,NotFound) R(x,-1)",
        &table("client,op,key,value,output | a,put,x,1, | a,get,x,,NotFound | a,get,x,-1,"),
        ":a :ok :write [x 1]\n:a :ok :read [x NotFound]\n:a :ok :read [x -1]",
    ] {
        assert_read_by(&reader, log, "a: W(x,1) R(x,null) R(x,null)", &[]);
        assert_eq!(reader.read(log.as_bytes()).unwrap().default_initial(), Default::default());
    }
}

#[test]
fn names_that_may_be_one_process_are_pointed_out() {
    for (first, second) in [("Bob", "bob"), ("c 1", "C1"), ("zoe\u{301}", "zoé"), ("ａ", "a\u{200b}")] {
        let trace = read(format!("\"{first}\": W(x,1)\nann: W(x,2)\n\"{second}\": R(x,1)")).unwrap();
        assert!(trace.warnings()[0].contains("differ only in case"), "{first}");
    }
    assert!(read("Ann: W(x,1)\nzoe: W(x,2)\nzoé: R(x,1)").unwrap().warnings().is_empty());
}

#[test]
fn plume_text_starts_at_zero_and_leaves_out_what_was_aborted() {
    let log = "w(1,10,0,0)\nw(1,11,0,-1)\nr(1,5,1,-1)\n\nr(2, 0, 0, 0)\n";
    let trace = read(log).unwrap();
    assert_eq!((shown(&trace), trace.calls().has_transactions), ("0: W(1,10) R(2,0)".into(), true));
    assert_eq!(trace.default_initial(), trace.at(1).value);
    assert_eq!(
        Reader::default().initial(10).read(log.as_bytes()).unwrap().default_initial(),
        trace.at(0).value
    );
    assert_refused("w(1,10,0,0)\nw(1,11,0)", "line 2: expected w(key,value,session,txn)");
}

#[test]
fn results_in_a_field_of_unknown_name_are_pointed_out() {
    let warnings = |log: &str| read(log).unwrap().warnings().join("; ");
    for name in ["ret", "Got", "return"] {
        let log = format!("client,op,key,value,{name} | a,put,x,1,ok | a,get,y,,none | a,get,x,,1");
        assert_table(&log, "a: W(x,1) R(y,null) R(x,null)", &[&format!("--field result={name}")]);
        let named = Reader::default().field(Field::Result, name).null("none");
        assert_read_by(&named, &table(&log), "a: W(x,1) R(y,null) R(x,1)", &[]);
    }
    let json = |rest: &str| format!(r#"{{"process":"a","op":"read","key":"x",{rest}}}"#) + "\n";
    for (rest, name) in [(r#""value":"","got":1"#, "got"), (r#""value":0,"out":{"v":1}"#, "out.v")] {
        assert!(warnings(&(json_write("1") + &json(rest))).ends_with(&format!("result={name}")));
    }
    let late = json(r#""value":null,"got":null,"at":7"#).repeat(50_000) + &json(r#""value":null,"got":1"#);
    assert!(warnings(&(late.clone() + &json_write("1"))).starts_with("line 50001: no read has a value"));
    assert_eq!(warnings(&(late + &json_write("1") + &json(r#""value":1"#))), "");
    let paired = "client,event,op,key,value,got | a,call,put,x,1, | a,ok,,,, | a,call,get,x,, | a,ok,,,,1";
    assert_table(paired, "a: W(x,1) R(x,null)", &["line 5: no read has a value"]);
    for other in ["seq | a,put,x,1,0 | a,get,x,,1", "host | a,put,x,1,h | a,get,x,,h"] {
        assert_table(&format!("client,op,key,value,{other}"), "a: W(x,1) R(x,null)", &[]);
    }

    let events = |name: &str| {
        format!(
            "{{:process 0 :type :ok :f :write :value [1 5]}}\n{{:process 0 :type :ok :f :read :value [1 nil] :{name} 5}}"
        )
    };
    for name in ["got", "result"] {
        assert_read_by(&Reader::default(), &events(name), "0: W(1,5) R(1,null)", &["--field result="]);
        assert_read_by(&Reader::default().field(Field::Result, name), &events(name), "0: W(1,5) R(1,5)", &[]);
    }
    assert_eq!(warnings(&events("index")), "");
}

#[test]
fn a_failure_that_is_no_status_is_pointed_out() {
    let log = |name: &str, word: &str| format!("client,op,key,value,{name} | a,put,x,1, | a,put,x,2,{word}");
    for (name, word) in [("error", "refused"), ("Err", "true"), ("state", "failed"), ("result", "ERR busy")] {
        assert_table(&log(name, word), "a: W(x,1) W(x,2)", &["line 3: this row"]);
    }
    for (name, yes, no) in [("committed", "true", "False"), ("swapped", "1", "0"), ("timed_out", "no", "yes")]
    {
        assert_table(&log(name, yes), "a: W(x,1) W(x,2)", &[]);
        assert_table(&log(name, no), "a: W(x,1) W(x,2)", &["line 3: this row"]);
    }
    for word in ["", "false", "0", "<nil>", "not found"] {
        assert_table(&log("error", word), "a: W(x,1) W(x,2)", &[]);
    }
    assert_table("client,op,key,value,status,error | a,put,x,1,, | a,put,x,2,fail,busy", "a: W(x,1)", &[]);
    assert_table(
        "client,op,key,value,result | a,del,x,,false | a,del,x,,timeout",
        "a: W(x,null) W(x,null)",
        &["line 3"],
    );
}

#[test]
fn false_on_a_read_of_a_blank_value_is_pointed_out() {
    let log = table("client,op,key,value,ok | a,put,x,1,true | a,get,x,0,false");
    assert_read_by(&Reader::default(), &log, "a: W(x,1)", &["give its value with --null"]);
    assert_read_by(&Reader::default().null(0), &log, "a: W(x,1) R(x,null)", &["a read of null has"]);
}

#[test]
fn an_acknowledgement_is_not_what_was_written() {
    let log = "client,event,op,key,old,new,value";
    for word in ["OK", "true", "0"] {
        assert_table(&format!("{log} | a,call,put,x,,,1 | a,return,put,x,,,{word}"), "a: W(x,1)", &[]);
    }
    assert_table(&format!("{log} | a,call,cas,x,1,2, | a,return,cas,x,,,true"), "a: R(x,1) W(x,2)", &[]);
    assert_table(&format!("{log} | a,,cas,x,1,2,true"), "a: R(x,1) W(x,2)", &[]);
    assert_table(&format!("{log} | a,,cas,x,1,2,false"), "a: R(x,1) W(x,2)", &["may say that it failed"]);
    let fixed_form = r#"{"client":"a","kind":"call","op":"put","key":"x","value":"v"}
                        {"client":"a","kind":"return","op":"put","key":"x","value":""}
                        {"client":"a","kind":"call","op":"get","key":"x","value":""}
                        {"client":"a","kind":"return","op":"","key":"","value":"v"}"#;
    assert_read_by(&Reader::default(), fixed_form, "a: W(x,v) R(x,v)", &[]);
}

#[test]
fn rows_that_may_be_a_call_and_its_return_are_paired_or_pointed_out() {
    let log =
        |name, call, answer| format!("client,{name},op,key,value | a,{call},get,x, | a,{answer},get,x,1");
    for (call, answer) in [("call", "ret"), ("INV", "RES"), ("req", "resp")] {
        assert_table(&log("event", call, answer), "a: R(x,1)", &[]);
    }
    assert_table(&log("state", "invoke", "ok"), "a: R(x,1)", &[]);
    let doubled = "a: R(x,null) R(x,1) W(x,2) W(x,2)";
    for (name, call, answer) in [("phase", "start", "end"), ("dir", "send", "recv"), ("end", "", "7")] {
        let log = format!("{} | a,{call},put,x,2 | a,{answer},put,x,2", log(name, call, answer));
        assert_table(&log, doubled, &["line 3: each operation is in two rows"]);
        assert_table(&format!("{log} | a,{answer},get,x,2"), &format!("{doubled} R(x,2)"), &[]);
    }
    let odd = log("event", "call", "return") + " | a,call,get,x, | a,threw,get,x,";
    assert_table(&odd, "a: R(x,1) R(x,null)", &["line 5: this row repeats"]);
}

#[test]
fn a_path_into_an_empty_object_is_null() {
    let read = |out: &str| format!(r#"{{"process":"a","op":"get","key":"x","out":{out}}}"#);
    let log = [read("{}"), read(r#"{"v":1}"#), read("{ }")].join("\n");
    assert_read_by(
        &Reader::default().field(Field::Result, "out.v"),
        &log,
        "a: R(x,null) R(x,1) R(x,null)",
        &[],
    );
}

#[test]
fn labels_of_whole_operations_do_not_pair_them() {
    for (name, first, second) in
        [("kind", "inv", "res"), ("state", "request", "ok"), ("event", "start", "done")]
    {
        for (rows, expected) in [
            (["put,x,1", "get,x,1"], "a: W(x,1) R(x,1)"),
            (["put,x,1", "put,x,2"], "a: W(x,1) W(x,2)"),
            (["get,x,1", "get,x,2"], "a: R(x,1) R(x,2)"),
            (["get,x,", "get,y,"], "a: R(x,null) R(y,null)"),
        ] {
            let log = format!("client,{name},op,key,value | a,{first},{} | a,{second},{}", rows[0], rows[1]);
            assert_table(&log, expected, &["match no call"]);
        }
    }
    let empty_key = r#"{"process":"a","op":"write","key":"","value":1,"state":"ok"}"#;
    assert_eq!(understood(empty_key), understood(empty_key.replace("state", "other")));
}
