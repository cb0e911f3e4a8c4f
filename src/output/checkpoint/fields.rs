//! The solver's state on disk: a file for each rank, in blocks that any rank can read.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::damaged;
use crate::{Error, Result, ShotRun};

const LEVELS: usize = 4;

/// About how many values a block holds. No more than a block is in memory at once.
const BLOCK_VALUES: usize = 1 << 19;

/// Where some cells of one level are stored: their keys as `u64`, then their values cell by cell.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Block {
    rank: usize,
    level: usize,
    offset: u64,
    bytes: usize,
    cells: usize,
    /// Whether the values are `f32`, which they are where that loses nothing.
    single: bool,
    /// The least and the greatest key, so that a reader can pass over blocks without its cells.
    key_range: [u64; 2],
    checksum: u32,
}

fn rank_file(folder: &Path, rank: usize) -> PathBuf {
    folder.join(format!("rank-{rank:05}.bin"))
}

/// Writes this rank's cells through to the disk.
pub fn write(folder: &Path, run: &mut ShotRun) -> Result<Vec<Block>> {
    let rank = run.discretization.world.rank();
    let path = rank_file(folder, rank);
    let failed = |error: io::Error| Error::writing(&path, error);
    let mut file = File::create(&path).map_err(failed)?;
    let (mut blocks, mut offset) = (Vec::new(), 0);
    for level in 0..LEVELS {
        let keys = &run.numbering.keys[level];
        let per_block = BLOCK_VALUES.div_ceil(run.numbering.values[level].max(1));
        for (keys, first) in keys.chunks(per_block).zip((0..).step_by(per_block)) {
            let cells = Vec::from_iter((first..).take(keys.len()));
            let (bytes, single) = encode(keys, &run.stepper.backend.read(level, &cells)?);
            file.write_all(&bytes).map_err(failed)?;
            let widen = |[min, max]: [u64; 2], &key| [min.min(key), max.max(key)];
            blocks.push(Block {
                rank,
                level,
                offset,
                bytes: bytes.len(),
                cells: keys.len(),
                single,
                key_range: keys.iter().fold([u64::MAX, 0], widen),
                checksum: crc32fast::hash(&bytes),
            });
            offset += bytes.len() as u64;
        }
    }
    file.sync_all().map_err(failed)?;
    Ok(blocks)
}

/// Gives each of this rank's cells its state, from whichever file holds it.
pub fn read(folder: &Path, blocks: &[Block], run: &mut ShotRun) -> Result<()> {
    for level in 0..LEVELS {
        let mut own: Vec<(u64, usize)> =
            run.numbering.keys[level].iter().copied().zip(0..).collect();
        own.sort_unstable();
        let mut restored = 0;
        for block in blocks.iter().filter(|block| block.level == level) {
            let [min, max] = block.key_range;
            let own = &own[own.partition_point(|&(key, _)| key < min)..];
            let own = &own[..own.partition_point(|&(key, _)| key <= max)];
            if !own.is_empty() {
                restored += block.restore(folder, own, run)?;
            }
        }
        if restored != own.len() {
            return Err(damaged(folder, "it does not hold each cell once"));
        }
    }
    Ok(())
}

impl Block {
    /// Restores the cells that are among `own` (keys and cells, by key), and counts them.
    fn restore(&self, folder: &Path, own: &[(u64, usize)], run: &mut ShotRun) -> Result<usize> {
        let (keys, values) = self.load(folder)?;
        let width = run.numbering.values[self.level];
        let cell_of = |key| Some(own[own.binary_search_by_key(key, |&(key, _)| key).ok()?].1);
        let mut found: Vec<(usize, usize)> =
            keys.iter().enumerate().filter_map(|(row, key)| Some((cell_of(key)?, row))).collect();
        found.sort_unstable();
        for cells in found.chunk_by(|a, b| a.0 + 1 == b.0) {
            let rows = cells.iter().flat_map(|&(_, row)| &values[row * width..][..width]);
            let first = cells[0].0;
            run.stepper.backend.write(
                self.level,
                first..first + cells.len(),
                &rows.copied().collect::<Vec<_>>(),
            )?;
        }
        Ok(found.len())
    }

    fn load(&self, folder: &Path) -> Result<(Vec<u64>, Vec<f64>)> {
        let path = rank_file(folder, self.rank);
        let mut bytes = vec![0; self.bytes];
        let read = File::open(&path).and_then(|file| file.read_exact_at(&mut bytes, self.offset));
        read.map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => damaged(&path, "it is truncated"),
            _ => damaged(&path, error),
        })?;
        if crc32fast::hash(&bytes) != self.checksum {
            return Err(damaged(&path, "its checksum is wrong"));
        }
        let (keys, values) = bytes.split_at(8 * self.cells);
        let values = if self.single {
            values.as_chunks().0.iter().map(|&value| f32::from_le_bytes(value).into()).collect()
        } else {
            values.as_chunks().0.iter().map(|&value| f64::from_le_bytes(value)).collect()
        };
        Ok((keys.as_chunks().0.iter().map(|&key| u64::from_le_bytes(key)).collect(), values))
    }
}

fn encode(keys: &[u64], values: &[f64]) -> (Vec<u8>, bool) {
    let mut bytes: Vec<u8> = keys.iter().flat_map(|key| key.to_le_bytes()).collect();
    let single = values.iter().all(|&value| f64::from(value as f32) == value);
    if single {
        bytes.extend(values.iter().flat_map(|&value| (value as f32).to_le_bytes()));
    } else {
        bytes.extend(values.iter().flat_map(|value| value.to_le_bytes()));
    }
    (bytes, single)
}
