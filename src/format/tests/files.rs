//! Files as they are saved, the limits on them, and how their faults are shown.

use std::io::{self, Read, Write};

use flate2::Compression;
use flate2::write::GzEncoder;

use super::*;
use crate::format::limits::{MAX_DEPTH, MAX_RECORD};

/// One trace in each format.
pub const SAMPLES: [&str; 9] = [
    "{\"process\":\"zoé\",\"op\":\"write\",\"key\":\"x\",\"value\":\"€\"}\n{\"process\":1,\"op\":\"read\",\"key\":\"x\",\"value\":2}\n",
    "[{\"process\": \"zoé\", \"op\": \"write\", \"key\": \"x\", \"value\": \"€\", \"t\": [1.5, {}]},\n {\"process\": 1, \"op\": \"read\",\n  \"key\": \"x\", \"value\": 2e0}]\n",
    "process,op,key,value\nzoé,write,x,\"€\"\n1,read,x,2\n",
    "Run 4\nkey\top\tvalue\tprocess\nx\twrite\t€\tzoé\nx\tread\t2\t1\n",
    "zoé: W(x,€) # a note\n1: R(\"x\", 2)\n",
    "[#op{:process :zoé, :type :ok, :f :write, :value [:x \"€\"], :s #{\\a}} ; a note\n #_{} {:process 1, :type :ok, :f :txn, :value [[:r x 2]]}]\n",
    "{\"process\":\"zoé\",\"type\":\"invoke\",\"f\":\"cas\",\"value\":[\"x\",[0,\"€\"]]}\n{\"process\":1,\"type\":\"ok\",\"f\":\"read\",\"value\":[\"x\",2]}\n",
    ":zoé\t:ok\t:write\t[:x \"€\"]\n1\t:ok\t:read\t[:x 2]\ta note\n",
    "INFO jepsen.core - Run\nINFO jepsen.util - :zoé :ok :write [:x \"€\"]\nINFO jepsen.util - 1 :ok :read [:x 2]\n",
];

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

/// The ways in which `text` might have been saved.
pub fn saved_forms(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{text}");
    let (front, back) = text.as_bytes().split_at(text.len() / 2);
    vec![
        text.into(),
        text.trim_end().into(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        text.replace('\n', "\n\u{feff}").into(),
        format!("{text}\n \n\x1a").into(),
        encoding_rs::WINDOWS_1252.encode(text).0.into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        utf16(text, u16::to_be_bytes),
        [gzip(front), gzip(back)].concat(),
        gzip(&gzip(&utf16(&marked, u16::to_le_bytes))),
        [gzip(front), vec![0; 700], gzip(back), vec![0; 9]].concat(),
        marked.into(),
    ]
}

/// Gives a byte at a time, as a slow pipe may.
struct Trickle<'a>(&'a [u8]);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        (&mut self.0).take(1).read(buffer)
    }
}

#[test]
fn every_format_reads_the_same_however_it_was_saved() {
    for sample in SAMPLES {
        let lines = lines_of(&read(sample).unwrap());
        for form in saved_forms(sample) {
            let trace = Reader::default().read(Trickle(&form)).unwrap();
            assert_eq!(shown(&trace), "zoé: W(x,\"€\") | 1: R(x,2)", "{}", form.escape_ascii());
            assert_eq!((lines_of(&trace), trace.warnings()), (lines.clone(), &[][..]));
        }
    }
}

#[test]
fn every_format_reads_the_same_however_it_was_pasted() {
    for sample in SAMPLES {
        let each_line = |spell: &dyn Fn(usize, &str) -> String| -> String {
            (1..).zip(sample.lines()).map(|(number, line)| spell(number, line) + "\n").collect()
        };
        for (pasted, shift) in [
            (format!("```json\n{sample}```\n"), 1),
            (format!("\n~~~\n{sample}~~~"), 2),
            (format!("My log, in full:\n```\n{sample}```"), 2),
            (each_line(&|number, line| format!("{number:6}\t{line}")), 0),
            (each_line(&|number, line| format!("{}:{line}", 7 * number)), 0),
            (format!("```\n{}```", each_line(&|number, line| format!("{number} | {line}"))), 1),
            (
                each_line(&|_, line| {
                    format!("\x1b[1;32m{line}\x1b[m").replace('x', "\x1b[31m\x1b[Kx\x1b[m\x1b[K")
                }),
                0,
            ),
        ] {
            let trace = read(&pasted).unwrap_or_else(|error| panic!("{error}\n{pasted}"));
            assert_eq!(shown(&trace), "zoé: W(x,\"€\") | 1: R(x,2)", "{pasted}");
            let lines: Vec<_> = lines_of(&read(sample).unwrap()).iter().map(|line| line + shift).collect();
            assert_eq!(lines_of(&trace), lines, "{pasted}");
        }
    }
}

#[test]
fn what_only_looks_pasted_stays_as_it_is() {
    assert_eq!(understood("1: W(x,1)\n2: R(x,1)"), "1: W(x,1) | 2: R(x,1)");
    assert_eq!(understood("1\t:ok\t:write\t5\n2\t:ok\t:read\t5"), "1: W(register,5) | 2: R(register,5)");
    for (cell, value) in [
        ("a\n```\nb", r"a\n```\nb"),
        ("\x1b[31ma", r"\u001b[31ma"),
        ("a\rb\r\r\n", r"a\u000db\u000d\u000d\n"),
    ] {
        assert_eq!(
            understood(format!("process,op,key,value\na,w,x,\"{cell}\"")),
            format!("a: W(x,\"{value}\")")
        );
    }
}

