//! Derives a cycle from the reads that have one source, if they are a violation.
//!
//! It sweeps backwards as the engine does, but notes why each chain had to wait. When one of the
//! observer's operations is about to be passed, every write that is still unplaced must precede it, and
//! the notes say why: its chain waits for a read that is yet to be passed (Rule B), or for the source of
//! a passed read, which that chain's rival must precede (Rule C). Following the notes from where the
//! sweep got stuck gives the cycle. Operations are indices in [`View::ops`].

use foldhash::HashMap;

use crate::finding::derivation::{Derivation, Edge, Node, Rule};
use crate::model::pram::view::View;
use crate::trace::Source;

const INITIAL: usize = usize::MAX;
const NEVER: u32 = u32::MAX;

/// An edge whose premises are not yet spelt out.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Link {
    from: usize,
    to: usize,
    why: Why,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Why {
    Chain,
    Source,
    RivalOf(usize),
}

/// Links that lead back to where they start.
struct Cycle(Vec<Link>);

/// A chain's wait for a key that a passed read has locked.
struct Wait {
    /// How many of the observer's operations were unpassed when it began.
    since: usize,
    rival: usize,
    read: usize,
}

/// Where the sweep could not go on.
enum Stuck {
    /// The observer's next operation, on a key that this later read has locked to another write.
    Locked { read: usize },
    /// The observer's next operation is a write that it has read earlier.
    ReadEarlier,
    /// This write waits, and always will.
    Waiting(usize),
}

struct Sweep<'v> {
    view: &'v View,
    /// For each of the observer's operations that is a read and counts.
    sources: Vec<Option<usize>>,
    first_read: Vec<u32>,
    unpassed: usize,
    /// For each chain, the end of its unplaced writes.
    ends: Vec<usize>,
    ready: Vec<usize>,
    /// For each key, the passed read whose source is the next write of it to be placed.
    locks: Vec<Option<usize>>,
    waiting_for_key: Vec<Vec<usize>>,
    waits: Vec<Vec<Wait>>,
}

/// A cycle among the reads to which `source_of` gives one source. It is given each read's index.
pub(crate) fn cycle(view: &View, source_of: impl Fn(usize) -> Source) -> Option<Derivation> {
    let mut sweep = Sweep::new(view, source_of);
    let stuck = sweep.run().err()?;
    let notes = Notes::new(&sweep);
    let (Ok(mut cycle) | Err(mut cycle)) = notes.cycle_at(stuck);
    loop {
        // Spelling out a premise may reveal a cycle that had closed earlier, unnoticed.
        match notes.spell_out(cycle) {
            Ok(derivation) => return Some(derivation),
            Err(earlier) => cycle = earlier,
        }
    }
}

impl<'v> Sweep<'v> {
    fn new(view: &'v View, source_of: impl Fn(usize) -> Source) -> Self {
        let mut first_read = vec![NEVER; view.ops().len()];
        let source = |index: usize| match (!view.own()[index].is_write).then(|| source_of(index))? {
            Source::Initial => Some(INITIAL),
            Source::Write(write) => {
                first_read[write as usize] = first_read[write as usize].min(index as u32);
                Some(write as usize)
            }
            Source::Nowhere | Source::Several => None,
        };
        Self {
            view,
            sources: (0..view.own().len()).map(source).collect(),
            first_read,
            unpassed: view.own().len(),
            ends: view.chains().map(|chain| chain.end).collect(),
            ready: (1..view.chains().len()).collect(),
            locks: vec![None; view.key_count()],
            waiting_for_key: vec![Vec::new(); view.key_count()],
            waits: view.chains().map(|_| Vec::new()).collect(),
        }
    }

    fn source(&self, read: usize) -> usize {
        self.sources[read].expect("only a read with a source locks a key")
    }

    fn is_read_before(&self, write: usize, unpassed: usize) -> bool {
        (self.first_read[write] as usize) < unpassed
    }

    fn run(&mut self) -> Result<(), Stuck> {
        loop {
            while let Some(chain) = self.ready.pop() {
                self.place_chain(chain)?;
            }
            let Some(next) = self.unpassed.checked_sub(1) else { break };
            self.pass(next)?;
            self.unpassed = next;
        }
        let unfinished = (1..self.ends.len()).find(|&chain| self.ends[chain] > self.view.chain(chain).start);
        unfinished.map_or(Ok(()), |chain| Err(Stuck::Waiting(self.ends[chain] - 1)))
    }

