//! Seeded properties: round trips, damaged input, and shortcuts that must change nothing.

use fastrand::Rng;

use super::files::{SAMPLES, gzip, saved_forms};
use super::*;
use crate::format::error::Stop;
use crate::format::names::{Given, Names, OPERATION_ROLES, Role};
use crate::format::record::RecordReader;
use crate::format::syntax::{Cursor, Dialect, Edn, Json};
use crate::format::{Csv, atom_from_json, stream, write_jsonl};
use crate::trace::{Atom, Operation, Position, Short, Symbols};
use crate::{Format, Value};

/// Pieces that mean something in at least one format.
const PIECES: [&str; 44] = [
    "{", "}", "[", "]", "(", ")", "\"", "\\", ",", ";", ":", "#", "#_", "#{", "^", " ", "\t", "\n", "\r",
    "0", "7", "12345678", ".", "e", "-", "+", "N", "/", "a", "é", "😀", "\u{feff}", "\u{a0}", "\0", "null",
    "nil", "None", "true", "\\u00", "W(", "sep=", ":ok", ":info", "|",
];

fn pick<T: Copy>(rng: &mut Rng, items: &[T]) -> T {
    items[rng.usize(..items.len())]
}

fn random_json(rng: &mut Rng, depth: usize) -> String {
    let text = |rng: &mut Rng| {
        serde_json::Value::from((0..rng.usize(..4)).map(|_| pick(rng, &PIECES)).collect::<String>())
            .to_string()
    };
    match rng.u8(..if depth == 0 { 7 } else { 9 }) {
        0 => pick(rng, &["true", "null", "-0.50", "1e60", "1E3", "18446744073709551617"]).into(),
        1..4 => (rng.u64(..) >> rng.u32(..64)).to_string(),
        4..7 => text(rng),
        7 => format!(
            "[{}]",
            (0..rng.usize(..3)).map(|_| random_json(rng, depth - 1)).collect::<Vec<_>>().join(",")
        ),
        _ => format!("{{{}:{}, \"n\":1}}", text(rng), random_json(rng, depth - 1)),
    }
}

fn random_trace(rng: &mut Rng) -> Trace {
    let mut value = || Value(atom_from_json(&random_json(rng, 2)).unwrap());
    let values: Vec<_> =
        std::iter::repeat_with(&mut value).filter(|value| value.0 != Atom::Null).take(3).collect();
    let mut builder = Trace::builder();
    for _ in 0..rng.usize(1..30) {
        let [process, key, value] = [(); 3].map(|()| values[rng.usize(..3)].clone());
        let value = Some(value).filter(|_| rng.u8(..5) > 0);
        if rng.bool() {
            builder.write(process, key, value)
        } else {
            builder.read(process, key, value)
        };
    }
    builder.build()
}

#[test]
fn every_writable_format_reads_back_the_same() {
    let (mut rng, mut tables) = (Rng::with_seed(1), 0);
    let spelled = |trace: &Trace| -> Vec<_> {
        let symbols = trace.symbols();
        let atoms =
            |op: Operation| [symbols.process(op.process), symbols.key(op.key()), symbols.value(op.value)];
        trace.operations().iter().map(|&op| (op.kind(), atoms(op).map(Atom::into_owned))).collect()
    };
    for _ in 0..3000 {
        let trace = random_trace(&mut rng);
        let [mut jsonl, mut text, mut csv] = [const { Vec::new() }; 3];
        write_jsonl(&trace, 0..trace.len() as Position, &mut jsonl).unwrap();
        write_text(&trace, &mut text).unwrap();
        if let Ok(table) = Csv::new(&trace) {
            table.write(&mut csv).unwrap();
            tables += 1;
        }
        for written in [jsonl, text, csv].into_iter().filter(|written| !written.is_empty()) {
            let found = read(&written).map(|trace| spelled(&trace)).map_err(|error| error.to_string());
            assert_eq!(found, Ok(spelled(&trace)), "{}", String::from_utf8_lossy(&written));
        }
    }
    assert!((1000..2900).contains(&tables), "{tables}");
}

fn mutate(rng: &mut Rng, bytes: &mut Vec<u8>) {
    let at = rng.usize(..=bytes.len());
    let end = (at + rng.usize(..6)).min(bytes.len());
    match rng.u8(..8) {
        0 => drop(bytes.splice(at..end, [rng.u8(..)])),
        1 => drop(bytes.drain(at..end)),
        2 => bytes.extend_from_within(at..),
        3 => drop(bytes.splice(at..end, pick(rng, &PIECES).bytes())),
        _ => drop(bytes.splice(at..at, pick(rng, &PIECES).bytes())),
    }
}

