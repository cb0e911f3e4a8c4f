//! From the gauges of all ranks to one value for each channel of each receiver.

use crate::ball::{Ball, Placed, Support};
use crate::element::Simplex;
use crate::parallel::World;
use crate::setup::Part;
use crate::solver::Gauge;

/// One channel of a receiver in one of the rank's own cells.
pub struct Term {
    /// Its place in a row of `[receiver][channel]`.
    column: usize,
    cell: usize,
    direction: Option<[f64; 3]>,
    weights: Vec<f64>,
}

impl Term {
    /// The terms of the receivers that this rank has placed.
    pub fn all(placed: &[Placed], channels: usize, part: &Part, element: &Simplex) -> Vec<Self> {
        let mut terms = Vec::new();
        for (placed, channel) in
            placed.iter().flat_map(|placed| (0..channels).map(move |c| (placed, c)))
        {
            let column = placed.number * channels + channel;
            let direction = channel.checked_sub(1).map(|axis| placed.ball.axes[axis]);
            let term =
                |cell: u32, weights| Self { column, cell: cell as usize, direction, weights };
            match &placed.support {
                Support::Point(spots) => {
                    let own = spots.iter().filter(|spot| (spot.cell as usize) < part.owned);
                    terms.extend(own.map(|spot| term(spot.cell, element.basis(&spot.barycentric))));
                }
                Support::Ball(cells) => {
                    terms.extend(
                        cells[channel].iter().map(|(cell, weights)| term(*cell, weights.clone())),
                    );
                }
            }
        }
        terms
    }

    pub fn gauge(&self) -> Gauge<'_> {
        Gauge { cell: self.cell, direction: self.direction, weights: &self.weights }
    }
}

/// Only the root holds anything.
pub struct Receivers {
    /// The values that each column adds up, as rank and index, in the order of their cells' numbers.
    values: Vec<Vec<(usize, usize)>>,
    /// How many values each rank has in a sample.
    counts: Vec<usize>,
    /// For each receiver: its ball, and how many cells share it if it is a point.
    pub balls: Vec<Ball>,
    shares: Vec<usize>,
}

impl Receivers {
    /// `counts` tells how many values each of the rank's `terms` gives. Collective.
    pub fn new(
        placed: &[Placed],
        (terms, counts): (&[Term], &[usize]),
        channels: usize,
        part: &Part,
        world: &World,
    ) -> Self {
        let label = |(term, &count): (&Term, &usize)| {
            std::iter::repeat_n((term.column, part.numbers[term.cell]), count)
        };
        let labels = world.gather(&terms.iter().zip(counts).flat_map(label).collect::<Vec<_>>());
        let (balls, shares): (Vec<_>, Vec<_>) = Placed::on_root(placed, world).into_iter().unzip();
        let mut values = vec![Vec::new(); balls.len() * channels];
        for (rank, labels) in labels.iter().enumerate() {
            for (index, &(column, _)) in labels.iter().enumerate() {
                values[column].push((rank, index));
            }
        }
        for values in &mut values {
            values.sort_by_key(|&(rank, index)| labels[rank][index]);
        }
        Self { values, counts: labels.iter().map(Vec::len).collect(), balls, shares }
    }

    /// One sample as `[receiver][channel]`, out of `[rank][sample][value]`.
    pub fn row(&self, samples: &[Vec<f64>], sample: usize) -> Vec<f64> {
        let value =
            |&(rank, index): &(usize, usize)| samples[rank][sample * self.counts[rank] + index];
        let channels = self.values.len() / self.shares.len().max(1);
        let sum = |(column, values): (usize, &Vec<(usize, usize)>)| {
            values.iter().map(value).sum::<f64>() / self.shares[column / channels] as f64
        };
        self.values.iter().enumerate().map(sum).collect()
    }
}
