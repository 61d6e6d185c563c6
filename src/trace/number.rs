//! Numbers, compared by value: each has one spelling, found by moving digits and never by rounding.

use super::Atom;

/// The most zeros that a plain spelling adds to a number's digits. Past that it keeps an exponent,
/// so that `1e999999999` stays small.
pub(super) const MAX_PADDING: usize = 40;

/// Larger exponents are refused, so that arithmetic on them cannot overflow.
const MAX_EXPONENT: u64 = 10u64.pow(18);

/// A number as JSON writes it, taken apart.
pub(crate) struct Number<'a> {
    text: &'a str,
    sign: &'a str,
    whole: &'a str,
    fraction: &'a str,
    exponent: Option<i64>,
}

impl<'a> Number<'a> {
    /// Follows JSON's grammar, so `007`, `+1` and `.5` are not numbers.
    pub fn parse(text: &'a str) -> Option<Self> {
        let digits = |text: &'a str| {
            let count = text.bytes().take_while(u8::is_ascii_digit).count();
            (count > 0).then(|| text.split_at(count))
        };
        let (sign, rest) = text.split_at(usize::from(text.starts_with('-')));
        let (whole, rest) = digits(rest).filter(|(whole, _)| *whole == "0" || !whole.starts_with('0'))?;
        let (fraction, rest) = rest.strip_prefix('.').map_or(Some(("", rest)), digits)?;
        let exponent = match rest {
            "" => None,
            _ => Some(rest.strip_prefix(['e', 'E'])?.parse::<i64>().ok()?),
        };
        let in_range = exponent.is_none_or(|exponent| exponent.unsigned_abs() < MAX_EXPONENT);
        in_range.then_some(Self { text, sign, whole, fraction, exponent })
    }

    /// Whether it is written with no exponent and nothing to spare.
    pub fn is_plain(&self) -> bool {
        self.exponent.is_none() && !self.fraction.ends_with('0') && self.text != "-0"
    }

    /// Its digits, and the power of ten that scales them, if they fit.
    pub fn decimal(&self) -> Option<(i128, i64)> {
        let fraction = self.fraction.trim_end_matches('0');
        let append = |sum: i128, digit: u8| sum.checked_mul(10)?.checked_add((digit - b'0').into());
        let digits = self.whole.bytes().chain(fraction.bytes()).try_fold(0, append)?;
        let scale = self.exponent.unwrap_or(0) - fraction.len() as i64;
        Some((if self.sign.is_empty() { digits } else { -digits }, scale))
    }

    pub fn to_atom(&self) -> Atom<'a> {
        if self.is_plain() && self.text.len() <= MAX_PADDING {
            return Atom::Scalar(self.text.into());
        }
        let all = [self.whole, self.fraction].concat();
        let significant = all.trim_start_matches('0');
        let digits = significant.trim_end_matches('0');
        if digits.is_empty() {
            return Atom::Scalar("0".into());
        }
        // The number is `digits` times ten to the power of `scale`.
        let scale = self.exponent.unwrap_or(0) - self.fraction.len() as i64
            + (significant.len() - digits.len()) as i64;
        let (sign, point) = (self.sign, digits.len() as i64 + scale);
        let padding = scale.max(-point).max(0);
        if padding > MAX_PADDING as i64 {
            return Atom::Document(format!("{sign}{digits}e{scale}").into());
        }
        let zeros = "0".repeat(padding as usize);
        let spelling = if scale >= 0 {
            format!("{sign}{digits}{zeros}")
        } else if point > 0 {
            let (whole, fraction) = digits.split_at(point as usize);
            format!("{sign}{whole}.{fraction}")
        } else {
            format!("{sign}0.{zeros}{digits}")
        };
        Atom::Scalar(spelling.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn atom(text: &str) -> Atom<'_> {
        Number::parse(text).unwrap().to_atom()
    }

    #[test]
    fn a_number_has_one_spelling() {
        let spellings = [
            ("7.0", "7"),
            ("0.7e1", "7"),
            ("700E-2", "7"),
            ("7e+2", "700"),
            ("-0.0", "0"),
            ("-0", "0"),
            ("-1.10", "-1.1"),
            ("25e-4", "0.0025"),
            ("25e-2", "0.25"),
            ("1180591620717411303425.0", "1180591620717411303425"),
            ("10e999999998", "1e999999999"),
        ];
        for (written, plain) in spellings {
            assert_eq!(atom(written).to_string(), plain);
        }
    }

    #[test]
    fn other_spellings_are_not_numbers() {
        for text in ["", "-", "007", "+1", ".5", "5.", "1e", "1e+", "1x", "1e5.0", "1e99999999999999999999"] {
            assert!(Number::parse(text).is_none(), "{text}");
        }
    }

    #[test]
    fn an_exponent_equals_its_zeros_at_any_size() {
        for zeros in 0..3 * MAX_PADDING {
            let (large, small) = (format!("12{}", "0".repeat(zeros)), format!("0.{}12", "0".repeat(zeros)));
            for (plain, short) in [(large, format!("12e{zeros}")), (small, format!("0.12e-{zeros}"))] {
                assert_eq!(atom(&plain), atom(&short));
                assert_eq!(Atom::text(&*plain), atom(&short));
                assert_ne!(Atom::text(&*short), atom(&short));
            }
        }
    }
}
