//! `[boundary]`, `[solver]`, `[time]` and `[output]`.

use toml::Value;

use super::section::Section;
use super::value::{
    Reader, Reading, choice, choice_or, flag, not_negative, number, positive, whole,
};
use super::{
    Boundary, Condition, Device, Output, Precision, Receivers, ReferenceSpeed, Scheme, Slice,
    SolverSpec, Time,
};
use crate::Result;
use crate::element::MOST_DEGREE;
use crate::space::SIDES;

pub const MAX_ORDER: usize = 16;
const MAX_SLICES: usize = 1000;

/// The most steps, samples or frames that a run may have.
const MAX_MOMENTS: f64 = 1e9;

pub fn boundary(boundary: &mut Section) -> Result<Boundary> {
    const CONDITIONS: [(&str, Condition); 3] = [
        ("absorbing", Condition::Absorbing),
        ("free", Condition::Free),
        ("rigid", Condition::Rigid),
    ];
    const SPEEDS: [(&str, ReferenceSpeed); 2] =
        [("auto", ReferenceSpeed::Auto), ("local", ReferenceSpeed::Local)];
    let mut sides = [Condition::Absorbing; 6];
    for (side, name) in sides.iter_mut().zip(SIDES) {
        *side = boundary.or(name, "absorbing", choice(&CONDITIONS))?;
    }
    let speed = choice_or(&SPEEDS, positive, ReferenceSpeed::Fixed);
    Ok(Boundary {
        order: boundary.or("order", 3, whole(0, MAX_ORDER))?,
        reference_speed: boundary.or("reference_speed", "auto", speed)?,
        shift: boundary.or("shift", "auto", choice_or(&[("auto", None)], not_negative, Some))?,
        sides,
        other: boundary.optional("other", choice(&CONDITIONS))?,
    })
}

pub fn solver(solver: &mut Section) -> Result<SolverSpec> {
    let precisions = [("f32", Precision::F32), ("f64", Precision::F64)];
    let devices = [("auto", Device::Auto), ("cpu", Device::Cpu), ("cuda", Device::Cuda)];
    Ok(SolverSpec {
        degree: solver.or("degree", 3, whole(1, MOST_DEGREE))?,
        precision: solver.or("precision", "f32", choice(&precisions))?,
        device: solver.or("device", "auto", choice(&devices))?,
        gpu: None,
        skip_quiet: solver.or("skip_quiet", true, flag)?,
        spread: solver.or("spread", "auto", spread)?,
    })
}

fn spread(value: &mut Value) -> Reading<bool> {
    match choice_or(&[("auto", None)], number, Some)(value) {
        Ok(None) => Ok(true),
        Ok(Some(0.0)) => Ok(false),
        _ => Err("\"auto\", or 0 for points".into()),
    }
}

pub fn time(time: &mut Section) -> Result<Time> {
    let schemes =
        [("auto", None), ("rk4", Some(Scheme::Rk4)), ("multirate", Some(Scheme::Multirate))];
    let end = time.required("end", "5.0", positive)?;
    Ok(Time {
        end,
        step: time.optional("step", interval(end))?,
        scheme: time.or("scheme", "auto", choice(&schemes))?,
    })
}

pub fn output(output: &mut Section, end: f64, receivers: &Receivers) -> Result<Output> {
    let case_file = output.case_file();
    let is_toml = case_file.extension().is_some_and(|end| end.eq_ignore_ascii_case("toml"));
    let mut name = if is_toml { case_file.file_stem() } else { case_file.file_name() }
        .unwrap_or_default()
        .to_owned();
    name.push("-out");
    let directory = output.path("directory")?.unwrap_or_else(|| {
        output.set("directory", name.to_string_lossy().as_ref());
        case_file.with_file_name(&name)
    });
    let segy = output.or("segy", false, flag)?;
    if segy && receivers.stations.is_empty() {
        return Err(output
            .refuse("segy", "output.segy asks for traces, but the case has no receivers")
            .cure("add [receivers] with points, a file, lines or grids"));
    }
    Ok(Output {
        directory,
        segy,
        error_interval: output.optional("error_interval", interval(end))?,
        energy_interval: output.optional("energy_interval", interval(end))?,
        snapshot_interval: output.optional("snapshot_interval", interval(end))?,
        checkpoint_minutes: output.or("checkpoint_minutes", 30.0, positive)?,
        slices: output.each("slice", MAX_SLICES, |slice| {
            Ok(Slice {
                axis: slice.required("axis", "\"z\"", choice(&[("x", 0), ("y", 1), ("z", 2)]))?,
                at: slice.required("at", "1500.0", number)?,
                interval: slice.required("interval", "0.05", interval(end))?,
                spacing: slice.optional("spacing", positive)?,
            })
        })?,
    })
}

/// The time between the steps, samples or frames of a run that lasts until `end`.
pub fn interval(end: f64) -> impl Reader<f64> {
    move |value: &mut Value| match positive(value)? {
        interval if end / interval <= MAX_MOMENTS => Ok(interval),
        _ => Err(format!("at least time.end / {MAX_MOMENTS:e}").into()),
    }
}
