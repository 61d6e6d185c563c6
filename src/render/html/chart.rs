//! Draws where in the run the bad reads fall, a lane for each process. Its size does not depend on their number.

use std::fmt::{self, Write};

use foldhash::HashMap;

use super::Text;
use super::diagram::{CHARACTER, shortened};
use crate::finding::Words;
use crate::text::{count, percentage};
use crate::trace::{Interval, Position, ProcessId};
use crate::{Severity, Trace};

/// The last lane takes the processes that have none of their own.
const LANES: usize = 16;
const MOST_BINS: usize = 240;
/// A bin with fewer reads of a lane than this would show noise.
const READS_PER_BIN: usize = 4;
const WIDTH: usize = 960;
const NAMES: usize = 130;
const RATES: usize = 70;
const LANE: usize = 34;
const BAR: usize = 26;
const ROW_OF_TEXT: usize = 15;
const ROWS_OF_LABELS: usize = 3;
/// Where one process has this many operations in a row on average, the file is not in order of time.
const LONG_RUN: usize = 50;

/// What the run is measured in.
enum Axis {
    Time {
        first: u64,
        last: u64,
    },
    Lines,
    /// Each process's own operations, as its log is apart from the others'.
    Progress,
}

impl Axis {
    fn of(trace: &Trace) -> Self {
        let starts =
            trace.intervals().iter().map(|time| time.start).filter(|&start| Interval::is_told(start));
        let runs = trace.operations().chunk_by(|a, b| a.process == b.process).count();
        match starts.clone().min().zip(starts.max()) {
            Some((first, last)) => Self::Time { first, last },
            None if trace.processes().len() > 1 && runs * LONG_RUN < trace.len() => Self::Progress,
            None => Self::Lines,
        }
    }

    /// From 0 to just below 1.
    fn place(&self, trace: &Trace, position: Position) -> f64 {
        match *self {
            Self::Time { .. } => {
                let time = trace.intervals()[position as usize];
                self.place_of_time(if Interval::is_told(time.start) { time.start } else { time.end })
            }
            Self::Lines => f64::from(position) / trace.len() as f64,
            Self::Progress => {
                let chain = trace.chain(trace.at(position).process);
                chain.partition_point(|&other| other < position) as f64 / chain.len() as f64
            }
        }
    }

    fn place_of_time(&self, time: u64) -> f64 {
        let Self::Time { first, last } = *self else { return 0.0 };
        (time.clamp(first, last) - first) as f64 / ((last - first) as f64 + 1.0)
    }

