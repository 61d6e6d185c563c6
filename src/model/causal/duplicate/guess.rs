//! Finds sources by running the history forwards. It never concludes a violation.
//!
//! A read that no source suits waits a while for one, and is then a dead end. One of the earlier choices that
//! may have led there is marked down, and the run goes on from that read. A mark that does not get the run as
//! far as before is mostly taken back. After many dead ends in one place, the run retreats a long way and
//! changes its habits. All draws are seeded.

use fastrand::Rng;

use super::Focus;
use super::blame::suspect;
use super::choose::{AGE_COSTS, Chooser, Refusal};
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
/// The dead ends without progress before a first retreat, and how many more for each further one in a row.
const SETBACKS: u32 = 30;
const MORE_SETBACKS: u32 = 10;
/// The shortest retreat, in operations for each process that is running.
const RETREAT: usize = 20;

/// What says which process goes next.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Timing {
    FileOrder,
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
    processes: Vec<Process>,
    /// About how many of them run at a time.
    crowd: usize,
    /// How many operations a read waits for, at first and now.
    first_patience: usize,
    patience: usize,
    /// The latest mark, and how many operations had been taken at the dead end that it was for.
    trial: Option<((Id, Id), usize)>,
    /// The most operations that have been taken since the last retreat, and the dead ends since they were.
    reach: usize,
    setbacks: u32,
    /// How many retreats in a row have not got the run clearly past `last_wall`.
    retreats: u32,
    last_wall: usize,
    /// The most operations that have been taken at any dead end, and its read.
    furthest: Option<(usize, Id)>,
    dead_ends: u64,
    rng: Rng,
}

#[derive(Clone, Copy, Default)]
struct Process {
    /// If its next read is waiting: how many operations will have been taken when it gives up.
    waits_until: Option<usize>,
    /// Whether its next operation's time is up to date.
    is_timed: bool,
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

/// How many processes have begun and not ended at an average place in the file, rounded up.
fn overlap(execution: &Execution, history: &History) -> usize {
    let span =
        |chain: &[Id]| chain.first().zip(chain.last()).map_or(0, |(first, last)| (last - first) as usize + 1);
    (0..history.process_count)
        .map(|process| span(execution.chains.get(process)))
        .sum::<usize>()
        .div_ceil(history.len())
}

impl Search {
    fn new(puzzle: &Puzzle, timing: Timing, budget: &Budget) -> Result<Self, Halt> {
        let (history, execution) = (puzzle.history, Execution::new(puzzle, budget)?);
        let crowd =
            if timing == Timing::Causes { history.process_count } else { overlap(&execution, history) };
        let (times, patience) = match timing {
            Timing::FileOrder => (history.ids().collect(), 0),
            Timing::OneCopy => (history.ids().collect(), 4 * crowd),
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
            processes: vec![Process::default(); history.process_count],
            first_patience: patience,
            patience,
            trial: None,
            reach: 0,
            setbacks: 0,
            retreats: 0,
            last_wall: 0,
            furthest: None,
            dead_ends: 0,
            rng: Rng::with_seed(0),
        })
    }

    /// Takes one operation, or has a read wait, or backs out of a dead end.
    fn step(&mut self, puzzle: &Puzzle) {
        if self.timing == Timing::Causes {
            (0..self.processes.len()).for_each(|process| self.time_by_causes(puzzle, process));
        }
        let (history, taken) = (puzzle.history, self.execution.taken.len());
        let next_ops = (self.processes.iter().enumerate())
            .filter_map(|(index, process)| Some((self.execution.next_of(index)?, process.waits_until)));
        let free = next_ops.clone().filter(|(_, until)| until.is_none()).map(|(op, _)| op);
        let earliest = free.min_by_key(|&op| self.chooser.times[op as usize]);
        let overdue =
            next_ops.filter(|(_, until)| until.is_some_and(|until| until <= taken || earliest.is_none()));
        let overdue = self.rng.choice(overdue.map(|(read, _)| read).collect::<Vec<_>>());
        self.execution.work += 50 + 10 * self.processes.len() as Work;

        let op = overdue.or(earliest).expect("some process has an operation left");
        let process = history.at(op).process.index();
        self.processes[process] = Process::default();
        match self.take(puzzle, op, overdue.is_none()) {
            Ok(()) if history.at(op).is_write() => {
                let is_offered = |read: Id| puzzle.contents[read as usize] == puzzle.contents[op as usize];
                for (index, process) in self.processes.iter_mut().enumerate() {
                    if self.execution.next_of(index).is_some_and(is_offered) {
                        *process = Process::default();
                    }
                }
            }
            Ok(()) => {}
            Err(_) if overdue.is_none() => self.processes[process].waits_until = Some(taken + self.patience),
            Err(refused) => self.back_out(puzzle, op, refused),
        }
    }

