use crate::finding::story::Story;
use crate::model::pram::explain::tests::{certified, tangled_trace};
use crate::testing::{mixed_traces, trace};
use crate::{Reader, Refutation, Trace};

fn told(trace: &Trace) -> String {
    certified(trace).models()[0].refutation().expect("a violation").explanation()
}

/// Each operation gets a line of its own.
fn tell(text: &str) -> String {
    let rows = text.lines().filter_map(|row| row.split_once(':'));
    let lines =
        rows.flat_map(|(process, ops)| ops.split_whitespace().map(move |op| format!("{process}: {op}\n")));
    told(&trace(&lines.collect::<String>()))
}

#[test]
fn a_violation_is_told_in_the_users_names_and_lines() {
    let expected = r#"bob cannot have read acl = null (line 4):
  1. alice wrote acl = "friends" (line 1) and then photo = 1 (line 2)
  2. bob read photo = 1 (line 3), which only that write explains
  3. so acl was already "friends" for bob, and nothing wrote null after it
  anomaly: monotonic writes (a writer's writes must be seen in their order)"#;
    assert_eq!(tell("alice: W(acl,friends) W(photo,1) \n bob: R(photo,1) R(acl,null)"), expected);
}

#[test]
fn anomalies_have_their_usual_names() {
    let cases = [
        ("a: W(x,1) R(x,null)", "read your writes"),
        ("a: W(x,1) W(x,2) R(x,1)", "read your writes"),
        ("a: W(x,1) \n b: R(x,1) W(x,2) R(x,1)", "read your writes"),
        ("a: W(x,1) W(x,null) W(x,1) R(x,null)", "read your writes"),
        ("a: W(x,1) \n b: R(x,1) R(x,null)", "monotonic reads"),
        ("a: W(x,1) W(x,2) \n b: R(x,2) R(x,1)", "monotonic reads"),
        ("a: W(x,1) \n b: W(x,2) \n c: R(x,1) R(x,2) R(x,1)", "monotonic reads"),
        ("a: W(x,1) W(x,1) W(x,2) \n b: R(x,2) R(x,1)", "monotonic reads"),
        ("a: W(x,1) W(x,2) W(y,1) \n b: R(y,1) R(x,1)", "monotonic writes"),
        ("a: W(x,1) \n b: R(x,2)", "a value that nobody wrote"),
        ("a: R(x,1) W(x,1)", "a read from the future"),
    ];
    for (text, name) in cases {
        assert!(tell(text).contains(&format!("anomaly: {name}")), "{text}\n{}", tell(text));
    }
}

#[test]
fn a_deep_cycle_is_told_lemma_by_lemma_and_has_no_name() {
    let story = tell("a: W(x,1) W(y,2) W(f,1) \n b: W(y,1) W(x,2) W(g,1) \n p: R(f,1) R(g,1) R(x,1) R(y,1)");
    assert!(
        story
            .contains("so to read x = 1 (line 9), p must have seen x = 2 (line 5) before a's x = 1 (line 1)"),
        "{story}"
    );
    assert!(story.ends_with("y was already 2 for p, and nothing wrote 1 after it"), "{story}");
}

#[test]
fn each_source_of_a_duplicate_is_ruled_out() {
    let expected = "\
b cannot have read x = null (line 5):
  1. the read has 2 possible sources: the initial value and a's write (line 1)
  2. not the initial value: a's x = 1 (line 2) had replaced it by the time b read y = 1 (line 4)
  3. not a's write (line 1): a's x = 1 (line 2) had replaced it by the time b read y = 1 (line 4)
  4. so no source is left for x = null (line 5)";
    let story = tell("a: W(x,null) W(x,1) W(y,1) \n b: R(y,1) R(x,null)");
    assert!(story.starts_with(expected), "{story}");
}

#[test]
fn a_source_may_be_ruled_out_by_another_reads_needs() {
    let story = tell("a: W(x,null) W(x,1) W(x,1) \n b: R(x,1) R(x,null)");
    assert!(
        story.contains("not a's write (line 1): that would leave no source for b's read of x = 1 (line 4)"),
        "{story}"
    );
    assert!(story.contains("so no source is left for x = null (line 5)"), "{story}");
}

#[test]
fn operations_that_a_line_does_not_identify_are_numbered() {
    let story = told(&trace("a: W(x,1) W(x,1) W(x,2) \n b: R(x,2) R(x,1)"));
    assert!(story.contains("not a's write (line 1, op 2): a's x = 2 (line 1) had"), "{story}");
    let crowded: String = (0..100).map(|value| format!("W(x,{value}) ")).collect();
    assert!(
        told(&trace(&format!("b: W(y,1) \n a: {crowded} R(x,0)")))
            .starts_with("a cannot have read x = 0 (line 2, op 101)")
    );
}

#[test]
fn too_few_writes_of_a_value_are_counted() {
    let story = tell("a: W(x,1) \n b: W(x,1) \n c: W(x,2) W(x,2) \n p: R(x,1) R(x,2) R(x,1) R(x,2) R(x,1)");
    assert!(story.contains("p saw x change to 1 on 3 occasions (lines 5, 7 and 9)"), "{story}");
    assert!(story.contains("so 2 writes cannot explain 3 changes"), "{story}");
}

#[test]
fn a_forgotten_initial_value_is_pointed_out() {
    assert!(tell("a: W(x,1) \n b: R(x,0) R(x,1)").ends_with("say so with --initial 0"));
    assert!(tell("b: R(x,0) R(x,1) \n a: W(x,1) W(x,0)").ends_with("say so with --initial 0"));
    assert!(tell("a: R(x,init)").ends_with(r#"say so with --initial '"init"'"#));
    let needless = Reader::default().initial(0).read(&b"a: R(x,null)"[..]).unwrap();
    assert!(told(&needless).ends_with("leave out --initial"));
    for text in ["a: W(x,1) \n b: R(x,99)", "a: R(y,null) R(x,0)", "a: W(x,1) R(x,0)"] {
        assert!(!tell(text).contains("--initial"), "{text}");
    }
}

#[test]
fn a_failed_write_is_pointed_out() {
    let history = "{:process 0, :type :invoke, :f :write, :value 7}\n{:process 0, :type :fail, :f :write, :value 7}\n\
                   {:process 1, :type :invoke, :f :read, :value nil}\n{:process 1, :type :ok, :f :read, :value 7}";
    let story = told(&trace(history));
    assert!(
        story.contains("the only write of register = 7, by process 0 (line 2), is logged as failed"),
        "{story}"
    );
    assert!(!story.contains("--initial"));
}

#[test]
fn a_long_story_is_summarised() {
    // Each writer's second write hides the next writer's first, all around a ring.
    let writers = (0..30).map(|n| format!("w{n}: W(k{n},1) W(k{},2) W(f{n},1)\n", (n + 1) % 30));
    let reads = ["f", "k"].iter().flat_map(|key| (0..30).map(move |n| format!("p: R({key}{n},1)\n")));
    let story = tell(&writers.chain(reads).collect::<String>());
    assert!(story.contains("more steps") && story.lines().count() <= 15, "{story}");
    assert!(story.ends_with("nothing wrote 1 after it"), "{story}");
}

#[test]
fn control_characters_are_escaped_and_long_values_keep_both_ends() {
    let (mut builder, long) = (Trace::builder(), format!("start{}end", "-".repeat(500)));
    builder.read("a\u{1b}[2J", "k\r\n\u{9b}", &long);
    let story = told(&builder.build());
    assert!(story.chars().all(|c| c == '\n' || !c.is_control()), "{story:?}");
    assert!(story.contains("\"start-") && story.contains("-end\"") && story.len() < 600, "{story}");
}

#[test]
fn a_verdict_without_a_core_says_whose_word_it_is() {
    let story = Story::of("bob", &Refutation::new(None, Some("bob.out".into()))).to_string();
    assert!(
        story.starts_with("bob has no legal schedule\n  note: this rests on the word of bob.out"),
        "{story}"
    );
}

#[test]
fn every_core_has_a_story() {
    for trace in mixed_traces(200, 22).chain((0..200).map(|seed| tangled_trace(seed, 60))) {
        for (_, refutation) in certified(&trace).models[0].parts[0].decision.refutations() {
            let story = Story::of("", refutation);
            let line = trace.line_of(refutation.first_bad_read().unwrap() as u32);
            assert!(story.headline.ends_with(&format!("(line {line})")) && story.steps.len() >= 2, "{story}");
        }
    }
}
