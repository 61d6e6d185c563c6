//! Checks that a core has no legal schedule. A compare-and-set is one node, named by its write.

use foldhash::HashMap;

use super::formula::Order;
use super::history::{History, Id};
use crate::model::claim::{Edge, Evidence, Initial, Node, Rule, Standing};
use crate::model::trusted::core::Part;
use crate::model::trusted::cycle::{self, ensure};
use crate::model::trusted::lrat;
use crate::trace::{Position, ValueId};

pub(super) fn check(
    core: &Part,
    history: &History,
    evidence: Evidence,
    memory: usize,
) -> Result<Standing, String> {
    let kind = match evidence {
        Evidence::NoSource { read } => core.check_no_source(read).map(|()| "no-source")?,
        Evidence::Stale { read, rival } => Facts::new(history).check_stale(read, rival).map(|()| "stale")?,
        Evidence::Cycle(case) => {
            let facts = Facts::new(history);
            cycle::check_by(&case, &mut |edge, earlier| facts.check_edge(edge, earlier)).map(|()| "cycle")?
        }
        Evidence::Proof { encoding: None, lrat } => {
            return lrat::check_encoded(|budget| Order::cnf(history, budget), &lrat, memory);
        }
        Evidence::Exhaustion => return Ok(Standing::EXHAUSTION),
        _ => return Err(Evidence::MISPLACED.into()),
    };
    Ok(Standing::Refuted(kind))
}

/// What holds in every legal schedule of a history.
struct Facts<'h> {
    history: &'h History,
    writes: HashMap<(u32, ValueId), Vec<Id>>,
    happens: Vec<bool>,
}

impl<'h> Facts<'h> {
    fn new(history: &'h History) -> Self {
        let mut facts = Self { history, writes: HashMap::default(), happens: vec![false; history.len()] };
        let (mut last, mut previous) = (vec![None; history.process_count], Vec::new());
        for (id, call) in history.ids().zip(&history.calls) {
            previous.push(last[call.process as usize].replace(id));
            call.gives
                .into_iter()
                .for_each(|value| facts.writes.entry((call.key, value)).or_default().push(id));
        }
        // What a call cannot happen without happens too.
        let mut certain: Vec<_> = history.ids().filter(|&id| !history.at(id).is_optional).collect();
        while let Some(id) = certain.pop() {
            if !std::mem::replace(&mut facts.happens[id as usize], true) {
                certain.extend(previous[id as usize].into_iter().chain(facts.only_source(id).flatten()));
            }
        }
        facts
    }

    /// `None` is the initial state.
    fn sources(&self, reader: Id) -> impl Iterator<Item = Option<Id>> {
        let call = self.history.at(reader);
        let writes = call.needs.and_then(|value| self.writes.get(&(call.key, value)));
        let initial = (call.needs == Some(self.history.initial[call.key as usize])).then_some(None);
        initial.into_iter().chain(writes.into_iter().flatten().copied().map(Some))
    }

    fn only_source(&self, reader: Id) -> Option<Option<Id>> {
        let mut sources = self.sources(reader);
        sources.next().filter(|_| sources.next().is_none())
    }

    fn call(&self, position: u64) -> Result<Id, String> {
        let id = Position::try_from(position).ok().and_then(|position| self.history.find(position));
        id.filter(|&id| self.happens[id as usize])
            .ok_or_else(|| format!("operation {position} is no call of the core that surely happens"))
    }

    fn node(&self, node: Node) -> Result<Option<Id>, String> {
        match node {
            Node::Initial(Initial::State) => Ok(None),
            Node::Op(position) => self.call(position).map(Some),
        }
    }

    /// The key holds another value after `rival`, and no source can come between that and the read.
    fn check_stale(&self, read: u64, rival: Option<u64>) -> Result<(), String> {
        let (history, reader) = (self.history, self.call(read)?);
        let (call, rival) = (history.at(reader), rival.map(|rival| self.call(rival)).transpose()?);
        ensure(call.needs.is_some(), "its read needs no value")?;
        if let Some(rival) = rival {
            let other = history.at(rival);
            ensure(other.key == call.key && other.gives.or(other.needs) != call.needs, "its rival is none")?;
            ensure(history.precedes(rival, reader), "its rival need not precede its read")?;
        }
        let is_ruled_out = |source: Option<Id>| {
            source.is_some_and(|source| source == reader || history.precedes(reader, source))
                || rival.is_some_and(|rival| source.is_none_or(|source| history.precedes(source, rival)))
        };
        ensure(self.sources(reader).all(is_ruled_out), "a source of its read is not ruled out")
    }

    fn check_edge(&self, edge: &Edge, earlier: &[Edge]) -> Result<(), String> {
        let (history, from, to) = (self.history, self.node(edge.from)?, self.node(edge.to)?);
        let is_rival = |rival: Id, reader: Id, source: Option<Id>| {
            let is_write_of_key =
                history.at(rival).gives.is_some() && history.at(rival).key == history.at(reader).key;
            is_write_of_key
                && rival != reader
                && Some(rival) != source
                && self.only_source(reader) == Some(source)
        };
        match (&edge.rule, from, to) {
            (Rule::A, None, Some(_)) => Ok(()),
            (Rule::A, Some(from), Some(to)) => {
                ensure(history.is_chained(from, to), "Rule A needs two calls of one process, in order")
            }
            (Rule::T, Some(from), Some(to)) => ensure(
                history.has_ended_before(from, to),
                "Rule T needs a call that ended before the other began",
            ),
            (Rule::B, source, Some(reader)) => {
                ensure(self.only_source(reader) == Some(source), "Rule B leads from a read's only source")
            }
            (Rule::C { read, path }, Some(rival), source) => ensure(
                is_rival(rival, self.call(*read)?, source)
                    && cycle::ends(earlier, path)? == (edge.from, Node::Op(*read)),
                "Rule C leads from a rival that precedes a read to the read's only source",
            ),
            (Rule::D { path }, Some(reader), Some(rival)) => {
                let (source, end) = cycle::ends(earlier, path)?;
                ensure(
                    is_rival(rival, reader, self.node(source)?) && end == edge.to,
                    "Rule D leads from a read to a rival that follows the read's only source",
                )
            }
            _ => Err("the rule does not apply to the initial state".into()),
        }
    }
}
