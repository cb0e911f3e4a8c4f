//! Files of several named arrays: NetCDF, HDF5, MATLAB and npz. One array is chosen, and gets the
//! axes, coordinates and units that the file states for it.

mod coordinates;
pub mod hdf5;
pub mod matlab;
pub mod netcdf;
pub mod npz;

use std::collections::BTreeMap;
use std::path::Path;

use super::array::{Array, Axis, Contents, Packing, Store};
use super::vocabulary::{Dimension, Meaning, Unit, unit_of};
use crate::{Error, Result};

pub trait Container {
    fn variables(&self) -> &[Variable];

    /// The numbers of one of its variables, as they are stored.
    fn store(&self, variable: &Variable) -> Result<Store>;

    fn number_of(&self, variable: &Variable) -> usize {
        let number = self.variables().iter().position(|other| std::ptr::eq(other, variable));
        number.expect("it is one of this file's variables")
    }

    /// Whether it is NetCDF, whose maps are elevations as `[y][x]` unless they say otherwise.
    fn is_netcdf(&self) -> bool {
        false
    }
}

/// An array of real numbers.
#[derive(Clone, Debug, Default)]
pub struct Variable {
    pub name: String,
    /// Slowest first.
    pub shape: Vec<usize>,
    /// The name of each axis, or none.
    pub dimensions: Vec<String>,
    /// Whether the program that wrote it shows the fastest index first.
    pub first_is_fastest: bool,
    pub texts: BTreeMap<String, String>,
    pub numbers: BTreeMap<String, f64>,
}

/// Which array is looked for.
#[derive(Clone, Copy)]
pub struct Wanted<'a> {
    /// The key `dataset`.
    pub named: Option<&'a str>,
    /// What messages call it.
    pub name: &'a str,
    pub meanings: &'a [Meaning],
}

impl Variable {
    fn is_called(&self, name: &str) -> bool {
        self.name.trim_start_matches('/') == name.trim_start_matches('/')
    }

    fn last_name(&self) -> &str {
        self.name.rsplit('/').next().unwrap_or_default()
    }

    fn text(&self, name: &str) -> &str {
        self.texts.get(name).map_or("", |text| text.trim_matches([' ', '\0']))
    }

    fn long_axes(&self) -> usize {
        self.shape.iter().filter(|&&count| count > 1).count()
    }

    /// Its unit, from its attribute or else from one of its names.
    fn unit(&self, likely: Dimension) -> Option<Unit> {
        let stated = [self.text("units"), self.text("unit")].into_iter().find_map(Unit::leading);
        let names = [self.text("units"), self.text("long_name"), self.last_name()];
        stated.or_else(|| names.into_iter().find_map(|name| unit_of(name, likely)))
    }

    /// The attributes of NetCDF's CF conventions come before the name, which may be only `z`.
    fn meaning(&self) -> Option<Meaning> {
        let by_name = Meaning::of(self.last_name());
        let by_direction = match self.text("positive").to_lowercase().as_str() {
            "up" => Some(Meaning::Elevation),
            "down" => Some(Meaning::Depth),
            _ => None,
        };
        let described = |name| Meaning::of(self.text(name)).filter(|m| *m != Meaning::Z);
        let described = ["standard_name", "long_name"].into_iter().find_map(described);
        // `vs` with the long name "velocity", and `v` with "S-wave speed", are both shear speeds.
        let is_other = [by_name, described].contains(&Some(Meaning::OtherProperty));
        (is_other.then_some(Meaning::OtherProperty))
            .or(by_name.filter(|meaning| meaning.is_property()))
            .or(by_direction.or(described))
            .or(by_name.filter(|meaning| !matches!(meaning, Meaning::Amplitude | Meaning::Count)))
            .or_else(|| Meaning::of(self.text("axis")))
            .or_else(|| Meaning::measured_in(Unit::leading(self.text("units"))?.dimension))
    }

    fn packing(&self) -> Packing {
        let number = |name: &str| self.numbers.get(name).copied();
        Packing {
            factor: number("scale_factor").unwrap_or(1.0),
            offset: number("add_offset").unwrap_or(0.0),
            missing: ["_FillValue", "missing_value"].into_iter().filter_map(number).collect(),
        }
    }

