//! The geometry of a block.

use crate::backend::cpu::lanes::Lanes;

/// Index 0 along an axis is unused, so that axes match a bundle's fields.
pub struct Geometry<V, const F: usize> {
    /// `G_f`, as `[facet][axis]`.
    pub gradients: [[V; F]; F],
    /// `|G_f|`.
    pub norms: [V; F],
    /// `-n_f`, as `[facet][axis]`.
    pub inward: [[V; F]; F],
}

impl<V: Lanes, const F: usize> Geometry<V, F> {
    /// Takes the gradients of all facets but the first. The rest is cheaper to compute than load.
    #[inline(always)]
    pub fn new(stored: &[V]) -> Self {
        let (mut gradients, mut inward, mut norms) =
            ([[V::zero(); F]; F], [[V::zero(); F]; F], [V::zero(); F]);
        let stored = &stored[..(F - 1) * (F - 1)];
        for facet in 1..F {
            for axis in 1..F {
                gradients[facet][axis] = stored[(facet - 1) * (F - 1) + axis - 1];
                gradients[0][axis] = gradients[0][axis] - gradients[facet][axis];
            }
        }
        for facet in 0..F {
            norms[facet] = dot(&gradients[facet], &gradients[facet]).sqrt();
            let inverse = V::constant(1.0) / norms[facet];
            for axis in 1..F {
                inward[facet][axis] = gradients[facet][axis] * inverse;
            }
        }
        Self { gradients, norms, inward }
    }
}

/// The dot product of a direction and a bundle's velocity.
#[inline(always)]
pub fn dot<V: Lanes, const F: usize>(direction: &[V; F], bundle: &[V; F]) -> V {
    let mut sum = direction[F - 1] * bundle[F - 1];
    for axis in 1..F - 1 {
        sum = direction[axis].mul_add(bundle[axis], sum);
    }
    sum
}
