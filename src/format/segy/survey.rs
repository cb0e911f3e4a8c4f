//! Reads traces as an earth model: where each stands, and how deep its samples go.

use super::header::{Field, TEXT_BYTES, trace};
use super::lattice::{Lattice, Pair, Series, Stray, size};
use super::text::Cards;
use super::traces::{Dialect, TraceReader};
use crate::format::array::{Array, Axis, Contents, Store, likely_metres};
use crate::format::encoding::Encoding;
use crate::format::raw::Input;
use crate::{Error, Result};

/// The lateral axes, and what else the trace headers tell of the [`Array`].
#[derive(Default)]
struct Geometry {
    /// Along a line of the file, then from line to line unless there is only one.
    axes: Vec<Axis>,
    /// Whether the file's lines run along y.
    along_y: bool,
    /// Whether no header tells where a trace stands.
    is_guess: bool,
    corner: Option<Pair>,
    flaw: Option<Error>,
    assumptions: Vec<String>,
}

pub fn open(input: Input, dialect: Dialect, encoding: Option<Encoding>) -> Result<Array> {
    let traces = TraceReader::open(input, dialect, encoding)?;
    let mut geometry = Geometry::of(&traces)?;
    let lateral = geometry.axes.iter().filter_map(|axis| axis.spacing).reduce(f64::max);
    let depth = depth_axis(&traces, lateral, &mut geometry.assumptions)?;
    let mut axes = [vec![depth], geometry.axes].concat();
    if traces.in_feet {
        axes.iter_mut().for_each(|axis| axis.unit = Ok(0.3048));
        geometry
            .assumptions
            .push("lengths are feet, as the header says (`length_scale` overrides)".into());
    }
    let input = &traces.samples.input;
    let cards = Cards::new(&input.head(if dialect == Dialect::Segy { TEXT_BYTES } else { 0 })?);
    if let Some(card) = cards.time_domain() {
        tracing::warn!(
            "{} seems to be in time, but is read as depth: its header says {card:?}\n  convert it \
             to depth first, unless the header is wrong",
            input.path.display()
        );
    }
    Ok(Array {
        contents: Contents { name: "its traces".into(), unit: cards.unit(), ..Contents::default() },
        order: geometry.flaw.is_none().then_some(if geometry.along_y {
            [2, 1, 0]
        } else {
            [2, 0, 1]
        }),
        order_is_assumed: geometry.is_guess,
        corner: geometry.corner,
        flaw: geometry.flaw,
        assumptions: geometry.assumptions,
        ..Array::new(Store::Binary(traces.samples), axes)
    })
}

/// SEG-Y has no field for a depth step, so writers put one in the time step's: in thousandths from
/// 1000 up and whole below, unless the distance between traces makes that absurd.
pub fn depth_step(stored: f64, lateral: Option<f64>) -> f64 {
    let is_whole = match lateral {
        Some(lateral) => stored <= lateral || (stored < 1000.0 && stored <= 20.0 * lateral),
        None => stored < 1000.0,
    };
    if is_whole { stored } else { stored / 1000.0 }
}

fn depth_axis(
    traces: &TraceReader,
    lateral: Option<f64>,
    assumptions: &mut Vec<String>,
) -> Result<Axis> {
    let count = traces.samples.per_record as usize;
    if let Some(axis) = su_axis(traces, trace::SU_DEPTH, count)? {
        return Ok(axis);
    }
    let spacing = traces.interval.map(|stored| {
        let step = depth_step(stored, lateral);
        assumptions.push(format!(
            "the sample interval {stored} is a depth step of {step} (`spacing` overrides)"
        ));
        step
    });
    let origin = traces.start()?;
    if origin != 0.0 {
        assumptions
            .push(format!("the delay {origin} is the first sample's depth (`origin` overrides)"));
    }
    Ok(Axis { spacing, origin, ..Axis::of(count) })
}

/// The axis that a Seismic Unix header states as a step and a first coordinate, if it does.
fn su_axis(traces: &TraceReader, fields: [Field; 2], count: usize) -> Result<Option<Axis>> {
    let header = traces.header(0)?;
    let [step, origin] = fields.map(|field| header.get(field));
    let stated = traces.dialect == Dialect::Su && (1e-6..1e6).contains(&step) && origin.is_finite();
    let axis =
        || Axis { spacing: Some(step), origin, unit: likely_metres(step), ..Axis::of(count) };
    Ok(stated.then(axis))
}

