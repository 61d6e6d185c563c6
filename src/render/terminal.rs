//! A report for people. It fits a screen or two however large the trace, unless schedules are asked for.

use std::io::{self, Write};

use anstyle::{AnsiColor, Style};

use crate::finding::Words;
use crate::finding::story::Story;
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
    let (verdict, wary) = (style(report.verdict()), style(Verdict::Unknown));
    writeln!(out, "{}: {verdict}{}{verdict:#} ({})", printable(file), report.conclusion(), report.tally())?;
    let mut is_long = write_violations(out, report)?;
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

/// Whether there were any.
fn write_violations(out: &mut impl Write, report: &Report) -> io::Result<bool> {
    let violations: Vec<_> = report.violations().collect();
    let told = if violations.len() > STORIES + 1 { STORIES } else { violations.len() };
    for (process, refutation) in &violations[..told] {
        writeln!(out, "\n{:#}", Story::of(&Words(&report.trace).process(process.observer), refutation))?;
    }
    if told < violations.len() {
        let located = violations[told..].iter().map(|(process, refutation)| {
            let words = Words(&report.trace);
            let line = refutation.core.as_ref().map(|core| format!(" ({})", words.line(core.last_read())));
            words.process(process.observer) + &line.unwrap_or_default()
        });
        writeln!(
            out,
            "\n{STRONG}{}{STRONG:#}: {}",
            count(violations.len() - told, "more violation"),
            list(located)
        )?;
        writeln!(out, "  --process explains any one of them; --json and --html have more")?;
        let unproved = violations[told..].iter().filter(|(_, refutation)| !refutation.is_checkable()).count();
        if unproved > 0 {
            writeln!(out, "  of these, {unproved} by exhaustion or on a solver's word, with no proof")?;
        }
    }
    Ok(!violations.is_empty())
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
    let (words, mut replay, mut any) = (Words(&report.trace), Replay::new(&report.trace), false);
    for process in report.processes() {
        let Outcome::Consistent(schedule) = &process.outcome else { continue };
        let Some(order) = schedule.order_by(&mut replay) else { continue };
        writeln!(out, "\n{STRONG}a legal schedule for {}{STRONG:#}:", words.process(process.observer))?;
        order.into_iter().try_for_each(|position| writeln!(out, "  {}", words.sentence(position)))?;
        any = true;
    }
    Ok(any)
}
