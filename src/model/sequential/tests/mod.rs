//! Sequential consistency and linearizability against their definitions.

mod certificates;
pub(in crate::model) mod definition;
mod engines;
pub(in crate::model) mod samples;
mod stories;

use std::collections::BTreeMap;

use crate::model::testing::{assert_minimal, certificate, certified, checked, holds, verdict};
use crate::testing::{Values, show, store};
use crate::{Error, Model, Options, Trace, Unchecked, Value, Verdict, check};

const MODELS: [Model; 2] = [Model::Sequential, Model::Linearizable];

fn verdicts(trace: &Trace) -> [bool; 2] {
    MODELS.map(|model| checked(trace, &certified(&[model])).verdict() == Verdict::Consistent)
}

#[test]
fn both_models_agree_with_their_definitions_and_every_core_is_minimal() {
    for values in [Values::Unique, Values::Duplicate] {
        let mut combinations = BTreeMap::<_, usize>::new();
        for trace in samples::timed(1500, 14, values) {
            let expected = MODELS.map(|model| holds(model, &trace));
            for (model, holds) in MODELS.into_iter().zip(expected) {
                let report = checked(&trace, &certified(&[model]));
                assert_eq!(report.verdict(), verdict(holds), "{model}\n{}", show(&trace));
                report.models()[0].refutation().inspect(|refutation| assert_minimal(model, refutation));
            }
            *combinations.entry(expected).or_default() += 1;
        }
        assert!(
            combinations.len() == 3 && combinations.values().all(|&count| count > 60),
            "{combinations:?}"
        );
    }
}

#[test]
fn a_compare_and_set_is_atomic() {
    let mut builder = Trace::builder();
    builder.write("a", "x", 1).during(0, 1);
    builder.compare_and_set("b", "x", 1, 2).during(2, 9).compare_and_set("c", "x", 1, 3).during(2, 9);
    let trace = builder.build();
    assert_eq!(verdicts(&trace), [false; 2]);
    assert_eq!(
        check(&trace, &Options::default().model(Model::CausalMemory)).unwrap().verdict(),
        Verdict::Consistent
    );
}

#[test]
fn equal_times_overlap_but_keep_a_processs_order() {
    let with_read_at = |reader: &str, start| {
        let mut builder = Trace::builder();
        builder.write("a", "x", 1).during(0, 5).read(reader, "x", Value::NULL).during(start, 9);
        verdicts(&builder.build())
    };
    assert_eq!(
        [with_read_at("b", 5), with_read_at("b", 6), with_read_at("a", 5)],
        [[true; 2], [true, false], [false; 2]]
    );
}

#[test]
fn keys_that_are_each_linearizable_may_still_not_fit_the_processes_orders() {
    for copies in [1, 2] {
        let mut builder = Trace::builder();
        for (process, own, other) in [("a", "x", "y"), ("b", "y", "x")] {
            builder.write(process, own, 1).during(5, 5).read(process, other, Value::NULL).during(5, 5);
            (1..copies).for_each(|_| _ = builder.write(process, other, Value::NULL).during(6, 7));
        }
        let trace = builder.build();
        assert!(!verdicts(&trace)[1]);
        assert_eq!(
            checked(&trace, &certified(&[Model::Linearizable]).per_key(true)).verdict(),
            Verdict::Consistent
        );
    }
}

#[test]
fn an_update_of_unknown_outcome_takes_effect_after_its_start_or_never_and_only_on_its_condition() {
    let read_during = |expected, value, start, end| {
        let mut builder = Trace::builder();
        builder.write("a", "x", 1).during(0, 1).maybe_compare_and_set("b", "x", expected, 2).during(10, 11);
        builder.read("c", "x", 1).during(20, 21).read("d", "x", value).during(start, end);
        verdicts(&builder.build())
    };
    assert_eq!(
        [read_during(1, 2, 30, 31), read_during(1, 1, 30, 31), read_during(7, 1, 30, 31)],
        [[true; 2]; 3]
    );
    assert_eq!([read_during(1, 2, 8, 9), read_during(7, 2, 30, 31)], [[true, false], [false; 2]]);
}

