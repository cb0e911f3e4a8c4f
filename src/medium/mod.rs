//! Density and wave speed: from the earth model to the medium in each cell.

mod average;
mod description;
mod fill;
pub mod grid;
mod sampler;
mod section;
mod slowest;
#[cfg(test)]
mod tests;
mod variation;
mod warnings;
mod window;

use std::ops::Range;

pub use description::{Layer, Medium, Property, Region, RegionTag, Sampling};
pub use fill::Tags;
pub use grid::{Grid, Measure, Quantity};
pub use sampler::Sampler;
pub use variation::{CellMedium, Variation};
pub use window::{RegionNumber, Window};

use crate::mesh::Material;
use crate::space::{Bounds, Frame};
use crate::{Error, Result};

/// The earth model, with its grids open. They are read a tile at a time.
#[derive(Debug)]
pub struct Model {
    pub speed_grid: Option<Grid>,
    pub density_grid: Option<Grid>,
    /// From the top down. Together they hold every depth.
    pub strata: Vec<Stratum>,
    pub regions: Vec<Region>,
    /// Where the model lies on the map. Only a rotated survey has a frame of its own.
    pub frame: Frame,
}

/// The depths of one layer, or those above the first, with what is uniform there. What is not comes
/// from its grid, or else, for the density, from Gardner's rule.
#[derive(Clone, Debug)]
pub struct Stratum {
    pub depths: Range<f64>,
    pub speed: Option<f64>,
    pub density: Option<f64>,
}

impl Model {
    /// Reads and checks the headers of the model's grids.
    pub fn open(medium: &Medium) -> Result<Self> {
        let split = |property: &Option<Property>| match property {
            Some(Property::Uniform(value)) => Ok((Some(*value), None)),
            Some(Property::Grid(grid)) => grid.get().map(|grid| (None, Some(grid))),
            None => Ok((None, None)),
        };
        let (speed, speed_grid) = split(&medium.velocity)?;
        let (density, density_grid) = split(&medium.density)?;
        warnings::warn_of_units(medium);
        let background = Layer { top: f64::NEG_INFINITY, velocity: None, density: None };
        let bottoms = medium.layers.iter().map(|layer| layer.top).chain([f64::INFINITY]);
        let strata = [&background].into_iter().chain(&medium.layers).zip(bottoms);
        let strata = strata.map(|(layer, bottom)| Stratum {
            depths: layer.top..bottom,
            speed: layer.velocity.or(speed),
            density: layer.density.or(density),
        });

        Ok(Self {
            frame: common_frame(speed_grid.as_ref(), density_grid.as_ref())?,
            strata: strata.collect(),
            regions: medium.regions.clone(),
            speed_grid,
            density_grid,
        })
    }

    /// The box from the first sample of a 3D velocity grid to its last.
    pub fn bounds(&self) -> Option<Bounds> {
        let grid = self.speed_grid.as_ref()?;
        grid.shape.iter().all(|&count| count > 1).then(|| grid.bounds())
    }

    /// The layers' tops inside a box, each with the slower of the uniform speeds that meet there.
    pub fn layer_tops(&self, bounds: Bounds) -> impl Iterator<Item = (f64, f64)> {
        self.meetings(bounds).filter_map(|[above, below]| {
            Some((below.depths.start, above.speed.into_iter().chain(below.speed).reduce(f64::min)?))
        })
    }

    fn stratum_at(&self, depth: f64) -> &Stratum {
        &self.strata[self.strata[1..].partition_point(|stratum| stratum.depths.start <= depth)]
    }

    /// The speed and the density that come from no grid in a region's part of a stratum.
    fn uniform_values(&self, stratum: &Stratum, region: RegionNumber) -> [Option<f64>; 2] {
        let given = (region as usize).checked_sub(1).map(|index| &self.regions[index]);
        [
            given.and_then(|region| region.velocity).or(stratum.speed),
            given.and_then(|region| region.density).or(stratum.density),
        ]
    }

    /// The pairs of strata that meet inside a box.
    fn meetings(&self, bounds: Bounds) -> impl Iterator<Item = [&Stratum; 2]> {
        let strata = move || self.strata_in(bounds).map(|(stratum, _)| stratum);
        strata().zip(strata().skip(1)).map(<[_; 2]>::from)
    }

    /// The strata that a box reaches by more than rounding, each cut to the box.
    fn strata_in(&self, bounds: Bounds) -> impl Iterator<Item = (&Stratum, Bounds)> {
        self.strata.iter().filter_map(move |stratum| {
            let mut slab = bounds;
            slab.min[2] = bounds.min[2].max(stratum.depths.start);
            slab.max[2] = bounds.max[2].min(stratum.depths.end);
            (slab.extent()[2] > bounds.tolerance()).then_some((stratum, slab))
        })
    }
}

fn common_frame(speed: Option<&Grid>, density: Option<&Grid>) -> Result<Frame> {
    if let (Some(speed), Some(density)) = (speed, density)
        && let (Some(first), Some(second)) = (speed.frame, density.frame)
        && !first.agrees_with(second)
    {
        let cause = format!("the velocity lies at {first}, but the density at {second}");
        let cure = "give grids of one survey, or the `origin` of each in their common frame";
        return Err(Error::input(cause).at(&density.place).cure(cure));
    }
    Ok([speed, density].into_iter().find_map(|grid| grid?.frame).unwrap_or_default())
}

fn no_speed_at(depth: f64) -> Error {
    Error::input(format!("the medium has no velocity at z = {depth}"))
        .cure("give medium.velocity, or layers or regions that cover the whole mesh")
}

/// Gardner's rule in SI units. It is for rock, and would make water twice as heavy as it is.
pub fn gardner(speed: f64) -> f64 {
    if (1400.0..=1540.0).contains(&speed) { 1000.0 } else { 310.0 * speed.sqrt().sqrt() }
}
