//! Finds the regular pattern in a pair of header fields: line numbers, or map coordinates.

use crate::Result;

pub type Pair = [f64; 2];

/// The most traces whose headers are checked. In a larger file they are spread over all of it.
const MAX_CHECKED: u64 = 50_000;

pub fn size([a, b]: Pair) -> f64 {
    a.hypot(b)
}

fn apart(a: Pair, b: Pair) -> f64 {
    size([a[0] - b[0], a[1] - b[1]])
}

/// A pair of fields over a file's traces.
pub struct Series<'a> {
    pub read: Box<dyn Fn(u64) -> Result<Pair> + 'a>,
    pub traces: u64,
    /// The step to which values were rounded when they were stored. Zero for line numbers.
    pub rounding: f64,
}

/// Trace `i + counts[0] * j` has the values `first + i * steps[0] + j * steps[1]`.
#[derive(Clone, Copy, Debug)]
pub struct Lattice {
    pub first: Pair,
    pub steps: [Pair; 2],
    pub counts: [u64; 2],
}

impl Lattice {
    pub fn at(&self, [i, j]: [u64; 2]) -> Pair {
        [0, 1].map(|c| self.first[c] + i as f64 * self.steps[0][c] + j as f64 * self.steps[1][c])
    }
}

/// The first trace that is not where the pattern puts it. One past the last if the file ends early.
pub struct Stray {
    pub trace: u64,
    pub expected: Pair,
}

impl Series<'_> {
    pub fn varies(&self) -> Result<bool> {
        let (first, last) = ((self.read)(0)?, self.traces - 1);
        Ok((self.read)(last.min(1))? != first || (self.read)(last)? != first)
    }

    /// The number of traces before the step from one to the next changes.
    pub fn line_length(&self) -> Result<u64> {
        let (first, mut previous) = ((self.read)(0)?, (self.read)(1)?);
        let step = [previous[0] - first[0], previous[1] - first[1]];
        let slack = if self.rounding > 0.0 { 0.75 * size(step) } else { 0.0 };
        for trace in 2..self.traces {
            let values = (self.read)(trace)?;
            if size(step) == 0.0
                || apart(values, [previous[0] + step[0], previous[1] + step[1]]) > slack
            {
                return Ok(trace);
            }
            previous = values;
        }
        Ok(self.traces)
    }

    /// The lattice with lines of this length that the traces follow.
    pub fn fit(&self, length: u64) -> Result<std::result::Result<Lattice, Stray>> {
        let (first, lines) = ((self.read)(0)?, self.traces.div_ceil(length));
        // Rounded values give the best step over the longest way.
        let far = self.rounding > 0.0 && self.traces.is_multiple_of(length);
        let line = if far && (self.read)((lines - 1) * length)? != [0.0; 2] {
            lines - 1
        } else {
            1.min(lines - 1)
        };
        let step = |trace: u64, count: u64| {
            (self.read)(trace).map(|to| [0, 1].map(|c| (to[c] - first[c]) / count.max(1) as f64))
        };
        let steps = [step(length - 1, length - 1)?, step(line * length, line)?];
        let lattice = Lattice { first, steps, counts: [length, lines] };
        if lines > 1 && size(steps[0]) > 0.0 && size(steps[1]) == 0.0 {
            return Ok(Err(Stray { trace: line * length, expected: first }));
        }

        let shortest = size(steps[0]).min(if lines > 1 { size(steps[1]) } else { f64::INFINITY });
        let slack = (0.05 * shortest + 3.0 * self.rounding).min(0.45 * shortest);
        let place = |trace| lattice.at([trace % length, trace / length]);
        let stride = (self.traces / MAX_CHECKED) as usize | 1;
        for trace in (1..self.traces).step_by(stride).chain([self.traces - 1]) {
            let values = (self.read)(trace)?;
            // Padding often has blank headers.
            let in_place =
                apart(values, place(trace)) < slack || (values == [0.0; 2] && slack > 0.0);
            if !in_place {
                return Ok(Err(Stray { trace, expected: place(trace) }));
            }
        }
        if lines * length > self.traces {
            return Ok(Err(Stray { trace: self.traces, expected: place(self.traces) }));
        }
        Ok(Ok(lattice))
    }
}