/// All that can be seen of reading `bytes` in blocks of `size`.
fn outcome(reader: &Reader, bytes: &[u8], size: usize) -> Result<(String, Vec<u64>, Vec<String>), String> {
    match stream::open(bytes).and_then(|stream| reader.read_in_blocks(stream, size)) {
        Ok(trace) => Ok((shown(&trace), lines_of(&trace), trace.warnings().to_vec())),
        Err(error) => {
            assert!(error.render("file").contains("file") && !error.to_string().contains(char::is_control));
            Err(error.to_string())
        }
    }
}

#[test]
fn damaged_input_gives_an_answer_or_an_error_wherever_blocks_are_cut() {
    let (mut rng, mut answers) = (Rng::with_seed(2), 0);
    let formats = [Format::Json, Format::Csv, Format::Tsv, Format::Text, Format::Jepsen];
    let others = [
        "wx1 r#2\n\nry0 # a note\n",
        "w(1,10,0,0)\nw(1,11,0,-1)\nr(1,10,0,0)\n",
        "client,event,op,key,value,ok,time\na,call,cas,x,\"[1,2]\",,1\na,return,,,,false,2\n",
        "0 :info :txn [[:append 1 2]]  lost\n  on the way\n1 :ok :txn [[:r 1 [2]]]\n",
    ];
    let forms: Vec<_> = SAMPLES.into_iter().chain(others).map(saved_forms).collect();
    for _ in 0..10_000 {
        let forms = &forms[rng.usize(..forms.len())];
        let mut bytes = forms[if rng.bool() { 0 } else { rng.usize(..forms.len()) }].clone();
        (0..rng.usize(..3)).for_each(|_| mutate(&mut rng, &mut bytes));
        let reader = Reader::default();
        let reader = if rng.u8(..8) == 0 { reader.format(pick(&mut rng, &formats)) } else { reader };
        let whole = outcome(&reader, &bytes, 1 << 12);
        assert_eq!(outcome(&reader, &bytes, rng.usize(8..60)), whole, "{}", bytes.escape_ascii());
        answers += usize::from(whole.is_ok());
    }
    assert!((3000..8000).contains(&answers), "{answers}");
}

#[test]
fn a_file_cut_short_gives_an_error_or_no_more_operations() {
    for sample in SAMPLES {
        let packed = gzip(sample.as_bytes());
        assert!((0..packed.len()).all(|end| read(&packed[..end]).is_err()));
        for end in 0..sample.len() {
            assert!(read(&sample.as_bytes()[..end]).ok().is_none_or(|trace| trace.len() <= 2));
        }
    }
    let whole = SAMPLES[1].trim_end().as_bytes();
    assert!((0..whole.len()).all(|end| read(&whole[..end]).is_err()));
}

/// Long enough that most of it is parsed by guesswork in parallel, well past what detection reads.
#[test]
fn neither_threads_nor_block_size_change_the_trace_or_the_first_error() {
    let mut rng = Rng::with_seed(3);
    let pools = [1, 3].map(|threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap());
    // These hold what looks like the start of a record, to make guesses wrong.
    let tricky = [
        "process,op,key,value\nzoé,write,x,\"1\nb,read,x,1\n\"\n",
        "{\"process\":1,\"op\":\"w\",\"key\":1,\"value\":[\n{\"process\":2,\"op\":\"w\",\"key\":1,\"value\":1}\n]}",
        "{:process 0 :type :info :f :write :value 1 :error \"\n{:process 1 :type :ok :f :read :value 1}\n\"}\n",
        "wx1 r#2\n",
        "0 :invoke :write 1\n0 :info :write 1\tlost\n  on :the way\n",
        "{\"process\":1,\"op\":\"w\",\"key\":1,\"value\":1,\"ok\":false,\"status\":\"error\"}\n",
    ];
    for sample in SAMPLES.into_iter().chain(tricky) {
        let sample = sample.trim_start_matches("Run 4\n");
        let copies = 100_000 / sample.len();
        for round in 0..6 {
            let mut bytes = sample.repeat(copies).into_bytes();
            let mut tail = bytes.split_off(50_000);
            (0..round / 2).for_each(|_| mutate(&mut rng, &mut tail));
            bytes.extend(tail);
            let whole = outcome(&Reader::default(), &bytes, 1 << 20);
            if round == 0 {
                assert_eq!(whole.as_ref().unwrap().1.len(), copies * read(sample).unwrap().len());
            }
            let size = rng.usize(16..700);
            assert!(
                pools[round % 2].install(|| outcome(&Reader::default(), &bytes, size)) == whole,
                "{sample}"
            );
        }
    }
}

