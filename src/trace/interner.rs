//! Gives each distinct atom a number, in order of first appearance.
//!
//! Most names are short, so the table holds those whole, and finds them without visiting their text.

use std::hash::BuildHasher;
use std::ops::Range;

use hashbrown::HashTable;

use super::Atom;

/// Atoms end to end in one string, each behind a tag character.
#[derive(Debug, Default)]
pub(crate) struct Interner {
    text: String,
    ends: Vec<usize>,
    table: HashTable<Entry>,
    hasher: foldhash::fast::RandomState,
}

#[derive(Clone, Copy, Debug)]
#[repr(Rust, packed(4))]
struct Entry {
    digest: u64,
    id: u32,
}

/// A scalar of up to seven bytes: those in the low end of a word, and their count in its top byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Short(u64);

impl Short {
    #[inline(always)]
    pub const fn new(text: &str) -> Option<Self> {
        let (bytes, count) = (text.as_bytes(), text.len());
        let content = match (bytes.first_chunk(), bytes.last_chunk()) {
            _ if count >= 8 => return None,
            _ if count == 0 => 0,
            (Some(first), Some(last)) => {
                u32::from_le_bytes(*first) as u64 | (u32::from_le_bytes(*last) as u64) << (8 * (count - 4))
            }
            _ => {
                let (middle, last) = (count / 2, count - 1);
                bytes[0] as u64 | (bytes[middle] as u64) << (8 * middle) | (bytes[last] as u64) << (8 * last)
            }
        };
        Some(Self(content | (count as u64) << 56))
    }

    /// The `count` bytes at `start`, in one load. Gives up within eight bytes of the end.
    #[inline(always)]
    pub fn within(bytes: &[u8], start: usize, count: usize) -> Option<Self> {
        let word = u64::from_le_bytes(*bytes.get(start..)?.first_chunk()?);
        (count < 8).then(|| Self(word & ((1 << (8 * count)) - 1) | (count as u64) << 56))
    }
}

/// Marks a digest that is a hash, and so may belong to several atoms.
const HASHED: u64 = 1 << 63;

/// A table with fewer atoms than this stays in the cache.
const CACHED_ATOMS: usize = 1 << 15;

/// The atoms whose buckets are fetched together.
const BATCH: usize = 128;

/// A full table of one of these sizes makes room for so many times more atoms. Each block of a file fills a new
/// table, and with many keys its doublings would cost as much as its insertions.
const EARLY_SIZES: Range<usize> = 16..1024;
const EARLY_GROWTH: usize = 7;

const SCALAR: u8 = b's';
const DOCUMENT: u8 = b'd';

#[inline(always)]
fn tag(atom: &Atom) -> u8 {
    match atom {
        Atom::Null => b'n',
        Atom::Scalar(_) => SCALAR,
        Atom::Document(_) => DOCUMENT,
    }
}

impl Interner {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn find(&self, atom: &Atom) -> Option<u32> {
        self.find_digest(self.digest(atom), atom)
    }

    #[inline(always)]
    pub fn find_short(&self, Short(digest): Short) -> Option<u32> {
        self.table.find(self.hasher.hash_one(digest), |entry| entry.digest == digest).map(|entry| entry.id)
    }

    #[inline(always)]
    pub fn intern(&mut self, atom: &Atom) -> u32 {
        let digest = self.digest(atom);
        self.find_digest(digest, atom).unwrap_or_else(|| self.insert(digest, atom))
    }

