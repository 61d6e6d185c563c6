//! A violation's story as people read it, with what it cannot vouch for.

use std::fmt;

use anstyle::{AnsiColor, Style};

use crate::Refutation;
use crate::finding::story::{Step, Story};
use crate::finding::{Anomaly, Core, Grounds};
use crate::text::{count, printable};

/// The most steps that a terminal shows.
const BRIEF_STEPS: usize = 14;

impl Refutation {
    /// The reason in words, on several lines, as the command prints it. The wording may change.
    pub fn explanation(&self) -> String {
        Story::of("this process", self).to_string()
    }
}

impl Anomaly {
    pub fn name(self) -> &'static str {
        match self {
            Anomaly::ReadYourWrites => "read your writes",
            Anomaly::MonotonicReads => "monotonic reads",
            Anomaly::MonotonicWrites => "monotonic writes",
            Anomaly::UnwrittenValue => "a value that nobody wrote",
            Anomaly::FutureRead => "a read from the future",
            Anomaly::WritesFollowReads => "writes follow reads",
            Anomaly::TwoOrders => "two orders of the same writes",
            Anomaly::CausalCycle => "a causal cycle",
            Anomaly::NoOneOrder => "no one order",
            Anomaly::LostUpdate => "lost update",
            Anomaly::StaleRead => "stale read",
            Anomaly::AgainstTime => "an order against time",
        }
    }

    /// The name with what it means.
    pub fn description(self) -> String {
        let broken = match self {
            Anomaly::ReadYourWrites => "a process must see its own writes",
            Anomaly::MonotonicReads => "a process must not go back to an older value",
            Anomaly::MonotonicWrites => "a writer's writes must be seen in their order",
            Anomaly::WritesFollowReads => "whoever sees a write must see what its writer had read",
            Anomaly::TwoOrders => "all processes must agree on which write wins",
            Anomaly::CausalCycle => "a read cannot be a cause of the write that it returns",
            Anomaly::NoOneOrder => "all processes must agree on the order of all calls",
            Anomaly::LostUpdate => "only one compare-and-set can replace a write",
            Anomaly::StaleRead => "a read must not miss what ended before it began",
            Anomaly::AgainstTime => "a call must follow every call that ended before it began",
            Anomaly::UnwrittenValue | Anomaly::FutureRead => return self.name().into(),
        };
        format!("{} ({broken})", self.name())
    }
}

impl Story {
    /// `observer` is needed only where there is no core to name it.
    pub fn of(observer: &str, refutation: &Refutation) -> Self {
        let unexplained =
            || Self { headline: format!("{observer} has no legal schedule"), ..Self::default() };
        let mut story = refutation.core.as_ref().map_or_else(unexplained, Self::of_core);
        let grounds = refutation.core.as_ref().map(|core| &core.grounds);
        if let (Some(solver), None) = (&refutation.solver, &refutation.on_word_of) {
            let solver = printable(solver);
            story
                .caveats
                .push(format!("the solver {solver} said UNSATISFIABLE, and the built-in engines agree"));
        }
        story.caveats.extend(match (&refutation.on_word_of, grounds) {
            (Some(solver), _) => Some(format!(
                "this rests on the word of {}, which said UNSATISFIABLE; nothing has checked that",
                printable(solver)
            )),
            (None, Some(Grounds::Exhaustion)) => Some(
                "this rests on exhaustion, an engine's word that it tried everything; --certificate looks \
                 for a proof, within the limits"
                    .into(),
            ),
            (None, None) => {
                Some("a limit was reached before this was explained; check it alone with --process".into())
            }
            (None, Some(_)) => None,
        });
        story
    }

    /// For a bad read, whose core was not narrowed on purpose.
    pub fn of_example(refutation: &Refutation) -> Self {
        Self { caveats: Vec::new(), ..Self::of("this process", refutation) }
    }

    fn of_core(core: &Core) -> Self {
        let mut story = crate::model::tell(core);
        let doubt = if core.is_first || !core.model.definition().has_views {
            "the core may not be minimal"
        } else {
            "an earlier read may be the first bad one"
        };
        let cut_short = (!core.is_minimal).then(|| {
            format!("a limit cut this short, so {doubt}; with --core or --html it has all of --timeout")
        });
        story.caveats.extend(cut_short);
        story
    }

    /// The steps with their numbers. Of more than `most`, the middle ones are replaced by their count.
    pub fn abridged(&self, most: usize) -> impl Iterator<Item = Result<(usize, &Step), String>> {
        let left_out =
            if self.steps.len() > most { most / 2..self.steps.len() - (most - 1) / 2 } else { 0..0 };
        self.steps.iter().enumerate().filter_map(move |(index, step)| match left_out.contains(&index) {
            false => Some(Ok((index + 1, step))),
            true => (index == left_out.start)
                .then(|| Err(format!("... {} ...", count(left_out.len(), "more step")))),
        })
    }
}

/// As a terminal shows it. The alternate form has colours.
impl fmt::Display for Story {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let styles =
            [Style::new().bold(), AnsiColor::Cyan.on_default().bold(), AnsiColor::Yellow.on_default().bold()];
        let [strong, helpful, wary] = if f.alternate() { styles } else { [Style::new(); 3] };
        write!(f, "{strong}{}{strong:#}{}", self.headline, if self.steps.is_empty() { "" } else { ":" })?;
        let width = self.steps.len().to_string().len();
        for step in self.abridged(BRIEF_STEPS) {
            match step {
                Ok((number, step)) => write!(f, "\n  {number:width$}. {}", step.text)?,
                Err(gap) => write!(f, "\n  {:width$}  {gap}", "")?,
            }
        }
        if let Some(anomaly) = self.anomaly {
            write!(f, "\n  {helpful}anomaly{helpful:#}: {}", anomaly.description())?;
        }
        self.hints.iter().try_for_each(|hint| write!(f, "\n  {helpful}hint{helpful:#}: {hint}"))?;
        self.caveats.iter().try_for_each(|caveat| write!(f, "\n  {wary}note{wary:#}: {caveat}"))
    }
}
