//! What a step costs with each scheme.

use crate::case::{Boundary, Case, Scheme};
use crate::parallel::World;
use crate::setup::{Costs, MAX_TIERS, Part};

/// For each of the part's own cells, how many of its facets carry auxiliary fields.
pub fn triangles(boundary: &Boundary, part: &Part) -> Vec<u8> {
    let with_children: Vec<usize> = (0..6).filter(|&side| boundary.has_children()[side]).collect();
    let sides: Vec<u8> = part.mesh.vertices.iter().map(|&v| part.bounds.sides_at(v)).collect();
    let count = |cell: &[u32; 4]| {
        let on = cell.map(|vertex| sides[vertex as usize]);
        let is_covered =
            |&&side: &&usize| on.iter().filter(|&&on| on >> side & 1 == 1).count() == 3;
        with_children.iter().filter(is_covered).count() as u8
    };
    part.mesh.cells[..part.owned].iter().map(count).collect()
}

/// For each tier of the whole mesh and each number of matrices: the tetrahedra, those with a
/// triangle, and the triangles.
pub struct Work(Vec<[[u64; 3]; 4]>);

impl Work {
    /// From each own cell's [`triangles`]. Collective.
    pub fn count(triangles: &[u8], part: &Part, world: &World) -> Self {
        let add = |sum: &mut [u64; 3], counts: [u64; 3]| (0..3).for_each(|k| sum[k] += counts[k]);
        let mut own = vec![[[0; 3]; 4]; MAX_TIERS];
        for (cell, &triangles) in triangles.iter().enumerate() {
            let sum = &mut own[part.tiers[cell] as usize][part.weighting(cell).matrices()];
            add(sum, [1, u64::from(triangles > 0), u64::from(triangles)]);
        }
        let mut all = world.reduce(own, |mut all, others| {
            let pairs = all.as_flattened_mut().iter_mut().zip(others.as_flattened());
            pairs.for_each(|(sum, &counts)| add(sum, counts));
            all
        });
        while all.last() == Some(&[[0; 3]; 4]) {
            all.pop();
        }
        Self(all)
    }

    pub fn tier_cells(&self) -> Vec<u64> {
        self.0.iter().map(|tier| tier.iter().map(|counts| counts[0]).sum()).collect()
    }

    /// How many tetrahedra have each number of matrices.
    pub fn weighted_cells(&self) -> [u64; 4] {
        [0, 1, 2, 3].map(|matrices| self.0.iter().map(|tier| tier[matrices][0]).sum())
    }

    /// The cost of a finest step, in Runge-Kutta stages of one uniform tetrahedron.
    pub fn per_step(&self, case: &Case, scheme: Scheme) -> f64 {
        let costs = Costs { multirate: scheme == Scheme::Multirate, ..Costs::new(case) };
        let of_kind = |(matrices, counts): (usize, &[u64; 3])| {
            let [tetrahedron, triangle, ..] = costs.steps(matrices);
            let [cells, parents, triangles] = counts.map(|count| count as f64);
            tetrahedron * cells + costs.parenthood() * parents + triangle * triangles
        };
        let of_tier = |(kinds, tier): (&[[u64; 3]; 4], u16)| {
            kinds.iter().enumerate().map(of_kind).sum::<f64>() * costs.rate(tier)
        };
        self.0.iter().zip(0..).map(of_tier).sum()
    }
}
