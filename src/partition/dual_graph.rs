//! The weighted graph that METIS divides: where a mesh's work lies, and what crosses its facets.

use std::collections::BTreeMap;

/// Each vertex is a group of tetrahedra that no partition may split. The weights count the cells of
/// all four levels as if every side absorbed, so that one graph serves any boundary.
pub trait DualGraph {
    fn vertices(&self) -> usize;

    fn vertex_weights(&self) -> impl Iterator<Item = VertexWeight>;

    /// The facets between different vertices, once in each direction.
    fn edge_weights(&self) -> impl Iterator<Item = EdgeWeight>;
}

/// A count of cells of one kind in a vertex of the graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct VertexWeight {
    pub vertex: u32,
    pub rate_level: u16,
    /// The sides of the box that the cells lie on, with bit `s` set for side `s`.
    pub sides: u16,
    /// How many matrices the medium has in their tetrahedra.
    pub matrices: u32,
    pub count: u32,
}

/// A count of facets of one kind between two vertices of the graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct EdgeWeight {
    pub from: u32,
    pub to: u32,
    /// The finer of the two cells' rate levels, which sets how often they exchange.
    pub rate_level: u16,
    /// The sides of the box that both cells lie on.
    pub sides: u16,
    pub count: u32,
}

/// A graph that is small enough to list its weights.
pub struct StoredGraph {
    pub vertices: usize,
    pub vertex_weights: Vec<VertexWeight>,
    pub edge_weights: Vec<EdgeWeight>,
}

impl StoredGraph {
    /// Merges the vertices of a finer graph into `vertices` groups.
    pub fn coarsened(fine: &impl DualGraph, group_of: &[u32], vertices: usize) -> Self {
        let (mut cells, mut facets) = (BTreeMap::new(), BTreeMap::new());
        fine.vertex_weights().for_each(|weight| {
            let vertex = group_of[weight.vertex as usize];
            *cells.entry(VertexWeight { vertex, count: 0, ..weight }).or_insert(0) += weight.count;
        });
        fine.edge_weights().for_each(|edge| {
            let (from, to) = (group_of[edge.from as usize], group_of[edge.to as usize]);
            if from != to {
                *facets.entry(EdgeWeight { from, to, count: 0, ..edge }).or_insert(0) += edge.count;
            }
        });
        Self {
            vertices,
            vertex_weights: cells
                .into_iter()
                .map(|(kind, count)| VertexWeight { count, ..kind })
                .collect(),
            edge_weights: facets
                .into_iter()
                .map(|(kind, count)| EdgeWeight { count, ..kind })
                .collect(),
        }
    }
}

impl DualGraph for StoredGraph {
    fn vertices(&self) -> usize {
        self.vertices
    }

    fn vertex_weights(&self) -> impl Iterator<Item = VertexWeight> {
        self.vertex_weights.iter().copied()
    }

    fn edge_weights(&self) -> impl Iterator<Item = EdgeWeight> {
        self.edge_weights.iter().copied()
    }
}
