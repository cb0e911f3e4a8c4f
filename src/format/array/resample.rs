//! Samples at uneven coordinates, read as if they lay on a fine regular grid.

use std::array::from_fn;
use std::ops::Range;

use super::{Array, Axis, Store};
use crate::Result;
use crate::medium::grid::Samples;

/// The most steps that an axis is refined to, where one, two or three are uneven. A profile gets
/// the first, so that a jump moves by at most 1/8000 of its height.
const MAX_STEPS: [usize; 3] = [4000, 2000, 400];

/// The steps in the shortest gap between two knots of a grid.
const REFINEMENT: f64 = 8.0;

#[derive(Debug)]
struct Resampled {
    stored: Store,
    counts: [usize; 3],
    /// Where each new sample lies among the stored ones. Axes are fastest first, with those of one
    /// sample last.
    places: [Vec<f64>; 3],
}

impl Array {
    /// Makes each axis that has knots regular. The values are linear between the knots.
    pub fn evened(mut self) -> Self {
        let uneven = self.axes.iter().filter(|axis| axis.knots.is_some()).count();
        let mut long: Vec<_> = self.axes.iter_mut().filter(|axis| axis.count > 1).collect();
        if uneven == 0 || long.len() > 3 {
            return self;
        }
        let counts = from_fn(|number| long.get(number).map_or(1, |axis| axis.count));
        let refinement = if long.len() == 1 { f64::INFINITY } else { REFINEMENT };
        let places: [Vec<f64>; 3] = from_fn(|number| match long.get_mut(number) {
            Some(axis) => refine(axis, refinement, MAX_STEPS[uneven.min(3) - 1]),
            None => vec![0.0],
        });
        let count = places.iter().map(|places| places.len() as u64).product();
        self.store =
            Store::Other(Box::new(Resampled { stored: self.store, counts, places }), count);
        self.assumptions.push("the values are linear between the file's coordinates".into());
        self
    }
}

/// Gives an axis its new samples, and returns where they lie among the old ones.
fn refine(axis: &mut Axis, refinement: f64, max_steps: usize) -> Vec<f64> {
    let Some(knots) = &axis.knots else { return (0..axis.count).map(|i| i as f64).collect() };
    let along: Vec<f64> = knots.iter().map(|knot| (knot - knots[0]).abs()).collect();
    let span = along[along.len() - 1];
    let gaps = along.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > 0.0);
    // A multiple of this puts a sample on each knot, if the knots are round numbers.
    let coarsest = (span / gaps.fold(span, f64::min)).round().max(1.0);
    let most = max_steps.max(2 * axis.count) as f64;
    let steps = (coarsest * (most / coarsest).floor().clamp(1.0, refinement)).min(most) as usize;
    (axis.count, axis.spacing) = (steps + 1, Some(span / steps as f64));
    let place = |step: usize| {
        let at = span * step as f64 / steps as f64;
        let next = along.partition_point(|&knot| knot <= at).min(along.len() - 1);
        next as f64 - ((along[next] - at) / (along[next] - along[next - 1])).max(0.0)
    };
    (0..=steps).map(place).collect()
}

impl Samples for Resampled {
    fn read(&self, _: [usize; 3], block: &[Range<usize>; 3]) -> Result<Vec<f64>> {
        let places: [&[f64]; 3] = from_fn(|axis| &self.places[axis][block[axis].clone()]);
        let stored = places.map(|at| at[0] as usize..at[at.len() - 1].ceil() as usize + 1);
        let mut values = self.stored.read(self.counts, &stored)?;
        // One axis at a time. `inner` is the count of samples on the faster axes.
        let mut inner = 1;
        for (places, stored) in places.into_iter().zip(stored) {
            let mut finer = Vec::with_capacity(values.len() / stored.len() * places.len());
            for slab in values.chunks(inner * stored.len()) {
                for place in places {
                    let low = &slab[(*place as usize - stored.start) * inner..];
                    finer.extend((0..inner).map(|i| match place.fract() {
                        0.0 => low[i],
                        share => low[i] + share * (low[inner + i] - low[i]),
                    }));
                }
            }
            (values, inner) = (finer, inner * places.len());
        }
        Ok(values)
    }
}
