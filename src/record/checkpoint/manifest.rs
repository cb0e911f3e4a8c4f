//! The one file that says what a checkpoint is. Replacing it is what makes a new one count.

use std::path::Path;
use std::{fs, io};

use serde::{Deserialize, Serialize};

use super::fields::Block;
use super::{Identity, damaged};
use crate::format::draft;
use crate::record::Records;
use crate::{Error, Result};

const FIRST_LINE: &[u8] = b"anechoic checkpoint, format 2\n";

/// Format 1 has the same layout. It knows only one material a cell, and points.
const FIRST_LINE_1: &[u8] = b"anechoic checkpoint, format 1\n";

#[derive(Serialize, Deserialize)]
pub struct Manifest {
    pub identity: Identity,
    /// The `time.end` up to which all outputs are complete, if they are.
    pub finished_at: Option<f64>,
    /// `None` is the state of rest at the beginning.
    pub state: Option<State>,
}

#[derive(Serialize, Deserialize)]
pub struct State {
    /// How many coarsest steps were taken.
    pub step: u64,
    /// Numbers the folder of the ranks' files, so that a new state never overwrites the last.
    pub generation: u64,
    pub blocks: Vec<Block>,
    pub records: Records,
}

impl Manifest {
    pub fn write(&self, path: &Path) -> Result<()> {
        let mut bytes = postcard::to_extend(self, FIRST_LINE.to_vec()).expect("it is plain data");
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        draft::replace(path, bytes)
    }

    pub fn read(path: &Path) -> Result<Option<Self>> {
        let bytes = match fs::read(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            read => read.map_err(|error| Error::reading(path, error))?,
        };
        let whole = |&(body, sum): &(&[u8], &[u8; 4])| crc32fast::hash(body).to_le_bytes() == *sum;
        let Some((body, _)) = bytes.split_last_chunk().filter(whole) else {
            return Err(damaged(path, "it is truncated, or its checksum is wrong"));
        };
        let decode = |first_line| postcard::from_bytes::<Self>(body.strip_prefix(first_line)?).ok();
        let older = || {
            decode(FIRST_LINE_1)
                .map(|old| Self { identity: old.identity.with_papers_method(), ..old })
        };
        match decode(FIRST_LINE).or_else(older) {
            Some(manifest) => Ok(Some(manifest)),
            _ => Err(Error::input("the checkpoint is in another version's format")
                .at(path.display())
                .cure("resume with the anechoic that wrote it, or start again with --force")),
        }
    }
}
