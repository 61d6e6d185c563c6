//! Finds sources by running the history forwards. It never concludes a violation.
//!
//! A read that no source suits waits a while for one, and is then a dead end. One of the earlier choices that
//! may have led there is marked down, and the run goes on from that read. A mark that does not get the run as
//! far as before is mostly taken back. After many dead ends in one place, the run retreats a long way and
//! changes its habits. All draws are seeded.

use fastrand::Rng;
use foldhash::HashMap;

use super::Focus;
use super::agenda::Agenda;
use super::blame::suspect;
use super::choose::{AGE_COSTS, Chooser};
use super::execution::Execution;
use super::puzzle::Puzzle;
use crate::Error;
use crate::model::causal::answer::Answer;
use crate::model::causal::history::{History, INITIAL, Id};
use crate::run::{Budget, Halt, MILLISECOND, Stage, Work};

/// About twice what a run with no dead end takes.
const TURN_PER_OPERATION: Work = 2000;
/// One in so many marks that do harm is kept, as some dead ends take two changes.
const KEPT_ONE_IN: u32 = 10;
/// The dead ends without progress before a first retreat, and how many more for each further one from that place.
const SETBACKS: u32 = 30;
const MORE_SETBACKS: u32 = 10;
/// The shortest retreat, in operations for each process that is running.
const RETREAT: usize = 20;

/// What says which process goes next.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Timing {
    /// The log's times, or else the order of its lines.
    Logged,
    /// The same, and a read takes its latest source, as in a store with one copy. Calls that overlap are logged
    /// slightly out of order, so it waits a little for one.
    OneCopy,
    /// The operation with the fewest causes is first, which needs no hint from the file. A process's even pace
    /// through its operations counts a quarter as much, so that one which knows little does not run ahead.
    Causes,
}

pub(super) struct Guess {
    timing: Timing,
    focus: Focus,
    search: Option<Search>,
}

struct Search {
    execution: Execution,
    chooser: Chooser,
    timing: Timing,
    agenda: Agenda,
    /// About how many processes run at a time.
    crowd: usize,
    /// How long a read waits, at first and now.
    first_patience: usize,
    patience: usize,
    /// The latest mark, and how many operations had been taken at the dead end that it was for.
    trial: Option<((Id, Id), usize)>,
    /// The most operations that have been taken since the last retreat, and the dead ends since they were.
    reach: usize,
    setbacks: u32,
    /// How many retreats there have been from each place, counted in shortest retreats from the start.
    retreats: HashMap<usize, u32>,
    /// The most operations that have been taken at any dead end, and its read.
    furthest: Option<(usize, Id)>,
    dead_ends: u64,
    rng: Rng,
}

impl Guess {
    pub fn new(timing: Timing, focus: Focus) -> Self {
        Self { timing, focus, search: None }
    }
}

impl Stage<Puzzle<'_>, Answer> for Guess {
    fn run(&mut self, puzzle: &Puzzle, budget: &Budget) -> Result<Option<Answer>, Halt> {
        let search = match &mut self.search {
            Some(search) => search,
            None => self.search.insert(Search::new(puzzle, self.timing, budget)?),
        };
        while search.execution.taken.len() < puzzle.history.len() {
            search.step(puzzle);
            budget.fit(search.execution.bytes())?;
            if let Err(halt) = budget.spend(std::mem::take(&mut search.execution.work)) {
                search
                    .furthest
                    .inspect(|&(reached, read)| self.focus.offer(reached, read, &search.chooser.times));
                // While one guess runs, the others wait in the memory that is for keeping. The next turn is longer.
                if search.execution.bytes() > budget.allowance.kept_memory / 2 {
                    self.search = None;
                }
                return Err(halt);
            }
        }
        let answer = puzzle.try_sources(search.execution.sources.clone(), &budget.allowance.budget())?;
        Ok(Some(answer.ok_or_else(|| Error::Internal("guessed sources were no witness".into()))?))
    }

    fn share(&self, puzzle: &Puzzle, _: u32) -> Work {
        MILLISECOND + TURN_PER_OPERATION * puzzle.history.len() as Work
    }

    fn is_vital(&self) -> bool {
        true
    }

    fn only_guesses(&self) -> bool {
        true
    }

    fn extent(&self) -> String {
        let extent = |search: &Search| {
            let taken = search.furthest.map_or(0, |(reached, _)| reached).max(search.execution.taken.len());
            format!("{taken} operations, {} dead ends", search.dead_ends)
        };
        self.search.as_ref().map(extent).unwrap_or_default()
    }
}

