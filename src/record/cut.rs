//! The cells that a plane cuts, and the samples of the plane in each.

use std::ops::Range;

use rayon::prelude::*;

use super::frames::{Fields, Filming};
use crate::Result;
use crate::element::Simplex;
use crate::format::slices::{Plane, Section};
use crate::medium::{Model, Window};
use crate::mesh::{Material, Tetrahedron};
use crate::parallel::World;
use crate::setup::Part;
use crate::space::{Bounds, difference, dot, length};

/// How many cells' fields are held in memory at once.
const BATCH: usize = 4096;

/// A *hit* is a sample in a cell. A sample on a facet has several, perhaps on several ranks, and
/// takes their mean as a receiver does.
pub struct Cut {
    pub plane: Plane,
    /// This rank's cells that have hits.
    cells: Vec<CutCell>,
    /// On the root: each hit's sample, and its place among all ranks' hits. They are in the order
    /// of the cells' global numbers, so that no sum depends on the partition.
    hits: Vec<(u32, u32)>,
}

struct CutCell {
    cell: u32,
    shape: Tetrahedron,
    samples: Vec<u32>,
}

impl Cut {
    /// Collective.
    pub fn new(plane: Plane, part: &Part, world: &World) -> Self {
        let tolerance = part.bounds.tolerance();
        let cut = |cell: usize| {
            let shape = part.mesh.tetrahedron(cell);
            let samples = samples_in(&shape, &plane, tolerance);
            (!samples.is_empty()).then_some(CutCell { cell: cell as u32, shape, samples })
        };
        let cells: Vec<CutCell> = (0..part.owned).into_par_iter().filter_map(cut).collect();

        let numbered = |cut: &CutCell| (part.numbers[cut.cell as usize], cut.samples.clone());
        let all = world.gather(&cells.iter().map(numbered).collect::<Vec<_>>());
        let (mut placed, mut place) = (Vec::new(), 0);
        for (number, samples) in all.iter().flatten() {
            placed.push((number, samples, place));
            place += samples.len() as u32;
        }
        placed.sort_unstable_by_key(|&(number, ..)| number);
        let hits =
            placed.into_iter().flat_map(|(_, samples, at)| samples.iter().copied().zip(at..));
        Self { plane, cells, hits: hits.collect() }
    }

    /// The medium on the plane. Collective; only the root gets its values.
    pub fn section(&self, Filming { part, model, world, .. }: Filming) -> Result<Section> {
        let of_hits = |index: usize, window: Option<&Window>| {
            let (cut, cell) = (&self.cells[index], self.cells[index].cell as usize);
            let at = |&sample: &u32| {
                let (window, point) = (
                    window.filter(|_| part.medium(cell).is_some()),
                    self.plane.point(sample as usize),
                );
                let inside = window.map(|window| window.material(point, part.regions[cell]));
                Ok(inside.transpose()?.flatten().unwrap_or(part.materials[cell]))
            };
            cut.samples.iter().map(at).collect::<Result<Vec<Material>>>()
        };
        let reach = |index: usize| {
            Bounds::around(
                self.cells[index].samples.iter().map(|&at| self.plane.point(at as usize)),
            )
        };
        let materials = world.agree(Model::with_any_windows(
            model,
            part.bounds,
            (self.cells.len(), reach),
            of_hits,
        ))?;
        let materials = || materials.iter().flatten();
        Ok(Section {
            plane: self.plane.clone(),
            speed: self.assemble(materials().map(|material| material.speed).collect(), world),
            density: self.assemble(materials().map(|material| material.density).collect(), world),
        })
    }

    /// The pressure at this rank's hits.
    pub fn pressure(&self, element: &Simplex, fields: Fields) -> Result<Vec<f64>> {
        // Where all coordinates are 1, the basis is the constant factors of its monomials.
        let factors = element.basis(&[1.0; 4]);
        let mut values = Vec::new();
        for batch in self.cells.chunks(BATCH) {
            let fields = fields(&batch.iter().map(|cut| cut.cell).collect::<Vec<_>>())?;
            let cells = batch.par_iter().zip(fields.par_chunks(4 * element.nodes()));
            values.par_extend(cells.flat_map_iter(|(cut, field)| {
                let terms: Vec<f64> = factors.iter().zip(field).map(|(f, p)| f * p).collect();
                let mut powers = vec![[1.0; 4]; element.degree + 1];
                cut.samples.iter().map(move |&sample| {
                    let point = cut.shape.barycentric(self.plane.point(sample as usize));
                    for k in 1..powers.len() {
                        powers[k] = [0, 1, 2, 3].map(|i| powers[k - 1][i] * point[i]);
                    }
                    let monomial = |&[a, b, c, d]: &[usize; 4]| {
                        powers[a][0] * powers[b][1] * powers[c][2] * powers[d][3]
                    };
                    terms.iter().zip(&element.indices).map(|(t, i)| t * monomial(i)).sum::<f64>()
                })
            }));
        }
        Ok(values)
    }

    /// Turns each rank's values at its hits into the plane's array, on the root. Collective.
    pub fn assemble(&self, values: Vec<f64>, world: &World) -> Vec<f64> {
        let values = world.gather(&values).concat();
        let mut sums = vec![(0.0, 0.0); if world.is_root() { self.plane.samples() } else { 0 }];
        for &(sample, place) in &self.hits {
            let (sum, count) = &mut sums[sample as usize];
            *sum += values[place as usize];
            *count += 1.0;
        }
        sums.into_iter()
            .map(|(sum, count)| if count > 0.0 { sum / count } else { f64::NAN })
            .collect()
    }
}

/// The samples that are in a cell, or no farther than `tolerance` beyond any of its facets.
fn samples_in(cell: &Tetrahedron, plane: &Plane, tolerance: f64) -> Vec<u32> {
    let Bounds { min, max } = Bounds::around(cell.0);
    if plane.at < min[plane.axis] - tolerance || plane.at > max[plane.axis] + tolerance {
        return Vec::new();
    }
    let [columns, rows] = [0, 1].map(|i| -> Range<usize> {
        let (axis, line) = (Plane::axes(plane.axis)[i], &plane.lines[i]);
        line.partition_point(|&at| at < min[axis] - tolerance)
            ..line.partition_point(|&at| at <= max[axis] + tolerance)
    });
    let inward = cell.gradients().map(|gradient| gradient.map(|part| part / length(gradient)));
    let is_inside = |&sample: &usize| {
        let point = plane.point(sample);
        (0..4).all(|f| dot(inward[f], difference(point, cell.0[(f + 1) % 4])) >= -tolerance)
    };
    let width = plane.lines[0].len();
    let nearby = rows.flat_map(|row| columns.clone().map(move |column| row * width + column));
    nearby.filter(is_inside).map(|sample| sample as u32).collect()
}

/// A plane whose samples run from side to side of the box, no farther apart than `spacing`.
pub fn spanning(bounds: Bounds, axis: usize, at: f64, spacing: f64) -> Plane {
    let line = |axis: usize| {
        let extent = bounds.extent()[axis];
        let gaps = (extent / spacing - 1e-9).ceil().max(1.0);
        (0..=gaps as usize).map(|k| bounds.min[axis] + extent * k as f64 / gaps).collect()
    };
    Plane { axis, at, lines: Plane::axes(axis).map(line) }
}

/// The longer side of the box's section across an axis.
pub fn longer_side(bounds: Bounds, axis: usize) -> f64 {
    Plane::axes(axis).map(|axis| bounds.extent()[axis]).into_iter().fold(0.0, f64::max)
}
