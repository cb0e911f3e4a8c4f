//! Cuts a smaller mesh out of a larger one.

use super::{Cell, Csr, GlobalMesh, LocalMesh};
use crate::mesh::Mesh;

const UNSEEN: u32 = u32::MAX;

/// Cuts pieces from one mesh, each in a time that depends on the piece alone.
pub struct Cutter<'a> {
    mesh: &'a Mesh,
    /// Each vertex's number in the piece being cut. All `UNSEEN` between cuts.
    renumbered: Vec<u32>,
}

impl<'a> Cutter<'a> {
    pub fn new(mesh: &'a Mesh) -> Self {
        Self { mesh, renumbered: vec![UNSEEN; mesh.vertices.len()] }
    }

    /// The vertices that these cells use, in their old order, and the cells in terms of them.
    pub fn renumber(&mut self, cells: &[u32]) -> (Vec<u32>, Vec<[u32; 4]>) {
        let mut cells = pick(&self.mesh.cells, cells);
        let mut used = Vec::new();
        for &vertex in cells.as_flattened() {
            if std::mem::replace(&mut self.renumbered[vertex as usize], 0) == UNSEEN {
                used.push(vertex);
            }
        }
        used.sort_unstable();
        used.iter().zip(0..).for_each(|(&old, new)| self.renumbered[old as usize] = new);
        cells.as_flattened_mut().iter_mut().for_each(|v| *v = self.renumbered[*v as usize]);
        used.iter().for_each(|&old| self.renumbered[old as usize] = UNSEEN);
        (used, cells)
    }

    /// These cells as a mesh of their own.
    fn mesh(&mut self, cells: &[u32]) -> Mesh {
        let (vertices, cells) = self.renumber(cells);
        Mesh { vertices: pick(&self.mesh.vertices, &vertices), cells }
    }

    /// The local mesh that owns the cells `own`. `source` must hold the mesh that is being cut.
    pub fn local(&mut self, source: &LocalMesh, own: &[u32], ghosts: &[u32]) -> LocalMesh {
        let chosen = [own, ghosts].concat();
        let all = LocalMesh::new(self.mesh(&chosen), pick(&source.cells, &chosen), source.bounds);
        LocalMesh { owned: own.len(), ..all }
    }
}

/// A function that cuts a rank's local mesh out of the global one.
pub fn by_rank(global: &GlobalMesh, ranks: usize) -> impl FnMut(usize) -> LocalMesh {
    let own = Csr::new(ranks, || global.cells.iter().map(|cell| cell.owner).zip(0..));
    let (ghosts, mut cutter) = (ghosts(global, &own), Cutter::new(&global.mesh));
    move |rank| cutter.local(global, own.row(rank), &ghosts[rank])
}

/// The values at these positions.
pub fn pick<T: Copy>(values: &[T], positions: &[u32]) -> Vec<T> {
    positions.iter().map(|&position| values[position as usize]).collect()
}

/// For each vertex, the groups that have a cell there. `members` are each group's cells.
pub fn groups_at_vertices(mesh: &Mesh, members: &Csr<u32>) -> Csr<u32> {
    let mut last = vec![UNSEEN; mesh.vertices.len()];
    let mut visits = Vec::new();
    for group in 0..members.rows() as u32 {
        for &vertex in members.row(group as usize).iter().flat_map(|&c| &mesh.cells[c as usize]) {
            if std::mem::replace(&mut last[vertex as usize], group) != group {
                visits.push((vertex, group));
            }
        }
    }
    Csr::new(mesh.vertices.len(), || visits.iter().copied())
}

/// For each rank, the other ranks' cells that share a vertex with one of its `own`.
fn ghosts(global: &GlobalMesh, own: &Csr<u32>) -> Vec<Vec<u32>> {
    let ranks_at = groups_at_vertices(&global.mesh, own);
    let mut ghosts = vec![Vec::new(); own.rows()];
    for ((vertices, &Cell { owner, .. }), cell) in
        global.mesh.cells.iter().zip(&global.cells).zip(0..)
    {
        for &rank in vertices.iter().flat_map(|&vertex| ranks_at.row(vertex as usize)) {
            if rank != owner && ghosts[rank as usize].last() != Some(&cell) {
                ghosts[rank as usize].push(cell);
            }
        }
    }
    ghosts
}
