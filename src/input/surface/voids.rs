//! Samples with no data: small voids are filled from their rims, and large ones are refused.

use std::collections::VecDeque;
use std::path::Path;

use crate::display::{count, percent};
use crate::mesh::Surface;
use crate::{Error, Result};

/// The marks for no data that programs use, often without saying so.
const MARKS: [f64; 9] =
    [-999.0, -999.25, -9999.0, -99999.0, -999999.0, -32767.0, -32768.0, 9999.0, 99999.0];

/// Larger numbers are marks too, such as Surfer's 1.7e38 and NetCDF's 1e37.
const MAX_VALUE: f64 = 1e8;

/// The largest share of the samples, and the farthest from data, that may be filled.
const MAX_SHARE: f64 = 0.2;
const MAX_DISTANCE: usize = 32;

/// Over-relaxation, about right for voids of some tens of samples.
const RELAXATION: f64 = 1.8;

/// Makes NaN of a usual mark, if it lies further from the other values than those from each other.
pub fn find_unmarked(surface: &mut Surface) {
    let is_wild = |value: f64| value.is_nan() || value.abs() > MAX_VALUE;
    let others = surface.depths.iter().copied().filter(|v| !is_wild(*v) && !MARKS.contains(v));
    let [low, high] = [f64::min, f64::max].map(|pick| others.clone().fold(f64::NAN, pick));
    let is_apart = |value: f64| {
        low.is_nan() || (low - value).max(value - high) > (high - low).max(0.1 * value.abs())
    };
    for value in &mut surface.depths {
        if is_wild(*value) || (MARKS.contains(value) && is_apart(*value)) {
            *value = f64::NAN;
        }
    }
}

/// Solves Laplace's equation in the voids, which is smooth and adds no hill or pit.
pub fn fill(surface: &mut Surface, file: &Path) -> Result<()> {
    let ([nx, ny], depths) = (surface.shape, &mut surface.depths);
    let voids: Vec<usize> = (0..depths.len()).filter(|&at| !depths[at].is_finite()).collect();
    let Some(&first) = voids.first() else { return Ok(()) };
    let neighbours = move |at: usize| {
        let (i, j) = (at / ny, at % ny);
        let all = [
            (i > 0, at.wrapping_sub(ny)),
            (i + 1 < nx, at + ny),
            (j > 0, at.wrapping_sub(1)),
            (j + 1 < ny, at + 1),
        ];
        all.into_iter().filter_map(|(exists, at)| exists.then_some(at))
    };

    // Each void starts from the nearest value.
    let rim = voids.iter().flat_map(|&at| neighbours(at)).filter(|&at| depths[at].is_finite());
    let mut queue: VecDeque<_> = rim.map(|at| (at, 0)).collect();
    let (mut farthest, mut distance) = (first, 0);
    while let Some((at, steps)) = queue.pop_front() {
        (farthest, distance) = (at, steps);
        for next in neighbours(at) {
            if !depths[next].is_finite() {
                depths[next] = depths[at];
                queue.push_back((next, steps + 1));
            }
        }
    }
    let share = voids.len() as f64 / depths.len() as f64;
    let [x, y] = [(0, farthest / ny), (1, farthest % ny)]
        .map(|(axis, index)| (surface.origin[axis] + index as f64 * surface.spacing[axis]) as f32);
    let (how_many, part) = (count(voids.len() as u64, "sample"), percent(share));
    let what = format!(
        "{} has no data in {how_many} ({part} of those needed), as at ({x}, {y})",
        file.display()
    );
    if share > MAX_SHARE || distance > MAX_DISTANCE {
        return Err(Error::input(what).cure(
            "fill it from other data, or with `gdal_fillnodata`, or keep the box off it \
             with mesh.min and mesh.max",
        ));
    }
    for _ in 0..150 + 20 * distance {
        for &at in &voids {
            let mean = neighbours(at).map(|next| depths[next]).sum::<f64>()
                / neighbours(at).count() as f64;
            depths[at] += RELAXATION * (mean - depths[at]);
        }
    }
    tracing::warn!("{what}; the void is filled smoothly from its rim");
    Ok(())
}
