//! Forgeries. Each starts from a certificate that holds, and changes one thing.

use serde_json::{Value, json};

use super::{CertificateError, verify, verify_within};
use crate::model::pram::explain::tests::{certified, tangled_trace};
use crate::testing::{is_consistent, mixed_traces, show, trace};
use crate::{Reader, Trace, Verdict};

const FINE: &str = "a: W(x,1) W(y,1) \n b: R(y,1) R(x,1)";
const STALE: &str = "a: W(x,1) W(x,2) \n b: R(x,2) R(x,1)";
const DUPLICATE: &str = "a: W(x,1) \n b: W(x,1) \n c: W(x,2) W(x,2) \n p: R(x,1) R(x,2) R(x,1) R(x,2) R(x,1)";

fn certificate(trace: &Trace) -> Value {
    let mut bytes = Vec::new();
    certified(trace).write_certificate(&mut bytes).unwrap();
    serde_json::from_slice(&bytes).unwrap()
}

fn verdict(trace: &Trace, certificate: &Value) -> Result<Verdict, CertificateError> {
    verify(trace, certificate.to_string().as_bytes()).map(|verification| verification.verdict())
}

/// Verifies a trace's certificate after `change` has been made to its last entry.
fn changed(text: &str, change: impl FnOnce(&mut Value)) -> Result<Verdict, CertificateError> {
    let trace = trace(text);
    let mut certificate = certificate(&trace);
    assert_ne!(verdict(&trace, &certificate).unwrap(), Verdict::Unknown);
    change(certificate["processes"].as_array_mut().unwrap().last_mut().unwrap());
    verdict(&trace, &certificate)
}

/// Verifies a claim that process `b` has a violation, with every operation in the core.
fn claimed(text: &str, evidence: Value) -> Result<Verdict, CertificateError> {
    let core: Vec<_> = (0..trace(text).len()).collect();
    let entry = json!({"process": "b", "verdict": "violation", "core": core, "evidence": evidence});
    verdict(&trace(text), &json!({"version": 1, "initial": null, "processes": [entry]}))
}

#[track_caller]
fn assert_wrong(result: Result<Verdict, CertificateError>, cause: &str) {
    assert!(matches!(&result, Err(CertificateError::Wrong(fault)) if fault.contains(cause)), "{result:?}");
}

#[test]
fn a_schedule_must_be_whole_ordered_and_legal() {
    let forgeries = [
        (json!([1, 0, 2, 3]), "out of its process's order"),
        (json!([0, 2, 1, 3]), "does not return the latest write"),
        (json!([0, 1, 2]), "missing"),
        (json!([]), "missing"),
        (json!([0, 1, 2, 2]), "repeated"),
        (json!([0, 1, 2, (1u64 << 32) + 3]), "no operation 4294967299"),
    ];
    for (schedule, cause) in forgeries {
        assert_wrong(changed(FINE, |entry| entry["schedule"] = schedule), cause);
    }
}

#[test]
fn a_core_must_be_in_the_view_and_hold_every_source() {
    let remove_first = |entry: &mut Value| _ = entry["core"].as_array_mut().unwrap().remove(0);
    assert_wrong(changed(STALE, remove_first), "lacks a source of read 3");
    assert_wrong(changed(DUPLICATE, remove_first), "lacks a source of read 4");
    assert_wrong(changed(DUPLICATE, |entry| entry["core"][1] = json!(0)), "repeats operation 0");
    assert_wrong(changed(STALE, |entry| entry["core"][0] = json!(4)), "no operation 4");
    assert_wrong(changed(STALE, |entry| entry["core"] = json!([])), "no read");
    let others_read = "a: R(x,9) \n b: W(x,1)";
    assert_wrong(claimed(others_read, json!({"kind": "no-source", "read": 0})), "another process's read");
}

#[test]
fn a_read_said_to_have_no_source_must_have_none() {
    let no_source = |read: u64| {
        claimed("a: W(x,1) \n b: R(x,null) R(x,1) R(x,2)", json!({"kind": "no-source", "read": read}))
    };
    assert_eq!(no_source(3).unwrap(), Verdict::Violation);
    assert_wrong(no_source(0), "is no read");
    assert_wrong(no_source(1), "has a source");
    assert_wrong(no_source(2), "has a source");
    assert_wrong(no_source(u64::MAX), "not in the core");
}

