//! One violation: its story, and its core beside it.

use std::fmt::{self, Write};

use super::layout::Layout;
use super::{Text, diagram, time_line};
use crate::finding::story::Story;
use crate::finding::{Core, Grounds, Words};
use crate::text::{count, grouped};
use crate::{ProcessReport, Refutation};

const STEPS: usize = 60;
const LISTED_OPERATIONS: usize = 200;

/// Pointing at a step picks out its arrows.
pub(super) fn write_step_rules(css: &mut String) -> fmt::Result {
    (1..=STEPS)
        .try_for_each(|n| writeln!(css, ".case:has(li.s{n}:is(:hover, :focus)) .arrow.s{n} {{ opacity: 1 }}"))
}

/// `view` is the process that the page links to it from.
pub(super) fn write(
    html: &mut String,
    story: &Story,
    refutation: &Refutation,
    label: Option<String>,
    view: Option<&ProcessReport>,
) -> fmt::Result {
    let id = view.map(|view| format!(r#" id="p{}""#, view.observer.0));
    writeln!(html, r#"<section{} class="card violation">"#, id.unwrap_or_default())?;
    label.iter().try_for_each(|models| writeln!(html, r#"<p class="file faint">{models}</p>"#))?;
    writeln!(
        html,
        "<h2><span>✗</span> {}</h2>\n<div class=\"case\">\n<div class=\"explanation\">\n<ol>",
        Text(&story.headline)
    )?;
    for step in story.abridged(STEPS) {
        match step {
            Ok((n, step)) if step.arrows.is_empty() || n > STEPS => {
                writeln!(html, r#"<li value="{n}">{}</li>"#, sentence(&step.text))?
            }
            Ok((n, step)) => {
                writeln!(html, r#"<li value="{n}" class="s{n}" tabindex="0">{}</li>"#, sentence(&step.text))?
            }
            Err(gap) => writeln!(html, "<li>{}</li>", Text(gap))?,
        }
    }
    writeln!(html, "</ol>")?;
    let mut aside = |class: &str, label: &str, text: &str| {
        writeln!(html, r#"<p class="aside {class}"><b>{label}</b> {}</p>"#, Text(text))
    };
    story.anomaly.iter().try_for_each(|anomaly| aside("", "Anomaly", &anomaly.description()))?;
    story.hints.iter().try_for_each(|hint| aside("", "Hint", hint))?;
    story.caveats.iter().try_for_each(|caveat| aside("wary", "Note", caveat))?;
    refutation
        .core
        .iter()
        .try_for_each(|core| write_operations(html, core, view.map(ProcessReport::engine)))?;
    writeln!(html, "</div>")?;
    refutation.core.iter().try_for_each(|core| match story.time_line[..] {
        [] => diagram::write(html, core, &Layout::new(core, story)),
        _ => time_line::write(html, core, story),
    })?;
    writeln!(html, "</div>\n</section>")
}

/// A step's text, with its line numbers set back and kept from breaking.
fn sentence(text: &str) -> String {
    let mut parts = text.split("(line ");
    let mut html = Text(parts.next().unwrap_or_default()).to_string();
    for part in parts {
        html += &match part.split_once(')').filter(|(line, _)| line.starts_with(|c: char| c.is_ascii_digit()))
        {
            Some((line, rest)) => format!("<small>(line {})</small>{}", Text(line), Text(rest)),
            None => format!("(line {}", Text(part)),
        };
    }
    html
}

fn write_operations(html: &mut String, core: &Core, engine: Option<&str>) -> fmt::Result {
    let words = Words(&core.trace);
    let proved = match core.grounds {
        Grounds::Proof { .. } | Grounds::Cases { .. } => ", with an LRAT proof",
        Grounds::States(_) => ", with a proof by states",
        _ => "",
    };
    let engine = engine.map(|engine| format!("; decided by {engine}")).unwrap_or_default();
    writeln!(
        html,
        "<details class=\"core\"><summary>{} of {}{engine}{proved}</summary>\n<table>",
        if core.is_minimal { "A minimal core" } else { "A core" },
        count(core.positions.len(), "operation"),
    )?;
    for &op in core.positions.iter().take(LISTED_OPERATIONS) {
        let (line, who, content) = (words.line(op), Text(words.who(op)), Text(words.content(op)));
        writeln!(html, "<tr><td>{line}</td><td>{who}</td><td>{} {content}</td></tr>", words.verb(op))?;
    }
    writeln!(html, "</table>")?;
    if core.positions.len() > LISTED_OPERATIONS {
        writeln!(
            html,
            "<p>And {} more; --core writes them all.</p>",
            grouped(core.positions.len() - LISTED_OPERATIONS)
        )?;
    }
    writeln!(html, "</details>")
}
