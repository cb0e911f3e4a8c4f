//! The small files that ParaView opens, whose virtual datasets point into the ranks' pieces.

use std::ops::Range;
use std::path::Path;

use hdf5::{Group, H5Type, Hyperslab, SliceOrIndex};

use super::pieces::{PARTICLE_VELOCITY, PRESSURE};
use super::series::CATALOGUE;
use super::{Series, VERSION, VERSION_WITH_STEPS, put, start_grid};
use crate::Result;
use crate::format::h5;

/// The datasets that are the same in all frames of a partition.
const MESH: [&str; 5] = ["Points", "Connectivity", "Offsets", "Types", "CellData"];

/// A run of rows in a piece, which stands in a virtual dataset as `blocks` equal blocks.
struct Mapping {
    file: String,
    rows: Range<usize>,
    /// The first row of the first block, and the rows from one block's start to the next one's.
    start: usize,
    stride: usize,
    blocks: usize,
}

impl Series {
    /// Joins the cells of a partition.
    pub fn write_mesh(&self, folder: &Path, partition: usize) -> Result<()> {
        h5::publish(&folder.join(Self::mesh_file(partition)), |file| {
            self.join_meshes(file, partition..partition + 1)
        })
    }

    /// Writes the file of one frame. Its cost does not depend on the other frames.
    pub fn write_frame(&self, folder: &Path, frame: usize) -> Result<()> {
        h5::publish(&folder.join(Self::frame_file(frame)), |file| {
            let grid = start_grid(file, VERSION, self.points(), self.cells(), self.nodes)?;
            let mesh = Self::mesh_file(self.frames[frame].partition);
            MESH.iter().try_for_each(|name| grid.link_external(&mesh, name, name))?;
            self.join_fields(&grid, frame..frame + 1)
        })
    }

    /// Writes all frames as the steps of one file, with the catalogue. There must be a frame.
    pub fn write_steps(&self, folder: &Path) -> Result<()> {
        h5::publish(&folder.join(Self::STEPS), |file| {
            let grid =
                start_grid(file, VERSION_WITH_STEPS, self.points(), self.cells(), self.nodes)?;
            self.join_meshes(&grid, 0..self.partitions.len())?;
            self.join_fields(&grid, 0..self.frames.len())?;
            self.write_offsets(&grid.create_group("Steps")?)?;
            put(file, CATALOGUE, serde_json::to_vec(self).expect("a series is plain data"))
        })
    }

    fn points(&self) -> usize {
        self.cells() * self.nodes
    }

    fn join_meshes(&self, grid: &Group, partitions: Range<usize>) -> hdf5::Result<()> {
        let stack = |partitions: Range<usize>, rows_per_cell: usize| {
            let (mut mappings, mut start) = (Vec::new(), 0);
            for partition in partitions {
                for (rank, cells) in self.ranks(partition) {
                    let (file, rows) = (Self::mesh_piece(partition, rank), rows_per_cell * cells);
                    mappings.push(Mapping { file, rows: 0..rows, start, stride: 0, blocks: 1 });
                    start += rows;
                }
            }
            mappings
        };
        // Cells do not share points, so every partition has the first one's connectivity.
        let first = || partitions.start..partitions.start + 1;
        // A piece's last offset is the next one's first.
        let mut offsets = stack(first(), 1);
        offsets.last_mut().expect("a mesh has cells").rows.end += 1;
        join(grid, "Connectivity", -1_i64, &[], &stack(first(), self.nodes))?;
        join(grid, "Offsets", -1_i64, &[], &offsets)?;
        join(grid, "Types", u8::MAX, &[], &stack(first(), 1))?;
        join(grid, "Points", f64::NAN, &[3], &stack(partitions.clone(), self.nodes))?;
        join(grid, "CellData/velocity", f64::NAN, &[], &stack(partitions.clone(), 1))?;
        join(grid, "CellData/density", f64::NAN, &[], &stack(partitions, 1))
    }

    /// Each piece is mapped once, whatever the number of its frames.
    fn join_fields(&self, grid: &Group, frames: Range<usize>) -> hdf5::Result<()> {
        let (mut mappings, mut next, stride) = (Vec::new(), frames.start, self.points());
        for group in self.frames[frames.clone()].chunk_by(|_, later| later.slot > 0) {
            let (slot, blocks) = (group[0].slot, group.len());
            let mut start = (next - frames.start) * stride;
            for (rank, cells) in self.ranks(group[0].partition) {
                let (file, points) = (Self::field_piece(next - slot, rank), cells * self.nodes);
                let rows = slot * points..(slot + blocks) * points;
                mappings.push(Mapping { file, rows, start, stride, blocks });
                start += points;
            }
            next += blocks;
        }
        [(PRESSURE, &[][..]), (PARTICLE_VELOCITY, &[3])].into_iter().try_for_each(|(name, row)| {
            match self.double {
                true => join(grid, name, f64::NAN, row, &mappings),
                false => join(grid, name, f32::NAN, row, &mappings),
            }
        })
    }

    /// Says where each frame starts in each dataset.
    fn write_offsets(&self, steps: &Group) -> hdf5::Result<()> {
        let (count, points) = (self.frames.len(), self.points());
        let by_partition = |rows| self.frames.iter().map(move |f| (f.partition * rows) as i64);
        h5::attribute(steps, "NSteps", count as i64)?;
        put(steps, "Values", self.frames.iter().map(|frame| frame.time))?;
        put(steps, "NumberOfParts", vec![1_i64; count])?;
        put(steps, "PartOffsets", vec![0_i64; count])?;
        put(steps, "PointOffsets", by_partition(points))?;
        for name in ["CellOffsets", "ConnectivityIdOffsets"] {
            let dataset = steps.new_dataset::<i64>().shape([count, 1]).create(name)?;
            dataset.write_raw(&vec![0; count])?;
        }
        for name in ["CellDataOffsets/velocity", "CellDataOffsets/density"] {
            put(steps, name, by_partition(self.cells()))?;
        }
        for name in ["PointDataOffsets/pressure", "PointDataOffsets/particle_velocity"] {
            put(steps, name, (0..count).map(|frame| (frame * points) as i64))?;
        }
        Ok(())
    }
}

/// Makes a virtual dataset of the datasets that have its name in the pieces. HDF5 reports no error
/// for a piece that it cannot open, so its rows read as `missing`, which no true value equals.
fn join<T: H5Type>(
    grid: &Group,
    name: &str,
    missing: T,
    row_shape: &[usize],
    mappings: &[Mapping],
) -> hdf5::Result<()> {
    let shape = |rows: usize| [&[rows], row_shape].concat();
    let select = |start, step: usize, count, block: usize| {
        let rows = SliceOrIndex::SliceCount { start, step: step.max(block), count, block };
        let others = row_shape.iter().map(|&length| SliceOrIndex::from(0..length));
        Hyperslab::from(Vec::from_iter([rows].into_iter().chain(others)))
    };
    let full_shape = shape(mappings.iter().map(|mapping| mapping.rows.len()).sum());
    let mut dataset = grid.new_dataset::<T>().fill_value(missing).shape(&full_shape);
    for &Mapping { ref file, ref rows, start, stride, blocks } in mappings {
        let from = select(rows.start, 0, 1, rows.len());
        let to = select(start, stride, blocks, rows.len() / blocks);
        dataset = dataset.virtual_map(file, name, shape(rows.end), from, &full_shape, to);
    }
    dataset.create(name).map(drop)
}
