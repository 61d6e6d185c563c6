//! What each read depends on: its stretch, and each chain's writes of its key and of its value.
//!
//! Slot `t` is the gap before the observer's operation `t`. The *stretch* of an operation is the slots
//! since the observer's previous one on that key. A read is *good* if the last write of its key in its
//! stretch has its value, or if there is none and the key had the value already.

use crate::model::pram::view::{Op, View};
use crate::trace::Groups;

/// One chain's writes within a group of [`ByChain`].
#[derive(Clone, Copy, Default)]
struct Run {
    chain: u32,
    start: u32,
    end: u32,
}

/// Foreign writes in groups, such as by key, and within a group by chain.
pub(super) struct ByChain {
    writes: Groups<u32>,
    runs: Groups<Run>,
}

impl ByChain {
    fn new(view: &View, chain_of: &[u32], groups: usize, group_of: impl Fn(&Op) -> u32) -> Self {
        let foreign = || (view.own().len() as u32..).zip(view.foreign());
        let writes = Groups::collect(groups, || foreign().map(|(write, op)| (group_of(op) as usize, write)));
        let mut runs = Vec::new();
        for group in 0..groups {
            let mut start = 0;
            for run in writes.get(group).chunk_by(|&a, &b| chain_of[a as usize] == chain_of[b as usize]) {
                let end = start + run.len() as u32;
                runs.push((group, Run { chain: chain_of[run[0] as usize], start, end }));
                start = end;
            }
        }
        Self { writes, runs: Groups::collect(groups, || runs.iter().copied()) }
    }

    /// Each chain that has writes in `group`, in ascending order, with those writes.
    pub fn get(&self, group: u32) -> impl ExactSizeIterator<Item = (u32, &[u32])> + Clone {
        let writes = self.writes.get(group as usize);
        let runs = self.runs.get(group as usize).iter();
        runs.map(|run| (run.chain, &writes[run.start as usize..run.end as usize]))
    }
}

/// Operations are indices in [`View::ops`].
pub(super) struct Index<'v> {
    pub view: &'v View,
    pub chain_of: Vec<u32>,
    pub by_key: ByChain,
    pub by_value: ByChain,
    /// For each of the observer's operations, the first slot of its stretch.
    pub stretch_start: Vec<u32>,
    /// For each of them, whether the key has its value at the start of the stretch.
    pub can_keep: Vec<bool>,
    own_by_key: Groups<u32>,
}

impl<'v> Index<'v> {
    pub fn new(view: &'v View) -> Self {
        let chain_of: Vec<u32> =
            (0..).zip(view.chains()).flat_map(|(chain, ops)| ops.map(move |_| chain)).collect();
        let mut previous: Vec<(u32, u32)> = view.initial().iter().map(|&value| (0, value)).collect();
        let stretch = |(slot, op): (u32, &Op)| {
            let (start, value) = std::mem::replace(&mut previous[op.key as usize], (slot + 1, op.value));
            (start, value == op.value)
        };
        let (stretch_start, can_keep) = (0..).zip(view.own()).map(stretch).unzip();
        let own = || (0..).zip(view.own()).map(|(index, op)| (op.key as usize, index));
        Self {
            view,
            by_key: ByChain::new(view, &chain_of, view.key_count(), |op| op.key),
            by_value: ByChain::new(view, &chain_of, view.value_count(), |op| op.value),
            chain_of,
            stretch_start,
            can_keep,
            own_by_key: Groups::collect(view.key_count(), own),
        }
    }

    pub fn op(&self, index: u32) -> Op {
        self.view.ops()[index as usize]
    }

    /// The slot after the observer's last operation.
    pub fn last_slot(&self) -> u32 {
        self.view.own().len() as u32
    }

    pub fn reads(&self) -> impl DoubleEndedIterator<Item = u32> {
        (0..self.last_slot()).filter(|&op| !self.op(op).is_write)
    }

    /// The writes on the same chain as `write`.
    pub fn chain_around(&self, write: u32) -> std::ops::Range<u32> {
        let chain = self.view.chain(self.chain_of[write as usize] as usize);
        chain.start as u32..chain.end as u32
    }

    /// The read that could return `write` if it lands in `slot`: the key's next operation, if that is a read.
    pub fn reader_of(&self, write: u32, slot: u32) -> Option<u32> {
        let own = self.own_by_key.get(self.op(write).key as usize);
        own.get(own.partition_point(|&op| op < slot)).copied().filter(|&op| !self.op(op).is_write)
    }
}
