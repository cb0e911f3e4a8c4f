//! The direction in which a line is shot, and the bins that number its midpoints.

use serde::{Deserialize, Serialize};

use crate::space::{Bounds, Point};

type Vector = [f64; 2];

/// A step is along a line if its cosine with the line's first step exceeds this.
const MIN_COSINE: f64 = 0.85;

/// A lattice over the box, with one axis along the line.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Bins {
    /// The unit vector in which the line is shot.
    direction: Vector,
    /// The centre of bin 1, along and across the line.
    first: Vector,
    /// A 2D line has no size across it.
    pub size: (f64, Option<f64>),
    /// The bins in a row along the line.
    pub columns: u32,
}

impl Bins {
    /// Bins of half the group interval by half the line interval, from some consecutive shots and
    /// the first one's receivers. That shot's first midpoint is the centre of one.
    pub fn new(shots: &[Point], receivers: &[Point], bounds: Bounds) -> Self {
        let (shot_steps, receiver_steps) = (steps(shots), steps(receivers));
        let in_line =
            along_line(if receiver_steps.is_empty() { &shot_steps } else { &receiver_steps });
        let direction = direction(&in_line, &shot_steps);
        let project = |point: Point| project(direction, [point[0], point[1]]);
        let corners = [0, 1, 2, 3].map(|corner| {
            let [x, y] = [corner & 1, corner >> 1].map(|side| [bounds.min, bounds.max][side]);
            let [along, across] = project([x[0], y[1], 0.0]);
            [along, across, 0.0]
        });
        let around = Bounds::around(corners);

        let interval = median(in_line.iter().map(|&step| length(step)));
        let interval = interval.unwrap_or(around.extent()[0] / 100.0);
        let jumps = |steps: &[Vector]| {
            let jumps = steps.iter().map(|&step| self::project(direction, step)[1].abs());
            median(jumps.filter(|&jump| jump > interval / 2.0))
        };
        let line_interval = [jumps(&receiver_steps), jumps(&shot_steps)].into_iter().flatten();
        let mut size = (interval / 2.0, line_interval.reduce(f64::min).map(|jump| jump / 2.0));
        let count = |size: Option<f64>, axis: usize| {
            size.map_or(1.0, |size| (around.extent()[axis] / size).ceil() + 2.0)
        };
        while count(Some(size.0), 0) * count(size.1, 1) > f64::from(i32::MAX) {
            size = (2.0 * size.0, size.1.map(|across| 2.0 * across));
        }

        let [source, receiver] = [shots, receivers].map(|of| *of.first().unwrap_or(&bounds.min));
        let centre = project(midpoint(source, receiver));
        let first = |size: f64, axis: usize| {
            centre[axis] - size * ((centre[axis] - around.min[axis]) / size).ceil()
        };
        let first = [first(size.0, 0), size.1.map_or(0.0, |across| first(across, 1))];
        Self { direction, first, size, columns: count(Some(size.0), 0) as u32 }
    }

    /// The number of the bin of a trace's midpoint, from 1. It grows along the line first.
    pub fn number(&self, source: Point, receiver: Point) -> i64 {
        let [x, y, _] = midpoint(source, receiver);
        let at = project(self.direction, [x, y]);
        // Midpoints on the edge of a bin all go one way, whatever their rounding.
        let index =
            |size: f64, axis: usize| ((at[axis] - self.first[axis]) / size + 0.500_001) as i64;
        let row = self.size.1.map_or(0, |across| index(across, 1));
        1 + index(self.size.0, 0) + row * i64::from(self.columns)
    }

    /// The horizontal distance, negative if the receiver lies behind the source.
    pub fn offset(&self, source: Point, receiver: Point) -> f64 {
        let step = [receiver[0] - source[0], receiver[1] - source[1]];
        let is_behind = project(self.direction, step)[0] < -1e-9 * length(step);
        if is_behind { -length(step) } else { length(step) }
    }
}

/// The horizontal steps from each point to the next, but for those that stay in place.
fn steps(points: &[Point]) -> Vec<Vector> {
    let steps = points.windows(2).map(|pair| [0, 1].map(|axis| pair[1][axis] - pair[0][axis]));
    steps.filter(|&step| length(step) > 0.0).collect()
}

/// The steps that go the way of the first one of a usual length.
fn along_line(steps: &[Vector]) -> Vec<Vector> {
    let longest = 1.5 * median(steps.iter().map(|&step| length(step))).unwrap_or(0.0);
    let mut usual = Vec::from_iter(steps.iter().copied().filter(|&step| length(step) <= longest));
    let first = usual.first().map_or([1.0, 0.0], |&step| unit(step));
    usual.retain(|&step| project(first, step)[0] > MIN_COSINE * length(step));
    usual
}

/// Along the line, the way that the shots advance. If they do not, x or y grows along it.
fn direction(in_line: &[Vector], shot_steps: &[Vector]) -> Vector {
    let sum = in_line.iter().copied().reduce(|a, b| [a[0] + b[0], a[1] + b[1]]);
    let axis @ [x, y] = sum.map_or([1.0, 0.0], unit);
    let advance = shot_steps.first().map_or(0.0, |&step| project(axis, unit(step))[0]);
    let sign = match advance.abs() > 0.5 {
        true => advance,
        false => {
            if x.abs() >= y.abs() {
                x
            } else {
                y
            }
        }
    };
    axis.map(|component| component * sign.signum())
}

/// A vector's components along a direction and across it.
fn project([x, y]: Vector, vector: Vector) -> Vector {
    [x * vector[0] + y * vector[1], x * vector[1] - y * vector[0]]
}

fn length([x, y]: Vector) -> f64 {
    x.hypot(y)
}

fn unit(vector: Vector) -> Vector {
    vector.map(|component| component / length(vector))
}

fn midpoint(a: Point, b: Point) -> Point {
    [0, 1, 2].map(|axis| a[axis].midpoint(b[axis]))
}

/// The lower of the middle two, if there are two.
fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values = Vec::from_iter(values);
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
}
