//! A column of a log's own times, as 16-byte intervals that compare exactly as the times do.
//!
//! Where all the times fit 63 bits with one number of decimal places, as those of real clocks do, they are
//! stored so and need no more work. Otherwise they are listed whole, and stored as their ranks in the list.

use std::sync::Arc;

use rayon::slice::ParallelSliceMut;

use super::{Decimal, Interval, Notation, Span, Time};

/// The code of the time zero.
const ZERO: u64 = 1 << 63;

/// The largest count whose code cannot be mistaken for that of an untold time.
const MAX_COUNT: u64 = ZERO - 3;

#[derive(Debug)]
pub(crate) struct Clock {
    /// One for each operation.
    pub intervals: Vec<Interval>,
    pub notation: Notation,
    scale: Scale,
}

/// What the codes in intervals stand for.
#[derive(Clone, Debug)]
enum Scale {
    /// A code is [`ZERO`] plus the time's digits, given so many decimal places.
    Places(i32),
    /// A code is a place in this rising list, counted from one.
    Ranks(Arc<Vec<Time>>),
}

impl Clock {
    /// A column of other intervals, whose codes are from this one.
    pub fn with(&self, intervals: Vec<Interval>) -> Self {
        Self { intervals, notation: self.notation, scale: self.scale.clone() }
    }

    /// The time that a code stands for: in seconds, if the unit is known.
    pub(super) fn decode(&self, code: u64) -> Option<Decimal> {
        Interval::is_told(code).then(|| match &self.scale {
            Scale::Places(places) => decode(code, *places),
            Scale::Ranks(times) => times[code as usize - 1].decimal(),
        })
    }

    /// The time that a code stands for, in the log's own unit.
    pub(super) fn time(&self, code: u64) -> Option<Time> {
        Time::new(self.decode(code)?.shifted(self.notation.places()))
    }

    pub(super) fn span(&self, index: usize) -> Span {
        let Interval { start, end } = self.intervals[index];
        Span::new(self.time(start), self.time(end))
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.intervals[..])
            + match &self.scale {
                Scale::Places(_) => 0,
                Scale::Ranks(times) => size_of_val(&times[..]),
            }
    }
}

#[inline(always)]
fn encode(time: Decimal, places: i32) -> Option<u64> {
    let mut count = i64::try_from(time.digits).ok()?;
    if time.places != places {
        count = count.checked_mul(10_i64.checked_pow(u32::try_from(places - time.places).ok()?)?)?;
    }
    (count.unsigned_abs() <= MAX_COUNT).then_some(ZERO.wrapping_add_signed(count))
}

fn decode(code: u64, places: i32) -> Decimal {
    Decimal { digits: i128::from(code) - i128::from(ZERO), places }
}

/// A [`Clock`] being recorded. Every time given to it must be one that a [`Time`] can hold.
#[derive(Debug, Default)]
pub(crate) struct Recorder {
    intervals: Vec<Interval>,
    places: i32,
    /// Once some time has not fitted, a code is a place in this list, counted from one.
    listed: Option<Vec<Time>>,
}

impl Recorder {
    /// Sets the times at `index` and forgets any after it. Those before it that were never set are untold.
    #[inline(always)]
    pub fn set(&mut self, index: usize, start: Option<Decimal>, end: Option<Decimal>) {
        if let (Some(start), Some(end), None) = (start, end, &self.listed)
            && let (Some(start), Some(end)) = (encode(start, self.places), encode(end, self.places))
            && index == self.intervals.len()
        {
            return self.intervals.push(Interval { start, end });
        }
        self.intervals.resize(index, Interval::UNTOLD);
        self.intervals.push(Interval::UNTOLD);
        if let Some(start) = start {
            self.intervals[index].start = self.admit(start);
        }
        if let Some(end) = end {
            self.intervals[index].end = self.admit(end);
        }
    }

    /// Adds the times of `later`, whose first is at `index`.
    pub fn append(&mut self, index: usize, mut later: Self) {
        if later.is_empty() {
            return;
        }
        let places = self.places.max(later.places);
        if !(self.refine(places) && later.refine(places)) {
            let (times, before) = (std::mem::take(later.list()), self.list().len() as u64);
            self.list().extend(times);
            later.codes().for_each(|code| *code += before);
        }
        self.intervals.resize(index, Interval::UNTOLD);
        self.intervals.extend_from_slice(&later.intervals);
    }

    /// The column for `count` operations.
    pub fn finish(mut self, count: usize, notation: Notation) -> Clock {
        self.intervals.resize(count, Interval::UNTOLD);
        self.intervals.shrink_to_fit();
        let scale = match self.listed.take() {
            None => Scale::Places(self.places),
            Some(listed) => Scale::Ranks(Arc::new(self.rank(&listed))),
        };
        Clock { intervals: self.intervals, notation, scale }
    }

