//! The whole mesh with its medium, before it is divided among the ranks.

use std::collections::HashMap;
use std::path::Path;

use tracing::{info, warn};

use crate::case::{Case, MeshSpec, Region, RegionTag, Sizing};
use crate::format::gmsh::{self, MeshFile};
use crate::medium::{Frame, Material, Model, Tags};
use crate::mesh::{self, MOST_CELLS, Mesh, OffBox, Tetrahedron};
use crate::parallel::{World, memory};
use crate::space::{AXES, Bounds, Point};
use crate::{Error, Result, words};

/// A checked mesh, and what fills it.
#[derive(Clone, Debug)]
pub struct Whole {
    pub mesh: Mesh,
    pub bounds: Bounds,
    pub materials: Vec<Material>,
    /// Where the mesh lies on the map.
    pub frame: Frame,
}

impl Whole {
    /// Reads or generates the case's mesh, and fills it with the medium.
    pub fn build(case: &Case) -> Result<Self> {
        let in_medium = |error: Error| error.at(case.place("medium"));
        let model = Model::open(&case.medium).map_err(in_medium)?;
        let (mesh, bounds, tags) = match case.mesh {
            MeshSpec::File { ref path, scale } => {
                let (file, bounds) =
                    read(case, path, scale).map_err(|error| error.at(path.display()))?;
                let tags = tags(&file, &case.medium.regions)?;
                (file.mesh, bounds, tags)
            }
            MeshSpec::Generated { min, max, sizing } => {
                let in_mesh = |error: Error| error.at(case.place("mesh"));
                let bounds = chosen_box(min, max, &model).map_err(in_mesh)?;
                (generate(case, &model, bounds, sizing).map_err(in_mesh)?, bounds, Tags::default())
            }
        };
        let materials = model.materials(&mesh, bounds, &tags).map_err(in_medium)?;
        Ok(Self { mesh, bounds, materials, frame: model.frame() })
    }
}

fn read(case: &Case, path: &Path, scale: f64) -> Result<(MeshFile, Bounds)> {
    let mut file = gmsh::read(path).map_err(|error| error.at(case.place("mesh.file")))?;
    if file.straightened > 0 {
        warn!(
            "{}: {} higher-order cells are straightened: only their four vertices are used",
            path.display(),
            file.straightened
        );
    }
    file.mesh.vertices.as_flattened_mut().iter_mut().for_each(|coordinate| *coordinate *= scale);
    let bounds = Bounds::around(file.mesh.vertices.iter().copied());
    let boundary = mesh::check(&file.mesh, bounds, &file.elements)?;

    const SET_OTHER: &str = "set boundary.other to \"rigid\", \"free\" or \"absorbing\"";
    match (mesh::fit_to_box(&mut file.mesh, bounds, &boundary, &file.elements), case.boundary.other) {
        (Some(OffBox { description, near_miss: None }), None) => Err(Error::input(description).cure(format!(
            "for an obstacle or topography, {SET_OTHER}. If it is a hole, is a volume in no physical group?"
        ))),
        (Some(OffBox { description, near_miss: Some(miss) }), None) => Err(Error::input(description)
            .cure(format!("{miss}. Move those nodes onto the sides, or {SET_OTHER}"))),
        (Some(OffBox { near_miss: Some(miss), .. }), Some(_)) => {
            warn!("{miss}; they take boundary.other, and not the conditions of those sides");
            Ok((file, bounds))
        }
        (Some(OffBox { description, .. }), Some(_)) => {
            info!("{description}; they take boundary.other");
            Ok((file, bounds))
        }
        (None, _) => Ok((file, bounds)),
    }
}

/// One physical volume for each cell. Of several, it takes the one whose region comes last.
fn tags(file: &MeshFile, regions: &[Region]) -> Result<Tags> {
    let number = |region: &Region| match &region.tag {
        RegionTag::Number(number) => Some(*number),
        RegionTag::Name(name) => {
            file.names.iter().find(|known| known.1 == *name).map(|known| known.0)
        }
    };
    let order: HashMap<i64, usize> = regions
        .iter()
        .enumerate()
        .filter_map(|(index, region)| Some((number(region)?, index)))
        .collect();

    let mut of_cell = vec![0; if file.memberships.is_empty() { 0 } else { file.mesh.cells.len() }];
    let mut is_present = vec![false; regions.len()];
    let mut is_visible = is_present.clone();
    for groups in file.memberships.chunk_by(|a, b| a.0 == b.0) {
        let (mut chosen, mut last) = (groups[0].1, None);
        for (group, index) in
            groups.iter().filter_map(|&(_, group)| Some((group, *order.get(&group)?)))
        {
            is_present[index] = true;
            if Some(index) > last {
                (chosen, last) = (group, Some(index));
            }
        }
        of_cell[groups[0].0 as usize] = chosen;
        last.into_iter().for_each(|index| is_visible[index] = true);
    }
    match (0..regions.len()).find(|&index| is_present[index] && !is_visible[index]) {
        Some(hidden) => Err(Error::input(
            "all cells of this region also belong to later regions, which override it",
        )
        .at(&regions[hidden].place)
        .cure("list a region after those that contain it")),
        None => Ok(Tags { of_cell, names: file.names.clone() }),
    }
}

fn chosen_box(min: Option<Point>, max: Option<Point>, model: &Model) -> Result<Bounds> {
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

fn generate(case: &Case, model: &Model, bounds: Bounds, sizing: Sizing) -> Result<Mesh> {
    let bricks = |counts: [usize; 3]| {
        afford(mesh::cells_in_bricks(counts), "use fewer mesh.cells or a larger mesh.size")?;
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
            let slowest = model.slowest(bounds).map_err(|error| error.at(case.place("medium")))?;
            let size_per_speed =
                case.solver.degree as f64 / (max_frequency * points_per_wavelength);
            let target = |cell: &Tetrahedron| size_per_speed * slowest.within(cell);
            let cure = format!(
                "lower mesh.max_frequency ({max_frequency}) or mesh.points_per_wavelength \
                 ({points_per_wavelength}), or shrink the box. Are lengths and velocities in one set of units?"
            );
            mesh::graded(bounds, target, |cells| afford(cells, &cure))
        }
    }
}

/// Refuses a number of cells that one rank cannot number or hold while it divides them.
fn afford(cells: f64, cure: &str) -> Result<()> {
    let size = format!("the mesh would have {} cells or more", words::rounded(cells.round()));
    if cells > MOST_CELLS as f64 {
        let limit = words::count(MOST_CELLS as u64, "cell");
        return Err(Error::input(format!(
            "{size}: too many for memory and for the limit of {limit}"
        ))
        .cure(cure));
    }
    // The peak of a mesh with its medium, graph and partition.
    const BYTES_PER_CELL: f64 = 280.0;
    memory::require((cells * BYTES_PER_CELL) as u64, &World::alone())
        .map_err(|error| error.cure(format!("that is for the mesh alone; {cure}")))
}
