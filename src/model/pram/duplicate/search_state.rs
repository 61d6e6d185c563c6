//! Where a forward walk through a view stands, in a form that forgets whatever cannot matter.
//!
//! What can still happen depends only on the observer's place, on which keys hold what their next
//! read wants, and on the *multiset* of the chains' remaining suffixes. Equal suffixes are one suffix
//! here, so the search never tries both of two interchangeable chains.
//!
//! A key is *lazy* if its writers write no other key. Then a write that a read returns can wait until just before
//! that read, and any other until just before the next such write of its chain. So a chain moves only while the
//! observer waits for a value that it still has.

use foldhash::HashMap;

use crate::model::pram::view::{Op, View};

/// What a key wants when the observer's next operation on it is no read.
pub(super) const NOTHING: u32 = u32::MAX;

/// The rest of a chain: a first write, and a shorter suffix, which has a lower id.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Suffix {
    pub key: u32,
    /// All of a key's values that the observer never reads count as one.
    pub value: u32,
    pub rest: u32,
}

/// The id of the empty suffix.
pub(super) const EMPTY: u32 = 0;

/// What [`State::write`] changed.
#[derive(Clone, Copy)]
pub(super) struct Written {
    pub suffix: u32,
    from: u32,
    to: u32,
    was_held: bool,
}

#[derive(Clone)]
struct Lazy {
    /// For each key, whether it is lazy.
    keys: Vec<bool>,
    /// For each suffix of a lazy key, a chain that has it.
    chain_of: Vec<u32>,
    /// For such a chain and a value, the chain's shortest suffix that writes the value.
    last_writes: HashMap<(u32, u32), u32>,
}

impl Lazy {
    fn new(suffixes: &[Suffix], starts: &[u32], key_count: usize) -> Self {
        let mut keys = vec![true; key_count];
        for suffix in suffixes[1..].iter().filter(|suffix| suffix.rest != EMPTY) {
            let next = suffixes[suffix.rest as usize];
            if next.key != suffix.key {
                (keys[suffix.key as usize], keys[next.key as usize]) = (false, false);
            }
        }
        let (mut chain_of, mut last_writes) = (vec![0; suffixes.len()], HashMap::default());
        for (chain, &start) in (0..).zip(starts) {
            let mut id = start;
            while id != EMPTY && keys[suffixes[id as usize].key as usize] {
                chain_of[id as usize] = chain;
                last_writes.insert((chain, suffixes[id as usize].value), id);
                id = suffixes[id as usize].rest;
            }
        }
        Self { keys, chain_of, last_writes }
    }
}

#[derive(Clone)]
pub(super) struct State {
    pub suffixes: Vec<Suffix>,
    /// The whole suffix of each of the [`pooled_chains`].
    pub starts: Vec<u32>,
    /// For each of the observer's operations, the value that its key wants once it is passed.
    pub wanted_after: Vec<u32>,
    lazy: Lazy,
    /// For each value, the observer's place just after its last read of it.
    read_until: Vec<u32>,

    /// How many of the observer's operations are passed.
    pub place: usize,
    /// The chains' suffixes, in ascending order.
    pub remaining: Vec<u32>,
    /// For each key, the value of the observer's next operation on it, if that is a read.
    wanted: Vec<u32>,
    /// A bit for each key that has its wanted value.
    held: Vec<u8>,
    /// For each value, its foreign writes that are left, less the reads that each need one of them.
    pub spare: Vec<i32>,
}

/// The foreign chains, as indices in the view. Those that only repeat one and the same value are joined, as it
/// cannot matter which of them writes it.
pub(super) fn pooled_chains(view: &View) -> Vec<Vec<u32>> {
    let (mut chains, mut pools) = (Vec::<Vec<u32>>::new(), HashMap::default());
    for chain in view.chains().skip(1) {
        let (ops, next) = (&view.ops()[chain.clone()], chains.len());
        let repeats = ops.iter().all(|op| op.value == ops[0].value);
        let index = if repeats { *pools.entry(ops[0].value).or_insert(next) } else { next };
        chains.resize(next.max(index + 1), Vec::new());
        chains[index].extend(chain.start as u32..chain.end as u32);
    }
    chains
}

