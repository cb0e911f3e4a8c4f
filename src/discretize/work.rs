//! What a step costs with each scheme.

use crate::mesh::Across;
use crate::parallel::World;
use crate::partition::{Costs, LocalMesh, MAX_RATE_LEVELS};
use crate::problem::{Problem, Scheme};

/// How many of a tetrahedron's facets carry auxiliary fields.
fn triangles(local: &LocalMesh, cell: usize) -> u64 {
    let facets = local.topology.levels[0].across_of(cell).iter();
    facets.filter(|across| matches!(across, Across::Child(_))).count() as u64
}

/// For each rate level of the global mesh and each number of matrices: the tetrahedra, those with a
/// triangle, and the triangles.
pub struct Work(Vec<[[u64; 3]; 4]>);

impl Work {
    /// Collective.
    pub fn count(local: &LocalMesh, world: &World) -> Self {
        let add = |sum: &mut [u64; 3], counts: [u64; 3]| (0..3).for_each(|k| sum[k] += counts[k]);
        let mut own = vec![[[0; 3]; 4]; MAX_RATE_LEVELS];
        for cell in 0..local.owned {
            let triangles = triangles(local, cell);
            let sum =
                &mut own[local.cells[cell].rate_level as usize][local.weighting(cell).matrices()];
            add(sum, [1, u64::from(triangles > 0), triangles]);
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

    pub fn rate_level_cells(&self) -> Vec<u64> {
        self.0.iter().map(|rate_level| rate_level.iter().map(|counts| counts[0]).sum()).collect()
    }

    /// How many tetrahedra have each number of matrices.
    pub fn weighted_cells(&self) -> [u64; 4] {
        [0, 1, 2, 3].map(|matrices| self.0.iter().map(|rate_level| rate_level[matrices][0]).sum())
    }

    /// The cost of a finest step, in Runge-Kutta stages of one uniform tetrahedron.
    pub fn per_step(&self, problem: &Problem, scheme: Scheme) -> f64 {
        let costs = Costs { multirate: scheme == Scheme::Multirate, ..Costs::new(problem) };
        let of_kind = |(matrices, counts): (usize, &[u64; 3])| {
            let [tetrahedron, triangle, ..] = costs.steps(matrices);
            let [cells, parents, triangles] = counts.map(|count| count as f64);
            tetrahedron * cells + costs.parent_overhead() * parents + triangle * triangles
        };
        let of_rate_level = |(kinds, rate_level): (&[[u64; 3]; 4], u16)| {
            kinds.iter().enumerate().map(of_kind).sum::<f64>() * costs.rate(rate_level)
        };
        self.0.iter().zip(0..).map(of_rate_level).sum()
    }
}
