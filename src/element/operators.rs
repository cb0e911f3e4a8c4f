//! The derivative and the lift as products of sparse factors, after Chan and Warburton (2017),
//! "GPU-accelerated Bernstein-Bezier discontinuous Galerkin methods for wave problems".

use super::Simplex;

/// A sparse matrix: for each row, its columns and their weights.
pub type Sparse = Vec<Vec<(usize, f64)>>;

/// The operators of one segment, triangle or tetrahedron.
#[derive(Clone, Debug, Default)]
pub struct Operators {
    /// `above[n][node][i]` is the node of degree `n + 1` that lies one step towards vertex `i`
    /// from this node of degree `n`. The gradient of a field `c` of degree `n + 1` has, at degree
    /// `n`, the coefficients `(n + 1) sum_i c[above[n][node][i]] grad lambda_i`.
    pub above: Vec<Vec<[usize; 4]>>,
    /// `elevation[n]` writes a field of degree `n` in the basis of degree `n + 1`, times `n + 1`.
    pub elevation: Vec<Sparse>,
    /// `facet_nodes[node][f]` is the cell's node that is this node of facet `f`.
    pub facet_nodes: Vec<[usize; 4]>,
    /// The lift of any one facet, per unit of `|grad lambda_f|`, as a recurrence. A list begins
    /// with the values on the facet, and each row appends a sum of earlier entries: first the layer
    /// of nodes on the facet, then each layer further in from the one before.
    pub lift: Sparse,
    /// `lifted[node][f]` is the entry of facet `f`'s list that holds this node's value.
    pub lifted: Vec<[usize; 4]>,
}

fn step_up(mut index: [usize; 4], vertex: usize) -> [usize; 4] {
    index[vertex] += 1;
    index
}

fn step_down(mut index: [usize; 4], vertex: usize) -> Option<[usize; 4]> {
    index[vertex] = index[vertex].checked_sub(1)?;
    Some(index)
}

/// A cell's multi-index as one of its facets sees it.
fn without(index: [usize; 4], vertex: usize) -> [usize; 4] {
    std::array::from_fn(|i| *index.get(i + usize::from(i >= vertex)).unwrap_or(&0))
}

/// One value for each of a simplex's vertices, padded with zeros.
fn per_vertex(dim: usize, value: impl Fn(usize) -> usize) -> [usize; 4] {
    std::array::from_fn(|vertex| if vertex <= dim { value(vertex) } else { 0 })
}

impl Operators {
    pub fn new(dim: usize, degree: usize) -> Self {
        let cells: Vec<Simplex> = (0..=degree).map(|n| Simplex::new(dim, n)).collect();
        let above = cells.windows(2).map(|pair| above(&pair[0], &pair[1])).collect();
        let elevation = cells.windows(2).map(|pair| elevation(&pair[0], &pair[1])).collect();

        let cell = &cells[degree];
        let layers: Vec<Simplex> =
            (0..=degree).map(|j| Simplex::new(dim - 1, degree - j)).collect();
        let on_facet = |f: usize| (0..cell.nodes()).filter(move |&node| cell.indices[node][f] == 0);
        let facet_nodes = (0..layers[0].nodes())
            .map(|n| per_vertex(dim, |f| on_facet(f).nth(n).expect("all facets are alike")))
            .collect();

        let start =
            |j: usize| layers[0].nodes() + layers[..j].iter().map(Simplex::nodes).sum::<usize>();
        let entry = |a: [usize; 4], f: usize| start(a[f]) + layers[a[f]].node(without(a, f));
        let lifted = cell.indices.iter().map(|&a| per_vertex(dim, |f| entry(a, f))).collect();
        let mut lift = first_layer(&layers[0]);
        for j in 1..=degree {
            lift.extend(next_layer(&layers[j - 1], &layers[j], j, start(j - 1)));
        }
        Self { above, elevation, facet_nodes, lift, lifted }
    }
}

fn above(lower: &Simplex, upper: &Simplex) -> Vec<[usize; 4]> {
    let nodes = |&index| per_vertex(lower.dim, |vertex| upper.node(step_up(index, vertex)));
    lower.indices.iter().map(nodes).collect()
}

fn elevation(lower: &Simplex, upper: &Simplex) -> Sparse {
    let row = |&index: &[usize; 4]| {
        let term = |i| Some((lower.node(step_down(index, i)?), index[i] as f64));
        (0..=upper.dim).filter_map(term).collect()
    };
    upper.indices.iter().map(row).collect()
}

/// `E^T E`, where `E` is the facet's elevation by one degree, times that degree.
fn first_layer(facet: &Simplex) -> Sparse {
    let higher = Simplex::new(facet.dim, facet.degree + 1);
    let elevation = elevation(facet, &higher);
    let row = |(&index, above): (&[usize; 4], [usize; 4])| {
        let mut row = std::collections::BTreeMap::new();
        for vertex in 0..=facet.dim {
            for &(column, weight) in &elevation[above[vertex]] {
                *row.entry(column).or_default() += (index[vertex] + 1) as f64 * weight;
            }
        }
        row.into_iter().collect()
    };
    facet.indices.iter().zip(above(facet, &higher)).map(row).collect()
}

/// Layer `j` is `-E^T / (j + 1)` times the layer before, which begins at entry `start`.
fn next_layer(before: &Simplex, layer: &Simplex, j: usize, start: usize) -> Sparse {
    let row = |(index, above): (&[usize; 4], [usize; 4])| {
        let term = |i: usize| (start + above[i], -((index[i] + 1) as f64) / (j + 1) as f64);
        (0..=layer.dim).map(term).collect()
    };
    layer.indices.iter().zip(above(layer, before)).map(row).collect()
}
