//! Interning: equal processes, keys and values get equal 32-bit ids.

use std::borrow::Cow;
use std::fmt;
use std::hash::BuildHasher;

use hashbrown::HashTable;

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

    /// A number that tends to be small and to grow along the file, for tables that avoid hashing.
    /// Different values may share one.
    pub fn locality(self) -> usize {
        (self.0 & !Self::INTERNED) as usize
    }
}

/// A process, key or value in canonical form: two are the same exactly when their atoms are equal.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Atom<'a> {
    Null,
    /// Text, or the plain spelling of a number or boolean.
    Scalar(Cow<'a, str>),
    /// An array or object, as canonical JSON.
    Document(Cow<'a, str>),
}

impl Atom<'_> {
    /// The atom as JSON that reads back as the same atom.
    pub fn to_json(&self) -> String {
        match self {
            Atom::Scalar(text) if !matches!(&**text, "true" | "false") && natural(text).is_none() => {
                serde_json::Value::from(&**text).to_string()
            }
            _ => self.to_string(),
        }
    }
}

/// The bare text, with nothing quoted or escaped.
impl fmt::Display for Atom<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Atom::Null => f.write_str("null"),
            Atom::Scalar(text) | Atom::Document(text) => f.write_str(text),
        }
    }
}

fn natural(text: &str) -> Option<u64> {
    let plain = text == "0" || text.starts_with(|c| matches!(c, '1'..='9'));
    text.parse().ok().filter(|_| plain)
}

/// The names behind a trace's ids.
#[derive(Debug, Default)]
pub(crate) struct Symbols {
    processes: Interner,
    keys: Interner,
    values: Interner,
}

impl Symbols {
    pub fn intern_process(&mut self, name: &Atom) -> ProcessId {
        ProcessId(self.processes.intern(name))
    }

    pub fn intern_key(&mut self, name: &Atom) -> KeyId {
        KeyId(self.keys.intern(name))
    }

    pub fn intern_value(&mut self, value: &Atom) -> ValueId {
        let inline = match value {
            Atom::Null => Some(ValueId::NULL),
            Atom::Scalar(text) => natural(text).and_then(ValueId::inline),
            Atom::Document(_) => None,
        };
        inline.unwrap_or_else(|| ValueId(self.values.intern(value) | ValueId::INTERNED))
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
        self.processes.ends.len()
    }

    pub fn key_count(&self) -> usize {
        self.keys.ends.len()
    }

    pub fn bytes(&self) -> usize {
        self.processes.bytes() + self.keys.bytes() + self.values.bytes()
    }
}

/// Atoms end to end in one string, each behind a tag character.
#[derive(Debug, Default)]
struct Interner {
    text: String,
    ends: Vec<usize>,
    table: HashTable<u32>,
    hasher: foldhash::fast::RandomState,
}

impl Interner {
    fn find(&self, atom: &Atom) -> Option<u32> {
        self.table.find(self.hasher.hash_one(atom), |&id| self.get(id) == *atom).copied()
    }

    fn intern(&mut self, atom: &Atom) -> u32 {
        if let Some(id) = self.find(atom) {
            return id;
        }
        let id = self.ends.len() as u32;
        match atom {
            Atom::Null => self.text.push('n'),
            Atom::Scalar(text) => self.text.extend(["s", text]),
            Atom::Document(text) => self.text.extend(["d", text]),
        }
        self.ends.push(self.text.len());
        let mut table = std::mem::take(&mut self.table);
        table.insert_unique(self.hasher.hash_one(atom), id, |&id| self.hasher.hash_one(self.get(id)));
        self.table = table;
        id
    }

    fn get(&self, id: u32) -> Atom<'_> {
        let start = id.checked_sub(1).map_or(0, |previous| self.ends[previous as usize]);
        match self.text[start..self.ends[id as usize]].split_at(1) {
            ("s", text) => Atom::Scalar(text.into()),
            ("d", text) => Atom::Document(text.into()),
            _ => Atom::Null,
        }
    }

    fn bytes(&self) -> usize {
        self.text.len() + size_of_val(&self.ends[..]) + self.table.allocation_size()
    }
}