    fn pass(&mut self, index: usize) -> Result<(), Stuck> {
        let op = self.view.ops()[index];
        if op.is_write {
            if self.is_read_before(index, index) {
                return Err(Stuck::ReadEarlier);
            }
            return self.place(index).map_err(|read| Stuck::Locked { read });
        }
        let Some(source) = self.sources[index] else { return Ok(()) };
        if let Some(read) = self.locks[op.key as usize].filter(|&read| self.source(read) != source) {
            return Err(Stuck::Locked { read });
        }
        self.locks[op.key as usize] = Some(index);
        if source != INITIAL && source >= self.view.own().len() && self.first_read[source] as usize == index {
            let chain = self.view.chain_of(source);
            self.ready.extend((self.ends[chain] == source + 1).then_some(chain));
        }
        Ok(())
    }

    fn place_chain(&mut self, chain: usize) -> Result<(), Stuck> {
        let whole = self.view.chain(chain);
        for write in (whole.start..self.ends[chain]).rev() {
            if self.is_read_before(write, self.unpassed) {
                break;
            }
            if let Err(read) = self.place(write) {
                self.waits[chain].push(Wait { since: self.unpassed, rival: write, read });
                self.waiting_for_key[self.view.ops()[write].key as usize].push(chain);
                let is_hopeless = self.source(read) == INITIAL || whole.contains(&self.source(read));
                return if is_hopeless { Err(Stuck::Waiting(write)) } else { Ok(()) };
            }
            self.ends[chain] = write;
        }
        Ok(())
    }

    /// Fails with the read that has locked the key to another write.
    fn place(&mut self, write: usize) -> Result<(), usize> {
        let key = self.view.ops()[write].key as usize;
        match self.locks[key] {
            Some(read) if self.source(read) != write => return Err(read),
            Some(_) => self.ready.append(&mut self.waiting_for_key[key]),
            None => {}
        }
        self.locks[key] = None;
        Ok(())
    }
}

/// A stuck sweep, and what is needed to follow its notes.
struct Notes<'s> {
    sweep: &'s Sweep<'s>,
    /// For each write, the one at or after it on its chain that is read first.
    read_soonest: Vec<u32>,
}

/// Adds the link between two operations of one chain, unless they are the same.
fn along_chain(links: &mut Vec<Link>, from: usize, to: usize) {
    links.extend((from != to).then_some(Link { from, to, why: Why::Chain }));
}

impl<'s> Notes<'s> {
    fn new(sweep: &'s Sweep<'s>) -> Self {
        let mut read_soonest: Vec<u32> = (0..sweep.view.ops().len() as u32).collect();
        for write in sweep.view.chains().flat_map(|chain| chain.rev().skip(1)) {
            if sweep.first_read[read_soonest[write + 1] as usize] < sweep.first_read[write] {
                read_soonest[write] = read_soonest[write + 1];
            }
        }
        Self { sweep, read_soonest }
    }

    fn rival(&self, rival: usize, read: usize) -> Link {
        Link { from: rival, to: self.sweep.source(read), why: Why::RivalOf(read) }
    }

    /// The cycle of a rival that comes after the source which it must precede, if that is plain to see.
    fn overtaking(&self, link: Link) -> Option<Cycle> {
        let view = self.sweep.view;
        let is_after =
            link.to == INITIAL || link.to < link.from && view.chain_of(link.to) == view.chain_of(link.from);
        is_after.then(|| Cycle(vec![Link { from: link.to, to: link.from, why: Why::Chain }, link]))
    }

