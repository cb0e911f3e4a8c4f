//! Sampled wavelets: a table or an array of time and s(t), s(t) alone, or one SEG-Y trace.

use std::fmt::Display;
use std::path::Path;

use tracing::warn;

use super::Values;
use super::scalars::MAX_MAGNITUDE;
use crate::format::segy;
use crate::format::table::{self, Column, Dimension, Header, Table};
use crate::problem::wavelet::{Samples, Spline, Wavelet};
use crate::{Error, Result};

const MAX_SAMPLES: usize = 1_000_000;
const TIME: &[&str] = &["time", "t", "seconds", "twt"];
const VALUE: &[&str] =
    &["amplitude", "s", "st", "value", "wavelet", "signature", "signal", "amp", "pressure"];

/// The time that a wavelet's first sample, or its largest, is moved to.
#[derive(Clone, Copy, Debug)]
pub enum Timing {
    Start(f64),
    Peak(f64),
}

/// Reads a wavelet. `step` is the time between its samples, if the file has no times.
pub fn read(path: &Path, step: Option<f64>, timing: Option<Timing>) -> Result<Wavelet> {
    let samples = match (segy::Dialect::by_extension(path), step) {
        (Some(dialect), _) => {
            let (interval, start, values) = segy::read_trace(path, dialect)?;
            Samples { start, interval: step.unwrap_or(interval), values }
        }
        (None, Some(interval)) => {
            Samples { start: 0.0, interval, values: one_column(&table::read(path)?)? }
        }
        (None, None) => from_table(&table::read(path)?)?,
    };
    wavelet(&path.display(), samples, timing)
}

/// Makes a wavelet from the array `name`, as [`read`] does from a file.
pub fn from_values(
    name: &str,
    Values { shape, numbers }: &Values,
    step: Option<f64>,
    timing: Option<Timing>,
) -> Result<Wavelet> {
    let column = |index: usize| Vec::from_iter(numbers.iter().skip(index).step_by(2).copied());
    let samples = match (&shape[..], step) {
        ([_], Some(interval)) => Samples { start: 0.0, interval, values: numbers.to_vec() },
        ([(1..), 2], None) if column(0).is_sorted_by(|a, b| a < b) => {
            Samples::evenly(&column(0), column(1), MAX_SAMPLES)
        }
        _ => {
            return Err(Error::input(format!("{name}, of the shape {shape:?}, is no wavelet"))
                .cure("give its samples and the source's `step`, or rows of an increasing time and s(t)"));
        }
    };
    wavelet(&name, samples, timing)
}

fn wavelet(name: &dyn Display, mut samples: Samples, timing: Option<Timing>) -> Result<Wavelet> {
    let refuse = |cause: &str| Error::input(format!("the wavelet in {name} {cause}"));
    let (peak_time, peak) = samples.peak();
    let count = samples.values.len();
    if !(4..=MAX_SAMPLES).contains(&count) {
        let count = if count < 4 { count.to_string() } else { format!("over {MAX_SAMPLES}") };
        return Err(refuse(&format!("has {count} samples"))
            .cure(format!("give it from 4 to {MAX_SAMPLES}")));
    }
    if samples.values.iter().any(|value| !value.is_finite()) || peak > MAX_MAGNITUDE {
        return Err(refuse("has samples that are not finite, or too large"));
    }
    if peak < 1.0 / MAX_MAGNITUDE {
        return Err(refuse("is zero throughout").cure("is s(t) its second column?"));
    }
    if !(1.0 / MAX_MAGNITUDE..MAX_MAGNITUDE).contains(&samples.interval)
        || samples.start.abs() > MAX_MAGNITUDE
    {
        return Err(
            refuse("has times that are too small or too large").cure("give them in seconds")
        );
    }
    let delay = timing.map(|timing| match timing {
        Timing::Start(start) => start + peak_time - samples.start,
        Timing::Peak(delay) => delay,
    });
    samples.start += delay.map_or(0.0, |delay| delay - peak_time);
    let is_loud = |value: f64| value.abs() > 0.01 * peak;
    let onset = samples.timed().find(|&(_, value)| is_loud(value)).map_or(0.0, |(time, _)| time);
    if onset < -0.5 * samples.interval {
        let needed = delay.unwrap_or(peak_time) - samples.start;
        return Err(refuse(&format!("begins at t = {}, before the run does", onset as f32)).cure(
            format!("set the source's `delay`, the time of the peak, to {} or more", needed as f32),
        ));
    }
    if [samples.values[0], samples.values[samples.values.len() - 1]].into_iter().any(is_loud) {
        warn!(
            "the wavelet in {name} starts or stops abruptly, which adds frequencies that the mesh \
             cannot carry; taper it to zero"
        );
    }
    let spline = Spline::through(&samples);
    if spline.remainder() > 0.01 {
        warn!(
            "the integral of the wavelet in {name} ends at {:.0} % of its peak and not at zero, \
             so the source never stops injecting volume; remove the wavelet's mean unless that is \
             meant",
            100.0 * spline.remainder()
        );
    }
    Ok(Wavelet::sampled(spline))
}

fn one_column(table: &Table) -> Result<Vec<f64>> {
    if table.first().cells.len() > 1 {
        return Err(Error::input("with the source's `step`, a wavelet is one column, of s(t)")
            .at(table.place(table.first().line))
            .cure("take out `step` if the file has the times"));
    }
    let value = |row| table.expect_width(&row, table.first()).and_then(|()| table.number(&row, 0));
    table.rows().take(MAX_SAMPLES + 1).map(value).collect()
}

fn from_table(table: &Table) -> Result<Samples> {
    let (time, value) = columns(table)?;
    let (mut times, mut values) = (Vec::<f64>::new(), Vec::new());
    for row in table.rows().take(MAX_SAMPLES + 1) {
        let now = table.quantity(&row, time)?;
        values.push(table.number(&row, value)?);
        table.expect_width(&row, table.first())?;
        if let Some(before) = times.last().filter(|&&before| now <= before) {
            return Err(Error::input(format!("the time {now} does not come after {before}"))
                .at(table.place(row.line))
                .cure("the columns are time and s(t); print the times with enough digits"));
        }
        times.push(now);
    }
    Ok(Samples::evenly(&times, values, MAX_SAMPLES))
}

/// The columns of time and of s(t).
fn columns(table: &Table) -> Result<(Column, usize)> {
    let header = Header::find(table, &[TIME]);
    let named = |names| header.as_ref().map_or(Ok(None), |header| header.index_of(names));
    let timed = |index| {
        let column = header.as_ref().map(|header| header.column(index, Dimension::Time));
        column.unwrap_or(Ok(Column::at(index)))
    };
    let time = named(TIME)?;
    if table.first().cells.len() == 2 && time.is_none_or(|time| time < 2) {
        let time = time.unwrap_or(0);
        return Ok((timed(time)?, 1 - time));
    }
    match (time, named(VALUE)?) {
        (Some(time), Some(value)) if time != value => Ok((timed(time)?, value)),
        _ => {
            let count = table.first().cells.len();
            Err(Error::input(format!("a wavelet needs two columns, time and s(t), not {count}"))
                .at(table.place(table.first().line))
                .cure("give those two alone, or name them `time` and `amplitude` in a first line. s(t) alone needs the source's `step`"))
        }
    }
}
