//! A set of small numbers in which the nearest member on either side is found in a few steps.

/// Each level has a bit for each word of the level below that is not empty.
#[derive(Clone)]
pub(super) struct BitSet {
    levels: Vec<Vec<u64>>,
}

impl BitSet {
    /// An empty set that may hold, and be asked about, the numbers up to `largest`.
    pub fn new(largest: usize) -> Self {
        let words =
            std::iter::successors(Some(largest / 64 + 1), |&words| (words > 1).then(|| words / 64 + 1));
        Self { levels: words.map(|words| vec![0; words]).collect() }
    }

    pub fn contains(&self, number: usize) -> bool {
        self.levels[0][number / 64] >> (number % 64) & 1 == 1
    }

    pub fn insert(&mut self, number: usize) {
        self.insert_word(number / 64, 1 << (number % 64));
    }

    /// Both ends are included.
    pub fn insert_range(&mut self, first: usize, last: usize) {
        for word in first / 64..=last / 64 {
            let from = if word == first / 64 { first % 64 } else { 0 };
            let to = if word == last / 64 { last % 64 } else { 63 };
            self.insert_word(word, u64::MAX << from & u64::MAX >> (63 - to));
        }
    }

    fn insert_word(&mut self, mut word: usize, mut bits: u64) {
        for level in &mut self.levels {
            let before = level[word];
            level[word] |= bits;
            if before != 0 {
                return;
            }
            (word, bits) = (word / 64, 1 << (word % 64));
        }
    }

    pub fn remove(&mut self, mut number: usize) {
        for level in &mut self.levels {
            level[number / 64] &= !(1 << (number % 64));
            number /= 64;
            if level[number] != 0 {
                return;
            }
        }
    }

    /// The largest member that is at most `number`.
    #[inline]
    pub fn at_or_below(&self, mut number: usize) -> Option<usize> {
        for (depth, level) in self.levels.iter().enumerate() {
            let bits = level[number / 64] << (63 - number % 64);
            if bits != 0 {
                let descend = |word: usize, below: &Vec<u64>| 64 * word + below[word].ilog2() as usize;
                return Some(
                    self.levels[..depth].iter().rfold(number - bits.leading_zeros() as usize, descend),
                );
            }
            number = (number / 64).checked_sub(1)?;
        }
        None
    }

    /// The smallest member that is at least `number`.
    #[inline]
    pub fn at_or_above(&self, mut number: usize) -> Option<usize> {
        for (depth, level) in self.levels.iter().enumerate() {
            let bits = level.get(number / 64)? >> (number % 64);
            if bits != 0 {
                let descend =
                    |word: usize, below: &Vec<u64>| 64 * word + below[word].trailing_zeros() as usize;
                return Some(
                    self.levels[..depth].iter().rfold(number + bits.trailing_zeros() as usize, descend),
                );
            }
            number = number / 64 + 1;
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::BitSet;

    #[test]
    fn it_agrees_with_an_ordered_set() {
        let rng = &mut fastrand::Rng::with_seed(1);
        for largest in [0, 63, 64, 4095, 4096, 300_000] {
            let (mut ours, mut plain) = (BitSet::new(largest), BTreeSet::new());
            for _ in 0..3000 {
                let number = rng.usize(..=largest);
                let below = plain.range(..=number).next_back().copied();
                assert_eq!(ours.at_or_below(number), below);
                assert_eq!(ours.at_or_above(number), plain.range(number..).next().copied());
                assert_eq!(ours.contains(number), plain.contains(&number));
                if let Some(member) = below.filter(|_| rng.u8(..200) > 0) {
                    ours.remove(member);
                    plain.remove(&member);
                } else {
                    let last = largest.min(number + if rng.u8(..4) == 0 { rng.usize(..140) } else { 0 });
                    ours.insert_range(number, last);
                    plain.extend(number..=last);
                }
            }
        }
    }
}
