//! Jepsen's workloads beyond the plain register, and logs that start midway.

use super::jepsen::{assert_becomes, history, trace_of};
use super::*;
use crate::trace::KeyId;

#[test]
fn a_read_of_a_list_returns_its_last_element_unless_another_has_no_source() {
    let appends = "0 :ok :txn [[:append :x 1] [:append :x 2]] | 0 :fail :txn [[:append :x 3]]";
    for (list, value) in
        [("[1 2]", "2"), ("[2 1]", "1"), ("[]", "null"), ("nil", "null"), ("[3 2]", "3"), ("[1 9 2]", "9")]
    {
        let events = format!("{appends} | 1 :ok :txn [[:r :x {list}] [:r :y []]]");
        assert_becomes(&events, &format!("0: W(x,1) W(x,2) | 1: R(x,{value}) R(y,null)"), "");
    }
    assert_becomes("0 :ok :txn [[:append :x 1] [:w :y [1]] [:r :y [1]]]", "0: W(x,1) W(y,[1]) R(y,[1])", "");
    assert_refused(
        history(&format!("{appends} | 1 :ok :txn [[:w :x 5]]")),
        "line 1: key \"x\" is appended to, but also",
    );
    assert_refused(
        history(&format!("{appends} | 1 :ok :txn [[:r :x 2]]")),
        "line 3: key \"x\" is appended to, but this",
    );
}

#[test]
fn steps_make_a_transaction_under_any_name() {
    for f in [":read", ":cas", ":transfer"] {
        assert_becomes(
            &format!("0 :invoke {f} nil | 0 :ok {f} [[:r :x 1] [\":w\" :y 2]]"),
            "0: R(x,1) W(y,2)",
            "",
        );
    }
    assert_becomes("0 :ok :step [:w :x 1]", "0: W(x,1)", "");
}

#[test]
fn a_time_out_may_tell_what_its_invocation_did_not() {
    assert_becomes("0 :invoke :write nil | 0 :info :write [:x 5]", "0: W(x,5)", "");
    assert_becomes("0 :invoke :write nil | 0 :info :write :timed-out", "0: W(register,null)", "");
    assert_becomes("0 :invoke :write [:x 1] | 0 :info :write [:x 5]", "0: W(x,1)", "");
    assert_becomes("0 :invoke :txn [[:r :x nil]] | 0 :info :txn [[:r :x 1] [:w :x 2]]", "0: W(x,2)", "");
    let untold = "0 :invoke :write nil | 0 :ok :write [:x 1] | 1 :invoke :write nil";
    assert_becomes(untold, "0: W(x,1) | 1: W(register,null)", "line 3: this call may have taken");
    assert_becomes(
        "0 :ok :write 1 | :ann :invoke :txn nil",
        "0: W(register,1)",
        "line 2: this call may have",
    );
    let told = "0 :invoke :txn [[:w :x nil]] | 0 :ok :txn [[:w :x 1]]";
    assert_becomes(&format!("{told} | 1 :invoke :txn nil"), "0: W(x,1)", "line 3: this call may have taken");
    assert_becomes(
        &format!("{told} | 0 :invoke :txn [[:w :x nil]]"),
        "0: W(x,1) W(x,null)",
        "line 3: this call may",
    );
}

#[test]
fn a_timed_out_cas_keeps_what_it_expected() {
    let trace = trace_of("0 :invoke :cas [7 2] | 0 :info :cas :timed-out");
    assert_eq!(trace.expected_by(0).map(|value| trace.symbols().value(value).to_string()), Some("7".into()));
    assert_eq!(trace.unknown_call(0), Some(&(0..1)));
}

#[test]
fn a_process_that_is_no_integer_and_never_reads_or_writes_is_no_client() {
    let write = "0 :ok :write 1";
    assert_becomes(
        &format!(":clock :invoke :bump nil | :clock :info :bump 5 | {write}"),
        "0: W(register,1)",
        "",
    );
    assert_becomes(
        &format!(":admin :ok :add 5 | {write}"),
        "0: W(register,1)",
        "line 1: process \"admin\" never",
    );
    assert_refused(history(":ann :ok :add 5 | :ann :ok :read 5"), "line 1: \"add\" is a kind of operation");
}

#[test]
fn only_free_text_may_go_on_over_several_lines() {
    let error =
        "0\t:info\t:write\t1\tERROR: conflict\n  Detail: row 7\n7 rows\n {:type :x,\n  :level :info }\n";
    assert_eq!(understood(format!("{error}1\t:ok\t:read\t1")), "0: W(register,1) | 1: R(register,1)");
    assert_refused(format!("{error}1\t:okk\t:read\t1"), "line 6: unknown type");
    assert_refused("0\t:ok\t:write\t1\n  Detail: row 7", "line 2: unknown type");
}

#[test]
fn an_object_is_its_text_unless_that_is_its_address() {
    assert_eq!(understood("0 :ok :write [:x #object [java.net.URI 0x1f \"a:b\"]]"), "0: W(x,\"a:b\")");
    assert_refused(
        "0 :ok :write #object[\"[B\" 0x1f \"[B@1f\"]",
        "line 1: this object is printed as its address",
    );
}

#[test]
fn a_read_may_return_a_collection_that_keys_start_at() {
    let events = history("0 :ok :read #{} | 0 :ok :write 1");
    assert_refused(&events, "line 1: this read returns {\"#set\":[]}, but no write");
    let reader = Reader::default().initial(crate::format::parse_value(r##"{"#set":[]}"##));
    assert_eq!(reader.read(events.as_bytes()).unwrap().len(), 2);
}

#[test]
fn each_keys_start_can_be_guessed() {
    let starts = |text: &str| {
        let trace = Reader::default().initial(0).any_initial(true).read(text.as_bytes()).unwrap();
        let start = |key| trace.symbols().value(trace.initial_of(KeyId(key))).to_string();
        (0..trace.key_count() as u32).map(start).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(starts("a: R(x,1) W(x,1) R(x,7) R(x,8) \n b: R(y,1) W(y,1) W(z,1) R(z,1)"), "7 1 0");
    let lists = "0 :ok :txn [[:append :x 3] [:r :x [1 2 3]] [:r :y [4]]] | 0 :fail :txn [[:append :y 4]]";
    assert_eq!(starts(&history(lists)), "2 null");
}

#[test]
fn steps_may_be_in_any_letter_case() {
    let log = r#"{"process":0,"type":"OK","f":"write","value":[["W",1,2],["APPEND",3,4]]}
                 {"process":0,"type":"OK","f":"read","value":[["R",1,2],["Read",3,[4]]]}"#;
    assert_eq!(understood(log), "0: W(1,2) W(3,4) R(1,2) R(3,4)");
}
