//! Scattered points onto a fine grid: linear in each triangle of their Delaunay triangulation.

use delaunator::{Point, triangulate};

use super::voids;
use crate::format::array::{Array, Axis, Store};
use crate::mesh::Surface;

/// The grid's steps in the mean distance between points, and its fewest and most steps.
const REFINEMENT: f64 = 8.0;
const MIN_STEPS: f64 = 256.0;
const MAX_STEPS: f64 = 2048.0;

/// How many mean distances the surface goes on beyond the points' hull. Random points in a box
/// leave about so much of its corners bare.
const REACH: f64 = 2.5;

/// The grid over a `window` of x and y, with x fastest. `None` if the points lie on one line.
pub fn grid([x, y]: [&[f64]; 2], values: &[f64], window: Option<[[f64; 2]; 2]>) -> Option<Array> {
    let mut marked = Surface { depths: values.to_vec(), ..Surface::flat(0.0) };
    voids::find_unmarked(&mut marked);
    let kept = || (0..values.len()).filter(|&point| marked.depths[point].is_finite());
    let values: Vec<f64> = kept().map(|point| values[point]).collect();
    let extent = [x, y]
        .map(|at| [f64::min, f64::max].map(|pick| kept().map(|i| at[i]).fold(f64::NAN, pick)));
    let corner = extent.map(|[low, _]| low);
    let points: Vec<Point> =
        kept().map(|i| Point { x: x[i] - corner[0], y: y[i] - corner[1] }).collect();
    let triangulation = triangulate(&points);
    let triangles = triangulation.triangles.as_chunks::<3>().0;
    let area: f64 = triangles.iter().map(|t| twice_area(t.map(|i| &points[i])).abs() / 2.0).sum();
    let [width, height] = extent.map(|[low, high]| high - low);
    if triangles.is_empty() || area <= 1e-6 * (width * width + height * height) {
        return None;
    }
    let distance = (area / points.len() as f64).sqrt();

    let axes = [0, 1].map(|axis| {
        let [low, high] = extent[axis];
        let wanted = window
            .map(|window| window[axis])
            .filter(|[from, to]| from < to && *from < high && *to > low);
        let [from, to] = wanted.unwrap_or([low, high]);
        let [from, to] = [from.max(low - distance), to.min(high + distance)];
        let steps = (REFINEMENT * (to - from) / distance).ceil().clamp(MIN_STEPS, MAX_STEPS);
        Axis::stepping(steps as usize + 1, from, (to - from) / steps)
    });
    let mut grid = Grid {
        axes: &axes,
        corner,
        nodes: vec![(f64::NAN, REACH * distance); axes[0].count * axes[1].count],
    };
    for triangle in triangles {
        grid.draw_triangle(triangle.map(|i| &points[i]), triangle.map(|i| values[i]));
    }
    let hull = &triangulation.hull;
    for (&a, &b) in hull.iter().zip(hull.iter().cycle().skip(1)) {
        grid.draw_beside([&points[a], &points[b]], [values[a], values[b]], REACH * distance);
    }
    let values: Vec<f64> = grid.nodes.into_iter().map(|(value, _)| value).collect();
    let assumptions = vec![format!("it is linear between its {} scattered points", points.len())];
    Some(Array { assumptions, ..Array::new(Store::Memory(values.into()), axes.into()) })
}

fn twice_area([a, b, c]: [&Point; 3]) -> f64 {
    (b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x)
}

struct Grid<'a> {
    axes: &'a [Axis; 2],
    /// Where the points' coordinates count from.
    corner: [f64; 2],
    /// Each node's value, and its distance from where that was taken.
    nodes: Vec<(f64, f64)>,
}

impl Grid<'_> {
    /// Offers each node within `margin` of some points' box a value from a distance. It keeps the
    /// nearest.
    fn draw(
        &mut self,
        points: &[&Point],
        margin: f64,
        offer: impl Fn(&Point) -> Option<(f64, f64)>,
    ) {
        let [xs, ys] = [0, 1].map(|number| {
            let (axis, along) = (&self.axes[number], points.iter().map(|p| [p.x, p.y][number]));
            let (first, step) = (axis.origin - self.corner[number], axis.spacing.unwrap_or(1.0));
            let [low, high] = [f64::min, f64::max].map(|pick| along.clone().fold(f64::NAN, pick));
            let end = (((high + margin - first) / step + 1.0).ceil() as usize).min(axis.count);
            (((low - margin - first) / step) as usize..end)
                .map(move |i| (i, first + step * i as f64))
        });
        for (j, y) in ys {
            for (i, x) in xs.clone() {
                let node = &mut self.nodes[j * self.axes[0].count + i];
                if node.1 > 0.0 {
                    *node = offer(&Point { x, y })
                        .filter(|offered| offered.1 < node.1)
                        .unwrap_or(*node);
                }
            }
        }
    }

    fn draw_triangle(&mut self, corners @ [a, b, c]: [&Point; 3], values: [f64; 3]) {
        let whole = twice_area(corners);
        self.draw(&corners, 0.0, |p| {
            let weights = [[p, b, c], [a, p, c], [a, b, p]].map(|part| twice_area(part) / whole);
            let value = weights.iter().zip(values).map(|(weight, value)| weight * value).sum();
            weights.iter().all(|&weight| weight >= -1e-9).then_some((value, 0.0))
        });
    }

    /// Beside an edge of the hull, a node takes the value of the edge's nearest point.
    fn draw_beside(&mut self, ends @ [a, b]: [&Point; 2], values: [f64; 2], reach: f64) {
        let (dx, dy) = (b.x - a.x, b.y - a.y);
        self.draw(&ends, reach, |p| {
            let share =
                (((p.x - a.x) * dx + (p.y - a.y) * dy) / (dx * dx + dy * dy)).clamp(0.0, 1.0);
            let distance = (p.x - a.x - share * dx).hypot(p.y - a.y - share * dy);
            Some((values[0] + share * (values[1] - values[0]), distance))
        });
    }
}
