//! Draws a core's calls as bars on a time line, a lane for each process.
//!
//! Only the order of starts and ends is to scale, as a gap that decides the verdict can be a millionth of a call.

use std::fmt::{self, Write};

use super::Text;
use super::diagram::{BOX_HEIGHT, CHARACTER, shortened, write_legend};
use crate::finding::derivation::Node;
use crate::finding::story::{Arrow, Bar, Meaning, Story};
use crate::finding::{Core, Words};
use crate::text::count;

const ROW: i32 = 68;
const NAMES: i32 = 120;
const MARGIN: i32 = 14;
/// Between one start or end and the next. After an end it is more, to leave room for an arrow and its number.
const STEP: i32 = 16;
const GAP: i32 = 56;
const APART: i32 = 28;
const LONGEST_LABEL: usize = 30;
const AXIS: i32 = 30;

#[derive(Clone, Copy, Default)]
struct Place {
    left: i32,
    right: i32,
    row: i32,
}

impl Place {
    fn top(self) -> i32 {
        self.row * ROW + (ROW - BOX_HEIGHT) / 2
    }

    fn middle(self) -> (i32, i32) {
        ((self.left + self.right) / 2, self.top() + BOX_HEIGHT / 2)
    }
}

pub(super) fn write(html: &mut String, core: &Core, story: &Story) -> fmt::Result {
    let (words, bars) = (Words(&core.trace), &story.time_line[..]);
    let mut places = spread(words, bars);
    let lanes = stack(core, bars, &mut places);
    let width = places.iter().map(|place| place.right).max().unwrap_or(0) + MARGIN;
    let bottom = lanes.last().map_or(0, |(_, rows)| rows.end) * ROW;
    writeln!(
        html,
        r#"<figure><svg class="lanes" role="img" aria-label="The core's calls on a time line" viewBox="0 0 {width} {}" width="{width}" style="min-width: {}px">"#,
        bottom + AXIS,
        width * 3 / 4
    )?;
    for (name, rows) in lanes {
        writeln!(
            html,
            r#"<g class="lane"><title>{}</title><rect y="{}" width="{width}" height="{}" rx="8"/><text x="{}" y="{}">{}</text></g>"#,
            Text(&name),
            rows.start * ROW + 3,
            (rows.end - rows.start) * ROW - 6,
            NAMES / 2,
            rows.start * ROW + ROW / 2 + 5,
            Text(shortened(&name, (NAMES / CHARACTER) as usize - 3)),
        )?;
    }
    writeln!(
        html,
        r#"<g class="axis"><path d="M{NAMES} {y}H{x}"/><polygon points="{},{y} {x},{} {x},{}"/><text x="{}" y="{}">time, not to scale</text></g>"#,
        width - 1,
        bottom + 2,
        bottom + 12,
        (NAMES + width) / 2,
        bottom + AXIS - 5,
        x = width - 10,
        y = bottom + 7,
    )?;
    bars.iter().zip(&places).try_for_each(|(bar, &place)| write_bar(html, words, story, bar, place))?;

    let place_of = |node: Node| {
        Some(
            places[bars
                .iter()
                .position(|bar| node.position().is_some_and(|at| bar.operations.contains(&at)))?],
        )
    };
    let mut drawn = Vec::new();
    for (number, step) in (1..).zip(&story.steps) {
        for &arrow in step.arrows.iter().filter(|arrow| arrow.meaning != Meaning::Chain) {
            let is_new = !drawn
                .iter()
                .any(|old: &Arrow| (old.from, old.to, old.meaning) == (arrow.from, arrow.to, arrow.meaning));
            if let Some((from, to)) = place_of(arrow.from).zip(place_of(arrow.to)).filter(|_| is_new) {
                write_arrow(html, arrow, number, from, to)?;
                drawn.push(arrow);
            }
        }
    }
    writeln!(html, "</svg>\n<figcaption>")?;
    write_legend(html, drawn.into_iter())?;
    if bars.iter().any(|bar| bar.time.end == u64::MAX) {
        writeln!(html, "<span>A dashed call may take effect at any later time.</span>")?;
    }
    let shown: usize = bars.iter().map(|bar| bar.operations.clone().count()).sum();
    if shown < core.positions.len() {
        writeln!(
            html,
            "<span>Shown: {shown} of the core's {}.</span>",
            count(core.positions.len(), "operation")
        )?;
    }
    writeln!(html, "</figcaption></figure>")
}

/// Its line, and its times if the log tells them.
fn caption(words: Words, bar: &Bar) -> String {
    let position = *bar.operations.end();
    match (words.0.told_start(position), words.0.told_end(position).filter(|_| bar.time.end < u64::MAX)) {
        (Some(start), Some(end)) => format!("{}: {start} to {end}", words.line(position)),
        (Some(start), None) => format!("{}: from {start}", words.line(position)),
        (None, _) => words.line(position),
    }
}

fn label_width(words: Words, bar: &Bar) -> i32 {
    let act = bar.act.chars().count().min(LONGEST_LABEL) as i32 * CHARACTER;
    act.max((caption(words, bar).len() as i32 + 2) * CHARACTER * 3 / 4) + 2 * MARGIN
}

