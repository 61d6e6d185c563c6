//! A report for people. It fits a screen or two however large the trace, unless schedules are asked for.

use std::io::{self, Write};

use anstyle::{AnsiColor, Style};

use super::summary::Violation;
use crate::finding::derivation::Node;
use crate::finding::story::Story;
use crate::finding::{Finding, Words};
use crate::replay::Replay;
use crate::text::{count, list, printable};
use crate::{Outcome, Report, Verdict};

/// The most violations that are told in full.
const STORIES: usize = 3;
const STRONG: Style = Style::new().bold();
const FAINT: Style = Style::new().dimmed();

pub(crate) fn style(verdict: Verdict) -> Style {
    let colour = match verdict {
        Verdict::Consistent => AnsiColor::Green,
        Verdict::Violation => AnsiColor::Red,
        Verdict::Unknown => AnsiColor::Yellow,
    };
    colour.on_default().bold()
}

pub(crate) fn write_report(
    out: &mut impl Write,
    file: &str,
    report: &Report,
    witness: bool,
) -> io::Result<()> {
    if report.is_ladder {
        write_ladder(out, file, report)?;
    } else {
        for model in report.models() {
            let (verdict, conclusion) = (style(model.verdict()), report.conclusion(model));
            writeln!(out, "{}: {verdict}{conclusion}{verdict:#}{}", printable(file), report.tally(model))?;
        }
    }
    let (violations, wary) = (report.violations_by_model(), style(Verdict::Unknown));
    let has_severity = write_severities(out, report)?;
    violations.iter().try_for_each(|violations| write_violations(out, report, violations))?;
    let mut is_long = report.is_ladder || has_severity || !violations.is_empty();
    is_long |= write_undecided(out, report)?;
    is_long |= witness && write_schedules(out, report)?;
    writeln!(out, "{}{FAINT}{}{FAINT:#}", if is_long { "\n" } else { "  " }, report.shape())?;
    if let Some(caveat) = report.caveat() {
        writeln!(out, "{}{caveat}", if is_long { "" } else { "  " })?;
    }
    for warning in &report.warnings() {
        writeln!(out, "{}{wary}warning{wary:#}: {}", if is_long { "" } else { "  " }, printable(warning))?;
    }
    Ok(())
}

fn write_ladder(out: &mut impl Write, file: &str, report: &Report) -> io::Result<()> {
    writeln!(out, "{}: {STRONG}{}{STRONG:#}\n", printable(file), report.strongest())?;
    let rows = report.rows();
    let name_width = rows.iter().map(|row| row.model.name().len()).max().unwrap_or(0);
    let answer_width = rows.iter().map(|row| row.answer().len()).max().unwrap_or(0);
    for row in &rows {
        let (tone, answer) = (row.verdict.map_or(FAINT, style), row.answer());
        write!(out, "  {:name_width$}  {tone}{answer}{tone:#}", row.model)?;
        if !row.note.is_empty() {
            write!(out, "{}  {FAINT}{}{FAINT:#}", " ".repeat(answer_width - answer.len()), row.note)?;
        }
        writeln!(out)?;
    }
    Ok(())
}

/// Whether there were any.
fn write_severities(out: &mut impl Write, report: &Report) -> io::Result<bool> {
    let severities = report.severities();
    for (model, severity) in &severities {
        let label = model.as_ref().map(|model| format!("{FAINT}{model}:{FAINT:#}\n")).unwrap_or_default();
        writeln!(out, "\n{label}{STRONG}{}{STRONG:#}", severity.rate())?;
        severity
            .facts()
            .iter()
            .try_for_each(|(label, fact)| writeln!(out, "  {FAINT}{label:10}{FAINT:#}  {fact}"))?;
        for (name, _, why) in severity.by_anomaly() {
            writeln!(out, "\n{FAINT}the first of \"{name}\":{FAINT:#}\n{:#}", Story::of_example(why))?;
        }
    }
    Ok(!severities.is_empty())
}

