//! Consistent processes' schedules, in which choosing a read shows its source.
//!
//! Of a long schedule it shows the start of the observer's chain and the sources of those reads.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Write};

use foldhash::HashMap;

use super::{PART_BYTES, Sections, Text};
use crate::finding::Words;
use crate::text::{count, grouped};
use crate::trace::{Position, ProcessId};
use crate::{Outcome, Report, Trace, Verdict};

const SCHEDULES: usize = 100;
/// The most operations, over all schedules, that are put in order for the page.
const ORDERED: usize = 20_000_000;
const ROWS: usize = 4000;
const ROWS_OF_ONE: usize = 600;

/// The observers whose schedules a check should keep for the page: of those `named`, or else of all.
pub(crate) fn sample(trace: &Trace, named: &[String]) -> Vec<ProcessId> {
    let most = (ORDERED / trace.len().max(1)).clamp(1, SCHEDULES);
    if named.is_empty() {
        return trace.processes().take(most).collect();
    }
    let named: BTreeSet<_> = named.iter().filter_map(|name| trace.symbols().find_process(name)).collect();
    named.into_iter().take(most).collect()
}

pub(super) fn write_all(sections: &mut Sections, report: &Report) -> fmt::Result {
    if !report.bases_of(&report.models[0]).is_empty() && report.models[0].verdict() == Verdict::Consistent {
        return Ok(());
    }
    let consistent =
        report.processes().iter().filter(|process| process.verdict() == Verdict::Consistent).count();
    let most = sample(&report.trace, &[]).len().min(consistent).max(1);
    let (end, mut shown) = (sections.html.len() + PART_BYTES, 0);
    let mut is_open = report.verdict() == Verdict::Consistent;
    for process in report.processes() {
        let Outcome::Consistent(schedule) = process.outcome() else { continue };
        if shown == most || sections.html.len() > end {
            break;
        }
        let Some(order) = schedule.order() else { continue };
        let (words, id) = (Words(&report.trace), process.observer.0);
        let excerpt = Excerpt::new(words, process.observer, &order, (ROWS / most).min(ROWS_OF_ONE));
        let open = if !excerpt.sources.is_empty() && std::mem::take(&mut is_open) { " open" } else { "" };
        writeln!(
            sections.html,
            r#"<details class="card consistent"{open}><summary><h2><span>✓</span> {} has a legal schedule <small>{}; decided by {}, then replayed</small></h2></summary>"#,
            Text(words.process(process.observer)),
            count(order.len(), "operation"),
            process.engine(),
        )?;
        excerpt.write(&mut sections.html)?;
        writeln!(sections.html, "</details>")?;
        sections.processes.insert(id);
        shown += 1;
    }
    if shown < consistent {
        let left = count(consistent - shown, "more schedule");
        writeln!(sections.html, r#"<p class="faint">Not shown: {left}. Choose one with --process.</p>"#)?;
    }
    Ok(())
}

/// Operations are named by their place in the schedule, from 1. Place 0 is the initial state.
struct Excerpt<'e> {
    words: Words<'e>,
    observer: ProcessId,
    order: &'e [Position],
    places: BTreeSet<usize>,
    /// For each read that is shown, the write that it returns.
    sources: BTreeMap<usize, usize>,
}

impl<'e> Excerpt<'e> {
    fn new(words: Words<'e>, observer: ProcessId, order: &'e [Position], rows: usize) -> Self {
        let (mut places, mut sources, mut latest) = (BTreeSet::new(), BTreeMap::new(), HashMap::default());
        for (place, op) in (1..).zip(order.iter().map(|&position| words.0.at(position))) {
            if order.len() > rows && places.len() >= rows {
                break;
            }
            places.extend((op.process == observer || order.len() <= rows).then_some(place));
            if op.is_write() {
                latest.insert(op.key(), place);
            } else {
                let source = latest.get(&op.key()).copied().unwrap_or(0);
                sources.insert(place, source);
                places.extend((source > 0).then_some(source));
            }
        }
        Self { words, observer, order, places, sources }
    }

    fn write(&self, html: &mut String) -> fmt::Result {
        let id = self.observer.0;
        let advice = if self.sources.is_empty() {
            "Its own operations are bold."
        } else {
            "Its own operations are bold. Choose a read to see its source."
        };
        writeln!(html, r#"<div id="p{id}"><p class="faint">{advice}</p><div class="schedule">"#)?;
        let initial = Text(self.words.initial());
        writeln!(
            html,
            r#"<div class="row" id="p{id}-0"><i></i><span>start</span><code>every key = {initial}</code><i></i></div>"#
        )?;
        let mut previous = 0;
        for &place in &self.places {
            if place > previous + 1 {
                writeln!(html, r#"<div class="gap">{}</div>"#, count(place - previous - 1, "other write"))?;
            }
            self.write_row(html, place)?;
            previous = place;
        }
        if previous < self.order.len() {
            let left = count(self.order.len() - previous, "more operation");
            writeln!(html, r#"<div class="gap">{left}; --witness lists all</div>"#)?;
        }
        html.push_str("</div></div>\n");
        let read: BTreeSet<_> = self.sources.values().collect();
        let selectors: Vec<_> =
            read.iter().map(|place| format!("#p{id}:has(.of{place}[open]) #p{id}-{place}")).collect();
        if selectors.is_empty() {
            return Ok(());
        }
        writeln!(
            html,
            r#"<style>{} {{ --chosen: var(--highlight); --faint: var(--text); --tag: "◀ source" }}</style>"#,
            selectors.join(",")
        )
    }

    fn write_row(&self, html: &mut String, place: usize) -> fmt::Result {
        let (words, id, op) = (self.words, self.observer.0, self.order[place - 1]);
        let (who, content) = (Text(words.who(op)), Text(words.content(op)));
        let cells = format!(
            "<i>{}</i><span>{who}</span><code>{} {content}</code><i>{}</i>",
            grouped(place),
            words.verb(op),
            words.line(op)
        );
        let Some(&source) = self.sources.get(&place) else {
            let own = if words.0.at(op).process == self.observer { " own" } else { "" };
            return writeln!(html, r#"<div class="row{own}" id="p{id}-{place}">{cells}</div>"#);
        };
        let told = source
            .checked_sub(1)
            .map_or("the initial value".into(), |index| words.sentence(self.order[index]));
        writeln!(
            html,
            r##"<details name="p{id}" class="of{source}"><summary class="row own">{cells}</summary><p>Source: <a href="#p{id}-{source}">{}</a></p></details>"##,
            Text(told)
        )
    }
}
