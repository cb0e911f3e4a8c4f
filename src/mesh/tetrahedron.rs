//! The geometry of one cell.

use crate::space::{Point, cross, difference, dot, length};

/// Four vertices, in either orientation.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub struct Tetrahedron(pub [Point; 4]);

impl Tetrahedron {
    pub const EDGES: [[usize; 2]; 6] = [[0, 1], [0, 2], [1, 2], [0, 3], [1, 3], [2, 3]];

    fn edges(&self) -> [Point; 3] {
        [1, 2, 3].map(|vertex| difference(self.0[vertex], self.0[0]))
    }

    /// Negative if the first three vertices turn clockwise as seen from the fourth.
    pub fn signed_volume(&self) -> f64 {
        let [a, b, c] = self.edges();
        dot(a, cross(b, c)) / 6.0
    }

    pub fn volume(&self) -> f64 {
        self.signed_volume().abs()
    }

    pub fn is_inverted(&self) -> bool {
        self.signed_volume() < 0.0
    }

    /// The sum of the squares of its six edges.
    pub fn squared_edges(&self) -> f64 {
        let edges = Self::EDGES.map(|[from, to]| difference(self.0[to], self.0[from]));
        edges.into_iter().map(|edge| dot(edge, edge)).sum()
    }

    /// The corners of the facet that is opposite a vertex.
    pub fn facet(&self, facet: usize) -> [Point; 3] {
        [1, 2, 3].map(|k| self.0[(facet + k) % 4])
    }

    /// The gradients of the four barycentric coordinates. Each points inwards from its facet.
    pub fn gradients(&self) -> [Point; 4] {
        let [a, b, c] = self.edges();
        let determinant = dot(a, cross(b, c));
        let [u, v, w] = [cross(b, c), cross(c, a), cross(a, b)].map(|n| n.map(|x| x / determinant));
        [[0, 1, 2].map(|axis| -(u[axis] + v[axis] + w[axis])), u, v, w]
    }

    /// The radius of the inscribed sphere.
    pub fn inradius(&self) -> f64 {
        1.0 / self.gradients().into_iter().map(length).sum::<f64>()
    }

    /// The barycentric coordinates of a point. All are at least zero inside the cell.
    pub fn barycentric(&self, point: Point) -> [f64; 4] {
        let offset = difference(point, self.0[0]);
        let [_, u, v, w] = self.gradients().map(|gradient| dot(gradient, offset));
        [1.0 - u - v - w, u, v, w]
    }

    /// The point that has these barycentric coordinates.
    pub fn point(&self, barycentric: [f64; 4]) -> Point {
        let [a, b, c] = self.edges();
        let [_, u, v, w] = barycentric;
        [0, 1, 2].map(|axis| self.0[0][axis] + (u * a[axis] + v * b[axis] + w * c[axis]))
    }

    pub fn centroid(&self) -> Point {
        self.point([0.25; 4])
    }
}
