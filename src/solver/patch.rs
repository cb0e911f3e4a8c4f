//! A few cells cut from the mesh, for trials before the run.
//!
//! Every rank gets the same patch whatever the partition, so what a trial finds has the same bits
//! on any number of ranks.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::post::Post;
use super::stepper::Stepper;
use super::subdivide::{Method, Numbering, subdivide};
use crate::Result;
use crate::backend::cpu::Isa;
use crate::case::Precision;
use crate::medium::CellMedium;
use crate::mesh::{Material, Mesh};
use crate::parallel::World;
use crate::setup::Part;
use crate::setup::limit::step_limit;
use crate::space::{Bounds, Point};

/// Some seed cells, and rings of cells around them.
pub struct Patch {
    /// The cells as a mesh of their own, ring after ring. Their lowest tier is 0.
    pub part: Part,
    /// How many cells come before the last ring. These have all their neighbours.
    pub inner: usize,
    /// What was taken from each cell's tier.
    lowest_tier: u8,
    /// Each cell's place in its owner's part.
    pub homes: Vec<usize>,
}

/// A cell on its way to all ranks. Ranks share no vertex numbers, so a vertex is its coordinates.
#[derive(Serialize, Deserialize)]
struct Member {
    number: u64,
    owner: u32,
    home: usize,
    vertices: [Point; 4],
    material: Material,
    medium: Option<CellMedium>,
    tier: u8,
}

fn identity(vertex: Point) -> [u64; 3] {
    vertex.map(f64::to_bits)
}

impl Patch {
    /// Collective. Each rank gives the seeds among its own cells. A ring holds the cells that have
    /// at least `shared` vertices among those of the patch so far.
    pub fn gather(
        part: &Part,
        seeds: Vec<usize>,
        rings: usize,
        shared: usize,
        world: &World,
    ) -> Self {
        let (mut members, mut inner) = (Vec::<Member>::new(), 0);
        let (mut ring, mut taken) = (seeds, BTreeSet::new());
        for number in 0..=rings {
            if number > 0 {
                ring =
                    touching(part, &members, shared).filter(|cell| !taken.contains(cell)).collect();
            }
            taken.extend(ring.iter().copied());
            let own: Vec<Member> = ring.iter().map(|&cell| Member::of(part, cell)).collect();
            inner = members.len();
            members.extend(world.all_gather(&own).into_iter().flatten());
            members[inner..].sort_by_key(|member| member.number);
        }
        let lowest_tier = members.iter().map(|member| member.tier).min().unwrap_or(0);
        let part = Part {
            mesh: join(&members),
            owned: members.len(),
            bounds: part.bounds,
            materials: members.iter().map(|member| member.material).collect(),
            regions: vec![0; members.len()],
            media: members.iter().map(|member| member.medium.clone().map(Arc::new)).collect(),
            numbers: members.iter().map(|member| member.number).collect(),
            owners: members.iter().map(|member| member.owner).collect(),
            tiers: members.iter().map(|member| member.tier - lowest_tier).collect(),
        };
        Self { part, inner, lowest_tier, homes: members.iter().map(|member| member.home).collect() }
    }

    /// A Runge-Kutta step that is sure to be stable.
    pub fn safe_step(&self, degree: usize) -> f64 {
        let part = &self.part;
        let limit = |cell| step_limit(&part.mesh.tetrahedron(cell), part.step_speed(cell), degree);
        (0..part.owned).map(limit).fold(f64::INFINITY, f64::min)
    }

    /// A stepper for the patch on this rank's cores, with the whole mesh's method but for its scheme
    /// and its finest step.
    pub fn stepper(
        &self,
        whole: &Method,
        step: f64,
        multirate: bool,
    ) -> Result<(Stepper, Numbering)> {
        // Higher orders change nothing that a trial looks at, and their corners are dear.
        const MOST_ORDER: usize = 3;
        let mut part = self.part.clone();
        if !multirate {
            part.tiers.fill(0);
        }
        let step = if multirate { step * f64::from(1 << self.lowest_tier) } else { step };
        let tiers = 1 + usize::from(part.tiers.iter().copied().max().unwrap_or(0));
        let mut method =
            Method { step, multirate, tiers, cut_from: Some(self.inner), ..whole.clone() };
        method.skip_quiet = false;
        method.boundary.order = method.boundary.order.min(MOST_ORDER);
        let (subdomain, numbering) = subdivide(&part, &method);
        let post = Post::new(&subdomain, tiers, size_of::<f32>(), &World::alone());
        let backend = Isa::choose()?.open(subdomain, Precision::F32)?;
        Ok((Stepper::new(backend, post, multirate), numbering))
    }
}

impl Member {
    fn of(part: &Part, cell: usize) -> Self {
        let (material, tier) = (part.materials[cell], part.tiers[cell]);
        let (number, owner) = (part.numbers[cell], part.owners[cell]);
        let (vertices, medium) =
            (part.mesh.tetrahedron(cell).0, part.medium(cell).map(|of| (**of).clone()));
        Self { number, owner, home: cell, vertices, material, medium, tier }
    }
}

/// The part's own cells that have at least `shared` vertices among those of the members.
fn touching(part: &Part, members: &[Member], shared: usize) -> impl Iterator<Item = usize> {
    let vertices = || members.iter().flat_map(|member| member.vertices);
    let (known, around): (HashSet<_>, _) =
        (vertices().map(identity).collect(), Bounds::around(vertices()));
    let is_known = |&vertex: &Point| {
        (0..3).all(|axis| (around.min[axis]..=around.max[axis]).contains(&vertex[axis]))
            && known.contains(&identity(vertex))
    };
    let marked: Vec<bool> = part.mesh.vertices.iter().map(is_known).collect();
    let count =
        move |cell: usize| part.mesh.cells[cell].iter().filter(|&&v| marked[v as usize]).count();
    (0..part.owned).filter(move |&cell| count(cell) >= shared)
}

/// Numbers the vertices so that each cell still lists its own in increasing order.
fn join(members: &[Member]) -> Mesh {
    let mut depths: BTreeMap<[u64; 3], usize> = BTreeMap::new();
    let mut settled = false;
    while !settled {
        settled = true;
        for member in members {
            let mut least = 0;
            for vertex in member.vertices {
                let depth = depths.entry(identity(vertex)).or_default();
                settled &= *depth >= least;
                *depth = least.max(*depth);
                least = *depth + 1;
            }
        }
    }
    let mut sorted: Vec<_> = depths.iter().map(|(&vertex, &depth)| (depth, vertex)).collect();
    sorted.sort_unstable();
    let number = |vertex: Point| {
        sorted.partition_point(|&other| other < (depths[&identity(vertex)], identity(vertex)))
            as u32
    };
    Mesh {
        cells: members.iter().map(|member| member.vertices.map(number)).collect(),
        vertices: sorted.iter().map(|(_, vertex)| vertex.map(f64::from_bits)).collect(),
    }
}