impl State {
    pub fn new(view: &View) -> Self {
        let mut read_until = vec![0; view.value_count() + view.key_count()];
        let mut spare = vec![0; read_until.len()];
        let (mut wanted, mut wanted_after) =
            (vec![NOTHING; view.key_count()], vec![NOTHING; view.own().len()]);
        let mut count_need = |wanted: u32, present: u32| {
            if wanted != NOTHING && wanted != present {
                spare[wanted as usize] -= 1;
            }
        };
        for (index, op) in view.own().iter().enumerate().rev() {
            let wants = if op.is_write { NOTHING } else { op.value };
            wanted_after[index] = std::mem::replace(&mut wanted[op.key as usize], wants);
            count_need(wanted_after[index], op.value);
            if !op.is_write && read_until[op.value as usize] == 0 {
                read_until[op.value as usize] = index as u32 + 1;
            }
        }
        wanted.iter().zip(view.initial()).for_each(|(&wanted, &initial)| count_need(wanted, initial));

        let (mut suffixes, mut ids) = (vec![Suffix { key: 0, value: 0, rest: EMPTY }], HashMap::default());
        let mut intern_chain = |chain: Vec<u32>| {
            chain.iter().rev().map(|&index| view.ops()[index as usize]).fold(EMPTY, |rest, op| {
                let unread = view.value_count() as u32 + op.key;
                let value = if read_until[op.value as usize] > 0 { op.value } else { unread };
                spare[value as usize] += 1;
                *ids.entry(Suffix { key: op.key, value, rest }).or_insert_with_key(|&suffix| {
                    suffixes.push(suffix);
                    suffixes.len() as u32 - 1
                })
            })
        };
        let starts: Vec<u32> = pooled_chains(view).into_iter().map(&mut intern_chain).collect();
        let mut remaining = starts.clone();
        remaining.sort_unstable();

        let lazy = Lazy::new(&suffixes, &starts, view.key_count());
        let held = vec![0; view.key_count().div_ceil(8)];
        let mut state = Self {
            suffixes,
            starts,
            wanted_after,
            lazy,
            read_until,
            place: 0,
            remaining,
            wanted,
            held,
            spare,
        };
        for (key, &initial) in (0..).zip(view.initial()) {
            state.set_held(key, state.wanted[key as usize] == initial);
        }
        state
    }

    /// Whether every value has as many writes left as its reads need.
    pub fn has_enough_writes(&self) -> bool {
        self.spare.iter().all(|&spare| spare >= 0)
    }

    pub fn is_held(&self, key: u32) -> bool {
        self.held[key as usize / 8] >> (key % 8) & 1 == 1
    }

    fn set_held(&mut self, key: u32, held: bool) {
        let byte = &mut self.held[key as usize / 8];
        *byte = *byte & !(1 << (key % 8)) | u8::from(held) << (key % 8);
    }

    /// The observer's place just after its last read of any value that has a write to spare.
    pub fn last_read_with_spare_writes(&self) -> usize {
        let loose = self.read_until.iter().zip(&self.spare).filter(|&(_, &spare)| spare > 0);
        loose.map(|(&place, _)| place as usize).max().unwrap_or(0)
    }

    /// The keys that do not hold the value that they want, each with that value.
    pub fn needs(&self) -> impl Iterator<Item = (u32, u32)> {
        (0..).zip(self.wanted.iter().copied()).filter(|&(key, value)| value != NOTHING && !self.is_held(key))
    }

    pub fn is_lazy(&self, key: u32) -> bool {
        self.lazy.keys[key as usize]
    }

    /// Whether the suffix with this id, whose key is lazy, has a write of `value`.
    pub fn has_write(&self, id: u32, value: u32) -> bool {
        let Lazy { chain_of, last_writes, .. } = &self.lazy;
        self.suffixes[id as usize].value == value
            || last_writes.get(&(chain_of[id as usize], value)).is_some_and(|&last| last <= id)
    }

    /// Whether that suffix's first write can be put off, with the observer waiting at `next`.
    pub fn can_wait(&self, id: u32, next: Op) -> bool {
        let key = self.suffixes[id as usize].key;
        self.is_lazy(key) && (next.is_write || next.key != key || !self.has_write(id, next.value))
    }

