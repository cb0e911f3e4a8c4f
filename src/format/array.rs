//! What every grid format comes down to: samples, and what the header says of their axes.

use std::ops::Range;

use rayon::prelude::*;

use super::encoding::Encoding;
use super::raw::Samples;
use crate::{Error, Result};

/// An opened grid file. No sample has been read yet, except from text.
#[derive(Debug)]
pub struct Array {
    pub store: Store,
    /// From the fastest varying to the slowest. A raw file states none.
    pub axes: Vec<Axis>,
    /// Which of x, y and z each axis is, if the header or a firm custom tells.
    pub order: Option<[usize; 3]>,
    /// The map position of a rotated survey's first sample, in the unit of its axes.
    pub corner: Option<[f64; 2]>,
    /// Why the axes cannot be believed. A shape given by the user replaces them.
    pub flaw: Option<Error>,
    /// What the reader had to take on trust, for the log.
    pub assumptions: Vec<String>,
}

impl Array {
    pub fn new(store: Store, axes: Vec<Axis>) -> Self {
        Self { store, axes, order: None, corner: None, flaw: None, assumptions: Vec::new() }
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
    /// The metres in one unit of `spacing` and `origin`, or why that is in doubt.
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

/// Where the samples are.
#[derive(Debug)]
pub enum Store {
    Binary(Samples),
    Memory(Vec<f64>),
}

impl Store {
    pub fn count(&self) -> u64 {
        match self {
            Self::Binary(samples) => samples.per_record * samples.records,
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

    /// Reads a block of an array of these `counts`. All three list the fastest axis first.
    pub fn read(&self, counts: [usize; 3], block: &[Range<usize>; 3]) -> Result<Vec<f64>> {
        let [fast, middle, slow] = block;
        let mut values = vec![0.0; fast.len() * middle.len() * slow.len()];
        let rows = values.par_chunks_mut(fast.len()).enumerate().map(|(row, values)| {
            let (j, k) = (middle.start + row % middle.len(), slow.start + row / middle.len());
            (fast.start + counts[0] * (j + counts[1] * k), values)
        });
        match self {
            Self::Binary(samples) => rows.try_for_each(|(at, row)| samples.read(at as u64, row))?,
            Self::Memory(all) => {
                rows.for_each(|(at, row)| row.copy_from_slice(&all[at..at + row.len()]));
            }
        }
        Ok(values)
    }
}
