//! `snapshots/`: the whole field, of which each rank writes its own cells.

use std::collections::HashSet;
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::{Destination, Opened, OutputKind, Schedule, stores_double};
use crate::discretize::Discretization;
use crate::element::Simplex;
use crate::format::vtkhdf::{FieldPiece, Frame, Lagrange, MeshPiece, RankCells, Series};
use crate::{Case, Error, Observer, Result, ShotRun};

const SNAPSHOTS: &str = "snapshots";
/// The file in that folder that ParaView opens.
const SERIES: &str = "field.vtkhdf";

pub(super) const OUTPUT: OutputKind = OutputKind { files, check: bytes, open };

struct Snapshots {
    folder: PathBuf,
    schedule: Schedule,
    series: Series,
    /// The basis at VTK's nodes, as `[orientation][node][coefficient]`.
    basis: [Vec<Vec<f64>>; 2],
}

fn bytes(Case { problem, output, .. }: &Case, discretization: &Discretization) -> Result<u64> {
    let Some(interval) = output.snapshot_interval else { return Ok(0) };
    let frames = Schedule::new(&discretization.time_grid, interval).remaining() as f64;
    let size = if stores_double(problem) { 8.0 } else { 4.0 };
    // A node has three coordinates and a number; a cell an offset, a type and its medium.
    let node = 32.0 + frames * 4.0 * size;
    Ok((discretization.cells(0) as f64
        * (25.0 + Simplex::count(3, problem.solver.degree) as f64 * node)) as u64)
}

/// The series and its pieces in a shot's folder, then the folders that hold them.
fn files(directory: &Path) -> Vec<PathBuf> {
    let folder = directory.join(SNAPSHOTS);
    let pieces = folder.join(Series::PIECES);
    let entries = fs::read_dir(&pieces).into_iter().flatten().flatten();
    let files = entries.filter(is_piece).map(|entry| entry.path());
    [folder.join(SERIES)].into_iter().chain(files).chain([pieces, folder]).collect()
}

/// Starts the series if the case asks for one, with its frames up to the checkpoint if there
/// is one. Collective.
fn open<'a>(to: &'a Destination, run: &mut ShotRun) -> Opened<'a> {
    let (Discretization { problem, local, world, time_grid, .. }, first_step) =
        (run.discretization, run.first_step);
    let Some(interval) = to.case.output.snapshot_interval else { return Ok(None) };
    let folder = to.directory.join(SNAPSHOTS);
    let (element, lagrange) =
        (Simplex::new(3, problem.solver.degree), Lagrange::new(problem.solver.degree));

    let double = stores_double(problem);
    let empty =
        Series { nodes: element.nodes(), double, partitions: Vec::new(), frames: Vec::new() };
    let mut series =
        if first_step > 0 { world.on_root(|| earlier(&folder, empty))? } else { empty };
    let mut schedule = Schedule::new(time_grid, interval);
    let kept = schedule.resume(first_step, series.frames.iter().map(|frame| frame.time));
    series.frames.truncate(kept);
    series.partitions.truncate(series.frames.last().map_or(0, |frame| frame.partition + 1));
    world.on_root(|| prune(&folder, &series))?;

    let checksum = crc32fast::hash(bytemuck::cast_slice(&Vec::from_iter(
        local.own_cells().iter().map(|cell| cell.number),
    )));
    let by_rank = world.all_gather(&RankCells { cells: local.owned, checksum });
    if series.partitions.last() != Some(&by_rank) {
        let path = folder.join(Series::mesh_piece(series.partitions.len(), world.rank()));
        let piece = MeshPiece {
            mesh: &local.mesh,
            materials: &Vec::from_iter(local.own_cells().iter().map(|cell| cell.material)),
            lagrange: &lagrange,
            cells_before: by_rank[..world.rank()].iter().map(|of_rank| of_rank.cells).sum(),
        };
        world.all_ok(if local.owned > 0 { piece.write(&path) } else { Ok(()) })?;
        series.partitions.push(by_rank);
    }
    let basis = lagrange.nodes.map(|nodes| nodes.iter().map(|at| element.basis(at)).collect());
    Ok(Some(Box::new(Snapshots { folder, schedule, series, basis })))
}

impl Observer for Snapshots {
    fn after_step(&mut self, run: &mut ShotRun) -> Result<()> {
        let Some(time) = self.schedule.take(run.step) else { return Ok(()) };
        let Discretization { local, world, .. } = run.discretization;
        let (cells, series) = (local.owned, &self.series);
        let path = self.folder.join(Series::field_piece(series.frames.len(), world.rank()));
        let piece = FieldPiece { cells, nodes: series.nodes, real: series.real() };
        let values = |cells| self.at_nodes(cells, run);
        world.all_ok(if cells > 0 { piece.write(&path, values) } else { Ok(()) })?;

        // The series names a frame only when all its pieces are whole.
        self.series.frames.push(Frame { time, partition: self.series.partitions.len() - 1 });
        world.on_root(|| self.series.write(&self.folder.join(SERIES)))
    }
}

impl Snapshots {
    /// The field at VTK's nodes, as `[cell][node][p, ux, uy, uz]`.
    fn at_nodes(&self, cells: Range<usize>, run: &mut ShotRun) -> Result<Vec<[f64; 4]>> {
        let (nodes, mesh, basis) = (self.series.nodes, &run.discretization.local.mesh, &self.basis);
        let fields = run.fields(&cells.clone().map(|cell| cell as u32).collect::<Vec<_>>())?;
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
