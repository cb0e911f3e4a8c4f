//! The matrices of one span on the device, laid out as `kernels/matrices.cuh` reads them.

use std::ops::Range;

use rayon::prelude::*;

use super::array::Array;
use super::numbers;
use super::streams::{MAX_COPY_BYTES, Streams};
use super::thread_map::WARP;
use crate::Result;
use crate::backend::{Level, Span};
use crate::problem::Precision;

/// The tiles of cells that a span reaches into.
fn tiles(span: &Span) -> Range<usize> {
    span.cells.start / WARP..span.cells.end.div_ceil(WARP)
}

/// How many numbers the array has.
pub fn length(level: &Level, span: &Span) -> usize {
    tiles(span).len() * WARP * level.layout.matrix_numbers(span.weighting)
}

/// Makes the matrices a few tiles at a time, so that the host never holds them all.
pub fn upload(
    level: &Level,
    span: &Span,
    precision: Precision,
    streams: &mut Streams,
) -> Result<Option<Array>> {
    let each = level.layout.matrix_numbers(span.weighting);
    if each == 0 {
        return Ok(None);
    }
    let array = Array::new(length(level, span) * precision.width())?;
    let encode = |&tile: &usize| {
        let of_cell = |cell| {
            if span.cells.contains(&cell) { (level.matrices)(cell) } else { vec![0.0; each] }
        };
        let cells: Vec<Vec<f64>> = (tile * WARP..(tile + 1) * WARP).map(of_cell).collect();
        numbers::encode(precision, (0..each).flat_map(|at| cells.iter().map(move |cell| cell[at])))
    };
    let (tiles, tile_bytes) = (Vec::from_iter(tiles(span)), WARP * each * precision.width());
    for batch in tiles.chunks((MAX_COPY_BYTES / tile_bytes).max(rayon::current_num_threads())) {
        let bytes = batch.par_iter().map(encode).collect::<Vec<_>>().concat();
        streams.upload(&bytes, &array, (batch[0] - tiles[0]) * tile_bytes)?;
    }
    Ok(Some(array))
}
