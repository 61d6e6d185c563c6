//! SplitMix64. It is written out here because no crate promises that its draws never change.

pub(super) struct Random(u64);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(seed)
    }

    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    pub fn below(&mut self, count: u32) -> u32 {
        ((u128::from(self.next()) * u128::from(count)) >> 64) as u32
    }

    /// Both ends are included.
    pub fn between(&mut self, low: u32, high: u32) -> u32 {
        low + self.below(high - low + 1)
    }

    /// True with this chance, to a millionth. For one half it is `below(2) == 0`.
    pub fn chance(&mut self, chance: f64) -> bool {
        const STEPS: u32 = 1_000_000;
        f64::from(self.below(STEPS)) < (chance * f64::from(STEPS)).round()
    }

    /// An index, each as likely as the step that the rising `totals` take there.
    pub fn weighted(&mut self, totals: &[f64]) -> u32 {
        let fraction = f64::from(self.below(u32::MAX)) / f64::from(u32::MAX);
        totals.partition_point(|&total| total <= fraction * totals[totals.len() - 1]) as u32
    }

    /// A number below `count` other than `taken`, unless there is no other.
    pub fn other_than(&mut self, taken: u32, count: u32) -> u32 {
        (taken + 1 + self.below(count - 1)) % count
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for last in (1..items.len()).rev() {
            items.swap(last, self.below(last as u32 + 1) as usize);
        }
    }
}

/// The running totals of `1 / rank^exponent`, for ranks from 1 to `count`.
///
/// `powf` differs among machines. Square roots do not, so the exponent is taken a bit at a time.
pub(super) fn zipf_totals(count: u32, exponent: f64) -> Vec<f64> {
    const FRACTION_BITS: usize = 10;
    let power = |rank: u32| {
        let mut power = (0..exponent as u32).fold(1.0, |power, _| power * f64::from(rank));
        let (mut root, mut rest) = (f64::from(rank), exponent.fract());
        for _ in 0..FRACTION_BITS {
            root = root.sqrt();
            power *= if rest >= 0.5 { root } else { 1.0 };
            rest = (2.0 * rest).fract();
        }
        power
    };
    let add = |total: &mut f64, rank| {
        *total += 1.0 / power(rank);
        Some(*total)
    };
    (1..=count).scan(0.0, add).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_stream_is_that_of_splitmix64() {
        let mut random = super::Random::new(0);
        assert_eq!([random.next(), random.next()], [0xe220_a839_7b1d_cdaf, 0x6e78_9e6a_a1b9_65f4]);
    }
}
