//! A time series as one small file, whose virtual datasets point into the ranks' pieces.

use std::path::Path;

use hdf5::types::TypeDescriptor;
use hdf5::{File, Group, H5Type, Hyperslab, SliceOrIndex};
use serde::{Deserialize, Serialize};

use super::pieces::{PARTICLE_VELOCITY, PRESSURE};
use super::{put, start_grid};
use crate::format::h5;
use crate::{Error, Result};

/// The dataset that holds the [`Series`] itself, as JSON. Its name carries its version.
const CATALOGUE: &str = "anechoic/catalogue-v1";

/// What a series holds, and in which pieces.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Series {
    /// The nodes of each cell.
    pub nodes: usize,
    /// Whether the field is stored as `f64`, and not as `f32`.
    pub double: bool,
    /// The partitions of the cells, as `[partition][rank]`. A run that is resumed on other ranks
    /// adds one.
    pub partitions: Vec<Vec<RankCells>>,
    pub frames: Vec<Frame>,
}

/// The cells of one rank.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct RankCells {
    pub cells: usize,
    /// A checksum of the cells' numbers, in their order.
    pub checksum: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Frame {
    pub time: f64,
    pub partition: usize,
}

/// The same dataset of several files, one after another: each file with its number of rows.
type Stack = Vec<(String, usize)>;

impl Series {
    /// The folder of the pieces, beside the file of the series.
    pub const PIECES: &str = "pieces";

    /// Where a rank's cells are kept, from the folder of the series.
    pub fn mesh_piece(partition: usize, rank: usize) -> String {
        format!("{}/mesh-{partition}-rank-{rank}.h5", Self::PIECES)
    }

    /// Where a rank's field is kept, from the folder of the series.
    pub fn field_piece(frame: usize, rank: usize) -> String {
        format!("{}/frame-{frame:04}-rank-{rank}.h5", Self::PIECES)
    }

    /// All the pieces that the series may point into.
    pub fn pieces(&self) -> impl Iterator<Item = String> {
        let ranks = |partition: usize| 0..self.partitions[partition].len();
        let meshes = (0..self.partitions.len())
            .flat_map(move |index| ranks(index).map(move |rank| Self::mesh_piece(index, rank)));
        let fields = self.frames.iter().enumerate().flat_map(move |(index, frame)| {
            ranks(frame.partition).map(move |rank| Self::field_piece(index, rank))
        });
        meshes.chain(fields)
    }

    pub fn real(&self) -> TypeDescriptor {
        if self.double { f64::type_descriptor() } else { f32::type_descriptor() }
    }

    pub fn read(path: &Path) -> Result<Self> {
        let bytes = File::open(path).and_then(|file| file.dataset(CATALOGUE)?.read_raw::<u8>());
        let bytes = bytes.map_err(|cause| Error::reading(path, cause))?;
        let series: Self =
            serde_json::from_slice(&bytes).map_err(|cause| Error::reading(path, cause))?;
        let has_cells = |by_rank: &Vec<RankCells>| by_rank.iter().any(|of_rank| of_rank.cells > 0);
        let is_whole = !series.frames.is_empty()
            && series.partitions.iter().all(has_cells)
            && series.frames.iter().all(|frame| frame.partition < series.partitions.len());
        is_whole.then_some(series).ok_or_else(|| Error::reading(path, "its catalogue is damaged"))
    }

    /// Replaces the file in one step. There must be a frame.
    pub fn write(&self, path: &Path) -> Result<()> {
        h5::publish(path, |file| {
            let cells = self.partitions[0].iter().map(|of_rank| of_rank.cells).sum();
            let grid = start_grid(file, cells * self.nodes, cells, self.nodes)?;
            self.join_pieces(&grid)?;
            self.write_steps(&grid.create_group("Steps")?, cells)?;
            put(file, CATALOGUE, serde_json::to_vec(self).expect("a series is plain data"))
        })
    }

