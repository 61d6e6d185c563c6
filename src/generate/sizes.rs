//! Instances of 3-Partition: given ones validated, and random ones with a certain answer.
//!
//! A solvable instance is drawn as its solution. An unsolvable one is drawn and then proved so by a search
//! of bounded length, or else built around a size that fits in no group. So every request ends.

use std::collections::HashSet;
use std::iter::repeat_n;

use super::random::Random;
use super::{Impossible, MOST_OPERATIONS};

/// Beyond this many groups the search is not tried. It recurses once for each.
const MOST_GROUPS_SEARCHED: usize = 40;
const STEPS_PER_SEARCH: u32 = 2_000;
const DRAWS: u32 = 500;

#[derive(Clone, Debug)]
pub(crate) struct Instance {
    pub sizes: Vec<u32>,
    pub bound: u32,
    /// `None` only for given sizes that the bounded search does not settle.
    pub is_solvable: Option<bool>,
}

/// The sizes strictly between a quarter and a half of a bound.
#[derive(Clone, Copy)]
struct Allowed {
    low: u32,
    high: u32,
}

impl Allowed {
    /// Fails if no instance has this shape.
    fn new(groups: u64, bound: u64) -> Result<Self, Impossible> {
        let operations = bound.saturating_mul(4).saturating_add(24).saturating_mul(groups);
        let (low, high) = (bound / 4 + 1, bound.saturating_sub(1) / 2);
        Err(Impossible(if groups == 0 {
            "there must be at least one group".into()
        } else if operations > MOST_OPERATIONS.into() {
            format!("the trace would have more than {MOST_OPERATIONS} operations")
        } else if !(3 * low..=3 * high).contains(&bound) {
            format!("no three sizes strictly between B/4 and B/2 sum to the bound B = {bound}")
        } else {
            return Ok(Self { low: low as u32, high: high as u32 });
        }))
    }

    /// Two allowed sizes with this sum.
    fn pair(self, sum: u32, random: &mut Random) -> [u32; 2] {
        let first = random.between(self.low.max(sum - self.high), self.high.min(sum - self.low));
        [first, sum - first]
    }

    fn group(self, bound: u32, random: &mut Random) -> [u32; 3] {
        let first = random.between(self.low.max(bound - 2 * self.high), self.high.min(bound - 2 * self.low));
        let [second, third] = self.pair(bound - first, random);
        [first, second, third]
    }
}

impl Instance {
    pub(super) fn of(sizes: Vec<u32>) -> Result<Self, Impossible> {
        let (count, sum) = (sizes.len() as u64, sizes.iter().map(|&size| u64::from(size)).sum::<u64>());
        let groups = count / 3;
        if groups == 0 || count % 3 != 0 {
            return Err(Impossible(format!(
                "the number of sizes must be a multiple of three, and it is {count}"
            )));
        }
        if sum % groups != 0 {
            return Err(Impossible(format!(
                "the sizes sum to {sum}, which {groups} groups cannot share equally"
            )));
        }
        let bound = sum / groups;
        if let Some(size) =
            sizes.iter().map(|&size| u64::from(size)).find(|size| 4 * size <= bound || 2 * size >= bound)
        {
            return Err(Impossible(format!(
                "size {size} is not strictly between B/4 and B/2, where B = {bound} is each group's sum"
            )));
        }
        Allowed::new(groups, bound)?;
        Ok(Self { is_solvable: search(&sizes, bound as u32), sizes, bound: bound as u32 })
    }

    pub(super) fn draw(
        groups: u32,
        bound: u32,
        solvable: bool,
        random: &mut Random,
    ) -> Result<Self, Impossible> {
        let allowed = Allowed::new(groups.into(), bound.into())?;
        let mut sizes: Vec<u32> = (0..groups).flat_map(|_| allowed.group(bound, random)).collect();
        if !solvable {
            let obstructed = obstructed(groups as usize, bound).ok_or_else(|| {
                Impossible(format!(
                    "every instance with {groups} group(s) and bound {bound} is solvable; an unsolvable one \
                     needs at least 2 groups, and a bound of 13 or at least 15"
                ))
            })?;
            sizes = stir_until_unsolvable(sizes, bound, allowed, random).unwrap_or(obstructed);
        }
        random.shuffle(&mut sizes);
        Ok(Self { sizes, bound, is_solvable: Some(solvable) })
    }
}

/// Redraws pairs of sizes, keeping their sum, which tends to the uniform choice among all instances.
fn stir_until_unsolvable(
    mut sizes: Vec<u32>,
    bound: u32,
    allowed: Allowed,
    random: &mut Random,
) -> Option<Vec<u32>> {
    if sizes.len() > 3 * MOST_GROUPS_SEARCHED {
        return None;
    }
    let count = sizes.len() as u32;
    for _ in 0..DRAWS {
        for first in 0..count {
            let (first, second) = (first as usize, random.other_than(first, count) as usize);
            [sizes[first], sizes[second]] = allowed.pair(sizes[first] + sizes[second], random);
        }
        if search(&sizes, bound) == Some(false) {
            return Some(sizes);
        }
    }
    None
}