/// Gives each bar its two ends. At equal times, starts go first, so that such calls overlap.
fn spread(words: Words, bars: &[Bar]) -> Vec<Place> {
    let events = (0..)
        .zip(bars)
        .flat_map(|(index, bar)| [(bar.time.start, false, index), (bar.time.end, true, index)]);
    let mut events: Vec<(_, _, usize)> = events.collect();
    events.sort_unstable();
    let (mut places, mut x, mut follows_end) = (vec![Place::default(); bars.len()], NAMES - STEP, false);
    for group in events.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
        let is_end = group[0].1;
        x += if follows_end && !is_end { GAP } else { STEP };
        for &(.., index) in group.iter().filter(|_| is_end) {
            x = x.max(places[index].left + label_width(words, &bars[index]));
        }
        for &(.., index) in group {
            *if is_end { &mut places[index].right } else { &mut places[index].left } = x;
        }
        follows_end = is_end;
    }
    places
}

/// Gives each bar a row in its process's lane, and each lane's name and rows.
fn stack(core: &Core, bars: &[Bar], places: &mut [Place]) -> Vec<(String, std::ops::Range<i32>)> {
    let process = |bar: &Bar| core.trace.at(*bar.operations.end()).process;
    let mut order: Vec<_> = (0..bars.len()).collect();
    order.sort_by_key(|&index| bars.iter().position(|bar| process(bar) == process(&bars[index])));
    let mut first = 0;
    let lane = |own: &[usize]| {
        let mut rights = Vec::new();
        for &index in own {
            let row = rights.iter().position(|&right| right < places[index].left).unwrap_or(rights.len());
            rights.resize(rights.len().max(row + 1), 0);
            (rights[row], places[index].row) = (places[index].right, first + row as i32);
        }
        first += rights.len() as i32;
        (Words(&core.trace).process(process(&bars[own[0]])), first - rights.len() as i32..first)
    };
    order.chunk_by(|&a, &b| process(&bars[a]) == process(&bars[b])).map(lane).collect()
}

fn write_bar(html: &mut String, words: Words, story: &Story, bar: &Bar, place: Place) -> fmt::Result {
    let is_blamed = story.blamed.is_some_and(|read| bar.operations.contains(&read));
    let (class, radius) =
        if words.0.at(*bar.operations.end()).is_write() { ("write", 3) } else { ("read", 16) };
    writeln!(
        html,
        r#"<g class="op {class}{}{}" transform="translate({} {})"><title>{} {}</title><rect width="{width}" height="{BOX_HEIGHT}" rx="{radius}"/><svg width="{label}" height="{BOX_HEIGHT}"><text class="verb" x="50%" y="14">{}{}</text><text x="50%" y="30">{}</text></svg></g>"#,
        if is_blamed { " bad" } else { "" },
        if bar.time.end == u64::MAX { " endless" } else { "" },
        place.left,
        place.top(),
        Text(words.who(*bar.operations.end())),
        Text(&bar.act),
        if is_blamed { "✗ " } else { "" },
        Text(caption(words, bar)),
        Text(shortened(&bar.act, LONGEST_LABEL)),
        width = place.right - place.left,
        label = label_width(words, bar),
    )
}

/// Time leads from an end to a start. The others leave and enter by the long sides, so the two never share a line.
fn write_arrow(html: &mut String, arrow: Arrow, step: usize, from: Place, to: Place) -> fmt::Result {
    let (start, tip, leaving, entering) = if arrow.meaning == Meaning::Time {
        ((from.right, from.middle().1), (to.left, to.middle().1), (1, 0), (-1, 0))
    } else {
        // Steps keep apart, as far as the bar has room.
        let side = |place: Place, down: i32| {
            let (shift, room) = (APART * (step as i32 % 7 - 3), (place.right - place.left) / 2 - MARGIN);
            (place.middle().0 + shift.clamp(-room, room), place.middle().1 + down * BOX_HEIGHT / 2)
        };
        let (out, into) = if from.row == to.row {
            (-1, -1)
        } else {
            ((to.row - from.row).signum(), (from.row - to.row).signum())
        };
        (side(from, out), side(to, into), (0, out), (0, into))
    };
    let along = |(x, y): (i32, i32), (dx, dy): (i32, i32), by: i32| (x + dx * by, y + dy * by);
    let (base, bend) = (along(tip, entering, 9), if from.row == to.row { 10 } else { 22 });
    let (first, second) = (along(start, leaving, bend), along(base, entering, bend));
    let (x, y) = (
        (start.0 + 3 * (first.0 + second.0) + base.0) / 8,
        (start.1 + 3 * (first.1 + second.1) + base.1) / 8,
    );
    let [left, right] = [5, -5].map(|by| along(base, (entering.1, entering.0), by));
    let [start, first, second, base, tip, left, right] =
        [start, first, second, base, tip, left, right].map(|(x, y)| format!("{x},{y}"));
    writeln!(
        html,
        r#"<g class="arrow {}{} s{step}"><path d="M{start}C{first} {second} {base}"/><polygon points="{tip} {left} {right}"/><circle cx="{x}" cy="{y}" r="9"/><text x="{x}" y="{}">{step}</text></g>"#,
        arrow.meaning.class(),
        if arrow.is_in_cycle { " cycle" } else { "" },
        y + 4
    )
}
