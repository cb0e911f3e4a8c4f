//! What all grid formats share, read or written: samples, and their axes.

use std::ops::Range;
use std::sync::Arc;

use super::encoding::Encoding;
use super::{hdf5_grid, raw};
use crate::medium::grid::{Samples, by_rows};
use crate::space::Point;
use crate::{Error, Result};

/// An opened grid file. No sample has been read yet, except from text.
#[derive(Debug)]
pub struct Array {
    pub store: Store,
    /// From the fastest varying to the slowest. A raw file states none.
    pub axes: Vec<Axis>,
    /// Which of x, y and z each axis is, if the header or a firm convention tells.
    pub order: Option<[usize; 3]>,
    /// Whether that order is only a convention, which the log should point out.
    pub order_is_assumed: bool,
    /// The map position of a rotated survey's first sample, in the unit of its axes.
    pub corner: Option<[f64; 2]>,
    /// Why the axes cannot be believed. A shape given by the user replaces them.
    pub flaw: Option<Error>,
    /// What the reader had to assume, for the log.
    pub assumptions: Vec<String>,
}

impl Array {
    pub fn new(store: Store, axes: Vec<Axis>) -> Self {
        Self {
            store,
            axes,
            order: None,
            order_is_assumed: true,
            corner: None,
            flaw: None,
            assumptions: Vec::new(),
        }
    }

    /// An array from a program that indexes it. Three indices are x, y and z by convention; two may
    /// be x and z either way round.
    pub fn indexed(store: Store, axes: Vec<Axis>, first_is_fastest: bool) -> Self {
        let mut array = Self::new(store, axes);
        if array.axes.len() == 3 {
            array.order = Some(if first_is_fastest { [0, 1, 2] } else { [2, 1, 0] });
        }
        array
    }
}

#[derive(Clone, Debug)]
pub struct Axis {
    pub count: usize,
    pub spacing: Option<f64>,
    /// The lowest coordinate of a sample.
    pub origin: f64,
    /// Whether the file runs from the highest coordinate to the lowest.
    pub reversed: bool,
    /// The metres in one unit of `spacing` and `origin`, or why that is ambiguous.
    pub unit: std::result::Result<f64, String>,
    /// The direction on the map in which the coordinate grows, in a rotated survey.
    pub heading: Option<[f64; 2]>,
}

impl Axis {
    /// An axis of which only the length is known.
    pub fn of(count: usize) -> Self {
        Self { count, spacing: None, origin: 0.0, reversed: false, unit: Ok(1.0), heading: None }
    }
}

/// The unit of a step that a header gives with none. Seismic software often means km.
pub fn likely_metres(step: f64) -> std::result::Result<f64, String> {
    if step < 0.5 { Err(format!("a step of {} looks like km", step as f32)) } else { Ok(1.0) }
}

/// Where the samples are.
#[derive(Debug)]
pub enum Store {
    Binary(raw::Samples),
    Hdf5(hdf5_grid::Samples),
    Memory(Arc<Vec<f64>>),
}

impl Store {
    pub fn count(&self) -> u64 {
        match self {
            Self::Binary(samples) => samples.per_record * samples.records,
            Self::Hdf5(samples) => samples.count(),
            Self::Memory(values) => values.len() as u64,
        }
    }

    /// The encoding, where a user can override it.
    pub fn encoding(&self) -> Option<Encoding> {
        match self {
            Self::Binary(samples) => Some(samples.encoding),
            _ => None,
        }
    }
}

impl Samples for Store {
    fn read(&self, counts: [usize; 3], block: &[Range<usize>; 3]) -> Result<Vec<f64>> {
        match self {
            Self::Binary(samples) => by_rows(counts, block, |at, row| samples.read(at as u64, row)),
            Self::Hdf5(samples) => samples.read(counts, block),
            Self::Memory(values) => values.read(counts, block),
        }
    }

    fn types(&self) -> Option<[String; 2]> {
        let read = self.encoding()?;
        Some([read, Encoding { big_endian: !read.big_endian, ..read }].map(Encoding::name))
    }
}

/// A property to be written, whose first sample is at the origin. It is made a plane at a time.
pub struct Cube {
    pub name: &'static str,
    pub unit: &'static str,
    pub shape: [usize; 3],
    pub spacing: Point,
    /// The samples at one x, as `[y][z]`.
    pub plane: Box<dyn Fn(usize) -> Vec<f32>>,
}
