use super::{sample, write_report};
use crate::model::pram::explain::tests::tangled_trace;
use crate::testing::{mixed_traces, trace};
use crate::{Options, Trace, check};

fn page(trace: &Trace) -> String {
    let options = Options { sampled: sample(trace, &[]), ..Options::default() };
    let mut html = Vec::new();
    write_report(&mut html, "<file>.txt", &check(trace, &options).unwrap()).unwrap();
    String::from_utf8(html).unwrap()
}

#[test]
fn text_from_a_trace_stays_text() {
    let nasty = "</title></style><script>alert(1)</script>\"&\u{1b}\u{202e}";
    let [writer, stale, fine] = ["w", "s", "f"].map(|name| format!("{name}{nasty}"));
    let mut builder = Trace::builder();
    builder.initial(nasty).write(&writer, nasty, &fine).read(&fine, nasty, &fine);
    builder.read(&stale, nasty, &fine).read(&stale, nasty, nasty);
    let html = page(&builder.build());
    assert!(html.contains("&lt;script&gt;") && html.contains("&lt;file&gt;.txt"));
    for raw in ["<script", "</title></style>", "<file>", "\u{1b}", "\u{202e}"] {
        assert!(!html.contains(raw), "{raw:?}");
    }
}

#[test]
fn a_page_refers_only_to_itself() {
    for trace in mixed_traces(60, 24).chain((0..100).map(|seed| tangled_trace(seed, 60))) {
        let html = page(&trace);
        assert!(
            ["src=", "url(", "@import", "<link", "<script"].iter().all(|outside| !html.contains(outside))
        );
        for link in html.split("href=\"").skip(1) {
            let target = link[..link.find('"').unwrap()].strip_prefix('#').expect("a link within the page");
            assert_eq!(html.matches(&format!(" id=\"{target}\"")).count(), 1, "{target}");
        }
    }
}

#[test]
fn a_read_points_at_the_write_that_it_returns_in_the_schedule() {
    let html = page(&trace("a: W(x,1) \n a: W(x,2) \n a: W(x,1) \n b: R(y,null) R(x,2) R(x,1)"));
    let sources = html
        .split("Source: <a")
        .skip(1)
        .map(|rest| &rest[rest.find('>').unwrap() + 1..rest.find('<').unwrap()]);
    assert_eq!(
        sources.collect::<Vec<_>>(),
        ["the initial value", "a wrote x = 2 (line 2)", "a wrote x = 1 (line 3)"]
    );
}

#[test]
fn a_page_stays_small_for_many_processes_with_long_names() {
    let (mut builder, long) = (Trace::builder(), "\"".repeat(200));
    for process in 0..12_000 {
        let name = format!("{process}{long}");
        builder.write(&name, &name, &name).read(&name, &name, Some(&name).filter(|_| process % 2 == 0));
    }
    let html = page(&builder.build());
    assert!(html.len() < 5_000_000, "{} bytes", html.len());
    assert!(["more violations", "more schedules", "--json lists all"].iter().all(|said| html.contains(said)));
}