fn write_violations(out: &mut impl Write, report: &Report, violations: &[Violation]) -> io::Result<()> {
    let told = if violations.len() > STORIES + 1 { STORIES } else { violations.len() };
    for violation in &violations[..told] {
        let label = violation.label(report).map(|models| format!("{FAINT}{models}:{FAINT:#}\n"));
        writeln!(out, "\n{}{:#}", label.unwrap_or_default(), violation.story())?;
    }
    let untold = &violations[told..];
    if untold.is_empty() {
        return Ok(());
    }
    let located = untold.iter().map(|violation| {
        let line = violation
            .refutation
            .core
            .as_ref()
            .map(|core| format!(" ({})", violation.words.line(core.last_read())));
        violation.subject() + &line.unwrap_or_default()
    });
    writeln!(out, "\n{STRONG}{}{STRONG:#}: {}", count(untold.len(), "more violation"), list(located))?;
    let advice = if report.is_per_key {
        "--json lists the keys, and --html explains more"
    } else {
        "--process explains any one of them; --json and --html have more"
    };
    writeln!(out, "  {advice}")?;
    match untold.iter().filter(|violation| !violation.refutation.is_checkable()).count() {
        0 => Ok(()),
        unproved => {
            writeln!(out, "  of these, {unproved} by exhaustion or on a solver's word, with no proof")
        }
    }
}

/// Whether there were any.
fn write_undecided(out: &mut impl Write, report: &Report) -> io::Result<bool> {
    let groups = report.undecided();
    for (limit, names) in &groups {
        writeln!(out, "\n{STRONG}no verdict for {names}{STRONG:#}:\n  {limit}")?;
    }
    Ok(!groups.is_empty())
}

/// Whether there were any.
fn write_schedules(out: &mut impl Write, report: &Report) -> io::Result<bool> {
    let mut any = false;
    for (model, part) in
        report.models.iter().flat_map(|model| model.parts.iter().map(|part| (model.model, part)))
    {
        let words = Words(&part.trace);
        let key = if report.is_per_key { format!(" on {}", words.key(0)) } else { String::new() };
        let scope = if report.models.len() > 1 { format!("{key} under {model}") } else { key };
        let mut write = |heading: String, mut lines: &mut dyn Iterator<Item = String>| {
            any = true;
            writeln!(out, "\n{STRONG}{heading}{scope}{STRONG:#}:")?;
            Iterator::try_for_each(&mut lines, |line| writeln!(out, "  {line}"))
        };
        let schedule = |observer| format!("a legal schedule for {}", words.process(observer));
        if let Some(Finding::Consistent(Some(witness))) = part.decision.finding() {
            let line = |&op: &_| match (part.trace.at(op).is_write(), witness.source_of(op)) {
                (true, _) => words.sentence(op),
                (false, source) => format!(
                    "{}, from {}",
                    words.sentence(op),
                    words.sources(&[source.map_or(Node::Initial, Node::Op)])
                ),
            };
            let heading = match witness.is_schedule() {
                true => "a legal schedule",
                false => "a source for each read, in an order that puts causes first",
            };
            write(heading.into(), &mut witness.order.iter().map(line))?;
            for (observer, order) in
                part.trace.processes().filter_map(|observer| Some((observer, witness.schedule_of(observer)?)))
            {
                write(schedule(observer), &mut order.into_iter().map(|op| words.sentence(op)))?;
            }
        }
        let mut replay = None;
        for view in part.decision.views() {
            let Outcome::Consistent(legal) = &view.outcome else { continue };
            let Some(order) = legal.order_by(replay.get_or_insert_with(|| Replay::new(&part.trace))) else {
                continue;
            };
            write(schedule(view.observer), &mut order.into_iter().map(|op| words.sentence(op)))?;
        }
    }
    Ok(any)
}
