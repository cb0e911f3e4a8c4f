//! An axis's spacing and origin in metres, from the file and the keys that override it.

use super::GridSpec;
use crate::format::array::Axis;
use crate::format::vocabulary::{Meaning, PROJECT_DEGREES};
use crate::space::AXES;
use crate::{Error, Result};

/// Refuses an axis that is no length, unless the keys replace what it states.
pub fn require_length(stated: &Axis, spec: &GridSpec) -> Result<()> {
    let file = spec.file.display();
    if stated.count == 1 {
        Ok(())
    } else if stated.meaning == Some(Meaning::Time) && spec.length_scale.is_none() {
        Err(Error::input(format!("an axis of {file} is in time, not in depth")).cure(
            "convert it to depth; if only its label is wrong, set length_scale = 1 for metres",
        ))
    } else if stated.is_in_degrees() && (spec.spacing.is_none() || spec.origin.is_none()) {
        Err(Error::input(format!("{file} is in degrees of longitude and latitude, not metres"))
            .cure(format!("{PROJECT_DEGREES}; or give both `spacing` and `origin`, in metres")))
    } else {
        Ok(())
    }
}

/// `example` shows the key `spacing`.
pub fn lengths(stated: &Axis, axis: usize, spec: &GridSpec, example: &str) -> Result<(f64, f64)> {
    let (file, name) = (spec.file.display(), AXES[axis]);
    let in_metres = |length: f64| match (spec.length_scale, &stated.unit) {
        (Some(metres), _) | (None, &Ok(metres)) => Ok(length * metres),
        // Zero is zero in any unit, and one sample fills its whole axis.
        _ if length == 0.0 || stated.count == 1 => Ok(length),
        (None, Err(ambiguity)) => Err(Error::input(format!(
            "the unit of length in {file} is in doubt: {ambiguity}"
        ))
        .cure("set length_scale = 1 for metres or 1000 for km, or give `spacing` and `origin`")),
    };
    if stated.knots.is_some() && spec.spacing.is_some() {
        tracing::warn!("`spacing` has no effect along {name}, where {file} places each sample");
    }
    let spacing = match (spec.spacing.filter(|_| stated.knots.is_none()), stated.spacing) {
        (Some(spacing), _) if spacing[axis] > 0.0 => spacing[axis],
        (None, Some(spacing)) => in_metres(spacing)?,
        _ if stated.count == 1 => 1.0,
        _ => {
            return Err(Error::input(format!("{file} does not state its spacing along {name}"))
                .cure(format!("give spacing = {example}, in metres")));
        }
    };
    Ok((spacing, spec.origin.map_or_else(|| in_metres(stated.origin), |origin| Ok(origin[axis]))?))
}

/// Whether a step and an origin are within the sizes that a case's own numbers may have.
pub fn is_grid(step: f64, origin: f64) -> bool {
    (1e-100..=1e100).contains(&step) && origin.abs() <= 1e100
}
