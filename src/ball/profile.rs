//! The medium within a ball, as a function of the one direction in which it changes most.

use super::nearby::NearCell;
use super::strata::{Parity, Strata};
use super::{plane_potential, plane_weight, weight};
use crate::Result;
use crate::medium::Window;
use crate::mesh::Material;
use crate::space::{Point, dot, first_eigenvector, moved, perpendiculars, unit};

/// A density step under this fraction of the density gets no interface, and a ball has at most so
/// many.
const MIN_DENSITY_STEP: f64 = 0.02;
const MAX_INTERFACES: usize = 5;

/// The thinnest layer, and the longest piece of a profile, in radii.
const MIN_LAYER_THICKNESS: f64 = 0.03;
const MAX_PIECE_LENGTH: f64 = 1.0 / 32.0;

/// The lines of a profile: their distance from the centre in radii, their number, and their total
/// weight. They lie as near to the centre as the potential `Psi` does.
const RINGS: [(f64, usize, f64); 3] = [(0.0, 1, 0.2), (0.2, 4, 0.45), (0.45, 4, 0.35)];

/// The medium in a ball's cells.
pub struct Surroundings<'a> {
    pub centre: Point,
    pub radius: f64,
    pub cells: &'a [NearCell],
    pub window: Option<&'a Window<'a>>,
}

/// The medium between two places along an axis.
#[derive(Clone, Copy, Debug)]
pub struct Piece {
    pub start: f64,
    pub end: f64,
    pub density: f64,
    /// `1 / c^2`.
    pub slowness_squared: f64,
}

impl Piece {
    fn middle(&self) -> f64 {
        0.5 * (self.start + self.end)
    }
}

impl Surroundings<'_> {
    /// The one material of all the cells, if they have only one.
    pub fn uniform(&self) -> Option<Material> {
        let first = self.cells[0].material?;
        self.cells.iter().all(|cell| cell.material == Some(first)).then_some(first)
    }

    /// The ball's chord through `centre + offset` along a direction, as the place at which each run
    /// of one material begins.
    fn chord(&self, offset: Point, direction: Point) -> Result<Vec<(f64, Material)>> {
        let half = (self.radius.powi(2) - dot(offset, offset)).max(0.0).sqrt();
        let origin = moved(self.centre, 1.0, offset);
        let (mut runs, sliver) = (Vec::new(), 1e-6 * self.radius);
        for cell in self.cells {
            let (mut start, mut end) = (-half, half);
            for (lambda, gradient) in
                cell.shape.barycentric(origin).into_iter().zip(cell.shape.gradients())
            {
                let slope = dot(gradient, direction);
                match slope * self.radius {
                    1e-9.. => start = start.max(-lambda / slope),
                    ..-1e-9 => end = end.min(-lambda / slope),
                    _ if lambda < -1e-9 => end = -half,
                    _ => {}
                }
            }
            match (cell.material, self.window) {
                _ if end - start <= sliver => {}
                (Some(material), _) => runs.push((start, material)),
                (None, window) => {
                    let (ends, mut from) =
                        ([start, end].map(|at| moved(origin, at, direction)), start);
                    let window =
                        window.expect("a cell has no material only where there is a model");
                    window.trace(ends, cell.region, &mut |fraction, material| {
                        runs.push((from, material));
                        from = start + fraction * (end - start);
                    })?;
                }
            }
        }
        runs.sort_by(|a, b| a.0.total_cmp(&b.0));
        // A chord along a facet lies in two cells.
        runs.dedup_by(|later, earlier| later.0 - earlier.0 <= sliver || later.1 == earlier.1);
        Ok(runs)
    }

    /// The direction of change. Each weighted integral of a layered medium's gradient points along
    /// it, and several weights keep the two faces of a thin layer from cancelling.
    pub fn normal(&self) -> Result<Point> {
        const ACROSS: [f64; 5] = [-0.7, -0.35, 0.0, 0.35, 0.7];
        let mut integrals = [[0.0; 3]; 8];
        for axis in 0..3 {
            for (a, b) in ACROSS.into_iter().flat_map(|a| ACROSS.map(|b| (a, b))) {
                let mut at = [0.0; 3];
                (at[(axis + 1) % 3], at[(axis + 2) % 3]) = (a, b);
                for pair in self.chord(at.map(|x| x * self.radius), unit(axis))?.windows(2) {
                    let [(_, before), (place, after)] = [pair[0], pair[1]];
                    at[axis] = place / self.radius;
                    let steps = [[before.density, after.density], [before.speed, after.speed]];
                    for (integrals, [from, to]) in integrals.chunks_mut(4).zip(steps) {
                        let step = (to - from) / (to + from) * weight(dot(at, at));
                        for (integral, factor) in
                            integrals.iter_mut().zip([0.5, at[0], at[1], at[2]])
                        {
                            integral[axis] += factor * step;
                        }
                    }
                }
            }
        }
        let entry = |row: usize, column: usize| integrals.iter().map(|m| m[row] * m[column]).sum();
        Ok(first_eigenvector([0, 1, 2].map(|row| [0, 1, 2].map(|column| entry(row, column))), 2))
    }

    /// The mean of several chords along the normal, between two places on it.
    pub fn profile(&self, normal: Point, [start, end]: [f64; 2]) -> Result<Vec<Piece>> {
        const HEADINGS: [[f64; 2]; 4] = [[0.8, 0.6], [-0.6, 0.8], [-0.8, -0.6], [0.6, -0.8]];
        let [first, second] = perpendiculars(normal);
        let mut chords = Vec::new();
        for (ring, (distance, count, share)) in RINGS.into_iter().enumerate() {
            for heading in &HEADINGS[..count] {
                let [a, b] = [ring % 2, 1 - ring % 2].map(|k| heading[k] * distance * self.radius);
                let runs = self.chord(moved(first.map(|x| a * x), b, second), normal)?;
                chords.extend((!runs.is_empty()).then_some((share / count as f64, runs)));
            }
        }
        let cuts = ((end - start) / (MAX_PIECE_LENGTH * self.radius)).ceil();
        let even = (0..=cuts as u32).map(|k| start + (end - start) * f64::from(k) / cuts);
        let steps =
            chords.iter().flat_map(|(_, runs)| &runs[1..]).map(|run| run.0.clamp(start, end));
        let mut borders: Vec<f64> = even.chain(steps).collect();
        borders.sort_by(f64::total_cmp);
        borders.dedup_by(|later, earlier| *later - *earlier < 1e-9 * self.radius);

        let total: f64 = chords.iter().map(|chord| chord.0).sum();
        let piece = |pair: &[f64]| {
            let mut piece =
                Piece { start: pair[0], end: pair[1], density: 0.0, slowness_squared: 0.0 };
            for (share, runs) in &chords {
                let material = runs[runs[1..].partition_point(|run| run.0 <= piece.middle())].1;
                piece.density += share / total * material.density;
                piece.slowness_squared += share / total / material.speed.powi(2);
            }
            piece
        };
        Ok(borders.windows(2).map(piece).collect())
    }
}

