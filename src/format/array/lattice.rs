//! Points, in any order, that fill a rectangular lattice.

use super::{Array, Axis, Store};

/// The different values of a coordinate, in order. Those that differ only by rounding are one.
pub fn levels(coordinates: &[f64]) -> Vec<f64> {
    let mut levels = coordinates.to_vec();
    levels.sort_by(f64::total_cmp);
    let slack = levels.last().map_or(0.0, |last| 1e-7 * (last - levels[0]));
    levels.dedup_by(|next, kept| *next - *kept <= slack);
    levels
}

/// The array of `values`, with an axis for each list of `coordinates`, the first fastest.
/// `None` unless each node of the lattice has exactly one point.
pub fn fill(coordinates: &[Vec<f64>], values: &[f64]) -> Option<Array> {
    let levels: Vec<_> = coordinates.iter().map(|along| levels(along)).collect();
    let nodes =
        levels.iter().try_fold(1usize, |product, along| product.checked_mul(along.len()))?;
    if nodes != values.len() {
        return None;
    }
    let mut filled = vec![None; nodes];
    for (point, &value) in values.iter().enumerate() {
        let node = levels.iter().zip(coordinates).rev().fold(0, |node, (levels, along)| {
            node * levels.len() + levels.partition_point(|&level| level <= along[point]).max(1) - 1
        });
        filled[node] = Some(value);
    }
    let values: Vec<f64> = filled.into_iter().collect::<Option<_>>()?;
    let axes = levels.into_iter().map(Axis::through).collect::<Option<_>>()?;
    Some(Array::new(Store::Memory(values.into()), axes))
}
