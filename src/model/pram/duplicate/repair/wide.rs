//! Sums of products far too large for `f64`, and a tree of their prefix sums.

use std::ops::{Add, Mul};

/// A number that is not negative: `mantissa` times two to the `exponent`.
#[derive(Clone, Copy)]
pub(super) struct Wide {
    mantissa: f64,
    exponent: i64,
}

const EXPONENT_BIAS: i64 = 1023;
const MANTISSA_BITS: u32 = 52;

/// Two to this power, or 0 if that is too small.
fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits(((exponent + EXPONENT_BIAS).max(0) as u64) << MANTISSA_BITS)
}

impl Wide {
    pub const ZERO: Self = Self { mantissa: 0.0, exponent: 0 };
    pub const ONE: Self = Self { mantissa: 1.0, exponent: 0 };

    /// This, which is not zero, times `factor`, with the mantissa brought back between 1 and 2.
    pub fn scaled(self, factor: f64) -> Self {
        let product = self.mantissa * factor;
        let shift = (product.to_bits() >> MANTISSA_BITS) as i64 - EXPONENT_BIAS;
        Self { mantissa: product * power_of_two(-shift), exponent: self.exponent + shift }
    }

    /// This as a share of `whole`.
    pub fn share_of(self, whole: Self) -> f64 {
        self.mantissa_at(whole.exponent) / whole.mantissa
    }

    #[inline]
    fn mantissa_at(self, exponent: i64) -> f64 {
        self.mantissa * power_of_two(self.exponent - exponent)
    }
}

impl Add for Wide {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        let exponent = self.exponent.max(other.exponent);
        Self { mantissa: self.mantissa_at(exponent) + other.mantissa_at(exponent), exponent }
    }
}

impl Mul for Wide {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self { mantissa: self.mantissa * other.mantissa, exponent: self.exponent + other.exponent }
    }
}

/// A Fenwick tree: combines everything that was put below a place, in logarithmic time.
pub(super) struct Prefixes<T, F> {
    nodes: Vec<T>,
    combine: F,
}

impl<T: Copy, F: Fn(T, T) -> T> Prefixes<T, F> {
    pub fn new(length: usize, nothing: T, combine: F) -> Self {
        Self { nodes: vec![nothing; length + 1], combine }
    }

    #[inline]
    pub fn put(&mut self, place: usize, item: T) {
        let mut node = place + 1;
        while let Some(total) = self.nodes.get_mut(node) {
            *total = (self.combine)(*total, item);
            node += node & node.wrapping_neg();
        }
    }

    #[inline]
    pub fn below(&self, mut place: usize, mut total: T) -> T {
        while place > 0 {
            total = (self.combine)(total, self.nodes[place]);
            place &= place - 1;
        }
        total
    }
}
