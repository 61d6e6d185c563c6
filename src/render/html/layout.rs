//! Where a core's operations and arrows go: a lane for each process, and rows from the top down in each
//! chain's order. If only one process reads, its lane is the first.
//!
//! A row holds one operation, or a read and its source. So an arrow can leave any write sideways without
//! crossing a box, and run up or down on a track of the gutter to the right of some lane.

use std::collections::{BTreeMap, BTreeSet};

use crate::finding::Core;
use crate::finding::derivation::Node;
use crate::finding::story::{Arrow, Meaning, Story};
use crate::trace::{Position, ProcessId};

const LANES: usize = 6;
const OPERATIONS: usize = 28;
/// A core that is cut anyway is cut to what fits a screen.
const OPERATIONS_OF_EXCERPT: usize = 14;

/// Row 0 is the initial state's.
#[derive(Clone, Copy, Default)]
pub(super) struct Cell {
    pub lane: usize,
    pub row: usize,
}

#[derive(Clone, Copy)]
pub(super) enum Course {
    /// Down a lane to the next box.
    Down,
    /// Along a row.
    Across,
    Around {
        gutter: usize,
        track: usize,
    },
}

pub(super) struct Route {
    pub arrow: Arrow,
    pub course: Course,
    /// The steps that speak of it.
    pub steps: Vec<usize>,
    pub is_numbered: bool,
}

#[derive(Default)]
pub(super) struct Layout {
    pub blamed: Position,
    has_one_reader: bool,
    pub lanes: Vec<ProcessId>,
    pub cells: BTreeMap<Position, Cell>,
    pub rows: usize,
    pub routes: Vec<Route>,
    /// For each gutter, the routes on each track.
    pub tracks: Vec<Vec<Vec<usize>>>,
}

impl Layout {
    pub fn new(core: &Core, story: &Story) -> Self {
        let steps = (1..).zip(&story.steps);
        let mut arrows: Vec<_> =
            steps.flat_map(|(n, step)| step.arrows.iter().map(move |&arrow| (n, arrow))).collect();
        let has_one_reader = core.reads().all(|read| core.trace.at(read).process == core.observer());
        let mut layout =
            Self { blamed: story.blamed.unwrap_or(core.last_read()), has_one_reader, ..Self::default() };
        let shown = layout.choose(core, &arrows);
        let is_shown = |node: Node| node.position().is_none_or(|position| shown.contains(&position));
        arrows.retain(|(_, arrow)| is_shown(arrow.from) && is_shown(arrow.to));
        match has_one_reader {
            true => layout.place(core, &shown, &arrows),
            false => layout.place_by_causes(core, shown, &arrows),
        }
        // Short arrows go first, so that they get the inner tracks and a lane's numbers.
        arrows.sort_by_key(|&(_, arrow)| layout.cell(arrow.from).row.abs_diff(layout.cell(arrow.to).row));
        layout.tracks = vec![Vec::new(); layout.lanes.len()];
        arrows.into_iter().for_each(|(step, arrow)| layout.route(step, arrow));
        layout
    }

    pub fn cell(&self, node: Node) -> Cell {
        node.position().map_or_else(Cell::default, |position| self.cells[&position])
    }

    /// The operations to draw: all, or else those that the story ends on.
    fn choose(&mut self, core: &Core, arrows: &[(usize, Arrow)]) -> BTreeSet<Position> {
        let spoken =
            arrows.iter().rev().flat_map(|(_, arrow)| [arrow.to, arrow.from]).filter_map(Node::position);
        let by_interest = [self.blamed].into_iter().chain(spoken).chain(core.reads().rev());
        let most = if core.positions.len() <= OPERATIONS { OPERATIONS } else { OPERATIONS_OF_EXCERPT };
        let mut shown = BTreeSet::new();
        for position in by_interest.chain(core.positions.iter().rev().copied()) {
            let process = core.trace.at(position).process;
            if shown.len() == most {
                break;
            }
            if !self.lanes.contains(&process) && self.lanes.len() < LANES {
                self.lanes.push(process);
            }
            shown.extend(self.lanes.contains(&process).then_some(position));
        }
        self.lanes[usize::from(self.has_one_reader)..].sort_unstable();
        shown
    }

    fn place(&mut self, core: &Core, shown: &BTreeSet<Position>, arrows: &[(usize, Arrow)]) {
        let process = |position| core.trace.at(position).process;
        let chain = |of: ProcessId| shown.iter().copied().filter(move |&position| process(position) == of);
        for own in chain(core.observer()) {
            let into = arrows.iter().filter(|(_, arrow)| arrow.to == Node::Op(own));
            let sources = into.filter_map(|(_, arrow)| Some((arrow.from.position()?, arrow.meaning)));
            let mut has_row = false;
            for (source, meaning) in sources.filter(|&(source, _)| process(source) != core.observer()) {
                for write in chain(process(source)).take_while(|&write| write <= source) {
                    if !self.cells.contains_key(&write) {
                        self.put(write, process(write), false);
                        has_row = meaning == Meaning::Source;
                    }
                }
            }
            self.put(own, core.observer(), has_row);
        }
        for &write in shown {
            if !self.cells.contains_key(&write) {
                self.put(write, process(write), false);
            }
        }
    }

