//! Each read's writes, found in advance with tables that stay in the cache, whatever the values are.
//!
//! One pass settles most operations: a read usually finds its source among the recent writes, and a write
//! whose value is above all earlier ones of its key repeats none of them. Any other operation puts its key and
//! value in doubt. All writes of a pair in doubt, and its unmatched reads, are then joined exactly, a small
//! partition at a time. Hashes only choose where to look, so they cannot change the result.

use std::hash::BuildHasher;
use std::hint::select_unpredictable;

use foldhash::HashMap;
use foldhash::fast::RandomState;

use super::{Entry, REPEATED, expectation, with_write};
use crate::trace::{Groups, Operation, Position, Trace, ValueId};

/// With more keys a read's source is further back, so more writes count as recent, as far as a core's own cache
/// can hold them.
const RECENT_WRITES_PER_KEY: usize = 8;
const FEWEST_RECENT_WRITES: usize = 1 << 13;
const MOST_RECENT_WRITES: usize = 1 << 16;

/// A partition is the share of so many operations, so that its hash map fits there too.
const OPERATIONS_PER_PARTITION: usize = 1 << 15;

/// With a read in a hundred unmatched, this leaves a few writes in a hundred in doubt for no reason.
const OPERATIONS_PER_DOUBT_BIT: usize = 4;

pub(super) struct ByPosition {
    /// For a read, its writes. For a write, just the flag.
    entries: Vec<Entry>,
    /// The writes of each pair that a compare-and-set expected without a read, as its outcome is unknown.
    unread: HashMap<u64, Entry>,
    pub has_duplicates: bool,
}

impl ByPosition {
    pub fn new(trace: &Trace) -> Self {
        let recent_writes =
            (trace.key_count() * RECENT_WRITES_PER_KEY).clamp(FEWEST_RECENT_WRITES, MOST_RECENT_WRITES);
        Self::with_sizes(trace, recent_writes, trace.len() / OPERATIONS_PER_PARTITION)
    }

    /// Both sizes are rounded up to a power of two.
    pub fn with_sizes(trace: &Trace, recent_writes: usize, partitions: usize) -> Self {
        let mut doubts = Doubts::new(trace.len() / OPERATIONS_PER_DOUBT_BIT);
        let mut table = Self::match_recent(trace, recent_writes.next_power_of_two(), &mut doubts);
        if table.join(trace, partitions.next_power_of_two(), &doubts) {
            table.has_duplicates = true;
            table.flag_reads_of_repeated_writes();
        }
        table
    }

    /// The writes of the key and value of the read at `position`.
    #[inline(always)]
    pub fn entry(&self, position: Position) -> Entry {
        self.entries[position as usize]
    }

    /// The writes of the key and value of `read`, which the compare-and-set at `write` stands for.
    pub fn entry_of_expected(&self, write: Position, read: Operation) -> Entry {
        self.unread.get(&pair(read)).copied().unwrap_or_else(|| self.entry(write - 1))
    }

    /// Reads and writes alternate unpredictably, so both take the same steps.
    fn match_recent(trace: &Trace, size: usize, doubts: &mut Doubts) -> Self {
        let mut recent = vec![Access::default(); size];
        let mut highest = vec![ValueId::NULL; trace.key_count()];
        let mut has_duplicates = false;
        let entries = trace.operations().iter().enumerate().map(|(position, &op)| {
            let (hash, is_write) = (doubts.hash(op), op.is_write());
            let slot = &mut recent[hash as usize & (size - 1)];
            let (holder, access) = (*slot, Access::new(position as Position, op));
            slot.pair = select_unpredictable(is_write, access.pair, holder.pair);
            slot.position_and_kind =
                select_unpredictable(is_write, access.position_and_kind, holder.position_and_kind);
            let is_matched = !is_write & holder.is_write() & (holder.pair == access.pair);

            let highest = &mut highest[op.key().index()];
            let is_new = is_write & (op.value > *highest);
            *highest = select_unpredictable(is_new, op.value, *highest);
            has_duplicates |= is_write & (op.value == trace.initial_of(op.key()));
            if !(is_matched | is_new) {
                doubts.insert(hash);
            }
            select_unpredictable(is_matched, holder.position() + 1, 0)
        });
        Self { entries: entries.collect(), unread: find_unread(trace), has_duplicates }
    }

