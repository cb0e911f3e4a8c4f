//! The wave operator on one set of a block, in any dimension.
//!
//! `F` is the dimension plus one: the number of a cell's facets, and of its fields. A *bundle*
//! holds the `F` numbers of one node, so that each entry of an operator is read once for all.

use super::ahead::Ahead;
use crate::backend::cpu::lanes::Lanes;
use crate::backend::cpu::tables::Tables;

/// The geometry of a block. Index 0 along an axis is unused, so that axes match a bundle's fields.
pub struct Shape<V, const F: usize> {
    /// `G_f`, as `[facet][axis]`.
    pub gradients: [[V; F]; F],
    /// `|G_f|`.
    sizes: [V; F],
    /// `-n_f`, as `[facet][axis]`.
    inward: [[V; F]; F],
}

impl<V: Lanes, const F: usize> Shape<V, F> {
    #[inline(always)]
    pub fn new(stored: &[V]) -> Self {
        let mut shape = Self {
            gradients: [[V::zero(); F]; F],
            sizes: [V::zero(); F],
            inward: [[V::zero(); F]; F],
        };
        for facet in 1..F {
            for axis in 1..F {
                shape.gradients[facet][axis] = stored[(facet - 1) * (F - 1) + axis - 1];
                shape.gradients[0][axis] = shape.gradients[0][axis] - shape.gradients[facet][axis];
            }
        }
        for facet in 0..F {
            let (gradient, mut square) = (shape.gradients[facet], V::zero());
            for axis in 1..F {
                square = gradient[axis].mul_add(gradient[axis], square);
            }
            shape.sizes[facet] = square.sqrt();
            let inverse = V::constant(1.0) / shape.sizes[facet];
            for axis in 1..F {
                shape.inward[facet][axis] = gradient[axis] * inverse;
            }
        }
        shape
    }

    /// `-v.n_f`.
    #[inline(always)]
    fn inflow(&self, facet: usize, bundle: &[V; F]) -> V {
        let mut inflow = self.inward[facet][1] * bundle[1];
        for axis in 2..F {
            inflow = self.inward[facet][axis].mul_add(bundle[axis], inflow);
        }
        inflow
    }
}

/// `sum` plus one row of a sparse matrix times `bundles`.
#[inline(always)]
pub fn add_row<V: Lanes, const F: usize>(
    mut sum: [V; F],
    row: &[(u32, V::Real)],
    bundles: &[[V; F]],
) -> [V; F] {
    for &(column, weight) in row {
        let (bundle, weight) = (&bundles[column as usize], V::splat(weight));
        for field in 0..F {
            sum[field] = weight.mul_add(bundle[field], sum[field]);
        }
    }
    sum
}

/// `-(div v, grad p)` one degree down, divided by the degree of `waves`.
#[inline(always)]
pub fn differentiate<V: Lanes, const F: usize>(
    above: &[[u16; 4]],
    gradients: &[[V; F]; F],
    waves: &[[V; F]],
    slopes: &mut [[V; F]],
    ahead: &mut Ahead,
) {
    for (slope, above) in slopes.iter_mut().zip(above) {
        ahead.fetch::<F>();
        let (base, mut sum) = (waves[above[0] as usize], [V::zero(); F]);
        for vertex in 1..F {
            let (tip, gradient) = (&waves[above[vertex] as usize], &gradients[vertex]);
            let drop = base[0] - tip[0];
            for axis in 1..F {
                sum[0] = gradient[axis].mul_add(base[axis] - tip[axis], sum[0]);
                sum[axis] = gradient[axis].mul_add(drop, sum[axis]);
            }
        }
        *slope = sum;
    }
}

/// Lifts the jumps across all facets at once: `list` becomes that of
/// [`crate::element::Operators::lift`], with a facet in each place of a bundle. `incoming` has a
/// slice of `w_ext` for each facet.
#[inline(always)]
pub fn lift<V: Lanes, const F: usize>(
    tables: &Tables<V>,
    shape: &Shape<V, F>,
    transmission: &[V],
    (waves, incoming): (&[[V; F]], [&[V]; F]),
    list: &mut [[V; F]],
    ahead: &mut Ahead,
) {
    let facet_nodes = tables.facet_nodes.len();
    for facet in 0..F {
        let through = shape.sizes[facet] * transmission[facet];
        let back = through - shape.sizes[facet];
        for ((jumps, nodes), &outside) in
            list.iter_mut().zip(&tables.facet_nodes).zip(incoming[facet])
        {
            ahead.fetch::<1>();
            let bundle = &waves[nodes[facet] as usize];
            jumps[facet] = through.mul_add(outside - bundle[0], back * shape.inflow(facet, bundle));
        }
    }
    for (index, row) in tables.lift.iter().enumerate() {
        ahead.fetch::<2>();
        list[facet_nodes + index] = add_row([V::zero(); F], row, list);
    }
}

/// The rates of one set, from the results of [`differentiate`] and, with a flux, of [`lift`].
#[inline(always)]
pub fn assemble<V: Lanes, const F: usize>(
    tables: &Tables<V>,
    shape: &Shape<V, F>,
    (slopes, list): (&[[V; F]], Option<&[[V; F]]>),
    rates: &mut [[V; F]],
    ahead: &mut Ahead,
) {
    let elevation = &tables.elevation[tables.layout.degree - 1];
    for ((rate, row), entries) in rates.iter_mut().zip(elevation).zip(&tables.lifted) {
        ahead.fetch::<F>();
        let mut sum = [V::zero(); F];
        if let Some(list) = list {
            for facet in 0..F {
                let lifted = list[entries[facet] as usize][facet];
                sum[0] = sum[0] + lifted;
                for axis in 1..F {
                    sum[axis] = shape.inward[facet][axis].mul_add(lifted, sum[axis]);
                }
            }
        }
        *rate = add_row(sum, row, slopes);
    }
}

/// `w_out` on one facet.
#[inline(always)]
pub fn outgoing<V: Lanes, const F: usize>(
    tables: &Tables<V>,
    shape: &Shape<V, F>,
    (waves, facet): (&[[V; F]], usize),
    outgoing: &mut [V],
    ahead: &mut Ahead,
) {
    for (outgoing, nodes) in outgoing.iter_mut().zip(&tables.facet_nodes) {
        ahead.fetch::<1>();
        let bundle = &waves[nodes[facet] as usize];
        *outgoing = bundle[0] - shape.inflow(facet, bundle);
    }
}
