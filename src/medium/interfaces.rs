//! The sea floor and the other strong interfaces of a model.

use super::{Model, Window};
use crate::Result;
use crate::mesh::Material;
use crate::space::{Bounds, Point, difference, moved};

/// The least factors by which the speed or the density jumps at a sea floor.
const SEA_FLOOR_JUMP: [f64; 2] = [1.02, 1.05];
/// The same for an interface that is worth following, under water and elsewhere.
const FOLLOWED_JUMPS: [[f64; 2]; 2] = [[1.1, 1.1], [1.3, 1.3]];

/// What the graded mesh follows in a grid.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum GridInterface {
    SeaFloor,
    Other,
}

fn jumps([one, other]: [Material; 2], [speed, density]: [f64; 2]) -> bool {
    let factor = |a: f64, b: f64| a.max(b) / a.min(b);
    factor(one.speed, other.speed) > speed || factor(one.density, other.density) > density
}

impl Window<'_> {
    /// Calls `visit` with the fraction of a line at which each change of material lies, and the
    /// materials before and after it.
    fn changes(&self, line: [Point; 2], mut visit: impl FnMut(f64, [Material; 2])) -> Result<()> {
        let (mut last, direction) = (None, difference(line[1], line[0]));
        // A line is traced within the box, so its fractions are of that part.
        let inside = line.map(|end| self.clamped(end));
        let axis = Bounds::around(line).longest_axis();
        let [start, end] = inside.map(|end| (end[axis] - line[0][axis]) / direction[axis]);
        self.trace(inside, 0, &mut |fraction, material| {
            if let Some((at, before)) = last.replace((fraction, material)) {
                visit(start + at * (end - start), [before, material]);
            }
        })
    }
}

impl Model {
    /// Calls `visit` with the fraction of a line at each strong interface that is no layer's top.
    pub fn grid_interfaces(
        &self,
        window: &Window,
        line: [Point; 2],
        mut visit: impl FnMut(f64, GridInterface),
    ) -> Result<()> {
        window.changes(line, |fraction, materials| {
            let (kind, jump) = match materials.map(Material::is_water) {
                [true, false] | [false, true] => (GridInterface::SeaFloor, FOLLOWED_JUMPS[0]),
                _ => (GridInterface::Other, FOLLOWED_JUMPS[1]),
            };
            let stratum = |by: f64| {
                self.stratum_at(moved(line[0], fraction + by, difference(line[1], line[0])))
            };
            if jumps(materials, jump) && stratum(-1e-6) == stratum(1e-6) {
                visit(fraction, kind);
            }
        })
    }

    /// The length of each line over the time that a wave takes along it.
    pub fn mean_speeds(&self, bounds: Bounds, lines: &[[Point; 2]]) -> Result<Vec<f64>> {
        self.with_windows(
            bounds,
            (lines.len(), |index| Bounds::around(lines[index])),
            |index, window| {
                let (mut start, mut slowness) = (0.0, 0.0);
                window.trace(lines[index], 0, &mut |end, material| {
                    (start, slowness) = (end, slowness + (end - start) / material.speed)
                })?;
                Ok(slowness.recip())
            },
        )
    }

    /// The depth at which the water ends under each of some points on the top of a mesh. `None`
    /// where the top is dry, or the water reaches the bottom of the box.
    pub fn sea_floor(&self, bounds: Bounds, points: &[Point]) -> Result<Vec<Option<f64>>> {
        let column =
            |index: usize| [points[index], [points[index][0], points[index][1], bounds.max[2]]];
        self.with_windows(
            bounds,
            (points.len(), |index| Bounds::around(column(index))),
            |index, window| {
                let (line @ [top, bottom], mut floor) = (column(index), None);
                window.changes(line, |fraction, materials @ [above, below]| {
                    if !above.is_water() {
                        floor.get_or_insert(None);
                    } else if !below.is_water() || jumps(materials, SEA_FLOOR_JUMP) {
                        floor.get_or_insert(Some(top[2] + fraction * (bottom[2] - top[2])));
                    }
                })?;
                Ok(floor.flatten())
            },
        )
    }
}
