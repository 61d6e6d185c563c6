//! JSON, tables and the text notations.

use super::*;
use crate::format::{Csv, atom_from_json, parse_value};
use crate::{Field, Format, Value};

const HEADER: &str = "process,op,key,value\n";

#[test]
fn json_records_may_be_in_a_row_or_in_an_array() {
    let write = r#"{"process":"a","op":"write","key":"x","value":1}"#;
    let read = "{\n  \"value\": 1,\n  \"key\": \"x\",\n  \"at\": [1.5, {\"op\": \"}\"}],\n  \"op\": \"read\",\n  \"process\": 2\n}";
    for (text, lines) in [
        (format!("{write}\n\n{read}"), [1, 3]),
        (format!("[{write},{read}]"), [1, 1]),
        (format!("// a note\n[\n{write},\n{read}\n]\n"), [3, 4]),
        (format!("{write}{read}"), [1, 1]),
    ] {
        assert_eq!(understood(&text), "a: W(x,1) | 2: R(x,1)");
        assert_eq!(lines_of(&text.parse().unwrap()), lines);
    }
}

#[test]
fn names_ignore_case_and_take_synonyms() {
    let text = r#"{"Client":"a"," TYPE ":" Put ","Key":"x","VALUE":1}
                  {"client":"a","type":"GET","key":"x","value":1}
                  {"client":"a","type":"delete","key":"x"}
                  {"client":"b","process":"a","op":"r","type":"write","key":"x","value":null}"#;
    assert_eq!(understood(text), "a: W(x,1) R(x,1) W(x,null) R(x,null)");
}

#[test]
fn fields_can_be_given_other_names() {
    let reader = Reader::default().field(Field::Process, "client_id").field(Field::Key, "type");
    let json = r#"{"process":7,"Client_ID":"a","op":"w","type":"x","value":1}"#;
    let csv = "process,Client_ID,op,type,value\n7,a,w,x,1";
    for text in [json, csv] {
        assert_eq!(shown(&reader.read(text.as_bytes()).unwrap()), "a: W(x,1)");
    }
    assert_refused(
        r#"{"client_id":"a","op":"w","key":"x","value":1}"#,
        r#"line 1: no "process" field (found "client_id", "op", "key", "value"); say which it is with --field process=NAME"#,
    );
    assert_refused(
        "Run 4\nwho,did,what,with\na,w,x,1",
        r#"line 2: no "process" column in the header (found "who", "did", "what", "with"); say which it is with --field"#,
    );
}