/// When `op` would be made if its process ran from the start to the end at an even pace.
fn paced(execution: &Execution, history: &History, op: Id) -> u32 {
    let length = execution.chains.get(history.at(op).process.index()).len() as u64;
    ((2 * u64::from(execution.places[op as usize]) - 1) * history.len() as u64 / (2 * length)) as u32
}

/// How many processes have begun and not ended at an average time, rounded up.
fn overlap(execution: &Execution, puzzle: &Puzzle) -> usize {
    let time = |op: Option<&Id>| op.map_or(0, |&op| puzzle.times[op as usize]);
    let span = |chain: &[Id]| time(chain.last()).abs_diff(time(chain.first())) as usize + 1;
    let spans = (0..puzzle.history.process_count).map(|process| span(execution.chains.get(process)));
    spans.sum::<usize>().div_ceil(puzzle.history.len())
}

impl Search {
    fn new(puzzle: &Puzzle, timing: Timing, budget: &Budget) -> Result<Self, Halt> {
        let (history, execution) = (puzzle.history, Execution::new(puzzle, budget)?);
        let crowd =
            if timing == Timing::Causes { history.process_count } else { overlap(&execution, puzzle) };
        let (times, patience) = match timing {
            // A compare-and-set's write comes after its read, and so later than its time says.
            Timing::Logged => (puzzle.times.clone(), if puzzle.has_clock { 2 * crowd } else { 0 }),
            Timing::OneCopy => (puzzle.times.clone(), 4 * crowd),
            // Processes that act at random drift apart by about this much.
            Timing::Causes => (
                history.ids().map(|op| paced(&execution, history, op)).map(|time| time + time / 4).collect(),
                2 * (history.len() * history.process_count).isqrt(),
            ),
        };
        Ok(Self {
            execution,
            chooser: Chooser::new(puzzle.model, times, timing == Timing::OneCopy),
            crowd,
            timing,
            agenda: Agenda::new(history.process_count),
            first_patience: patience,
            patience,
            trial: None,
            reach: 0,
            setbacks: 0,
            retreats: HashMap::default(),
            furthest: None,
            dead_ends: 0,
            rng: Rng::with_seed(0),
        })
    }

    /// Takes one operation, or has a read wait, or backs out of a dead end.
    fn step(&mut self, puzzle: &Puzzle) {
        while let Some(process) = self.agenda.untimed.pop() {
            let entry = self.execution.next_of(process).map(|op| (self.time(puzzle, op), op));
            self.agenda.set(process, entry);
            self.execution.work += 100;
        }
        let history = puzzle.history;
        let overdue = self.agenda.take_overdue(&mut self.rng);
        let op = overdue.or(self.agenda.earliest()).expect("some process has an operation left");
        let process = history.at(op).process.index();
        self.execution.work += 50 + 5 * self.agenda.waiting.len() as Work;
        match self.take(puzzle, op, overdue.is_none()) {
            true => {
                self.agenda.untimed.push(process);
                if history.at(op).is_write() {
                    self.announce(puzzle, op);
                }
            }
            false if overdue.is_none() => {
                self.agenda.set(process, None);
                self.agenda.waiting.push((op, self.chooser.times[op as usize] as usize + self.patience));
            }
            false => {
                self.agenda.untimed.push(process);
                self.back_out(puzzle, op);
            }
        }
    }

    /// Wakes the reads that `write` could serve.
    fn announce(&mut self, puzzle: &Puzzle, write: Id) {
        let Agenda { waiting, untimed, .. } = &mut self.agenda;
        let is_offered = |read: Id| puzzle.contents[read as usize] == puzzle.contents[write as usize];
        let woken = waiting.extract_if(.., |&mut (read, _)| is_offered(read));
        untimed.extend(woken.map(|(read, _)| puzzle.history.at(read).process.index()));
        if self.timing == Timing::Causes {
            let processes = 0..puzzle.history.process_count;
            self.execution.work += 10 * processes.len() as Work;
            untimed
                .extend(processes.filter(|&process| self.execution.next_of(process).is_some_and(is_offered)));
        }
    }

