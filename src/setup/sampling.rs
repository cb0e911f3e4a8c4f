//! The medium inside the cells, found by the ranks that need it.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Part, Whole};
use crate::Result;
use crate::element::Weighting;
use crate::medium::{CellMedium, Model, RegionNumber, Sampler};
use crate::mesh::{Material, Mesh, Tetrahedron};
use crate::parallel::World;
use crate::space::Bounds;

/// What a cell's medium means for its step and its cost: all that the partition needs of it.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Workload {
    /// See [`CellMedium::step_speed`].
    pub speed: f64,
    pub weighting: Weighting,
}

impl Workload {
    pub fn of_material(material: Material) -> Self {
        Self { speed: material.speed, weighting: Weighting::None }
    }

    pub fn of_medium(medium: &CellMedium) -> Self {
        Self { speed: medium.step_speed(), weighting: medium.volume.weighting }
    }
}

/// What `keep` makes of each cell's medium, where it is not one material.
fn sample<T: Send>(
    model: &Model,
    (bounds, degree): (Bounds, usize),
    (count, cell): (usize, impl Fn(usize) -> (Tetrahedron, RegionNumber) + Sync),
    keep: impl Fn(CellMedium) -> T + Sync,
) -> Result<Vec<Option<T>>> {
    let sampler = Sampler::new(bounds, degree);
    model.with_windows(bounds, (count, |index| Bounds::around(cell(index).0.0)), |index, window| {
        let (shape, region) = cell(index);
        Ok(sampler.sample(&shape, region, window)?.map(&keep))
    })
}

impl Part {
    /// Finds the medium inside all its cells, ghosts too.
    pub(super) fn sample(&mut self, model: &Model, degree: usize) -> Result<()> {
        let cell = |cell: usize| (self.mesh.tetrahedron(cell), self.regions[cell]);
        self.media = sample(model, (self.bounds, degree), (self.regions.len(), cell), Arc::new)?;
        Ok(())
    }
}

/// The workload of each cell of the root's mesh, on the root. Each rank samples a run of its cells.
/// Collective.
pub fn workloads(
    whole: Option<&Whole>,
    model: &Model,
    degree: usize,
    world: &World,
) -> Result<Vec<Workload>> {
    let (mesh, regions, bounds): (Mesh, Vec<RegionNumber>, Bounds) = world.scatter(|rank| {
        let Whole { mesh, regions, bounds, .. } = whole.expect("the root holds the mesh");
        let [start, end] = [rank, rank + 1].map(|rank| regions.len() * rank / world.size());
        let cells: Vec<u32> = (start as u32..end as u32).collect();
        (super::cut::Cutter::new(mesh).mesh(&cells), regions[start..end].to_vec(), *bounds)
    });
    let cell = |cell: usize| (mesh.tetrahedron(cell), regions[cell]);
    let own = sample(model, (bounds, degree), (regions.len(), cell), |m| Workload::of_medium(&m));
    let all = world.gather(&world.agree(own)?).into_iter().flatten();
    let materials = whole.into_iter().flat_map(|whole| &whole.materials);
    Ok(all
        .zip(materials)
        .map(|(found, &mean)| found.unwrap_or(Workload::of_material(mean)))
        .collect())
}
