//! A cactus plot as SVG: for each set-up, how many instances it solves within a given time each.
//!
//! The picture loads nothing and has its own background, light or dark. Set-ups differ in marker and dash
//! as well as in colour.

use std::io::{self, Write};

use super::results::{Record, Results};
use crate::render::html::Text;
use crate::text::printable;

const LEFT: f64 = 76.0;
const RIGHT: f64 = 596.0;
const TOP: f64 = 72.0;
const BOTTOM: f64 = 412.0;
const LEGEND_ROW: f64 = 22.0;
/// Generous, as the reader's font is not known.
const CHARACTER_WIDTH: f64 = 7.8;

/// For a light and for a dark background. These three lists' lengths share no factor, so styles seldom repeat.
const COLOURS: [(&str, &str); 8] = [
    ("#0067a5", "#5cb8f0"),
    ("#c44e00", "#ff9552"),
    ("#00805d", "#3fd0a4"),
    ("#a8438a", "#ee9bd0"),
    ("#8a6d00", "#e8d04a"),
    ("#5b4bc4", "#b0a6ff"),
    ("#c0182f", "#ff7b86"),
    ("#444b54", "#c5ccd4"),
];
const MARKERS: [&str; 9] = [
    "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0z",
    "m-4-4h8v8h-8z",
    "m0-5l5 9h-10z",
    "m-4-4l8 8m0-8l-8 8",
    "m0-5.5l5.5 5.5l-5.5 5.5l-5.5-5.5z",
    "m0 5l5-9h-10z",
    "m-5.5 0h11m-5.5-5.5v11",
    "m5 0l-9 5v-10z",
    "m-4-5h8l-8 10h8z",
];
const DASHES: [&str; 5] = ["none", "7 3", "2 3", "9 3 2 3", "13 4"];

const STYLE: &str = "text{font:13px sans-serif;fill:#1f2328}.title{font-size:16px;font-weight:bold}\
    .page{fill:#fff}.grid{stroke:#d8dee4}.rule{stroke:#57606a}.series{fill:none;stroke-width:1.7}";
const DARK_STYLE: &str = "text{fill:#e6edf3}.page{fill:#0d1117}.grid{stroke:#30363d}.rule{stroke:#9198a1}";

/// Counts across, and seconds upwards on a logarithmic scale.
struct Axes {
    instances: usize,
    /// The power of ten at the bottom.
    lowest: i32,
    timeout: f64,
}

impl Axes {
    fn x(&self, solved: usize) -> f64 {
        LEFT + (RIGHT - LEFT) * solved as f64 / self.instances as f64
    }

    fn y(&self, seconds: f64) -> f64 {
        let lowest = f64::from(self.lowest);
        BOTTOM - (BOTTOM - TOP) * (seconds.log10() - lowest).max(0.0) / (self.timeout.log10() - lowest)
    }

    fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let steps = (0..).flat_map(|power| [1, 2, 5].map(|digit| digit * 10usize.pow(power)));
        let step = steps.into_iter().find(|step| self.instances / step <= 15).unwrap_or(1);
        for solved in (0..=self.instances).step_by(step) {
            let x = self.x(solved);
            writeln!(out, r#"<path class="grid" d="M{x:.1} {TOP}V{BOTTOM}"/>"#)?;
            write_text(out, (x, BOTTOM + 19.0), r#"text-anchor="middle""#, &solved.to_string())?;
        }
        let powers = (self.lowest..).map(|power| 1.0 / 10f64.powi(-power));
        // A tick too near the limit would print over its label.
        for seconds in powers.take_while(|&seconds| self.y(seconds) > TOP + 14.0).chain([self.timeout]) {
            let y = self.y(seconds);
            writeln!(out, r#"<path class="grid" d="M{LEFT} {y:.1}H{RIGHT}"/>"#)?;
            write_text(out, (LEFT - 8.0, y + 4.0), r#"text-anchor="end""#, &(seconds as f32).to_string())?;
        }
        writeln!(out, r#"<path class="rule" fill="none" d="M{LEFT} {TOP}V{BOTTOM}H{RIGHT}"/>"#)?;
        writeln!(out, r#"<path class="rule" stroke-dasharray="4 4" d="M{LEFT} {TOP}H{RIGHT}"/>"#)?;
        write_text(out, (LEFT + 6.0, TOP - 6.0), "", "time limit")?;
        write_text(
            out,
            ((LEFT + RIGHT) / 2.0, BOTTOM + 42.0),
            r#"text-anchor="middle""#,
            "instances solved",
        )?;
        let upright = r#"text-anchor="middle" transform="rotate(-90)""#;
        write_text(out, (-(TOP + BOTTOM) / 2.0, 20.0), upright, "seconds for each (lower is better)")
    }
}

pub(crate) fn write(out: &mut impl Write, title: &str, results: &Results) -> io::Result<()> {
    let (suite, conditions) = (results.suite, results.conditions());
    let times: Vec<_> = results.records.iter().map(Record::solved_times).collect();
    let timeout = suite.timeout.as_secs_f64();
    let quickest = times.iter().flatten().copied().fold(timeout / 10.0, f64::min).max(1e-4);
    let axes = Axes { instances: suite.instances.len(), lowest: quickest.log10().floor() as i32, timeout };

    let solved = results.records.iter().zip(&times).map(|(record, times)| match record.skipped() {
        0 => format!("{} ({})", record.setup.name, times.len()),
        skipped => format!("{} ({}; {skipped} skipped)", record.setup.name, times.len()),
    });
    let not_run = results.unavailable.iter().map(|(setup, _)| format!("{} (not run)", setup.name));
    let legend: Vec<_> = solved.chain(not_run).collect();
    let longest = legend.iter().map(|label| printable(label).chars().count()).max().unwrap_or(0);
    let title_width = 1.3 * printable(title).chars().count() as f64 * CHARACTER_WIDTH;
    let width = (RIGHT + 80.0 + longest as f64 * CHARACTER_WIDTH).max(LEFT + title_width).ceil();
    let height = (BOTTOM + 60.0).max(TOP + legend.len() as f64 * LEGEND_ROW + 20.0);

    writeln!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" role="img">"#
    )?;
    writeln!(out, "<title>{}</title>", escape(&format!("{title}. Instances solved: {}", legend.join(", "))))?;
    write_style(out)?;
    writeln!(out, r#"<rect class="page" width="100%" height="100%"/>"#)?;
    write_text(out, (LEFT, 24.0), r#"class="title""#, title)?;
    write_text(out, (LEFT, 43.0), "", &conditions)?;
    axes.write(out)?;
    for (index, label) in legend.iter().enumerate() {
        let y = TOP + 6.0 + index as f64 * LEGEND_ROW;
        write_text(out, (RIGHT + 70.0, y + 4.0), "", label)?;
        if let Some(times) = times.get(index) {
            let points: Vec<_> =
                (1..).zip(times).map(|(solved, &time)| (axes.x(solved), axes.y(time))).collect();
            write_curve(out, index, &points, &points)?;
            write_curve(out, index, &[(RIGHT + 20.0, y), (RIGHT + 62.0, y)], &[(RIGHT + 41.0, y)])?;
        }
    }
    writeln!(out, "</svg>")
}

fn write_style(out: &mut impl Write) -> io::Result<()> {
    let (mut light, mut dark) = (String::from(STYLE), String::from(DARK_STYLE));
    for (index, (on_light, on_dark)) in COLOURS.iter().enumerate() {
        light += &format!(".c{index}{{stroke:{on_light}}}");
        dark += &format!(".c{index}{{stroke:{on_dark}}}");
    }
    writeln!(out, "<style>{light}\n@media(prefers-color-scheme:dark){{{dark}}}</style>")
}

type Point = (f64, f64);

fn write_curve(out: &mut impl Write, series: usize, line: &[Point], marked: &[Point]) -> io::Result<()> {
    let (colour, dash, marker) =
        (series % COLOURS.len(), DASHES[series % DASHES.len()], MARKERS[series % MARKERS.len()]);
    let line: String = line.iter().map(|(x, y)| format!("{x:.1},{y:.1} ")).collect();
    let markers: String = marked.iter().map(|(x, y)| format!("M{x:.1} {y:.1}{marker}")).collect();
    writeln!(
        out,
        r#"<g class="series c{colour}"><polyline stroke-dasharray="{dash}" points="{line}"/><path d="{markers}"/></g>"#
    )
}

fn write_text(out: &mut impl Write, (x, y): Point, attributes: &str, text: &str) -> io::Result<()> {
    writeln!(out, r#"<text x="{x:.1}" y="{y:.1}" {attributes}>{}</text>"#, escape(text))
}

/// Text for the inside of an element, without the characters that XML forbids.
fn escape(text: &str) -> String {
    Text(text.replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")).to_string()
}
