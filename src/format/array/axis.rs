//! One axis of a grid file, as the file states it.

use crate::format::vocabulary::{Dimension, Meaning, Unit};

#[derive(Clone, Debug)]
pub struct Axis {
    pub count: usize,
    pub spacing: Option<f64>,
    /// The lowest coordinate of a sample.
    pub origin: f64,
    /// Whether the file runs from the highest coordinate to the lowest.
    pub reversed: bool,
    /// The metres in one unit of `spacing` and `origin`, or why that is ambiguous.
    pub unit: Result<f64, String>,
    pub unit_is_stated: bool,
    /// The direction on the map in which the coordinate grows, in a rotated survey.
    pub heading: Option<[f64; 2]>,
    pub meaning: Option<Meaning>,
    /// Each sample's coordinate, in the file's order, if the values are linear between them.
    pub knots: Option<Vec<f64>>,
}

impl Axis {
    /// An axis of which only the length is known.
    pub fn of(count: usize) -> Self {
        Self {
            count,
            spacing: None,
            origin: 0.0,
            reversed: false,
            unit: Ok(1.0),
            unit_is_stated: false,
            heading: None,
            meaning: None,
            knots: None,
        }
    }

    /// An axis whose step may be negative.
    pub fn stepping(count: usize, first: f64, step: f64) -> Self {
        let span = step * (count as f64 - 1.0);
        Self {
            spacing: (step != 0.0).then_some(step.abs()),
            origin: first + span.min(0.0),
            reversed: step < 0.0,
            ..Self::of(count)
        }
    }

    /// An axis with these coordinates, if they rise or fall all the way. Uneven ones become knots.
    pub fn through(coordinates: Vec<f64>) -> Option<Self> {
        let (&first, &last) = (coordinates.first()?, coordinates.last()?);
        let step = (last - first) / (coordinates.len() - 1).max(1) as f64;
        let is_ordered = coordinates.windows(2).all(|pair| (pair[1] - pair[0]) * step >= 0.0);
        if !is_ordered || !step.is_finite() || (step == 0.0 && coordinates.len() > 1) {
            return None;
        }
        // Coordinates are often rounded to a few digits, or to single precision.
        let slack = (0.01 * step.abs()).max(f64::from(f32::EPSILON) * first.abs());
        let slack = slack.min(0.25 * step.abs());
        let is_even =
            (0..).zip(&coordinates).all(|(i, x)| (x - first - step * f64::from(i)).abs() <= slack);
        let axis = Self::stepping(coordinates.len(), first, step);
        Some(Self { knots: (!is_even).then_some(coordinates), ..axis })
    }

    /// The axis with what its label and unit say. An elevation becomes a depth.
    pub fn labelled(mut self, meaning: Option<Meaning>, unit: Option<Unit>) -> Self {
        self.meaning = meaning;
        match unit.map(|unit| (unit.dimension, unit.size)) {
            Some((Dimension::Length, metres)) => {
                (self.unit, self.unit_is_stated) = (Ok(metres), true);
                // A label is left over from another file more often than a unit is.
                self.meaning = match meaning {
                    Some(Meaning::Time) => None,
                    Some(Meaning::Longitude) => Some(Meaning::X),
                    Some(Meaning::Latitude) => Some(Meaning::Y),
                    other => other,
                };
            }
            Some((Dimension::Time, _)) => self.meaning = Some(Meaning::Time),
            Some((Dimension::Angle, _)) if meaning.is_some_and(|m| m.axes() == [1]) => {
                self.meaning = Some(Meaning::Latitude);
            }
            Some((Dimension::Angle, _)) => self.meaning = Some(Meaning::Longitude),
            Some((other, _)) => self.unit = Err(format!("an axis is a {}", other.name())),
            None => {}
        }
        if self.meaning == Some(Meaning::Elevation) {
            self.origin = 0.0 - (self.origin + self.span());
            self.reversed = !self.reversed;
            self.knots.iter_mut().flatten().for_each(|knot| *knot = -*knot);
        }
        self
    }

    /// From its first sample to its last, in its own unit.
    pub fn span(&self) -> f64 {
        self.spacing.unwrap_or(0.0) * (self.count as f64 - 1.0)
    }

    pub fn is_in_degrees(&self) -> bool {
        matches!(self.meaning, Some(Meaning::Longitude | Meaning::Latitude))
    }

    /// Whether its name lets it be x (0), y (1) or z (2).
    pub fn may_be(&self, axis: usize) -> bool {
        self.meaning.map(Meaning::axes).is_none_or(|axes| axes.is_empty() || axes.contains(&axis))
    }

    /// Whether its name says where it runs.
    pub fn is_named(&self) -> bool {
        !(0..3).all(|axis| self.may_be(axis))
    }
}

/// The unit of a step that a header gives with none. Seismic software often means km.
pub fn likely_metres(step: f64) -> Result<f64, String> {
    if step < 0.5 { Err(format!("a step of {} looks like km", step as f32)) } else { Ok(1.0) }
}
