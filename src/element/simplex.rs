//! The Bernstein basis on a simplex of any dimension.

/// The polynomials of one degree on a point, segment, triangle or tetrahedron.
///
/// Node `n` has the basis function `degree! * prod_i lambda_i^a_i / a_i!`, with `a = indices[n]`.
/// Only the nodes with `a_f = 0` are non-zero on facet `f`, and they come in the order of the
/// simplex one dimension down.
#[derive(Clone, Debug)]
pub struct Simplex {
    pub dim: usize,
    pub degree: usize,
    /// The multi-indices in increasing order, padded with zeros beyond `dim + 1` entries.
    pub indices: Vec<[usize; 4]>,
}

fn factorial(n: usize) -> f64 {
    (1..=n).map(|k| k as f64).product()
}

/// `sum(index)! / prod_i index_i!`.
fn multinomial(index: [usize; 4]) -> f64 {
    factorial(index.iter().sum()) / index.map(factorial).iter().product::<f64>()
}

impl Simplex {
    pub fn new(dim: usize, degree: usize) -> Self {
        let base = degree + 1;
        let digits = |code: usize| [3, 2, 1, 0].map(|place| code / base.pow(place) % base);
        let fits = |index: &[usize; 4]| {
            index.iter().sum::<usize>() == degree && index[dim + 1..].iter().all(|&a| a == 0)
        };
        Self { dim, degree, indices: (0..base.pow(4)).map(digits).filter(fits).collect() }
    }

    /// How many nodes a simplex of this dimension and degree has.
    pub fn count(dim: usize, degree: usize) -> usize {
        (1..=dim).fold(1, |count, k| count * (degree + k) / k)
    }

    /// How many nodes there are.
    pub fn nodes(&self) -> usize {
        self.indices.len()
    }

    /// The node that has this multi-index.
    pub fn node(&self, index: [usize; 4]) -> usize {
        self.indices.binary_search(&index).expect("the index has this simplex's degree")
    }

    /// The value of each basis function at a point with `dim + 1` barycentric coordinates.
    pub fn basis(&self, barycentric: &[f64]) -> Vec<f64> {
        let value = |&index: &[usize; 4]| {
            let powers = barycentric.iter().zip(index).map(|(lambda, a)| lambda.powi(a as i32));
            multinomial(index) * powers.product::<f64>()
        };
        self.indices.iter().map(value).collect()
    }

    /// The mass matrix of a cell of measure 1, as `[node][node]`.
    pub fn mass(&self) -> Vec<f64> {
        // A product of two basis functions is a multiple of one of twice the degree, and all of
        // those have the same integral.
        let integral = 1.0 / Self::count(self.dim, 2 * self.degree) as f64;
        let entry = |a: [usize; 4], b: [usize; 4]| {
            let sum = [0, 1, 2, 3].map(|i| a[i] + b[i]);
            integral * multinomial(a) * multinomial(b) / multinomial(sum)
        };
        self.indices.iter().flat_map(|&a| self.indices.iter().map(move |&b| entry(a, b))).collect()
    }
}
