//! The matrices of the cells whose medium varies, as [`crate::backend::Matrices`].

use std::sync::Arc;

use nalgebra::DMatrix;

use super::Builder;
use crate::backend::Matrices;
use crate::element::{WeightedMass, Weighting, factor};
use crate::habc::Closure;
use crate::medium::Variation;

impl Builder<'_> {
    /// The matrices of these cells of a level, in the back end's order.
    pub(super) fn matrices(&self, level: usize, cells: &[u32], closure: &Closure) -> Matrices {
        let is_weighted =
            |&(_, &cell): &(usize, &u32)| self.weighting(level, cell as usize) != Weighting::None;
        let entry = |(position, &cell): (usize, &u32)| {
            let (medium, facet) = self.variation(level, cell as usize)?;
            let ratios = facet.map(|_| self.speed_ratios(level, cell as usize));
            Some((position, medium.clone(), facet, ratios.map(|(gamma, eta)| [gamma, eta[0]])))
        };
        let entries: Vec<_> =
            cells.iter().enumerate().filter(is_weighted).filter_map(entry).collect();
        let dim = self.topology.levels[level].dim;
        let tables = (!entries.is_empty()).then(|| WeightedMass::new(dim, self.settings.degree));
        let closure = closure.clone();
        Arc::new(move |position| {
            let (_, medium, facet, ratios) =
                &entries[entries.partition_point(|entry| entry.0 < position)];
            let (variation, tables) = (medium.part(*facet), tables.as_ref().expect("it has cells"));
            let matrices = match *ratios {
                Some(ratios) => of_triangle(variation, ratios, &closure, tables),
                None => (0..variation.weighting.matrices())
                    .map(|k| variation.matrix(k, tables))
                    .collect(),
            };
            variation.scalars().into_iter().chain(matrices.iter().flatten().copied()).collect()
        })
    }
}

/// With `K = rho_ref M[1 / rho]`, a triangle has `W_0 = K^-1 M`, and `gamma K^-1 M[kappa] /
/// kappa_ref` in place of its gamma. So `L = (gamma M[kappa] / kappa_ref + a K)^-1 K`.
fn of_triangle(
    variation: &Variation,
    [gamma, eta]: [f64; 2],
    closure: &Closure,
    tables: &WeightedMass,
) -> Vec<DMatrix<f64>> {
    let [pressure, velocity] = variation.scalars();
    let (kappa, buoyancy) =
        (variation.mass(0, tables) / pressure, variation.mass(2, tables) * velocity);
    let density = factor(buoyancy.clone()).solve(&tables.plain);
    let terms = (2 * closure.sets.len() + 1) as f64;
    let mut system = &density * eta + DMatrix::identity(density.nrows(), density.nrows()) * terms;
    let mut matrices = Vec::new();
    for pade in closure.sets.iter().map(|set| set.pade_terms[0]) {
        let inverse = factor(&kappa * gamma + &buoyancy * pade.a).solve(&buoyancy);
        system -= &inverse * (pade.b * (1.0 + pade.a));
        matrices.push(inverse);
    }
    matrices
        .insert(0, system.lu().try_inverse().expect("the closure is regular for positive speeds"));
    if variation.weighting == Weighting::Directed {
        matrices.extend([density, variation.matrix(1, tables), variation.matrix(2, tables)]);
    }
    matrices
}
