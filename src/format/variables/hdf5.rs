//! The datasets of an HDF5 file, which may be NetCDF-4 or MATLAB 7.3.

use std::ops::Range;
use std::path::{Path, PathBuf};

use hdf5::types::{FixedAscii, FixedUnicode, VarLenArray, VarLenAscii, VarLenUnicode};
use hdf5::{
    Dataset, File, Group, H5Type, Hyperslab, ObjectReference1, ReferencedObject, SliceOrIndex,
};
use ndarray::IxDyn;

use super::{Container, Variable};
use crate::format::array::Store;
use crate::medium::grid::{Samples, by_rows};
use crate::{Error, Result};

/// How far the search for datasets goes: groups below the root, and datasets in a group.
const MAX_DEPTH: usize = 4;
const MAX_DATASETS: usize = 200;

const TEXTS: [&str; 7] =
    ["units", "unit", "long_name", "standard_name", "positive", "axis", "NAME"];
const NUMBERS: [&str; 4] = ["scale_factor", "add_offset", "_FillValue", "missing_value"];

pub struct Hdf5 {
    path: PathBuf,
    variables: Vec<Variable>,
    datasets: Vec<Dataset>,
    is_netcdf: bool,
}

impl Hdf5 {
    /// The dataset that is `named` is listed wherever it is.
    pub fn new(file: &File, path: &Path, named: Option<&str>) -> Self {
        let mut found = datasets(file, MAX_DEPTH);
        let named = named.and_then(|name| file.dataset(name).ok());
        found.extend(named.filter(|named| found.iter().all(|other| other.name() != named.name())));
        let is_netcdf = file.attr("_NCProperties").is_ok()
            || found.iter().any(|dataset| dataset.attr("_Netcdf4Dimid").is_ok());
        let listed = found.into_iter().filter_map(|dataset| Some((variable(&dataset)?, dataset)));
        let (variables, datasets) = listed.unzip();
        Self { path: path.into(), variables, datasets, is_netcdf }
    }
}

fn datasets(group: &Group, depth: usize) -> Vec<Dataset> {
    let names = group.member_names().unwrap_or_default();
    let under = |name: &String| match (group.dataset(name), group.group(name)) {
        (Ok(dataset), _) => vec![dataset],
        // MATLAB keeps the parts of its cells under `#refs#`.
        (_, Ok(group)) if depth > 0 && !name.starts_with('#') => datasets(&group, depth - 1),
        _ => Vec::new(),
    };
    names.iter().flat_map(under).take(MAX_DATASETS).collect()
}

fn attribute<T: H5Type>(dataset: &Dataset, name: &str) -> Option<Vec<T>> {
    dataset.attr(name).ok().filter(|attribute| attribute.size() <= 32)?.read_raw().ok()
}

/// HDF5 has four kinds of text, and converts between none of them.
fn texts(dataset: &Dataset, name: &str) -> Option<Vec<String>> {
    fn read<T: H5Type>(found: Option<Vec<T>>, bytes: fn(&T) -> &[u8]) -> Option<Vec<String>> {
        Some(found?.iter().map(|text| String::from_utf8_lossy(bytes(text)).into()).collect())
    }
    read(attribute(dataset, name), FixedAscii::<256>::as_bytes)
        .or_else(|| read(attribute(dataset, name), FixedUnicode::<256>::as_bytes))
        .or_else(|| read(attribute(dataset, name), VarLenUnicode::as_bytes))
        .or_else(|| read(attribute(dataset, name), VarLenAscii::as_bytes))
}

fn variable(dataset: &Dataset) -> Option<Variable> {
    let text = |name: &str| Some((name.to_owned(), texts(dataset, name)?.pop()?));
    let number = |name: &str| Some((name.to_owned(), *attribute(dataset, name)?.first()?));
    let class = text("MATLAB_class").map(|(_, class)| class);
    let variable = Variable {
        name: dataset.name(),
        shape: dataset.shape(),
        dimensions: dimensions(dataset).unwrap_or_default(),
        first_is_fastest: class.is_some(),
        texts: TEXTS.into_iter().filter_map(text).collect(),
        numbers: NUMBERS.into_iter().filter_map(number).collect(),
    };
    let is_real = dataset.dtype().is_ok_and(|stored| stored.conv_to::<f64>().is_some())
        && class.as_deref() != Some("char");
    // NetCDF gives a dimension with no coordinates an empty dataset.
    let is_empty = variable.text("NAME").contains("not a netCDF variable")
        || variable.shape.is_empty()
        || variable.shape.contains(&0);
    (is_real && !is_empty).then_some(variable)
}

/// The names of the dimension scales that are attached to each axis, or else the axes' labels.
fn dimensions(dataset: &Dataset) -> Option<Vec<String>> {
    let scales = attribute::<VarLenArray<ObjectReference1>>(dataset, "DIMENSION_LIST");
    let labels = texts(dataset, "DIMENSION_LABELS");
    let name = |axis: usize| {
        let scale = scales.as_ref().and_then(|scales| scales.get(axis)?.first());
        match scale.and_then(|scale| dataset.dereference(scale).ok()) {
            Some(ReferencedObject::Dataset(scale)) => scale.name(),
            _ => labels.as_ref().and_then(|labels| labels.get(axis).cloned()).unwrap_or_default(),
        }
    };
    (scales.is_some() || labels.is_some()).then(|| (0..dataset.ndim()).map(name).collect())
}

impl Container for Hdf5 {
    fn variables(&self) -> &[Variable] {
        &self.variables
    }

    fn is_netcdf(&self) -> bool {
        self.is_netcdf
    }

    fn store(&self, variable: &Variable) -> Result<Store> {
        let (dataset, shape) =
            (self.datasets[self.number_of(variable)].clone(), variable.shape.clone());
        let count = shape.iter().fold(1u64, |product, &count| product.saturating_mul(count as u64));
        Ok(Store::Other(Box::new(Stored { path: self.path.clone(), dataset, shape }), count))
    }
}

#[derive(Debug)]
struct Stored {
    path: PathBuf,
    dataset: Dataset,
    /// Slowest first, as HDF5 lists it.
    shape: Vec<usize>,
}

impl Stored {
    fn slab(&self, slices: Vec<SliceOrIndex>) -> Result<Vec<f64>> {
        let values = self.dataset.read_slice::<f64, _, IxDyn>(Hyperslab::from(slices));
        let values = values.map_err(|cause| {
            Error::reading(&self.path, cause).cure(
                "it is damaged, or compressed by a plug-in such as LZF: save it with gzip or none",
            )
        })?;
        Ok(values.into_raw_vec_and_offset().0)
    }
}

impl Samples for Stored {
    /// The axes of one sample come last.
    fn read(&self, counts: [usize; 3], block: &[Range<usize>; 3]) -> Result<Vec<f64>> {
        if self.shape.len() == 1 {
            return by_rows(counts, block, |at, row| {
                row.copy_from_slice(&self.slab(vec![(at..at + row.len()).into()])?);
                Ok(())
            });
        }
        let mut wanted =
            counts.into_iter().zip(block.clone()).filter(|(count, _)| *count > 1).rev();
        let slices = self.shape.iter().map(|&stored| match stored {
            1 => Some(SliceOrIndex::from(0..1)),
            _ => wanted.next().filter(|(count, _)| *count == stored).map(|(_, range)| range.into()),
        });
        let Some(slices) = slices.collect::<Option<Vec<_>>>() else {
            let cause =
                format!("its dataset has the shape {:?}, which `shape` must keep", self.shape);
            return Err(Error::reading(&self.path, cause));
        };
        self.slab(slices)
    }
}
