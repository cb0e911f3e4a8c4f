//! The grid, the times and the frequencies of a map, from its keys.

use std::f64::consts::{FRAC_PI_2, TAU};

use rustfft::num_complex::Complex64;

use crate::discretize::Discretization;
use crate::display::rounded;
use crate::input::MapKeys;
use crate::output::slices::{plane, resolving_spacing};
use crate::problem::wavelet::Wavelet;
use crate::space::{Bounds, RegularGrid};
use crate::{Error, Problem, Result};

/// The most gaps along a box whose spacing is not given.
const BOX_GAPS: f64 = 96.0;
/// The most numbers in a map, which the root holds whole.
const MAX_NUMBERS: f64 = 4e8;
/// A continuous tone is taken as steady in this last share of the run.
const STEADY_SHARE: f64 = 0.125;
/// A wavelet lacks a frequency at which its spectrum is this much under its bound.
const MIN_SPECTRUM: f64 = 1e-3;

pub struct Request {
    pub grid: RegularGrid,
    pub from: f64,
    pub frequencies: Vec<f64>,
    /// Whether a source goes on for ever, so that amplitudes are fitted rather than transformed.
    pub is_steady: bool,
    /// The first source's wavelet at each frequency, which the pressure is divided by.
    pub spectrum: Vec<Complex64>,
}

/// Collective.
pub fn requests(maps: &[MapKeys], discretization: &Discretization) -> Result<Vec<Request>> {
    let Discretization { problem, local, .. } = discretization;
    let spacing = if maps.is_empty() { 0.0 } else { resolving_spacing(discretization) };
    let each = maps.iter().enumerate().map(|(index, keys)| {
        request(keys, problem, local.bounds, spacing)
            .map_err(|error| error.at(problem.place(&format!("output.map.{index}"))))
    });
    each.collect()
}

fn request(keys: &MapKeys, problem: &Problem, bounds: Bounds, spacing: f64) -> Result<Request> {
    let wavelets = || problem.sources.iter().map(|source| source.wavelet.signature());
    let (end, is_steady) =
        (problem.time.end, wavelets().any(|wavelet| wavelet.end().is_infinite()));
    let tone =
        |wavelet: &Wavelet| if let Wavelet::Tone(tone) = wavelet { Some(*tone) } else { None };
    let frequencies = match &keys.frequencies {
        Some(given) => Vec::from_iter(given.iter().map(|frequency| frequency.0)),
        None => Vec::from_iter(wavelets().take(1).filter_map(tone).map(|tone| tone.frequency)),
    };
    let period = frequencies.iter().map(|frequency| frequency.recip()).fold(0.0, f64::max)
        * f64::from(is_steady);
    let usual =
        if is_steady { (end - (STEADY_SHARE * end).max(2.0 * period)).max(0.0) } else { 0.0 };
    let from = keys.from.map_or(usual, |from| from.0);
    if from + period >= end {
        let cause =
            format!("this map begins at t = {}, which leaves it too little time", rounded(from));
        return Err(Error::input(cause).cure("make `from` earlier, or time.end later"));
    }
    let spectrum = frequencies.iter().map(|&frequency| {
        let value = match is_steady {
            true => wavelets()
                .filter_map(tone)
                .find(|tone| {
                    tone.cycles.is_infinite() && (tone.frequency / frequency - 1.0).abs() < 1e-6
                })
                .map(|tone| Complex64::cis(-TAU * frequency * tone.start - FRAC_PI_2)),
            // An initial pressure has no wavelet.
            false if problem.initial.is_some() && problem.sources.len() == 1 => Some(1.0.into()),
            false => transform(problem.sources[0].wavelet.signature(), frequency, end),
        };
        value.filter(|_| frequency <= problem.max_frequency()).ok_or_else(|| {
            let band = rounded(problem.max_frequency());
            Error::input(format!("the source gives next to nothing at {frequency} Hz"))
                .cure(format!("name frequencies that its wavelet has; its band ends at {band} Hz"))
        })
    });
    let spectrum = spectrum.collect::<Result<_>>()?;
    Ok(Request {
        grid: grid(keys, bounds, spacing, 5 + 2 * frequencies.len())?,
        from,
        frequencies,
        is_steady,
        spectrum,
    })
}

/// The Fourier transform of a wavelet up to `end`, unless it is next to nothing.
fn transform(wavelet: &Wavelet, frequency: f64, end: f64) -> Option<Complex64> {
    let (start, step) =
        (wavelet.start().max(0.0), 1.0 / (32.0 * wavelet.max_frequency().max(frequency)));
    let times = (0..((wavelet.end().min(end) - start) / step).min(1e8).ceil() as u64)
        .map(|n| start + (n as f64 + 0.5) * step);
    let terms =
        times.map(|time| step * wavelet.value(time) * Complex64::cis(-TAU * frequency * time));
    let (sum, bound) =
        terms.fold((Complex64::ZERO, 0.0), |(sum, bound), term| (sum + term, bound + term.norm()));
    (sum.norm() > MIN_SPECTRUM * bound).then_some(sum)
}

/// The samples, each of which takes so many `numbers`.
fn grid(keys: &MapKeys, mesh: Bounds, automatic: f64, numbers: usize) -> Result<RegularGrid> {
    let [min, max] = [keys.min.unwrap_or(mesh.min), keys.max.unwrap_or(mesh.max)]
        .map(|corner| mesh.nearest(corner));
    let (bounds, spacing) = (Bounds { min, max }, keys.spacing.map(|spacing| spacing.0));
    let is_flat = |&axis: &usize| bounds.extent()[axis] <= mesh.tolerance();
    if bounds.extent().iter().any(|&extent| extent < 0.0) || (0..3).filter(is_flat).count() > 1 {
        return Err(Error::input("this map's min and max hold no part of the mesh")
            .cure(format!("the box is {mesh}")));
    }
    let require_room = |samples: f64| match samples * numbers as f64 <= MAX_NUMBERS {
        true => Ok(()),
        false => Err(Error::input(format!(
            "this map has {} samples, which is too many",
            rounded(samples)
        ))
        .cure("give it a larger `spacing`, fewer frequencies, or a smaller box with min and max")),
    };
    let across = match (keys.axis, keys.at) {
        (Some(axis), Some(at)) => Some((axis as usize, at)),
        (None, None) => (0..3).find(is_flat).map(|axis| (axis, min[axis])),
        _ => {
            return Err(Error::input("a map on a plane needs both `axis` and `at`")
                .cure("leave both out for a map of a box"));
        }
    };
    if let Some(across) = across {
        let plane = plane(across, spacing, bounds, automatic)?;
        return require_room(plane.samples() as f64).map(|()| plane.grid());
    }
    let spacing = spacing
        .unwrap_or(automatic.max(bounds.extent().into_iter().fold(0.0, f64::max) / BOX_GAPS));
    require_room(bounds.extent().map(|extent| extent / spacing + 2.0).iter().product())?;
    Ok(RegularGrid::spanning(bounds, spacing))
}
