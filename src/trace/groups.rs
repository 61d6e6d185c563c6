//! Many lists in one allocation.

/// Items sorted into numbered groups, each keeping the order in which its items came.
#[derive(Clone, Debug, Default)]
pub(crate) struct Groups<T> {
    items: Vec<T>,
    starts: Vec<u32>,
}

impl<T: Copy + Default> Groups<T> {
    /// Counting sort of `(group, item)` pairs. `entries` is called twice and must repeat itself.
    pub fn collect<I: Iterator<Item = (usize, T)>>(count: usize, entries: impl Fn() -> I) -> Self {
        let mut starts = vec![0u32; count + 1];
        entries().for_each(|(group, _)| starts[group + 1] += 1);
        for group in 0..count {
            starts[group + 1] += starts[group];
        }
        let mut items = vec![T::default(); starts[count] as usize];
        let mut next = starts.clone();
        entries().for_each(|(group, item)| {
            items[next[group] as usize] = item;
            next[group] += 1;
        });
        Self { items, starts }
    }

    pub fn get(&self, group: usize) -> &[T] {
        &self.items[self.starts[group] as usize..self.starts[group + 1] as usize]
    }
}
