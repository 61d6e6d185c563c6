//! Which engines get a view that the linear path does not decide, and for how long.
//!
//! A plan gives each of its stages a turn, and doubles the turns every round. So a view costs at most a
//! small multiple of what its best stage needs, and other views can be served between rounds.

use std::fmt;
use std::time::{Duration, Instant};

use crate::duplicate::{self, presolve};
use crate::run::{Allowance, Budget, Halt, Limit, MILLISECOND, Work};
use crate::view::{Answer, View};
use crate::{Encoding, Engine, Options};

/// A method that works on a view in turns. It is given the same view each time.
pub(crate) trait Stage: Send {
    /// `None` if the stage has nothing more to try.
    fn run(&mut self, view: &View, options: &Options, budget: &Budget) -> Result<Option<Answer>, Halt>;

    /// The length of its turn in a round, counted from 0, before the doubling.
    fn share(&self, view: &View, round: u32) -> Work;

    /// What it has built or visited, for `-v`.
    fn extent(&self) -> String {
        String::new()
    }
}

/// An engine that starts afresh in each turn.
pub(crate) type Decide = fn(&View, &Budget) -> Result<Answer, Halt>;

impl Stage for Decide {
    fn run(&mut self, view: &View, _: &Options, budget: &Budget) -> Result<Option<Answer>, Halt> {
        self(view, budget).map(Some)
    }

    fn share(&self, _: &View, _: u32) -> Work {
        2000 * MILLISECOND
    }
}

/// What one stage did for one view.
#[derive(Clone, Debug)]
pub(crate) struct Effort {
    pub stage: &'static str,
    pub time: Duration,
    pub extent: String,
    pub decided: bool,
}

impl fmt::Display for Effort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let result = if self.decided { "decided" } else { "no answer" };
        write!(f, "{}: {result} in {:.1?}", self.stage, self.time)?;
        if self.extent.is_empty() { Ok(()) } else { write!(f, " ({})", self.extent) }
    }
}

struct Entry {
    /// `None` once it has given up.
    stage: Option<Box<dyn Stage>>,
    engine: &'static str,
    effort: Effort,
}

/// An answer, and the engine that gave it.
pub(crate) struct Decided {
    pub answer: Answer,
    pub engine: &'static str,
}

/// The stages that work on one view.
pub(crate) struct Plan {
    entries: Vec<Entry>,
    must_presolve: bool,
    reduces: bool,
    round: u32,
    /// Why a stage had to give up.
    limit: Option<Limit>,
}

impl Plan {
    pub fn new(options: &Options) -> Self {
        let mut entries = Vec::new();
        let mut add = |name, engine: Engine, stage: Box<dyn Stage>| {
            let effort = Effort { stage: name, time: Duration::ZERO, extent: String::new(), decided: false };
            entries.push(Entry { stage: Some(stage), engine: engine.name(), effort });
        };
        let engine = options.engine;
        match engine {
            Engine::Auto | Engine::Sat | Engine::Search => {
                if engine != Engine::Search && options.encoding == Encoding::Slots {
                    add("window", Engine::Sat, Box::<duplicate::Window>::default());
                }
                if engine != Engine::Search {
                    add("whole formula", Engine::Sat, Box::<duplicate::Whole>::default());
                }
                if engine != Engine::Sat {
                    add("beam", Engine::Search, Box::<duplicate::Beam>::default());
                    add("depth-first", Engine::Search, Box::<duplicate::Search>::default());
                }
            }
            Engine::ReadCentric | Engine::ReadCentricPaper | Engine::RwClosure => {
                let decide: Decide = match engine {
                    Engine::ReadCentricPaper => crate::unique::read_centric::decide,
                    Engine::RwClosure => crate::unique::rw_closure::decide,
                    _ => |view, _| Ok(crate::unique::sweep::decide(view)),
                };
                add(engine.name(), engine, Box::new(decide));
            }
        }
        let reduces = !engine.needs_unique_values();
        Self { entries, must_presolve: engine == Engine::Auto, reduces, round: 0, limit: None }
    }

    /// Plays one round. [`Halt::TurnOver`] asks for another.
    ///
    /// `is_alone` says that no other view is waiting, so a last stage need not be stopped.
    pub fn round(
        &mut self,
        view: &View,
        options: &Options,
        allowance: &Allowance,
        is_alone: bool,
    ) -> Result<Decided, Halt> {
        allowance.check_time(Duration::ZERO)?;
        if std::mem::take(&mut self.must_presolve) {
            return presolve::refute(view)
                .map(|answer| Decided { answer, engine: "presolve" })
                .ok_or(Halt::TurnOver);
        }
        let reduced = self.reduces.then(|| presolve::reduce(view));
        let given = reduced.as_ref().unwrap_or(view);
        let is_last = self.entries.iter().filter(|entry| entry.stage.is_some()).count() == 1;
        for entry in &mut self.entries {
            let Some(stage) = &mut entry.stage else { continue };
            let turn = stage.share(given, self.round).saturating_mul(2u64.saturating_pow(self.round));
            let budget = if is_alone && is_last { allowance.budget() } else { allowance.turn(turn) };
            let started = Instant::now();
            let result = stage.run(given, options, &budget);
            entry.effort.time += started.elapsed();
            entry.effort.extent = stage.extent();
            match result {
                Ok(Some(answer)) => {
                    entry.effort.decided = true;
                    let answer = if self.reduces { presolve::restore(view, answer) } else { answer };
                    return Ok(Decided { answer, engine: entry.engine });
                }
                Ok(None) => entry.stage = None,
                Err(Halt::TurnOver) => {}
                Err(Halt::Limit(limit @ (Limit::Memory | Limit::SolverGaveUp))) => {
                    (entry.stage, self.limit) = (None, Some(limit));
                }
                Err(halt) => return Err(halt),
            }
        }
        self.round += 1;
        let is_spent = self.entries.iter().all(|entry| entry.stage.is_none());
        Err(self.limit.clone().filter(|_| is_spent).map_or(Halt::TurnOver, Halt::Limit))
    }

    /// What each stage that ran has done.
    pub fn efforts(self) -> Vec<Effort> {
        self.entries.into_iter().map(|entry| entry.effort).filter(|effort| !effort.time.is_zero()).collect()
    }
}

/// Decides one view on this thread, by the sweep if that applies and otherwise as `options` say.
///
/// A schedule in the answer has not been replayed.
pub(crate) fn decide(view: &View, options: &Options, allowance: &Allowance) -> Result<Answer, Halt> {
    if matches!(options.engine, Engine::Auto | Engine::ReadCentric) && !view.has_ambiguous_read() {
        return Ok(crate::unique::sweep::decide(view));
    }
    let mut plan = Plan::new(options);
    loop {
        match plan.round(view, options, allowance, true) {
            Err(Halt::TurnOver) => {}
            result => return result.map(|decided| decided.answer),
        }
    }
}
