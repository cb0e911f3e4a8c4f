//! Records the whole field into `snapshots/`, each rank its own cells.

use std::collections::HashSet;
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::frames::{Clock, Fields, Filming, Schedule, stores_double};
use crate::element::Simplex;
use crate::format::vtkhdf::{FieldPiece, Frame, Lagrange, MeshPiece, Series, Share};
use crate::parallel::World;
use crate::setup::Part;
use crate::{Case, Error, Result};

const SNAPSHOTS: &str = "snapshots";
/// The file in that folder that ParaView opens.
const SERIES: &str = "field.vtkhdf";

pub struct Snapshots<'a> {
    part: &'a Part,
    world: &'a World,
    folder: PathBuf,
    schedule: Schedule,
    series: Series,
    /// The basis at VTK's nodes, as `[orientation][node][coefficient]`.
    basis: [Vec<Vec<f64>>; 2],
}

impl<'a> Snapshots<'a> {
    /// How many bytes one shot's snapshots take, for a mesh of so many cells.
    pub fn bytes(case: &Case, cells: u64, clock: Clock) -> u64 {
        let Some(interval) = case.output.snapshot_interval else { return 0 };
        let frames = Schedule::new(clock, interval).remaining() as f64;
        let size = if stores_double(case) { 8.0 } else { 4.0 };
        // A node has three coordinates and a number; a cell an offset, a type and its medium.
        let node = 32.0 + frames * 4.0 * size;
        (cells as f64 * (25.0 + Simplex::count(3, case.solver.degree) as f64 * node)) as u64
    }

    /// The series and its pieces in a shot's folder, then the folders that hold them.
    pub fn files(directory: &Path) -> Vec<PathBuf> {
        let folder = directory.join(SNAPSHOTS);
        let pieces = folder.join(Series::PIECES);
        let entries = fs::read_dir(&pieces).into_iter().flatten().flatten();
        let files = entries.filter(is_piece).map(|entry| entry.path());
        [folder.join(SERIES)].into_iter().chain(files).chain([pieces, folder]).collect()
    }

    /// Starts the series if the case asks for one, with its frames up to the checkpoint if there
    /// is one. Collective.
    pub fn open(filming: Filming<'a>) -> Result<Option<Self>> {
        let Filming { case, part, world, directory, clock, first_step, .. } = filming;
        let Some(interval) = case.output.snapshot_interval else { return Ok(None) };
        let folder = directory.join(SNAPSHOTS);
        let (element, lagrange) =
            (Simplex::new(3, case.solver.degree), Lagrange::new(case.solver.degree));

        let double = stores_double(case);
        let empty =
            Series { nodes: element.nodes(), double, partitions: Vec::new(), frames: Vec::new() };
        let mut series =
            if first_step > 0 { world.on_root(|| earlier(&folder, empty))? } else { empty };
        let mut schedule = Schedule::new(clock, interval);
        let kept = schedule.resume(first_step, series.frames.iter().map(|frame| frame.time));
        series.frames.truncate(kept);
        series.partitions.truncate(series.frames.last().map_or(0, |frame| frame.partition + 1));
        world.on_root(|| prune(&folder, &series))?;

        let checksum = crc32fast::hash(bytemuck::cast_slice(&part.numbers[..part.owned]));
        let shares = world.all_gather(&Share { cells: part.owned, checksum });
        if series.partitions.last() != Some(&shares) {
            let path = folder.join(Series::mesh_piece(series.partitions.len(), world.rank()));
            let piece = MeshPiece {
                mesh: &part.mesh,
                materials: &part.materials[..part.owned],
                lagrange: &lagrange,
                cells_before: shares[..world.rank()].iter().map(|share| share.cells).sum(),
            };
            world.agree(if part.owned > 0 { piece.write(&path) } else { Ok(()) })?;
            series.partitions.push(shares);
        }
        let basis = lagrange.nodes.map(|nodes| nodes.iter().map(|at| element.basis(at)).collect());
        Ok(Some(Self { part, world, folder, schedule, series, basis }))
    }

    /// Adds a frame if one is due after this many coarsest steps. Collective.
    pub fn record(&mut self, step: u64, fields: Fields) -> Result<()> {
        let Some(time) = self.schedule.take(step) else { return Ok(()) };
        let (cells, series) = (self.part.owned, &self.series);
        let path = self.folder.join(Series::field_piece(series.frames.len(), self.world.rank()));
        let piece = FieldPiece { cells, nodes: series.nodes, real: series.real() };
        let values = |cells| self.at_nodes(cells, fields);
        self.world.agree(if cells > 0 { piece.write(&path, values) } else { Ok(()) })?;

        // The series names a frame only when all its pieces are whole.
        self.series.frames.push(Frame { time, partition: self.series.partitions.len() - 1 });
        self.world.on_root(|| self.series.write(&self.folder.join(SERIES)))
    }

    /// The field at VTK's nodes, as `[cell][node][p, ux, uy, uz]`.
    fn at_nodes(&self, cells: Range<usize>, fields: Fields) -> Result<Vec<[f64; 4]>> {
        let (nodes, mesh, basis) = (self.series.nodes, &self.part.mesh, &self.basis);
        let fields = fields(&cells.clone().map(|cell| cell as u32).collect::<Vec<_>>())?;
        let cells = cells.into_par_iter().zip(fields.par_chunks(4 * nodes));
        let values = cells.flat_map_iter(|(cell, field)| {
            basis[Lagrange::orientation(&mesh.tetrahedron(cell))].iter().map(move |row| {
                [0, 1, 2, 3].map(|i| row.iter().zip(&field[i * nodes..]).map(|(b, c)| b * c).sum())
            })
        });
        Ok(values.collect())
    }
}

/// The series that the run wrote before it stopped, which must be of the kind of `empty`.
fn earlier(folder: &Path, empty: Series) -> Result<Series> {
    let path = folder.join(SERIES);
    if !path.exists() {
        tracing::warn!("there is no {}, so the snapshots start at the checkpoint", path.display());
        return Ok(empty);
    }
    let cure = "move the folder away to start new snapshots at the checkpoint";
    let series = Series::read(&path).map_err(|error| error.cure(cure))?;
    if (series.nodes, series.double) != (empty.nodes, empty.double) {
        let cause = "the snapshots have another degree or precision than the case";
        return Err(Error::input(cause).at(folder.display()).cure(cure));
    }
    Ok(series)
}

fn is_piece(entry: &fs::DirEntry) -> bool {
    entry.file_name().to_string_lossy().contains("-rank-")
}

/// Leaves the folder with this series, and with no piece that it does not name.
fn prune(folder: &Path, series: &Series) -> Result<()> {
    let (path, pieces) = (folder.join(SERIES), folder.join(Series::PIECES));
    let remove = |path: &Path| fs::remove_file(path).map_err(|cause| Error::writing(path, cause));
    fs::create_dir_all(&pieces).map_err(|cause| Error::writing(&pieces, cause))?;
    if !series.frames.is_empty() {
        series.write(&path)?;
    } else if path.exists() {
        remove(&path)?;
    }
    let named: HashSet<PathBuf> = series.pieces().map(|name| folder.join(name)).collect();
    let entries = fs::read_dir(&pieces).map_err(|cause| Error::writing(&pieces, cause))?;
    let paths = entries.flatten().filter(is_piece).map(|entry| entry.path());
    paths.filter(|path| !named.contains(path)).try_for_each(|path| remove(&path))
}