    fn take(&mut self, puzzle: &Puzzle, op: Id, may_wait: bool) -> Result<(), Vec<Refusal>> {
        match puzzle.history.at(op).is_write() {
            true => self.execution.take(puzzle.history, op, INITIAL).map_err(|_| Vec::new()),
            false => self.chooser.take(puzzle, &mut self.execution, op, may_wait),
        }
    }

    /// Tries a process's next operation, to see how many causes it would have.
    fn time_by_causes(&mut self, puzzle: &Puzzle, process: usize) {
        let was_timed = std::mem::replace(&mut self.processes[process].is_timed, true);
        let Some(op) = self.execution.next_of(process).filter(|_| !was_timed) else { return };
        let (history, taken) = (puzzle.history, self.execution.taken.len());
        let latest =
            self.take(puzzle, op, false).map_or_else(|_| self.execution.previous(history, op), |()| op);
        self.chooser.times[op as usize] =
            self.execution.news(INITIAL, latest) + paced(&self.execution, history, op) / 4;
        self.execution.go_back_to(history, taken);
    }

    fn back_out(&mut self, puzzle: &Puzzle, read: Id, refused: Vec<Refusal>) {
        let (history, reached) = (puzzle.history, self.execution.taken.len());
        self.processes.fill(Process::default());
        self.dead_ends += 1;
        self.furthest = self.furthest.max(Some((reached, read)));
        (self.reach, self.setbacks) =
            if reached > self.reach { (reached, 0) } else { (self.reach, self.setbacks + 1) };
        if self.setbacks > SETBACKS + MORE_SETBACKS * self.retreats {
            return self.retreat(history);
        }
        let changed = match self.trial.take() {
            Some((choice, before)) if reached < before && self.rng.u32(..KEPT_ONE_IN) > 0 => {
                *self.chooser.marks.entry(choice).or_default() -= 1;
                choice.0
            }
            _ => {
                let suspect = suspect(
                    puzzle,
                    &self.execution,
                    &self.chooser.times,
                    read,
                    refused,
                    self.crowd,
                    &mut self.rng,
                );
                let Some(suspect) = suspect else { return };
                let choice = (suspect, self.execution.sources[suspect as usize]);
                *self.chooser.marks.entry(choice).or_default() += 1;
                self.trial = Some((choice, reached));
                suspect
            }
        };
        let index = self.execution.taken.iter().rposition(|&(op, _)| op == changed);
        self.execution.go_back_to(history, index.unwrap_or(reached));
    }

    /// Goes back, forgets the marks, and draws new habits. Each time in a row it may go twice as far.
    fn retreat(&mut self, history: &History) {
        let (least, wall) = (RETREAT * self.crowd, self.furthest.map_or(0, |(reached, _)| reached));
        self.retreats = if wall < self.last_wall + least { self.retreats + 1 } else { 0 };
        let doublings = self.retreats.min((history.len() / least + 1).ilog2() + 1);
        let distance = least << self.rng.u32(..=doublings);
        self.execution.go_back_to(history, self.execution.taken.len().saturating_sub(distance));
        (self.trial, self.reach, self.setbacks, self.last_wall) = (None, 0, 0, wall);
        self.chooser.marks.clear();
        self.patience = match self.rng.u8(..4) {
            0 => self.first_patience,
            1 => (self.first_patience / 8).max(1) << self.rng.u32(..=(self.retreats + 3).min(12)),
            _ => self.patience,
        };
        if self.rng.bool() {
            self.chooser.age_cost = AGE_COSTS[self.rng.usize(..AGE_COSTS.len())];
        }
    }
}
