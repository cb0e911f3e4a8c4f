//! A mesh from a Gmsh file, fitted to its box and tagged with the case's regions.

use std::collections::HashMap;
use std::path::Path;

use tracing::{info, warn};

use crate::format::gmsh::{self, MeshFile};
use crate::medium::{Region, RegionTag, Tags};
use crate::mesh::{self, OffBox};
use crate::problem::{Condition, ImportedMesh};
use crate::space::Bounds;
use crate::{Error, Result};

/// Reads the file that is named at `place`. `other` is the condition for facets off the box.
pub fn import(
    (path, place): (&Path, &str),
    scale: f64,
    regions: &[Region],
    other: Option<Condition>,
) -> Result<ImportedMesh> {
    let mut file = gmsh::read(path).map_err(|error| error.at(place))?;
    if file.straightened > 0 {
        warn!(
            "{}: {} higher-order cells are straightened: only their four vertices are used",
            path.display(),
            file.straightened
        );
    }
    file.mesh.vertices.as_flattened_mut().iter_mut().for_each(|coordinate| *coordinate *= scale);
    let bounds = Bounds::around(file.mesh.vertices.iter().copied());
    check(&mut file, bounds, other).map_err(|error| error.at(path.display()))?;
    Ok(ImportedMesh { tags: tags(&file, regions)?, mesh: file.mesh, bounds })
}

/// Refuses a mesh that does not conform, or that ends off its box with no condition there.
fn check(file: &mut MeshFile, bounds: Bounds, other: Option<Condition>) -> Result<()> {
    let boundary = mesh::check(&file.mesh, bounds, &file.elements)?;

    const SET_OTHER: &str = "set boundary.other to \"rigid\", \"free\" or \"absorbing\"";
    match (mesh::fit_to_box(&mut file.mesh, bounds, &boundary, &file.elements), other) {
        (Some(OffBox { description, near_miss: None }), None) => Err(Error::input(description).cure(format!(
            "for an obstacle or topography, {SET_OTHER}. If it is a hole, is a volume in no physical group?"
        ))),
        (Some(OffBox { description, near_miss: Some(miss) }), None) => Err(Error::input(description)
            .cure(format!("{miss}. Move those nodes onto the sides, or {SET_OTHER}"))),
        (Some(OffBox { near_miss: Some(miss), .. }), Some(_)) => {
            warn!("{miss}; they take boundary.other, and not the conditions of those sides");
            Ok(())
        }
        (Some(OffBox { description, .. }), Some(_)) => {
            info!("{description}; they take boundary.other");
            Ok(())
        }
        (None, _) => Ok(()),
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