    pub fn is_empty(&self) -> bool {
        self.intervals.is_empty()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.intervals[..]) + self.listed.as_deref().map_or(0, size_of_val)
    }

    /// A code for `time`. Making room for it may change all the others.
    #[inline]
    fn admit(&mut self, time: Decimal) -> u64 {
        if self.refine(self.places.max(time.places))
            && let Some(code) = encode(time, self.places)
        {
            return code;
        }
        let listed = self.list();
        listed.push(exact(time));
        listed.len() as u64
    }

    /// Gives every time `places` decimal places, if all of them fit.
    #[inline]
    fn refine(&mut self, places: i32) -> bool {
        self.listed.is_none() && (places == self.places || self.rescale(places))
    }

    #[cold]
    fn rescale(&mut self, places: i32) -> bool {
        let old = self.places;
        let recode = |code: u64| encode(decode(code, old), places);
        let fits = self.codes().all(|code| recode(*code).is_some());
        if fits {
            self.codes().for_each(|code| *code = recode(*code).unwrap_or(*code));
            self.places = places;
        }
        fits
    }

    /// The list of times, which is begun if there is none.
    fn list(&mut self) -> &mut Vec<Time> {
        if self.listed.is_none() {
            let places = self.places;
            let codes = self.codes().zip(1..);
            let times = codes.map(|(code, place)| exact(decode(std::mem::replace(code, place), places)));
            self.listed = Some(times.collect());
        }
        self.listed.get_or_insert_default()
    }

    /// Turns places in `listed` into places in the list of its distinct times, which it returns.
    fn rank(&mut self, listed: &[Time]) -> Vec<Time> {
        let time = |code: u64| listed[code as usize - 1];
        let (mut codes, mut distinct): (Vec<_>, _) = (self.codes().collect(), Vec::new());
        codes.par_sort_unstable_by_key(|code| time(**code));
        for code in codes {
            if distinct.last() != Some(&time(*code)) {
                distinct.push(time(*code));
            }
            *code = distinct.len() as u64;
        }
        distinct
    }

    /// Those of the times that are told.
    fn codes(&mut self) -> impl Iterator<Item = &mut u64> {
        let codes = self.intervals.iter_mut().flat_map(|Interval { start, end }| [start, end]);
        codes.filter(|code| Interval::is_told(**code))
    }
}

fn exact(time: Decimal) -> Time {
    Time::new(time).expect("only what a time can hold is recorded")
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Records pairs of times, in batches of `size`.
    fn recorded(times: &[Option<Decimal>], size: usize) -> Clock {
        let mut whole = Recorder::default();
        for (number, batch) in times.chunks(2 * size).enumerate() {
            let mut part = Recorder::default();
            for (index, pair) in batch.chunks(2).enumerate().filter(|(_, pair)| *pair != [None, None]) {
                part.set(index, pair[0], pair[1]);
            }
            whole.append(number * size, part);
        }
        whole.finish(times.len() / 2, Notation::Number(None))
    }

    #[test]
    fn codes_compare_as_their_times_do_and_give_them_back() {
        let mut rng = fastrand::Rng::with_seed(1);
        let texts = "0 1 1.0 -1 0.5 0.25 7 1e3 1000 -0.125 1700000000.123456789 1700000000123456789 \
                     9223372036854775805 9223372036854775806 -9223372036854775808 1e-30 1e50";
        let pool: Vec<_> = texts.split(' ').map(Decimal::parse).chain([None; 3]).collect();
        for _ in 0..3000 {
            let few: Vec<_> = (0..4).map(|_| pool[rng.usize(..pool.len())]).collect();
            let times: Vec<_> = (0..12).map(|_| few[rng.usize(..4)]).collect();
            let clock = recorded(&times, rng.usize(1..7));
            let codes = clock.intervals.iter().flat_map(|interval| [interval.start, interval.end]);
            let pairs: Vec<_> = codes.zip(times.iter().map(|time| time.map(exact))).collect();
            for (index, &(code, time)) in pairs.iter().enumerate() {
                assert_eq!(clock.time(code), time);
                if time.is_none() {
                    assert_eq!(code, [0, u64::MAX][index % 2]);
                    continue;
                }
                assert!((1..u64::MAX - 1).contains(&code));
                let mut told = pairs.iter().filter(|(_, other)| other.is_some());
                assert!(told.all(|(other_code, other)| code.cmp(other_code) == time.cmp(other)));
            }
        }
    }

    #[test]
    fn an_ordinary_clock_takes_sixteen_bytes_a_call() {
        for pair in [["5", "1700000000123456789"], ["1700000000", "1700000000.123456789"], ["-3.5", "0.001"]]
        {
            assert_eq!(recorded(&pair.map(Decimal::parse), 1).bytes(), 16);
        }
    }
}
