//! A report as one page that loads nothing and runs nothing.
//!
//! It stays small for any trace: each part has a budget of bytes, and says what it leaves out. Text
//! reaches the page only through [`Text`].

mod chart;
mod diagram;
mod layout;
mod schedule;
mod time_line;
mod violation;

pub(crate) use schedule::sample;

use std::fmt::{self, Write as _};
use std::io;

use crate::finding::Words;
use crate::finding::story::Story;
use crate::text::{count, printable};
use crate::{Model, ProcessReport, Report, Verdict};

const VIOLATIONS: usize = 50;
/// For each of the page's three parts. A part stops after the item that exceeds it.
const PART_BYTES: usize = 1_200_000;
/// The most processes that are listed without unfolding.
const IN_SIGHT: usize = 24;
const WARNINGS: usize = 20;

/// Displays text so that it stays text, in an element or a quoted attribute.
pub(crate) struct Text<T>(pub T);

impl<T: fmt::Display> fmt::Display for Text<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        printable(&self.0.to_string()).chars().try_for_each(|c| match c {
            '&' => f.write_str("&amp;"),
            '<' => f.write_str("&lt;"),
            '>' => f.write_str("&gt;"),
            '"' => f.write_str("&quot;"),
            _ => f.write_char(c),
        })
    }
}

/// Tells verdicts apart without colour.
fn mark(verdict: Verdict) -> char {
    match verdict {
        Verdict::Consistent => '✓',
        Verdict::Violation => '✗',
        Verdict::Unknown => '?',
    }
}

/// The sections about single processes.
#[derive(Default)]
struct Sections {
    html: String,
    /// Those that have one.
    processes: foldhash::HashSet<u32>,
}

pub(crate) fn write_report(out: &mut impl io::Write, file: &str, report: &Report) -> io::Result<()> {
    let mut page = String::new();
    write_page(&mut page, file, report).map_err(io::Error::other)?;
    out.write_all(page.as_bytes())
}

