//! Opens a grid: its file or its values, with the keys that override what those state.

mod formats;
mod layout;

use std::path::PathBuf;

use super::case::Values;
use crate::Result;
use crate::format::array::{Array, Axis, Store};
use crate::medium::{Grid, Measure, Quantity};
use crate::space::Point;

/// A grid, and what the case says about it.
#[derive(Clone, Debug, Default)]
pub struct GridSpec {
    /// With `values`, this is only a name for messages.
    pub file: PathBuf,
    pub values: Option<Values>,
    pub shape: Option<[usize; 3]>,
    pub spacing: Option<Point>,
    pub origin: Option<Point>,
    /// The axes, from the fastest varying in the file to the slowest.
    pub fastest: Option<[usize; 3]>,
    /// The key `type`, such as `f32le`.
    pub sample_type: Option<String>,
    /// The file's format, where its name does not tell.
    pub format: Option<String>,
    pub scale: Option<f64>,
    pub quantity: Option<Quantity>,
    pub length_scale: Option<f64>,
    pub dataset: Option<String>,
    /// Where the case gives this grid, for errors.
    pub place: String,
}

impl GridSpec {
    pub fn open(&self, measure: Measure) -> Result<Grid> {
        let array = match &self.values {
            Some(values) => Ok(in_memory(values)),
            None => formats::open(self, measure),
        };
        array.and_then(|array| layout::lay_out(array, self, measure)).map_err(|e| e.at(&self.place))
    }
}

/// Values are indexed as `[x][y][z]`, as `[x][z]` for a section, or as `[z]` for a profile.
fn in_memory(Values { shape, numbers }: &Values) -> Array {
    let axes = shape.iter().rev().copied().map(Axis::of).collect();
    let order = Some(if shape.len() == 3 { [2, 1, 0] } else { [2, 0, 1] });
    Array { order, order_is_assumed: false, ..Array::new(Store::Memory(numbers.clone()), axes) }
}