#[test]
fn a_bad_json_record_is_refused_at_its_line() {
    let good = json_write("1");
    for (bad, message) in [
        (
            r#"{"process":"a","op":"raed","key":"x","value":1}"#,
            r#"unknown op "raed"; expected read or write"#,
        ),
        (r#"{"process":"a","op":"read","key":"x"}"#, r#"no "value" field"#),
        (r#"{"process":null,"op":"read","key":"x","value":1}"#, "the process is empty or null"),
        (r#"{"process":"a","op":"read","key":"x","value":1,"Value":2}"#, r#"two fields could be "value""#),
        (r#"{"process":"a","op":"read","key":"x","value":007}"#, r#""007" is not a JSON value"#),
        (r#"{"process":"a","op":"read","key":"x","value":"\ud800"}"#, "this escape is not a whole character"),
        (r#"{"process":"a","op":"read","key":"x","value":1"#, "expected `,` or `}`"),
        (r#"{"process":"a","op":"read","#, "expected a field's name"),
        (r#"{"process":"a","op":"re"#, "the line ends in the middle of a string"),
        ("7", "expected a record in braces"),
        ("]", "this bracket closes nothing"),
    ] {
        assert_refused(format!("{good}{bad}\n{good}"), &format!("line 2: {message}"));
    }
    assert_refused(format!("[{good},{good}"), "line 2: the file ends before the bracket");
    assert_refused(format!("{good}{{\"process\":\n"), "line 2: the file ends in the middle of this record");
}

#[test]
fn values_are_equal_exactly_when_they_mean_the_same() {
    let groups: &[&[&str]] = &[
        &["7", "7.0", "0.7e1", r#""7""#],
        &[r#""007""#],
        &[r#""7.0""#],
        &["1.10", r#""1.1""#],
        &[r#""1.10""#],
        &["0", "-0", "0.0"],
        &["true", r#""true""#],
        &[r#""True""#],
        &["null"],
        &[r#""null""#],
        &[r#""""#],
        &["2147483646"],
        &["2147483647", "2147483647.0"],
        &["9007199254740992"],
        &["9007199254740993", r#""9007199254740993""#],
        &[r#""é😀/""#, r#""\u00e9\ud83d\ude00\/""#],
        &[r#"{"a":1,"b":[{"c":2,"d":null}]}"#, r#"{ "b": [{"d":null, "\u0063":"2"}], "a": 1.0 }"#],
        &["[1,2]"],
        &["[2,1]"],
        &[r#""[1,2]""#],
    ];
    let values =
        || groups.iter().enumerate().flat_map(|(group, values)| values.iter().map(move |v| (group, v)));
    let trace = read(values().map(|(_, value)| json_write(value)).collect::<String>()).unwrap();
    for ((group, value), operation) in values().zip(trace.operations()) {
        for ((other_group, other), other_operation) in values().zip(trace.operations()) {
            assert_eq!(operation.value == other_operation.value, group == other_group, "{value} and {other}");
        }
        let atom = trace.symbols().value(operation.value);
        assert_eq!(atom_from_json(&atom.to_json()), Some(atom));
    }
}

#[test]
fn a_value_on_the_command_line_is_json_or_bare_text() {
    let expected =
        [("0.0", 0.into()), ("nil", Value::NULL), ("\"nil\"", "nil".into()), ("a b", "a b".into())];
    for (text, value) in expected.into_iter().chain([("", "".into()), ("007", "007".into())]) {
        assert_eq!(parse_value(text), value);
    }
}

#[test]
fn cells_are_null_numbers_documents_or_text() {
    let cells =
        ["", "null", "nil", "None", "1.0", " 2 ", "007", "\" a \"", " \"b,\"\"c\"", "\"[1, 2.0]\"", "[x]"];
    let text = cells.map(|cell| format!("a,w,x,{cell}\n")).concat();
    assert_eq!(
        understood(format!("{HEADER}{text}")),
        r#"a: W(x,null) W(x,null) W(x,null) W(x,null) W(x,1) W(x,2) W(x,007) W(x," a ") W(x,"b,\"c") W(x,[1,2]) | a: W(x,"[x]")"#
    );
}

#[test]
fn a_table_may_come_as_a_spreadsheet_saves_it() {
    for (text, line) in [
        ("Value\tKey\tnote\tOp\tProcess\n1\tx\t\"two\nlines\"\tW\ta\n", 2),
        ("sep=;\r\nprocess;op;key;value\r\n;;;\r\na;write;x;1\r\n", 4),
        (";;;;\n;process;op;key;value\n;a;write;x;1\n", 3),
        ("mode,write\nprocess,op,key,value\na,write,x,1\n", 3),
        ("sep=:\nprocess:op:key:value\na:write:x:1", 3),
        ("[Run 4], \"draft\n\nprocess | op | key | value\na | write | x | 1\n", 4),
        ("results\n# process,op,key,value,,\n# a note\na,write,x,1\nprocess,op,key,value\n", 4),
    ] {
        let trace = read(text).unwrap();
        assert_eq!((shown(&trace), lines_of(&trace)), ("a: W(x,1)".into(), vec![line]), "{text}");
    }
}

#[test]
fn a_row_that_could_be_misread_is_refused() {
    for (rows, message) in [
        ("a,write,x,1,5\n", "line 2: the header has 4 cells, but this row has 5"),
        ("a,read,x\n", "line 2: the header has 4 cells, but this row has 3"),
        ("a,write,x,\"1\nb,read,x,1\n", "line 2: a quote in this row is never closed"),
        ("a,write,x,\"1\nb,read,x,\"1\n", "line 2: this cell goes on after its closing quote"),
        ("a,write,x,\"1\n2\"\n,read,x,1\n", "line 4: the process is empty or null"),
        ("", "no operations"),
    ] {
        assert_refused(format!("{HEADER}{rows}"), message);
    }
    assert_refused(
        format!("a,write,x,1\n{HEADER}z,read,x,1\n"),
        "line 1: this operation is above the header",
    );
    assert_refused("process,op,key,value,Value\na,w,x,1,2", "line 1: two fields could be \"value\"");
    assert_eq!(understood(format!("{HEADER}a,delete,x\n")), "a: W(x,null)");
}

#[test]
fn csv_refuses_text_that_a_cell_would_change() {
    for value in [r#""""#, r#""null""#, r#""None""#, r#""1.10""#, r#""[1]""#, r#""a\rb""#] {
        let error = Csv::new(&read(json_write("1") + &json_write(value)).unwrap()).err().unwrap();
        assert!(error.to_string().starts_with("line 2: CSV cannot hold the text"), "{error}");
    }
}

#[test]
fn labelled_text_has_a_process_a_line() {
    let text = "# a note\nann: W(x, 1.0) r(y,\"a # b\"), delete(x) # more\n\n10.0.0.1:80 : R(x,null)\nann:W(x,{\"n\": 1})";
    assert_eq!(
        understood(text),
        r#"ann: W(x,1) R(y,"a # b") W(x,null) | "10.0.0.1:80": R(x,null) | ann: W(x,{"n":1})"#
    );
    for (line, message) in [
        ("W(x,1)", "expected a process name and a colon"),
        ("bob: W(x,1 R(x,1)", "expected `)`"),
        ("bob: W(x,1,2)", "expected `)`"),
        ("bob: W(x,)", "expected a value"),
        ("bob: W(x,[1", "the line ends in the middle of a value"),
        ("bob: X(x,1)", "unknown op \"X\""),
        ("bob: wx1", "expected an operation"),
    ] {
        assert_refused(format!("ann: W(x,1)\n{line}\n"), &format!("line 2: {message}"));
    }
}

#[test]
fn compact_text_takes_any_character_as_a_key() {
    let text = "# a note\nw#7 r\"0 w12 r:3 # more\n\nr(4 w,null\n";
    assert_eq!(understood(text), r##"p0: W("#",7) R("\"",0) W(1,2) R(":",3) | p1: R("(",4) W(",",null)"##);
    for word in ["wx", "wx1wy1", "w(x,1)", "qx1"] {
        assert_refused(format!("wx1\nrx1 {word}"), &format!("line 2: \"{word}\" is not an operation"));
    }
}

#[test]
fn a_format_can_be_forced() {
    assert_refused("wxred rxred", "line 1: unknown format");
    let forced = |format, text: &str| Reader::default().format(format).read(text.as_bytes());
    assert_eq!(shown(&forced(Format::Text, "wxred rxred").unwrap()), "p0: W(x,red) R(x,red)");
    let like_an_event = r#"{"process":0,"type":"invoke","op":"read","key":1,"value":1}"#;
    assert_eq!(shown(&forced(Format::Json, like_an_event).unwrap()), "0: R(1,1)");
    for format in [Format::Json, Format::Csv, Format::Tsv, Format::Jepsen] {
        assert_eq!(forced(format, "ann: W(x,1)").unwrap_err().line(), Some(1), "{format:?}");
    }
}

#[test]
fn a_file_with_no_records_is_an_error() {
    for text in ["", "\n \n", "# a note\n", "; a note", "[]", "[\n]\n", "\u{feff}"] {
        assert_refused(text, "no operations");
    }
}

#[test]
fn invocations_and_failures_are_not_taken_for_operations() {
    let json = |stage: &str| {
        format!("{{\"process\":0,\"type\":\"{stage}\",\"op\":\"write\",\"key\":\"x\",\"value\":1}}\n")
    };
    assert_eq!(understood(json("ok") + &json("string")), "0: W(x,1) W(x,1)");
    assert_eq!(understood(json("ok") + &json("fail")), "0: W(x,1)");
    assert_refused(json("invoke"), "line 1: this looks like an invocation");
    let table = "process,op,type,key,value\n0,write,,x,1\n0,read,invoke,x,\n";
    assert_refused(table, "line 3: this looks like an invocation");
    assert_eq!(super::Reader::default().format(crate::Format::Csv).read(table.as_bytes()).unwrap().len(), 2);
}

#[test]
fn stray_quotes_do_not_swallow_rows_silently() {
    let warnings = |rows: &str| read(format!("process,op,key,value\n{rows}")).unwrap().warnings().join("");
    assert!(warnings("a,w,x,\"a\na,w,x,5\na,w,x,b\"\n").starts_with("line 2: a quoted cell"));
    assert_eq!(warnings("a,w,x,\"a\nb, c\"\n"), "");
}
