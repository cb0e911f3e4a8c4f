//! What a grid's file says that it holds, against what the case needs.

use tracing::warn;

use super::GridSpec;
use crate::Error;
use crate::Result;
use crate::format::array::{Array, Contents, Packing};
use crate::format::vocabulary::{Dimension, Meaning};
use crate::medium::grid::Samples;
use crate::medium::{Measure, Quantity};

/// No velocity is this many km/s, and no density this many g/cm^3.
const MAX_IN_THOUSANDS: f64 = 100.0;

/// What a file may hold for a property.
pub fn meanings(measure: Measure) -> &'static [Meaning] {
    match measure {
        Measure::Speed => &[Meaning::Velocity, Meaning::Slowness],
        Measure::Density => &[Meaning::Density],
        Measure::Pressure => &[Meaning::Amplitude],
    }
}

/// The array in SI units if it states its unit, and the quantity that it measures. The key `scale`
/// replaces what the file says.
pub fn convert(
    mut array: Array,
    spec: &GridSpec,
    measure: Measure,
) -> Result<(Array, Option<Quantity>)> {
    let Contents { name, meaning, unit, unit_text } = &array.contents;
    let (file, wanted) = (spec.file.display(), measure.name());
    let quantity = spec.quantity.or(match (unit.map(|unit| unit.dimension), meaning) {
        _ if measure != Measure::Speed || spec.scale.is_some() => None,
        (Some(Dimension::SlownessSquared), _) => Some(Quantity::SlownessSquared),
        (Some(Dimension::Slowness), _) | (None, Some(Meaning::Slowness)) => {
            Some(Quantity::Slowness)
        }
        _ => None,
    });
    if spec.scale.is_some() {
        return Ok((array, quantity));
    }
    let refuse = |what: String| {
        Error::input(format!("{file} holds {what}, which is no {wanted}"))
            .cure(format!("give the file of the {wanted}; if only its label is wrong, set `scale`"))
    };
    if meaning.is_some_and(|meaning| meaning.is_property() && !meanings(measure).contains(&meaning))
    {
        return Err(refuse(name.clone()));
    }
    let Some(unit) = *unit else {
        if unit_text.contains(char::is_alphabetic) {
            warn!(
                "{unit_text:?} in {file} is not a known unit, so it is taken to be SI \
                 (`scale` overrides)"
            );
        }
        return Ok((array, quantity));
    };
    let expected = match (measure, quantity) {
        (Measure::Density, _) => Dimension::Density,
        (Measure::Pressure, _) => Dimension::Pressure,
        (_, Some(Quantity::Slowness)) => Dimension::Slowness,
        (_, Some(Quantity::SlownessSquared)) => Dimension::SlownessSquared,
        _ => Dimension::Speed,
    };
    if unit.dimension != expected {
        // `quantity` overrides a unit that a conversion to slowness has left behind.
        let is_overridden = spec.quantity.is_some() && unit.dimension == Dimension::Speed;
        let what = format!("{name} in a unit of {}", unit.dimension.name());
        return if is_overridden { Ok((array, quantity)) } else { Err(refuse(what)) };
    }
    if unit.size >= 1e3
        && measure != Measure::Pressure
        && first_sample(&array).is_some_and(|value| value > MAX_IN_THOUSANDS)
    {
        warn!(
            "{file} is too large for the unit that it states, so it is taken to be SI \
             (`scale` overrides)"
        );
        array.contents.unit = None;
    } else if unit.scales() {
        let size = unit.size as f32;
        array
            .assumptions
            .push(format!("the file's unit, {size} times the SI one, holds (`scale` overrides)"));
        array.store = array.store.unpacked(Packing::times(unit.size));
    }
    Ok((array, quantity))
}

fn first_sample(array: &Array) -> Option<f64> {
    let mut long = array.axes.iter().map(|axis| axis.count).filter(|&count| count != 1);
    let counts = [(); 3].map(|()| long.next().unwrap_or(1));
    let fits = counts.iter().try_fold(1u64, |all, &count| all.checked_mul(count as u64));
    fits.filter(|&count| count > 0 && count == array.store.count())?;
    array.store.read(counts, &[0..1, 0..1, 0..1]).ok()?.pop()
}