fn numbers(traces: &TraceReader, fields: [Field; 2]) -> Series<'_> {
    let read =
        move |trace| traces.header(trace).map(|header| fields.map(|field| header.get(field)));
    Series { read: Box::new(read), traces: traces.samples.records, rounding: 0.0 }
}

/// The first of the midpoint, source and group coordinates that tell the traces apart.
fn positions(traces: &TraceReader) -> Result<Option<Series<'_>>> {
    let first = traces.header(0)?;
    if (2.0..=4.0).contains(&first.get(trace::COORDINATE_UNIT)) {
        return Ok(None);
    }
    let choices = [
        (trace::MIDPOINT, trace::WIDE_MIDPOINT),
        (trace::SOURCE, trace::WIDE_SOURCE),
        (trace::GROUP, trace::WIDE_GROUP),
    ];
    for (fields, wide) in choices {
        let read = move |trace| {
            let header = traces.header(trace)?;
            let exact = wide.map(|field| header.get(field));
            let rounded = fields.map(|f| header.scaled(header.get(f), trace::COORDINATE_SCALAR));
            Ok(if size(exact).is_normal() { exact } else { rounded })
        };
        let rounding = first.scaled(1.0, trace::COORDINATE_SCALAR);
        let series = Series { read: Box::new(read), traces: traces.samples.records, rounding };
        if series.varies()? {
            return Ok(Some(series));
        }
    }
    Ok(None)
}

impl Geometry {
    fn of(traces: &TraceReader) -> Result<Self> {
        let count = traces.samples.records as usize;
        // The traces are all of one length, so headers that disagree on it hold something else.
        let length = |number: usize| traces.header(number as u64).map(|h| h.get(trace::SAMPLES));
        if length(0)? != length(1.min(count - 1))? {
            return Ok(Self::unplaced(Axis::of(count)));
        }
        let (lines, positions) = (numbers(traces, trace::LINES), positions(traces)?);
        if lines.varies()? {
            return match lines.fit(lines.line_length()?)? {
                Ok(lattice) => Self::by_lines(traces, lattice, positions),
                Err(stray) => Self::flawed(traces, &lines, stray, "inline and crossline"),
            };
        }
        if let Some(positions) = positions {
            return match positions.fit(positions.line_length()?)? {
                Ok(lattice) => Ok(Self::by_positions(lattice, positions.rounding)),
                Err(stray) => Self::flawed(traces, &positions, stray, "coordinates"),
            };
        }
        // Before revision 1, line numbers commonly stood in these two fields.
        let older = numbers(traces, [trace::FIELD_RECORD, trace::ENSEMBLE]);
        if older.varies()?
            && let Ok(lattice) = older.fit(older.line_length()?)?
            && lattice.counts[1] > 1
        {
            let mut geometry = Self::by_lines(traces, lattice, None)?;
            geometry
                .assumptions
                .push("bytes 9 and 21 hold the inline and crossline numbers".into());
            return Ok(geometry);
        }
        Ok(Self::unplaced(su_axis(traces, trace::SU_DISTANCE, count)?.unwrap_or(Axis::of(count))))
    }

    fn unplaced(line: Axis) -> Self {
        Self { axes: vec![line], is_guess: true, ..Self::default() }
    }

    fn flawed(traces: &TraceReader, series: &Series, stray: Stray, what: &str) -> Result<Self> {
        let Stray { trace, expected: [a, b] } = stray;
        let cause = if trace == series.traces {
            format!("it lacks the trace with {what} ({a}, {b}), so its last line is not whole")
        } else {
            let found @ [c, d] = (series.read)(trace)?;
            let twin = if found == (series.read)(trace - 1)? { trace - 1 } else { 0 };
            if found == (series.read)(twin)? {
                let (one, other) = (twin + 1, trace + 1);
                format!(
                    "traces {one} and {other} have the same {what}, so it is pre-stack, not a model"
                )
            } else {
                format!(
                    "it lacks a trace or is not on a regular grid: trace {} has {what} \
                     ({c}, {d}), not ({a}, {b})",
                    trace + 1
                )
            }
        };
        let flaw = traces.samples.input.refuse(cause).cure(
            "a model needs one trace at each point of a grid. If only the headers are wrong, \
             give `shape`, `spacing` and `fastest`",
        );
        Ok(Self {
            axes: vec![Axis::of(series.traces as usize)],
            flaw: Some(flaw),
            ..Self::default()
        })
    }

