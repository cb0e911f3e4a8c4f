//! NumPy's `.npz`: a zip archive of `.npy` files. Those that are not compressed stay in the file.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use zip::{CompressionMethod, ZipArchive};

use super::{Container, Variable};
use crate::format::array::Store;
use crate::format::npy::{self, Header};
use crate::format::raw::{Input, Samples};
use crate::parallel::memory;
use crate::{Error, Result, display};

pub const MAGIC: &[u8] = b"PK\x03\x04";

const MAX_MEMBERS: usize = 1000;

pub struct Npz {
    path: PathBuf,
    variables: Vec<Variable>,
    /// Each variable's number in the archive, and its header.
    members: Vec<(usize, Header)>,
}

fn damaged(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::reading(path, cause).cure("check that it was copied whole, and written by numpy.savez")
}

fn archive(path: &Path) -> Result<ZipArchive<File>> {
    let file = File::open(path).map_err(|cause| Error::reading(path, cause))?;
    ZipArchive::new(file).map_err(|cause| damaged(path, cause))
}

impl Npz {
    pub fn open(path: &Path) -> Result<Self> {
        let mut archive = archive(path)?;
        let mut npz = Self { path: path.into(), variables: Vec::new(), members: Vec::new() };
        for number in 0..archive.len().min(MAX_MEMBERS) {
            let member = archive.by_index(number).map_err(|cause| damaged(path, cause))?;
            let name = member.name().map_err(|cause| damaged(path, cause))?;
            let (name, mut head) = (name.trim_end_matches(".npy").to_owned(), Vec::new());
            let read = member.take(npy::MAX_HEADER_BYTES as u64).read_to_end(&mut head);
            read.map_err(|cause| damaged(path, cause))?;
            let Some(header) = Header::parse(&head).filter(|h| h.encoding.is_some()) else {
                continue;
            };
            let (shape, first_is_fastest) = (header.shape.clone(), header.is_fortran);
            npz.variables.push(Variable { name, shape, first_is_fastest, ..Variable::default() });
            npz.members.push((number, header));
        }
        if npz.members.is_empty() {
            return Err(Error::reading(
                path,
                "it is a zip archive with no NumPy array of real numbers",
            )
            .cure("unpack it first; from a spreadsheet, export CSV"));
        }
        Ok(npz)
    }
}

impl Container for Npz {
    fn variables(&self) -> &[Variable] {
        &self.variables
    }

    fn store(&self, variable: &Variable) -> Result<Store> {
        let (path, (number, header)) = (&self.path, &self.members[self.number_of(variable)]);
        let encoding = header.encoding.expect("the members hold real numbers");
        let mut archive = archive(path)?;
        let mut member = archive.by_index(*number).map_err(|cause| damaged(path, cause))?;
        let count = header.shape.iter().fold(1u64, |product, &n| product.saturating_mul(n as u64));
        let size = count.saturating_mul(encoding.width() as u64).saturating_add(header.start);
        let (input, start) = (Input::open(path)?, member.data_start().unwrap_or(u64::MAX));
        let is_stored = member.compression() == CompressionMethod::Stored;
        if size != member.size() || (is_stored && start.saturating_add(size) > input.length) {
            return Err(damaged(path, format!("it does not hold all of {}", variable.describe())));
        }
        if is_stored {
            return Ok(Store::Binary(Samples::one_record(
                input,
                start + header.start,
                count,
                encoding,
            )));
        }
        let needed = size.saturating_add(count.saturating_mul(8));
        if needed > memory::available() {
            let cause =
                format!("unpacking {} needs {} of memory", variable.name, display::bytes(needed));
            return Err(input.refuse(cause).cure("save it without compression"));
        }
        let mut bytes = Vec::new();
        member.read_to_end(&mut bytes).map_err(|cause| damaged(path, cause))?;
        if bytes.len() as u64 != size {
            return Err(damaged(path, format!("{} is cut short", variable.name)));
        }
        let mut values = vec![0.0; count as usize];
        encoding.decode(&bytes[header.start as usize..], &mut values);
        Ok(Store::Memory(values.into()))
    }
}
