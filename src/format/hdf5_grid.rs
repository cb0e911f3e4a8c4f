//! A grid in an HDF5 dataset. The files that we write state their geometry too.

use std::ops::Range;
use std::path::{Path, PathBuf};

use hdf5::types::VarLenUnicode;
use hdf5::{Dataset, File, Group, Hyperslab, SliceOrIndex};
use ndarray::{ArrayView2, IxDyn};

use super::array::{Array, Axis, Cube, Store};
use super::h5::{attribute, label};
use crate::{Error, Result};

const FORMAT: &str = "anechoic model";
const VERSION: u32 = 1;

#[derive(Debug)]
pub struct Samples {
    path: PathBuf,
    dataset: Dataset,
    /// Slowest first, as HDF5 lists it.
    shape: Vec<usize>,
    packing: Packing,
}

/// How NetCDF's attributes turn stored numbers into values.
#[derive(Debug)]
struct Packing {
    factor: f64,
    offset: f64,
    /// The stored numbers that stand for no value.
    missing: [Option<f64>; 2],
}

impl Packing {
    fn of(dataset: &Dataset) -> Self {
        let number = |name: &str| dataset.attr(name).ok()?.read_raw::<f64>().ok()?.first().copied();
        Self {
            factor: number("scale_factor").unwrap_or(1.0),
            offset: number("add_offset").unwrap_or(0.0),
            missing: ["_FillValue", "missing_value"].map(number),
        }
    }

    fn unpack(&self, stored: f64) -> f64 {
        let is_missing = self.missing.contains(&Some(stored));
        if is_missing { f64::NAN } else { stored * self.factor + self.offset }
    }
}

/// Whether a file starts as HDF5 does, perhaps after a block of another program's, such as MATLAB.
pub fn has_signature(head: &[u8]) -> bool {
    let stands_at = |offset: usize| head.get(offset..offset + 8) == Some(b"\x89HDF\r\n\x1a\n");
    [0, 512, 1024, 2048].into_iter().any(stands_at)
}

/// Opens the dataset `named`, or else the one called `usual`, or else the only array.
pub fn open(path: &Path, named: Option<&str>, usual: &str) -> Result<Array> {
    let fail = |cause| Error::reading(path, cause);
    let file = File::open(path).map_err(|cause| {
        fail(cause).cure("check that it is HDF5, was copied whole, and is not being written")
    })?;
    let dataset =
        file.dataset(named.unwrap_or(usual)).or_else(|_| only_array(path, &file, named, usual))?;
    let (shape, name) = (dataset.shape(), dataset.name());
    let is_real = dataset.dtype().is_ok_and(|stored| stored.conv_to::<f64>().is_some());
    if !is_real || shape.is_empty() || shape.contains(&0) {
        return Err(Error::reading(path, format!("{name} is not an array of real numbers"))
            .cure("set `dataset` to the one that holds the model"));
    }

    let mut axes: Vec<_> = shape.iter().map(|&count| Axis::of(count)).collect();
    let format = file.attr("format").and_then(|format| format.read_scalar::<VarLenUnicode>());
    let is_ours = format.is_ok_and(|format| format.as_str() == FORMAT);
    if is_ours {
        read_geometry(&file, &mut axes).map_err(fail)?;
    }
    axes.reverse();
    let packing @ Packing { factor, offset, .. } = Packing::of(&dataset);
    let store = Store::Hdf5(Samples { path: path.into(), dataset, shape, packing });
    let mut array = Array::indexed(store, axes, false);
    array.order_is_assumed = !is_ours;
    if named.is_none() && !is_ours {
        array.assumptions.push(format!("the {usual} is in {name} (`dataset` overrides)"));
    }
    if (factor, offset) != (1.0, 0.0) {
        array.assumptions.push(format!(
            "the stored numbers take its scale_factor, {factor}, and add_offset, {offset}"
        ));
    }
    Ok(array)
}