/// The few layers that fit a profile's density best, found one interface at a time.
pub fn layers(profile: &[Piece], radius: f64) -> (Vec<f64>, Vec<f64>) {
    let mut sums = vec![[0.0; 2]];
    for piece in profile {
        let share = (piece.end - piece.start) * (plane_weight(piece.middle() / radius) + 1e-3);
        let [shares, mass] = sums[sums.len() - 1];
        sums.push([shares + share, mass + share * piece.density]);
    }
    let share = |from: usize, to: usize| sums[to][0] - sums[from][0];
    let mean = |from: usize, to: usize| (sums[to][1] - sums[from][1]) / share(from, to);
    let mut cuts = vec![0, profile.len()];
    while cuts.len() < MAX_INTERFACES + 2 {
        let gain = |cut: usize| {
            let next = cuts.partition_point(|&other| other <= cut);
            let (from, to) = (cuts[next - 1], cuts[next]);
            let is_clear = |other: usize| {
                other.is_multiple_of(profile.len())
                    || (profile[other].start - profile[cut].start).abs()
                        > MIN_LAYER_THICKNESS * radius
            };
            let step = 2.0 * (mean(from, cut) - mean(cut, to)) / (mean(from, cut) + mean(cut, to));
            let gain = step * step * share(from, cut) * share(cut, to) / share(from, to);
            (step.abs() > MIN_DENSITY_STEP && is_clear(from) && is_clear(to))
                .then_some((gain, next, cut))
        };
        let best = (1..profile.len()).filter_map(gain).max_by(|a, b| a.0.total_cmp(&b.0));
        let Some((_, next, cut)) = best else { break };
        cuts.insert(next, cut);
    }
    let interfaces = cuts[1..cuts.len() - 1].iter().map(|&cut| profile[cut].start).collect();
    (interfaces, cuts.windows(2).map(|pair| mean(pair[0], pair[1])).collect())
}

/// The slownesses and the coupling of [`super::Ball`].
///
/// A field `f` has the ball's mean `f(0) + integral of Psi laplace(f)`. For the pressure the
/// Laplacian is `p_tt / c^2`. For the normal velocity it also has `-(1 / c^2)' p_t / rho`, in
/// which `p = p(0) - u_t integral of rho`.
pub fn dispersion(profile: &[Piece], strata: &Strata, radius: f64) -> ([f64; 2], f64) {
    let slowest = profile.iter().fold(0.0, |slowest, piece| piece.slowness_squared.max(slowest));
    let mut coupling = 0.0;
    let slowness = [Parity::Pressure, Parity::NormalVelocity].map(|parity| {
        let images = strata.images(0.0, parity, radius);
        let potential = |at: f64| {
            let layer = strata.layer_at(at);
            let terms =
                images[layer].iter().map(|i| i.strength * plane_potential((at - i.at) / radius));
            radius * strata.weight_factor(layer, parity) * terms.sum::<f64>()
        };
        let (mut total, mut weighted) = (0.0, 0.0);
        for piece in profile {
            let at = piece.middle();
            let share = potential(at) * strata.static_field(at, parity) * (piece.end - piece.start);
            (total, weighted) = (total + share, weighted + share * piece.slowness_squared);
        }
        for pair in profile.windows(2).filter(|_| parity == Parity::NormalVelocity) {
            let (at, step) = (pair[1].start, pair[1].slowness_squared - pair[0].slowness_squared);
            let term = potential(at) * step / strata.density_at(at);
            coupling += term;
            weighted += term * strata.integral(at, |rho| rho) * strata.static_field(0.0, parity);
        }
        // On a wall where the field is zero, so are both sums.
        let mean = Some(weighted / total).filter(|mean| mean.is_finite()).unwrap_or(slowest);
        mean.clamp(0.0, 1.2 * slowest).sqrt()
    });
    (slowness, coupling)
}
