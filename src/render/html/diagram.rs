//! Draws a laid-out core as SVG. Shapes and line styles say everything that colours do.

use std::fmt::{self, Write};

use super::Text;
use super::layout::{Cell, Course, Layout, Route};
use crate::finding::derivation::Node;
use crate::finding::story::{Arrow, Meaning};
use crate::finding::{Core, Words};
use crate::text::count;
use crate::trace::Position;

const HEADER: i32 = 34;
pub(super) const BOX_HEIGHT: i32 = 38;
const ROW: i32 = 62;
const MARGIN: i32 = 10;
const GUTTER: i32 = 26;
const TRACK: i32 = 24;
const CORNER: i32 = 8;
pub(super) const CHARACTER: i32 = 8;
const LONGEST_LABEL: usize = 24;
/// Arrows leave a box above its middle and enter below it, so that the two never share a line.
const OFF_CENTRE: i32 = 8;

impl Meaning {
    pub(super) fn class(self) -> &'static str {
        match self {
            Meaning::Chain => "chain",
            Meaning::Source => "source",
            Meaning::Rival => "rival",
            Meaning::PossibleSource => "possible",
            Meaning::Time => "time",
        }
    }

    fn legend(self) -> &'static str {
        match self {
            Meaning::Chain => "then",
            Meaning::Source => "is the only source of",
            Meaning::Rival => "must precede",
            Meaning::PossibleSource => "is a possible source of",
            Meaning::Time => "ended before",
        }
    }
}

struct Diagram<'d> {
    core: &'d Core,
    words: Words<'d>,
    layout: &'d Layout,
    box_width: i32,
    /// Each lane's left edge, and then the width of the whole.
    lefts: Vec<i32>,
    has_initial: bool,
}

pub(super) fn write(html: &mut String, core: &Core, layout: &Layout) -> fmt::Result {
    let diagram = Diagram::new(core, layout);
    let (width, height) = (diagram.width(), diagram.top(layout.rows) + BOX_HEIGHT + MARGIN);
    writeln!(
        html,
        r#"<figure><svg class="lanes" role="img" aria-label="The core, a lane for each process" viewBox="0 0 {width} {height}" width="{width}" style="min-width: {}px">"#,
        width * 3 / 4
    )?;
    diagram.write_lanes(html, height)?;
    layout.cells.keys().try_for_each(|&position| diagram.write_operation(html, position))?;
    let mut routes: Vec<_> = layout.routes.iter().collect();
    routes.sort_by_key(|route| (route.is_numbered, route.arrow.is_in_cycle));
    routes.into_iter().try_for_each(|route| diagram.write_route(html, route))?;
    writeln!(html, "</svg>\n<figcaption>")?;
    write_legend(html, layout.routes.iter().map(|route| route.arrow))?;
    if layout.cells.len() < core.positions.len() {
        writeln!(
            html,
            "<span>Shown: {} of the core's {}.</span>",
            layout.cells.len(),
            count(core.positions.len(), "operation")
        )?;
    }
    writeln!(html, "</figcaption></figure>")
}

