//! Compressed sparse rows: many short lists in one allocation.

/// One list of items for each row.
pub struct Csr<T> {
    starts: Vec<usize>,
    items: Vec<T>,
}

impl<T: Copy + Default> Csr<T> {
    /// Files each `(row, item)` under its row, in the order given. `entries` is called twice, to
    /// count and to fill, so that they are never all held twice.
    pub fn new<I: Iterator<Item = (u32, T)>>(rows: usize, entries: impl Fn() -> I) -> Self {
        let mut starts = vec![0; rows + 1];
        entries().for_each(|(row, _)| starts[row as usize + 1] += 1);
        for row in 0..rows {
            starts[row + 1] += starts[row];
        }
        let mut items = vec![T::default(); starts[rows]];
        let mut next = starts.clone();
        entries().for_each(|(row, item)| {
            items[next[row as usize]] = item;
            next[row as usize] += 1;
        });
        Self { starts, items }
    }

    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn row(&self, row: usize) -> &[T] {
        &self.items[self.starts[row]..self.starts[row + 1]]
    }
}

impl Csr<u32> {
    /// For each group, the positions at which `groups` names it.
    pub fn members(count: usize, groups: &[u32]) -> Self {
        Self::new(count, || groups.iter().copied().zip(0..))
    }
}
