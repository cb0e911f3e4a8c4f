//! What a step costs with each scheme.

use crate::case::{Boundary, Case, Condition, Scheme};
use crate::parallel::World;
use crate::setup::Part;

/// Costs on the CPU, in Runge-Kutta stages of one tetrahedron: each set of a triangle in a stage,
/// and a multirate step where the predictor's degree falls.
const TRIANGLE_SET: f64 = 0.6;
const SHORT_STEP: f64 = 1.2;

/// What each Taylor term adds at full degree: to a triangle's cost, and to a tetrahedron that
/// has one.
const TRIANGLE_TERM: f64 = 0.36;
const TETRAHEDRON_TERM: f64 = 0.9;

/// For each of the part's own cells, how many of its facets carry auxiliary fields.
pub fn triangles(boundary: &Boundary, part: &Part) -> Vec<u8> {
    let has_children =
        |&side: &usize| boundary.order > 0 && boundary.sides[side] == Condition::Absorbing;
    let with_children: Vec<usize> = (0..6).filter(has_children).collect();
    let sides: Vec<u8> = part.mesh.vertices.iter().map(|&v| part.bounds.sides_at(v)).collect();
    let count = |cell: &[u32; 4]| {
        let on = cell.map(|vertex| sides[vertex as usize]);
        let is_covered =
            |&&side: &&usize| on.iter().filter(|&&on| on >> side & 1 == 1).count() == 3;
        with_children.iter().filter(is_covered).count() as u8
    };
    part.mesh.cells[..part.owned].iter().map(count).collect()
}

/// For each tier of the whole mesh: its tetrahedra, those with a triangle, and the triangles.
pub struct Work(Vec<[u64; 3]>);

impl Work {
    /// Collective.
    pub fn count(boundary: &Boundary, part: &Part, world: &World) -> Self {
        let add = |sum: &mut [u64; 3], counts: [u64; 3]| (0..3).for_each(|k| sum[k] += counts[k]);
        let (mut own, mut all) = ([[0; 3]; 32], vec![[0; 3]; 32]);
        for (triangles, &tier) in triangles(boundary, part).into_iter().zip(&part.tiers) {
            add(&mut own[tier as usize], [1, u64::from(triangles > 0), u64::from(triangles)]);
        }
        for tiers in world.all_gather(&own) {
            all.iter_mut().zip(tiers).for_each(|(sum, counts)| add(sum, counts));
        }
        while all.last() == Some(&[0; 3]) {
            all.pop();
        }
        Self(all)
    }

    pub fn tier_cells(&self) -> Vec<u64> {
        self.0.iter().map(|counts| counts[0]).collect()
    }

    /// The cost of a finest step, in Runge-Kutta stages of one tetrahedron.
    pub fn per_step(&self, case: &Case, scheme: Scheme) -> f64 {
        let degree = case.solver.degree as f64;
        let of_tier = |(counts, tier): (&[u64; 3], i32)| {
            let [cells, parents, triangles] = counts.map(|count| count as f64);
            let sides = triangles * TRIANGLE_SET * case.boundary.order as f64;
            let terms = degree * (TETRAHEDRON_TERM * parents + TRIANGLE_TERM * sides);
            match scheme {
                Scheme::Rk4 => 5.0 * (cells + sides),
                Scheme::Multirate => (SHORT_STEP * cells + sides + terms) / 2f64.powi(tier),
            }
        };
        self.0.iter().zip(0..).map(of_tier).sum()
    }
}
