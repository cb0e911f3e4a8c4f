//! Finds which of many points lie in a box.

use crate::space::{Bounds, Point};

/// Numbered points, as a k-d tree without pointers: each range has its median in the middle.
pub struct Tree {
    points: Vec<(Point, usize)>,
    /// The axis along which the point at the same index divides its range.
    axes: Vec<u8>,
    bounds: Bounds,
}

impl Tree {
    pub fn new(mut points: Vec<(Point, usize)>) -> Self {
        let mut axes = vec![0; points.len()];
        let mut pending = vec![(0, points.len())];
        while let Some((start, end)) = pending.pop() {
            if end - start > 1 {
                let range = &mut points[start..end];
                let axis = Bounds::around(range.iter().map(|entry| entry.0)).longest_axis();
                let half = range.len() / 2;
                range.select_nth_unstable_by(half, |a, b| a.0[axis].total_cmp(&b.0[axis]));
                axes[start + half] = axis as u8;
                pending.extend([(start, start + half), (start + half + 1, end)]);
            }
        }
        let bounds = Bounds::around(points.iter().map(|entry| entry.0));
        Self { points, axes, bounds }
    }

    /// Calls `found` with each point in `reach`, and its number.
    pub fn visit(&self, reach: &Bounds, found: &mut impl FnMut(Point, usize)) {
        let Bounds { min, max } = self.bounds;
        if (0..3).all(|axis| reach.min[axis] <= max[axis] && min[axis] <= reach.max[axis]) {
            self.descend(0, self.points.len(), reach, found);
        }
    }

    fn descend(
        &self,
        start: usize,
        end: usize,
        reach: &Bounds,
        found: &mut impl FnMut(Point, usize),
    ) {
        if start == end {
            return;
        }
        let middle = start + (end - start) / 2;
        let ((point, number), axis) = (self.points[middle], self.axes[middle] as usize);
        if (0..3).all(|a| reach.min[a] <= point[a] && point[a] <= reach.max[a]) {
            found(point, number);
        }
        if reach.min[axis] <= point[axis] {
            self.descend(start, middle, reach, found);
        }
        if point[axis] <= reach.max[axis] {
            self.descend(middle + 1, end, reach, found);
        }
    }
}
