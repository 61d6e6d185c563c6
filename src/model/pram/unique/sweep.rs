//! Decides a view whose reads each have one source, in linear time.
//!
//! The schedule is built from its end, and every write goes as late as it can. That choice is safe:
//! a write is only ever held back by a read that is still to be passed, or by a key that a passed read
//! has locked, and placing it creates neither. So the sweep never backtracks.

use crate::model::pram::view::{Answer, View};
use crate::trace::{KeyId, Position, Source, Write};

/// An operation of the observer.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    pub position: Position,
    pub key: KeyId,
    pub role: Role,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Role {
    Write,
    /// A read of the observer's own write at this position, or of [`INITIAL`].
    LocalRead(Position),
    /// A read of the write at position `source` of foreign chain `chain`.
    ForeignRead {
        source: Position,
        chain: u32,
    },
}

/// The position of the initial state.
pub(super) const INITIAL: Position = Position::MAX - 1;
const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Lock {
    /// The write that must be the next one placed on this key, or `NONE`.
    source: Position,
    /// The first of the chains that wait for the key. They are linked through `Chain::next_waiting`.
    waiting: u32,
}

const FREE: Lock = Lock { source: NONE, waiting: NONE };

struct Chain<'w> {
    unplaced: &'w [Write],
    /// Writes at lower positions must wait: one of them is the source of a read not yet passed.
    floor: Position,
    is_waiting: bool,
    next_waiting: u32,
}

/// The sweep's tables, reused from view to view.
pub(super) struct Sweep {
    locks: Vec<Lock>,
    /// For each foreign read, its source's chain's floor once that read is passed.
    floors: Vec<Position>,
    ready: Vec<u32>,
    order: Vec<Position>,
}

impl Sweep {
    pub fn new(key_count: usize) -> Self {
        Self { locks: vec![FREE; key_count], floors: Vec::new(), ready: Vec::new(), order: Vec::new() }
    }

    /// A legal order of `own` and `foreign`, if there is one.
    pub fn run(&mut self, own: &[Step], foreign: &[&[Write]]) -> Option<&[Position]> {
        let new_chain = |&unplaced| Chain { unplaced, floor: 0, is_waiting: false, next_waiting: NONE };
        let mut chains: Vec<Chain> = foreign.iter().map(new_chain).collect();
        self.floors.clear();
        for step in own {
            if let Role::ForeignRead { source, chain } = step.role {
                let floor = &mut chains[chain as usize].floor;
                self.floors.push(*floor);
                *floor = (*floor).max(source + 1);
            }
        }
        let size = own.len() + foreign.iter().map(|chain| chain.len()).sum::<usize>();
        self.order.clear();
        self.order.reserve_exact(size);
        self.ready.clear();
        self.ready.extend(0..chains.len() as u32);

        let mut legal = own.iter().rev().all(|step| {
            self.place_ready(&mut chains);
            self.pass(*step, &mut chains)
        });
        self.place_ready(&mut chains);
        for step in own {
            let lock = std::mem::replace(&mut self.locks[step.key.index()], FREE);
            legal &= matches!(lock.source, NONE | INITIAL);
        }
        self.order.reverse();
        (legal && self.order.len() == size).then_some(&self.order)
    }

    /// Passes the observer's last remaining operation, unless its key is locked to another write.
    fn pass(&mut self, step: Step, chains: &mut [Chain]) -> bool {
        let (Role::LocalRead(source) | Role::ForeignRead { source, .. }) = step.role else {
            return self.place(Write { position: step.position, key: step.key }, chains);
        };
        let lock = &mut self.locks[step.key.index()];
        if lock.source != NONE && lock.source != source {
            return false;
        }
        lock.source = source;
        self.order.push(step.position);
        if let Role::ForeignRead { chain, .. } = step.role {
            chains[chain as usize].floor = self.floors.pop().expect("a floor for each foreign read");
            if !chains[chain as usize].is_waiting {
                self.ready.push(chain);
            }
        }
        true
    }

    fn place_ready(&mut self, chains: &mut [Chain]) {
        while let Some(index) = self.ready.pop() {
            let Chain { mut unplaced, floor, .. } = chains[index as usize];
            while let Some((&write, earlier)) =
                unplaced.split_last().filter(|(last, _)| last.position >= floor)
            {
                if !self.place(write, chains) {
                    let chain = &mut chains[index as usize];
                    chain.next_waiting = std::mem::replace(&mut self.locks[write.key.index()].waiting, index);
                    chain.is_waiting = true;
                    break;
                }
                unplaced = earlier;
            }
            chains[index as usize].unplaced = unplaced;
        }
    }

    /// Places `write`, unless its key is locked to another.
    #[inline(always)]
    fn place(&mut self, write: Write, chains: &mut [Chain]) -> bool {
        let lock = &mut self.locks[write.key.index()];
        if lock.source != NONE {
            if lock.source != write.position {
                return false;
            }
            // Only a read locks a key, so each chain woken here places a write before it waits again.
            let mut waiting = std::mem::replace(lock, FREE).waiting;
            while waiting != NONE {
                self.ready.push(waiting);
                chains[waiting as usize].is_waiting = false;
                waiting = chains[waiting as usize].next_waiting;
            }
        }
        self.order.push(write.position);
        true
    }
}

/// Sweeps `view` with the source that `source_of` picks for each read, given the read's index.
///
/// A read with [`Source::Several`] is left out. The result is a legal order of the rest, as indices in
/// [`View::ops`], in which each write directly precedes the first of the observer's operations that it must.
pub(crate) fn with_sources(view: &View, source_of: impl Fn(usize) -> Source) -> Option<Vec<usize>> {
    let mut own = Vec::new();
    for (index, op) in view.own().iter().enumerate() {
        let role = match (!op.is_write).then(|| source_of(index)) {
            None => Role::Write,
            Some(Source::Nowhere) => return None,
            Some(Source::Several) => continue,
            Some(Source::Initial) => Role::LocalRead(INITIAL),
            Some(Source::Write(source)) => match view.chain_of(source as usize) {
                0 => Role::LocalRead(source),
                chain => Role::ForeignRead { source, chain: chain as u32 - 1 },
            },
        };
        own.push(Step { position: index as u32, key: KeyId(op.key), role });
    }
    let writes: Vec<_> =
        (0..).zip(view.ops()).map(|(position, op)| Write { position, key: KeyId(op.key) }).collect();
    let foreign: Vec<_> = view.chains().skip(1).map(|chain| &writes[chain]).collect();
    Some(Sweep::new(view.key_count()).run(&own, &foreign)?.iter().map(|&index| index as usize).collect())
}

/// Sweeps `view` without its reads that have several sources. See [`with_sources`].
pub(crate) fn of_single_source_reads(view: &View) -> Option<Vec<usize>> {
    let sources = view.sources();
    with_sources(view, |read| sources[view.own()[read].value as usize])
}

/// Decides a view in which no read has two sources.
pub(crate) fn decide(view: &View) -> Answer {
    of_single_source_reads(view).map_or(Answer::VIOLATION, |order| Answer::Schedule(view.positions(order)))
}