/// The cycle that refutes [`STALE`].
fn stale_cycle() -> Value {
    json!({"kind": "cycle", "cycle": [0, 3], "edges": [
        {"from": 0, "to": 1, "rule": "A"},
        {"from": 1, "to": 2, "rule": "B"},
        {"from": 2, "to": 3, "rule": "A"},
        {"from": 1, "to": 0, "rule": "C", "read": 3, "path": [1, 2]},
    ]})
}

#[test]
fn an_edge_must_follow_from_the_trace() {
    assert_eq!(claimed(STALE, stale_cycle()).unwrap(), Verdict::Violation);
    let consistent = [
        ("a: W(x,1) \n c: W(x,2) \n b: R(x,2) R(x,1)", "edge 0 does not follow: Rule A"),
        ("a: W(x,1) W(x,2) \n b: R(x,2) R(x,1) \n c: W(x,2)", "edge 1 does not follow: Rule B"),
        ("a: W(x,1) W(x,null) \n b: R(x,null) R(x,1)", "edge 1 does not follow: Rule B"),
        ("a: W(x,1) W(x,2) \n b: R(x,2) R(x,1) \n c: W(x,1)", "edge 3 does not follow: Rule C leads to"),
        ("a: W(x,1) W(y,2) \n b: R(y,2) R(x,1)", "edge 3 does not follow: Rule C leads from"),
    ];
    for (text, cause) in consistent {
        assert_wrong(claimed(text, stale_cycle()), cause);
    }
}

#[test]
fn paths_and_cycles_must_hold_together() {
    let forgeries = [
        ("/edges/0", json!({"from": 1, "to": 0, "rule": "A"}), "Rule A"),
        ("/edges/0", json!({"from": 0, "to": 0, "rule": "A"}), "Rule A"),
        ("/edges/0", json!({"from": 0, "to": "initial", "rule": "A"}), "initial state"),
        ("/edges/3/path", json!([1]), "does not lead from the rival to the read"),
        ("/edges/3/path", json!([0, 1, 2]), "does not lead from the rival to the read"),
        ("/edges/3/path", json!([3, 0, 1, 2]), "not derived before it"),
        ("/edges/3/path", json!([]), "no edge"),
        ("/cycle", json!([0]), "does not close"),
        ("/cycle", json!([0, 2, 3]), "does not start where"),
        ("/cycle", json!([]), "no edge"),
    ];
    for (pointer, forged, cause) in forgeries {
        let mut evidence = stale_cycle();
        *evidence.pointer_mut(pointer).unwrap() = forged;
        assert_wrong(claimed(STALE, evidence), cause);
    }
}

#[test]
fn a_damaged_proof_is_rejected() {
    let damages: [fn(&str) -> String; 7] = [
        |_| String::new(),
        |lrat| lrat.lines().skip(1).collect::<Vec<_>>().join("\n"),
        |lrat| lrat[..lrat.trim_end().rfind('\n').unwrap()].into(),
        |lrat| lrat.replace('-', ""),
        |lrat| format!("{} 0 0", lrat.split(' ').next().unwrap()),
        |lrat| format!("{} 0 {} 0", lrat.split(' ').next().unwrap(), u64::MAX),
        |lrat| lrat.replace(" 0 ", " zero "),
    ];
    for damage in damages {
        let change = |entry: &mut Value| {
            entry["evidence"]["lrat"] = damage(entry["evidence"]["lrat"].as_str().unwrap()).into()
        };
        assert_wrong(changed(DUPLICATE, change), "its proof fails");
    }
    assert_wrong(
        changed(DUPLICATE, |entry| entry["evidence"]["encoding"] = json!("pairwise")),
        "its proof fails",
    );
    assert_wrong(
        changed(DUPLICATE, |entry| entry["evidence"]["lrat"] = json!("9 -2147483647 0 1 0")),
        "a variable that",
    );
}

#[test]
fn a_certificate_is_for_one_trace_and_one_initial_value() {
    assert_wrong(verdict(&trace(STALE), &certificate(&trace(FINE))), "process \"b\"");
    assert_wrong(verdict(&trace(FINE), &certificate(&trace(STALE))), "process \"b\"");
    assert_wrong(changed(FINE, |entry| entry["process"] = json!("nobody")), "not in the trace");
    let from_zero = Reader::default().initial(0).read(FINE.as_bytes()).unwrap();
    assert_wrong(verdict(&from_zero, &certificate(&trace(FINE))), "--initial");
    assert_eq!(verdict(&from_zero, &certificate(&from_zero)).unwrap(), Verdict::Consistent);
}