fn only_array(path: &Path, file: &File, named: Option<&str>, usual: &str) -> Result<Dataset> {
    let mut arrays = arrays(file, 4);
    // Velocities would pass for densities, since their ranges overlap.
    let is_another = |array: &Dataset| {
        let name = array.name().to_lowercase();
        ["velocity", "density"].iter().any(|&other| other != usual && name.ends_with(other))
    };
    if named.is_none() && arrays.len() == 1 && !is_another(&arrays[0]) {
        return Ok(arrays.remove(0));
    }
    let list = arrays.iter().take(20).map(|array| format!("{} {:?}", array.name(), array.shape()));
    let list = if arrays.is_empty() { "none".into() } else { list.collect::<Vec<_>>().join(", ") };
    let cause = match named {
        Some(name) => format!("it has no dataset {name:?}"),
        None => format!("it is not certain which dataset holds the {usual}"),
    };
    Err(Error::reading(path, cause).cure(format!("set `dataset` to one of its arrays: {list}")))
}

/// The datasets of two or more axes, down to `depth` groups below this one.
fn arrays(group: &Group, depth: usize) -> Vec<Dataset> {
    let names = group.member_names().unwrap_or_default();
    let under = |name: &String| match (group.dataset(name), group.group(name)) {
        (Ok(dataset), _) if dataset.ndim() >= 2 => vec![dataset],
        (_, Ok(group)) if depth > 0 => arrays(&group, depth - 1),
        _ => Vec::new(),
    };
    names.iter().flat_map(under).take(100).collect()
}

fn read_geometry(file: &File, axes: &mut [Axis]) -> hdf5::Result<()> {
    let version: u32 = file.attr("version")?.read_scalar()?;
    if version != VERSION {
        return Err(format!(
            "it is a model of version {version}, and this program reads {VERSION}"
        )
        .into());
    }
    let (spacing, origin) = (file.attr("spacing")?.read_raw()?, file.attr("origin")?.read_raw()?);
    for (axis, (spacing, origin)) in axes.iter_mut().zip(spacing.into_iter().zip(origin)) {
        (axis.spacing, axis.origin) = (Some(spacing), origin);
    }
    Ok(())
}

impl Samples {
    pub fn count(&self) -> u64 {
        self.shape.iter().fold(1, |product: u64, &count| product.saturating_mul(count as u64))
    }

    /// Reads a block of an array of these `counts`, fastest axis first. The axes of one sample come
    /// last.
    pub fn read(&self, counts: [usize; 3], block: &[Range<usize>; 3]) -> Result<Vec<f64>> {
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
        let values = self.dataset.read_slice::<f64, _, IxDyn>(Hyperslab::from(slices));
        let values = values.map_err(|cause| {
            Error::reading(&self.path, cause).cure(
                "it is damaged, or compressed by a plug-in such as LZF: save it with gzip or none",
            )
        })?;
        let stored = values.into_raw_vec_and_offset().0;
        Ok(stored.into_iter().map(|number| self.packing.unpack(number)).collect())
    }
}

/// Writes cubes of one geometry, each as `[x][y][z]` under its name.
pub fn write(path: &Path, cubes: &[Cube]) -> Result<()> {
    let write = || {
        let file = File::create(path)?;
        label(&file, "format", FORMAT)?;
        label(&file, "axes", "xyz")?;
        attribute(&file, "version", VERSION)?;
        file.new_attr_builder().with_data(&cubes[0].spacing).create("spacing")?;
        file.new_attr_builder().with_data(&[0.0; 3]).create("origin")?;
        for cube in cubes {
            let dataset = file.new_dataset::<f32>().shape(cube.shape).create(cube.name)?;
            label(&dataset, "units", cube.unit)?;
            for i in 0..cube.shape[0] {
                let plane = (cube.plane)(i);
                let plane = ArrayView2::from_shape((cube.shape[1], cube.shape[2]), &plane)?;
                dataset.write_slice(plane, (i, .., ..))?;
            }
        }
        file.flush()?;
        file.close()
    };
    write().map_err(|cause| Error::writing(path, cause))
}
