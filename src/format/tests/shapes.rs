//! One simulated history of calls, written in every shape, is one trace.

use fastrand::Rng;

use super::*;
use crate::format::write_jsonl;
use crate::trace::Position;
use crate::{Field, Options, Verdict, check};

const CALLS: usize = 16;

#[derive(Clone, Copy, PartialEq)]
enum Ending {
    Ok,
    Failed,
    TimedOut,
}

struct Call {
    process: usize,
    op: &'static str,
    key: usize,
    /// As JSON, like the value.
    expected: String,
    value: String,
    ending: Ending,
    start: u64,
    end: u64,
}

/// Clients of one store, whose reads are sometimes stale. Calls are in the order of their starts.
fn simulate(rng: &mut Rng) -> Vec<Call> {
    let (mut calls, mut open) = (Vec::<Call>::new(), [None::<usize>; 3]);
    let mut held = [(); 2].map(|()| vec!["null".to_owned()]);
    let mut now = 1;
    while calls.len() < CALLS || open != [None; 3] {
        let process = rng.usize(..open.len());
        if let Some(index) = open[process].take() {
            let call = &mut calls[index];
            let (values, lag) = (&mut held[call.key], if rng.u8(..4) == 0 { rng.usize(..3) } else { 0 });
            let seen = values[values.len().saturating_sub(1 + lag)].clone();
            call.end = now;
            match call.op {
                "read" => call.value = if call.ending == Ending::Ok { seen } else { "null".into() },
                "cas" if call.ending == Ending::Ok && seen != call.expected => call.ending = Ending::Failed,
                _ if call.ending == Ending::Failed || (call.ending == Ending::TimedOut && rng.bool()) => {}
                _ => values.push(call.value.clone()),
            }
        } else if calls.len() < CALLS {
            let (op, key) = (["read", "read", "write", "cas"][rng.usize(..4)], rng.usize(..2));
            let ending =
                [Ending::Failed, Ending::TimedOut].get(rng.usize(..10)).copied().unwrap_or(Ending::Ok);
            let (expected, value) = (held[key].last().unwrap().clone(), rng.u8(1..9).to_string());
            open[process] = Some(calls.len());
            calls.push(Call { process, op, key, expected, value, ending, start: now, end: 0 });
        } else {
            continue;
        }
        now += 1;
    }
    calls
}

