//! A mesh from the built-in meshers, sized as the problem asks.

use crate::medium::Model;
use crate::mesh::{self, Interface, MAX_CELLS, Mesh, Tetrahedron};
use crate::parallel::{World, memory};
use crate::problem::{Problem, Sizing};
use crate::space::{AXES, Bounds, Point};
use crate::{Error, Result, display};

/// The box that the problem gives, completed by the velocity grid's.
pub fn chosen_box(min: Option<Point>, max: Option<Point>, model: &Model) -> Result<Bounds> {
    let grid = model.bounds();
    let Some((min, max)) = min.or(grid.map(|grid| grid.min)).zip(max.or(grid.map(|grid| grid.max)))
    else {
        return Err(Error::input("the mesh has no box: only a 3D velocity grid supplies one")
            .cure("give mesh.min and mesh.max"));
    };
    let bounds = Bounds { min, max };
    match (0..3).find(|&axis| max[axis] <= min[axis]) {
        Some(axis) => Err(Error::input(format!("the box {bounds} is empty along {}", AXES[axis]))
            .cure("mesh.max must exceed mesh.min along every axis")),
        None => Ok(bounds),
    }
}

/// Fills the box with cells.
pub fn generate(problem: &Problem, model: &Model, bounds: Bounds, sizing: Sizing) -> Result<Mesh> {
    let bricks = |counts: [usize; 3]| {
        check_cell_count(
            mesh::cells_in_bricks(counts),
            "use fewer mesh.cells or a larger mesh.size",
        )?;
        for axis in 0..3 {
            mesh::require_thickness(bounds, bounds.extent()[axis] / counts[axis] as f64)?;
        }
        Ok(mesh::bricks(bounds, counts))
    };
    match sizing {
        Sizing::Cells(counts) => bricks(counts),
        Sizing::Size(size) => bricks(mesh::brick_counts(bounds, size)),
        Sizing::Graded { max_frequency, points_per_wavelength } => {
            mesh::require_thickness(bounds, bounds.extent().into_iter().fold(f64::MAX, f64::min))?;
            let slowest =
                model.slowest(bounds).map_err(|error| error.at(problem.place("medium")))?;
            let size_per_speed =
                problem.solver.degree as f64 / (max_frequency * points_per_wavelength);
            let target = |cell: &Tetrahedron| size_per_speed * slowest.within(cell);
            let cure = format!(
                "lower mesh.max_frequency ({max_frequency}) or mesh.points_per_wavelength \
                 ({points_per_wavelength}), or shrink the box. Are lengths and \
                 velocities in one set of units?"
            );
            let interface = |(depth, speed)| Interface { depth, target: size_per_speed * speed };
            let interfaces: Vec<_> = model.layer_tops(bounds).map(interface).collect();
            mesh::graded(bounds, target, &interfaces, |cells| check_cell_count(cells, &cure))
        }
    }
}

/// Refuses a number of cells that one rank cannot number or hold while it divides them.
fn check_cell_count(cells: f64, cure: &str) -> Result<()> {
    let size = format!("the mesh would have {} cells or more", display::rounded(cells.round()));
    if cells > MAX_CELLS as f64 {
        let limit = display::count(MAX_CELLS as u64, "cell");
        return Err(Error::input(format!(
            "{size}: too many for memory and for the limit of {limit}"
        ))
        .cure(cure));
    }
    // The peak memory of a mesh with its medium, graph and partition.
    const BYTES_PER_CELL: f64 = 280.0;
    memory::require((cells * BYTES_PER_CELL) as u64, &World::alone())
        .map_err(|error| error.cure(format!("that is for the mesh alone; {cure}")))
}
