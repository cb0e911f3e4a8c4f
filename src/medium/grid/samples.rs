//! Where a grid's samples are kept: in memory, or behind a reader.

use std::fmt::Debug;
use std::ops::Range;

use rayon::prelude::*;

use crate::Result;

pub trait Samples: Debug + Send + Sync {
    /// Reads a block of an array of these `counts`. All three list the fastest axis first.
    fn read(&self, counts: [usize; 3], block: &[Range<usize>; 3]) -> Result<Vec<f64>>;

    /// If the user may have named the wrong type of number: that type, and the same with its bytes
    /// swapped.
    fn types(&self) -> Option<[String; 2]> {
        None
    }
}

impl Samples for Vec<f64> {
    fn read(&self, counts: [usize; 3], block: &[Range<usize>; 3]) -> Result<Vec<f64>> {
        by_rows(counts, block, |at, row| {
            row.copy_from_slice(&self[at..at + row.len()]);
            Ok(())
        })
    }
}

/// Gathers a block with `read`, which fills a row from the number of its first sample.
pub fn by_rows(
    counts: [usize; 3],
    [fast, middle, slow]: &[Range<usize>; 3],
    read: impl Fn(usize, &mut [f64]) -> Result<()> + Sync,
) -> Result<Vec<f64>> {
    let mut values = vec![0.0; fast.len() * middle.len() * slow.len()];
    values.par_chunks_mut(fast.len()).enumerate().try_for_each(|(row, values)| {
        let (j, k) = (middle.start + row % middle.len(), slow.start + row / middle.len());
        read(fast.start + counts[0] * (j + counts[1] * k), values)
    })?;
    Ok(values)
}
