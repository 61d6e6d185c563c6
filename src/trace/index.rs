//! A trace's operations grouped by process and by key. Each grouping is made on first use.

use std::sync::OnceLock;

use super::{Groups, KeyId, Operation, Position, ProcessId, Trace};

/// A write beside its key, so that walking a chain reads one array.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Write {
    pub position: Position,
    pub key: KeyId,
}

#[derive(Debug, Default)]
pub(super) struct Index {
    chains: OnceLock<Groups<Position>>,
    writes_by_process: OnceLock<Groups<Write>>,
    writes_by_key: OnceLock<Groups<Position>>,
    first_writes: OnceLock<Vec<Position>>,
    replacements: OnceLock<Vec<Position>>,
}

impl Trace {
    /// Every write with its position.
    pub(crate) fn writes(&self) -> impl Iterator<Item = (Position, Operation)> {
        self.selected(self.masks(Operation::is_write))
    }

    /// For every 64 operations, a bit for each that passes `test`. A branch on it would be unpredictable.
    pub(super) fn masks(&self, test: impl Fn(Operation) -> bool) -> impl Iterator<Item = u64> {
        let chunks = self.operations().chunks(64);
        chunks.map(move |ops| ops.iter().rev().fold(0, |mask, &op| mask << 1 | u64::from(test(op))))
    }

    /// The operations whose bits are set in `masks`, with their positions.
    pub(super) fn selected(
        &self,
        masks: impl Iterator<Item = u64>,
    ) -> impl Iterator<Item = (Position, Operation)> {
        (0..).step_by(64).zip(self.operations().chunks(64)).zip(masks).flat_map(|((start, ops), mut mask)| {
            (0..mask.count_ones()).map(move |_| {
                let offset = mask.trailing_zeros();
                mask &= mask - 1;
                (start + offset, ops[offset as usize])
            })
        })
    }

    /// Makes the groupings by process now, before many threads wait for them.
    pub(crate) fn prepare_chains(&self) {
        if let Some(process) = self.processes().next() {
            rayon::join(|| self.chain(process), || self.writes_by(process));
        }
    }

    /// The keys that a process reads, each once.
    pub(crate) fn keys_read_by(&self, process: ProcessId) -> Vec<KeyId> {
        let mut keys: Vec<KeyId> = self.reads_by(process).map(|read| self.at(read).key()).collect();
        keys.sort_unstable();
        keys.dedup();
        keys
    }

    /// A process's operations, in order.
    pub(crate) fn chain(&self, process: ProcessId) -> &[Position] {
        let groups = self.0.index.chains.get_or_init(|| {
            let entries = || self.positioned().map(|(position, op)| (op.process.index(), position));
            Groups::collect(self.processes().len(), entries)
        });
        groups.get(process.index())
    }

    /// A process's reads, in order.
    pub(crate) fn reads_by(&self, process: ProcessId) -> impl Iterator<Item = Position> + use<'_> {
        self.chain(process).iter().copied().filter(|&position| !self.at(position).is_write())
    }

    /// A process's writes, in order.
    pub(crate) fn writes_by(&self, process: ProcessId) -> &[Write] {
        let groups = self.0.index.writes_by_process.get_or_init(|| {
            Groups::collect(self.processes().len(), || {
                self.writes().map(|(position, op)| (op.process.index(), Write { position, key: op.key() }))
            })
        });
        groups.get(process.index())
    }

    /// A key's writes, in file order.
    pub(crate) fn writes_of(&self, key: KeyId) -> &[Position] {
        let groups = self.0.index.writes_by_key.get_or_init(|| {
            Groups::collect(self.key_count(), || {
                self.writes().map(|(position, op)| (op.key().index(), position))
            })
        });
        groups.get(key.index())
    }

    /// The next write of the same key by the same process.
    pub(crate) fn replacement_of(&self, write: Position) -> Option<Position> {
        let replacements = self.0.index.replacements.get_or_init(|| {
            let (mut replacements, mut latest) = (vec![0; self.len()], vec![None; self.key_count()]);
            for process in self.processes() {
                for write in self.writes_by(process) {
                    match latest[write.key.index()].replace((process, write.position)) {
                        Some((writer, earlier)) if writer == process => {
                            replacements[earlier as usize] = write.position
                        }
                        _ => {}
                    }
                }
            }
            replacements
        });
        Some(replacements[write as usize]).filter(|&later| later > 0)
    }

    /// The first write of a key in the file, or `Position::MAX` if it has none.
    pub(crate) fn first_write_of(&self, key: KeyId) -> Position {
        let first_writes = self.0.index.first_writes.get_or_init(|| {
            let mut first = vec![Position::MAX; self.key_count()];
            for write in self.processes().flat_map(|process| self.writes_by(process)) {
                let first = &mut first[write.key.index()];
                *first = write.position.min(*first);
            }
            first
        });
        first_writes[key.index()]
    }
}