    /// A row for each operation, below its source unless that would close a cycle.
    fn place_by_causes(&mut self, core: &Core, mut left: BTreeSet<Position>, arrows: &[(usize, Arrow)]) {
        let process = |position| core.trace.at(position).process;
        loop {
            let mut heads = left
                .iter()
                .copied()
                .filter(|&op| left.range(..op).all(|&earlier| process(earlier) != process(op)));
            let awaits = |op, arrow: &Arrow| {
                let is_source = arrow.to == Node::Op(op)
                    && matches!(arrow.meaning, Meaning::Source | Meaning::PossibleSource);
                is_source && arrow.from.position().is_some_and(|source| left.contains(&source))
            };
            let free = heads.find(|&op| !arrows.iter().any(|(_, arrow)| awaits(op, arrow)));
            let Some(next) = free.or(left.first().copied()) else { return };
            self.put(next, process(next), false);
            left.remove(&next);
        }
    }

    fn put(&mut self, position: Position, process: ProcessId, shares_row: bool) {
        self.rows += usize::from(!shares_row);
        let lane = self.lanes.iter().position(|&lane| lane == process).expect("what is shown has a lane");
        self.cells.insert(position, Cell { lane, row: self.rows });
    }

    fn route(&mut self, step: usize, arrow: Arrow) {
        let (from, to) = (self.cell(arrow.from), self.cell(arrow.to));
        if arrow.meaning == Meaning::Chain {
            let between = self
                .cells
                .iter()
                .filter(|(_, cell)| cell.lane == to.lane && (from.row + 1..=to.row).contains(&cell.row));
            let stops: Vec<_> =
                [arrow.from].into_iter().chain(between.map(|(&op, _)| Node::Op(op))).collect();
            for hop in stops.windows(2) {
                let is_numbered = hop[0] == arrow.from
                    && arrow.from != Node::Initial
                    && (to.lane > 0 || !self.has_one_reader);
                self.add(step, Arrow { from: hop[0], to: hop[1], ..arrow }, is_numbered, |_| Course::Down);
            }
        } else if from.row == to.row {
            self.add(step, arrow, true, |_| Course::Across);
        } else {
            let gutter =
                if arrow.meaning == Meaning::Rival { from.lane.max(to.lane) } else { from.lane.min(to.lane) };
            let is_repeat = self.routes.iter().any(|route| joins(route.arrow, arrow));
            self.add(step, arrow, !is_repeat, |layout| Course::Around {
                gutter,
                track: layout.take_track(gutter, arrow),
            });
        }
    }

    /// Adds a route, unless the same arrow has one.
    fn add(
        &mut self,
        step: usize,
        arrow: Arrow,
        is_numbered: bool,
        course: impl FnOnce(&mut Self) -> Course,
    ) {
        let is_same = |route: &&mut Route| {
            (route.arrow.from, route.arrow.to, route.arrow.meaning) == (arrow.from, arrow.to, arrow.meaning)
        };
        if let Some(route) = self.routes.iter_mut().find(is_same) {
            route.steps.push(step);
            route.arrow.is_in_cycle |= arrow.is_in_cycle;
        } else {
            let course = course(self);
            self.routes.push(Route { arrow, course, steps: vec![step], is_numbered });
        }
    }

    /// The innermost track that is free over an arrow's rows, for the route about to be added.
    fn take_track(&mut self, gutter: usize, arrow: Arrow) -> usize {
        let rows = |arrow: Arrow| {
            let (from, to) = (self.cell(arrow.from).row, self.cell(arrow.to).row);
            (from.min(to), from.max(to))
        };
        let (top, bottom) = rows(arrow);
        let is_clear = |&other: &usize| {
            let other = self.routes[other].arrow;
            joins(other, arrow) || rows(other).1 < top || bottom < rows(other).0
        };
        let free = self.tracks[gutter].iter().position(|track| track.iter().all(is_clear));
        let tracks = &mut self.tracks[gutter];
        let track = free.unwrap_or(tracks.len());
        tracks.resize(tracks.len().max(track + 1), Vec::new());
        tracks[track].push(self.routes.len());
        track
    }
}

/// Whether two arrows may merge on their way.
fn joins(a: Arrow, b: Arrow) -> bool {
    a.to == b.to && a.meaning == Meaning::PossibleSource && b.meaning == Meaning::PossibleSource
}