    fn describe(&self) -> String {
        let mut shape = self.shape.clone();
        if self.first_is_fastest {
            shape.reverse();
        }
        let words = [&self.name, &format!("{shape:?}"), self.text("long_name"), self.text("units")];
        Vec::from_iter(words.into_iter().filter(|word| !word.is_empty())).join(" ")
    }
}

pub fn open(file: &dyn Container, path: &Path, wanted: Wanted) -> Result<Array> {
    let gmt = coordinates::of_old_gmt_grid(file)?.filter(|_| wanted.named.is_none_or(|n| n == "z"));
    let variable = match gmt {
        Some((variable, _)) => variable,
        None => choose(file.variables(), path, wanted)?,
    };
    let packing = variable.packing();
    let mut assumptions = Vec::new();
    if wanted.named.is_none() {
        assumptions
            .push(format!("the {} is in {} (`dataset` overrides)", wanted.name, variable.name));
    }
    if let Packing { factor, offset, .. } = packing
        && (factor, offset) != (1.0, 0.0)
    {
        assumptions.push(format!(
            "the stored numbers take its scale_factor, {factor}, and add_offset, {offset}"
        ));
    }
    let store = file.store(variable)?.unpacked(packing);
    let (axes, is_certain): (Vec<Axis>, _) = match gmt {
        Some((_, axes)) => (axes, true),
        None => coordinates::axes(file, variable).map_err(|error| error.at(path.display()))?,
    };
    let mut array = Array::indexed(store, axes, variable.first_is_fastest);
    array.order_is_assumed |= !is_certain;
    array.first_is_fastest |= file.is_netcdf();
    array.is_map = file.is_netcdf();
    array.assumptions = assumptions;
    let likely = match wanted.meanings[0] {
        Meaning::Velocity => Dimension::Speed,
        Meaning::Density => Dimension::Density,
        _ => Dimension::Length,
    };
    array.contents = Contents {
        name: variable.describe(),
        // The user knows best what a named array is for.
        meaning: variable
            .meaning()
            .filter(|meaning| wanted.named.is_none() || wanted.meanings.contains(meaning)),
        unit: variable.unit(likely),
        unit_text: variable.text("units").into(),
    };
    Ok(array)
}

/// The variable that is named, or else the one with the wanted meaning, or else the only array.
fn choose<'a>(all: &'a [Variable], path: &Path, wanted: Wanted) -> Result<&'a Variable> {
    let called = wanted.named.unwrap_or(wanted.name);
    if let Some(variable) = all.iter().find(|variable| variable.is_called(called)) {
        return Ok(variable);
    }
    let is_wanted = |v: &&Variable| v.meaning().is_some_and(|m| wanted.meanings.contains(&m));
    let is_coordinate = |v: &&Variable| {
        let is_lateral = |m: Meaning| m.axes().iter().any(|&axis| axis < 2 || v.long_axes() < 2);
        !is_wanted(v) && (v.meaning().is_some_and(is_lateral) || v.name.ends_with("_bnds"))
    };
    let mut arrays: Vec<&Variable> = all.iter().filter(|v| !is_coordinate(v)).collect();
    let least = arrays.iter().map(|array| array.long_axes()).max().unwrap_or(0).min(2);
    arrays.retain(|array| array.long_axes() >= least);
    let fitting: Vec<&Variable> = arrays.iter().copied().filter(is_wanted).collect();
    let cause = match (wanted.named, &fitting[..], &arrays[..]) {
        (Some(name), ..) => format!("it has no dataset {name:?} of real numbers"),
        (_, [only], _) => return Ok(only),
        // Velocities would pass for densities, since their ranges overlap.
        (_, _, [only]) if !only.meaning().is_some_and(Meaning::is_property) => return Ok(only),
        (_, [], [only]) => format!("its only array, {}, is no {}", only.describe(), wanted.name),
        (.., []) => "it has no array of real numbers".into(),
        _ => format!("it is not certain which dataset holds the {}", wanted.name),
    };
    let list = Vec::from_iter(arrays.iter().take(20).map(|array| array.describe())).join(", ");
    Err(Error::reading(path, cause).cure(match list.as_str() {
        "" => "save a plain array of real numbers, outside any struct or cell".into(),
        _ => format!("set `dataset` to one of its arrays: {list}"),
    }))
}
