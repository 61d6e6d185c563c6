//! Tells a cycle in the one order that all calls must have. Each use of Rule C or D is a step that starts with "so".

use super::Calls;
use crate::finding::Anomaly;
use crate::finding::derivation::{Derivation, Edge, Node, Rule};
use crate::finding::story::{Arrow, Meaning, Step};
use crate::model::sequential::trusted::Id;
use crate::text::list;

fn path_of(edge: &Edge) -> Option<&[usize]> {
    match &edge.rule {
        Rule::C { path, .. } | Rule::D { path } => Some(path),
        _ => None,
    }
}

/// Whether it is also a violation of `causal`, which has a story of its own.
pub(super) fn is_causal(calls: &Calls, derivation: &Derivation) -> bool {
    let rules = || derivation.edges.iter().map(|edge| &edge.rule);
    calls.history.calls.iter().all(|call| call.needs.is_none() || call.gives.is_none())
        && rules().all(|rule| !matches!(rule, Rule::D { .. } | Rule::T))
        && rules().filter(|rule| matches!(rule, Rule::C { .. })).count() <= 1
}

/// Also gives the call to blame, which is `last` unless that has no part in it.
pub(super) fn tell(calls: &Calls, derivation: &Derivation, last: Id) -> (Id, Vec<Step>, Option<Anomaly>) {
    let edges = &derivation.edges;
    let mut teller = Teller { calls, derivation, told_in: vec![None; edges.len()], steps: Vec::new() };
    let named = derivation.positions().into_iter().map(|position| calls.holding(position));
    teller.steps.extend(named.filter(|&id| calls.history.at(id).is_optional).map(|id| calls.took_effect(id)));
    // Deductions come first, so that the plain facts of the cycle stand next to its end.
    let deductions = (0..edges.len())
        .filter(|&index| path_of(&edges[index]).is_some_and(|path| edges[path[0]].from != Node::Initial));
    deductions.for_each(|index| teller.say(index));
    derivation.cycle.iter().for_each(|&index| teller.say(index));
    let mut numbers: Vec<_> = derivation.cycle.iter().filter_map(|&index| teller.told_in[index]).collect();
    numbers.sort_unstable();
    let text = match numbers[..] {
        [_] => "but nothing can come before itself, or before the initial value".into(),
        _ => format!("but no one order keeps steps {}", list(numbers.iter().map(usize::to_string))),
    };
    teller.steps.push(Step::plain(text));

    let is_told = derivation.positions().contains(&calls.position(last));
    let reader = edges.iter().rev().find_map(|edge| teller.reader(edge)).filter(|_| !is_told);
    (reader.unwrap_or(last), teller.steps, Some(anomaly(calls, derivation)))
}

fn anomaly(calls: &Calls, derivation: &Derivation) -> Anomaly {
    let swaps: Vec<_> =
        calls.history.calls.iter().filter(|call| call.needs.is_some() && call.gives.is_some()).collect();
    let has = |is_wanted: fn(&Rule) -> bool| derivation.edges.iter().any(|edge| is_wanted(&edge.rule));
    match swaps[..] {
        [first, second] if (first.key, first.needs) == (second.key, second.needs) => Anomaly::LostUpdate,
        _ if has(|rule| *rule == Rule::T) => Anomaly::AgainstTime,
        _ if calls.history.initial.len() == 1 && swaps.is_empty() => Anomaly::TwoOrders,
        _ => Anomaly::NoOneOrder,
    }
}

struct Teller<'t> {
    calls: &'t Calls<'t>,
    derivation: &'t Derivation,
    /// For each edge, the number of the step that said it.
    told_in: Vec<Option<usize>>,
    steps: Vec<Step>,
}

impl Teller<'_> {
    fn id(&self, node: Node) -> Option<Id> {
        node.position().map(|position| self.calls.holding(position))
    }

    fn reader(&self, edge: &Edge) -> Option<Id> {
        match edge.rule {
            Rule::B => self.id(edge.to),
            Rule::C { read, .. } => self.id(Node::Op(read)),
            Rule::D { .. } => self.id(edge.from),
            Rule::A | Rule::T => None,
        }
    }

    fn say(&mut self, index: usize) {
        let (calls, edge) = (self.calls, &self.derivation.edges[index]);
        // That the initial state comes first goes without saying.
        let Some(from) = self.id(edge.from).filter(|_| self.told_in[index].is_none()) else { return };
        path_of(edge).into_iter().flatten().for_each(|&premise| self.say(premise));
        let mut arrows = vec![Arrow::of(edge, self.derivation.cycle.contains(&index))];
        let text = match (&edge.rule, self.id(edge.to)) {
            (Rule::A, Some(to)) => format!("{}, and then {}", calls.sentence(from), calls.deed(to)),
            (Rule::B, Some(to)) if to == from => {
                format!("{}, and no other call wrote what it needs", calls.sentence(to))
            }
            (Rule::B, Some(to)) => {
                format!("{}, which only {} explains", calls.sentence(to), calls.name(from))
            }
            (Rule::T, Some(to)) => {
                format!("{} {}", calls.full_name(from), calls.had_ended(from, to, &calls.full_name(to)))
            }
            (Rule::D { path }, Some(rival)) => {
                let source = self.derivation.edges[path[0]].from;
                arrows.push(Arrow::to_read(source, calls.position(from), Meaning::Source));
                let (so, what) = match self.id(source) {
                    Some(source) => ("so ", calls.name(source)),
                    None => ("", "the initial value".into()),
                };
                format!(
                    "{so}{} comes before {}, which replaces {what}",
                    calls.full_name(from),
                    calls.full_name(rival)
                )
            }
            (_, source) => {
                let reader = self.reader(edge).expect("only Rule C is left");
                arrows.push(Arrow::to_read(edge.to, calls.position(reader), Meaning::Source));
                let source = source.map_or("the initial value".into(), |source| calls.full_name(source));
                format!(
                    "so {} comes before {source}, which {} found",
                    calls.full_name(from),
                    calls.name(reader)
                )
            }
        };
        self.steps.push(Step { text, arrows });
        self.told_in[index] = Some(self.steps.len());
    }
}
