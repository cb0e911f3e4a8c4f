//! A gently curved wall within a ball, as the plane that fits it and a curvature.
//!
//! With `n` the distance from that plane and `r` that from the ball's axis, in radii, the wall lies
//! at `n = K (r^2 - 1/4) / 4`. Under a free one the pressure at low frequency is proportional to
//! `P = n + K (n^2 / 2 - r^2 / 4 + 1 / 16)`. The ball's weight is scaled to be exact for that field.

use nalgebra::{SMatrix, SVector};
use serde::{Deserialize, Serialize};

use super::walls::{Facet, Mirror};
use crate::space::{
    Point, cross, difference, dot, height_in_triangle, length, moved, normalized, perpendiculars,
    unit,
};

/// A facet is sampled at the centres of this many squared equal triangles.
const CUTS: usize = 6;
/// The largest root mean square distance of the wall from its plane, and the largest `K`.
const MAX_DEVIATION: f64 = 0.15;
const MAX_CURVATURE: f64 = 1.5;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Curved {
    /// `K`, which is positive under a hill.
    curvature: f64,
    /// `P` and `dP/dn` at the true station.
    pub at_station: [f64; 2],
    /// How far the ball moves along the plane's outward normal, to be as deep as the station.
    pub shift: f64,
}

impl Curved {
    /// `P` and `dP/dn`.
    pub fn static_field(&self, n: f64, r_squared: f64) -> [f64; 2] {
        [
            n + self.curvature * (n * n / 2.0 - r_squared / 4.0 + 1.0 / 16.0),
            1.0 + self.curvature * n,
        ]
    }
}

/// The mirror for these facets, square with the `others`. `None` if they bend too much.
pub fn fit(wall: &[Facet], radius: f64, others: &[Mirror]) -> Option<Mirror> {
    let samples = Vec::from_iter(wall.iter().flat_map(|facet| samples(facet, radius)));
    let weight = |point: Point, area: f64, normal: Point| {
        area * (1.0 - dot(point, point) + dot(point, normal).powi(2)).max(0.0).powi(2)
    };
    let mut normal = wall.first()?.normal;
    for _ in 0..2 {
        let sum = samples.iter().fold([0.0; 3], |sum, &(point, area, own)| {
            moved(sum, weight(point, area, normal), own)
        });
        normal = normalized(
            others
                .iter()
                .fold(sum, |rest, other| moved(rest, -dot(rest, other.normal), other.normal)),
        );
    }

    // The least squares for the wall's distance, as a quadratic in the plane.
    let tangents = perpendiculars(normal);
    let (mut matrix, mut right, mut squares) =
        (SMatrix::<f64, 6, 6>::zeros(), SVector::<f64, 6>::zeros(), 0.0);
    for &(point, area, _) in &samples {
        let ([x, y], weight, distance) = (
            tangents.map(|along| dot(along, point)),
            weight(point, area, normal),
            dot(point, normal),
        );
        let terms = SVector::from([1.0, x * x + y * y - 0.25, x, y, x * y, x * x - y * y]);
        matrix += SMatrix::from_fn(|row, column| weight * terms[row] * terms[column]);
        (right, squares) =
            (right + terms * (weight * distance), squares + weight * distance * distance);
    }
    let total = matrix[(0, 0)];
    let deviation = (squares / total - (right[0] / total).powi(2)).max(0.0).sqrt();
    // A ball that only touches the wall sees too little of it to tell its shape.
    (1..6).for_each(|term| matrix[(term, term)] += 1e-4 * total);
    let fit = matrix.cholesky()?.solve(&right);
    let (plane, curvature) = (fit[0], -4.0 * fit[1]);
    if !(deviation <= MAX_DEVIATION && curvature.abs() <= MAX_CURVATURE) {
        return None;
    }

    // A shallow source's strength is proportional to its depth, so the ball keeps that.
    let depth = depth(wall, normal).map_or(plane, |depth| depth / radius).max(0.0);
    let nearness = (1.0 - depth).max(0.0);
    let distance = (plane + nearness * (depth - plane)).max(0.0);
    let mut curved = Curved { curvature, at_station: [0.0; 2], shift: radius * (plane - distance) };
    let (shallow, deep) = (
        [depth + curvature * depth * depth / 2.0, 1.0 + curvature * depth],
        curved.static_field(distance, 0.0),
    );
    curved.at_station = [0, 1].map(|k| deep[k] + nearness.powi(2) * (shallow[k] - deep[k]));
    Some(Mirror {
        normal,
        distance: radius * distance,
        reflection: wall[0].condition.reflection(),
        curved: Some(curved),
    })
}

/// Points on a facet, in radii from the centre, each with its area and the facet's normal.
fn samples(facet: &Facet, radius: f64) -> impl Iterator<Item = (Point, f64, Point)> + use<> {
    let ([a, b, c], normal) =
        (facet.corners.map(|corner| corner.map(|x| x / radius)), facet.normal);
    let [u, v] = [b, c].map(|corner| difference(corner, a).map(|x| x / CUTS as f64));
    let area = 0.5 * length(cross(u, v));
    (0..CUTS * CUTS).map(move |k| {
        let (i, j) = (k / CUTS, k % CUTS);
        let [s, t] = [i, j].map(|k| {
            if i + j < CUTS { k as f64 + 1.0 / 3.0 } else { (CUTS - k) as f64 - 1.0 / 3.0 }
        });
        (moved(moved(a, s, u), t, v), area, normal)
    })
}

/// The centre's depth along the normal. Under a top it comes from the vertical depth, which is the
/// true one whatever the slope of the facet above.
fn depth(wall: &[Facet], normal: Point) -> Option<f64> {
    let up = if normal[2].abs() > 0.3 { unit(2).map(|x| x * normal[2].signum()) } else { normal };
    let [x, y] = perpendiculars(up);
    let turned =
        |facet: &Facet| facet.corners.map(|corner| [x, y, up].map(|axis| dot(axis, corner)));
    wall.iter()
        .find_map(|facet| height_in_triangle(turned(facet), [0.0; 3]))
        .map(|height| height * dot(up, normal))
}