pub(super) fn write_legend(html: &mut String, arrows: impl Iterator<Item = Arrow> + Clone) -> fmt::Result {
    let mut entry = |class: &str, text: &str| {
        write!(html, r#"<span><svg width="34" height="12" aria-hidden="true"><g class="{class}">"#)?;
        write_line(html, &[(3, 6), (33, 6)], class == "source")?;
        writeln!(html, "</g></svg>{text}</span>")
    };
    for meaning in [Meaning::Chain, Meaning::Source, Meaning::PossibleSource, Meaning::Time, Meaning::Rival] {
        if arrows.clone().any(|arrow| arrow.meaning == meaning) {
            entry(meaning.class(), meaning.legend())?;
        }
    }
    if arrows.clone().any(|arrow| arrow.is_in_cycle) {
        entry("cycle", "thick: a cycle, which no schedule can have")
    } else {
        Ok(())
    }
}

/// An arrow through `points`, which turn at right angles.
fn write_line(html: &mut String, points: &[(i32, i32)], starts_with_dot: bool) -> fmt::Result {
    let toward = |from: (i32, i32), to: (i32, i32), by: i32| {
        (from.0 + (to.0 - from.0).signum() * by, from.1 + (to.1 - from.1).signum() * by)
    };
    let (start, before, tip) = (points[0], points[points.len() - 2], points[points.len() - 1]);
    let (base, side) =
        (toward(tip, before, 9), (5 * (tip.1 - before.1).signum(), 5 * (tip.0 - before.0).signum()));
    // Drawn from the head backwards, so that the dots of arrows that merge fall on each other.
    write!(html, r#"<path d="M{} {}"#, base.0, base.1)?;
    for turn in points.windows(3).rev() {
        let (into, corner, out) =
            (toward(turn[1], turn[2], CORNER), turn[1], toward(turn[1], turn[0], CORNER));
        write!(html, "L{} {}Q{} {} {} {}", into.0, into.1, corner.0, corner.1, out.0, out.1)?;
    }
    write!(html, r#"L{} {}"/><polygon points="{},{} "#, start.0, start.1, tip.0, tip.1)?;
    write!(html, r#"{},{} {},{}"/>"#, base.0 + side.0, base.1 + side.1, base.0 - side.0, base.1 - side.1)?;
    if starts_with_dot {
        write!(html, r#"<circle class="dot" cx="{}" cy="{}" r="3"/>"#, start.0, start.1)
    } else {
        Ok(())
    }
}

pub(super) fn shortened(text: &str, most: usize) -> String {
    if text.chars().count() <= most {
        text.into()
    } else {
        text.chars().take(most - 1).chain(['…']).collect()
    }
}

impl<'d> Diagram<'d> {
    fn new(core: &'d Core, layout: &'d Layout) -> Self {
        let words = Words(&core.trace);
        let longest = layout
            .cells
            .keys()
            .map(|&position| words.content(position).chars().count().max(words.line(position).len() + 3))
            .max();
        let box_width = longest.unwrap_or(0).clamp(13, LONGEST_LABEL) as i32 * CHARACTER + 20;
        let mut lefts = vec![MARGIN];
        for (lane, tracks) in layout.tracks.iter().enumerate() {
            // The first gutter has room for the numbers of the arrows that cross it.
            lefts.push(
                lefts[lane] + box_width + GUTTER + TRACK * (tracks.len() + usize::from(lane == 0)) as i32,
            );
        }
        let has_initial =
            layout.routes.iter().any(|route| [route.arrow.from, route.arrow.to].contains(&Node::Initial));
        Self { core, words, layout, box_width, lefts, has_initial }
    }

    fn width(&self) -> i32 {
        self.lefts[self.lefts.len() - 1]
    }

    fn top(&self, row: usize) -> i32 {
        HEADER + (row as i32 - i32::from(!self.has_initial)) * ROW
    }

    fn write_lanes(&self, html: &mut String, height: i32) -> fmt::Result {
        for (&process, &left) in self.layout.lanes.iter().zip(&self.lefts) {
            let (name, middle) = (self.words.process(process), left + self.box_width / 2);
            writeln!(
                html,
                r#"<g class="lane"><title>{}</title><rect x="{}" width="{}" height="{height}" rx="8"/><text x="{middle}" y="21">{}</text></g>"#,
                Text(&name),
                left - 6,
                self.box_width + 12,
                Text(shortened(&name, (self.box_width / CHARACTER) as usize - 1)),
            )?;
        }
        if !self.has_initial {
            return Ok(());
        }
        writeln!(
            html,
            r#"<g class="op initial"><rect x="{MARGIN}" y="{HEADER}" width="{}" height="{BOX_HEIGHT}" rx="3"/><text x="{}" y="{}">every key starts at {}</text></g>"#,
            self.width() - 2 * MARGIN,
            self.width() / 2,
            HEADER + 24,
            Text(shortened(&self.words.initial(), 12)),
        )
    }

    fn write_operation(&self, html: &mut String, position: Position) -> fmt::Result {
        let (words, cell, width) = (self.words, self.layout.cells[&position], self.box_width);
        let (class, radius, mark) = match self.core.trace.at(position).is_write() {
            true => ("write", 3, ""),
            false if position == self.layout.blamed => ("read bad", 16, "✗ "),
            false => ("read", 16, ""),
        };
        writeln!(
            html,
            r#"<g class="op {class}" transform="translate({} {})"><title>{}</title><rect width="{width}" height="{BOX_HEIGHT}" rx="{radius}"/><svg width="{width}" height="{BOX_HEIGHT}"><text class="verb" x="50%" y="14">{mark}{}, {}</text><text x="50%" y="30">{}</text></svg></g>"#,
            self.lefts[cell.lane],
            self.top(cell.row),
            Text(words.sentence(position)),
            words.verb(position),
            words.line(position),
            Text(shortened(&words.content(position), LONGEST_LABEL)),
        )
    }

    /// The points of a route, and the place of its number.
    fn points(&self, route: &Route) -> (Vec<(i32, i32)>, (i32, i32)) {
        let (from, to) = (self.layout.cell(route.arrow.from), self.layout.cell(route.arrow.to));
        let (left, right) = (|lane: usize| self.lefts[lane], |lane: usize| self.lefts[lane] + self.box_width);
        let middle = |row| self.top(row) + BOX_HEIGHT / 2;
        match route.course {
            Course::Down => {
                let (x, start, end) =
                    (left(to.lane) + self.box_width / 2, self.top(from.row) + BOX_HEIGHT, self.top(to.row));
                (vec![(x, start), (x, end)], (x - 20, start + (ROW - BOX_HEIGHT) / 2))
            }
            Course::Across => {
                let y = middle(to.row);
                (vec![(left(from.lane), y), (right(to.lane), y)], (left(from.lane) - 18, y))
            }
            Course::Around { gutter, track } => {
                let x = right(gutter) + TRACK * (track as i32 + 1);
                let offset = if route.arrow.meaning == Meaning::Rival { OFF_CENTRE } else { 0 };
                // From a box to the track.
                let approach = |cell: Cell, offset: i32| match cell.row {
                    0 => vec![(x, HEADER + BOX_HEIGHT)],
                    row => {
                        let side = if cell.lane > gutter { left(cell.lane) } else { right(cell.lane) };
                        vec![(side, middle(row) + offset), (x, middle(row) + offset)]
                    }
                };
                let points =
                    approach(from, -offset).into_iter().chain(approach(to, offset).into_iter().rev());
                let beside_target =
                    middle(to.row) + if from.row < to.row { -ROW / 2 } else { ROW / 2 + OFF_CENTRE };
                (points.collect(), (x, beside_target))
            }
        }
    }

    fn write_route(&self, html: &mut String, route: &Route) -> fmt::Result {
        let (points, (x, y)) = self.points(route);
        let cycle = if route.arrow.is_in_cycle { " cycle" } else { "" };
        write!(html, r#"<g class="arrow {}{cycle}"#, route.arrow.meaning.class())?;
        route.steps.iter().try_for_each(|step| write!(html, " s{step}"))?;
        html.push_str("\">");
        write_line(html, &points, route.arrow.meaning == Meaning::Source)?;
        if route.is_numbered {
            write!(
                html,
                r#"<circle cx="{x}" cy="{y}" r="9"/><text x="{x}" y="{}">{}</text>"#,
                y + 4,
                route.steps[0]
            )?;
        }
        writeln!(html, "</g>")
    }
}