    /// What stands at its start, in its middle and at its end.
    fn labels(&self, trace: &Trace) -> [String; 3] {
        let line = |position| format!("line {}", trace.line_of(position));
        let at = |time: u64| {
            let position =
                trace.intervals().iter().position(|own| own.start == time).unwrap_or(0) as Position;
            trace.told_start(position).unwrap_or_else(|| line(position))
        };
        let is_clock = matches!(trace.calls().times, crate::trace::Times::Clock(_));
        match *self {
            Self::Time { first, last } => {
                [at(first), if is_clock { "time" } else { "events" }.into(), at(last)]
            }
            Self::Lines => [line(0), "the file's order".into(), line(trace.len() as Position - 1)],
            Self::Progress => ["first", "each process's own operations", "last"].map(Into::into),
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Bin {
    reads: usize,
    bad: usize,
}

pub(super) fn write(html: &mut String, severity: &Severity) -> fmt::Result {
    let (trace, axis) = (&severity.trace, Axis::of(&severity.trace));
    let (names, lane_of) = lanes(severity);
    let bins =
        (severity.judged_reads().count() / names.len() / READS_PER_BIN).clamp(MOST_BINS / 8, MOST_BINS);
    let (mut lanes, mut bad) =
        (vec![vec![Bin::default(); bins]; names.len()], severity.bad.iter().peekable());
    for (position, read) in severity.judged_reads() {
        let lane = &mut lanes[lane_of.get(&read.process).copied().unwrap_or(names.len() - 1)];
        let bin = &mut lane[((axis.place(trace, position) * bins as f64) as usize).min(bins - 1)];
        bin.reads += 1;
        bin.bad += usize::from(bad.next_if(|bad| bad.position == position).is_some());
    }
    let worst = lanes
        .iter()
        .flatten()
        .filter(|bin| bin.bad > 0)
        .max_by(|a, b| (a.bad * b.reads).cmp(&(b.bad * a.reads)));
    let worst = *worst.expect("there is a bad read");
    let top = if trace.calls().nemesis.is_empty() { 0 } else { ROWS_OF_LABELS * ROW_OF_TEXT + 4 };
    let bottom = top + names.len() * LANE;
    writeln!(
        html,
        r#"<figure><svg class="chart" role="img" aria-label="Where the bad reads fall, a lane for each process" viewBox="0 0 {} {}">"#,
        NAMES + WIDTH + RATES,
        bottom + ROW_OF_TEXT + 6
    )?;
    for (index, (name, lane)) in names.iter().zip(&lanes).enumerate() {
        write_lane(html, name, lane, top + index * LANE, worst)?;
    }
    write_nemesis(html, trace, &axis, top..bottom)?;
    let ([first, middle, last], y) = (axis.labels(trace).map(Text), bottom + ROW_OF_TEXT);
    writeln!(
        html,
        r#"<g class="axis"><text x="{NAMES}" y="{y}">{first}</text><text x="{}" y="{y}" text-anchor="middle">{middle}</text><text x="{}" y="{y}" text-anchor="end">{last}</text></g></svg>"#,
        NAMES + WIDTH / 2,
        NAMES + WIDTH
    )?;
    writeln!(
        html,
        "<figcaption><span>A bar is the share of a process's reads there that are bad; the tallest is {}.</span>\
         <span>A grey line shows where its reads were judged.</span>{}</figcaption></figure>",
        percentage(worst.bad, worst.reads),
        if top > 0 { "<span>Dashed lines are the nemesis's events.</span>" } else { "" }
    )
}

/// The lanes' names, and each process's lane if it has one of its own. Those with bad reads come first.
fn lanes(severity: &Severity) -> (Vec<String>, HashMap<ProcessId, usize>) {
    let mut processes: Vec<_> = severity.processes().iter().map(|share| share.of).collect();
    let mut is_listed: foldhash::HashSet<_> = processes.iter().copied().collect();
    processes.extend(
        severity.judged_reads().map(|(_, read)| read.process).filter(|&reader| is_listed.insert(reader)),
    );
    let others = processes.split_off(if processes.len() > LANES { LANES - 1 } else { processes.len() });
    let names = processes.iter().map(|&process| Words(&severity.trace).process(process));
    let rest = (!others.is_empty()).then(|| count(others.len(), "other"));
    (names.chain(rest).collect(), processes.iter().copied().zip(0..).collect())
}

fn write_lane(html: &mut String, name: &str, bins: &[Bin], top: usize, worst: Bin) -> fmt::Result {
    let (floor, left) = (top + LANE - 5, |index: usize| NAMES + index * WIDTH / bins.len());
    let (bad, reads) = bins.iter().fold((0, 0), |(bad, reads), bin| (bad + bin.bad, reads + bin.reads));
    let (mut busy, mut bursts) = (String::new(), String::new());
    for (index, bin) in bins.iter().enumerate().filter(|(_, bin)| bin.reads > 0) {
        let (x, width) = (left(index), left(index + 1) - left(index));
        write!(busy, "M{x} {floor}h{width}v2H{x}z")?;
        if bin.bad > 0 {
            let height = (BAR * bin.bad * worst.reads / (bin.reads * worst.bad)).max(3);
            write!(bursts, "M{x} {floor}h{width}v-{height}H{x}z")?;
        }
    }
    writeln!(
        html,
        r#"<g class="lane"><title>{}: {bad} of {reads}</title><rect x="{NAMES}" y="{}" width="{WIDTH}" height="{}" rx="3"/><text class="name" x="{}" y="{y}">{}</text><text class="rate" x="{}" y="{y}">{}</text><path class="busy" d="{busy}"/><path class="burst" d="{bursts}"/></g>"#,
        Text(name),
        top + 1,
        LANE - 3,
        NAMES - 8,
        Text(shortened(name, NAMES / CHARACTER as usize - 1)),
        NAMES + WIDTH + 8,
        percentage(bad, reads),
        y = top + LANE / 2 + 4,
    )
}

/// At most a line in each few pixels, and a name wherever there is room for it.
fn write_nemesis(
    html: &mut String,
    trace: &Trace,
    axis: &Axis,
    lanes: std::ops::Range<usize>,
) -> fmt::Result {
    const APART: usize = 4;
    let (mut rights, mut previous) = ([0; ROWS_OF_LABELS], (0, ""));
    for event in &trace.calls().nemesis {
        let x = NAMES + (axis.place_of_time(event.tick.into()) * WIDTH as f64) as usize;
        // An event is logged once as it begins, and again when it is done.
        let (label, is_repeat) = (shortened(&event.name, 20), previous.1 == &*event.name);
        let row = rights.iter().position(|&right| right < x).filter(|_| !is_repeat);
        if x < previous.0 + APART && row.is_none() {
            continue;
        }
        previous = (x, &event.name);
        let top = row.map_or(lanes.start, |row| row * ROW_OF_TEXT);
        write!(
            html,
            r#"<g class="nemesis"><title>{} (line {})</title><path d="M{x} {top}V{}"/>"#,
            Text(&event.name),
            event.line,
            lanes.end
        )?;
        if let Some(row) = row {
            rights[row] = x + label.chars().count() * (CHARACTER as usize - 1) + 2 * APART;
            write!(
                html,
                r#"<text x="{}" y="{}">{}</text>"#,
                x + APART,
                top + ROW_OF_TEXT - APART,
                Text(label)
            )?;
        }
        writeln!(html, "</g>")?;
    }
    Ok(())
}
