//! What [`super::Ordering`] has learnt from its dead ends: sets of choices that no legal schedule makes together.

use foldhash::HashMap;

use crate::model::sequential::trusted::Id;

/// That one write comes before another of its key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Choice {
    pub first: Id,
    pub second: Id,
}

#[derive(Default)]
pub(super) struct Lemma {
    pub choices: Vec<Choice>,
    /// The cycle that the choices close, and the earlier lemmas that are edges of it.
    pub calls: Vec<Id>,
    pub premises: Vec<usize>,
}

#[derive(Default)]
pub(super) struct Lemmas {
    pub all: Vec<Lemma>,
    /// For a write, the lemmas in which it comes first in some choice.
    watching: HashMap<Id, Vec<usize>>,
    pub bytes: usize,
}

impl Lemmas {
    pub fn add(&mut self, lemma: Lemma) {
        for choices in lemma.choices.chunk_by(|a, b| a.first == b.first) {
            self.watching.entry(choices[0].first).or_default().push(self.all.len());
        }
        self.bytes += 200 + 80 * lemma.choices.len() + 8 * (lemma.calls.len() + lemma.premises.len());
        self.all.push(lemma);
    }

    pub fn about(&self, write: Id) -> &[usize] {
        self.watching.get(&write).map_or(&[], Vec::as_slice)
    }

    /// The calls that `lemma` rests on, its premises' included.
    pub fn support(&self, lemma: Lemma) -> Vec<Id> {
        let (Lemma { mut calls, mut premises, .. }, mut is_seen) = (lemma, vec![false; self.all.len()]);
        while let Some(index) = premises.pop() {
            if !std::mem::replace(&mut is_seen[index], true) {
                calls.extend(&self.all[index].calls);
                premises.extend(&self.all[index].premises);
            }
        }
        calls
    }
}
