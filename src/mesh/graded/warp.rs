//! Moves planes of the lattice onto flat interfaces, so that no cell straddles one.

use crate::mesh::bricks::LEEWAY;
use crate::space::Bounds;

/// A flat interface inside the box.
#[derive(Clone, Copy, Debug)]
pub struct Interface {
    pub depth: f64,
    /// No cell that crosses it has a larger target.
    pub target: f64,
}

/// The depth of each plane of the lattice. Between two interfaces the planes are evenly spaced.
pub struct Warp {
    /// For the box's top, each interface and the box's bottom: how far down the lattice it is, as
    /// a fraction, and its depth.
    knots: Vec<(f64, f64)>,
}

impl Warp {
    /// Gives each interface the nearest plane, where cells of some target lie in `rows` equal rows.
    /// `None` if two would take the same one.
    pub fn new(
        bounds: Bounds,
        interfaces: &[Interface],
        rows: impl Fn(f64) -> f64,
    ) -> Option<Self> {
        let (top, bottom) = (bounds.min[2], bounds.max[2]);
        let knot = |&Interface { depth, target }: &Interface| {
            let rows = rows(target);
            (((depth - top) / (bottom - top) * rows * LEEWAY).round() / rows, depth)
        };
        let mut knots = vec![(0.0, top)];
        knots.extend(interfaces.iter().map(knot));
        knots.push((1.0, bottom));
        knots.is_sorted_by(|above, below| above.0 < below.0).then_some(Self { knots })
    }

    /// The least and the most depth that a layer has for each unit of the lattice's fraction.
    pub fn slopes(&self) -> [f64; 2] {
        let slope = |pair: &[(f64, f64)]| (pair[1].1 - pair[0].1) / (pair[1].0 - pair[0].0);
        let widen = |[min, max]: [f64; 2], slope: f64| [min.min(slope), max.max(slope)];
        self.knots.windows(2).map(slope).fold([f64::INFINITY, 0.0], widen)
    }

    /// The depth at a fraction of the lattice. At a knot it is exact.
    pub fn depth(&self, fraction: f64) -> f64 {
        let above = self.knots.partition_point(|knot| knot.0 <= fraction) - 1;
        let (start, top) = self.knots[above];
        let Some(&(end, bottom)) = self.knots.get(above + 1) else { return top };
        top + (fraction - start) / (end - start) * (bottom - top)
    }
}

/// Those interfaces, from the top down, that leave no layer thinner than half a cell.
pub fn far_enough_apart(bounds: Bounds, interfaces: &[Interface]) -> Vec<Interface> {
    let mut above = bounds.min[2];
    let is_clear = |&Interface { depth, target }: &Interface| {
        let is_clear = (depth - above).min(bounds.max[2] - depth) * LEEWAY >= 0.5 * target;
        above = if is_clear { depth } else { above };
        is_clear
    };
    interfaces.iter().copied().filter(is_clear).collect()
}
