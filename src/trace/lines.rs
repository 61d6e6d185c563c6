//! Each operation's line, in about a byte, or in none where operations are on consecutive lines.

/// Operations per stretch. Finding a line decodes at most one stretch.
const STRETCH: usize = 128;

#[derive(Debug, Default)]
pub(super) struct Lines {
    stretches: Vec<Stretch>,
    /// The steps from line to line, as variable-length zigzag integers.
    steps: Vec<u8>,
    /// The lines of the last stretch, until it is full.
    recent: Vec<u64>,
}

#[derive(Debug)]
struct Stretch {
    first_line: u64,
    /// Where its steps start, unless they are all one.
    steps: Option<usize>,
}

impl Lines {
    #[inline]
    pub fn push(&mut self, line: u64) {
        self.recent.push(line);
        if self.recent.len() == STRETCH {
            self.pack();
        }
    }

    pub fn get(&self, index: usize) -> u64 {
        let within = index % STRETCH;
        let Some(stretch) = self.stretches.get(index / STRETCH) else { return self.recent[within] };
        let Some(start) = stretch.steps else { return stretch.first_line + within as u64 };
        self.steps_from(start).take(within).fold(stretch.first_line, u64::wrapping_add)
    }

    /// Every line, in order.
    pub fn iter(&self) -> impl Iterator<Item = u64> {
        let unpack = |stretch: &Stretch| {
            let mut lines: [u64; STRETCH] = std::array::from_fn(|within| stretch.first_line + within as u64);
            if let Some(start) = stretch.steps {
                for (within, step) in (1..STRETCH).zip(self.steps_from(start)) {
                    lines[within] = lines[within - 1].wrapping_add(step);
                }
            }
            lines
        };
        self.stretches.iter().flat_map(unpack).chain(self.recent.iter().copied())
    }

    fn steps_from(&self, start: usize) -> impl Iterator<Item = u64> {
        self.steps[start..].split_inclusive(|&byte| byte < 0x80).map(|bytes| {
            let zigzag = bytes.iter().rfold(0, |sum, &byte| sum << 7 | u64::from(byte & 0x7f));
            (zigzag >> 1) ^ (zigzag & 1).wrapping_neg()
        })
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.stretches[..]) + self.steps.len()
    }

    fn pack(&mut self) {
        let steps = || self.recent.windows(2).map(|pair| pair[1].wrapping_sub(pair[0]) as i64);
        let irregular = steps().fold(0, |differences, step| differences | (step ^ 1)) != 0;
        self.stretches
            .push(Stretch { first_line: self.recent[0], steps: irregular.then_some(self.steps.len()) });
        if irregular {
            for step in steps() {
                let mut zigzag = (step << 1 ^ step >> 63) as u64;
                while zigzag >= 0x80 {
                    self.steps.push(zigzag as u8 | 0x80);
                    zigzag >>= 7;
                }
                self.steps.push(zigzag as u8);
            }
        }
        self.recent.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_line_comes_back() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut expected = vec![1u64];
        for index in 0..20 * STRETCH + 5 {
            expected.push(match index / 300 % 3 {
                0 => expected[index] + 1,
                1 => (expected[index] + rng.u64(..9)).saturating_sub(3),
                _ => rng.u64(..) >> rng.u32(1..64),
            });
        }
        let mut lines = Lines::default();
        expected.iter().for_each(|&line| lines.push(line));
        assert_eq!((0..expected.len()).map(|index| lines.get(index)).collect::<Vec<_>>(), expected);
        assert!(lines.iter().eq(expected));
    }

    #[test]
    fn consecutive_lines_take_almost_no_room() {
        let mut lines = Lines::default();
        (1..=100_000).for_each(|line| lines.push(line));
        assert!(lines.bytes() < 25_000);
    }
}
