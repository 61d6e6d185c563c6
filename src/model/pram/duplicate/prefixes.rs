//! Legal beginnings of a schedule, stored as a tree so that they share their common past.

use std::ops::Range;

use crate::model::pram::view::View;

/// The last operation of a prefix, as a node of the tree.
pub(super) type Tip = u32;
/// The empty prefix.
pub(super) const ROOT: Tip = 0;
const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Node {
    op: u32,
    /// Always an earlier node.
    parent: Tip,
}

pub(super) struct Prefixes {
    nodes: Vec<Node>,
    chain_of: Vec<u32>,
    /// While repairing: the value that each key must have here, and the writes that each chain holds back.
    locks: Vec<u32>,
    held_back: Vec<Range<u32>>,
    waiting: Vec<u32>,
}

impl Prefixes {
    pub fn new(view: &View) -> Self {
        let chain_of = (0..).zip(view.chains()).flat_map(|(chain, ops)| ops.map(move |_| chain)).collect();
        let (locks, held_back) = (vec![NONE; view.key_count()], vec![0..0; view.chains().len()]);
        Self { nodes: vec![Node { op: NONE, parent: ROOT }], chain_of, locks, held_back, waiting: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// Allows for the array doubling, and for collecting garbage.
    pub fn bytes(&self) -> usize {
        (2 * size_of::<Node>() + size_of::<Tip>()) * self.nodes.len() + size_of_val(&self.chain_of[..])
    }

    pub fn extend(&mut self, parent: Tip, op: u32) -> Tip {
        self.nodes.push(Node { op, parent });
        self.nodes.len() as Tip - 1
    }

    /// The operations of a prefix, from its last to its first.
    pub fn backwards(&self, tip: Tip) -> impl Iterator<Item = usize> {
        let tips = std::iter::successors(Some(tip), |&tip| Some(self.nodes[tip as usize].parent));
        tips.take_while(|&tip| tip != ROOT).map(|tip| self.nodes[tip as usize].op as usize)
    }

    /// Drops every node that none of `tips` leads through, and renumbers `tips`.
    pub fn collect_garbage(&mut self, tips: &mut [&mut [Tip]]) {
        let mut renumbered = vec![NONE; self.nodes.len()];
        renumbered[ROOT as usize] = ROOT;
        for mut tip in tips.iter().flat_map(|tips| tips.iter().copied()) {
            while std::mem::replace(&mut renumbered[tip as usize], ROOT) == NONE {
                tip = self.nodes[tip as usize].parent;
            }
        }
        let mut kept = 0;
        for old in 0..self.nodes.len() {
            if renumbered[old] != NONE {
                let Node { op, parent } = self.nodes[old];
                self.nodes[kept] = Node { op, parent: renumbered[parent as usize] };
                renumbered[old] = kept as Tip;
                kept += 1;
            }
        }
        self.nodes.truncate(kept);
        tips.iter_mut().flat_map(|tips| tips.iter_mut()).for_each(|tip| *tip = renumbered[*tip as usize]);
    }

    /// Reorders the end of a prefix, whose last write of `read`'s key is a rival, so that `read` can follow.
    ///
    /// This is the backward sweep again: the rival moves before a source, and so does whatever that
    /// displaces. Appends the new end to `reordered`, last operation first, and returns the part of the
    /// prefix that is unchanged, with how many operations it walked over. It gives up after `reach` of them.
    pub fn repair(
        &mut self,
        view: &View,
        mut tip: Tip,
        read: usize,
        reach: usize,
        reordered: &mut Vec<u32>,
    ) -> (Option<Tip>, usize) {
        let (ops, start) = (view.ops(), reordered.len());
        self.locks[ops[read].key as usize] = ops[read].value;
        let (mut repaired, mut walked) = (None, 0);
        while tip != ROOT && walked < reach {
            walked += 1;
            let Node { op: index, parent } = self.nodes[tip as usize];
            let (op, chain) = (ops[index as usize], self.chain_of[index as usize]);
            let (lock, held_back) = (&mut self.locks[op.key as usize], &mut self.held_back[chain as usize]);
            tip = parent;
            if held_back.start < held_back.end {
                held_back.start = index;
            } else if *lock == NONE || *lock == op.value {
                reordered.push(index);
                let was_locked = std::mem::replace(lock, if op.is_write { NONE } else { op.value }) != NONE;
                if was_locked && op.is_write {
                    self.release(view, reordered);
                    if self.waiting.is_empty() && self.locks[ops[read].key as usize] == NONE {
                        repaired = Some(tip);
                        break;
                    }
                }
            } else if chain == 0 {
                break;
            } else {
                *held_back = index..index + 1;
                self.waiting.push(chain);
            }
        }
        for chain in self.waiting.drain(..) {
            self.held_back[chain as usize] = 0..0;
        }
        for op in reordered[start..].iter().map(|&op| op as usize).chain([read]) {
            self.locks[ops[op].key as usize] = NONE;
        }
        (repaired, walked)
    }

    /// Places held-back writes until none can be placed.
    fn release(&mut self, view: &View, reordered: &mut Vec<u32>) {
        let mut has_unlocked = true;
        while std::mem::take(&mut has_unlocked) {
            self.waiting.retain(|&chain| {
                let held_back = &mut self.held_back[chain as usize];
                while held_back.start < held_back.end {
                    let write = view.ops()[held_back.end as usize - 1];
                    let lock = &mut self.locks[write.key as usize];
                    if *lock != NONE && *lock != write.value {
                        return true;
                    }
                    has_unlocked |= std::mem::replace(lock, NONE) != NONE;
                    held_back.end -= 1;
                    reordered.push(held_back.end);
                }
                false
            });
        }
    }
}
