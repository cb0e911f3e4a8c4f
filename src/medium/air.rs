//! Air above the ground in a grid: zeros, NaN, or about 340 m/s from the top down.

use std::sync::Arc;

use super::grid::{Air, Block, Grid};
use super::{Measure, Model};
use crate::Result;
use crate::mesh::Surface;
use crate::space::Bounds;

/// The speeds and densities of air, in SI units.
const AIR: [std::ops::RangeInclusive<f64>; 2] = [300.0..=360.0, 0.0..=2.0];
/// The ground is at least this many times as fast, unlike a loose soil that stiffens with depth.
const MIN_JUMP: f64 = 1.2;
/// So many columns along x and y are looked at first, and this share of them must begin in air.
const PROBES: usize = 32;
const MIN_SHARE: f64 = 0.01;
/// How many depths are read at once.
const DEPTHS: usize = 32;

impl Model {
    /// The air in each grid, within a box or else anywhere. It is only found if every column has
    /// ground beneath it. With `markers_only`, a speed of 340 m/s is a medium like any other.
    pub fn find_air(&self, bounds: Option<Bounds>, markers_only: bool) -> Result<[Option<Air>; 2]> {
        let find = |grid: Option<&Grid>, markers_only| {
            let Some(grid) = grid else { return Ok(None) };
            let whole = grid.shape.map(|count| 0..count);
            grid.find_air(
                bounds.map_or(whole, |bounds| grid.window(bounds, bounds.tolerance())),
                markers_only,
            )
        };
        let speed = find(self.speed_grid.as_ref(), markers_only)?;
        let density = find(self.density_grid.as_ref(), markers_only || speed.is_none())?;
        Ok([speed, density])
    }

    /// Gives the air the values of the ground beneath it, which cells at the top may reach into.
    pub fn remove_air(&mut self, air: [Option<Air>; 2]) {
        self.ground =
            self.speed_grid.as_ref().zip(air[0].as_ref()).map(|(grid, air)| grid.ground(air));
        for (grid, air) in [&mut self.speed_grid, &mut self.density_grid].into_iter().zip(air) {
            grid.iter_mut().zip(air).for_each(|(grid, air)| grid.air = Some(Arc::new(air)));
        }
    }
}

impl Grid {
    fn find_air(&self, [x, y, z]: Block, markers_only: bool) -> Result<Option<Air>> {
        let is_marker = |stored: f64| stored == 0.0 || stored.is_nan();
        let range = &AIR[usize::from(self.measure == Measure::Density)];
        let is_air =
            |stored: f64| is_marker(stored) || !markers_only && range.contains(&self.in_si(stored));

        let probes =
            |range: &std::ops::Range<usize>| range.clone().step_by(range.len().div_ceil(PROBES));
        let (mut probed, mut in_air) = (0.0, 0.0);
        for (i, j) in probes(&x).flat_map(|i| probes(&y).map(move |j| (i, j))) {
            let tile = self.tile([i..i + 1, j..j + 1, z.start..z.start + 1])?;
            (probed, in_air) =
                (probed + 1.0, in_air + f64::from(is_air(tile.value([i, j, z.start]))));
        }
        if in_air < (MIN_SHARE * probed).max(probed.min(2.0)) {
            return Ok(None);
        }

        let whole_x = x.clone();
        let mut ground = Vec::with_capacity(x.len() * y.len());
        let rows = (self.tile_samples / (DEPTHS * y.len())).max(1);
        for x in x.clone().step_by(rows).map(|i| i..x.end.min(i + rows)) {
            let mut found = vec![None; x.len() * y.len()];
            for z in z.clone().step_by(DEPTHS).map(|k| k..z.end.min(k + DEPTHS)) {
                let tile = self.tile([x.clone(), y.clone(), z.clone()])?;
                for (column, found) in
                    found.iter_mut().enumerate().filter(|(_, found)| found.is_none())
                {
                    let value =
                        |k| tile.value([x.start + column / y.len(), y.start + column % y.len(), k]);
                    *found = z.clone().find(|&k| !is_air(value(k))).map(|k| (k as u32, value(k)));
                }
                if !found.contains(&None) {
                    break;
                }
            }
            let is_ground = |&(_, stored): &(u32, f64)| {
                markers_only || self.in_si(stored) > MIN_JUMP * range.end()
            };
            if !found.iter().all(|found| found.as_ref().is_some_and(is_ground)) {
                return if markers_only { Ok(None) } else { self.find_air([whole_x, y, z], true) };
            }
            ground.extend(found.into_iter().flatten());
        }
        Ok(Some(Air { columns: [whole_x, y], ground }))
    }

    /// The smoothest surface that stays within half a sample of the top of each column's ground.
    pub fn ground(&self, Air { columns: [x, y], ground }: &Air) -> Surface {
        const SWEEPS: usize = 16;
        let border = |&(k, _): &(u32, f64)| self.origin[2] + (f64::from(k) - 0.5) * self.spacing[2];
        let borders = Vec::from_iter(ground.iter().map(border));
        let (mut depths, shape, slack) =
            (borders.clone(), [x.len(), y.len()], 0.5 * self.spacing[2]);
        for (count, stride) in (0..SWEEPS).flat_map(|_| [(shape[0], shape[1]), (shape[1], 1)]) {
            let smoothed = |at: usize| match (1..count - 1).contains(&(at / stride % count)) {
                true => 0.25 * (depths[at - stride] + depths[at + stride]) + 0.5 * depths[at],
                false => depths[at],
            };
            depths = (0..depths.len())
                .map(|at| smoothed(at).clamp(borders[at] - slack, borders[at] + slack))
                .collect();
        }
        let origin = [(0, x), (1, y)]
            .map(|(axis, range)| self.origin[axis] + range.start as f64 * self.spacing[axis]);
        Surface { shape, spacing: [self.spacing[0], self.spacing[1]], origin, depths }
    }
}