fn write_page(page: &mut String, file: &str, report: &Report) -> fmt::Result {
    let conclusions: Vec<_> = report.models().iter().map(|model| report.conclusion(model)).collect();
    let (file, conclusion) =
        (Text(file), if report.is_ladder { report.strongest() } else { conclusions.join("; ") });
    write!(
        page,
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{file}: {conclusion}</title>
<style>
{}"#,
        include_str!("style.css")
    )?;
    violation::write_step_rules(page)?;
    writeln!(page, "</style>\n</head>\n<body>\n<header>\n<p class=\"file\">{file}</p>")?;
    if report.is_ladder {
        write_ladder(page, report)?;
    }
    for (model, conclusion) in report.models().iter().zip(&conclusions).filter(|_| !report.is_ladder) {
        let (verdict, tally) = (model.verdict(), report.tally(model));
        writeln!(
            page,
            r#"<h1 class="{verdict}">{} {conclusion} <small>{}</small></h1>"#,
            mark(verdict),
            tally.trim_start()
        )?;
    }
    let initial = Words(&report.trace).initial();
    writeln!(page, r#"<p class="faint">{}. Keys start at {}.</p>"#, report.shape(), Text(initial))?;
    if let Some(caveat) = report.caveat() {
        writeln!(page, r#"<p class="faint">This pass has limits; {caveat}.</p>"#)?;
    }
    for warning in report.warnings().iter().take(WARNINGS) {
        writeln!(page, r#"<p class="aside wary"><b>Warning</b> {}</p>"#, Text(warning))?;
    }
    writeln!(page, "</header>")?;

    let mut sections = Sections::default();
    write_severities(&mut sections.html, report)?;
    write_violations(&mut sections, report)?;
    write_undecided(&mut sections.html, report)?;
    schedule::write_all(&mut sections, report)?;
    write_witnesses(&mut sections.html, report)?;
    if report.processes().iter().any(|process| !report.is_ladder || process.verdict() != Verdict::Consistent)
    {
        write_verdicts(page, report, &sections)?;
    }
    let definitions = report.models().iter().map(|report| {
        format!(
            " A trace is {} if {}.",
            report.model.said(Verdict::Consistent),
            report.model.definition().condition
        )
    });
    writeln!(
        page,
        "<main>\n{}</main>\n<footer>Made by pramcheck {}.{}</footer>\n</body>\n</html>",
        sections.html,
        env!("CARGO_PKG_VERSION"),
        definitions.collect::<String>()
    )
}

fn write_ladder(page: &mut String, report: &Report) -> fmt::Result {
    let headline = report.strongest();
    let (first, rest) = headline.split_at(1);
    writeln!(page, "<h1>{}{rest}</h1>\n<table class=\"ladder\">", first.to_uppercase())?;
    for row in report.rows() {
        let class = row.verdict.map_or("faint".into(), |verdict| verdict.to_string());
        writeln!(
            page,
            r#"<tr class="{class}"><th scope="row">{}</th><td>{} {}</td><td>{}</td></tr>"#,
            row.model,
            row.verdict.map_or(' ', mark),
            row.answer(),
            row.note
        )?;
    }
    writeln!(page, "</table>")
}

fn write_verdicts(page: &mut String, report: &Report, sections: &Sections) -> fmt::Result {
    let mut processes: Vec<&ProcessReport> = report.processes().iter().collect();
    processes.sort_by_key(|process| {
        (process.verdict() == Verdict::Consistent, process.verdict() == Verdict::Unknown)
    });
    let end = page.len() + PART_BYTES;
    let model = if report.models().len() > 1 { "<p class=\"file faint\">pram, by process</p>\n" } else { "" };
    write!(page, "<nav aria-label=\"Verdict per process\">\n{model}<ul>\n")?;
    for (index, process) in processes.iter().enumerate() {
        let left = count(processes.len() - index, "more process");
        if index == IN_SIGHT {
            writeln!(page, "</ul>\n<details><summary>{left}</summary>\n<ul>")?;
        }
        if page.len() > end {
            writeln!(page, "<li><a>{left}; --json lists all</a></li>")?;
            break;
        }
        let (id, verdict) = (process.observer.0, process.verdict());
        let link =
            if sections.processes.contains(&id) { format!(r##" href="#p{id}""##) } else { String::new() };
        let name = Text(Words(&report.trace).process(process.observer));
        writeln!(
            page,
            r#"<li class="{verdict}"><a{link}><b>{name}</b> <span>{} {verdict}</span></a></li>"#,
            mark(verdict)
        )?;
    }
    writeln!(page, "</ul>{}\n</nav>", if processes.len() > IN_SIGHT { "</details>" } else { "" })
}

fn write_severities(html: &mut String, report: &Report) -> fmt::Result {
    for (model, severity) in report.severities() {
        let class = match (&severity.bad[..], &severity.stop) {
            ([], None) => Verdict::Consistent,
            ([], Some(_)) => Verdict::Unknown,
            _ => Verdict::Violation,
        };
        writeln!(html, r#"<section class="card {class}">"#)?;
        model.iter().try_for_each(|model| writeln!(html, r#"<p class="file faint">{model}</p>"#))?;
        writeln!(html, "<h2><span>{}</span> {}</h2>\n<dl>", mark(class), severity.rate())?;
        severity
            .facts()
            .iter()
            .try_for_each(|(label, fact)| writeln!(html, "<dt>{label}</dt><dd>{}</dd>", Text(fact)))?;
        writeln!(html, "</dl>")?;
        if !severity.bad.is_empty() {
            chart::write(html, severity)?;
        }
        writeln!(html, "</section>")?;
        for (name, _, why) in severity.by_anomaly() {
            violation::write(
                html,
                &Story::of_example(why),
                why,
                Some(format!("the first of “{name}”")),
                None,
            )?;
        }
    }
    Ok(())
}

fn write_violations(sections: &mut Sections, report: &Report) -> fmt::Result {
    let groups = report.violations_by_model();
    for violations in &groups {
        let end = sections.html.len() + PART_BYTES / groups.len();
        for (index, violation) in violations.iter().enumerate() {
            if index == VIOLATIONS || sections.html.len() > end {
                let left = count(violations.len() - index, "more violation");
                let advice =
                    if report.is_per_key { "--json lists their keys" } else { "Choose one with --process" };
                writeln!(sections.html, r#"<p class="faint">Not shown: {left}. {advice}.</p>"#)?;
                break;
            }
            let views = report.processes();
            let view = violation
                .observer
                .and_then(|observer| views.binary_search_by_key(&observer, |view| view.observer).ok());
            violation::write(
                &mut sections.html,
                &violation.story(),
                violation.refutation,
                violation.label(report),
                view.map(|index| &views[index]),
            )?;
            sections.processes.extend(view.map(|index| views[index].observer.0));
        }
    }
    Ok(())
}

/// The passes that have no schedules on the page.
fn write_witnesses(html: &mut String, report: &Report) -> fmt::Result {
    for model in report.models().iter().filter(|model| model.verdict() == Verdict::Consistent) {
        if !report.bases_of(model).is_empty() {
            continue;
        }
        let witness = match model.model {
            Model::Pram if !report.is_per_key => continue,
            Model::Pram => "a legal schedule of each view",
            Model::CausalMemory => "a source for each read, and a legal schedule for each process",
            Model::Sequential | Model::Linearizable => "one legal schedule of all the calls",
            _ => "a source for each read, and an order of the operations",
        };
        writeln!(
            html,
            r#"<section class="card consistent"><h2><span>✓</span> {}</h2><p>A separate check has accepted {witness}. --witness lists that.</p></section>"#,
            report.conclusion(model)
        )?;
    }
    Ok(())
}

fn write_undecided(html: &mut String, report: &Report) -> fmt::Result {
    for (limit, names) in report.undecided() {
        writeln!(
            html,
            r#"<section class="card unknown"><h2><span>?</span> No verdict for {}</h2><p>{}</p></section>"#,
            Text(names),
            Text(limit)
        )?;
    }
    Ok(())
}

#[cfg(test)]
mod tests;
