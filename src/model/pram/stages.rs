//! Which stages each engine gives a view that the linear path does not decide.

use super::duplicate::{
    Beam, Deducer, Menders, NearbyFormula, Repair, Search, StuckPlaces, TightKeys, Whole, is_small, is_tight,
    presolve,
};
use super::encoding::Sat;
use super::unique::{read_centric, rw_closure, sweep};
use super::view::{Answer, View};
use crate::choice::Method;
use crate::run::{Budget, Halt, MILLISECOND, Plan, Stage, Work};
use crate::{Encoding, Engine, Options};

pub(super) type ViewPlan = Plan<View, Answer>;

/// An engine that starts afresh in each turn.
pub(super) type Decide = fn(&View, &Budget) -> Result<Answer, Halt>;

/// Long, as the work of a turn that ends too soon is lost. The paper's largest traces take a tenth of it.
const AFRESH_TURN: Work = 2000 * MILLISECOND;

/// A view of at most this many operations is short: a solver mends it in a few milliseconds.
const SHORT: usize = 1000;
/// With no write to spare, mending succeeds soon or never. The solver then has the whole formula, and is not restarted.
const ROUNDS_OF_MENDING_A_PUZZLE: u32 = 5;

const SAT: Method = Method::Engine(Engine::Sat);
const SEARCH: Method = Method::Engine(Engine::Search);

impl Stage<View, Answer> for Decide {
    fn run(&mut self, view: &View, budget: &Budget) -> Result<Option<Answer>, Halt> {
        self(view, budget).map(Some)
    }

    fn share(&self, _: &View, _: u32) -> Work {
        AFRESH_TURN
    }
}

/// Whether `engine` takes a view's independent groups of keys apart. The others are run on what they are given.
pub(super) fn splits(engine: Engine, view: &View) -> bool {
    matches!(engine, Engine::Auto | Engine::Search) && !is_small(view)
}

/// The plan of the engine that `options` ask for.
pub(super) fn plan(options: &Options, view: &View) -> ViewPlan {
    let (mut plan, engine) = (Plan::default(), options.engine);
    let (sat, stuck) =
        (Sat { encoding: options.encoding, solver: options.solver.clone() }, StuckPlaces::default());
    // Parts of a view can be stated only in slots, and a small view needs no parts.
    let solves_parts = options.encoding == Encoding::Slots && !is_small(view);
    let mut add_alone = |decide: Decide| plan.add(engine.name(), Method::Engine(engine), decide);
    match engine {
        Engine::ReadCentric => add_alone(|view, _| Ok(sweep::decide(view))),
        Engine::ReadCentricPaper => add_alone(read_centric::decide),
        Engine::RwClosure => add_alone(rw_closure::decide),
        Engine::Sat => {
            if solves_parts {
                plan.add("neighbourhoods", SAT, Repair::new(Menders::Solver(sat.clone()), stuck.clone()));
                plan.add("nearby formula", SAT, NearbyFormula::new(sat.clone(), stuck));
                if view.ops().len() <= SHORT && is_tight(view) {
                    plan.retire_after(ROUNDS_OF_MENDING_A_PUZZLE);
                }
            }
            plan.add("whole formula", SAT, Whole::new(sat));
        }
        Engine::Search => add_searches(&mut plan, view, Repair::new(Menders::Walk, stuck)),
        Engine::Auto => {
            plan.add("presolve", Method::Presolve, presolve::SingleSources);
            if is_small(view) {
                plan.add("whole formula", SAT, Whole::new(sat.clone()));
            } else if solves_parts && view.ops().len() <= SHORT {
                let repair = Repair::new(Menders::Solver(sat.clone()), StuckPlaces::default());
                plan.add("neighbourhoods", SAT, repair);
            }
            plan.add("bounds", Method::Presolve, Deducer::default());
            // Starting a program for each of its many tiny formulas would cost more than solving them.
            add_searches(&mut plan, view, Repair::new(Menders::Both(Sat::default()), stuck.clone()));
            if !is_small(view) {
                plan.add("nearby formula", SAT, NearbyFormula::new(sat.clone(), stuck));
                plan.add("whole formula", SAT, Whole::new(sat));
            }
        }
    }
    plan
}

/// The plan for a part of a view, which uses only what is built in. So a core does not depend on what
/// decided the view.
pub(super) fn plan_for_part(part: &View) -> ViewPlan {
    if !is_small(part) {
        return plan(&Options::default(), part);
    }
    let mut plan = Plan::default();
    // It settles most small parts without building a formula.
    plan.add("depth-first", SEARCH, Search::default());
    plan.add("whole formula", SAT, Whole::new(Sat::default()));
    plan
}

/// The plan for a view whose puzzles are solved. Where that was done wrongly, a sweep often shows it.
fn plan_for_pinned(view: &View) -> ViewPlan {
    let mut plan = Plan::default();
    plan.add("presolve", Method::Presolve, presolve::SingleSources);
    add_searches(&mut plan, view, Repair::new(Menders::Walk, StuckPlaces::default()));
    plan
}

fn add_searches(plan: &mut ViewPlan, view: &View, repair: Repair) {
    // A small view takes the depth-first search microseconds, whichever its verdict.
    if is_small(view) {
        plan.add("depth-first", SEARCH, Search::default());
    }
    plan.add("repair", SEARCH, repair);
    if !is_small(view) {
        plan.add("depth-first", SEARCH, Search::default());
    }
    if !is_small(view) && view.key_count() > 1 {
        plan.add("tight keys", SEARCH, TightKeys::new(plan_for_pinned));
    }
    plan.add("beam", SEARCH, Beam::default());
}
