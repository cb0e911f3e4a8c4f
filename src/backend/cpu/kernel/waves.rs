//! The wave operator on one set of a block, in any dimension.
//!
//! `F` is the dimension plus one: the number of a cell's facets, and of its fields. A *bundle*
//! holds the `F` numbers of one node, so that each entry of an operator is read once for all.
//!
//! Checking each index from the operators' tables would cost a tenth of the time. So each function
//! checks once that its arrays are as long as the tables expect, and then trusts them.

use super::ahead::Ahead;
use super::shape::{Shape, along};
use crate::backend::cpu::lanes::Lanes;
use crate::backend::cpu::tables::Tables;

/// # Safety
/// The index is within the bundles.
#[inline(always)]
unsafe fn at<T>(bundles: &[T], index: impl Into<u32>) -> &T {
    // SAFETY: the caller says so.
    unsafe { bundles.get_unchecked(index.into() as usize) }
}

/// `sum` plus one row of a sparse matrix times `bundles`.
///
/// # Safety
/// The row's columns are within the bundles.
#[inline(always)]
unsafe fn add_row<V: Lanes, const F: usize>(
    mut sum: [V; F],
    row: &[(u32, V::Real)],
    bundles: &[[V; F]],
) -> [V; F] {
    for &(column, weight) in row {
        // SAFETY: the caller says so.
        let (bundle, weight) = (unsafe { at(bundles, column) }, V::splat(weight));
        for field in 0..F {
            sum[field] = weight.mul_add(bundle[field], sum[field]);
        }
    }
    sum
}

/// `-(div v, grad p) / degree`, one degree down from the `degree` of `waves`.
#[inline(always)]
pub fn differentiate<V: Lanes, const F: usize>(
    tables: &Tables<V>,
    gradients: [[V; F]; F],
    (waves, degree): (&[[V; F]], usize),
    slopes: &mut [[V; F]],
    ahead: &mut Ahead,
) {
    assert!(waves.len() >= tables.elevation[degree - 1].len());
    for (slope, above) in slopes.iter_mut().zip(&tables.above[degree - 1]) {
        ahead.fetch(F / 2);
        // SAFETY: `above` holds nodes of this degree.
        let (base, mut sum) = (unsafe { *at(waves, above[0]) }, [V::zero(); F]);
        for vertex in 1..F {
            // SAFETY: as for `base`.
            let (tip, gradient) = (unsafe { at(waves, above[vertex]) }, &gradients[vertex]);
            let drop = base[0] - tip[0];
            for axis in 1..F {
                sum[0] = gradient[axis].mul_add(base[axis] - tip[axis], sum[0]);
                sum[axis] = gradient[axis].mul_add(drop, sum[axis]);
            }
        }
        *slope = sum;
    }
}

/// `sum = weight * term + degree * lower`, where `lower` has one `degree` less than the others.
#[inline(always)]
pub fn elevate_onto<V: Lanes, const F: usize>(
    tables: &Tables<V>,
    (weight, term): (f64, &[[V; F]]),
    lower: &[[V; F]],
    (sum, degree): (&mut [[V; F]], usize),
    ahead: &mut Ahead,
) {
    assert!(lower.len() >= tables.above[degree - 1].len());
    let weight = V::constant(weight);
    for ((sum, row), &term) in sum.iter_mut().zip(&tables.elevation[degree - 1]).zip(term) {
        ahead.fetch(1);
        let mut scaled = term;
        for field in 0..F {
            scaled[field] = weight * term[field];
        }
        // SAFETY: the columns are nodes one degree down.
        *sum = unsafe { add_row(scaled, row, lower) };
    }
}

/// Lifts the jumps across all facets at once: `list` becomes that of
/// [`crate::element::Operators::lift`], with a facet in each place of a bundle. `incoming` has
/// `w_ext` for each facet, a slot apart.
#[inline(always)]
pub fn lift<V: Lanes, const F: usize>(
    tables: &Tables<V>,
    (shape, transmission): (&Shape<V, F>, &[V]),
    (waves, incoming): (&[[V; F]], &[V]),
    list: &mut [[V; F]],
    ahead: &mut Ahead,
) {
    let facet_nodes = tables.facet_nodes.len();
    assert!(waves.len() >= tables.lifted.len() && list.len() >= facet_nodes + tables.lift.len());
    for facet in 0..F {
        let (inward, incoming) = (shape.inward[facet], &incoming[facet * tables.layout.slot()..]);
        let through = shape.sizes[facet] * transmission[facet];
        let back = through - shape.sizes[facet];
        for ((jumps, nodes), &outside) in list.iter_mut().zip(&tables.facet_nodes).zip(incoming) {
            // SAFETY: these are nodes of the cell.
            let bundle = unsafe { at(waves, nodes[facet]) };
            jumps[facet] = through.mul_add(outside - bundle[0], back * along(&inward, bundle));
        }
    }
    for (index, row) in tables.lift.iter().enumerate() {
        ahead.fetch(1);
        // SAFETY: the columns are earlier entries of the list.
        list[facet_nodes + index] = unsafe { add_row([V::zero(); F], row, list) };
    }
}

/// Gives `take` each node's rates, from the results of [`differentiate`] and, with a flux, of
/// [`lift`].
#[inline(always)]
pub fn assemble<V: Lanes, const F: usize, Target>(
    tables: &Tables<V>,
    inward: [[V; F]; F],
    (slopes, list): (&[[V; F]], Option<&[[V; F]]>),
    (targets, take): (impl Iterator<Item = Target>, impl Fn(Target, [V; F])),
    ahead: &mut Ahead,
) {
    let top = tables.layout.degree - 1;
    assert!(slopes.len() >= tables.above[top].len());
    assert!(list.is_none_or(|list| list.len() >= tables.facet_nodes.len() + tables.lift.len()));
    for ((target, row), entries) in targets.zip(&tables.elevation[top]).zip(&tables.lifted) {
        ahead.fetch(F / 2);
        let mut sum = [V::zero(); F];
        if let Some(list) = list {
            for facet in 0..F {
                // SAFETY: these are entries of the list.
                let lifted = unsafe { at(list, entries[facet])[facet] };
                sum[0] = sum[0] + lifted;
                for axis in 1..F {
                    sum[axis] = inward[facet][axis].mul_add(lifted, sum[axis]);
                }
            }
        }
        // SAFETY: the columns are nodes one degree down.
        take(target, unsafe { add_row(sum, row, slopes) });
    }
}

/// `w_out` on one facet.
#[inline(always)]
pub fn outgoing<V: Lanes, const F: usize>(
    tables: &Tables<V>,
    (facet, inward): (usize, [V; F]),
    waves: &[[V; F]],
    outgoing: &mut [V],
) {
    assert!(waves.len() >= tables.lifted.len());
    for (outgoing, nodes) in outgoing.iter_mut().zip(&tables.facet_nodes) {
        // SAFETY: these are nodes of the cell.
        let bundle = unsafe { at(waves, nodes[facet]) };
        *outgoing = bundle[0] - along(&inward, bundle);
    }
}