#[test]
fn mixed_encodings_are_pointed_out() {
    let trace = read(b"zo\xc3\xa9: W(x,1)\nzo\xe9: R(x,1)").unwrap();
    assert_eq!(shown(&trace), "zoé: W(x,1) R(x,1)");
    assert!(trace.warnings()[0].contains("Windows-1252"));
}

#[test]
fn a_damaged_or_binary_file_is_refused() {
    let mut packed = gzip(SAMPLES[0].as_bytes());
    assert_refused(&packed[..packed.len() - 1], "the gzip data is cut short");
    assert_refused([&packed[..], b"\0\0 and something else"].concat(), "the gzip data is damaged");
    let checksum = packed.len() - 8;
    packed[checksum] ^= 1;
    assert_refused(packed, "the gzip data is damaged");
    let wide = utf16(SAMPLES[0], u16::to_le_bytes);
    assert_refused(&wide[..wide.len() - 1], "the UTF-16 text is damaged");
    assert_refused([&wide[..], &[0, 0xdc]].concat(), "the UTF-16 text is damaged");
    assert_refused(b"PK\x03\x04\x14", "this is a binary file: it is a zip archive");
    assert_refused(b"\x7fELF\x02\x01\x01\0\0\0", "this is a binary file");
    assert_refused("read this first\n", "line 1: unknown format");
}

#[test]
fn nesting_has_a_limit() {
    let nested = |depth: usize| "[".repeat(depth) + &"]".repeat(depth);
    let places: [&dyn Fn(&str) -> String; 5] = [
        &json_write,
        &|value| json_write(&format!("1,\"unused\":{value}")),
        &|value| format!("a: W(x,1) W(x,{value})"),
        &|value| format!("{{:process 0 :type :ok :f :write :value {value}}}"),
        &|value| format!("process,op,key,value\na,w,x,{value}"),
    ];
    for place in places {
        assert_eq!(read(place(&nested(MAX_DEPTH))).unwrap().key_count(), 1);
        let error = read(place(&nested(MAX_DEPTH + 1))).unwrap_err();
        assert!(error.to_string().ends_with("nesting is deeper than the limit of 128 levels"), "{error}");
    }
    for opening in ["[", "#_", "{:a "] {
        assert_refused(format!("{}{{}}", opening.repeat(100_000)), "line 1: nesting is deeper");
    }
}

#[test]
fn an_endless_record_is_refused() {
    let after_a_record = json_write("1") + "{\"value\":\"";
    for (start, line) in [("", 1), ("{\"value\":\"", 1), (&after_a_record, 2)] {
        let error = Reader::default().read(start.as_bytes().chain(io::repeat(b'a'))).unwrap_err();
        assert_eq!(error.to_string(), format!("line {line}: the record is larger than the limit of 64 MiB"));
    }
}

#[test]
fn a_record_may_be_as_large_as_the_limit() {
    let padding = MAX_RECORD - json_write("1,\"unused\":\"\"").trim_end().len();
    let largest = json_write(&format!("1,\"unused\":\"{}\"", "a".repeat(padding)));
    assert_eq!(understood(json_write("0") + &largest + &json_write("2")), "a: W(x,0) W(x,1) W(x,2)");
}

#[test]
fn a_value_cannot_grow_without_bound_by_being_spelled_out() {
    // Each level of keys doubles the backslashes.
    let value = format!("{}:a{}", "{".repeat(60), " 1}".repeat(60));
    assert_refused(format!("0\t:ok\t:read\t{value}"), "line 1: spelled out, the value is larger");
}

#[test]
fn memory_has_a_limit() {
    let large_values = (0..2000).map(|n| json_write(&format!("\"{n:01000}\""))).collect();
    for text in [
        json_write("1").repeat(50_000),
        "wx1 ".repeat(50_000),
        "0 :ok :read 1\n".repeat(50_000),
        large_values,
    ] {
        let within = |bytes| Reader::default().max_memory(bytes).read(text.as_bytes());
        assert!(within(1 << 20).unwrap_err().to_string().ends_with("limit of 1024K; raise --max-memory"));
        assert!(within(4 << 20).is_ok());
    }
}

#[test]
fn an_error_points_into_its_line() {
    let (before, after) = ("b".repeat(5000), "a".repeat(5000));
    let text = format!(
        "{}{{\"{before}\":0,\"process\":1,\"op\":\"\u{1b}[2J\",\"key\":1,\"{after}\":0}}",
        json_write("1")
    );
    let rendered = read(text).unwrap_err().render("log\u{7}.jsonl");
    let plain = anstream::adapter::strip_str(&rendered).to_string();
    let [title, _, line, marks] = plain.lines().collect::<Vec<_>>()[..] else { panic!("{plain}") };
    assert_eq!(title, r#"error: log\u{7}.jsonl: line 2: unknown op "\u{1b}[2J"; expected read or write"#);
    assert!(line.starts_with("2 | ...") && line.ends_with("...") && line.len() < 160, "{line}");
    assert_eq!(&line[marks.find('^').unwrap()..=marks.rfind('^').unwrap()], r#""\u{1b}[2J""#);
}
