//! From a surface's stored values to depths in metres.

use tracing::warn;

use super::{SurfaceSpec, Vertical};
use crate::format::array::{Array, Contents};
use crate::format::vocabulary::{Dimension, Meaning, Unit};
use crate::mesh::Surface;
use crate::{Error, Result};

pub fn to_depths(surface: &mut Surface, array: &mut Array, spec: &SurfaceSpec) -> Result<()> {
    let stated = match array.contents.meaning {
        Some(Meaning::Elevation) => Some(Vertical::Elevation),
        Some(Meaning::Depth | Meaning::OtherDepth | Meaning::MeasuredDepth) => {
            Some(Vertical::Depth)
        }
        _ => None,
    };
    let usual = if array.is_map { Vertical::Elevation } else { Vertical::Depth };
    let vertical = spec.quantity.or(stated).unwrap_or(usual);
    let metres = spec.grid.scale.map_or_else(|| metres(array, spec), Ok)?;
    if spec.quantity.is_none() && spec.grid.values.is_none() {
        let what = if vertical == Vertical::Depth {
            "depths"
        } else {
            "elevations, so z is their negative"
        };
        let why = if stated.is_some() { ", as the file says" } else { "" };
        array.assumptions.push(format!("the values are {what}{why} (`quantity` overrides)"));
    }
    for depth in &mut surface.depths {
        *depth = if vertical == Vertical::Depth { metres * *depth } else { 0.0 - metres * *depth };
    }
    Ok(())
}

/// The metres in the unit of the values.
fn metres(array: &mut Array, spec: &SurfaceSpec) -> Result<f64> {
    let (Contents { name, meaning, unit, unit_text }, file) =
        (&array.contents, spec.grid.file.display());
    let refuse = |what: &str| {
        Error::input(format!("{file} holds {what}, not depths or elevations"))
            .cure("give a surface in depth; if only its label is wrong, set `scale`")
    };
    let lateral = array
        .axes
        .iter()
        .filter_map(|axis| axis.unit.clone().ok())
        .find(|&size| Unit::is_feet(size));
    match (unit, lateral) {
        (Some(Unit { dimension: Dimension::Length, size }), _) => {
            if *size != 1.0 {
                let size = *size as f32;
                array.assumptions.push(format!(
                    "the values' unit is {size} m, as the file says (`scale` overrides)"
                ));
            }
            Ok(*size)
        }
        (Some(unit), _) => Err(refuse(&format!("{name} in a unit of {}", unit.dimension.name()))),
        _ if meaning.is_some_and(|meaning| meaning.is_property() || meaning == Meaning::Time) => {
            Err(refuse(name))
        }
        (None, Some(feet)) if feet < 1.0 && array.is_map => {
            warn!(
                "{file} has x and y in feet and states no unit for its values, which are taken \
                 to be feet too\n  set scale = 1 if they are metres, or scale = 0.3048"
            );
            Ok(feet)
        }
        (None, _) => {
            // GMT writes `z` or `user_z_unit` where it knows no unit.
            if unit_text.contains(char::is_alphabetic)
                && !["z", "user_z_unit"].contains(&&**unit_text)
            {
                warn!(
                    "{unit_text:?} in {file} is not a known unit, so it is taken to be \
                     metres (`scale` overrides)"
                );
            }
            Ok(1.0)
        }
    }
}
