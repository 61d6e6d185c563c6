//! Interning: equal processes, keys and values get equal 32-bit ids.

use super::interner::Interner;
use super::{Atom, Kind, Operation, Short};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct ProcessId(pub u32);

impl ProcessId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct KeyId(pub u32);

impl KeyId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Null, a small natural number held inline so that it needs no hashing, or an interned value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct ValueId(u32);

impl ValueId {
    pub const NULL: Self = Self(0);
    const INTERNED: u32 = 1 << 31;

    /// The id of a natural number, if it is small enough to be held inline.
    pub fn inline(number: u64) -> Option<Self> {
        (number < u64::from(Self::INTERNED - 1)).then(|| Self(number as u32 + 1))
    }

    /// A number that no other value has.
    pub fn bits(self) -> u32 {
        self.0
    }

    /// A number that tends to be small and to grow along the file, for tables that avoid hashing.
    /// Different values may share one.
    pub fn locality(self) -> usize {
        (self.0 & !Self::INTERNED) as usize
    }
}

/// The value of a plainly spelled natural number of up to ten digits.
#[inline(always)]
fn natural(text: &str) -> Option<u64> {
    let digits = text.as_bytes();
    if !matches!(digits, [b'0'] | [b'1'..=b'9', ..]) || digits.len() > 10 {
        return None;
    }
    digits.iter().try_fold(0, |sum, digit| digit.is_ascii_digit().then(|| sum * 10 + u64::from(digit - b'0')))
}

/// The names behind a trace's ids.
#[derive(Debug, Default)]
pub(crate) struct Symbols {
    processes: Interner,
    keys: Interner,
    values: Interner,
}

impl Symbols {
    #[inline(always)]
    pub fn intern_process(&mut self, name: &Atom) -> ProcessId {
        ProcessId(self.processes.intern(name))
    }

    #[inline(always)]
    pub fn intern_key(&mut self, name: &Atom) -> KeyId {
        KeyId(self.keys.intern(name))
    }

    #[inline(always)]
    pub fn intern_value(&mut self, value: &Atom) -> ValueId {
        let inline = match value {
            Atom::Null => Some(ValueId::NULL),
            Atom::Scalar(text) => natural(text).and_then(ValueId::inline),
            Atom::Document(_) => None,
        };
        inline.unwrap_or_else(|| ValueId(self.values.intern(value) | ValueId::INTERNED))
    }

    #[inline(always)]
    pub fn intern_operation(&mut self, process: &Atom, kind: Kind, key: &Atom, value: &Atom) -> Operation {
        Operation::new(self.intern_process(process), kind, self.intern_key(key), self.intern_value(value))
    }

    #[inline(always)]
    pub fn known_process(&self, name: Short) -> Option<ProcessId> {
        self.processes.find_short(name).map(ProcessId)
    }

    #[inline(always)]
    pub fn known_key(&self, name: Short) -> Option<KeyId> {
        self.keys.find_short(name).map(KeyId)
    }

    /// Interns all of `other`'s names, in their order.
    pub fn adopt(&mut self, other: &Self) -> Renaming {
        Renaming {
            processes: self.processes.adopt(&other.processes),
            keys: self.keys.adopt(&other.keys),
            values: self.values.adopt(&other.values),
        }
    }

    /// Moves the processes' names into symbols of their own.
    pub(super) fn split_off_processes(&mut self) -> Self {
        Self { processes: std::mem::take(&mut self.processes), ..Self::default() }
    }

    /// Moves the values into symbols of their own, where they keep their ids.
    pub fn split_off_values(&mut self) -> Self {
        Self { values: std::mem::take(&mut self.values), ..Self::default() }
    }

    /// Whether a value is an array, an object or a set.
    #[inline]
    pub fn is_collection(&self, id: ValueId) -> bool {
        id.0 >= ValueId::INTERNED && self.value(id).is_collection()
    }

    /// Frees what only interning needs. Processes can still be found by name.
    pub(super) fn freeze(&mut self) {
        self.processes.shrink_table();
        self.keys.forget_table();
        self.values.forget_table();
    }

    pub fn process(&self, id: ProcessId) -> Atom<'_> {
        self.processes.get(id.0)
    }

    pub fn key(&self, id: KeyId) -> Atom<'_> {
        self.keys.get(id.0)
    }

    pub fn value(&self, id: ValueId) -> Atom<'_> {
        match id.0 {
            0 => Atom::Null,
            1..ValueId::INTERNED => Atom::Scalar((id.0 - 1).to_string().into()),
            _ => self.values.get(id.0 & !ValueId::INTERNED),
        }
    }

    /// The process that reports call `name`.
    pub fn find_process(&self, name: &str) -> Option<ProcessId> {
        let find = |atom| self.processes.find(&atom);
        find(Atom::Scalar(name.into())).or_else(|| find(Atom::Document(name.into()))).map(ProcessId)
    }

    pub fn process_count(&self) -> usize {
        self.processes.len()
    }

    pub fn key_count(&self) -> usize {
        self.keys.len()
    }

    /// How many values are not held inline.
    pub fn interned_value_count(&self) -> usize {
        self.values.len()
    }

    pub fn bytes(&self) -> usize {
        self.processes.bytes() + self.keys.bytes() + self.values.bytes()
    }
}

/// Turns the ids of one [`Symbols`] into those of another that has adopted it.
pub(crate) struct Renaming {
    processes: Vec<u32>,
    keys: Vec<u32>,
    values: Vec<u32>,
}

impl Renaming {
    #[inline]
    pub fn value(&self, id: ValueId) -> ValueId {
        match id.0.checked_sub(ValueId::INTERNED) {
            Some(index) => ValueId(self.values[index as usize] | ValueId::INTERNED),
            None => id,
        }
    }

    #[inline]
    pub fn operation(&self, operation: Operation) -> Operation {
        let process = ProcessId(self.processes[operation.process.index()]);
        let key = KeyId(self.keys[operation.key().index()]);
        Operation::new(process, operation.kind(), key, self.value(operation.value))
    }
}
