//! The plain HDF5 files that each rank writes by itself, and that a series joins.

use std::ops::Range;
use std::path::Path;

use hdf5::types::TypeDescriptor;
use hdf5::{Dataset, H5Type};
use ndarray::ArrayView2;

use super::{LAGRANGE_TETRAHEDRON, Lagrange, put, put_medium};
use crate::Result;
use crate::format::h5;
use crate::mesh::{Material, Mesh};
use crate::space::Point;

pub(super) const PRESSURE: &str = "PointData/pressure";
pub(super) const PARTICLE_VELOCITY: &str = "PointData/particle_velocity";

/// How many nodes are held in memory at once.
const BATCH: usize = 1 << 17;

/// Splits the cells into runs of at most `BATCH` nodes.
fn batches(cells: usize, nodes: usize) -> impl Iterator<Item = Range<usize>> {
    let size = BATCH / nodes;
    (0..cells).step_by(size).map(move |first| first..cells.min(first + size))
}

/// One rank's cells. Each has points of its own, because the field jumps between cells.
pub struct MeshPiece<'a> {
    pub mesh: &'a Mesh,
    /// One for each cell to be written, from the first.
    pub materials: &'a [Material],
    pub lagrange: &'a Lagrange,
    /// How many cells the lower ranks hold.
    pub cells_before: usize,
}

impl MeshPiece<'_> {
    pub fn write(&self, path: &Path) -> Result<()> {
        let (cells, nodes) = (self.materials.len(), self.lagrange.nodes[0].len());
        let point = |local: usize| (self.cells_before * nodes + local) as i64;
        h5::publish(path, |file| {
            let points = file.new_dataset::<f64>().shape([cells * nodes, 3]).create("Points")?;
            let numbers = file.new_dataset::<i64>().shape(cells * nodes).create("Connectivity")?;
            for batch in batches(cells, nodes) {
                let rows = batch.start * nodes..batch.end * nodes;
                let positions: Vec<Point> = batch.flat_map(|cell| self.points(cell)).collect();
                write_vectors(&points, rows.clone(), &positions)?;
                numbers.write_slice(&rows.clone().map(point).collect::<Vec<_>>(), rows)?;
            }
            put(file, "Offsets", (0..=cells).map(|cell| point(cell * nodes)))?;
            put(file, "Types", vec![LAGRANGE_TETRAHEDRON; cells])?;
            put_medium(file, self.materials)
        })
    }

    fn points(&self, cell: usize) -> impl Iterator<Item = Point> {
        let shape = self.mesh.tetrahedron(cell);
        let nodes = &self.lagrange.nodes[Lagrange::orientation(&shape)];
        nodes.iter().map(move |&node| shape.point(node))
    }
}

/// The field on one rank's cells at one time.
pub struct FieldPiece {
    pub cells: usize,
    pub nodes: usize,
    /// The type in which values are stored.
    pub real: TypeDescriptor,
}

impl FieldPiece {
    /// Asks `values` for a few cells at a time, as `[cell][node][p, ux, uy, uz]`.
    pub fn write(
        &self,
        path: &Path,
        mut values: impl FnMut(Range<usize>) -> Result<Vec<[f64; 4]>>,
    ) -> Result<()> {
        let (cells, nodes) = (self.cells, self.nodes);
        let mut failure = None;
        let written = h5::publish(path, |file| {
            let dataset = || file.new_dataset_builder().empty_as(&self.real);
            let pressure = dataset().shape(cells * nodes).create(PRESSURE)?;
            let velocity = dataset().shape([cells * nodes, 3]).create(PARTICLE_VELOCITY)?;
            for batch in batches(cells, nodes) {
                let rows = batch.start * nodes..batch.end * nodes;
                let values = values(batch).map_err(|error| failure.insert(error).to_string())?;
                let (p, u): (Vec<_>, Vec<_>) =
                    values.iter().map(|&[p, ux, uy, uz]| (p, [ux, uy, uz])).unzip();
                pressure.write_slice(&p, rows.clone())?;
                write_vectors(&velocity, rows, &u)?;
            }
            Ok(())
        });
        failure.map_or(written, Err)
    }
}

fn write_vectors<T: H5Type>(
    dataset: &Dataset,
    rows: Range<usize>,
    vectors: &[[T; 3]],
) -> hdf5::Result<()> {
    dataset.write_slice(ArrayView2::from(vectors), (rows, ..))
}
