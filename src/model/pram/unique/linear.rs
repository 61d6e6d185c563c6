//! The linear path: the sweep, run on the trace's own arrays, at a cost of what the observer touches.
//!
//! Of each chain it takes the stretch from the first source to the last, and earlier writes only where
//! a read of an initial value could notice them. That part holds every source, so its violation is the
//! view's; and its schedule is one that replay accepts as abridged.

use super::sweep::{INITIAL, Role, Step, Sweep};
use crate::trace::{Position, ProcessId, Source, Sources, Trace, Write};

/// Stretches this many times longer than the observer's chain may be mostly writes that it never reads.
const LONG_STRETCH: usize = 32;

/// Picking a write out by its key, and sorting it, costs about as much as sweeping this many.
const THINNING_COST: usize = 4;

/// The observer's operations whose sources are fetched together.
const BATCH: usize = 128;

/// What the linear path makes of a view.
pub(crate) enum Swept<'s> {
    Legal(&'s [Position]),
    Violation,
    /// The read at this position has several sources, so the view needs another engine.
    Ambiguous(Position),
}

/// The part of a foreign chain that matters, as positions.
struct Stretch {
    process: ProcessId,
    first: Position,
    last: Position,
}

/// One thread's tables, reused from view to view.
pub(crate) struct Linear<'t> {
    trace: &'t Trace,
    sources: &'t Sources<'t>,
    sweep: Sweep,
    own: Vec<Step>,
    stretches: Vec<Stretch>,
    /// Each process's index in `stretches`.
    chain_of: Vec<Option<u32>>,
}

impl<'t> Linear<'t> {
    pub fn new(trace: &'t Trace, sources: &'t Sources<'t>) -> Self {
        let (sweep, chain_of) = (Sweep::new(trace.key_count()), vec![None; trace.processes().len()]);
        Self { trace, sources, sweep, own: Vec::new(), stretches: Vec::new(), chain_of }
    }

    pub fn decide(&mut self, observer: ProcessId) -> Swept<'_> {
        self.decide_without(observer, &[])
    }

    /// As if the observer had not made the reads in `left_out`, which ascend.
    pub fn decide_without(&mut self, observer: ProcessId, left_out: &[Position]) -> Swept<'_> {
        if let Err(settled) = self.find_sources(observer, left_out) {
            return settled;
        }
        let slice = |stretch: &Stretch| {
            let writes = self.trace.writes_by(stretch.process);
            let start = writes.partition_point(|write| write.position < stretch.first);
            &writes[start..writes.partition_point(|write| write.position <= stretch.last)]
        };
        let mut foreign: Vec<&[Write]> = self.stretches.iter().map(slice).collect();
        let thinned = self.thin_out(observer, foreign.iter().map(|chain| chain.len()).sum());
        if let Some(thinned) = &thinned {
            foreign = thinned.iter().map(Vec::as_slice).collect();
        }
        self.sweep.run(&self.own, &foreign).map_or(Swept::Violation, Swept::Legal)
    }

    /// Fills `own` and `stretches`, or says why there is nothing to sweep.
    fn find_sources(&mut self, observer: ProcessId, mut left_out: &[Position]) -> Result<(), Swept<'static>> {
        for stretch in self.stretches.drain(..) {
            self.chain_of[stretch.process.index()] = None;
        }
        let chain = self.trace.chain(observer);
        self.own.clear();
        self.own.reserve_exact(chain.len());
        let (mut first_noticed, mut all_explained) = (Position::MAX, true);
        let sources = self.sources;
        for &position in chain.chunks(BATCH).inspect(|batch| sources.warm_up(batch)).flatten() {
            if left_out.first() == Some(&position) {
                left_out = &left_out[1..];
                continue;
            }
            let op = self.trace.at(position);
            let role = match (!op.is_write()).then(|| self.sources.of(position)) {
                None => Role::Write,
                Some(Source::Write(source)) => self.read_of(source, observer),
                Some(Source::Initial) => {
                    first_noticed = first_noticed.min(self.trace.first_write_of(op.key()));
                    Role::LocalRead(INITIAL)
                }
                Some(Source::Several) => return Err(Swept::Ambiguous(position)),
                Some(Source::Nowhere) => {
                    all_explained = false;
                    continue;
                }
            };
            self.own.push(Step { position, key: op.key(), role });
        }
        for stretch in &mut self.stretches {
            stretch.first = stretch.first.min(first_noticed);
        }
        if all_explained { Ok(()) } else { Err(Swept::Violation) }
    }

    fn read_of(&mut self, source: Position, observer: ProcessId) -> Role {
        let process = self.trace.at(source).process;
        if process == observer {
            return Role::LocalRead(source);
        }
        let chain = *self.chain_of[process.index()].get_or_insert_with(|| {
            self.stretches.push(Stretch { process, first: source, last: source });
            self.stretches.len() as u32 - 1
        });
        let stretch = &mut self.stretches[chain as usize];
        (stretch.first, stretch.last) = (stretch.first.min(source), stretch.last.max(source));
        Role::ForeignRead { source, chain }
    }

    /// The stretches without the keys that the observer never reads, if finding those costs less than
    /// sweeping all `length` writes.
    fn thin_out(&self, observer: ProcessId, length: usize) -> Option<Vec<Vec<Write>>> {
        if length < LONG_STRETCH * self.own.len() {
            return None;
        }
        let keys = self.trace.keys_read_by(observer);
        if keys.iter().map(|&key| self.trace.writes_of(key).len()).sum::<usize>() * THINNING_COST >= length {
            return None;
        }
        let mut chains = vec![Vec::new(); self.stretches.len()];
        for &key in &keys {
            for &position in self.trace.writes_of(key) {
                let Some(chain) = self.chain_of[self.trace.at(position).process.index()] else { continue };
                let Stretch { first, last, .. } = self.stretches[chain as usize];
                if (first..=last).contains(&position) {
                    chains[chain as usize].push(Write { position, key });
                }
            }
        }
        chains.iter_mut().for_each(|chain| chain.sort_unstable_by_key(|write| write.position));
        Some(chains)
    }
}