    fn join_pieces(&self, grid: &Group) -> hdf5::Result<()> {
        let stack = |partition: usize, rows: usize, name: &dyn Fn(usize) -> String| -> Stack {
            let by_rank = self.partitions[partition].iter().enumerate();
            let filled = by_rank.filter(|(_, of_rank)| of_rank.cells > 0);
            filled.map(|(rank, of_rank)| (name(rank), rows * of_rank.cells)).collect()
        };
        let mesh = |partition, rows| stack(partition, rows, &|r| Self::mesh_piece(partition, r));
        let meshes = |rows| (0..self.partitions.len()).flat_map(|p| mesh(p, rows)).collect();
        let field = |frame: usize| {
            stack(self.frames[frame].partition, self.nodes, &|rank| Self::field_piece(frame, rank))
        };
        let fields: Stack = (0..self.frames.len()).flat_map(field).collect();
        // A piece's last offset is the next one's first.
        let mut offsets = mesh(0, 1);
        offsets.last_mut().expect("a mesh has cells").1 += 1;

        // Cells do not share points, so every partition has the first one's connectivity.
        let (integer, double) = (i64::type_descriptor(), f64::type_descriptor());
        join(grid, "Connectivity", &integer, &[], &mesh(0, self.nodes))?;
        join(grid, "Offsets", &integer, &[], &offsets)?;
        join(grid, "Types", &u8::type_descriptor(), &[], &mesh(0, 1))?;
        join(grid, "Points", &double, &[3], &meshes(self.nodes))?;
        join(grid, "CellData/velocity", &double, &[], &meshes(1))?;
        join(grid, "CellData/density", &double, &[], &meshes(1))?;
        join(grid, PRESSURE, &self.real(), &[], &fields)?;
        join(grid, PARTICLE_VELOCITY, &self.real(), &[3], &fields)
    }

    /// Says where each frame starts in each dataset.
    fn write_steps(&self, steps: &Group, cells: usize) -> hdf5::Result<()> {
        let (count, points) = (self.frames.len(), cells * self.nodes);
        let by_partition = |rows| self.frames.iter().map(move |f| (f.partition * rows) as i64);
        h5::attribute(steps, "NSteps", count as i64)?;
        put(steps, "Values", self.frames.iter().map(|frame| frame.time))?;
        put(steps, "NumberOfParts", vec![1_i64; count])?;
        put(steps, "PartOffsets", vec![0_i64; count])?;
        put(steps, "PointOffsets", by_partition(points))?;
        for name in ["CellOffsets", "ConnectivityIdOffsets"] {
            steps
                .new_dataset::<i64>()
                .shape([count, 1])
                .create(name)?
                .write_raw(&vec![0; count])?;
        }
        for name in ["CellDataOffsets/velocity", "CellDataOffsets/density"] {
            put(steps, name, by_partition(cells))?;
        }
        for name in ["PointDataOffsets/pressure", "PointDataOffsets/particle_velocity"] {
            put(steps, name, (0..count).map(|frame| (frame * points) as i64))?;
        }
        Ok(())
    }
}

/// Makes a virtual dataset of the datasets that have its name in the files of the stack.
fn join(
    grid: &Group,
    name: &str,
    kind: &TypeDescriptor,
    row_shape: &[usize],
    stack: &Stack,
) -> hdf5::Result<()> {
    let shape = |rows: usize| [&[rows], row_shape].concat();
    let select = |first: usize, rows: usize| {
        let ranges = std::iter::once(first..first + rows).chain(row_shape.iter().map(|&n| 0..n));
        Hyperslab::from(ranges.map(SliceOrIndex::from).collect::<Vec<_>>())
    };
    let full_shape = shape(stack.iter().map(|(_, rows)| rows).sum());
    let mut dataset = grid.new_dataset_builder().empty_as(kind).shape(&full_shape);
    let mut first = 0;
    for &(ref file, rows) in stack {
        let (from, to) = (select(0, rows), select(first, rows));
        dataset = dataset.virtual_map(file, name, shape(rows), from, &full_shape, to);
        first += rows;
    }
    dataset.create(name).map(drop)
}