#[test]
fn linearizability_refuses_times_that_are_missing_or_impossible() {
    let refusal = |rows: &str| {
        let trace = format!("process,op,key,value,start,end\n{rows}").parse().unwrap();
        assert_eq!(check(&trace, &Options::default().all_models(true)).unwrap().models().len(), 5);
        match check(&trace, &Options::default().model(Model::Linearizable)) {
            Err(Error::Unsupported(fault)) => fault,
            other => panic!("{other:?}"),
        }
    };
    assert!(refusal("a,write,x,1,,").contains("has none; record when each call began and ended"));
    assert!(refusal("a,write,x,1,4,\nb,read,x,1,5,").contains("no call has an end"));
    assert!(refusal("a,write,x,1,1,2\na,write,x,2,noon,4").starts_with("line 3: "));
    assert!(refusal("a,write,x,1,5,4").starts_with("line 2: this call ends before it starts"));
    let fault = refusal("a,write,x,1,5,6\nb,read,x,1,1,9\na,read,x,1,3,4");
    assert!(
        fault.starts_with("line 4: this call ends before an earlier one of a starts (line 2)"),
        "{fault}"
    );
}

#[test]
fn the_end_of_a_call_that_timed_out_may_be_anything_that_people_put_there() {
    for end in ["", "-", "n/a", "NaN", "inf", "timeout", "-1", "0"] {
        let rows = format!(
            "process,op,key,value,status,start,end\na,write,x,1,timeout,5,{end}\nb,read,x,,ok,6,7\nb,read,x,1,ok,8,9"
        );
        assert_eq!(verdicts(&rows.parse().unwrap()), [true; 2], "{end}");
    }
}

#[test]
fn only_linearizability_warns_of_times_that_are_doubtful() {
    let event = |process, kind| format!("{{:process {process} :type :{kind} :f :read :value nil}}\n");
    let history =
        |events: [(u8, &'static str); 4]| events.map(|(process, kind)| event(process, kind)).concat();
    let warnings = |text: &str| {
        MODELS.map(|model| {
            check(&text.parse().unwrap(), &Options::default().model(model)).unwrap().warnings().concat()
        })
    };
    let [sequential, linearizable] = warnings(&history([(0, "invoke"), (0, "ok"), (1, "invoke"), (1, "ok")]));
    assert!(sequential.is_empty() && linearizable.contains("never interleave"));
    assert_eq!(warnings(&history([(0, "invoke"), (1, "invoke"), (0, "ok"), (1, "ok")])), ["", ""]);
    let [sequential, linearizable] =
        warnings("process,op,key,value,start,end\na,write,x,1,1,2\nb,read,x,1,3,");
    assert!(sequential.is_empty() && linearizable.starts_with("line 3: this call lacks"), "{linearizable}");
}

#[test]
fn what_a_model_looks_at_is_not_called_unchecked() {
    let mut builder = Trace::builder();
    builder.compare_and_set("a", "x", Value::NULL, 1).during(0, 1);
    let trace = builder.build();
    let unchecked = |model| check(&trace, &Options::default().model(model)).unwrap().unchecked();
    assert_eq!(unchecked(Model::Causal), [Unchecked::Time, Unchecked::CompareAndSet]);
    assert_eq!(MODELS.map(unchecked), [vec![Unchecked::Time], vec![]]);
}

#[test]
fn a_simulated_store_meets_its_model_in_every_shape_and_on_any_number_of_threads() {
    for (replication, model) in [("followers", Model::Sequential), ("one-copy", Model::Linearizable)] {
        for shape in [
            "--order client",
            "--values 4",
            "--values 3 --order client",
            "--clock-tick 200",
            "--values 4 --clock-tick 20",
        ] {
            let trace = store(&format!(
                "--operations 300 --processes 4 --keys 3 --lag 10 --cas-share 0.3 --timeout-share 0.02 --replication {replication} {shape}"
            ));
            let [one, three] = [1, 3].map(|jobs| checked(&trace, &certified(&[model]).jobs(jobs)));
            assert!(
                one.verdict() == Verdict::Consistent && certificate(&one) == certificate(&three),
                "{model} {shape}"
            );
        }
    }
}