#[test]
fn what_is_not_checked_settles_nothing() {
    assert_eq!(
        changed(STALE, |entry| entry["evidence"] = json!({"kind": "exhaustion"})).unwrap(),
        Verdict::Unknown
    );
    let mut partial = certificate(&trace(FINE));
    partial["processes"].as_array_mut().unwrap().pop();
    assert_eq!(verdict(&trace(FINE), &partial).unwrap(), Verdict::Unknown);

    let long = format!("a: {} \n b: {}", "W(x,1) ".repeat(300), "R(x,1) ".repeat(300));
    let evidence = json!({"kind": "proof", "encoding": "slots", "lrat": ""});
    let entry = json!({"process": "b", "verdict": "violation", "core": (0..600).collect::<Vec<_>>(), "evidence": evidence});
    let too_large = json!({"version": 1, "initial": null, "processes": [entry]}).to_string();
    assert_eq!(
        verify_within(&trace(&long), too_large.as_bytes(), 1 << 20).unwrap().verdict(),
        Verdict::Unknown
    );
}

#[test]
fn a_malformed_certificate_is_an_error_of_its_own() {
    let entries = |entries: &str| format!(r#"{{"version":1,"initial":null,"processes":[{entries}]}}"#);
    let fine = r#"{"process":"a","verdict":"consistent","schedule":[0,1]}"#;
    let malformed = [
        String::new(),
        "[]".into(),
        "[".repeat(100_000),
        r#"{"version":2,"initial":null,"processes":[]}"#.into(),
        r#"{"version":1,"processes":[]}"#.into(),
        r#"{"version":1,"initial":null,"processes":[],"processes":[]}"#.into(),
        entries("") + "{}",
        entries(&[fine, fine].join(",")),
        entries(&fine.replace("[0,1]", "[0,-1]")),
        entries(&fine.replace("consistent", "unknown")),
        entries(&fine.replace("consistent", "violation")),
        entries(r#"{"process":"b","verdict":"violation","core":[2],"evidence":{"kind":"trust"}}"#),
        entries(&format!("{},7", fine.replace("[0,1]", "[1,0]"))),
    ];
    for text in malformed {
        let result = verify(&trace(FINE), text.as_bytes());
        assert!(matches!(result, Err(CertificateError::Malformed(_))), "{text:.200}: {result:?}");
    }
}

#[test]
fn an_endless_entry_is_refused() {
    let endless =
        std::io::Read::chain(&br#"{"version":1,"processes":[{"process":""#[..], std::io::repeat(b'a'));
    assert!(verify_within(&trace(FINE), endless, 1 << 20).unwrap_err().to_string().contains("--max-memory"));
}

#[test]
fn no_change_to_a_certificate_or_its_trace_gets_a_false_verdict_accepted() {
    let rng = &mut fastrand::Rng::with_seed(1);
    let mut rejected = 0;
    for original in mixed_traces(80, 16).chain((0..80).map(|seed| tangled_trace(seed, 20))) {
        let (text, genuine) = (show(&original), certificate(&original).to_string());
        for _ in 0..30 {
            let mut mutants = [text.clone().into_bytes(), genuine.clone().into_bytes()];
            for _ in 0..rng.usize(1..=2) {
                let bytes = &mut mutants[rng.usize(..2)];
                let digits: Vec<_> = (0..bytes.len()).filter(|&at| bytes[at].is_ascii_digit()).collect();
                bytes[rng.choice(digits).unwrap()] = rng.u8(b'0'..=b'4');
            }
            let mutant = Reader::default().read(&mutants[0][..]).unwrap();
            match verify(&mutant, &mutants[1][..]).map(|verification| verification.verdict()) {
                Ok(Verdict::Unknown) => {}
                Ok(verdict) => {
                    let truth = mutant.processes().all(|observer| is_consistent(&mutant, observer));
                    assert_eq!(verdict == Verdict::Consistent, truth, "{}", show(&mutant));
                }
                Err(_) => rejected += 1,
            }
        }
    }
    assert!(rejected > 1000, "{rejected}");
}