/// Reads `second` after `first`, whose shape may match it, and on its own.
fn assert_shapes_change_nothing<D: Dialect>(first: &str, second: &str) -> bool {
    let (text, given) = (format!("{first}\n{second}\n{:20}", ""), Given::default());
    let fields = |warm: bool| {
        let mut reader = RecordReader::new(&text, Names::of_events(&given));
        if warm {
            _ = reader.read::<D>(0);
        }
        let record = reader.read::<D>(first.len() + 1)?;
        let tokens: Vec<_> =
            OPERATION_ROLES.into_iter().chain([Role::Type]).map(|role| *record.get(role)).collect();
        Ok::<_, Stop>((tokens, record.span.clone(), record.line_ends, record.roles))
    };
    assert_eq!(fields(true), fields(false), "{text}");
    fields(false).is_ok()
}

#[test]
fn matching_a_shape_agrees_with_parsing_in_full() {
    let (mut rng, mut parsed) = (Rng::with_seed(4), 0);
    let json = r#"{"process":"a", "a rather long name":1.5,"f":"read","key":17,"value":null}"#;
    let edn = "{:index 12, :process 0\n :type :ok :f \"read\" :value [1 nil] :key nil}";
    for _ in 0..30_000 {
        let is_edn = rng.bool();
        let mut record = if is_edn { edn } else { json }.as_bytes().to_vec();
        let [first, second] = [rng.usize(..2), rng.usize(..3)].map(|mutations| {
            (0..mutations).for_each(|_| mutate(&mut rng, &mut record));
            String::from_utf8_lossy(&record).into_owned()
        });
        let check =
            if is_edn { assert_shapes_change_nothing::<Edn> } else { assert_shapes_change_nothing::<Json> };
        parsed += usize::from(check(&first, &second));
    }
    assert!(parsed > 10_000, "{parsed}");
}

#[test]
fn quick_scalars_agree_with_the_full_grammar() {
    fn is_quick<D: Dialect>(text: &str) -> bool {
        let Some(token) = D::quick(text.as_bytes(), 0) else { return false };
        let mut cursor = Cursor::<D>::new(text, 0);
        assert_eq!((cursor.atom(), cursor.at), (token.atom::<D>(text), token.end), "{text}");
        let (mut symbols, atom) = (Symbols::default(), Cursor::<D>::new(text, 0).atom().unwrap());
        assert_eq!(token.value_id::<D>(text, &mut symbols), Ok(symbols.intern_value(&atom)), "{text}");
        assert!(token.short(text).is_none_or(|short| Some(short) == Short::new(atom.as_str())), "{text}");
        true
    }
    let (mut rng, mut quick) = (Rng::with_seed(5), 0);
    for _ in 0..100_000 {
        let inner: String = (0..rng.usize(1..5)).map(|_| pick(&mut rng, &PIECES)).collect();
        let text = format!("{}{inner}\"        ", pick(&mut rng, &["", "\"", "1", ":"]));
        quick += usize::from(is_quick::<Json>(&text)) + usize::from(is_quick::<Edn>(&text));
    }
    assert!(quick > 50_000, "{quick}");
}

#[test]
fn json_means_what_it_does_to_another_parser() {
    let (mut rng, mut valid) = (Rng::with_seed(6), 0);
    for _ in 0..30_000 {
        let mut bytes = random_json(&mut rng, 3).into_bytes();
        (0..rng.usize(..2)).for_each(|_| mutate(&mut rng, &mut bytes));
        let text = String::from_utf8_lossy(&bytes);
        let (ours, theirs) = (atom_from_json(&text), serde_json::from_str::<serde_json::Value>(text.trim()));
        match theirs {
            Ok(serde_json::Value::String(string)) => assert_eq!(ours, Some(Atom::text(string))),
            Ok(_) => {
                assert!(ours.is_some_and(|atom| atom_from_json(&atom.to_json()) == Some(atom)), "{text}")
            }
            Err(error) => {
                let is_allowed =
                    ["control character", "out of range"].iter().any(|why| error.to_string().contains(why));
                assert!(ours.is_none() || is_allowed, "{text}");
                continue;
            }
        }
        valid += 1;
    }
    assert!((15_000..28_000).contains(&valid), "{valid}");
}