    /// Keeps only the first `count` operations that were taken, and ends every wait.
    fn go_back_to(&mut self, history: &History, count: usize) {
        let Agenda { waiting, untimed, .. } = &mut self.agenda;
        let ops = self.execution.taken[count..]
            .iter()
            .map(|&(op, _)| op)
            .chain(waiting.drain(..).map(|(read, _)| read));
        untimed.extend(ops.map(|op| history.at(op).process.index()));
        if self.timing == Timing::Causes {
            untimed.extend(0..history.process_count);
        }
        untimed.sort_unstable();
        untimed.dedup();
        self.execution.go_back_to(history, count);
    }

    /// Whether `op` could be taken.
    fn take(&mut self, puzzle: &Puzzle, op: Id, may_wait: bool) -> bool {
        match puzzle.history.at(op).is_write() {
            true => self.execution.take(puzzle.history, op, INITIAL).is_ok(),
            false => self.chooser.take(puzzle, &mut self.execution, op, may_wait),
        }
    }

    /// When a process's next operation is due. By causes, it is tried to see how many it would have.
    fn time(&mut self, puzzle: &Puzzle, op: Id) -> u32 {
        if self.timing == Timing::Causes {
            let (history, taken) = (puzzle.history, self.execution.taken.len());
            let latest = if self.take(puzzle, op, false) { op } else { self.execution.previous(history, op) };
            self.chooser.times[op as usize] =
                self.execution.news(INITIAL, latest) + paced(&self.execution, history, op) / 4;
            self.execution.go_back_to(history, taken);
        }
        self.chooser.times[op as usize]
    }

    fn back_out(&mut self, puzzle: &Puzzle, read: Id) {
        let (history, reached) = (puzzle.history, self.execution.taken.len());
        self.dead_ends += 1;
        self.furthest = self.furthest.max(Some((reached, read)));
        (self.reach, self.setbacks) =
            if reached > self.reach { (reached, 0) } else { (self.reach, self.setbacks + 1) };
        if self.setbacks > SETBACKS + MORE_SETBACKS * self.retreats_from_here() {
            return self.retreat(history);
        }
        let changed = match self.trial.take() {
            Some((choice, before)) if reached < before && self.rng.u32(..KEPT_ONE_IN) > 0 => {
                *self.chooser.marks.entry(choice).or_default() -= 1;
                choice.0
            }
            _ => {
                let refused = self.chooser.refusals(puzzle, &mut self.execution, read);
                let suspect = suspect(puzzle, &self.execution, read, refused, self.crowd, &mut self.rng);
                let Some(suspect) = suspect else { return self.go_back_to(history, reached) };
                let choice = (suspect, self.execution.sources[suspect as usize]);
                *self.chooser.marks.entry(choice).or_default() += 1;
                self.trial = Some((choice, reached));
                suspect
            }
        };
        let index = self.execution.taken.iter().rposition(|&(op, _)| op == changed);
        self.go_back_to(history, index.unwrap_or(reached));
    }

    /// The retreats so far from about where the run is stuck.
    fn retreats_from_here(&self) -> u32 {
        let place = self.reach / (RETREAT * self.crowd);
        (place.saturating_sub(1)..=place + 1).filter_map(|place| self.retreats.get(&place)).sum()
    }

    /// Goes back, forgets the marks, and draws new habits. Each time from one place it may go twice as far.
    fn retreat(&mut self, history: &History) {
        let (least, earlier) = (RETREAT * self.crowd, self.retreats_from_here());
        *self.retreats.entry(self.reach / least).or_default() += 1;
        let doublings = std::iter::repeat_with(|| self.rng.u8(..3) > 0).take(earlier.min(20) as usize);
        let distance = least << doublings.take_while(|&goes_on| goes_on).count();
        self.go_back_to(history, self.execution.taken.len().saturating_sub(distance));
        (self.trial, self.reach, self.setbacks) = (None, 0, 0);
        self.chooser.marks.clear();
        self.patience = match self.rng.u8(..4) {
            0 => self.first_patience,
            1 => (self.first_patience / 8).max(1) << self.rng.u32(..=(earlier + 3).min(12)),
            _ => self.patience,
        };
        if self.rng.bool() {
            self.chooser.age_cost = AGE_COSTS[self.rng.usize(..AGE_COSTS.len())];
        }
    }
}