    /// Whether a read is waiting for the first write of `suffix`.
    pub fn is_needed(&self, suffix: Suffix) -> bool {
        self.wanted[suffix.key as usize] == suffix.value && !self.is_held(suffix.key)
    }

    /// Whether that write can be made without leaving some value short.
    pub fn can_afford(&self, suffix: Suffix) -> bool {
        let wanted = self.wanted[suffix.key as usize];
        let undoes = self.is_held(suffix.key) && wanted != suffix.value;
        self.is_needed(suffix)
            || self.spare[suffix.value as usize] > 0 && (!undoes || self.spare[wanted as usize] > 0)
    }

    /// Whether that write can never help a read and harms none now. Then there is no reason to wait.
    pub fn is_free(&self, suffix: Suffix) -> bool {
        self.read_until[suffix.value as usize] as usize <= self.place && !self.is_held(suffix.key)
    }

    /// Makes the first write of `remaining[from]`.
    pub fn write(&mut self, from: usize) -> Written {
        let id = self.remaining[from];
        let suffix = self.suffixes[id as usize];
        let was_held = self.is_held(suffix.key);
        self.adjust_spare(suffix, was_held, -1);
        self.set_held(suffix.key, self.wanted[suffix.key as usize] == suffix.value);
        let mut to = from;
        while to > 0 && self.remaining[to - 1] > suffix.rest {
            self.remaining[to] = self.remaining[to - 1];
            to -= 1;
        }
        self.remaining[to] = suffix.rest;
        Written { suffix: id, from: from as u32, to: to as u32, was_held }
    }

    pub fn undo_write(&mut self, written: Written) {
        let (suffix, from, to) =
            (self.suffixes[written.suffix as usize], written.from as usize, written.to as usize);
        self.remaining.copy_within(to + 1..=from, to);
        self.remaining[from] = written.suffix;
        self.set_held(suffix.key, written.was_held);
        self.adjust_spare(suffix, written.was_held, 1);
    }

    /// A write that meets no need is wasted, and one that displaces a wanted value makes a new need.
    fn adjust_spare(&mut self, suffix: Suffix, was_held: bool, change: i32) {
        let wanted = self.wanted[suffix.key as usize];
        if was_held || wanted != suffix.value {
            self.spare[suffix.value as usize] += change;
        }
        if was_held && wanted != suffix.value {
            self.spare[wanted as usize] += change;
        }
    }

    /// Passes the observer's next operation, which must be a write or a read whose value is held.
    pub fn pass(&mut self, view: &View) {
        let (op, wanted) = (view.own()[self.place], self.wanted_after[self.place]);
        self.wanted[op.key as usize] = wanted;
        self.set_held(op.key, wanted == op.value);
        self.place += 1;
    }

    /// Passes reads for as long as their values are held. Waiting with one could not help.
    pub fn pass_enabled_reads(&mut self, view: &View) {
        while view.own().get(self.place).is_some_and(|op| self.is_held(op.key)) {
            self.pass(view);
        }
    }

    pub fn go_back_to(&mut self, place: usize, view: &View) {
        for op in view.own()[place..self.place].iter().rev() {
            self.wanted[op.key as usize] = if op.is_write { NOTHING } else { op.value };
            self.set_held(op.key, !op.is_write);
        }
        self.place = place;
    }

    /// Writes the state so that no state's bytes begin with another's: each has the same number of fields.
    pub fn encode(&self, bytes: &mut Vec<u8>) {
        fn put(bytes: &mut Vec<u8>, mut number: u32) {
            while number >= 0x80 {
                bytes.push(number as u8 | 0x80);
                number >>= 7;
            }
            bytes.push(number as u8);
        }
        bytes.clear();
        bytes.extend_from_slice(&self.held);
        put(bytes, self.place as u32);
        let finished = self.remaining.partition_point(|&suffix| suffix == EMPTY);
        put(bytes, finished as u32);
        let mut previous = EMPTY;
        for &suffix in &self.remaining[finished..] {
            put(bytes, suffix - std::mem::replace(&mut previous, suffix));
        }
    }
}
