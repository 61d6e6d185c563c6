//! How events become operations.

use super::*;
use crate::format::syntax::{Cursor, Edn};

/// A `history.txt` of the events that `|` separates.
pub fn history(events: &str) -> String {
    events.split('|').map(|event| event.trim().splitn(4, ' ').collect::<Vec<_>>().join("\t") + "\n").collect()
}

/// The trace that the events give, which must be the same in every notation.
#[track_caller]
pub fn trace_of(events: &str) -> Trace {
    let text = history(events);
    let each = |spell: &dyn Fn([&str; 4]) -> String| -> String {
        text.lines()
            .map(|line| spell(line.split('\t').collect::<Vec<_>>().try_into().unwrap()) + "\n")
            .collect()
    };
    let edn = each(&|[process, stage, f, value]| {
        format!("{{:process {process}, :type {stage}, :f {f}, :value {value}}}")
    });
    let log = each(&|columns| format!("INFO  jepsen.util - {}", columns.join(" ")));
    let json = each(&|columns| {
        let [process, stage, f, value] = columns.map(|edn| {
            let atom = Cursor::<Edn>::new(&format!("{edn} "), 0).atom().map(|atom| atom.to_json());
            atom.unwrap()
        });
        format!(r#"{{"process":{process},"type":{stage},"f":{f},"value":{value}}},"#)
    });
    let trace = read(&text).unwrap();
    for other in [format!("({edn})"), edn, log, format!("[{json}]")] {
        let other = read(other).unwrap();
        assert_eq!((shown(&other), lines_of(&other)), (shown(&trace), lines_of(&trace)));
        assert_eq!(other.warnings(), trace.warnings());
    }
    trace
}

#[track_caller]
pub fn assert_becomes(events: &str, expected: &str, warning: &str) {
    let trace = trace_of(events);
    assert_eq!(shown(&trace), expected);
    match trace.warnings() {
        [] => assert_eq!(warning, ""),
        [found] => assert!(!warning.is_empty() && found.starts_with(warning), "{found}"),
        many => panic!("{many:?}"),
    }
}

#[test]
fn operations_take_their_positions_from_invocations_and_their_lines_from_completions() {
    let trace = trace_of(
        "0 :invoke :read nil | 1 :invoke :write 3 | :nemesis :info :start nil | 1 :ok :write 3 | \
         2 :ok :read nil | 0 :ok :read 3",
    );
    assert_eq!(shown(&trace), "0: R(register,3) | 1: W(register,3) | 2: R(register,null)");
    assert_eq!(lines_of(&trace), [6, 4, 5]);
}

#[test]
fn a_cas_is_a_read_and_a_write() {
    assert_becomes("0 :invoke :cas [1 2] | 0 :ok :cas [1 2]", "0: R(register,1) W(register,2)", "");
    assert_becomes("0 :invoke :cas [:k [nil 2]] | 0 :ok :cas [:k [nil 2]]", "0: R(k,null) W(k,2)", "");
}

#[test]
fn a_transaction_is_its_steps() {
    let steps = "[[:r :x 1] [:write :y 2]]";
    for invocation in
        ["[[:r :x nil] [:write :y 2]]", "nil", "[[:r :x nil]]", "[[:r :x nil] [:w :y 2] [:w :z 3]]"]
    {
        let events = format!("0 :invoke :txn {invocation} | 1 :ok :txn [[:w :x 1]] | 0 :ok :txn {steps}");
        assert_becomes(&events, "0: R(x,1) W(y,2) | 1: W(x,1)", "");
    }
    assert_becomes(
        "0 :ok :write [[:w 1 5]] | 0 :ok :read [[:r 1 5] [:r 2 nil]]",
        "0: W(1,5) R(1,5) R(2,null)",
        "",
    );
    assert_becomes("0 :ok :txn [7 [[:w :x 1]]]", "0: W([7,\"x\"],1)", "");
}

#[test]
fn a_failed_write_is_no_operation_but_is_remembered() {
    let trace = trace_of("0 :invoke :write [:x 7] | 0 :fail :write :refused | 1 :ok :read [:x 7]");
    assert_eq!((shown(&trace), trace.processes().len()), ("1: R(x,7)".into(), 1));
    let failed = trace.failed_writes(trace.at(0).key(), trace.at(0).value);
    assert_eq!(
        failed.map(|write| (write.process.to_string(), write.line)).collect::<Vec<_>>(),
        [("0".into(), 2)]
    );
}

#[test]
fn a_call_with_no_known_outcome_leaves_only_its_writes() {
    assert_becomes("0 :invoke :cas [:k [1 2]] | 0 :info :cas :timed-out", "0: W(k,2)", "");
    assert_becomes("0 :invoke :txn [[:w :x 1] [:r :y nil] [:w :y 2]]", "0: W(x,1) W(y,2)", "");
    assert_becomes("0 :info :write [:k 1] | 1 :info :read :timed-out", "0: W(k,1)", "");
}

#[test]
fn such_writes_move_only_if_their_process_has_a_later_operation() {
    let start = "0 :ok :write [:k 1] | 0 :invoke :write [:k 2] | 0 :info :write nil";
    let moved = "line 2: process 0 went on";
    assert_becomes(
        &format!("{start} | 0 :ok :read [:k 1]"),
        r#"0: W(k,1) | "0~1": W(k,2) | 0: R(k,1)"#,
        moved,
    );
    assert_becomes(
        &format!("{start} | 0 :invoke :write [:k 3]"),
        r#"0: W(k,1) | "0~1": W(k,2) | 0: W(k,3)"#,
        moved,
    );
    let nothing = "0 :invoke :write [:k 3] | 0 :fail :write [:k 3] | 0 :invoke :read [:k nil]";
    assert_becomes(&format!("{start} | {nothing}"), "0: W(k,1) W(k,2)", "");
    assert_becomes(
        r#"0 :invoke :write [:k 1] | 0 :invoke :read nil | 0 :ok :read [:k 1] | "0~1" :ok :read [:k 1]"#,
        r#""0~1'": W(k,1) | 0: R(k,1) | "0~1": R(k,1)"#,
        "line 1: process 0 went on",
    );
}

#[test]
fn each_call_that_moves_gets_its_own_process_even_on_one_line() {
    let call = |steps| format!("{{:process 0 :type :invoke :f :txn :value [{steps}]}}");
    let text = ["[:w :x 1] [:r :x nil] [:w :y 1]", "[:w :x 2]", "[:w :x 3]"].map(call).concat();
    assert_eq!(understood(text), r#""0~1": W(x,1) W(y,1) | "0~2": W(x,2) | 0: W(x,3)"#);
}

#[test]
fn pairs_hold_keys_only_if_the_whole_history_has_that_shape() {
    let keyed = "0 :ok :write [:x 1] | 0 :ok :cas [:x [1 2]] | 0 :invoke :read [:y nil] | 0 :ok :read nil";
    assert_becomes(keyed, "0: W(x,1) R(x,1) W(x,2) R(y,null)", "");
    assert_becomes(
        &format!("{keyed} | 0 :ok :read 5"),
        r#"0: W(register,["x",1]) R(register,x) W(register,[1,2]) R(register,null) R(register,5)"#,
        "shapes are mixed: line 1 has [key value], but line 5 has no key",
    );
}

#[test]
fn a_key_may_be_a_field_of_its_own() {
    let text = r#"{:process 0, :type :ok, :f :put, :key "a", :value [1 2]}
                  {:process 0, :type :invoke, :f :get, :key "b"}
                  {:process 0, :type :ok, :f :get, :value 3}"#;
    assert_eq!(understood(text), "0: W(a,[1,2]) R(b,3)");
}

#[test]
fn a_write_that_changes_its_value_is_pointed_out() {
    assert_becomes(
        "0 :invoke :write 1 | 0 :ok :write 2",
        "0: W(register,2)",
        "line 2: a write completes with",
    );
}

#[test]
fn records_that_all_come_to_nothing_give_a_warning() {
    assert_becomes("0 :invoke :write 1 | 0 :fail :write 1", "", "no record became an operation");
    assert_becomes(":nemesis :info :start nil", "", "no record became an operation");
}

#[test]
fn an_event_that_cannot_be_understood_is_refused() {
    for (event, message) in [
        ("0 :invoke :add 1", "\"add\" is a kind of operation that cannot be checked"),
        ("0 :ok :txn [[:add :x 1]]", "\"add\" is a kind of operation"),
        ("0 :done :read 1", "unknown type \"done\""),
        ("0 ok cas", "expected a process, a type"),
        ("0 :ok :cas 1", "expected [old new] or [key [old new]]"),
        ("0 :ok :txn [[:r :x]]", "expected a transaction's steps"),
        ("0 :ok :read 1 2", "expected one value"),
        ("0 :ok :read [1", "expected a process, a type"),
        ("0 :ok :read", "expected a process, a type"),
        ("0 :info :cas :timed-out", "this event has no usable value"),
        ("1 :ok :write 1", "this completes another kind of operation"),
        (":ok :read 1", "this event has no process"),
    ] {
        let text = history(&format!("1 :invoke :read nil | {event}"));
        assert_refused(&text, &format!("line 2: {message}"));
        let log: String = text.lines().map(|line| format!("INFO jepsen.util - {line}\n")).collect();
        assert_refused(log, &format!("line 2: {message}"));
    }
    assert_refused(r#"{"process":0,"type":"ok","f":"read"}"#, "line 1: this event has no \"value\" field");
    assert_refused(r#"{"process":0,"type":"invoke","value":1}"#, "line 1: no \"f\" field");
    let event = "{:process 0 :type :ok :f :read :value 1";
    assert_refused(format!("{event}}}\n{event}\n{event}}}"), "line 2: this record is not closed");
}

#[test]
fn a_log_has_events_among_other_lines() {
    let set_up = "INFO  jepsen.os.debian - :n1 setting up, 1, 2, 3\n".repeat(10_000);
    let log = "INFO [2020-01-01 10:00:00,123] jepsen worker 0 - \x1b[36mjepsen.util\x1b[0m 0\t:ok\t:write\t1\n\
               \tat jepsen.util$retry.invoke(util.clj:3)\n\
               INFO  jepsen.util - Waiting for 3 nodes\n\
               10:00:01{GMT}\tINFO\t[jepsen nemesis] jepsen.util: :nemesis\t:info\t:start\t\"Cut {\n\
               10:00:02{GMT}\tINFO\t[jepsen worker 1] jepsen.util: 1\t:ok\t:read\t1\tslow (5 s\n\
               Followed by:\n\
               1\t:ok\t:read\t1\n";
    assert_eq!(understood(set_up + log), "0: W(register,1) | 1: R(register,1)");
}

#[test]
fn edn_values_equal_their_json() {
    for (edn, json) in [
        (":a/b", r#""a/b""#),
        ("(+7 7N 7.0M 7. 0x1F -0x10 1/3 ##Inf)", r#"[7,7,7,7,31,-16,"1/3","Infinity"]"#),
        (r"[\a \newline \u00e9 \]]", r#"["a","\n","é","]"]"#),
        ("{:b sym, 1 #_ 2 nil ; note\n}", r#"{"1":null,"b":"sym"}"#),
        ("#:db{:id 1 :x/y 2}", r#"{"db/id":1,"x/y":2}"#),
        ("#{3 1}", r##"{"#set":[1,3]}"##),
        ("^:private #uuid \"12-ab\"", r#""12-ab""#),
    ] {
        let unused = r#":e #error {:via [#'a/b #"\d\"" #<Atom@1: <x>> #object[A 0x1 "}"] {:odd}]}"#;
        let trace =
            read(format!("{{:process 0 :type :ok :f :txn {unused} :value [[:w :x {edn}]]}}")).unwrap();
        assert_eq!(trace.symbols().value(trace.at(0).value).to_json(), json);
    }
}

#[test]
fn a_value_that_begins_with_its_key_field_is_split_only_if_all_do() {
    let first = "{:process 0 :type :ok :f :write :key 1 :value [1 7]}\n";
    let then = |event: &str| read(format!("{first}{{:process 0 :type :ok {event}}}")).unwrap();
    assert_eq!(shown(&then(":f :read :key 2 :value [2 8]")), "0: W(1,7) R(2,8)");
    for event in
        [":f :read :key 1 :value [2 8]", ":f :read :key 1 :value 7", ":f :cas :key 1 :value [[1 7] 3]"]
    {
        let trace = then(event);
        assert_eq!(trace.symbols().value(trace.at(0).value).to_json(), "[1,7]", "{event}");
        assert_eq!((trace.key_count(), trace.warnings().len()), (1, 1), "{event}");
    }
}

#[test]
fn a_cas_completes_on_its_invocations_key() {
    let history =
        "{:process 0 :type :invoke :f :cas :key :x :value [1 2]} {:process 0 :type :ok :f :cas :value [1 2]}";
    assert_eq!(understood(history), "0: R(x,1) W(x,2)");
}

#[test]
fn a_transaction_that_tells_its_steps_only_as_it_times_out_keeps_its_writes() {
    let history = "{:process 0 :type :invoke :f :txn :value nil}
                   {:process 0 :type :info :f :txn :value [[:r :y 2] [:w :x 1]]}";
    assert_eq!(understood(history), "0: W(x,1)");
}
