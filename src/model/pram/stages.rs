//! Which stages each engine gives a view that the linear path does not decide.

use super::duplicate::{Beam, Search, Whole, Window, presolve};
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

impl Stage<View, Answer> for Decide {
    fn run(&mut self, view: &View, budget: &Budget) -> Result<Option<Answer>, Halt> {
        self(view, budget).map(Some)
    }

    fn share(&self, _: &View, _: u32) -> Work {
        AFRESH_TURN
    }
}

/// The plan of the engine that `options` ask for.
pub(super) fn plan(options: &Options) -> ViewPlan {
    let (mut plan, engine) = (Plan::default(), options.engine);
    let mut add_alone = |decide: Decide| plan.add(engine.name(), Method::Engine(engine), decide);
    match engine {
        Engine::ReadCentric => add_alone(|view, _| Ok(sweep::decide(view))),
        Engine::ReadCentricPaper => add_alone(read_centric::decide),
        Engine::RwClosure => add_alone(rw_closure::decide),
        Engine::Sat => add_sat(&mut plan, options),
        Engine::Search => add_search(&mut plan),
        Engine::Auto => {
            plan.add("presolve", Method::Presolve, presolve::SingleSources);
            add_sat(&mut plan, options);
            add_search(&mut plan);
        }
    }
    plan
}

/// The plan for a part of a view, which uses only what is built in. So a core does not depend on what
/// decided the view.
pub(super) fn plan_for_part() -> ViewPlan {
    let mut plan = Plan::default();
    // It settles most small parts without building a formula.
    plan.add("depth-first", Method::Engine(Engine::Search), Search::glancing());
    add_sat(&mut plan, &Options::default());
    plan.add("beam", Method::Engine(Engine::Search), Beam::default());
    plan
}

fn add_sat(plan: &mut ViewPlan, options: &Options) {
    let (sat, method) =
        (Sat { encoding: options.encoding, solver: options.solver.clone() }, Method::Engine(Engine::Sat));
    if options.encoding == Encoding::Slots {
        plan.add("window", method, Window::new(sat.clone()));
    }
    plan.add("whole formula", method, Whole::new(sat));
}

fn add_search(plan: &mut ViewPlan) {
    plan.add("beam", Method::Engine(Engine::Search), Beam::default());
    plan.add("depth-first", Method::Engine(Engine::Search), Search::default());
}