impl Call {
    fn word(&self, words: [&'static str; 3]) -> &'static str {
        words[self.ending as usize]
    }

    /// What it sends, and what it gets back.
    fn input_and_output(&self) -> (&str, &str) {
        if self.op == "read" { ("null", &self.value) } else { (&self.value, "null") }
    }

    fn record(&self) -> String {
        let Self { process, op, key, expected, value, start, end, .. } = self;
        let status = self.word(["ok", "aborted", "timeout"]);
        format!(
            r#"{{"process":{process},"op":"{op}","key":{key},"old":{expected},"value":{value},"status":"{status}","start":{start},"end":{end}}}"#
        )
    }

    fn row(&self) -> String {
        let (Self { process, op, key, expected, start, end, .. }, (input, output)) =
            (self, self.input_and_output());
        format!(
            "{start},{end},{process},{op},{key},{expected},{input},{output},{}",
            self.word(["", "FAIL", "error"])
        )
    }

    fn nested(&self) -> String {
        let (Self { process, op, key, expected, start, end, .. }, (input, output)) =
            (self, self.input_and_output());
        let status = self.word(["success", "rejected", "unknown"]);
        format!(
            r#"{{"client":{process},"In":{{"Op":"{op}","Key":{key},"Old":{expected},"Value":{input}}},"Call":{start},"Out":{{"Value":{output},"Status":"{status}"}},"Return":{end}}}"#
        )
    }

    fn paired_record(&self, is_call: bool) -> String {
        let (Self { process, op, key, expected, .. }, (input, output)) = (self, self.input_and_output());
        let rest = match is_call {
            true => format!(r#""call","op":"{op}","key":{key},"expected":{expected},"value":{input}"#),
            false => {
                format!(r#""return","value":{output},"outcome":"{}""#, self.word(["ok", "failed", "info"]))
            }
        };
        format!(r#"{{"client":{process},"event":{rest}}}"#)
    }

    fn paired_row(&self, is_call: bool) -> String {
        let Self { process, op, key, expected, value, start, end, .. } = self;
        let (phase, time) =
            if is_call { ("INVOKE", start) } else { (self.word(["OK", "FAIL", "INFO"]), end) };
        let value = if is_call { self.input_and_output().0 } else { value };
        format!("{time}\t{process}\t{phase}\t{op}\t{key}\t{expected}\t{value}")
    }

    fn event(&self, is_call: bool) -> String {
        let Self { process, op, key, expected, value, .. } = self;
        let phase = if is_call { "invoke" } else { self.word(["ok", "fail", "info"]) };
        let value = match *op {
            "cas" => format!("[{expected} {value}]"),
            _ => if is_call { self.input_and_output().0 } else { value }.into(),
        };
        format!("{{:process {process}, :type :{phase}, :f :{op}, :value [{key} {value}]}}")
            .replace("null", "nil")
    }
}

fn built(calls: &[Call]) -> Trace {
    let mut builder = Trace::builder();
    for call in calls {
        let [expected, value] = [&call.expected, &call.value].map(|json| json.parse::<u32>().ok());
        let (process, key) = (call.process, call.key);
        let recorded = match (call.ending, call.op) {
            (Ending::Failed, _) | (Ending::TimedOut, "read") => continue,
            (Ending::Ok, "read") => builder.read(process, key, value),
            (Ending::Ok, "write") => builder.write(process, key, value),
            (Ending::Ok, _) => builder.compare_and_set(process, key, expected, value),
            (Ending::TimedOut, "write") => builder.maybe_write(process, key, value),
            (Ending::TimedOut, _) => builder.maybe_compare_and_set(process, key, expected, value),
        };
        recorded.during(call.start, call.end);
    }
    builder.build()
}

/// The operations with their times, outcomes and expected values.
fn in_full(trace: &Trace) -> String {
    let mut text = Vec::new();
    write_jsonl(trace, 0..trace.len() as Position, &mut text).unwrap();
    String::from_utf8(text).unwrap()
}

#[test]
fn every_shape_of_a_history_gives_the_same_trace_and_verdict() {
    let (mut rng, mut violations) = (Rng::with_seed(7), 0);
    let paths = [
        (Field::Op, "In.Op"),
        (Field::Key, "In.Key"),
        (Field::Value, "In.Value"),
        (Field::Expected, "In.Old"),
        (Field::Result, "Out.Value"),
        (Field::Status, "Out.Status"),
    ];
    let nested = paths.into_iter().fold(Reader::default(), |reader, (field, path)| reader.field(field, path));
    let (plain, options) = (Reader::default(), Options::default());
    for _ in 0..400 {
        let calls = simulate(&mut rng);
        let one_each =
            |spell: fn(&Call) -> String| calls.iter().map(|call| spell(call) + "\n").collect::<String>();
        // Events are numbered from one, so those numbers are the times.
        let mut events: Vec<_> =
            calls.iter().flat_map(|call| [(call.start, call, true), (call.end, call, false)]).collect();
        events.sort_by_key(|&(time, ..)| time);
        let two_each = |spell: fn(&Call, bool) -> String| {
            events.iter().map(|&(_, call, is_call)| spell(call, is_call) + "\n").collect::<String>()
        };
        let mut table = Vec::new();
        let expected = built(&calls);
        crate::format::Csv::new(&expected).unwrap().write(&mut table).unwrap();
        let verdict = check(&expected, &options).unwrap().verdict();
        for (reader, text) in [
            (&plain, one_each(Call::record)),
            (
                &plain,
                "invoke,complete,client,op,key,from,value,output,outcome\n".to_owned() + &one_each(Call::row),
            ),
            (&nested, one_each(Call::nested)),
            (&plain, two_each(Call::paired_record)),
            (&plain, "time\tprocess\ttype\top\tkey\told\tvalue\n".to_owned() + &two_each(Call::paired_row)),
            (&plain, two_each(Call::event)),
            (&plain, in_full(&expected)),
            (&plain, String::from_utf8(table).unwrap()),
        ] {
            let trace = reader.read(text.as_bytes()).unwrap_or_else(|error| panic!("{error}\n{text}"));
            assert_eq!(in_full(&trace), in_full(&expected), "{text}");
            assert_eq!(check(&trace, &options).unwrap().verdict(), verdict, "{text}");
        }
        violations += usize::from(verdict == Verdict::Violation);
    }
    assert!((40..360).contains(&violations), "{violations}");
}
