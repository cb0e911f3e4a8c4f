//! A depth that depends on x and y: topography, a sea floor or the top of a layer.

use serde::{Deserialize, Serialize};

use crate::space::{Bounds, Point, difference, moved};

/// Depths on a regular grid. It is bilinear between them, and goes on unchanged beyond them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Surface {
    pub shape: [usize; 2],
    pub spacing: [f64; 2],
    /// The position of the first sample.
    pub origin: [f64; 2],
    /// As `[x][y]`. All are finite.
    pub depths: Vec<f64>,
}

impl Surface {
    pub fn flat(depth: f64) -> Self {
        Self { shape: [1; 2], spacing: [1.0; 2], origin: [0.0; 2], depths: vec![depth] }
    }

    /// Its one depth, if it has only one.
    pub fn level(&self) -> Option<f64> {
        self.depths.iter().all(|&depth| depth == self.depths[0]).then(|| self.depths[0])
    }

    /// A coordinate in samples, within the grid.
    fn index(&self, at: f64, axis: usize) -> f64 {
        ((at - self.origin[axis]) / self.spacing[axis]).clamp(0.0, (self.shape[axis] - 1) as f64)
    }

    fn interpolate(&self, [x, y]: [f64; 2]) -> f64 {
        let (i, j) = (x as usize, y as usize);
        let row = |i: usize| {
            let row = &self.depths[i.min(self.shape[0] - 1) * self.shape[1]..][..self.shape[1]];
            row[j] + (y - j as f64) * (row[(j + 1).min(row.len() - 1)] - row[j])
        };
        row(i) + (x - i as f64) * (row(i + 1) - row(i))
    }

    /// Its depth over or under a point.
    pub fn depth(&self, point: Point) -> f64 {
        self.interpolate([0, 1].map(|axis| self.index(point[axis], axis)))
    }

    /// Its least and greatest depth over or under a box.
    pub fn range(&self, bounds: Bounds) -> [f64; 2] {
        // A bilinear patch has its extremes at its corners.
        let [xs, ys] = [0, 1].map(|axis| {
            let [from, to] = [bounds.min, bounds.max].map(|corner| self.index(corner[axis], axis));
            (from as usize..=to.ceil() as usize).map(move |k| (k as f64).max(from).min(to))
        });
        let depths = xs.flat_map(|x| ys.clone().map(move |y| self.interpolate([x, y])));
        depths.fold([f64::INFINITY, f64::NEG_INFINITY], |[min, max], z| [min.min(z), max.max(z)])
    }

    /// Calls `visit` with each fraction of a straight line at which it passes through, in order.
    pub fn crossings(&self, [from, to]: [Point; 2], mut visit: impl FnMut(f64)) {
        const REFINEMENTS: usize = 6;
        let direction = difference(to, from);
        let below = |fraction: f64| {
            let point = moved(from, fraction, direction);
            point[2] - self.depth(point)
        };
        let samples = |axis| (self.index(to[axis], axis) - self.index(from[axis], axis)).abs();
        let pieces = (samples(0) + samples(1)).ceil() as u32 * 2 + 1;
        let mut before = (0.0, below(0.0));
        for end in (1..=pieces).map(|piece| f64::from(piece) / f64::from(pieces)) {
            let (mut low, mut high) = (before, (end, below(end)));
            before = high;
            if (low.1 < 0.0) != (high.1 < 0.0) {
                // The method of false position.
                let mut root = end;
                for _ in 0..REFINEMENTS {
                    root = low.0 + (high.0 - low.0) * low.1 / (low.1 - high.1);
                    let found = (root, below(root));
                    *if (found.1 < 0.0) == (low.1 < 0.0) { &mut low } else { &mut high } = found;
                }
                visit(root);
            }
        }
    }

    /// From its first sample to its last, along x or y.
    pub fn span(&self, axis: usize) -> [f64; 2] {
        [0, self.shape[axis] - 1].map(|k| self.origin[axis] + k as f64 * self.spacing[axis])
    }
}
