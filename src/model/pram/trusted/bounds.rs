//! Checks a refutation by bounds. It knows one rule: a read must have a write, or a value, to return.
//!
//! In a schedule of the core, call a foreign write's *slot* the position of the observer's next operation,
//! or infinity if there is none. The write precedes operation `p` exactly when its slot is at most `p`.

use foldhash::HashMap;

use crate::model::claim::{Fact, Step};
use crate::model::trusted::core::Part;
use crate::trace::{KeyId, Position, ProcessId};

/// Each takes a copy of the bounds. `check` opens two at most.
const MOST_ASSUMPTIONS: usize = 8;

/// The least and the greatest slot of each foreign write.
type Bounds = Vec<(u64, u64)>;

struct Checker<'c> {
    core: &'c Part<'c>,
    observer: ProcessId,
    /// The foreign writes, by process and then in order.
    writes: Vec<Position>,
    /// Indices in `writes`, and the observer's operations, by key.
    writes_of: HashMap<KeyId, Vec<usize>>,
    own_of: HashMap<KeyId, Vec<Position>>,
    bounds: Bounds,
    /// Each open assumption, with the bounds from before it.
    assumptions: Vec<(Fact, Bounds)>,
}

pub(super) fn check(core: &Part, observer: ProcessId, steps: &[Step]) -> Result<(), String> {
    let mut checker = Checker::new(core, observer);
    for (number, step) in steps.iter().enumerate() {
        if checker.follow(step).map_err(|fault| format!("step {number} does not follow: {fault}"))? {
            return Ok(());
        }
    }
    Err("its steps end without a contradiction".into())
}

impl<'c> Checker<'c> {
    fn new(core: &'c Part, observer: ProcessId) -> Self {
        let trace = core.trace;
        let (own, mut writes): (Vec<_>, Vec<_>) =
            core.positions.iter().partition(|&&position| trace.at(position).process == observer);
        writes.sort_by_key(|&write| trace.at(write).process);
        let (mut writes_of, mut own_of) = (HashMap::<_, Vec<_>>::default(), HashMap::<_, Vec<_>>::default());
        (0..)
            .zip(&writes)
            .for_each(|(index, &write)| writes_of.entry(trace.at(write).key()).or_default().push(index));
        own.into_iter().for_each(|op| own_of.entry(trace.at(op).key()).or_default().push(op));
        Self {
            core,
            observer,
            bounds: vec![(0, u64::MAX); writes.len()],
            writes,
            writes_of,
            own_of,
            assumptions: Vec::new(),
        }
    }

    /// Whether the step is a contradiction that rests on no assumption.
    fn follow(&mut self, step: &Step) -> Result<bool, String> {
        if let Some(fact) = step.fact {
            // A fact with a read is proved by assuming its opposite.
            let assumed = if step.read.is_some() { fact.opposite() } else { fact };
            if self.assumptions.len() == MOST_ASSUMPTIONS {
                return Err(format!("more than {MOST_ASSUMPTIONS} assumptions are open"));
            }
            self.assumptions.push((assumed, self.bounds.clone()));
            self.apply(assumed)?;
        }
        let Some(read) = step.read else { return Ok(false) };
        if self.can_be_legal(read)? {
            return Err(format!("read {read} could still be legal"));
        }
        let Some((assumed, before)) = self.assumptions.pop() else { return Ok(true) };
        self.bounds = before;
        self.apply(assumed.opposite()).map(|()| false)
    }

    /// What precedes an operation takes its process's earlier writes along, and what follows, the later ones.
    fn apply(&mut self, Fact { write, is_before, op }: Fact) -> Result<(), String> {
        let (trace, process) = (self.core.trace, self.core.operation(write)?.process);
        if process == self.observer || self.core.operation(op)?.process != self.observer {
            return Err("a fact is about another process's write and an operation of the observer".into());
        }
        let up_to = |end: u64| {
            self.writes.partition_point(|&other| (trace.at(other).process, other.into()) < (process, end))
        };
        if is_before {
            self.bounds[up_to(0)..up_to(write + 1)].iter_mut().for_each(|(_, most)| *most = op.min(*most));
        } else {
            self.bounds[up_to(write)..up_to(u64::MAX)]
                .iter_mut()
                .for_each(|(least, _)| *least = (op + 1).max(*least));
        }
        Ok(())
    }

    /// A legal read returns the last foreign write of its key since the observer's previous operation on
    /// that key or, with none, the value that this operation left.
    fn can_be_legal(&self, position: u64) -> Result<bool, String> {
        let (trace, read) = (self.core.trace, self.core.operation(position)?);
        if read.is_write() {
            return Err(format!("operation {position} is no read"));
        }
        let own = &self.own_of[&read.key()];
        let previous = own[..own.partition_point(|&op| u64::from(op) < position)].last();
        let (since, left) =
            previous.map_or((0, trace.initial_of(read.key())), |&op| (u64::from(op) + 1, trace.at(op).value));

        let writes = self.writes_of.get(&read.key()).map_or(&[][..], Vec::as_slice);
        let has_landed = |index: usize| self.bounds[index].1 <= position;
        // The last write before the read has at least this slot.
        let floor =
            writes.iter().filter(|&&index| has_landed(index)).map(|&index| self.bounds[index].0).max();
        let can_be_last = |(number, &index): (usize, &usize)| {
            let (write, (least, most)) = (trace.at(self.writes[index]), self.bounds[index]);
            let next =
                writes.get(number + 1).filter(|&&next| trace.at(self.writes[next]).process == write.process);
            write.value == read.value
                && least <= position
                && most >= since.max(floor.unwrap_or(0))
                && next.is_none_or(|&next| !has_landed(next))
        };
        Ok(left == read.value && floor.is_none_or(|floor| floor < since)
            || writes.iter().enumerate().any(can_be_last))
    }
}
