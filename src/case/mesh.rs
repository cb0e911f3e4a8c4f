//! `[mesh]`: a file, or a box and the size of its cells.

use std::path::Path;

use super::section::Section;
use super::value::{point, positive, triple, whole};
use super::{MediumSpec, MeshSpec, Property, Sizing};
use crate::space::AXES;
use crate::{Error, Result};

const MAX_BRICKS_PER_AXIS: usize = 1_000_000;

/// Reads `[mesh]`. A graded mesh resolves `max_frequency` unless it names another.
pub fn read(mesh: &mut Section, medium: &MediumSpec, max_frequency: f64) -> Result<MeshSpec> {
    let mut kinds = ["file", "cells", "size", "max_frequency"]
        .into_iter()
        .filter(|key| mesh.get(key).is_some());
    if let (Some(one), Some(other)) = (kinds.next(), kinds.next()) {
        return Err(mesh
            .refuse(other, format!("[mesh] has both `{one}` and `{other}`"))
            .cure("keep one of file, cells, size and max_frequency"));
    }
    if let Some(path) = mesh.path("file")? {
        refuse_unused(mesh, &["min", "max", "points_per_wavelength"], "a mesh from a file")?;
        return Ok(MeshSpec::File { path, scale: mesh.or("scale", 1.0, positive)? });
    }
    refuse_unused(mesh, &["scale"], "a generated mesh")?;
    if let Some(region) = medium.regions.first() {
        return Err(Error::input("a generated mesh has no physical volumes for [[medium.region]]")
            .at(&region.place)
            .cure("give mesh.file, or describe the medium by [[medium.layer]] or a grid"));
    }

    let (min, max) = (mesh.optional("min", point)?, mesh.optional("max", point)?);
    if let (Some(min), Some(max)) = (min, max) {
        if let Some(axis) = (0..3).find(|&axis| max[axis] <= min[axis]) {
            let (name, min, max) = (AXES[axis], min[axis], max[axis]);
            let cause =
                format!("the box is empty: {name} runs from mesh.min {min} to mesh.max {max}");
            return Err(mesh
                .refuse("max", cause)
                .cure("mesh.max must exceed mesh.min on every axis"));
        }
    } else if !matches!(medium.velocity, Some(Property::Grid(_))) {
        return Err(mesh.missing(if min.is_none() { "min" } else { "max" }, "").cure(
            "give [mesh] a file, or a box such as min = [0, 0, 0] and max = [900, 900, 300]",
        ));
    }
    Ok(MeshSpec::Generated { min, max, sizing: sizing(mesh, max_frequency)? })
}

/// Whether this is the name of a prepared mesh.
pub fn is_prepared(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    ["h5", "hdf5"].iter().any(|known| extension.eq_ignore_ascii_case(known))
}

/// Whether `[mesh]` names a prepared mesh, which holds its medium.
pub fn names_prepared(mesh: &Section) -> bool {
    mesh.get("file").and_then(|file| file.as_str()).is_some_and(|file| is_prepared(file.as_ref()))
}

fn sizing(mesh: &mut Section, max_frequency: f64) -> Result<Sizing> {
    let cells = mesh.optional("cells", triple(whole(1, MAX_BRICKS_PER_AXIS)))?.map(Sizing::Cells);
    if let Some(bricks) = cells.or(mesh.optional("size", positive)?.map(Sizing::Size)) {
        refuse_unused(mesh, &["points_per_wavelength"], "equal bricks")?;
        return Ok(bricks);
    }
    Ok(Sizing::Graded {
        max_frequency: mesh.or("max_frequency", max_frequency, positive)?,
        points_per_wavelength: mesh.or("points_per_wavelength", 6.0, positive)?,
    })
}

fn refuse_unused(mesh: &Section, keys: &[&str], kind: &str) -> Result<()> {
    match keys.iter().find(|key| mesh.get(key).is_some()) {
        Some(key) => {
            Err(mesh.refuse(key, format!("mesh.{key} has no effect on {kind}")).cure("take it out"))
        }
        None => Ok(()),
    }
}