    /// A cube that is square to the map keeps the map's axes. In any other, x goes with the inline
    /// number and y with the crossline number. A single line is x.
    fn by_lines(traces: &TraceReader, lines: Lattice, positions: Option<Series>) -> Result<Self> {
        let Lattice { steps: [along, across], counts, .. } = lines;
        let is_cube = counts[1] > 1;
        let mut geometry = Self::arranged(counts, is_cube && along[0] == 0.0, lines.steps);
        if is_cube
            && (along[0] * along[1] != 0.0 || along[0] * across[0] + along[1] * across[1] != 0.0)
        {
            let flaw = traces.samples.input.refuse("its lines do not all span the same numbers");
            geometry.flaw = Some(flaw.cure("pad it to a full rectangle of inlines and crosslines"));
        }
        if let Some(positions) = positions {
            match positions.fit(counts[0])? {
                Ok(lattice) if is_cube && is_square(lattice, positions.rounding) => {
                    let flaw = geometry.flaw;
                    geometry = Self { flaw, ..Self::by_positions(lattice, positions.rounding) };
                }
                Ok(lattice) => geometry.place(lattice, positions.rounding),
                Err(_) => {
                    geometry.assumptions.push("its coordinates, being irregular, are wrong".into())
                }
            }
        }
        Ok(geometry)
    }

    /// Lines that follow the map's axes keep them. Others are x, in the file's direction.
    fn by_positions(lattice: Lattice, rounding: f64) -> Self {
        let follows = |axis| follows(lattice.steps[0], axis, lattice.counts[0], rounding);
        let along_y = lattice.counts[1] > 1 && follows(1);
        let steps = if along_y || follows(0) { lattice.steps } else { [[1.0; 2]; 2] };
        let mut geometry = Self::arranged(lattice.counts, along_y, steps);
        geometry.place(lattice, rounding);
        geometry
    }

    /// Axes that run backwards where their steps do.
    fn arranged(counts: [u64; 2], along_y: bool, steps: [Pair; 2]) -> Self {
        let axes = (0..2).filter(|&axis| counts[axis] > 1).map(|axis| {
            let [a, b] = steps[axis];
            let reversed = if a.abs() >= b.abs() { a < 0.0 } else { b < 0.0 };
            Axis { reversed, ..Axis::of(counts[axis] as usize) }
        });
        Self { axes: axes.collect(), along_y, ..Self::default() }
    }

    /// Gives the axes their lengths, and their headings unless those are east and north.
    fn place(&mut self, positions: Lattice, rounding: f64) {
        let Lattice { steps, counts, .. } = positions;
        let reversed = [0, 1].map(|axis| self.axes.get(axis).is_some_and(|axis| axis.reversed));
        let corner =
            positions.at([0, 1].map(|axis| if reversed[axis] { counts[axis] - 1 } else { 0 }));
        let headings = [0, 1].map(|axis| {
            let length = if reversed[axis] { -size(steps[axis]) } else { size(steps[axis]) };
            steps[axis].map(|step| step / length)
        });

        let slack: f64 =
            (0..2).map(|axis| rounding / (size(steps[axis]) * (counts[axis] - 1) as f64)).sum();
        let cosine = headings[0][0] * headings[1][0] + headings[0][1] * headings[1][1];
        if counts[1] > 1 && cosine.abs() > (0.01 + 2.0 * slack).min(0.5) {
            return self
                .assumptions
                .push("its coordinates, not being at right angles, are wrong".into());
        }

        let on_map = |axis: usize| axis ^ usize::from(self.along_y);
        let upright = (0..self.axes.len()).all(|axis| {
            follows(steps[axis], on_map(axis), counts[axis], rounding)
                && headings[axis][on_map(axis)] > 0.0
        });
        for (number, axis) in self.axes.iter_mut().enumerate() {
            axis.spacing = Some(size(steps[number]));
            if upright {
                axis.origin = corner[on_map(number)];
            } else {
                axis.heading = Some(headings[number]);
            }
        }
        self.corner = (!upright).then_some(corner);
    }
}

/// Whether the lines, and the steps between them, keep to the map's axes.
fn is_square(Lattice { steps, counts, .. }: Lattice, rounding: f64) -> bool {
    (0..2).any(|first| (0..2).all(|n| follows(steps[n], n ^ first, counts[n], rounding)))
}

/// Whether `count` points a step apart keep to one of the map's axes, but for rounding.
fn follows(step: Pair, axis: usize, count: u64, rounding: f64) -> bool {
    let drift = step[1 - axis].abs();
    drift * (count - 1) as f64 <= rounding && drift <= 0.01 * step[axis].abs()
}