    #[inline]
    pub fn get(&self, id: u32) -> Atom<'_> {
        let span = self.span(id);
        let text = self.text[span.start + 1..span.end].into();
        match self.text.as_bytes()[span.start] {
            SCALAR => Atom::Scalar(text),
            DOCUMENT => Atom::Document(text),
            _ => Atom::Null,
        }
    }

    /// Interns all of `other`'s atoms. The result has this interner's id for each of `other`'s.
    pub fn adopt(&mut self, other: &Self) -> Vec<u32> {
        let digests: Vec<_> = (0..other.len() as u32).map(|id| self.digest(&other.get(id))).collect();
        let mut ids = Vec::with_capacity(digests.len());
        for batch in digests.chunks(BATCH) {
            self.warm_up(batch);
            for &digest in batch {
                let atom = || other.get(ids.len() as u32);
                let known = match digest {
                    ..HASHED => self.find_short(Short(digest)),
                    _ => self.find_digest(digest, &atom()),
                };
                ids.push(known.unwrap_or_else(|| self.insert(digest, &atom())));
            }
        }
        ids
    }

    /// Brings into the cache the buckets where the search for each digest begins.
    ///
    /// These loads overlap, as no branch depends on them. One search at a time would wait for each in turn.
    fn warm_up(&self, digests: &[u64]) {
        if self.len() < CACHED_ATOMS {
            return;
        }
        let (mask, vacant) =
            (self.table.num_buckets() - 1, std::hint::black_box(&Entry { digest: 0, id: 0 }));
        let id_near = |&digest: &u64| {
            self.table.get_bucket(self.hasher.hash_one(digest) as usize & mask).unwrap_or(vacant).id
        };
        std::hint::black_box(digests.iter().map(id_near).fold(0, |sum, id| sum ^ id));
    }

    /// Frees the table. After this, only `get` works.
    pub fn forget_table(&mut self) {
        self.table = HashTable::new();
    }

    /// Gives back the table's spare room.
    pub fn shrink_table(&mut self) {
        self.table.shrink_to_fit(|entry| self.hasher.hash_one(entry.digest));
    }

    pub fn bytes(&self) -> usize {
        self.text.len() + size_of_val(&self.ends[..]) + self.table.allocation_size()
    }

    #[inline(always)]
    fn digest(&self, atom: &Atom) -> u64 {
        match atom {
            Atom::Scalar(text) if let Some(Short(digest)) = Short::new(text) => digest,
            _ => self.hasher.hash_one(atom.as_str()) | HASHED,
        }
    }

    #[inline(always)]
    fn find_digest(&self, digest: u64, atom: &Atom) -> Option<u32> {
        let matches =
            |entry: &Entry| entry.digest == digest && (digest < HASHED || self.holds(entry.id, atom));
        self.table.find(self.hasher.hash_one(digest), matches).map(|entry| entry.id)
    }

    #[inline]
    fn span(&self, id: u32) -> Range<usize> {
        id.checked_sub(1).map_or(0, |previous| self.ends[previous as usize])..self.ends[id as usize]
    }

    #[inline]
    fn holds(&self, id: u32, atom: &Atom) -> bool {
        self.text.as_bytes()[self.span(id)].split_first() == Some((&tag(atom), atom.as_str().as_bytes()))
    }

    #[inline(never)]
    fn insert(&mut self, digest: u64, atom: &Atom) -> u32 {
        let id = self.ends.len() as u32;
        self.text.push(tag(atom).into());
        self.text.push_str(atom.as_str());
        self.ends.push(self.text.len());
        let hash = |digest: u64| self.hasher.hash_one(digest);
        if self.table.len() == self.table.capacity() && EARLY_SIZES.contains(&self.table.len()) {
            self.table.reserve(EARLY_GROWTH * self.table.len(), |entry| hash(entry.digest));
        }
        self.table.insert_unique(hash(digest), Entry { digest, id }, |entry| hash(entry.digest));
        id
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;

    #[test]
    fn ids_are_equal_exactly_when_atoms_are() {
        let mut rng = fastrand::Rng::with_seed(1);
        let (mut interner, mut expected) = (Interner::default(), HashMap::new());
        for _ in 0..50_000 {
            let text: String = (0..rng.usize(..11)).map(|_| ['\0', 'a', 'é'][rng.usize(..3)]).collect();
            assert_eq!(
                Short::within(format!("-{text}and more").as_bytes(), 1, text.len()),
                Short::new(&text)
            );
            let atom = match rng.u8(..20) {
                0 => Atom::Null,
                1 => Atom::Scalar("null".into()),
                2..6 => Atom::Document(text.into()),
                _ => Atom::Scalar(text.into()),
            };
            let (id, fresh) = (interner.intern(&atom), expected.len() as u32);
            assert_eq!(interner.get(id), atom);
            assert_eq!(id, *expected.entry(atom).or_insert(fresh));
        }
    }

    #[test]
    fn adopting_atoms_equals_interning_each() {
        let mut rng = fastrand::Rng::with_seed(1);
        let (mut adopter, mut expected) = (Interner::default(), Interner::default());
        while adopter.len() < 2 * CACHED_ATOMS {
            let mut other = Interner::default();
            for _ in 0..rng.usize(..1000) {
                let text = format!("{:01$}", rng.u32(..30_000), rng.usize(6..10));
                other.intern(&if rng.u8(..5) == 0 {
                    Atom::Document(text.into())
                } else {
                    Atom::Scalar(text.into())
                });
            }
            let ids: Vec<_> = (0..other.len() as u32).map(|id| expected.intern(&other.get(id))).collect();
            assert_eq!(adopter.adopt(&other), ids);
        }
        assert_eq!(adopter.text, expected.text);
    }
}