    /// Both sides hold a cycle: the error is one that turned up on the way to the expected one.
    fn cycle_at(&self, stuck: Stuck) -> Result<Cycle, Cycle> {
        let (view, unpassed) = (self.sweep.view, self.sweep.unpassed);
        let next = unpassed.wrapping_sub(1);
        let read = match stuck {
            Stuck::Locked { read } => read,
            Stuck::Waiting(write) => {
                return Ok(self.path(write, unpassed).err().expect("it waits for itself"));
            }
            Stuck::ReadEarlier => {
                let read = self.sweep.first_read[next] as usize;
                let written_later = Link { from: read, to: next, why: Why::Chain };
                return Ok(Cycle(vec![written_later, Link { from: next, to: read, why: Why::Source }]));
            }
        };
        let (rival, source) = (self.sweep.sources[next].unwrap_or(next), self.sweep.source(read));
        if rival == INITIAL {
            return Ok(self.overtaking(self.rival(source, next)).expect("a write follows the initial state"));
        }
        if let Some(cycle) = self.overtaking(self.rival(rival, read)) {
            return Ok(cycle);
        }
        let mut links = self.path(source, unpassed)?;
        let leads_to_rival =
            |link: &Link| link.from <= rival && view.chain_of(link.from) == view.chain_of(rival);
        if let Some(shortcut) = links.iter().position(leads_to_rival) {
            let from = links[shortcut].from;
            links.truncate(shortcut);
            along_chain(&mut links, from, rival);
        } else if rival != next {
            links = vec![self.rival(source, next)];
        }
        links.push(self.rival(rival, read));
        Ok(Cycle(links))
    }

    /// Why `start` precedes the last of the observer's first `unpassed` operations. It must have been
    /// unplaced when that one was about to be passed.
    fn path(&self, start: usize, unpassed: usize) -> Result<Vec<Link>, Cycle> {
        let (sweep, mut links, mut at) = (self.sweep, Vec::<Link>::new(), start);
        // For each chain on the way, the link that leaves it.
        let mut exits = HashMap::default();
        while at >= sweep.view.own().len() {
            let chain = sweep.view.chain_of(at);
            if let Some(&exit) = exits.get(&chain) {
                let mut cycle = links.split_off(exit);
                let rival = cycle[0].from;
                along_chain(&mut cycle, at, rival);
                return Err(Cycle(cycle));
            }
            let read = [at, self.read_soonest[at] as usize]
                .into_iter()
                .find(|&write| sweep.is_read_before(write, unpassed));
            let exit = if let Some(write) = read {
                Link { from: write, to: sweep.first_read[write] as usize, why: Why::Source }
            } else {
                let waits = &sweep.waits[chain];
                let wait = &waits[waits.partition_point(|wait| wait.since >= unpassed) - 1];
                let link = self.rival(wait.rival, wait.read);
                self.overtaking(link).map_or(Ok(link), Err)?
            };
            along_chain(&mut links, at, exit.from);
            exits.insert(chain, links.len());
            links.push(exit);
            at = exit.to;
        }
        along_chain(&mut links, at, unpassed - 1);
        Ok(links)
    }

    /// Lists each link after its premises. If it can be, the one about the latest read is last.
    fn spell_out(&self, Cycle(mut cycle): Cycle) -> Result<Derivation, Cycle> {
        let read_of = |link: Link| if let Why::RivalOf(read) = link.why { Some(read) } else { None };
        let closing = (0..cycle.len()).max_by_key(|&index| read_of(cycle[index])).unwrap_or_default();
        cycle.rotate_left(closing + 1);

        let position = |index: usize| self.sweep.view.ops()[index].position;
        let node = |index| if index == INITIAL { Node::Initial } else { Node::Op(position(index)) };
        let (mut edges, mut numbers) = (Vec::new(), HashMap::default());
        let mut pending: Vec<(Link, Option<Vec<Link>>)> =
            cycle.iter().rev().map(|&link| (link, None)).collect();
        while let Some((link, premises)) = pending.pop() {
            let rule = match (link.why, premises) {
                _ if numbers.contains_key(&link) => continue,
                (Why::Chain, _) => Rule::A,
                (Why::Source, _) => Rule::B,
                (Why::RivalOf(read), Some(path)) => {
                    Rule::C { read: position(read), path: path.iter().map(|link| numbers[link]).collect() }
                }
                (Why::RivalOf(read), None) => {
                    let path = self.path(link.from, read + 1)?;
                    pending.push((link, Some(path.clone())));
                    pending.extend(path.into_iter().rev().map(|link| (link, None)));
                    continue;
                }
            };
            numbers.insert(link, edges.len());
            edges.push(Edge { from: node(link.from), to: node(link.to), rule });
        }
        Ok(Derivation { edges, cycle: cycle.iter().map(|link| numbers[link]).collect() })
    }
}