    /// Matches the remaining reads, and flags the repeated writes. Says whether there is one.
    fn join(&mut self, trace: &Trace, count: usize, doubts: &Doubts) -> bool {
        let doubted: Vec<_> = trace.masks(|op| doubts.may_hold(doubts.hash(op))).collect();
        let partitions = Groups::collect(count, || {
            let unsettled = trace.selected(doubted.iter().copied()).filter(|&(at, _)| self.entry(at) == 0);
            let partition = |op| (doubts.hash(op) >> 8) as usize & (count - 1);
            unsettled.map(move |(position, op)| (partition(op), Access::new(position, op)))
        });
        let (mut writes, mut has_repeats) = (HashMap::<u64, Entry>::default(), false);
        for partition in (0..count).map(|index| partitions.get(index)) {
            writes.clear();
            for write in partition.iter().filter(|op| op.is_write()) {
                let entry = writes.entry(write.pair).or_default();
                if *entry != 0 {
                    self.entries[(*entry & !REPEATED) as usize - 1] = REPEATED;
                    self.entries[write.position() as usize] = REPEATED;
                    has_repeats = true;
                }
                *entry = with_write(*entry, write.position());
            }
            for read in partition.iter().filter(|op| !op.is_write()) {
                self.entries[read.position() as usize] = writes.get(&{ read.pair }).copied().unwrap_or(0);
            }
        }
        has_repeats
    }

    /// A read that matched a recent write could not know of that write's twins.
    fn flag_reads_of_repeated_writes(&mut self) {
        for position in 0..self.entries.len() {
            if let entry @ 1..REPEATED = self.entries[position] {
                self.entries[position] |= self.entries[entry as usize - 1];
            }
        }
    }
}

fn find_unread(trace: &Trace) -> HashMap<u64, Entry> {
    let mut unread = HashMap::default();
    for &(write, expected) in &trace.calls().expected {
        let read = expectation(trace, write, expected);
        if write == 0 || trace.at(write - 1) != read {
            unread.insert(pair(read), 0);
        }
    }
    if !unread.is_empty() {
        for (position, write) in trace.writes() {
            if let Some(entry) = unread.get_mut(&pair(write)) {
                *entry = with_write(*entry, position);
            }
        }
    }
    unread
}

/// An operation's key and value as one number.
#[inline(always)]
fn pair(op: Operation) -> u64 {
    u64::from(op.key().0) << 32 | u64::from(op.value.bits())
}

/// An operation in 12 bytes, with its position in place of its process. The default is a read.
#[derive(Clone, Copy, Default)]
#[repr(Rust, packed(4))]
struct Access {
    pair: u64,
    position_and_kind: u32,
}

impl Access {
    fn new(position: Position, op: Operation) -> Self {
        Self { pair: pair(op), position_and_kind: position << 1 | u32::from(op.is_write()) }
    }

    fn position(self) -> Position {
        self.position_and_kind >> 1
    }

    fn is_write(self) -> bool {
        self.position_and_kind & 1 == 1
    }
}

/// The pairs in doubt, as a bit for each hash. It may hold others too, which costs only time.
struct Doubts {
    words: Vec<u64>,
    hasher: RandomState,
}

impl Doubts {
    fn new(bits: usize) -> Self {
        Self { words: vec![0; (bits / 64).next_power_of_two()], hasher: RandomState::default() }
    }

    #[inline(always)]
    fn hash(&self, op: Operation) -> u64 {
        self.hasher.hash_one(pair(op))
    }

    #[inline(always)]
    fn insert(&mut self, hash: u64) {
        let word = self.word(hash);
        self.words[word] |= 1 << (hash % 64);
    }

    #[inline(always)]
    fn may_hold(&self, hash: u64) -> bool {
        self.words[self.word(hash)] >> (hash % 64) & 1 == 1
    }

    #[inline(always)]
    fn word(&self, hash: u64) -> usize {
        (hash >> 32) as usize & (self.words.len() - 1)
    }
}
