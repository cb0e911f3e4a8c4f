//! Models are written as a user writes them, and checked against closed forms and public files.

mod formats;
mod fuzz;
mod inside;
mod means;
mod public_files;
mod slowest;
mod stated;
mod surveys;

use std::path::Path;

use tempfile::TempDir;

use super::grid::{Block, Grid, indices};
use super::{Material, Model, Tags};
use crate::mesh::Mesh;
use crate::space::Bounds;
use crate::test_support::{assert_refused, uniform};
use crate::{Case, Result};

struct Folder(TempDir);

impl Folder {
    fn with(name: &str, bytes: impl AsRef<[u8]>) -> Self {
        let folder = Self(TempDir::new().unwrap());
        folder.write(name, bytes);
        folder
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.0.path().join(name), bytes).unwrap();
    }

    /// The model of this `[medium]` section.
    fn model(&self, medium: &str) -> Result<Model> {
        model_in(self.0.path(), medium)
    }

    /// The velocity grid of these keys.
    fn grid(&self, keys: &str) -> Result<Grid> {
        grid_in(self.0.path(), keys)
    }
}

fn model_in(folder: &Path, medium: &str) -> Result<Model> {
    let rest = "[[source]]\nposition = [0, 0, 0]\nfrequency = 1\n[time]\nend = 1";
    let text = format!("[mesh]\nfile = 'unread.msh'\n{rest}\n[medium]\n{medium}");
    Model::open(&Case::parse(&text, folder.join("case.toml"), &[]).unwrap().problem.medium)
}

fn grid_in(folder: &Path, keys: &str) -> Result<Grid> {
    Ok(model_in(folder, &format!("velocity = {{ {keys} }}"))?.speed_grid.unwrap())
}

fn all_samples(shape: [usize; 3]) -> Block {
    shape.map(|count| 0..count)
}

/// All of a grid's checked values, as `[x][y][z]`.
fn values(grid: &Grid) -> Result<Vec<f64>> {
    let [nx, ny, nz] = grid.shape;
    let mut values = vec![f64::NAN; nx * ny * nz];
    grid.read(&all_samples(grid.shape), |tile| {
        tile.for_each(|[i, j, k], value| values[(i * ny + j) * nz + k] = value);
    })?;
    Ok(values)
}

/// Raw `f32le` samples, with z fastest and x slowest.
fn raw(shape: [usize; 3], value: impl Fn([usize; 3]) -> f64) -> Vec<u8> {
    indices(all_samples(shape)).flat_map(|sample| (value(sample) as f32).to_le_bytes()).collect()
}

/// A velocity that tells which sample it is.
fn numbered([i, j, k]: [usize; 3]) -> f64 {
    (2000 + 100 * i + 10 * j + k) as f64
}

#[track_caller]
fn assert_numbered(grid: &Grid, shape: [usize; 3]) {
    assert_eq!(grid.shape, shape);
    assert_eq!(
        values(grid).unwrap(),
        indices(all_samples(shape)).map(numbered).collect::<Vec<_>>()
    );
}

fn fill(model: &Model, mesh: &Mesh) -> Result<Vec<Material>> {
    model.materials(mesh, Bounds::around(mesh.vertices.clone()), &vec![0; mesh.cells.len()])
}

/// A file of `tests/inputs`.
fn sample(name: &str) -> Vec<u8> {
    std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/inputs").join(name)).unwrap()
}

/// Unconnected cells of any shape, inside a cube of this edge.
fn scattered(count: u32, edge: f64) -> Mesh {
    let mut random = uniform(7);
    Mesh {
        vertices: (0..4 * count).map(|_| [(); 3].map(|()| edge * random())).collect(),
        cells: (0..count).map(|cell| [0, 1, 2, 3].map(|vertex| 4 * cell + vertex)).collect(),
    }
}
