//! A violation told as numbered steps. The terminal and the page both render this.
//!
//! All text in a story is plain and printable.

mod cycle;
mod hints;
mod sources;

use std::fmt;

use anstyle::{AnsiColor, Style};

use super::words::Words;
use crate::Refutation;
use crate::evidence::derivation::{Edge, Node, Rule};
use crate::evidence::{Core, Grounds};
use crate::text::count;
use crate::trace::Position;

/// The most steps that a terminal shows.
const BRIEF_STEPS: usize = 14;

#[derive(Default)]
pub(crate) struct Story {
    pub headline: String,
    pub steps: Vec<Step>,
    pub anomaly: Option<Anomaly>,
    /// A likely cause outside the store.
    pub hints: Vec<String>,
    /// What the story cannot vouch for.
    pub caveats: Vec<String>,
}

#[derive(Default)]
pub(crate) struct Step {
    pub text: String,
    pub arrows: Vec<Arrow>,
}

/// What a step says about two operations.
#[derive(Clone, Copy)]
pub(crate) struct Arrow {
    pub from: Node,
    pub to: Node,
    pub meaning: Meaning,
    pub is_in_cycle: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Meaning {
    Chain,
    Source,
    Rival,
    PossibleSource,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Anomaly {
    ReadYourWrites,
    MonotonicReads,
    MonotonicWrites,
    UnwrittenValue,
    FutureRead,
}

impl Anomaly {
    pub fn name(self) -> &'static str {
        match self {
            Anomaly::ReadYourWrites => "read your writes",
            Anomaly::MonotonicReads => "monotonic reads",
            Anomaly::MonotonicWrites => "monotonic writes",
            Anomaly::UnwrittenValue => "a value that nobody wrote",
            Anomaly::FutureRead => "a read from the future",
        }
    }

    /// The name with what it means.
    pub fn description(self) -> String {
        let broken = match self {
            Anomaly::ReadYourWrites => "a process must see its own writes",
            Anomaly::MonotonicReads => "a process must not go back to an older value",
            Anomaly::MonotonicWrites => "a writer's writes must be seen in their order",
            Anomaly::UnwrittenValue | Anomaly::FutureRead => return self.name().into(),
        };
        format!("{} ({broken})", self.name())
    }
}

impl Arrow {
    fn of(edge: &Edge, is_in_cycle: bool) -> Self {
        let meaning = match edge.rule {
            Rule::A => Meaning::Chain,
            Rule::B => Meaning::Source,
            Rule::C { .. } => Meaning::Rival,
        };
        Self { from: edge.from, to: edge.to, meaning, is_in_cycle }
    }

    fn to_read(from: Node, read: Position, meaning: Meaning) -> Self {
        Self { from, to: Node::Op(read), meaning, is_in_cycle: false }
    }
}

impl Step {
    fn plain(text: String) -> Self {
        Self { text, arrows: Vec::new() }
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
            let solver = crate::text::printable(solver);
            story
                .caveats
                .push(format!("the solver {solver} said UNSATISFIABLE, and the built-in engines agree"));
        }
        story.caveats.extend(match (&refutation.on_word_of, grounds) {
            (Some(solver), _) => Some(format!(
                "this rests on the word of {}, which said UNSATISFIABLE; nothing has checked that",
                crate::text::printable(solver)
            )),
            (None, Some(Grounds::Exhaustion)) => Some(
                "this rests on exhaustion, an engine's word that it tried everything; --certificate looks \
                 for a proof, within the allowance"
                    .into(),
            ),
            (None, None) => {
                Some("a limit was reached before this was explained; check it alone with --process".into())
            }
            (None, Some(_)) => None,
        });
        story
    }

    fn of_core(core: &Core) -> Self {
        let (words, read) = (Words(&core.trace), core.last_read());
        let observer = words.process(core.observer);
        let mut headline = format!("{observer} cannot have read {}", words.located(read));
        let (steps, anomaly) = match &core.grounds {
            Grounds::NoSource => (unwritten(words, read), Some(Anomaly::UnwrittenValue)),
            Grounds::Cycle(derivation) => (cycle::tell(core, derivation), cycle::anomaly(core, derivation)),
            Grounds::Proof(_) | Grounds::Exhaustion => {
                if !core.is_first {
                    headline =
                        format!("{observer} cannot have made all its reads up to {}", words.located(read));
                }
                sources::tell(core)
            }
        };
        let doubt = if core.is_first {
            "the core may not be minimal"
        } else {
            "an earlier read may be the first bad one"
        };
        let cut_short = (!core.is_minimal).then(|| {
            format!("a limit cut this short, so {doubt}; with --core or --html it has all of --timeout")
        });
        Self { headline, steps, anomaly, hints: hints::of(core), caveats: cut_short.into_iter().collect() }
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

fn unwritten(words: Words, read: Position) -> Vec<Step> {
    let (key, initial) = (words.key(read), words.value_of(words.0.initial()));
    [
        format!("nobody wrote {}", words.content(read)),
        format!("{key} starts as {initial}, so the value has no source"),
    ]
    .map(Step::plain)
    .into()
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

#[cfg(test)]
mod tests;
