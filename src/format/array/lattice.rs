//! Points, in any order, that fill a rectangular lattice.

use super::{Array, Axis, Store};

/// The different values of a coordinate, in order. Those that differ only by rounding are one.
fn levels(coordinates: &[f64]) -> Vec<f64> {
    let mut levels = coordinates.to_vec();
    levels.sort_by(f64::total_cmp);
    let slack = levels.last().map_or(0.0, |last| 1e-7 * (last - levels[0]));
    levels.dedup_by(|next, kept| *next - *kept <= slack);
    levels
}

/// The array of `values`, with an axis for each list of `coordinates`, the first fastest.
/// `None` if a node has two points, or if more than `max_voids` have none. Those become NaN.
pub fn fill(coordinates: &[Vec<f64>], values: &[f64], max_voids: usize) -> Option<Array> {
    let levels: Vec<_> = coordinates.iter().map(|along| levels(along)).collect();
    let nodes =
        levels.iter().try_fold(1usize, |product, along| product.checked_mul(along.len()))?;
    if !(values.len()..=values.len() + max_voids).contains(&nodes) {
        return None;
    }
    let mut filled = vec![None; nodes];
    for (point, &value) in values.iter().enumerate() {
        let node = levels.iter().zip(coordinates).rev().fold(0, |node, (levels, along)| {
            node * levels.len() + levels.partition_point(|&level| level <= along[point]).max(1) - 1
        });
        if filled[node].replace(value).is_some() {
            return None;
        }
    }
    let values: Vec<f64> = filled.into_iter().map(|value| value.unwrap_or(f64::NAN)).collect();
    let axes = levels.into_iter().map(Axis::through).collect::<Option<_>>()?;
    Some(Array::new(Store::Memory(values.into()), axes))
}