/// An instance with a size that fits in no group, or `None` if every instance of this shape is solvable.
///
/// The bounds that it refuses allow at most three sizes, whose counts then dictate a solution.
fn obstructed(groups: usize, bound: u32) -> Option<Vec<u32>> {
    if groups < 2 || bound < 13 || bound == 14 {
        return None;
    }
    let third = bound / 3;
    let counted = match bound % 3 {
        // No two of these make up the rest of a group for `third + 1`.
        0 => [(third + 1, 3), (third + 2, groups - 2), (third - 1, 2 * groups - 1)],
        // The first is too large even beside two of the smallest.
        1 => [(third + 2, 1), (third + 1, groups - 2), (third, 2 * groups + 1)],
        _ => [(third + 3, 1), (third + 1, 2 * groups - 3), (third, groups + 2)],
    };
    Some(counted.into_iter().flat_map(|(size, count)| repeat_n(size, count)).collect())
}

/// Whether the sizes can be partitioned, if a short search can tell.
fn search(sizes: &[u32], bound: u32) -> Option<bool> {
    fn splits(sorted: Vec<u32>, bound: u32, failed: &mut HashSet<Vec<u32>>, steps: &mut u32) -> Option<bool> {
        let Some((&largest, rest)) = sorted.split_last() else { return Some(true) };
        if failed.contains(&sorted) {
            return Some(false);
        }
        *steps = steps.checked_sub(1)?;
        for first in (0..rest.len()).filter(|&first| first == 0 || rest[first - 1] != rest[first]) {
            if let Ok(offset) = rest[first + 1..].binary_search(&(bound - largest - rest[first])) {
                let mut left = rest.to_vec();
                left.remove(first + 1 + offset);
                left.remove(first);
                if splits(left, bound, failed, steps)? {
                    return Some(true);
                }
            }
        }
        failed.insert(sorted);
        Some(false)
    }
    if sizes.len() > 3 * MOST_GROUPS_SEARCHED {
        return None;
    }
    let mut sorted = sizes.to_vec();
    sorted.sort_unstable();
    splits(sorted, bound, &mut HashSet::new(), &mut { STEPS_PER_SEARCH })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Tries every way to complete the first size's group.
    fn is_solvable(sizes: &[u32], bound: u32) -> bool {
        let Some((first, rest)) = sizes.split_first() else { return true };
        (0..rest.len()).flat_map(|third| (0..third).map(move |second| (second, third))).any(
            |(second, third)| {
                first + rest[second] + rest[third] == bound
                    && is_solvable(
                        &[&rest[..second], &rest[second + 1..third], &rest[third + 1..]].concat(),
                        bound,
                    )
            },
        )
    }

    /// Every sorted list of `count` sizes in `low..=high` with this sum.
    fn every_list(count: u32, sum: u32, low: u32, high: u32) -> Vec<Vec<u32>> {
        if count == 0 {
            return if sum == 0 { vec![Vec::new()] } else { Vec::new() };
        }
        let starting = |first| {
            every_list(count - 1, sum - first, first, high)
                .into_iter()
                .map(move |rest| [vec![first], rest].concat())
        };
        (low..=high.min(sum)).flat_map(starting).collect()
    }

    #[test]
    fn a_request_is_refused_exactly_when_no_instance_has_its_answer() {
        for (groups, bound) in (1..=4).flat_map(|groups| (1..=24).map(move |bound| (groups, bound))) {
            let mut answers = HashSet::new();
            for sizes in every_list(3 * groups, groups * bound, bound / 4 + 1, (bound - 1) / 2) {
                let answer = is_solvable(&sizes, bound);
                assert_eq!(Instance::of(sizes.clone()).unwrap().is_solvable, Some(answer), "{sizes:?}");
                answers.insert(answer);
            }
            for answer in [true, false] {
                let drawn = Instance::draw(groups, bound, answer, &mut Random::new(bound.into()));
                assert_eq!(drawn.is_ok(), answers.contains(&answer), "{groups} {bound} {answer}");
                if let Ok(Instance { sizes, .. }) = drawn {
                    assert_eq!(is_solvable(&sizes, bound), answer, "{sizes:?}");
                    assert_eq!(Instance::of(sizes).unwrap().bound, bound);
                }
            }
        }
    }

    #[test]
    fn obstructed_sizes_are_an_unsolvable_instance() {
        for (groups, bound) in
            (2..=12).flat_map(|groups| (15..70).chain([13]).map(move |bound| (groups, bound)))
        {
            let instance = Instance::of(obstructed(groups, bound).unwrap()).unwrap();
            assert_eq!(
                (instance.sizes.len(), instance.bound, instance.is_solvable),
                (3 * groups, bound, Some(false))
            );
        }
    }

    #[test]
    fn large_requests_end_with_a_valid_instance() {
        for (groups, bound, solvable) in
            [(40, 400, false), (5000, 100, false), (5000, 101, true), (2, 100_000_000, false)]
        {
            let drawn = Instance::draw(groups, bound, solvable, &mut Random::new(1)).unwrap();
            assert_eq!(Instance::of(drawn.sizes).unwrap().bound, bound);
        }
    }
}
