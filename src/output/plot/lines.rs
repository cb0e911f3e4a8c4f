//! Finds the lines among the receivers, and what to measure along each.

use std::ops::Range;

use crate::space::{Point, difference, dot, length};

/// Fewer receivers in a row do not make an image.
const MIN_RECEIVERS: usize = 12;

/// A line goes on while the cosine of each turn exceeds this, so it may follow a sea bed.
const MIN_COSINE: f64 = 0.85;

/// Receivers that are drawn side by side.
#[derive(Clone, Debug, PartialEq)]
pub struct Line {
    /// In the order of their coordinates.
    pub receivers: Vec<usize>,
    pub coordinates: Vec<f64>,
    pub name: &'static str,
    pub symbol: &'static str,
}

impl Line {
    /// Any receivers, by their numbers from 1.
    pub fn numbered(receivers: Vec<usize>) -> Self {
        let coordinates = receivers.iter().map(|&receiver| (receiver + 1) as f64).collect();
        Self { receivers, coordinates, name: "Receiver", symbol: "" }
    }

    /// One of the [`runs`]: by depth in a well, else by offset if the source is known.
    pub fn measured(run: Range<usize>, positions: &[Point], source: Option<Point>) -> Self {
        let first = positions[run.start];
        let chord = difference(positions[run.end - 1], first);
        let horizontal = chord[0].hypot(chord[1]);
        let heading = [chord[0] / horizontal, chord[1] / horizontal, 0.0];
        let (name, origin, direction) = match source {
            _ if chord[2].abs() > horizontal => ("Depth z", [0.0; 3], [0.0, 0.0, 1.0]),
            None => ("Distance along the line", first, heading),
            Some(source) => {
                // Offsets grow with x or y, whichever way the line was laid.
                let sign =
                    (if chord[0].abs() >= chord[1].abs() { chord[0] } else { chord[1] }).signum();
                let aside = dot(difference(source, first), [heading[1], -heading[0], 0.0]);
                let name =
                    if aside.abs() < 0.01 * horizontal { "Offset" } else { "In-line offset" };
                (name, source, heading.map(|x| sign * x))
            }
        };
        let coordinate = |receiver: usize| dot(difference(positions[receiver], origin), direction);
        let mut receivers: Vec<usize> = run.collect();
        receivers.sort_by(|&a, &b| coordinate(a).total_cmp(&coordinate(b)));
        let coordinates = receivers.iter().map(|&receiver| coordinate(receiver)).collect();
        Self { receivers, coordinates, name, symbol: "m" }
    }
}

/// The runs of receivers, `among` some, that follow each other along a nearly straight line.
pub fn runs(positions: &[Point], among: Range<usize>) -> Vec<Range<usize>> {
    let (mut runs, mut start) = (Vec::new(), among.start);
    while start + MIN_RECEIVERS <= among.end {
        let goes_on = |next: &usize| {
            let chord = difference(positions[next - 1], positions[start]);
            let step = difference(positions[*next], positions[next - 1]);
            dot(chord, step) > MIN_COSINE * length(chord) * length(step)
        };
        let end = start + 2 + (start + 2..among.end).take_while(goes_on).count();
        if end - start >= MIN_RECEIVERS {
            runs.push(start..end);
            start = end;
        } else {
            start += 1;
        }
    }
    runs
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cable_and_a_well_are_found_after_a_stray_point() {
        let cable = (0..20).map(|k| [1000.0 - 50.0 * f64::from(k), 500.0, 10.0]);
        let well = (0..15).map(|k| [300.0, 500.0, 100.0 + 20.0 * f64::from(k)]);
        let positions: Vec<Point> = [[0.0; 3]].into_iter().chain(cable).chain(well).collect();
        assert_eq!(runs(&positions, 0..36), [1..21, 21..36]);

        let source = Some([200.0, 500.0, 5.0]);
        let cable = Line::measured(1..21, &positions, source);
        assert_eq!((cable.name, cable.receivers[0], cable.coordinates[0]), ("Offset", 20, -150.0));
        let well = Line::measured(21..36, &positions, source);
        assert_eq!((well.name, well.coordinates[14]), ("Depth z", 380.0));
    }
}
